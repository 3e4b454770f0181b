//! Interleaved floats to what a detector takes: one channel, then its level, then its rate.

use std::time::Duration;

use crate::channel::{Channel, Mixer};
use crate::error::{ErrorKind, Result, check_limits};
use crate::level::Leveller;
use crate::note::Note;
use crate::opening::LIVE_OPENING;
use crate::resample::{FULL_SCALE, Resampling, quantise, vectorised};

/// Converters clip a little below full scale.
const CLIPPED: f32 = 32_700.0 / FULL_SCALE;

pub(crate) struct Conversion {
    pub input_rate: u32,
    pub channels: u16,
    pub output_rate: u32,
    pub channel: Channel,
    pub may_raise: bool,
    pub opening: Duration,
}

/// Turns interleaved float samples at any rate into mono 16-bit samples at another.
///
/// The output is the same however the input is cut, even within a frame, and it is aligned with the input: the
/// filter's delay is taken out. Between the usual rates, output lags input by at most 60 ms.
///
/// ```
/// let mut converter = hearken_audio::Converter::new(48_000, 2, 16_000)?;
/// let mut mono = converter.push(&[0.25; 9_600]).to_vec();
/// mono.extend(converter.finish());
/// assert_eq!(mono, [8_192; 1_600]);
/// # Ok::<(), hearken_audio::Error>(())
/// ```
pub struct Converter {
    input_rate: u32,
    channels: usize,
    /// The input, and between calls the start of a frame that was cut short.
    frames: Vec<f32>,
    clipped_frames: u64,
    mixer: Mixer,
    mixed: Vec<f32>,
    level: Option<Level>,
    mono: Vec<f32>,
    resampling: Option<Box<Resampling>>,
    output: Vec<i16>,
}

/// Samples that fit in 16 bits go round the leveller, up to the first that does not.
struct Level {
    leveller: Leveller,
    has_more_bits: bool,
    /// The frames before that one that are still in the mixer.
    plain_frames: usize,
}

impl Converter {
    /// Averages the channels and keeps the level. Fails if a rate or the number of channels is past the limits.
    pub fn new(input_rate: u32, channels: u16, output_rate: u32) -> Result<Self> {
        Ok(Self { level: None, ..Self::live(input_rate, channels, output_rate, Channel::Mix)? })
    }

    /// For a microphone or another live source: takes `channel`, and raises quiet samples that have more than 16
    /// bits, by the rules that [`Reader`](crate::Reader) has for a stream. Also fails if there is no such channel.
    ///
    /// Each of the two rules holds back half a second once, when it first has something to decide, and adds no lag
    /// after that. It allocates, so it does not belong in an audio callback.
    pub fn live(input_rate: u32, channels: u16, output_rate: u32, channel: Channel) -> Result<Self> {
        let conversion =
            Conversion { input_rate, channels, output_rate, channel, may_raise: true, opening: LIVE_OPENING };
        Self::checked(&conversion).map_err(|kind| kind.named("audio input"))
    }

    pub(crate) fn checked(conversion: &Conversion) -> Result<Self, ErrorKind> {
        let &Conversion { input_rate, channels, output_rate, channel, may_raise, opening } = conversion;
        check_limits(input_rate, channels)?;
        let level =
            || Level { leveller: Leveller::new(input_rate, opening), has_more_bits: false, plain_frames: 0 };
        Ok(Self {
            input_rate,
            channels: channels.into(),
            frames: vec![],
            clipped_frames: 0,
            resampling: resampling(input_rate, output_rate)?,
            mixer: Mixer::new(input_rate, channels, output_rate, channel, opening)?,
            mixed: vec![],
            level: may_raise.then(level),
            mono: vec![],
            output: vec![],
        })
    }

    /// Takes samples with a full scale of ±1 and returns the output that is ready, which may be none.
    pub fn push(&mut self, interleaved: &[f32]) -> &[i16] {
        self.output.clear();
        vectorised(
            #[inline(always)]
            || self.frames.extend(interleaved.iter().map(|&sample| tame(sample))),
        );
        let whole = self.frames.len() - self.frames.len() % self.channels;
        let frames = &self.frames[..whole];
        self.clipped_frames += self.frames_where(frames, |sample| sample.abs() >= CLIPPED).count() as u64;
        if self.level.as_ref().is_some_and(|level| !level.has_more_bits) {
            let first = self.frames_where(frames, has_more_than_16_bits).next();
            if let Some(level) = &mut self.level {
                level.has_more_bits = first.is_some();
                level.plain_frames += first.unwrap_or(whole / self.channels);
            }
        }
        if self.channels == 1 {
            // There is nothing to mix, and `mixed` is empty between calls.
            std::mem::swap(&mut self.frames, &mut self.mixed);
        } else {
            self.mixer.push(frames, &mut self.mixed);
            self.frames.drain(..whole);
        }
        self.raise();
        self.resample();
        &self.output
    }

    /// As [`Self::push`] for one channel of 16 bits, where there is nothing to choose and no clipping is counted.
    pub(crate) fn push_plain(&mut self, samples: impl Iterator<Item = i16>) {
        self.output.clear();
        vectorised(
            #[inline(always)]
            || self.mono.extend(samples.map(|sample| f32::from(sample) / FULL_SCALE)),
        );
        self.resample();
    }

    /// Ends the stream and returns the output still held back. The converter can then take more of the same
    /// source, as after a gap, and keeps its choice of channel and gain.
    pub fn finish(&mut self) -> &[i16] {
        self.output.clear();
        self.frames.clear();
        self.mixer.finish(&mut self.mixed);
        self.raise();
        if let Some(level) = &mut self.level {
            level.leveller.finish(&mut self.mono);
        }
        self.resample();
        if let Some(resampling) = &mut self.resampling {
            resampling.finish(&mut self.mono, &mut self.output);
        }
        &self.output
    }

    /// Goes on at another output rate, with the same choice of channel and gain. Call [`finish`](Self::finish)
    /// first, or what is held back at the old rate is lost.
    pub fn set_output_rate(&mut self, rate: u32) -> Result<()> {
        self.resampling = resampling(self.input_rate, rate).map_err(|kind| kind.named("audio input"))?;
        self.mono.clear();
        Ok(())
    }

    /// How many frames of the input so far were at full scale in any channel, or in the one chosen by number.
    /// The mean of the channels would hide them.
    pub fn clipped_frames(&self) -> u64 {
        self.clipped_frames
    }

    /// By how many decibels the latest output was raised.
    pub fn gain_db(&self) -> f32 {
        self.level.as_ref().map_or(0.0, |level| level.leveller.gain_db())
    }

    /// What the user may want to know of the choices so far: a channel left out for a fault, or a raised level.
    pub fn notes(&self) -> Vec<String> {
        self.typed_notes().iter().map(Note::to_string).collect()
    }

    /// The same, as values.
    #[doc(hidden)]
    pub fn typed_notes(&self) -> Vec<Note> {
        let gain_db = self.level.as_ref().map_or(0.0, |level| level.leveller.most_gain_db);
        let raised = (gain_db >= 1.0).then(|| Note::Raised { decibels: gain_db.round_ties_even() });
        self.mixer.note().map(Note::ChannelLeftOut).into_iter().chain(raised).collect()
    }

    /// What the last `push` or `finish` returned.
    pub(crate) fn output(&self) -> &[i16] {
        &self.output
    }

    /// A whole number of input frames, and the output samples they become.
    pub(crate) fn period(&self) -> (u64, u64) {
        self.resampling.as_ref().map_or((1, 1), |resampling| resampling.period())
    }

    /// The frames in which a channel that may be heard passes the test.
    fn frames_where(&self, frames: &[f32], test: impl Fn(f32) -> bool) -> impl Iterator<Item = usize> {
        // Most blocks have none, which a loop with no early exit finds fastest.
        let any = frames.iter().fold(false, |any, &sample| any | test(sample));
        let heard = self.mixer.fixed_channel().map_or(0..self.channels, |channel| channel..channel + 1);
        let frames = if any { frames } else { &[] }.chunks_exact(self.channels).enumerate();
        frames.filter_map(move |(at, frame)| {
            frame[heard.clone()].iter().any(|&sample| test(sample)).then_some(at)
        })
    }

    fn raise(&mut self) {
        if let Some(level) = &mut self.level {
            let (plain, rest) = self.mixed.split_at(level.plain_frames.min(self.mixed.len()));
            level.plain_frames -= plain.len();
            self.mono.extend_from_slice(plain);
            level.leveller.push(rest, &mut self.mono);
            self.mixed.clear();
        } else {
            self.mono.append(&mut self.mixed);
        }
    }

    fn resample(&mut self) {
        match &mut self.resampling {
            Some(resampling) => resampling.drain(&mut self.mono, &mut self.output),
            None => self.output.extend(self.mono.drain(..).map(quantise)),
        }
    }
}

fn resampling(input_rate: u32, output_rate: u32) -> Result<Option<Box<Resampling>>, ErrorKind> {
    check_limits(output_rate, 1)?;
    Ok((input_rate != output_rate).then(|| Box::new(Resampling::new(input_rate, output_rate))))
}

/// One NaN or infinity would otherwise spread over a whole transform.
fn tame(sample: f32) -> f32 {
    if sample.is_nan() { 0.0 } else { sample.clamp(-4.0, 4.0) }
}

fn has_more_than_16_bits(sample: f32) -> bool {
    sample.abs() < 1.0 && f32::from(quantise(sample)) != sample * FULL_SCALE
}
