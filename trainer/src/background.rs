//! Long untagged recordings of the site: a part to learn from, and a part to count false alarms in.

use hearken_core::Model;
use rayon::prelude::*;

use crate::corpus::Corpus;
use crate::hearing::hear_levels;
use crate::scene::{EXCERPT_SECONDS, Piece};

/// The recordings are dealt out in turns this long, so that both parts meet every hour of the day.
const TURN_SECONDS: f64 = 30.0;
const MOST_MINED: usize = 500;

#[derive(Default)]
pub(crate) struct Background {
    pub fitted: Vec<Piece>,
    held_out: Vec<Piece>,
}

impl Background {
    /// The examples from `first` on are the background. With `hold_out`, every other turn is never learned from.
    pub fn new(corpus: &Corpus, first: usize, hold_out: bool) -> Self {
        let turn = corpus.front_end.frames_in(TURN_SECONDS);
        let turns = corpus.examples.iter().enumerate().skip(first).flat_map(|(example, source)| {
            (0..source.frames())
                .step_by(turn)
                .map(move |start| Piece { example, frames: start..source.frames().min(start + turn) })
        });
        let mut background = Self::default();
        for (index, piece) in turns.enumerate() {
            if hold_out && index % 2 == 0 { &mut background.held_out } else { &mut background.fitted }
                .push(piece);
        }
        background
    }

    pub fn held_out<'a>(&self, corpus: &'a Corpus) -> Vec<&'a [u16]> {
        self.held_out.iter().map(|piece| levels(corpus, piece)).collect()
    }

    /// The surroundings of the most confident false alarms.
    pub fn mine(&self, corpus: &Corpus, model: &Model) -> Vec<Piece> {
        let (hop, reach) =
            (u64::from(corpus.front_end.hop), corpus.front_end.frames_in(EXCERPT_SECONDS * 0.6));
        let alarms = |piece: &Piece| {
            let around = |event: hearken_core::Event| {
                let middle = piece.frames.start + ((event.onset + event.offset) / 2 / hop) as usize;
                let frames = middle.saturating_sub(reach).max(piece.frames.start)
                    ..(middle + reach).min(piece.frames.end);
                (event.confidence, Piece { example: piece.example, frames })
            };
            hear_levels(model, levels(corpus, piece), |_| {})
                .events
                .into_iter()
                .map(around)
                .collect::<Vec<_>>()
        };
        let mut alarms: Vec<_> = self.fitted.par_iter().flat_map_iter(alarms).collect();
        alarms.sort_by_key(|alarm| std::cmp::Reverse(alarm.0));
        alarms.into_iter().take(MOST_MINED).map(|alarm| alarm.1).collect()
    }
}

fn levels<'a>(corpus: &'a Corpus, piece: &Piece) -> &'a [u16] {
    let bands = corpus.front_end.bands();
    &corpus.examples[piece.example].levels[piece.frames.start * bands..piece.frames.end * bands]
}
