//! Runs a model over a clip, for its events and one score a class.

use std::ops::Range;

use hearken_audio::Reader;
use hearken_core::{Event, Frame, Model};
use hearken_labels::Clip;

use crate::blocks::Blocks;
use crate::sweep::Listed;
use crate::{ClipScorer, Driver, Feed};

/// What a model found in one clip.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Heard {
    /// For each class, from 0 to 1: how sure the model is that the clip holds it.
    pub scores: Vec<f32>,
    /// The finished events, timed in samples from the start of the clip, in order of onset.
    pub events: Vec<Event>,
    /// The clip's length in samples at the model's rate.
    pub samples: u64,
    /// What was wrong with the recording, without its name.
    pub warnings: Vec<String>,
}

/// Runs a model over a clip in constant memory, and shows each frame to `on_frame`.
pub fn hear(model: &Model, clip: &Clip, on_frame: impl FnMut(Frame)) -> hearken_audio::Result<Heard> {
    hear_with(Driver::borrowing(model), clip, on_frame)
}

/// As [`hear`], with a fresh driver whose thresholds the caller may have set.
pub fn hear_with(driver: Driver, clip: &Clip, on_frame: impl FnMut(Frame)) -> hearken_audio::Result<Heard> {
    let model = driver.model();
    let (rate, highest_hz) = (model.sample_rate(), f64::from(model.frequency_range().1));
    let mut hearing = Hearing::new(driver, on_frame);
    let warnings = stream_clip(clip, rate, highest_hz, &mut |samples| hearing.push(samples))?;
    Ok(Heard { warnings, ..hearing.finish() })
}

/// As [`hear`], for a clip that is already band levels.
pub fn hear_levels(model: &Model, levels: &[u16], on_frame: impl FnMut(Frame)) -> Heard {
    let mut hearing = Hearing::new(Driver::borrowing(model), on_frame);
    hearing.feed.push_levels(levels, |frame| hearing.frames.take(frame));
    hearing.finish()
}

/// Gives a clip's samples at `rate` to `take`, and returns its warnings and notes. `highest_hz` is the top of
/// the bands that will be measured.
pub fn stream_clip(
    clip: &Clip,
    rate: u32,
    highest_hz: f64,
    take: &mut dyn FnMut(&[i16]),
) -> hearken_audio::Result<Vec<String>> {
    let reader = Listed::open(clip)?;
    let too_low = reader.info().rate_warning(highest_hz);
    let remarks = stream::<hearken_audio::Error>(reader, rate, clip.excerpt.clone(), |block, _| {
        take(block);
        Ok(())
    })?;
    Ok(too_low.into_iter().chain(remarks.warnings).chain(remarks.notes).collect())
}

/// What a reader had to say about a recording.
pub(crate) struct Remarks {
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

/// Gives `take` each block of a recording or of some seconds of it, with the share that has then been read.
pub(crate) fn stream<E: From<hearken_audio::Error>>(
    reader: Reader,
    rate: u32,
    excerpt: Option<Range<f64>>,
    mut take: impl FnMut(&[i16], f64) -> Result<(), E>,
) -> Result<Remarks, E> {
    if let Some(seconds) = excerpt {
        let recording = reader.read_excerpt(rate, seconds)?;
        take(&recording.samples, 1.0)?;
        return Ok(Remarks { warnings: recording.warnings, notes: recording.notes });
    }
    let length = reader.info().seconds().map_or(f64::INFINITY, |seconds| seconds * f64::from(rate));
    let mut blocks = Blocks::new(&reader);
    let mut samples = reader.at_rate(rate)?;
    let mut position = 0.0;
    while let Some(block) = blocks.next(&mut samples)? {
        position += block.len() as f64;
        take(block, position / length)?;
    }
    Ok(Remarks { warnings: samples.warnings().to_vec(), notes: samples.notes() })
}

/// A clip that is being heard.
pub(crate) struct Hearing<'m, F> {
    feed: Feed<'m>,
    frames: Frames<F>,
}

/// Where the frames go.
struct Frames<F> {
    scorer: ClipScorer,
    on_frame: F,
}

impl<F: FnMut(Frame)> Frames<F> {
    fn take(&mut self, frame: Frame) {
        self.scorer.push(&frame);
        (self.on_frame)(frame);
    }
}

impl<'m, F: FnMut(Frame)> Hearing<'m, F> {
    pub fn new(driver: Driver<'m>, on_frame: F) -> Self {
        let frames = Frames { scorer: ClipScorer::new(&driver.model()), on_frame };
        Self { feed: Feed::without_frequencies(driver), frames }
    }

    pub fn push(&mut self, samples: &[i16]) {
        self.feed.push_with_frames(samples, |frame| self.frames.take(frame));
    }

    pub fn finish(mut self) -> Heard {
        self.feed.finish_with_frames(|frame| self.frames.take(frame));
        let mut events: Vec<Event> = self.feed.take_ended().map(|(event, _)| event).collect();
        events.sort_by_key(|event| (event.onset, event.class));
        let samples = self.feed.driver().position();
        Heard { scores: self.frames.scorer.scores(), events, samples, warnings: Vec::new() }
    }
}
