//! Ranks by the vectors that a larger model has lent.

use super::regression::{DRAWN, Known, direction};
use super::{Scores, Task};
use crate::Result;
use crate::examples::Picture;
use crate::index::store::identity;
use crate::lent::Loan;
use crate::spectrogram::seconds_at;
use crate::texture::{CELL_SECONDS, dot};

pub(super) fn scores(task: &Task, loan: &Loan) -> Result<Vec<Scores>> {
    let card = task.card;
    let lent = Vec::from_iter(card.entries.iter().map(|entry| loan.vectors(entry.identity)));
    let missing = lent.iter().filter(|vectors| vectors.is_none()).count();
    if missing > 0 {
        task.caller.warn(format_args!(
            "the lent model has not heard {missing} of the {} recordings; give it to hearken.find in Python again",
            lent.len()
        ));
    }
    let known = task.pictures.iter().map(|picture| known(picture, loan)).collect::<Result<Vec<_>>>()?;
    let pieces =
        Vec::from_iter(card.pieces.iter().filter_map(|piece| Some((piece, lent[piece.entry].as_ref()?))));
    let (mut drawn, mut rng) = (Vec::new(), task.generator());
    for (piece, vectors) in (0..DRAWN).filter_map(|draw| pieces.get(draw * pieces.len() / DRAWN)) {
        let window = vectors.nearest(rng.usize(piece.cells.clone()) as f64 * CELL_SECONDS);
        drawn.extend(vectors.read(window..window + 1)?);
    }
    let direction = |sought: &super::Sought| {
        let is_known =
            known.iter().any(|known| known.class == Some(sought.class) && !known.vectors.is_empty());
        (is_known && !drawn.is_empty()).then(|| direction(sought.class, &known, &drawn))
    };
    let directions = Vec::from_iter(task.sought.iter().map(direction));
    task.for_each_piece(|_, piece| {
        let Some(vectors) = &lent[piece.entry] else { return Ok(Vec::new()) };
        let window = |cell: usize| vectors.nearest(cell as f64 * CELL_SECONDS);
        let first = window(piece.cells.start);
        let windows = vectors.read(first..window(piece.cells.end) + 1)?;
        let of_class = |direction: &Vec<f32>| {
            let scores = Vec::from_iter(windows.iter().map(|vector| dot(vector, direction)));
            piece.cells.clone().map(|cell| scores[window(cell) - first]).collect()
        };
        Ok(directions.iter().map(|direction| direction.as_ref().map(of_class).unwrap_or_default()).collect())
    })
}

/// A mark's vectors are those of its recording, or else of the project's copy.
fn known(picture: &Picture, loan: &Loan) -> Result<Known> {
    let example = picture.example;
    let places = example.origin.iter().map(|(path, start)| (path, *start)).chain([(&example.clip.path, 0.0)]);
    let mut lent = places.filter_map(|(path, start)| Some((loan.vectors(identity(path).ok()?)?, start)));
    let mut known = Known { class: example.class, vectors: Vec::new() };
    if let Some((vectors, start)) = lent.next() {
        for stretch in &picture.stretches {
            let window = |frame| vectors.nearest(start + example.start() + seconds_at(frame));
            known.vectors.extend(vectors.read(window(stretch.start)..window(stretch.end) + 1)?);
        }
    }
    Ok(known)
}
