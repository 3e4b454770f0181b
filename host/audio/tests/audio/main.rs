//! Recordings as recorders and converters leave them.

mod aiff;
mod channels;
mod converter;
mod edited;
mod encoded;
mod expansion;
mod foreign;
mod level;
mod start_times;
mod streams;
mod support;
mod wav;
