//! Runs a Hearken detector on a microcontroller, with no allocator.
//!
//! A [`Listener`] takes blocks from a [`Source`] and keeps the time across samples that were lost.
//! [`ClassPins`] and [`SerialLine`] signal its events through embedded-hal.
//!
//! ```
//! use hearken_core::{Detector, Model};
//! use hearken_edge::{Block, Listener};
//!
//! let model = Model::from_bytes(include_bytes!("../../core/tests/fixtures/format-1.hkn"))?;
//! let mut memory = [0; 16 * 1024];
//! let mut listener = Listener::new(Detector::new(&model, &mut memory)?);
//!
//! listener.hear(Block::new(0, &[0; 256]), |_event| {});
//! // The driver dropped the second block, so the third starts at sample 512.
//! listener.hear(Block::new(512, &[0; 256]), |_event| {});
//! assert_eq!((listener.detector().position(), listener.lost_samples()), (768, 256));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![no_std]

#[doc(hidden)]
pub mod clock_time;
#[cfg(feature = "firmware")]
#[doc(hidden)]
pub mod firmware;
mod listener;
mod pins;
mod serial;
mod source;

pub use listener::Listener;
pub use pins::ClassPins;
pub use serial::SerialLine;
pub use source::{Block, Source, WideCounter};
