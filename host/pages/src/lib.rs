//! Serves the pages in which people review sounds and watch a station. It is for the `hearken` command, and is no
//! stable interface.

#[allow(dead_code, reason = "no page starts a job yet")]
mod job;
pub mod server;
pub mod station;

pub use server::{Address, Server, Serving};
