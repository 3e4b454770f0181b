//! Serves the pages in which people review sounds and watch a station. It is for the `hearken` command, and is no
//! stable interface.

mod job;
mod review;
pub mod server;
pub mod station;

pub use review::Review;
pub use server::{Address, Server, Serving};
