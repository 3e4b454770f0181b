//! The multi-label measures of the paper. Its average precision is [`ClipScores::lrap`].
//!
//! A tie in the ranking counts against the model, so a constant score is never rewarded.

use super::clips::score_of;
use super::{ClipScores, Evaluation, mean};

impl ClipScores {
    /// The share of the pairs of a true and a false class in which the true one does not score higher,
    /// averaged over the clips that have both.
    pub fn rank_loss(&self) -> Option<f64> {
        let classes = self.classes();
        mean(self.tagged().filter_map(|(scores, tags)| {
            let others = classes.clone().filter(|class| !tags.contains(class));
            let pairs = others.flat_map(|other| tags.iter().map(move |&tag| (tag, other)));
            mean(pairs.map(|(tag, other)| f64::from(score_of(scores, tag) <= score_of(scores, other))))
        }))
    }

    /// The share of tagged clips whose best class is a false one.
    pub fn one_error(&self) -> Option<f64> {
        let classes = self.classes();
        mean(self.tagged().map(|(scores, tags)| {
            let best_true = tags.iter().map(|&tag| score_of(scores, tag)).fold(f32::NEG_INFINITY, f32::max);
            f64::from(
                classes.clone().any(|class| !tags.contains(&class) && score_of(scores, class) >= best_true),
            )
        }))
    }

    /// How many steps down the ranking reach a clip's last true class, as a share of the classes, averaged
    /// over the tagged clips.
    pub fn coverage(&self) -> Option<f64> {
        let classes = self.classes();
        mean(self.tagged().map(|(scores, tags)| {
            let worst_true = tags.iter().map(|&tag| score_of(scores, tag)).fold(f32::INFINITY, f32::min);
            let rank = classes.clone().filter(|&class| score_of(scores, class) >= worst_true).count();
            rank.saturating_sub(1) as f64 / classes.len() as f64
        }))
    }
}

impl Evaluation {
    /// The share of the pairs of a clip and a class in which having an event and having the tag disagree.
    pub fn hamming_loss(&self) -> Option<f64> {
        let pairs = self.scores().clips.len() * self.classes().len();
        (pairs > 0).then(|| self.worst_mistakes().len() as f64 / pairs as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn measures(clips: &[(&[f32], &[usize])]) -> [Option<f64>; 3] {
        let scores: ClipScores =
            clips.iter().map(|(scores, tags)| (scores.to_vec(), tags.to_vec())).collect();
        [scores.rank_loss(), scores.one_error(), scores.coverage()]
    }

    #[test]
    fn measures_match_a_worked_case() {
        let clips: [(&[f32], &[usize]); 3] =
            [(&[0.9, 0.6, 0.5, 0.1], &[0, 2]), (&[0.5, 0.1, 0.2, 0.3], &[1]), (&[0.9; 4], &[])];
        assert_eq!(measures(&clips), [Some((0.25 + 1.0) / 2.0), Some(0.5), Some((0.5 + 0.75) / 2.0)]);
    }

    #[test]
    fn ties_and_unknown_classes_count_against_the_model() {
        assert_eq!(measures(&[(&[0.0, 0.0], &[0])]), [Some(1.0), Some(1.0), Some(0.5)]);
        assert_eq!(measures(&[(&[0.3], &[1])]), [Some(1.0), Some(1.0), Some(0.5)]);
    }

    #[test]
    fn clips_with_nothing_to_rank_leave_a_measure_undefined() {
        assert_eq!(measures(&[(&[0.5, 0.1], &[])]), [None; 3]);
        assert_eq!(measures(&[(&[0.5], &[0])]), [None, Some(0.0), Some(0.0)]);
    }
}
