//! Finds a model's sounds in recordings and streams, on a computer.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # std::env::set_current_dir(&folder)?;
//! # std::fs::write("birds.hkn", include_bytes!("../../../core/tests/fixtures/format-1.hkn"))?;
//! # hearken_audio::write_wav("dawn.wav".as_ref(), 48_000, &[0; 48_000])?;
//! let model = hearken_detect::ModelFile::read("birds.hkn")?;
//! let findings = hearken_detect::detect(&model, "dawn.wav")?;
//! for event in findings.events {
//!     println!("{} from {:.1?} to {:.1?}", event.label, event.onset, event.offset);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | get the events of one recording | [`detect`] |
//! | follow its scores and progress, or stop early | [`Scan`] |
//! | push samples as they arrive | [`Feed`], or [`Driver`] for every frame and report |
//! | work through many recordings, with output that can be resumed | [`batch`] |
//! | count their calls for each site and hour | [`activity`] |
//! | score a labelled clip | [`hear`] |

pub mod activity;
pub mod batch;
mod blocks;
mod clip_scorer;
mod clock;
mod cutter;
mod draft;
mod driver;
mod error;
mod file_name;
mod hearing;
mod model_file;
mod scan;
mod sweep;

pub use clip_scorer::ClipScorer;
pub use clock::{Clock, ClockOffset, parse_zone};
pub use driver::{Driver, Report};
pub use error::{Error, Result};
pub use hearing::{Heard, hear, hear_with};
pub use hearken_core::{ClassId, Event, Frame, Model, Phase, Score};
pub use model_file::ModelFile;
pub use scan::{Detection, Feed, Findings, Scan, detect};

/// The parts that Hearken's own crates and fuzz targets share. They are no part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::batch::journal::{Journal, Settings};
    pub use crate::cutter::{Cut, Cutter, Order};
    pub use crate::draft::{Draft, check_harmless, check_output, check_writable, replace, replace_with};
    pub use crate::hearing::{hear_levels, stream_clip};
    pub use crate::sweep::{Failure, Listed, Step, Sweep, Swept, Turn};
}
