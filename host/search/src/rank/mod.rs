//! The rankers. Each gives every cell of a card a score for each class that is sought, on a scale of its own.

mod by_lent;
mod by_network;
mod by_texture;
mod regression;

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use crate::Result;
use crate::bounds::Outline;
use crate::examples::Picture;
use crate::index::{Card, Piece};
use crate::lent::Loan;
use crate::options::Caller;
use crate::spectrogram::Ear;

/// By texture, by a small network, and by a lent model's vectors.
pub(crate) const RANKERS: usize = 3;

/// For each piece of the card, a score for each of its cells, or none if the ranker has not heard the piece.
pub(crate) type Scores = Vec<Vec<f32>>;

/// A class that is looked for.
pub(crate) struct Sought {
    pub class: usize,
    pub outline: Outline,
}

/// What every ranker goes by.
pub(crate) struct Task<'a> {
    pub card: &'a Card<'a>,
    pub ear: &'a Ear,
    pub pictures: &'a [Picture<'a>],
    pub sought: &'a [Sought],
    /// For each piece, whether a mark says that it holds a sound of the project.
    pub holds_sound: Vec<bool>,
    pub caller: Caller<'a>,
}

impl Task<'_> {
    /// For each class that is sought, each ranker's scores.
    pub fn rank(&self, loan: Option<&Loan>) -> Result<Vec<[Scores; RANKERS]>> {
        let by_texture = by_texture::scores(self)?;
        let by_lent = match loan {
            Some(loan) => by_lent::scores(self, loan)?,
            None => self.for_each_piece(|_, _| Ok(Vec::new()))?,
        };
        let by_network = by_network::scores(self, &promise(self.card, by_texture.iter().chain(&by_lent)))?;
        let classes = by_texture.into_iter().zip(by_network).zip(by_lent);
        Ok(classes.map(|((texture, network), lent)| [texture, network, lent]).collect())
    }

    /// Gathers by class what `score` gives of each piece: the scores of each class that is sought, or nothing.
    fn for_each_piece(
        &self,
        score: impl Fn(usize, &Piece) -> Result<Vec<Vec<f32>>> + Sync,
    ) -> Result<Vec<Scores>> {
        let (done, total) = (AtomicU64::new(0), self.card.pieces.len() as u64);
        let scored = self.card.pieces.par_iter().enumerate().map(|(index, piece)| {
            self.caller.advance("searching", done.fetch_add(1, Ordering::Relaxed), total)?;
            score(index, piece)
        });
        let mut by_class = vec![Vec::new(); self.sought.len()];
        for classes in scored.collect::<Result<Vec<_>>>()? {
            let mut classes = classes.into_iter();
            by_class.iter_mut().for_each(|scores| scores.push(classes.next().unwrap_or_default()));
        }
        Ok(by_class)
    }

    /// Draws differ from one round of marks to the next, and not from one run to the next.
    fn generator(&self) -> fastrand::Rng {
        fastrand::Rng::with_seed(self.pictures.len() as u64)
    }
}

pub(crate) fn highest(scores: &[f32]) -> f32 {
    scores.iter().copied().fold(f32::NEG_INFINITY, f32::max)
}

/// The pieces, with those first that any of these scores puts high.
fn promise<'a>(card: &Card, all: impl Iterator<Item = &'a Scores>) -> Vec<usize> {
    let mut best_ranks = vec![usize::MAX; card.pieces.len()];
    for scores in all {
        let heard = scores.iter().enumerate().filter(|(_, scores)| !scores.is_empty());
        let mut peaks = Vec::from_iter(heard.map(|(piece, scores)| (highest(scores), piece)));
        peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
        peaks.iter().enumerate().for_each(|(rank, peak)| best_ranks[peak.1] = best_ranks[peak.1].min(rank));
    }
    let mut pieces = Vec::from_iter(0..card.pieces.len());
    pieces.sort_by_key(|&piece| best_ranks[piece]);
    pieces
}
