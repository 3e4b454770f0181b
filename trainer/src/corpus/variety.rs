//! How far the takes are altered in training.
//!
//! A few takes that differ much, as eight dogs do, stand for many more that differ further. Takes that are
//! alike, as a doorbell's are, do not, and enough takes show their own variety.

use hearken_core::internal::LEVEL_OCTAVE;

use super::{Example, quantile};

/// The spread of the takes' pitch, in bands, from which they are altered more and at which most.
const SPREAD: std::ops::Range<f64> = 1.0..3.0;
/// The takes of a class up to which they are altered most, and from which no more than usual.
const TAKES: std::ops::Range<f64> = 12.0..20.0;
/// More classes must be told from each other, which takes finer ears.
const MOST_CLASSES: usize = 3;

/// From 0 to 1.
pub(super) fn boldness(classes: usize, examples: &[Example], floors: &[Vec<f32>]) -> f32 {
    let along = |range: std::ops::Range<f64>, value: f64| {
        ((value - range.start) / (range.end - range.start)).clamp(0.0, 1.0)
    };
    let of_class = |class: usize| {
        let takes = examples.iter().zip(floors).filter(|(example, _)| example.tags == [class]);
        let middles = Vec::from_iter(takes.filter_map(|(example, floors)| middle_band(example, floors)));
        let spread = quantile(middles.clone(), 0.8)? - quantile(middles.clone(), 0.2)?;
        Some(along(SPREAD, spread) * (1.0 - along(TAKES, middles.len() as f64)))
    };
    if classes > MOST_CLASSES {
        return 0.0;
    }
    (0..classes).map(|class| of_class(class).unwrap_or(0.0)).fold(1.0, f64::min) as f32
}

/// The mean band of the power that stands out.
fn middle_band(example: &Example, floors: &[f32]) -> Option<f64> {
    let is_meant =
        |frame: &usize| example.spans.is_empty() || example.spans.iter().any(|span| span.1.contains(frame));
    let (mut total, mut weighted) = (0.0, 0.0);
    for frame in (0..example.frames()).filter(|&frame| example.activity[frame] > 200).filter(is_meant) {
        for (band, (&level, floor)) in example.levels[frame * floors.len()..].iter().zip(floors).enumerate() {
            let weight = f64::from(((f32::from(level) - floor) / LEVEL_OCTAVE as f32).min(20.0).exp2());
            (total, weighted) = (total + weight, weighted + weight * band as f64);
        }
    }
    (total > 0.0).then(|| weighted / total)
}
