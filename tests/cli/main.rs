//! The command, tested as a user runs it.

mod board;
mod channels;
mod docs;
mod export;
mod files;
mod find;
mod labels;
mod learning;
mod live;
mod paper;
mod project;
mod released;
mod results;
mod review;
mod station_page;
mod support;
mod training;
