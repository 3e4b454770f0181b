//! The training clips in memory, as the band levels that the detector's front end gives.

pub(crate) mod activity;
mod split;
mod steady;
mod survey;

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use hearken_detect::internal::stream_clip;
use hearken_labels::{Clip, ClipSet};
use rayon::prelude::*;

use crate::error::{Error, all_read};
use crate::front_end::FrontEnd;
use crate::options::{Observer, Progress, Stage};
pub(crate) use split::Split;
pub(crate) use survey::{choose_front_end, quantile};

/// A class with fewer clips than this gets a warning.
const FEW_CLIPS: usize = 5;

pub(crate) struct Corpus {
    pub front_end: FrontEnd,
    pub classes: Vec<String>,
    /// One for each clip, in order, and then the site's background recordings.
    pub examples: Vec<Example>,
    /// Whether a class fills its clips, as rain does, so that standing out says nothing about it.
    pub steady: Vec<bool>,
    /// For each example and band, the level of its background.
    pub floors: Vec<Vec<f32>>,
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
        let corpus = Self::new(front_end, clips.classes.clone(), examples);
        corpus.check_classes(observer)?;
        Ok(corpus)
    }

    pub fn new(front_end: FrontEnd, classes: Vec<String>, examples: Vec<Example>) -> Self {
        Self {
            steady: steady::steady_classes(classes.len(), front_end.bands(), &examples),
            floors: examples
                .par_iter()
                .map(|example| activity::floors(&example.levels, front_end.bands()))
                .collect(),
            front_end,
            classes,
            examples,
        }
    }

    pub fn seconds(&self, examples: &[usize]) -> f64 {
        examples.iter().map(|&index| self.examples[index].frames() as f64).sum::<f64>()
            * self.front_end.hop_seconds()
    }

    fn check_classes(&self, observer: Observer) -> Result<(), Error> {
        let audible: Vec<_> =
            self.examples.iter().filter(|example| example.levels.iter().any(|&level| level > 0)).collect();
        if audible.iter().all(|example| example.tags.is_empty()) {
            return Err(Error::Clips(
                "no tagged clip holds any sound; `hearken check` lists the silent and empty ones".into(),
            ));
        }
        let mut counts = vec![0; self.classes.len()];
        for example in &audible {
            example.tags.iter().for_each(|&class| {
                counts[class] += example.spans.iter().filter(|span| span.0 == class).count().max(1)
            });
        }
        let few: Vec<_> = self.classes.iter().zip(&counts).filter(|(_, count)| **count < FEW_CLIPS).collect();
        if !few.is_empty() {
            let names: Vec<_> = few.iter().map(|(name, count)| format!("{name} ({count})")).collect();
            observer(Progress::Warning(format!(
                "very few examples of {}; add clips until each class has {FEW_CLIPS}, or better 20",
                names.join(", ")
            )));
        }
        let everywhere = |class: &usize| {
            audible.iter().all(|example| example.tags.contains(class) && example.spans.is_empty())
        };
        if let Some(class) = (0..self.classes.len()).find(everywhere) {
            observer(Progress::Warning(format!(
                "every clip is tagged {}, so any other sound may be taken for it; add clips without it, \
                 as rows with no label or a folder named background",
                self.classes[class]
            )));
        }
        Ok(())
    }
}

fn read_example(clip: &Clip, front_end: &FrontEnd) -> hearken_audio::Result<(Example, Vec<String>)> {
    let (mut warnings, highest_hz) = (Vec::new(), front_end.band_peaks().last().unwrap_or(0.0));
    let levels = front_end.levels(|take| {
        stream_clip(clip, front_end.sample_rate, highest_hz, take).map(|found| warnings = found)
    })?;
    let mut example = Example::new(front_end, levels, clip.tags.clone());
    let start = clip.excerpt.as_ref().map_or(0.0, |excerpt| excerpt.start) + front_end.frame_time(0);
    let frame = |seconds: f64| ((seconds - start) / front_end.hop_seconds()).round() as usize;
    let spans = clip.spans.iter().map(|span| {
        (span.class, frame(span.onset)..frame(span.offset).max(frame(span.onset).saturating_add(1)))
    });
    example.spans = spans.collect();
    let late = example.spans.iter().filter(|span| span.1.start > example.frames() + 1).count();
    if late > 0 && clip.excerpt.is_none() {
        warnings
            .push(format!("{late} timed labels start after its end; check that the times are in seconds"));
    }
    Ok((example, warnings))
}
