//! Fits Hearken models to microcontroller boards, flashes them, and reads their logs.
//!
//! ```
//! use hearken_boards::{Board, check};
//!
//! let model = hearken_core::Model::from_bytes(include_bytes!("../../core/tests/fixtures/format-1.hkn"))?;
//! let board: Board = "xiao-sense".parse()?;
//! println!("{}", check(&model, board)?);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod board;
mod cost;
mod fit;

pub use board::{Board, UnknownBoard};
pub use fit::{Fit, Misfit, check};
