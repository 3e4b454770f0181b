//! Ranks by the texture in the index. It is quick, and does best on calls of a fixed shape.

use std::ops::Range;

use rayon::prelude::*;

use super::regression::{DRAWN, Known, direction};
use super::{Scores, Task};
use crate::Result;
use crate::examples::Picture;
use crate::index::Entry;
use crate::texture::{self, CELL_FRAMES, VECTOR_LEN, dot, each_vector};

/// Cells on either side that a vector depends on.
const CONTEXT: usize = 8;
const MOST_VECTORS_AN_EXAMPLE: usize = 12;

pub(super) fn scores(task: &Task) -> Result<Vec<Scores>> {
    let known: Vec<Known> = task.pictures.par_iter().map(known).collect();
    let (card, mut rng) = (task.card, task.generator());
    let mut drawn = Vec::new();
    for piece in (0..DRAWN).map(|draw| &card.pieces[draw * card.pieces.len() / DRAWN]) {
        let cell = rng.usize(piece.cells.clone());
        each_vector_of(&card.entries[piece.entry], cell..cell + 1, |vector| drawn.push(vector.to_vec()))?;
    }
    let directions: Vec<_> =
        task.sought.par_iter().map(|sought| direction(sought.class, &known, &drawn)).collect();
    task.for_each_piece(|_, piece| {
        let mut scores = vec![Vec::with_capacity(piece.cells.len()); directions.len()];
        each_vector_of(&card.entries[piece.entry], piece.cells.clone(), |vector| {
            scores
                .iter_mut()
                .zip(&directions)
                .for_each(|(scores, direction)| scores.push(dot(vector, direction)));
        })?;
        Ok(scores)
    })
}

fn each_vector_of(
    entry: &Entry,
    cells: Range<usize>,
    mut on_vector: impl FnMut(&[f32; VECTOR_LEN]),
) -> Result<()> {
    let first = cells.start.saturating_sub(CONTEXT);
    each_vector(&entry.cells(first..cells.end + CONTEXT)?, |cell, vector| {
        if cells.contains(&(first + cell)) {
            on_vector(vector);
        }
    });
    Ok(())
}

fn known(picture: &Picture) -> Known {
    let is_meant = |cell: usize| {
        let (frame, reach) = (cell * CELL_FRAMES, CELL_FRAMES / 2);
        picture.stretches.iter().any(|stretch| stretch.start <= frame + reach && frame < stretch.end + reach)
    };
    let mut vectors = Vec::new();
    each_vector(&texture::cells(&picture.above), |cell, vector| {
        vectors.extend(is_meant(cell).then(|| vector.to_vec()))
    });
    let step = vectors.len().div_ceil(MOST_VECTORS_AN_EXAMPLE).max(1);
    Known { class: picture.example.class, vectors: vectors.into_iter().step_by(step).collect() }
}
