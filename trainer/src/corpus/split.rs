//! Sets some training clips aside, to calibrate thresholds and to say how good the model is.

use fastrand::Rng;
use hearken_labels::Clip;

use super::Corpus;

/// More than this adds time and no precision.
const MOST_HELD_OUT_SECONDS: f64 = 7200.0;

/// Indices of examples. Those with no audio are in neither list.
pub(crate) struct Split {
    pub fitted: Vec<usize>,
    pub held_out: Vec<usize>,
}

impl Split {
    /// Holds out about a fifth of each class. Excerpts of one recording stay together.
    pub fn new(corpus: &Corpus, clips: &[Clip], rng: &mut Rng) -> Self {
        let usable: Vec<usize> =
            (0..clips.len()).filter(|&index| corpus.examples[index].frames() > 0).collect();
        let mut recordings: Vec<&[usize]> =
            usable.chunk_by(|&a, &b| clips[a].path == clips[b].path).collect();
        rng.shuffle(&mut recordings);
        // The last count is the background's.
        let count = |examples: &[usize]| {
            let mut counts = vec![0_usize; corpus.classes.len() + 1];
            for tags in examples.iter().map(|&index| &clips[index].tags) {
                tags.iter().for_each(|&class| counts[class] += 1);
                counts[corpus.classes.len()] += usize::from(tags.is_empty());
            }
            counts
        };
        let mut room: Vec<usize> = count(&usable).into_iter().map(|count| (count + 1) / 5).collect();
        let (mut split, mut seconds) = (Self { fitted: Vec::new(), held_out: Vec::new() }, 0.0);
        for recording in recordings {
            let needed = count(recording);
            if seconds < MOST_HELD_OUT_SECONDS
                && needed.iter().zip(&room).all(|(needed, room)| needed <= room)
            {
                room.iter_mut().zip(needed).for_each(|(room, needed)| *room -= needed);
                seconds += corpus.seconds(recording);
                split.held_out.extend(recording);
            } else {
                split.fitted.extend(recording);
            }
        }
        split.held_out.sort_unstable();
        split.fitted.sort_unstable();
        split
    }
}
