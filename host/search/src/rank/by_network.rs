//! Ranks by a small detector that is trained on the spot. It does best on sounds that vary, over busy backgrounds.

use std::ops::Range;

use hearken_detect::{Driver, Model, Report};
use hearken_trainer::internal::{Lesson, sketch};

use super::{Scores, Task};
use crate::examples::Picture;
use crate::index::Piece;
use crate::spectrogram::{Ear, frames_in, levels};
use crate::texture::{CELL_FRAMES, CELL_SECONDS};
use crate::{Error, Result};

/// It listens to this much of a card in one round: the most promising half, and the rest by lot.
const MOST_HOURS: f64 = 30.0;
/// Cells that it hears first, to learn the background.
const LEAD_CELLS: usize = 16;
const MARGIN_SECONDS: f64 = 0.25;
/// Stretches of the card that it learns to leave alone, and their length.
const SITE_SOUNDS: usize = 500;
const SITE_CELLS: usize = 12;
/// The most promising share of the card is never among those, for the sound is likely there.
const SPARED_SHARE: f64 = 0.1;
/// Above this rate the made-up sounds that it learns from would only be higher, at more cost.
const HIGHEST_RATE: u32 = 32_000;

/// `by_promise` lists the pieces.
pub(super) fn scores(task: &Task, by_promise: &[usize]) -> Result<Vec<Scores>> {
    let lessons = task.pictures.iter().flat_map(|picture| lessons(task, picture)).collect();
    let front_end = Ear::new(task.ear.rate().min(HIGHEST_RATE)).front_end;
    let go_on = |done, total| task.caller.advance("learning", done, total).is_ok();
    let file = sketch(&front_end, task.sought.len(), lessons, site(task, by_promise)?, &go_on)?;
    let model =
        Model::from_bytes(file.as_ref().ok_or(Error::Stopped)?).map_err(hearken_trainer::Error::from)?;

    let mut order = by_promise.to_vec();
    let hours = |pieces: &[usize]| {
        pieces.iter().map(|&piece| task.card.pieces[piece].cells.len()).sum::<usize>() as f64 * CELL_SECONDS
            / 3600.0
    };
    let heard = (order.len() as f64 * (MOST_HOURS / hours(&order)).min(1.0)) as usize;
    task.generator().shuffle(&mut order[heard / 2..]);
    let mut is_heard = vec![false; order.len()];
    order[..heard].iter().for_each(|&piece| is_heard[piece] = true);
    task.for_each_piece(
        |index, piece| if is_heard[index] { listen(task, &model, piece) } else { Ok(Vec::new()) },
    )
}

/// Sounds that lie close together stay in one lesson. A class that is not sought is background.
fn lessons(task: &Task, picture: &Picture) -> Vec<Lesson> {
    let class = task.sought.iter().position(|sought| Some(sought.class) == picture.example.class);
    let margin = frames_in(MARGIN_SECONDS);
    let lesson = |sounds: &[Range<usize>]| {
        let start = sounds[0].start.saturating_sub(margin);
        let end = picture.frames.len().min(sounds[sounds.len() - 1].end + margin);
        let spans =
            || sounds.iter().map(|sound| sound.start.saturating_sub(start)..sound.end.saturating_sub(start));
        Lesson {
            levels: levels(&picture.frames[start..end]),
            sound: class.map(|class| (class, spans().collect())),
        }
    };
    picture.stretches.chunk_by(|a, b| b.start < a.end + 2 * margin).map(lesson).collect()
}

fn site(task: &Task, by_promise: &[usize]) -> Result<Vec<Vec<u16>>> {
    let spared = (by_promise.len() as f64 * SPARED_SHARE).ceil() as usize;
    let pieces = Vec::from_iter(by_promise[spared..].iter().filter(|&&piece| !task.holds_sound[piece]));
    let cells: usize = pieces.iter().map(|&&piece| task.card.pieces[piece].cells.len()).sum();
    let mut rng = task.generator();
    let draw = |_| {
        let piece = &task.card.pieces[*pieces[rng.usize(..pieces.len())]];
        let start = piece.cells.start + rng.usize(..=piece.cells.len().saturating_sub(SITE_CELLS));
        Ok(levels(&task.card.entries[piece.entry].frames(start..start + SITE_CELLS)?))
    };
    // A small card would be learned whole, with any sound that it holds.
    (0..SITE_SOUNDS.min(cells / SITE_CELLS / 2)).map(draw).collect()
}

/// Each cell's score is the mean log-odds over about the length of the class's sounds.
fn listen(task: &Task, model: &Model, piece: &Piece) -> Result<Vec<Vec<f32>>> {
    let first = piece.cells.start.saturating_sub(LEAD_CELLS);
    let frames = task.card.entries[piece.entry].frames(first..piece.cells.end + 3)?;
    let mut odds = vec![Vec::new(); task.sought.len()];
    let mut take = |report: Report| {
        if let Report::Frame(frame) = report {
            let log_odds = |share: f32| ((share + 2e-5) / (1.0 - share + 2e-5)).ln();
            odds.iter_mut().zip(frame.scores).for_each(|(odds, score)| odds.push(log_odds(score.to_f32())));
        }
    };
    let mut driver = Driver::borrowing(model);
    driver.push_levels(&levels(&frames), &mut take);
    driver.finish(&mut take);
    let of_class = |(odds, sought): (&Vec<f32>, &super::Sought)| {
        // The network gives one score for two frames.
        let reach = (sought.outline.frames / 8).min(8);
        let mean = |middle: usize| {
            let near = odds.get(middle.saturating_sub(reach)..odds.len().min(middle + reach + 1));
            near.filter(|near| !near.is_empty())
                .map_or(-20.0, |near| near.iter().sum::<f32>() / near.len() as f32)
        };
        let cell = |cell: usize| {
            let middle = (cell - first) * CELL_FRAMES / 2;
            (middle.saturating_sub(2)..middle + 3).map(mean).fold(f32::MIN, f32::max)
        };
        piece.cells.clone().map(cell).collect()
    };
    Ok(odds.iter().zip(task.sought).map(of_class).collect())
}
