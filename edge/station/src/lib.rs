//! Runs a Hearken detector on a live microphone, unattended.
//!
//! ```text
//! source ─► supervisor ─► store ─► your program, MQTT, a command
//! ```
//!
//! Each stage has a thread, so a slow disk, broker or command costs no audio.
//!
//! ```
//! use hearken_station::{Config, Entry, Input, Station, Update};
//!
//! let mut config = Config::default();
//! config.model = Some("../../core/tests/fixtures/format-1.hkn".into());
//! let recording = std::io::Cursor::new(hearken_audio::wav_bytes(48_000, &[0; 48_000]));
//! let input = Input::Recording(hearken_audio::Reader::from_stream(recording, "a second", None)?);
//!
//! let station = Station::builder(config, input).start()?;
//! for update in station.updates() {
//!     if let Update::Record(record) = update
//!         && let Entry::Event(sound) = &record.entry
//!     {
//!         println!("{} at {}", sound.class, sound.start);
//!     }
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod child;
mod clock;
mod command;
mod config;
mod error;
mod logbook;
mod mqtt;
mod record;
mod recorder;
mod secrets;
mod service;
#[cfg(test)]
mod simulation;
mod source;
mod station;
mod store;
mod supervisor;
mod watch;

pub use config::{Broker, Clips, Command, Config, Hours, InputCommand, Mqtt, Trigger};
pub use error::{Error, Result};
pub use logbook::{Gap, Logbook, LoggedEvent};
pub use record::{Entry, GapReason, Heartbeat, Record, Sound};
pub use recorder::{Recorder, Take};
pub use source::{Device, devices};
pub use station::{Builder, Input, Station, Update};
pub use supervisor::{Level, Meter};
pub(crate) use watch::Watch;

/// The parts that Hearken's own crates share. They are no part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::logbook::{InClip, LogIndex};
    pub use crate::service::{EXAMPLE_SETTINGS, unit};
    pub use crate::watch::{OutletState, RECENT_SECONDS, State, Watch};
}

/// The same in every release, so that it can be part of a name.
fn checksum(bytes: &[u8]) -> u64 {
    crc::Crc::<u64, crc::NoTable>::new(&crc::CRC_64_XZ).checksum(bytes)
}
