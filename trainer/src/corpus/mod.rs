//! The training clips in memory, as the band levels that the detector's front end gives.

pub(crate) mod activity;
mod faults;
mod isolation;
mod profile;
mod split;
mod steady;
mod survey;
mod variety;

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use hearken_detect::internal::stream_clip;
use hearken_labels::{Clip, ClipSet, Span};
use rayon::prelude::*;

use crate::error::{Error, all_read};
use crate::front_end::FrontEnd;
use crate::options::{Observer, Progress, Stage};
use crate::outlook::Fault;
use isolation::Isolation;
pub(crate) use split::Split;
pub use survey::Survey;

pub(crate) struct Corpus {
    pub front_end: FrontEnd,
    pub classes: Vec<String>,
    /// One for each clip, in order, and then the site's background recordings.
    pub examples: Vec<Example>,
    /// Whether a class fills its clips, as rain does, so that standing out says nothing about it.
    pub steady: Vec<bool>,
    /// For each example and band, the level of its background.
    pub floors: Vec<Vec<f32>>,
    pub isolation: Isolation,
    /// From 0 to 1: how much further than usual sounds are altered.
    pub boldness: f32,
    /// For each class, what keeps it from being learned.
    pub faults: Vec<Option<Fault>>,
}

pub(crate) struct Example {
    /// Frames × bands. Digital silence is all zeros.
    pub levels: Vec<u16>,
    /// For each frame, from 0 to 255: whether anything stands out of the clip's own background.
    pub activity: Vec<u8>,
    pub tags: Vec<usize>,
    /// Timed labels: a class and its frames.
    pub spans: Vec<(usize, Range<usize>)>,
}

impl Example {
    pub fn new(front_end: &FrontEnd, levels: Vec<u16>, tags: Vec<usize>) -> Self {
        Self { activity: activity::activity(front_end, &levels), levels, tags, spans: Vec::new() }
    }

    pub fn frames(&self) -> usize {
        self.activity.len()
    }

    pub fn spans_of(&self, class: usize) -> impl Iterator<Item = Range<usize>> {
        self.spans.iter().filter(move |span| span.0 == class).map(|span| span.1.clone())
    }

    /// Whether the times of all its sounds are known.
    pub fn is_timed(&self) -> bool {
        !self.tags.is_empty() && self.tags.iter().all(|&class| self.spans_of(class).next().is_some())
    }
}

impl Corpus {
    pub fn read(
        clips: &ClipSet,
        background: &[Clip],
        front_end: FrontEnd,
        observer: Observer,
    ) -> Result<Self, Error> {
        let all: Vec<&Clip> = clips.clips.iter().chain(background).collect();
        let (done, total) = (AtomicU64::new(0), all.len() as u64);
        let read = |clip: &&Clip| {
            let example = read_example(clip, &front_end);
            observer(Progress::Advanced {
                stage: Stage::Reading,
                done: done.fetch_add(1, Ordering::Relaxed) + 1,
                total,
            });
            example
        };
        let (examples, warnings): (Vec<_>, Vec<_>) =
            all_read(all.par_iter().map(read).collect())?.into_iter().unzip();
        for (clip, warnings) in all.iter().zip(warnings) {
            warnings
                .iter()
                .for_each(|warning| observer(Progress::Warning(format!("{}: {warning}", clip.name))));
        }
        let is_heard = |example: &Example| example.levels.iter().any(|&level| level > 0);
        if !examples.iter().any(|example| !example.tags.is_empty() && is_heard(example)) {
            return Err(Error::Clips(
                "no tagged clip holds any sound, for all are silent or empty; check the microphone".into(),
            ));
        }
        let mut corpus = Self::new(front_end, clips.classes.clone(), examples);
        // Takes that are altered further would run into the site's look-alikes.
        if background.is_empty() {
            corpus.boldness = variety::boldness(corpus.classes.len(), &corpus.examples, &corpus.floors);
        }
        corpus.faults = faults::of_classes(&corpus);
        let warnings = faults::warnings(&corpus, &clips.clips, &corpus.faults);
        warnings.into_iter().for_each(|warning| observer(Progress::Warning(warning)));
        Ok(corpus)
    }

    pub fn new(front_end: FrontEnd, classes: Vec<String>, examples: Vec<Example>) -> Self {
        let floors = |example: &Example| {
            let floors = activity::floors(&example.levels, front_end.bands());
            // A marked sound may fill its clip.
            if example.is_timed() { activity::without_narrow_peaks(&floors) } else { floors }
        };
        Self {
            isolation: Isolation::of(classes.len(), &examples, front_end.bands()),
            boldness: 0.0,
            faults: vec![None; classes.len()],
            steady: steady::steady_classes(classes.len(), front_end.bands(), &examples),
            floors: examples.par_iter().map(floors).collect(),
            front_end,
            classes,
            examples,
        }
    }

    /// The levels of an example that training alters and mixes.
    pub fn clear_levels(&self, example: usize) -> &[u16] {
        let raised = self.isolation.sounds[example].as_ref().and_then(|isolated| isolated.raised.as_ref());
        raised.unwrap_or(&self.examples[example].levels)
    }

    pub fn seconds(&self, examples: &[usize]) -> f64 {
        examples.iter().map(|&index| self.examples[index].frames() as f64).sum::<f64>()
            * self.front_end.hop_seconds()
    }
}

fn read_example(clip: &Clip, front_end: &FrontEnd) -> hearken_audio::Result<(Example, Vec<String>)> {
    let (mut warnings, highest_hz) = (Vec::new(), front_end.band_peaks().last().unwrap_or(0.0));
    let levels = front_end.levels(|take| {
        stream_clip(clip, front_end.sample_rate, highest_hz, take).map(|found| warnings = found)
    })?;
    let mut example = Example::new(front_end, levels, clip.tags.clone());
    let start = clip.excerpt.as_ref().map_or(0.0, |excerpt| excerpt.start);
    example.spans = clip.spans.iter().map(|span| (span.class, frames_of(span, start, front_end))).collect();
    let late = example.spans.iter().filter(|span| span.1.start > example.frames() + 1).count();
    if late > 0 && clip.excerpt.is_none() {
        warnings
            .push(format!("{late} timed labels start after its end; check that the times are in seconds"));
    }
    Ok((example, warnings))
}

/// At least one frame. `start` is the second of the recording at which the frames begin.
fn frames_of(span: &Span, start: f64, front_end: &FrontEnd) -> Range<usize> {
    let frame = |seconds: f64| {
        ((seconds - start - front_end.frame_time(0)) / front_end.hop_seconds()).round() as usize
    };
    frame(span.onset)..frame(span.offset).max(frame(span.onset).saturating_add(1))
}

/// The value that this share of the others lie below.
pub fn quantile(mut values: Vec<f64>, share: f64) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get((values.len() as f64 * share) as usize).copied()
}
