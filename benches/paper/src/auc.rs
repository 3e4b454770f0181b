//! The paper's two measures on synthetic signals.

use crate::synthetic::Split;
use hearken_inference::Signal;

/// What a method says of one signal.
pub struct Scores {
    /// One row a frame, one column a class.
    pub frames: Vec<f64>,
    pub clip: Vec<f64>,
}

/// The area under the ROC curve, with ties counting half. `None` unless both outcomes occur.
pub fn auc(mut pairs: Vec<(f64, bool)>) -> Option<f64> {
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut area, mut positives, mut negatives) = (0.0, 0.0, 0.0);
    for tied in pairs.chunk_by(|a, b| a.0 == b.0) {
        let hits = tied.iter().filter(|pair| pair.1).count() as f64;
        let misses = tied.len() as f64 - hits;
        area += hits * (negatives + misses / 2.0);
        (positives, negatives) = (positives + hits, negatives + misses);
    }
    (positives * negatives > 0.0).then(|| area / (positives * negatives))
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The frame AUC and the clip AUC, each averaged over the classes that occur among the test clips.
///
/// Only the very frame of an event is a positive, and nothing is aligned.
pub fn frame_and_clip_auc(
    split: &Split,
    score: impl Fn(&Signal) -> anyhow::Result<Scores>,
) -> anyhow::Result<[f64; 2]> {
    let scores = split.test.iter().map(|clip| score(&clip.signal)).collect::<Result<Vec<_>, _>>()?;
    let scored = || split.test.iter().zip(&scores);
    let on_frames = |class: usize| {
        let pairs = scored().flat_map(|(clip, scores)| {
            let rows = scores.frames.chunks_exact(split.classes).enumerate();
            rows.map(move |(frame, row)| (row[class], clip.events.contains(&(frame, class))))
        });
        auc(pairs.collect())
    };
    let on_clips = |class: usize| {
        auc(scored().map(|(clip, scores)| (scores.clip[class], clip.tags.contains(&class))).collect())
    };
    Ok([mean((0..split.classes).filter_map(on_frames)), mean((0..split.classes).filter_map(on_clips))])
}

#[cfg(test)]
mod tests {
    use super::auc;

    #[test]
    fn a_tie_counts_half() {
        assert_eq!(auc(vec![(0.1, false), (0.5, true), (0.5, false), (0.9, true)]), Some(0.875));
        assert_eq!(auc(vec![(0.1, true)]), None);
    }
}
