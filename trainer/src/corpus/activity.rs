//! When anything at all stands out of a clip's own background. The E-step takes this as a prior.

use hearken_core::internal::LEVEL_OCTAVE;

use super::Example;
use crate::front_end::FrontEnd;
use crate::knob;
use crate::network::kernels::{exp2, log2};

/// A background is taken to hold still for this long.
const BACKGROUND_SECONDS: f64 = 240.0;
/// Frames from which a quartile is taken.
const QUARTILE_FRAMES: usize = 2000;

pub(crate) fn is_active(activity: u8) -> bool {
    activity >= 128
}

pub(super) fn activity(front_end: &FrontEnd, levels: &[u16]) -> Vec<u8> {
    let (bands, frames) = (front_end.bands(), levels.len() / front_end.bands());
    let parts = frames.div_ceil(front_end.frames_in(BACKGROUND_SECONDS)).max(1);
    let mut activity = Vec::with_capacity(frames);
    let (middle, slope) = (knob("actmid", 2.0), knob("actslope", 2.8));
    for part in levels.chunks(frames.div_ceil(parts).max(1) * bands) {
        for excess in excesses(part, bands).chunks_exact(bands) {
            let height = mean_of_top_three(excess);
            activity.push((255.0 / (1.0 + (slope * (middle - height)).exp())).round() as u8);
        }
    }
    activity
}

/// How far each cell, smoothed over 3 × 3, is above its band's lower quartile, in doublings of power.
pub(super) fn excesses(levels: &[u16], bands: usize) -> Vec<f32> {
    let frames = levels.len() / bands;
    let mut cells: Vec<f32> = levels.iter().map(|&level| f32::from(level) / LEVEL_OCTAVE as f32).collect();
    let in_power = knob("actpow", 0.0) > 0.0;
    if in_power {
        cells.iter_mut().for_each(|cell| *cell = exp2(*cell));
    }
    let mut across = cells.clone();
    for (row, source) in across.chunks_exact_mut(bands).zip(cells.chunks_exact(bands)) {
        for (band, cell) in row.iter_mut().enumerate() {
            *cell += source[band.saturating_sub(1)] + source[(band + 1).min(bands - 1)];
        }
    }
    for (frame, row) in cells.chunks_exact_mut(bands).enumerate() {
        let [before, now, after] = [frame.saturating_sub(1), frame, (frame + 1).min(frames - 1)]
            .map(|at| &across[at * bands..][..bands]);
        (0..bands).for_each(|band| row[band] = (before[band] + now[band] + after[band]) / 9.0);
    }
    if in_power {
        cells.iter_mut().for_each(|cell| *cell = log2(*cell));
    }
    for band in 0..bands.min(cells.len()) {
        let mut column: Vec<f32> =
            cells[band..].iter().step_by(bands * frames.div_ceil(QUARTILE_FRAMES)).copied().collect();
        let place = column.len() / 4;
        let quartile = *column.select_nth_unstable_by(place, f32::total_cmp).1;
        cells[band..].iter_mut().step_by(bands).for_each(|cell| *cell -= quartile);
    }
    cells
}

fn mean_of_top_three(values: &[f32]) -> f32 {
    let insert = |[a, b, c]: [f32; 3], &x: &f32| [a.max(x), b.max(a.min(x)), c.max(b.min(x))];
    values.iter().fold([0.0; 3], insert).iter().sum::<f32>() / 3.0
}

/// A class is steady if in most of its clips hardly anything stands far out.
pub(super) fn steady_classes(classes: usize, examples: &[Example]) -> Vec<bool> {
    let mut votes = vec![0; classes];
    for example in examples {
        let eventful = example.activity.iter().any(|&activity| activity >= knob("eventful", 245.0) as u8);
        example.tags.iter().for_each(|&class| votes[class] += if eventful { -1 } else { 1 });
    }
    votes.into_iter().map(|votes| votes > 0).collect()
}

/// The lengths of the stretches of activity, in frames.
pub(crate) fn run_lengths(activity: &[u8]) -> impl Iterator<Item = usize> {
    activity.split(|&activity| !is_active(activity)).map(<[u8]>::len).filter(|&len| len > 0)
}
