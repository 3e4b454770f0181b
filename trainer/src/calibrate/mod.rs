//! Sets each class's event rule from held-out clips and their tags, with no times, and from false alarms.

mod alarms;
pub(crate) mod budget;
mod timing;
mod trial;

use hearken_core::Model;
use hearken_core::internal::EventRule;
use rayon::prelude::*;

use crate::corpus::Corpus;
use crate::hearing::hear_levels;
use alarms::Alarm;
pub(crate) use alarms::Alarms;
pub(crate) use timing::{initial_rules, part_notes};
pub(crate) use trial::{Find, Trial};

/// The thresholds that tags may choose among.
const CANDIDATES: std::ops::RangeInclusive<u8> = 25..=90;
/// How far, in score, a clip's peak is taken to be uncertain. It smooths the F1 of a few clips.
const SOFTNESS: f64 = 0.07;
/// How firmly a threshold is held to the common one, against the evidence of one clip.
const PULL: f64 = 10.0;

pub(crate) fn to_score(probability: f64) -> u16 {
    (probability * 65_536.0) as u16
}

/// Every event of a model with [`permissive`] rules.
fn candidates(model: &Model, levels: &[u16]) -> impl Iterator<Item = Alarm> + use<> {
    let events = hear_levels(model, levels, |_| {}).events.into_iter();
    events.map(|event| Alarm {
        class: event.class.index(),
        confidence: event.confidence.to_f32().into(),
        cause: None,
    })
}

/// Each class's highest confidence in a clip.
fn clip_peaks(model: &Model, corpus: &Corpus, clip: usize) -> Vec<f64> {
    let mut peaks = vec![0.0_f64; model.class_count()];
    for Alarm { class, confidence, .. } in candidates(model, corpus.clear_levels(clip)) {
        peaks[class] = peaks[class].max(confidence);
    }
    peaks
}

/// The rules with every threshold at its release level, under which every candidate is an event.
pub(crate) fn permissive(rules: &[EventRule]) -> Vec<EventRule> {
    rules.iter().map(|rule| EventRule { threshold: rule.release, ..*rule }).collect()
}

/// Chooses the thresholds under which "has an event" best agrees with "is tagged".
/// `model` has [`permissive`] rules. A class with few clips stays near the threshold that suits all.
pub(crate) fn fit_to_tags(model: &Model, corpus: &Corpus, held_out: &[usize], rules: &mut [EventRule]) {
    let peaks = |&clip: &usize| (clip_peaks(model, corpus, clip), &corpus.examples[clip].tags);
    let clips: Vec<_> = held_out.par_iter().map(peaks).collect();
    // For each class and candidate: the hits, and the found and true clips together.
    let tally = |class: usize, threshold: f64| {
        clips.iter().fold([0.0; 2], |[hits, both], (peaks, tags)| {
            let found = if peaks[class] > 0.0 {
                1.0 / (1.0 + ((threshold - peaks[class]) / SOFTNESS).exp())
            } else {
                0.0
            };
            let tagged = f64::from(u8::from(tags.contains(&class)));
            [hits + found * tagged, both + found + tagged]
        })
    };
    let best = |merit: &dyn Fn(f64) -> f64| {
        let merits = CANDIDATES
            .map(|percent| f64::from(percent) / 100.0)
            .map(|threshold| (merit(threshold), threshold));
        merits.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.5, |best| best.1)
    };
    let f1 = |[hits, both]: [f64; 2]| 2.0 * hits / both.max(1.0);
    let overall = |threshold| {
        (0..rules.len())
            .map(|class| tally(class, threshold))
            .fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]])
    };
    let pull = |tally: [f64; 2], distance: f64| f1(tally) - PULL * distance * distance / tally[1].max(1.0);
    let common = best(&|threshold| pull(overall(threshold), threshold - 0.5));
    for (class, rule) in rules.iter_mut().enumerate() {
        rule.threshold = to_score(best(&|threshold| pull(tally(class, threshold), threshold - common)));
    }
}

/// What a model with [`permissive`] rules finds in recordings that hold none of its sounds.
pub(crate) fn alarms_in(model: &Model, corpus: &Corpus, background: &[&[u16]]) -> Alarms {
    let frames = background.iter().map(|levels| levels.len() / corpus.front_end.bands()).sum::<usize>();
    let alarms = background.par_iter().flat_map_iter(|levels| candidates(model, levels)).collect();
    Alarms::new(alarms, frames as f64 * corpus.front_end.hop_seconds() / 3600.0)
}
