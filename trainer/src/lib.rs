//! Learns a Hearken model from recordings that are tagged with which sounds they hold, not when.
//!
//! ```no_run
//! use hearken_labels::{ReadOptions, read_clips};
//!
//! let clips = read_clips("clips.csv".as_ref(), &ReadOptions::default())?;
//! let trained = hearken_trainer::train(&clips, &hearken_trainer::Options::default(), &|_| {})?;
//! std::fs::write("sounds.hkn", trained.model)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod background;
mod calibrate;
mod checkpoint;
mod corpus;
mod em;
mod error;
mod examiner;
mod export;
mod fit;
mod front_end;
mod hearing;
mod job;
pub mod metrics;
mod network;
mod optimiser;
mod options;
mod outlook;
mod paper;
mod preset;
mod random;
mod scene;
mod sketch;
#[doc(hidden)]
pub mod synthetic;
#[cfg(test)]
mod tests;
mod train;
mod word_picture;
mod world;

pub use error::Error;
pub use hearing::{Heard, hear, hear_with};
pub use job::{HeldOut, Trained};
pub use options::{Options, Progress, Stage};
pub use outlook::{AlarmCount, Confusion, Fault, Outlook};
pub use paper::PaperOptions;
pub use preset::Preset;
pub use train::train;
#[allow(deprecated)]
pub use word_picture::{Portrait, WordPicture, portraits, word_pictures};

/// The parts that Hearken's search shares. They are no part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::corpus::activity::without_narrow_peaks;
    pub use crate::corpus::{Survey, quantile};
    pub use crate::front_end::FrontEnd;
    pub use crate::sketch::{Lesson, sketch};
}
