//! Lets the rankers vote on places, and gives those out so that they spread over recordings and sites.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::path::Path;

use hearken_project::{Mark, Verdict};

use crate::index::Card;
use crate::rank::{RANKERS, Scores, highest};
use crate::texture::CELL_SECONDS;

/// A vote is a ranker's weight over this plus the rank that it gives.
const RANK_OFFSET: f32 = 3.0;
/// Cells on either side that count as the same place.
const REACH: usize = 2;
/// What a vote is divided by, beyond one, for each mark in the same half minute, each right one in the
/// same recording, and each candidate so far from the same site.
const NEARBY_MARK_COST: f32 = 1.0;
const RIGHT_MARK_COST: f32 = 0.5;
const SITE_COST: f32 = 0.7;

/// A cell that some ranker puts above its neighbours.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub piece: usize,
    pub cell: usize,
    pub votes: [f32; RANKERS],
}

/// The marks on each entry of a card.
pub(crate) struct Answers<'a> {
    pub card: &'a Card<'a>,
    pub marks: Vec<Vec<&'a Mark>>,
}

impl Answers<'_> {
    pub fn in_piece(&self, piece: usize) -> impl Iterator<Item = &Mark> {
        let piece = &self.card.pieces[piece];
        let [start, end] = [piece.cells.start, piece.cells.end].map(|cell| cell as f64 * CELL_SECONDS);
        self.marks[piece.entry].iter().copied().filter(move |mark| mark.onset < end && start < mark.offset)
    }

    fn is_found(&self, piece: usize, label: &str) -> bool {
        self.in_piece(piece).any(|mark| is_of(mark, label))
    }

    /// Leaves marked stretches with no score.
    fn blank(&self, scores: &mut Scores) {
        for (index, (piece, scores)) in self.card.pieces.iter().zip(scores).enumerate() {
            for mark in self.in_piece(index) {
                let cell =
                    |seconds: f64| ((seconds / CELL_SECONDS) as usize).saturating_sub(piece.cells.start);
                let cells = scores.iter_mut().take(cell(mark.offset + 0.2) + 1).skip(cell(mark.onset - 0.05));
                cells.for_each(|score| *score = f32::NEG_INFINITY);
            }
        }
    }
}

fn is_of(mark: &Mark, label: &str) -> bool {
    mark.sound().is_some_and(|sound| hearken_labels::label_key(sound) == hearken_labels::label_key(label))
}

/// The places for one class, each given out once.
pub(crate) struct Queue<'a> {
    card: &'a Card<'a>,
    /// Each with how often its recording counts as visited already, and its votes less what marks cost.
    places: Vec<(Place, usize, f32)>,
    /// A place's standing only falls, so it is worked out afresh when it comes to the top.
    heap: BinaryHeap<(Standing, Reverse<usize>)>,
    visits: Vec<usize>,
    site_visits: HashMap<Option<&'a Path>, usize>,
}

/// Fewer visits to its recording come first, and then more votes, as the bits of a positive number.
type Standing = (Reverse<usize>, u32);

impl<'a> Queue<'a> {
    /// Each piece puts forward up to `most_in_piece` places for each ranker.
    pub fn new(
        answers: &Answers<'a>,
        label: &str,
        mut scores: [Scores; RANKERS],
        weights: [f32; RANKERS],
        most_in_piece: usize,
    ) -> Self {
        let card = answers.card;
        scores.iter_mut().for_each(|scores| answers.blank(scores));
        let is_found = Vec::from_iter((0..card.pieces.len()).map(|piece| answers.is_found(piece, label)));
        // A rank counts the pieces that do better, and in which the sound is not yet known.
        let ladders = scores.each_ref().map(|scores| {
            let open = scores.iter().zip(&is_found).filter(|(_, is_found)| !**is_found);
            let mut peaks = Vec::from_iter(open.map(|(scores, _)| highest(scores)));
            peaks.sort_by(|a, b| b.total_cmp(a));
            peaks
        });
        let total: f32 =
            (0..RANKERS).filter(|&at| scores[at].iter().any(|it| !it.is_empty())).map(|at| weights[at]).sum();
        let mut places = Vec::new();
        for (index, piece) in card.pieces.iter().enumerate() {
            let marks = &answers.marks[piece.entry];
            let right = marks.iter().filter(|mark| is_of(mark, label)).count();
            let wrong = marks.iter().filter(|mark| mark.verdict == Verdict::Wrong).count();
            let visits = usize::from(is_found[index] || (right == 0 && wrong >= 3));
            let cost = 1.0
                + NEARBY_MARK_COST * answers.in_piece(index).count() as f32
                + RIGHT_MARK_COST * right as f32;
            let vote = |ranker: usize, at: usize| {
                let score = highest(near(&scores[ranker][index], at));
                let rank = ladders[ranker].partition_point(|&peak| peak > score) as f32;
                if score.is_finite() {
                    weights[ranker] / total * RANK_OFFSET / (RANK_OFFSET + rank)
                } else {
                    0.0
                }
            };
            for at in scores.iter().flat_map(|scores| peaks(&scores[index], most_in_piece)) {
                let place = Place {
                    piece: index,
                    cell: piece.cells.start + at,
                    votes: std::array::from_fn(|ranker| vote(ranker, at)),
                };
                places.push((place, visits, place.votes.iter().sum::<f32>() / cost));
            }
        }
        let mut queue = Self {
            card,
            places,
            heap: BinaryHeap::new(),
            visits: vec![0; card.entries.len()],
            site_visits: HashMap::new(),
        };
        queue.heap = (0..queue.places.len()).map(|index| (queue.standing(index), Reverse(index))).collect();
        queue
    }

    fn site(&self, place: &Place) -> Option<&'a Path> {
        self.card.entries[self.card.pieces[place.piece].entry].file.path.parent()
    }

    fn standing(&self, index: usize) -> Standing {
        let (place, visits, votes) = &self.places[index];
        let site_visits = self.site_visits.get(&self.site(place)).copied().unwrap_or(0);
        let votes = votes / (1.0 + SITE_COST * site_visits as f32);
        (Reverse(visits + self.visits[self.card.pieces[place.piece].entry]), votes.to_bits())
    }

    pub fn pop(&mut self) -> Option<Place> {
        loop {
            let (standing, Reverse(index)) = self.heap.pop()?;
            if self.standing(index) == standing {
                return Some(self.places[index].0);
            }
            self.heap.push((self.standing(index), Reverse(index)));
        }
    }

    /// Notes that a place became a candidate.
    pub fn visit(&mut self, place: &Place) {
        self.visits[self.card.pieces[place.piece].entry] += 1;
        *self.site_visits.entry(self.site(place)).or_default() += 1;
    }
}

fn near(scores: &[f32], at: usize) -> &[f32] {
    scores.get(at.saturating_sub(REACH)..scores.len().min(at + REACH + 1)).unwrap_or_default()
}

/// The highest of the cells that top their neighbours. Of a level run, that is the middle one.
fn peaks(scores: &[f32], most: usize) -> Vec<usize> {
    let mut end = 0;
    let middles = scores.chunk_by(|a, b| a == b).map(|run| {
        end += run.len();
        (end - run.len(), end - 1)
    });
    let tops = |at: usize| scores[at].is_finite() && scores[at] >= highest(near(scores, at));
    let mut peaks = Vec::from_iter(middles.filter(|&(a, b)| tops(a) && tops(b)).map(|(a, b)| (a + b) / 2));
    peaks.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
    peaks.truncate(most);
    peaks
}
