//! Reads recordings as the mono 16-bit samples that a Hearken detector takes.
//!
//! WAV, FLAC, Ogg, Opus, WebM, MP3, AIFF, CAF and MP4 are recognised by content, and other formats go through
//! ffmpeg where it is on the path. Whatever audio a damaged file holds is used, with a warning. [`Channel`] says
//! how several channels become one, and a quiet recording of more than 16 bits is raised before it is rounded.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("20240501_053000.WAV");
//! hearken_audio::write_wav(&path, 48_000, &[100; 48_000])?;
//!
//! let reader = hearken_audio::Reader::open(&path)?;
//! assert_eq!(reader.info().start.unwrap().to_string(), "2024-05-01T05:30:00");
//! let mut samples = reader.at_rate(16_000)?;
//! let mut count = 0;
//! while let Some(block) = samples.next_block()? {
//!     count += block.len();
//! }
//! assert_eq!(count, 16_000);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adts;
mod aiff;
mod audiomoth;
mod channel;
mod compressed;
mod convert;
mod error;
mod ffmpeg;
mod float_scale;
mod guano;
mod input;
mod level;
mod mp4;
mod name_time;
mod names;
mod note;
mod open;
mod opening;
mod pcm;
mod reader;
mod recorder;
mod recording;
mod resample;
mod signature;
mod start_time;
mod trailer;
mod wamd;
mod wav;
mod write;

pub use channel::{Channel, Channels};
pub use convert::Converter;
pub use error::{Error, ErrorKind, Result};
pub use names::{EXTENSIONS, is_audio_file, is_recording};
#[doc(hidden)]
pub use note::Note;
pub use pcm::{Encoding, RawFormat};
pub use reader::{Info, Reader, Samples};
pub use recording::{Recording, read_all, read_excerpt};
pub use start_time::StartTime;
pub use write::{wav_bytes, write_wav};

/// The lowest sample rate that is read or produced, in hertz.
pub const MIN_SAMPLE_RATE: u32 = 1_000;
/// The highest sample rate that is read or produced, in hertz.
pub const MAX_SAMPLE_RATE: u32 = 1_000_000;
/// The most channels a recording may have.
pub const MAX_CHANNELS: u16 = 64;
