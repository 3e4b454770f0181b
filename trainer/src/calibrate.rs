//! Sets each class's event rule from held-out clips and their tags, with no times.

use hearken_core::Model;
use hearken_core::internal::EventRule;
use rayon::prelude::*;

use crate::corpus::activity::usual_run;
use crate::corpus::{Corpus, quantile};
use crate::hearing::hear_levels;

/// The thresholds that tags may choose among.
const CANDIDATES: std::ops::RangeInclusive<u8> = 25..=90;
/// How far, in score, a clip's peak is taken to be uncertain. It smooths the F1 of a few clips.
const SOFTNESS: f64 = 0.07;
/// How firmly a threshold is held to the common one, against the evidence of one clip.
const PULL: f64 = 10.0;
/// An event lasts while its score stays above this.
const RELEASE: f64 = 0.08;

fn to_score(probability: f64) -> u16 {
    (probability * 65_536.0) as u16
}

/// The pause that does not yet end a sound of this usual length. The briefest notes stay apart,
/// syllables and knocks join up, and a long hum may falter.
fn gap_seconds(usual_seconds: f64) -> f64 {
    (usual_seconds - 0.06).clamp(0.0, 0.35).max((0.1 * usual_seconds - 0.1).min(2.0))
}

/// Rules with even thresholds. Their times follow how long each class's sounds last in its clips.
pub(crate) fn initial_rules(corpus: &Corpus, stride: usize) -> Vec<EventRule> {
    let frame_seconds = corpus.front_end.hop_seconds() * stride as f64;
    let mut lengths = vec![Vec::new(); corpus.classes.len()];
    for example in &corpus.examples {
        let usual = usual_run(&example.activity).map(|frames| frames as f64 / stride as f64);
        for &class in &example.tags {
            let timed: Vec<f64> = example
                .spans
                .iter()
                .filter(|span| span.0 == class)
                .map(|span| (span.1.len() / stride) as f64)
                .collect();
            lengths[class].extend(quantile(timed, 0.5).or(usual));
        }
    }
    let rule = |(lengths, &steady): (Vec<f64>, &bool)| {
        let frames = if steady { 10.0 / frame_seconds } else { quantile(lengths, 0.5).unwrap_or(1.0) };
        // The onset must still be reported soon.
        let patience = (frames * 0.2).clamp(1.0, (0.1 / frame_seconds).max(1.0));
        EventRule {
            threshold: to_score(0.5),
            release: to_score(RELEASE),
            smoothing: (256.0 / patience - 1.0) as u8,
            least_frames: patience as u8,
            gap_frames: (gap_seconds(frames * frame_seconds) / frame_seconds) as u16,
        }
    };
    lengths.into_iter().zip(&corpus.steady).map(rule).collect()
}

/// The confidence of every event that the lowest threshold would let through, by class.
fn candidates(model: &Model, levels: &[u16]) -> Vec<(usize, f64)> {
    let events = hear_levels(model, levels, |_| {}).events;
    events.iter().map(|event| (event.class.index(), event.confidence.to_f32().into())).collect()
}

/// The rules with every threshold at its release level, under which every candidate is an event.
pub(crate) fn permissive(rules: &[EventRule]) -> Vec<EventRule> {
    rules.iter().map(|rule| EventRule { threshold: rule.release, ..*rule }).collect()
}

/// Chooses the thresholds under which "has an event" best agrees with "is tagged".
/// `model` has [`permissive`] rules. A class with few clips stays near the threshold that suits all.
pub(crate) fn fit_to_tags(model: &Model, corpus: &Corpus, held_out: &[usize], rules: &mut [EventRule]) {
    let peaks = |&index: &usize| {
        let mut peaks = vec![0.0_f64; rules.len()];
        for (class, confidence) in candidates(model, &corpus.examples[index].levels) {
            peaks[class] = peaks[class].max(confidence);
        }
        (peaks, &corpus.examples[index].tags)
    };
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

/// Sets one threshold for all classes, the lowest at which the background gives at most `allowed`
/// events. `model` has [`permissive`] rules. Returns how many it gives.
pub(crate) fn fit_to_background(
    model: &Model,
    background: &[&[u16]],
    allowed: usize,
    rules: &mut [EventRule],
) -> usize {
    let mut alarms: Vec<u16> = background
        .par_iter()
        .flat_map_iter(|levels| candidates(model, levels))
        .map(|alarm| to_score(alarm.1))
        .collect();
    alarms.sort_unstable_by(|a, b| b.cmp(a));
    let threshold = alarms.get(allowed).map_or(0, |&confidence| confidence.saturating_add(1));
    rules.iter_mut().for_each(|rule| rule.threshold = threshold.max(rule.release));
    alarms.partition_point(|&confidence| confidence >= threshold)
}
