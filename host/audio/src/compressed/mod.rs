//! Every format but plain WAV, through Symphonia.

mod joined;
mod opus;
mod track;

use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};

use symphonia::core::errors::Error as SymphoniaError;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::well_known::{
    FORMAT_ID_ADTS, FORMAT_ID_CAF, FORMAT_ID_MKV, FORMAT_ID_MP2, FORMAT_ID_OGG,
};
use symphonia::core::formats::{FormatOptions, FormatReader, SeekMode, SeekTo};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};
use symphonia::core::meta::{MetadataOptions, RawValue};
use symphonia::core::units::Timestamp;

use crate::error::{ErrorKind, check_limits};
use crate::mp4::Edit;
use crate::{Info, StartTime, guano, recorder};
use joined::LaterPart;
use track::{Layout, NO_SOUND_TRACK, Track};

/// A longer jump in the timestamps is taken for a wrong timestamp, not for lost audio.
const MAX_GAP_SECONDS: u64 = 600;
/// So many bad packets in a row end the file.
const MAX_BAD_PACKETS: u32 = 10_000;
const SILENCE_FRAMES: u64 = 4096;
/// Lossy decoders need a few packets after a seek before their output is right.
const WARM_UP_FRAMES: u64 = 16_384;
/// The most that an MP3 encoder can declare as padding.
const MAX_PADDING_FRAMES: usize = 4096;

/// Timestamps that do not count frames are rounded, and a browser's wander. Only a longer jump is a gap.
const COARSE_GAPS_A_SECOND: u32 = 10;

/// What the container says and Symphonia does not act on.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hints {
    /// The part that is played.
    pub edit: Option<Edit>,
    /// The stated length is a placeholder.
    pub is_open_ended: bool,
}

pub(crate) struct Compressed {
    format: Box<dyn FormatReader>,
    track: Track,
    pub info: Info,
    /// GUANO metadata that a converter has carried over into a tag.
    pub guano: String,
    /// Running out of bytes is the ordinary end, as the container marks no other.
    is_open_ended: bool,
    /// Decoded frames not yet handed over.
    pending: Vec<f32>,
    block: Vec<f32>,
    /// Frames past an MP3 file's length: padding, unless more follow. `None` once they have, or in other formats.
    past_end: Option<Vec<f32>>,
    /// Bare AAC, and MPEG audio without its encoder's header, have only a length guessed from their first frames.
    /// A film states that of its longest track, and a CAF file may count whole packets.
    is_length_guessed: bool,
    /// Frames lost before `pending`; silence stands for them so that later times stay right.
    silence_left: u64,
    to_discard: u64,
    /// The frames of silence before a film's sound begins, and the frame at which its edit ends.
    lead: u64,
    end: u64,
    later_part: Option<LaterPart>,
    /// The highest rate of any part.
    highest_rate: u32,
    /// The time of the first frame that is played, and the one expected of the next packet, in frames.
    origin: i64,
    expected: Option<i64>,
    position: u64,
    damaged: bool,
    ended: bool,
    can_seek: bool,
}

impl Compressed {
    pub fn open(source: Box<dyn MediaSource>, hints: Hints) -> Result<Self, ErrorKind> {
        contain(|| Self::open_unguarded(source, hints))
    }

    /// Reads without ever seeking.
    pub fn forwards(source: impl Read + Send + Sync + 'static, hints: Hints) -> Result<Self, ErrorKind> {
        Self::open(Box::new(ReadOnlySource::new(source)), hints)
    }

    fn open_unguarded(source: Box<dyn MediaSource>, hints: Hints) -> Result<Self, ErrorKind> {
        let can_seek = source.is_seekable();
        let stream = MediaSourceStream::new(source, Default::default());
        let mut format = symphonia::default::get_probe()
            .probe(&Hint::new(), stream, FormatOptions::default(), MetadataOptions::default())
            .map_err(|error| match error {
                SymphoniaError::Unsupported(reason) if reason.contains("probe") => {
                    ErrorKind::Unsupported("it is not in a known audio format".into())
                }
                error => explain(error),
            })?;
        let tags = text_tags(format.as_mut());
        // Converters carry AudioMoth's comment over into FLAC and Ogg tags.
        let start =
            tags.iter().find_map(|tag| StartTime::from_guano(tag).or_else(|| StartTime::from_comment(tag)));
        let track = Track::first_in(format.as_ref()).map_err(explain)?;
        let is_matroska = format.format_info().format == FORMAT_ID_MKV;
        let is_ogg = format.format_info().format == FORMAT_ID_OGG;
        let Layout { sample_rate, channels } = track.layout;
        let frames = if is_matroska { whole_length(format.as_ref(), sample_rate) } else { track.frames };
        let frames = frames.filter(|_| !hints.is_open_ended);
        let is_length_guessed = match format.format_info().format {
            FORMAT_ID_MKV => format.tracks().len() > 1,
            FORMAT_ID_CAF | FORMAT_ID_ADTS | FORMAT_ID_MP2 => true,
            _ => track.is_mp3 && !track.states_delay,
        };
        let mut opened = Self {
            past_end: (track.is_mp3 && track.states_delay).then(Vec::new),
            format,
            track,
            info: Info {
                sample_rate,
                channels,
                frames,
                start,
                recorder: recorder::in_metadata(&tags.join("\n")),
            },
            guano: tags.into_iter().find(|tag| guano::time_expansion(tag).is_some()).unwrap_or_default(),
            is_open_ended: hints.is_open_ended || is_matroska,
            pending: vec![],
            block: vec![],
            is_length_guessed,
            silence_left: 0,
            to_discard: 0,
            lead: 0,
            end: u64::MAX,
            later_part: None,
            highest_rate: 0,
            origin: 0,
            expected: None,
            position: 0,
            damaged: false,
            ended: false,
            can_seek,
        };
        // Only decoded audio tells the rate and channels for certain.
        opened.decode_packet(true)?;
        check_limits(opened.info.sample_rate, opened.info.channels)?;
        let first = opened.expected.unwrap_or(0) - opened.pending_frames();
        let rate = u64::from(opened.info.sample_rate);
        let in_frames = |seconds: f64| (seconds * rate as f64).round() as u64;
        // Matroska dates what the encoder added before zero.
        let added =
            opened.track.pre_skip().unwrap_or(if is_matroska { first.min(0).unsigned_abs() } else { 0 });
        let delay = hints.edit.map_or(if added < rate { added } else { 0 }, |edit| in_frames(edit.start));
        // Ogg that was saved from the middle of a broadcast counts from the start of the broadcast.
        let missed = if is_ogg { first.max(0) } else { 0 };
        opened.origin = (first.min(0) + missed).saturating_add_unsigned(delay);
        opened.to_discard = delay;
        if let Some(edit) = hints.edit {
            opened.lead = in_frames(edit.lead.min(MAX_GAP_SECONDS as f64));
            opened.end = edit.length.map_or(u64::MAX, in_frames).saturating_add(opened.lead);
        }
        let played = |frames: u64| {
            frames.saturating_sub(delay).saturating_sub(missed as u64).saturating_add(opened.lead)
        };
        opened.info.frames = frames.map(|frames| played(frames).min(opened.end));
        Ok(opened)
    }

    /// Passes over frames before any is read.
    pub fn skip(&mut self, frames: u64) {
        self.position = frames;
        let frames = frames.saturating_sub(self.lead);
        self.to_discard = self.to_discard.saturating_add(frames);
        if !self.can_seek || !self.counts_frames() || frames < 2 * WARM_UP_FRAMES {
            return;
        }
        let target = self.origin.saturating_add_unsigned(frames);
        for ts in [target - WARM_UP_FRAMES as i64, self.origin] {
            let to = SeekTo::Timestamp { ts: Timestamp::new(ts), track_id: self.track.id };
            if contain(|| self.format.seek(SeekMode::Accurate, to).map_err(explain)).is_ok() {
                self.track.reset();
                self.pending.clear();
                (self.expected, self.silence_left, self.later_part) = (None, 0, None);
                self.ended = contain(|| self.decode_packet(false)).is_err();
                let reached = self.expected.unwrap_or(target).saturating_sub(self.pending_frames());
                self.to_discard = target.saturating_sub(reached).max(0) as u64;
            }
            // Past a change of rate the timestamps are wrong, so the frames are counted from the start.
            if !self.later_part.as_ref().is_some_and(LaterPart::is_resampled) {
                break;
            }
        }
    }

    /// Interleaved frames, or `None` at the end.
    pub fn next_frames(&mut self, warnings: &mut Vec<String>) -> Result<Option<&[f32]>, ErrorKind> {
        let channels = usize::from(self.info.channels);
        loop {
            self.block.clear();
            if self.position >= self.end {
                warnings.extend(self.damage_report());
                return Ok(None);
            } else if self.position < self.lead {
                let frames = (self.lead - self.position).min(SILENCE_FRAMES);
                self.position += frames;
                self.block.resize(frames as usize * channels, 0.0);
                return Ok(Some(&self.block));
            } else if self.silence_left > 0 {
                let frames = self.silence_left.min(SILENCE_FRAMES);
                self.silence_left -= frames;
                self.block.resize(frames as usize * channels, 0.0);
            } else if !self.pending.is_empty() {
                std::mem::swap(&mut self.block, &mut self.pending);
            } else if let Some(part) = self.later_part.take_if(|_| self.ended) {
                self.block = part.finish();
            } else if self.ended {
                if self.highest_rate > self.info.sample_rate {
                    warnings.push(format!(
                        "a part at {} Hz is joined to it, and is heard at the first part's {} Hz",
                        self.highest_rate, self.info.sample_rate
                    ));
                }
                warnings.extend(self.damage_report());
                return Ok(None);
            } else {
                match contain(|| self.decode_packet(false)) {
                    Err(error @ ErrorKind::Io(_)) => return Err(error),
                    Err(_) => (self.damaged, self.ended) = (true, true),
                    Ok(()) => {}
                }
            }
            let frames = (self.block.len() / channels) as u64;
            let discarded = self.to_discard.min(frames);
            self.to_discard -= discarded;
            if discarded < frames {
                let kept = (frames - discarded).min(self.end - self.position);
                self.position += kept;
                return Ok(Some(&self.block[discarded as usize * channels..][..kept as usize * channels]));
            }
        }
    }

    pub fn may_have_more_than_16_bits(&self) -> bool {
        self.track.may_have_more_than_16_bits()
    }

    fn pending_frames(&self) -> i64 {
        (self.pending.len() / usize::from(self.info.channels)) as i64
    }

    fn counts_frames(&self) -> bool {
        self.track
            .time_base
            .is_some_and(|base| base.numer.get() == 1 && base.denom.get() == self.info.sample_rate)
    }

    fn damage_report(&self) -> Option<String> {
        let seconds = |frames: u64| frames as f64 / f64::from(self.info.sample_rate);
        let (read, stated) = (seconds(self.position), self.info.frames.map_or(0.0, seconds));
        if read < stated - 0.1 && !self.is_length_guessed {
            Some(format!(
                "the file is cut short or damaged; using {read:.1} s of the {stated:.1} s it states"
            ))
        } else {
            self.damaged.then(|| "the file is damaged; using the audio that could be decoded".into())
        }
    }

    /// Fills `pending`, or sets `ended`.
    fn decode_packet(&mut self, is_first: bool) -> Result<(), ErrorKind> {
        for _ in 0..MAX_BAD_PACKETS {
            let mut packet = match self.format.next_packet() {
                Ok(Some(packet)) if packet.track_id == self.track.id => packet,
                Ok(Some(_)) => continue,
                Ok(None) => {
                    self.ended = true;
                    return Ok(());
                }
                // Ogg streams joined end to end.
                Err(SymphoniaError::ResetRequired) => {
                    self.track = Track::first_in(self.format.as_ref()).map_err(explain)?;
                    self.expected = None;
                    continue;
                }
                Err(SymphoniaError::DecodeError(_)) => {
                    self.damaged = true;
                    continue;
                }
                Err(SymphoniaError::IoError(error))
                    if self.is_open_ended && error.raw_os_error().is_none() =>
                {
                    self.ended = true;
                    return Ok(());
                }
                Err(error) => return Err(explain(error)),
            };
            // Symphonia would cut off all that lies past the length, such as a second file joined to the first.
            let beyond = if self.track.is_mp3 { std::mem::take(&mut packet.trim_end).get() } else { 0 };
            match self.track.decode(&packet, &mut self.pending) {
                Some(_) if self.pending.is_empty() => continue,
                Some(layout) if is_first => {
                    (self.info.sample_rate, self.info.channels) = (layout.sample_rate, layout.channels)
                }
                Some(layout) if self.bring_to_first_layout(layout).is_some() => {}
                _ => {
                    self.pending.clear();
                    self.damaged = true;
                    continue;
                }
            }
            // The timestamps of a part at another rate do not count the frames that come of it.
            if !self.later_part.as_ref().is_some_and(LaterPart::is_resampled) {
                self.place(packet.pts.get().saturating_add_unsigned(packet.trim_start.get()));
            }
            self.hold_back(beyond as usize);
            return Ok(());
        }
        Err(ErrorKind::malformed("its audio cannot be decoded"))
    }

    /// Converts `pending`, if it is from a part that differs from the first.
    fn bring_to_first_layout(&mut self, layout: Layout) -> Option<()> {
        let first = Layout { sample_rate: self.info.sample_rate, channels: self.info.channels };
        let mut before = Vec::new();
        if layout != self.later_part.as_ref().map_or(first, |part| part.layout) {
            let part = if layout == first { None } else { Some(LaterPart::new(layout, first)?) };
            before = self.past_end.take().unwrap_or_default();
            before.extend(
                std::mem::replace(&mut self.later_part, part).into_iter().flat_map(LaterPart::finish),
            );
            self.highest_rate = self.highest_rate.max(layout.sample_rate);
            self.expected = None;
        }
        if let Some(part) = &mut self.later_part {
            part.convert(&mut self.pending);
        }
        self.pending.splice(..0, before);
        Some(())
    }

    /// Notes any gap between what came before and `pending`, which starts at `timestamp`.
    fn place(&mut self, timestamp: i64) {
        let rate = self.info.sample_rate;
        let Some(base) = self.track.time_base else { return };
        let frames = i128::from(timestamp) * i128::from(base.numer.get()) * i128::from(rate)
            / i128::from(base.denom.get());
        let mut start = frames.clamp((i64::MIN / 2).into(), (i64::MAX / 2).into()) as i64;
        let expected = self.expected.unwrap_or(start);
        let lost = start.saturating_sub(expected).max(0) as u64;
        let least = if self.counts_frames() { 2 } else { (rate / COARSE_GAPS_A_SECOND).into() };
        if (least..MAX_GAP_SECONDS * u64::from(rate)).contains(&lost) {
            self.silence_left = lost;
            // A browser leaves out what it takes for silence, which is no damage.
            self.damaged |= self.counts_frames();
        } else if !self.counts_frames() && lost < least {
            start = expected;
        }
        self.expected = Some(start.saturating_add(self.pending_frames()));
    }

    /// Keeps the last `frames` of `pending` back for as long as they could be padding.
    fn hold_back(&mut self, frames: usize) {
        let (channels, Some(held)) = (usize::from(self.info.channels), &mut self.past_end) else { return };
        held.extend(self.pending.drain(self.pending.len().saturating_sub(frames.saturating_mul(channels))..));
        if held.len() > MAX_PADDING_FRAMES * channels {
            self.pending.extend(self.past_end.take().unwrap_or_default());
        }
    }
}

fn text_tags(format: &mut dyn FormatReader) -> Vec<String> {
    let mut metadata = format.metadata();
    let tags = metadata.skip_to_latest().into_iter().flat_map(|revision| &revision.media.tags);
    let texts = tags.filter_map(|tag| match &tag.raw.value {
        RawValue::String(text) => Some(text.to_string()),
        _ => None,
    });
    texts.collect()
}

/// The length of the longest track, in frames.
fn whole_length(format: &dyn FormatReader, rate: u32) -> Option<u64> {
    let media = format.media_info();
    let seconds = media.time_base?.calc_duration(media.duration?)?.as_secs_f64();
    Some((seconds * f64::from(rate)) as u64).filter(|&frames| frames > 0)
}

/// One file that trips up a decoder must not end a run over thousands.
fn contain<T>(work: impl FnOnce() -> Result<T, ErrorKind>) -> Result<T, ErrorKind> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(ErrorKind::malformed("the file is damaged")))
}

fn explain(error: SymphoniaError) -> ErrorKind {
    match error {
        SymphoniaError::IoError(error) if error.raw_os_error().is_some() => ErrorKind::Io(error),
        SymphoniaError::IoError(_) => ErrorKind::malformed("the file ends before any audio"),
        SymphoniaError::Unsupported(NO_SOUND_TRACK) => ErrorKind::Unsupported("it has no sound track".into()),
        SymphoniaError::Unsupported(what) => ErrorKind::Unsupported(format!("it cannot be decoded ({what})")),
        error => ErrorKind::Malformed(format!("the file is damaged ({error})")),
    }
}
