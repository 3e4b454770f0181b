//! Labels as people and their tools save them, and events as those tools read them.

mod channels;
mod class_columns;
mod classifiers;
mod data_sets;
mod faults;
mod folders;
mod sources;
mod stated;
mod support;
mod tables;
mod tiers;
mod timed;
mod tools;
mod writers;
