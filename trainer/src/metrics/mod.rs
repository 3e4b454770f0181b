//! How well scores and events agree with the truth. A figure that is undefined is `None`.

mod clips;
mod evaluation;
mod events;
mod sets;

pub use clips::{ClipScores, auc};
pub use evaluation::{COLLAR_SECONDS, ClassTallies, Evaluation, Mistake, SEGMENT_SECONDS};
pub use events::{Tally, Timed, match_onsets, match_segments};

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0), |(sum, count), value| (sum + value, count + 1));
    (count > 0).then(|| sum / f64::from(count))
}
