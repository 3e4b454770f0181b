//! One module a command: its arguments, and what it does with them.

pub mod check;
pub mod demo;
pub mod detect;
pub mod devices;
pub mod eval;
pub mod export;
pub mod find;
pub mod flash;
pub mod inspect;
pub mod listen;
pub mod log;
pub mod precision;
pub mod revert;
pub mod review;
pub mod tag;
pub mod teach;
pub mod train;
