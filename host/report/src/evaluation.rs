//! Precision against recall, and the clips worth looking at.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;
use serde_json::{Value, json};

use crate::{Event, Recording, Report, sounds};

const MOST_MISTAKES: usize = 24;
const MOST_EXAMPLES: usize = 24;
const LONGEST_SECONDS: f64 = 8.0;

/// What the model made of one class in one clip.
#[derive(Clone, Copy)]
struct Case {
    clip: usize,
    class: usize,
    score: f32,
    is_tagged: bool,
    is_found: bool,
}

impl Case {
    fn badness(&self) -> f32 {
        if self.is_tagged { 1.0 - self.score } else { self.score }
    }

    /// The part of a long clip where the class was found or labelled.
    fn stretch(&self, clip: &Recording) -> Range<f64> {
        let found = clip.events.iter().filter(|event| event.class == self.class);
        let surest = found.max_by(|a, b| a.confidence.total_cmp(&b.confidence));
        let focus = surest.or(clip.true_events.iter().find(|event| event.class == self.class));
        let start = focus
            .map_or(0.0, |event| event.onset - 1.0)
            .min(clip.heard.end - LONGEST_SECONDS)
            .max(clip.heard.start);
        start..clip.heard.end.min(start + LONGEST_SECONDS)
    }
}

pub(crate) fn data(report: &Report, clips: &[Recording]) -> Value {
    let (mut classes, mut false_alarms, mut misses, mut examples) = (vec![], vec![], vec![], vec![]);
    for class in 0..report.classes.len() {
        let case = |(index, clip): (usize, &Recording)| Case {
            clip: index,
            class,
            score: clip.scores.get(class).copied().unwrap_or(0.0),
            is_tagged: clip.tags.contains(&class),
            is_found: clip.events.iter().any(|event| event.class == class),
        };
        let mut cases: Vec<Case> = clips.iter().enumerate().map(case).collect();
        cases.sort_by(|a, b| b.score.total_cmp(&a.score));
        let count = |tagged, found| {
            cases.iter().filter(|case| (case.is_tagged, case.is_found) == (tagged, found)).count()
        };
        let (curve, average_precision) = precision_recall(&cases);
        classes.push(json!({
            "hits": count(true, true),
            "misses": count(true, false),
            "falseAlarms": count(false, true),
            "curve": curve,
            "averagePrecision": average_precision,
        }));
        false_alarms.extend(cases.iter().filter(|case| case.is_found && !case.is_tagged).take(MOST_MISTAKES));
        misses.extend(cases.iter().rev().filter(|case| case.is_tagged && !case.is_found).take(MOST_MISTAKES));
        examples.extend(cases.iter().find(|case| case.is_found && case.is_tagged));
    }

    // Each kind gets its turn, so that none uses up the page's audio.
    let kinds = [(false_alarms, MOST_MISTAKES / 2), (misses, MOST_MISTAKES / 2), (examples, MOST_EXAMPLES)];
    let mut turns = BTreeMap::new();
    for (kind, (mut cases, most)) in kinds.into_iter().enumerate() {
        cases.sort_by(|a: &Case, b| b.badness().total_cmp(&a.badness()));
        cases.truncate(most);
        turns.extend(cases.into_iter().enumerate().map(|(turn, case)| ((turn, kind), case)));
    }
    let mut shown: Vec<_> = turns.into_values().map(|case| (case, case.stretch(&clips[case.clip]))).collect();
    sounds::keep_fitting(&mut shown, report.sample_rate);
    let cases = shown.par_iter().map(|(case, seconds)| {
        let clip = &clips[case.clip];
        let is_known = |class: &usize| *class < report.classes.len();
        let boxes = |events: &[Event]| -> Value {
            let shown = events.iter().filter(|event| is_known(&event.class) && event.offset > seconds.start && event.onset < seconds.end);
            shown.map(|event| json!({ "class": event.class, "onset": event.onset, "offset": event.offset, "band": event.band })).collect()
        };
        json!({
            "clip": case.clip,
            "class": case.class,
            "score": case.score,
            "tagged": case.is_tagged,
            "found": case.is_found,
            "tags": clip.tags.iter().copied().filter(is_known).collect::<Value>(),
            "events": boxes(&clip.events),
            "truth": boxes(&clip.true_events),
            "sound": sounds::data(&clip.path, clip.channel, seconds, report.sample_rate),
        })
    });
    json!({ "classes": classes, "cases": cases.collect::<Vec<_>>() })
}

/// Recall and precision in thousandths at each score where recall rises, and the area under those steps.
/// `cases` are in falling order of score; equal scores cannot be told apart, so they make one step.
fn precision_recall(cases: &[Case]) -> (Vec<[u16; 2]>, Option<f64>) {
    let tagged = cases.iter().filter(|case| case.is_tagged).count() as f64;
    let (mut curve, mut area, mut taken, mut hits) = (Vec::new(), 0.0, 0.0, 0.0);
    for tied in cases.chunk_by(|a, b| a.score == b.score) {
        let more = tied.iter().filter(|case| case.is_tagged).count() as f64;
        (taken, hits) = (taken + tied.len() as f64, hits + more);
        if more > 0.0 {
            area += more / tagged * hits / taken;
            curve.push([hits / tagged, hits / taken].map(|share| (1000.0 * share).round() as u16));
        }
    }
    curve.dedup_by_key(|[recall, _]| *recall);
    (curve, (tagged > 0.0).then_some(area))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tied_scores_make_one_step() {
        let cases = [(0.9, true), (0.5, true), (0.5, false), (0.1, false)].map(|(score, is_tagged)| Case {
            clip: 0,
            class: 0,
            score,
            is_tagged,
            is_found: false,
        });
        let (curve, area) = precision_recall(&cases);
        assert_eq!(curve, [[500, 1000], [1000, 667]]);
        assert!((area.unwrap() - 5.0 / 6.0).abs() < 1e-12);
        assert_eq!(precision_recall(&cases[2..]), (vec![], None));
    }
}
