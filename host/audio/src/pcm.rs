//! Uncompressed samples, from a file or a pipe.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::str::FromStr;

use crate::audiomoth::{Gap, MARKER_BYTES};
use crate::input::Input;
use crate::trailer;

const BLOCK_BYTES: usize = 32 * 1024;

/// How one sample is stored. All are little-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// Unsigned 8-bit.
    U8,
    /// Signed 16-bit.
    S16,
    /// Signed 24-bit, in three bytes.
    S24,
    /// Signed 32-bit.
    S32,
    /// 32-bit float.
    F32,
    /// 64-bit float.
    F64,
    /// G.711's A-law, in one byte.
    ALaw,
    /// G.711's µ-law, in one byte.
    MuLaw,
}

impl Encoding {
    pub(crate) fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::ALaw | Self::MuLaw => 1,
            Self::S16 => 2,
            Self::S24 => 3,
            Self::S32 | Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    pub(crate) fn decode(self, bytes: &[u8], output: &mut Vec<f32>) {
        fn each<const N: usize>(bytes: &[u8], output: &mut Vec<f32>, decode: impl Fn([u8; N]) -> f32) {
            output.extend(bytes.as_chunks().0.iter().map(|&sample| decode(sample)));
        }
        let from_i32 = |bytes| i32::from_le_bytes(bytes) as f32 / 2_147_483_648.0;
        output.clear();
        match self {
            Self::U8 => each(bytes, output, |[a]| (f32::from(a) - 128.0) / 128.0),
            Self::S16 => each(bytes, output, |sample| f32::from(i16::from_le_bytes(sample)) / 32768.0),
            Self::S24 => each(bytes, output, |[a, b, c]| from_i32([0, a, b, c])),
            Self::S32 => each(bytes, output, from_i32),
            Self::F32 => each(bytes, output, f32::from_le_bytes),
            Self::F64 => each(bytes, output, |sample| f64::from_le_bytes(sample) as f32),
            Self::ALaw => each(bytes, output, |[code]| from_a_law(code)),
            Self::MuLaw => each(bytes, output, |[code]| from_mu_law(code)),
        }
    }
}

/// Both laws hold a sign, an exponent of three bits and a mantissa of four. A-law inverts every other bit.
fn from_a_law(code: u8) -> f32 {
    let (exponent, mantissa) = ((code ^ 0x55) >> 4 & 7, u16::from((code ^ 0x55) & 15));
    let size = if exponent == 0 { mantissa * 16 + 8 } else { (mantissa * 16 + 264) << (exponent - 1) };
    f32::from(size) / if code >= 0x80 { 32768.0 } else { -32768.0 }
}

/// µ-law inverts every bit.
fn from_mu_law(code: u8) -> f32 {
    let (exponent, mantissa) = (!code >> 4 & 7, u16::from(!code & 15));
    f32::from(((mantissa * 8 + 132) << exponent) - 132) / if code >= 0x80 { 32768.0 } else { -32768.0 }
}

/// Reads the names that ffmpeg (`s16le`) and arecord (`S16_LE`) use.
impl FromStr for Encoding {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_ascii_lowercase().replace('_', "").trim_end_matches("le") {
            "u8" => Ok(Self::U8),
            "s16" => Ok(Self::S16),
            // ALSA's S24_LE is four bytes wide, so that spelling is refused.
            "s24" if !name.contains('_') => Ok(Self::S24),
            "s243" => Ok(Self::S24),
            "s32" => Ok(Self::S32),
            "f32" | "float" => Ok(Self::F32),
            "f64" | "float64" => Ok(Self::F64),
            "alaw" => Ok(Self::ALaw),
            "mulaw" => Ok(Self::MuLaw),
            _ => Err(format!(
                "unknown sample encoding `{name}`; use u8, s16le, s24le, s32le, f32le, f64le, alaw or mulaw"
            )),
        }
    }
}

/// The layout of samples that come without a header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RawFormat {
    /// Frames a second.
    pub sample_rate: u32,
    /// Interleaved samples a frame.
    pub channels: u16,
    /// How each sample is stored.
    pub encoding: Encoding,
}

impl RawFormat {
    /// Limits are checked when the stream is opened.
    pub fn new(sample_rate: u32, channels: u16, encoding: Encoding) -> Self {
        Self { sample_rate, channels, encoding }
    }

    pub(crate) fn frame_bytes(self) -> usize {
        self.encoding.bytes() * usize::from(self.channels)
    }
}

/// Reads `RATE[:CHANNELS[:ENCODING]]`, such as `48000:2:s32le`. The defaults are mono and `s16le`.
impl FromStr for RawFormat {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let wrong = |_| format!("`{text}` is not RATE[:CHANNELS[:ENCODING]], such as 16000 or 48000:2:s32le");
        let mut parts = text.splitn(3, ':');
        let sample_rate = parts.next().unwrap_or_default().parse().map_err(wrong)?;
        let channels = parts.next().map_or(Ok(1), str::parse).map_err(wrong)?;
        let encoding = parts.next().map_or(Ok(Encoding::S16), str::parse)?;
        crate::error::check_limits(sample_rate, channels).map_err(|error| error.to_string())?;
        Ok(Self::new(sample_rate, channels, encoding))
    }
}

pub(crate) struct Pcm {
    pub format: RawFormat,
    input: Input,
    /// The bytes of samples stored, if known.
    length: Option<u64>,
    position: u64,
    gaps: VecDeque<Gap>,
    silence_left: u64,
    buffer: Vec<u8>,
    /// Where in `buffer` the start of a frame waits for its rest.
    leftover: std::ops::Range<usize>,
}

impl Pcm {
    /// `input` stands at the first sample.
    pub fn new(input: Input, format: RawFormat, length: Option<u64>, gaps: Vec<Gap>) -> Self {
        let (gaps, buffer) = (gaps.into(), vec![0; BLOCK_BYTES]);
        Self { format, input, length, position: 0, gaps, silence_left: 0, buffer, leftover: 0..0 }
    }

    /// Whole frames, as soon as one read has brought any.
    pub fn next_frames(&mut self, warnings: &mut Vec<String>) -> io::Result<Option<&[u8]>> {
        self.buffer.copy_within(self.leftover.clone(), 0);
        let mut filled = std::mem::take(&mut self.leftover).len();
        let frame = self.format.frame_bytes();
        while filled < frame {
            let stored = self.stored_run()?;
            let room = &mut self.buffer[filled..];
            if self.silence_left > 0 {
                let count = self.silence_left.min(room.len() as u64) as usize;
                room[..count].fill(0);
                self.silence_left -= count as u64;
                filled += count;
                continue;
            }
            let wanted = stored.min(room.len() as u64) as usize;
            if wanted == 0 {
                return Ok(None);
            }
            match self.input.read(&mut room[..wanted]) {
                Ok(0) => {
                    if self.length.is_some() {
                        warnings.push("the audio ends sooner than its header says".into());
                    }
                    return Ok(None);
                }
                Ok(count) => {
                    self.position += count as u64;
                    filled += count;
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        self.leftover = filled - filled % frame..filled;
        Ok(Some(&self.buffer[..self.leftover.start]))
    }

    /// At the end of a stream's stated length, goes on to its real end unless metadata follows. A program that
    /// writes to a pipe may state the length of its first block alone.
    pub fn run_on(&mut self, warnings: &mut Vec<String>) -> io::Result<()> {
        let Input::Stream(stream) = &mut self.input else { return Ok(()) };
        if self.length != Some(self.position) {
            return Ok(());
        }
        let mut head = Vec::new();
        stream.take(trailer::TRAILER_HEAD_BYTES as u64).read_to_end(&mut head)?;
        if trailer::is_trailer(&head) {
            warnings.extend(trailer::late_expansion(head, &mut self.input));
            return Ok(());
        }
        *stream = Box::new(io::Cursor::new(head).chain(std::mem::replace(stream, Box::new(io::empty()))));
        self.length = None;
        warnings.push(trailer::WRONG_LENGTH.into());
        Ok(())
    }

    /// Passes over frames before any is read.
    pub fn skip(&mut self, frames: u64) -> io::Result<()> {
        let mut bytes = frames.saturating_mul(self.format.frame_bytes() as u64);
        while bytes > 0 {
            let stored = self.stored_run()?.min(bytes);
            if self.silence_left > 0 {
                let count = self.silence_left.min(bytes);
                self.silence_left -= count;
                bytes -= count;
            } else if stored == 0 {
                break;
            } else {
                self.input.skip(stored)?;
                self.position += stored;
                bytes -= stored;
            }
        }
        Ok(())
    }

    /// Enters any gap that starts here, then says how many bytes lie before the next one or the end.
    fn stored_run(&mut self) -> io::Result<u64> {
        while let Some(gap) = self.gaps.front().copied().filter(|gap| gap.at == self.position) {
            self.gaps.pop_front();
            self.input.skip(MARKER_BYTES as u64)?;
            self.position += MARKER_BYTES as u64;
            self.silence_left += gap.bytes;
        }
        let end = self.gaps.front().map(|gap| gap.at).or(self.length);
        Ok(end.unwrap_or(u64::MAX).saturating_sub(self.position))
    }
}
