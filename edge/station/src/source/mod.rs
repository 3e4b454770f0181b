//! Where the audio comes from.

mod burst;
#[cfg(feature = "microphone")]
mod capture;
#[cfg(any(feature = "microphone", test))]
pub(crate) mod choice;
#[cfg(feature = "microphone")]
mod devices;
#[cfg(feature = "microphone")]
mod driver;
#[cfg(feature = "microphone")]
mod microphone;
mod program;
#[cfg(all(feature = "microphone", target_os = "linux"))]
mod pulse;
mod stream;

use hearken_audio::{Channel, Note};
use jiff::SignedDuration;

pub(crate) use burst::WholeBursts;
#[cfg(feature = "microphone")]
pub use devices::devices;
pub(crate) use program::Program;
pub(crate) use stream::{Stream, Timing};

use crate::Result;
use crate::clock::Moment;

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(feature = "microphone"), allow(dead_code))]
pub(crate) enum Kind {
    Microphone,
    /// A program that the station starts. It has stalled once it has given nothing for `timeout`.
    Program {
        timeout: SignedDuration,
    },
    /// A file or a pipe, on which opening and closing have no effect.
    Stream,
}

/// What mono samples no longer show of the audio that they were made from.
#[derive(Clone, Copy, Default)]
pub(crate) struct Conversion {
    /// By how much they were raised.
    pub gain_db: f32,
    /// The frames since the opening in which a channel was at full scale.
    pub clipped_frames: u64,
}

/// Gives mono samples at the rate asked for, and never blocks for long.
pub(crate) trait Source: Send {
    /// Starts afresh. [`Self::read`] tells the outcome.
    fn open(&mut self);

    fn close(&mut self);

    fn kind(&self) -> Kind;

    /// Whether opening it again cannot help for as long as this process lives.
    fn is_beyond_help(&self) -> bool {
        false
    }

    /// As of the latest samples.
    fn conversion(&self) -> Conversion {
        Conversion::default()
    }

    /// Takes effect after the samples that are already converted.
    fn set_rate(&mut self, rate: u32);

    /// For [`Delivery::Audio`], replaces the contents of `samples`.
    fn read(&mut self, samples: &mut Vec<i16>) -> Delivery;
}

/// What one reading of a source gives.
#[derive(Debug, PartialEq)]
#[cfg_attr(not(feature = "microphone"), allow(dead_code))]
pub(crate) enum Delivery {
    Nothing,
    Opened {
        name: String,
        rate: u32,
        channels: u16,
    },
    /// `captured` is the time of the end of the samples. It may be late, and is never early.
    Audio {
        rate: u32,
        captured: Moment,
    },
    /// What comes next does not follow on from what came before.
    Break,
    Warning(String),
    /// What has been chosen for the user, whenever that changes: a channel left out, or a raised level.
    Notes(Vec<Note>),
    /// It is closed, and opening it again may help.
    Failed(String),
    /// There will be no more.
    End(Result<(), String>),
}

/// A microphone, or anything else that the system can record from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Device {
    /// What selects it exactly.
    pub id: String,
    /// What people call it.
    pub name: String,
    /// Whether it is used when none is named.
    pub is_default: bool,
    /// The sample rate and channels that it would be opened with; `None` if it is busy.
    pub format: Option<(u32, u16)>,
}

#[cfg(feature = "microphone")]
pub(crate) fn microphone(wanted: Option<String>, channel: Channel) -> Result<Box<dyn Source>> {
    Ok(Box::new(microphone::Microphone::new(wanted, channel)))
}

#[cfg(not(feature = "microphone"))]
const NOT_BUILT: &str = "this build cannot use microphones; install it with the feature `microphone`, or pipe \
                         audio into `hearken listen --input -`";

#[cfg(not(feature = "microphone"))]
pub(crate) fn microphone(_: Option<String>, _: Channel) -> Result<Box<dyn Source>> {
    Err(crate::Error::new(NOT_BUILT))
}

/// Fails, because this build lacks the feature `microphone`.
#[cfg(not(feature = "microphone"))]
pub fn devices() -> Result<Vec<Device>> {
    Err(crate::Error::new(NOT_BUILT))
}
