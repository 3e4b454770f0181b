//! The paper's two measures on synthetic signals.

use hearken_inference::Signal;
use hearken_trainer::metrics::auc;

use crate::synthetic::Split;

/// What a method says of one signal.
pub struct Scores {
    /// One row a frame, one column a class.
    pub frames: Vec<f64>,
    pub clip: Vec<f64>,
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
        auc(pairs)
    };
    let on_clips =
        |class: usize| auc(scored().map(|(clip, scores)| (scores.clip[class], clip.tags.contains(&class))));
    Ok([mean((0..split.classes).filter_map(on_frames)), mean((0..split.classes).filter_map(on_clips))])
}
