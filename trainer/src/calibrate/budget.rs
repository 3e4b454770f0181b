//! Thresholds from a budget of false alarms, kept from making a class deaf.

use std::collections::{BTreeMap, BTreeSet};

use hearken_core::Model;
use hearken_core::internal::EventRule;
use rayon::prelude::*;

use super::alarms::{Alarms, to_certainty, to_confidence};
use super::{Find, clip_peaks, to_score};
use crate::corpus::{Corpus, Split, quantile};

/// The default budget for one class, in false alarms an hour. It grows as the root of the classes.
const DEFAULT_PER_HOUR: f64 = 2.0;
/// A default threshold asks for no more than this share of the certainty that the class's own clips
/// reach, leaving aside the lowest of them.
const CEILING_SHARE: f64 = 0.65;
/// The same for the rarest class. Its few clips are learned by heart, so new ones score far lower.
const RARE_CEILING_SHARE: f64 = 0.45;
const LOW_CLIP_QUANTILE: f64 = 0.3;
/// That is judged on at least this many clips, if need be on some that were learned from.
const LEAST_JUDGED: usize = 10;
/// Where this share of the held-out sounds is found with confidence to spare, the threshold takes
/// some of what is spare. Real sounds come nearer to a class than made-up ones do.
const SPARE_QUANTILE: f64 = 0.25;
/// With this many held-out clips, a lone class raises its threshold by half of what is spare, and with more
/// by more. One of many classes takes less, for it would silence only its own share of the alarms.
const SPARE_CLIPS: f64 = 2.0;
/// However large the budget is: what lies below this is mostly another class, which the world cannot show.
const LEAST_THRESHOLD: f64 = 0.2;
const LONE_FLOOR: f64 = 0.4;
/// A class is as rare as can be, or not rare at all, with these shares of the median class's clips.
const RARE_SHARES: std::ops::Range<f64> = 0.1..0.6;

pub(crate) fn default_per_hour(classes: usize) -> f64 {
    DEFAULT_PER_HOUR * (classes as f64).sqrt()
}

/// For each class, from 0 for the rarest to 1 for any that is not rare.
fn commonness(corpus: &Corpus) -> Vec<f64> {
    let count = |class| corpus.examples.iter().filter(|example| example.tags.contains(&class)).count() as f64;
    let counts = Vec::from_iter((0..corpus.classes.len()).map(count));
    let usual = quantile(counts.clone(), 0.5).unwrap_or(0.0).max(1.0);
    let along = |count: &f64| (count / usual - RARE_SHARES.start) / (RARE_SHARES.end - RARE_SHARES.start);
    counts.iter().map(|count| along(count).clamp(0.0, 1.0)).collect()
}

/// What the held-out clips showed of one class, before they were learned from.
pub(crate) struct Evidence {
    /// The threshold that best agrees with the tags. Less would confuse the classes with each other.
    floor: f64,
    /// The confidence that each held-out clip reached.
    peaks: Vec<f64>,
    /// What is added to the budget's threshold, as a certainty.
    spare: f64,
}

/// `model` has permissive rules, `rules` have been fitted to the tags, and `finds` are by class.
pub(crate) fn evidence(
    model: &Model,
    corpus: &Corpus,
    held_out: &[usize],
    rules: &[EventRule],
    alarms: &Alarms,
    finds: &[Vec<Find>],
) -> Vec<Evidence> {
    let commonness = commonness(corpus);
    let thresholds = alarms.thresholds(&commonness, default_per_hour(rules.len()));
    let peaks: Vec<_> = held_out.par_iter().map(|&clip| clip_peaks(model, corpus, clip)).collect();
    let of_class = |(class, rule): (usize, &EventRule)| {
        let own =
            held_out.iter().zip(&peaks).filter(|(clip, _)| corpus.examples[**clip].tags.contains(&class));
        let peaks: Vec<f64> = own.map(|(_, peaks)| peaks[class]).collect();
        // The tags of a rare class say little, which leaves it with the threshold of the common ones.
        let floor =
            LEAST_THRESHOLD + (f64::from(rule.threshold) / 65_536.0 - LEAST_THRESHOLD) * commonness[class];
        let usual = quantile(finds[class].iter().map(|find| find.confidence).collect(), SPARE_QUANTILE)
            .unwrap_or(0.0);
        let room = (to_certainty(usual) - to_certainty(thresholds[class].max(floor))).max(0.0);
        let trust = peaks.len() as f64 / (peaks.len() as f64 + SPARE_CLIPS);
        Evidence { floor, peaks, spare: trust * room / rules.len() as f64 }
    };
    rules.iter().enumerate().map(of_class).collect()
}

/// Sets the default thresholds. A class that is itself part of the world, as rain is, could meet
/// the budget only by going deaf, so its own clips set a ceiling.
pub(crate) fn set_default(
    model: &Model,
    corpus: &Corpus,
    split: &Split,
    evidence: &[Evidence],
    alarms: &Alarms,
    rules: &mut [EventRule],
) {
    let commonness = commonness(corpus);
    let thresholds = alarms.thresholds(&commonness, default_per_hour(rules.len()));
    let learned = |class: usize| {
        let own = split.fitted.iter().filter(move |&&clip| corpus.examples[clip].tags.contains(&class));
        own.take(LEAST_JUDGED.saturating_sub(evidence[class].peaks.len()))
    };
    let clips: BTreeSet<usize> = (0..rules.len()).flat_map(learned).copied().collect();
    let heard: BTreeMap<_, _> =
        clips.into_par_iter().map(|clip| (clip, clip_peaks(model, corpus, clip))).collect();
    for (class, (rule, evidence)) in rules.iter_mut().zip(evidence).enumerate() {
        let peaks = evidence.peaks.iter().copied().chain(learned(class).map(|clip| heard[clip][class]));
        let ceiling = quantile(peaks.collect(), LOW_CLIP_QUANTILE).unwrap_or(1.0);
        let share = RARE_CEILING_SHARE + (CEILING_SHARE - RARE_CEILING_SHARE) * commonness[class];
        let wanted = to_confidence(to_certainty(thresholds[class]) + evidence.spare);
        let highest = to_confidence(to_certainty(ceiling) * share);
        // A lone class has no other to be confused with, so the few held-out tags may not make it deaf.
        let floor =
            if commonness.len() > 1 { evidence.floor } else { evidence.floor.min(highest.max(LONE_FLOOR)) };
        rule.threshold = to_score(wanted.min(highest).max(floor));
    }
}

/// Sets the thresholds that a budget asks for, whatever they cost.
pub(crate) fn set_exact(corpus: &Corpus, alarms: &Alarms, per_hour: f64, rules: &mut [EventRule]) {
    let thresholds = alarms.thresholds(&commonness(corpus), per_hour);
    rules
        .iter_mut()
        .zip(thresholds)
        .for_each(|(rule, threshold)| rule.threshold = to_score(threshold.max(LEAST_THRESHOLD)));
}
