use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;
use std::time::Duration;

use crate::convert::Conversion;
use crate::error::{ErrorKind, Result};
use crate::float_scale::FloatScale;
use crate::open::{Opened, Source};
use crate::opening::{FILE_OPENING, LIVE_OPENING};
use crate::pcm::{Encoding, RawFormat};
use crate::{Channel, Converter, StartTime, name_time};

/// What a recording's header and name say.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// Frames a second of true time: for a time-expanded recording, the rate before it was slowed down.
    pub sample_rate: u32,
    /// Samples a frame.
    pub channels: u16,
    /// The length, if known. A damaged compressed file may state more than it holds.
    pub frames: Option<u64>,
    /// When the recording began, from its metadata or else its name.
    pub start: Option<StartTime>,
    /// The recorder's serial number from the metadata, or else what stands before the date in the file's name.
    pub recorder: Option<String>,
}

impl Info {
    /// The length in seconds, if known.
    pub fn seconds(&self) -> Option<f64> {
        self.frames.map(|frames| frames as f64 / f64::from(self.sample_rate))
    }

    /// A warning if the recording cannot hold sound up to `highest_hz`, the top of a model's bands.
    pub fn rate_warning(&self, highest_hz: f64) -> Option<String> {
        let limit = self.sample_rate / 2;
        (f64::from(limit) < highest_hz.floor()).then(|| {
            format!(
                "recorded at {} Hz, so it holds nothing above {limit} Hz, but the model listens up to \
                 {highest_hz:.0} Hz; higher sounds will be missed",
                self.sample_rate
            )
        })
    }
}

/// A recording whose header has been read.
pub struct Reader {
    pub(crate) name: String,
    opened: Opened,
    channel: Channel,
    /// How much is heard before the channel and the gain are chosen.
    pub(crate) opening: Duration,
}

impl Reader {
    /// Opens a file, whatever its extension says. A format that Hearken does not decode goes through ffmpeg, if
    /// that is on the path.
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            let file = File::open(path)?;
            if file.metadata()?.is_file() { Opened::file(path, file) } else { Opened::stream(Box::new(file)) }
        };
        let mut reader = Self::new(&path.display().to_string(), open(), FILE_OPENING)?;
        let info = &mut reader.opened.info;
        info.start = info.start.or_else(|| StartTime::from_file_name(path));
        info.recorder = info.recorder.take().or_else(|| name_time::prefix(path));
        Ok(reader)
    }

    /// Reads a pipe: samples laid out as `raw` says, or else a WAV, FLAC, Ogg, WebM, AIFF or MP3 stream. Raw and
    /// WAV samples are handed over as they arrive, as by [`Converter::live`]. `name` is for messages.
    pub fn from_stream(
        stream: impl Read + Send + Sync + 'static,
        name: &str,
        raw: Option<RawFormat>,
    ) -> Result<Self> {
        let opened = match raw {
            Some(format) => Opened::raw(Box::new(stream), format),
            None => Opened::stream(Box::new(stream)),
        };
        Self::new(name, opened, LIVE_OPENING)
    }

    /// Reads interleaved samples that are in memory, such as an array's bytes, exactly as it would a WAV file that
    /// held them. `name` is for messages.
    pub fn from_memory(
        samples: impl AsRef<[u8]> + Send + Sync + 'static,
        name: &str,
        format: RawFormat,
    ) -> Result<Self> {
        let bytes = samples.as_ref().len();
        let mut reader = Self::from_stream(Cursor::new(samples), name, Some(format))?;
        reader.opened.info.frames = Some((bytes / format.frame_bytes()) as u64);
        Ok(Self { opening: FILE_OPENING, ..reader })
    }

    /// Chooses how the channels become one, in place of [`Channel::Auto`]. If there is no such channel,
    /// [`at_rate`](Self::at_rate) fails.
    pub fn with_channel(self, channel: Channel) -> Self {
        Self { channel, ..self }
    }

    /// The rate, channels, length and start time.
    pub fn info(&self) -> &Info {
        &self.opened.info
    }

    /// Whether its samples are handed over as they arrive, so that a caller should not wait for more.
    #[doc(hidden)]
    pub fn is_live(&self) -> bool {
        self.opening == LIVE_OPENING
    }

    /// Starts reading, as mono at `rate`.
    pub fn at_rate(self, rate: u32) -> Result<Samples> {
        let conversion = Conversion {
            input_rate: self.info().sample_rate,
            channels: self.info().channels,
            output_rate: rate,
            channel: self.channel,
            may_raise: match &self.opened.source {
                Source::Pcm(pcm) => pcm.format.encoding.bytes() > 2,
                Source::Compressed(compressed) => compressed.may_have_more_than_16_bits(),
            },
            opening: self.opening,
        };
        let converter = Converter::checked(&conversion).map_err(|kind| kind.named(&self.name))?;
        let is_direct = self.is_stored_as_heard(rate);
        Ok(Samples {
            reader: self,
            converter,
            is_direct,
            floats: vec![],
            scale: FloatScale::default(),
            scaled: vec![],
            direct: vec![],
            any: false,
            ended: false,
        })
    }

    fn is_stored_as_heard(&self, rate: u32) -> bool {
        matches!(&self.opened.source, Source::Pcm(pcm) if pcm.format == RawFormat::new(rate, 1, Encoding::S16))
    }

    fn new(name: &str, opened: Result<Opened, ErrorKind>, opening: Duration) -> Result<Self> {
        let opened = opened.map_err(|kind| kind.named(name))?;
        Ok(Self { name: name.to_owned(), opened, channel: Channel::Auto, opening })
    }
}

/// A recording being read as mono 16-bit samples, in constant memory.
pub struct Samples {
    reader: Reader,
    converter: Converter,
    /// The file already holds what is asked for.
    is_direct: bool,
    floats: Vec<f32>,
    scale: FloatScale,
    scaled: Vec<f32>,
    direct: Vec<i16>,
    any: bool,
    ended: bool,
}

impl Samples {
    /// The next samples, never none of them, or `None` at the end.
    pub fn next_block(&mut self) -> Result<Option<&[i16]>> {
        while !self.ended {
            self.advance().map_err(|kind| kind.named(&self.reader.name))?;
            if !self.block().is_empty() {
                self.any = true;
                return Ok(Some(self.block()));
            }
        }
        if !std::mem::replace(&mut self.any, true) {
            self.reader.opened.warnings =
                vec!["it has a header but no audio, as when a battery runs flat".into()];
        }
        Ok(None)
    }

    /// What was wrong with the recording, without its name. Complete once `next_block` has returned `None`.
    pub fn warnings(&self) -> &[String] {
        &self.reader.opened.warnings
    }

    /// What was chosen for the user, and is no damage: a channel left out for a fault, or a raised level.
    pub fn notes(&self) -> Vec<String> {
        self.converter.notes()
    }

    /// The same, as values.
    #[doc(hidden)]
    pub fn typed_notes(&self) -> Vec<crate::Note> {
        self.converter.typed_notes()
    }

    /// What the recording's header says; its rate is the recording's own.
    pub fn info(&self) -> &Info {
        &self.reader.opened.info
    }

    /// Goes on at another rate. Returns the samples at the old rate that were still held back, and the reader.
    pub fn switch_rate(mut self, rate: u32) -> Result<(Vec<i16>, Self)> {
        let held_back = self.converter.finish().to_vec();
        self.converter.set_output_rate(rate)?;
        self.is_direct = self.reader.is_stored_as_heard(rate);
        Ok((held_back, self))
    }

    /// Before the first block, jumps to a little before `sample` and returns the sample that comes next.
    pub(crate) fn jump_towards(&mut self, sample: u64) -> Result<u64> {
        let (frames, samples) = self.converter.period();
        // The resampler needs one period to settle.
        let periods = (sample / samples).saturating_sub(1);
        self.any |= periods > 0;
        match &mut self.reader.opened.source {
            Source::Pcm(pcm) => pcm
                .skip(periods.saturating_mul(frames))
                .map_err(|error| ErrorKind::Io(error).named(&self.reader.name))?,
            Source::Compressed(compressed) => compressed.skip(periods.saturating_mul(frames)),
        }
        Ok(periods * samples)
    }

    fn block(&self) -> &[i16] {
        if self.is_direct { &self.direct } else { self.converter.output() }
    }

    fn advance(&mut self) -> Result<(), ErrorKind> {
        self.direct.clear();
        let warnings = &mut self.reader.opened.warnings;
        let floats = match &mut self.reader.opened.source {
            Source::Compressed(compressed) => compressed.next_frames(warnings)?,
            Source::Pcm(pcm) => {
                pcm.run_on(warnings)?;
                let RawFormat { encoding, channels, .. } = pcm.format;
                match pcm.next_frames(warnings)? {
                    Some(bytes) if (encoding, channels) == (Encoding::S16, 1) => {
                        let samples = bytes.as_chunks().0.iter().map(|&pair| i16::from_le_bytes(pair));
                        if self.is_direct {
                            self.direct.extend(samples)
                        } else {
                            self.converter.push_plain(samples)
                        }
                        return Ok(());
                    }
                    Some(bytes) => {
                        encoding.decode(bytes, &mut self.floats);
                        Some(&self.floats[..])
                    }
                    None => None,
                }
            }
        };
        self.ended = floats.is_none();
        warnings.extend(self.reader.opened.ffmpeg.take_if(|_| self.ended).and_then(|ffmpeg| ffmpeg.finish()));
        match floats {
            Some(floats) => self.converter.push(self.scale.apply(floats, &mut self.scaled, warnings)),
            None => self.converter.finish(),
        };
        Ok(())
    }
}
