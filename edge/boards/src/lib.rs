//! Fits Hearken models to microcontroller boards, flashes them, and reads their logs.
//!
//! ```
//! use hearken_boards::{Board, check};
//!
//! let model = hearken_core::Model::from_bytes(include_bytes!("../../../core/tests/fixtures/format-1.hkn"))?;
//! let board: Board = "xiao-sense".parse()?;
//! println!("{}", check(&model, board)?);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod battery;
mod board;
mod drive;
mod emulator;
mod error;
mod firmware;
mod fit;
mod history;
mod link;
mod uf2;

pub use board::{Board, UnknownBoard};
pub use fit::{Fit, Misfit, check};

/// What Hearken's own command, tests and benchmarks use. It is no part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::battery::Drain;
    pub use crate::drive::{copy_to_drive, find_drives, mount_points};
    pub use crate::emulator::{Emulator, Machine};
    pub use crate::error::{Error, Result};
    pub use crate::firmware::{Firmware, build_firmware};
    pub use crate::fit::boards_for;
    pub use crate::history::{History, LoggedEvent, MAX_LOG_LEN, Run};
    pub use crate::link::{Link, find_port};
    pub use crate::uf2::uf2;
}
