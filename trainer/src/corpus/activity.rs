//! When anything at all stands out of a clip's own background. The E-step takes this as a prior.

use std::ops::Range;

use hearken_core::internal::LEVEL_OCTAVE;

use crate::front_end::FrontEnd;

/// A background is taken to hold still for this long.
const BACKGROUND_SECONDS: f64 = 240.0;
/// Frames from which a quartile is taken.
const QUARTILE_FRAMES: usize = 2000;
const LONG_CLIP_FRAMES: usize = 4000;
/// A frame is as likely active as not when its three highest bands stand this far out. Noise gives 2.4.
const ACTIVE_HEIGHT: f32 = 3.6;
/// The bounds of a band's flicker, in doublings of power. More than that is the sound itself.
const FLICKER: Range<f32> = 0.3..0.8;
/// The bands on either side that a floor is set beside.
const NEIGHBOURS: usize = 7;

fn is_active(activity: u8) -> bool {
    activity >= 128
}

pub(super) fn activity(front_end: &FrontEnd, levels: &[u16]) -> Vec<u8> {
    let (bands, frames) = (front_end.bands(), levels.len() / front_end.bands());
    let parts = frames.div_ceil(front_end.frames_in(BACKGROUND_SECONDS)).max(1);
    let mut activity = Vec::with_capacity(frames);
    for part in levels.chunks(frames.div_ceil(parts).max(1) * bands) {
        for excess in excesses(part, bands).chunks_exact(bands) {
            let height = mean_of_top_three(excess);
            activity.push((255.0 / (1.0 + (2.0 * (ACTIVE_HEIGHT - height)).exp())).round() as u8);
        }
    }
    activity
}

/// How far each cell, smoothed over 3 × 3, is above its band's lower quartile, in deviations of the
/// band's own flicker. Narrow bands and windy ones flicker more.
pub(super) fn excesses(levels: &[u16], bands: usize) -> Vec<f32> {
    let frames = levels.len() / bands;
    let mut cells: Vec<f32> = levels.iter().map(|&level| f32::from(level) / LEVEL_OCTAVE as f32).collect();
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
    if cells.is_empty() {
        return cells;
    }
    let quiet_part = |band: usize| {
        let step = bands * frames.div_ceil(QUARTILE_FRAMES);
        let mut column: Vec<f32> = cells[band..].iter().step_by(step).copied().collect();
        column.sort_unstable_by(f32::total_cmp);
        // Of a normal spread, the 5th and the 35th percentile lie 1.26 deviations apart.
        let percentile = |percent: usize| column[column.len() * percent / 100];
        let usual = (percentile(25), (percentile(35) - percentile(5)) / 1.26);
        // In a long clip the quietest tenth is enough to go by, and leaves room for a long sound.
        let flicker = (percentile(8) - percentile(1)) / 0.92;
        if frames > LONG_CLIP_FRAMES { (percentile(5) + 0.97 * flicker, flicker) } else { usual }
    };
    let (quartiles, flickers): (Vec<f32>, Vec<f32>) = (0..bands).map(quiet_part).unzip();
    let scale = |band: usize| {
        let near = &flickers[band.saturating_sub(2)..(band + 3).min(bands)];
        1.0 / (near.iter().sum::<f32>() / near.len() as f32).clamp(FLICKER.start, FLICKER.end)
    };
    let scales: Vec<f32> = (0..bands).map(scale).collect();
    for row in cells.chunks_exact_mut(bands) {
        for ((cell, quartile), scale) in row.iter_mut().zip(&quartiles).zip(&scales) {
            *cell = (*cell - quartile) * scale;
        }
    }
    cells
}

/// Each band's lower quartile.
pub(super) fn floors(levels: &[u16], bands: usize) -> Vec<f32> {
    let step = bands * (levels.len() / bands).div_ceil(QUARTILE_FRAMES).max(1);
    let floor = |band: usize| {
        let mut column: Vec<u16> = levels.iter().skip(band).step_by(step).copied().collect();
        let quartile = column.len() / 4;
        if column.is_empty() { 0.0 } else { f32::from(*column.select_nth_unstable(quartile).1) }
    };
    (0..bands).map(floor).collect()
}

/// No floor stays above the median of its neighbours, so a cricket is not taken for the background.
pub fn without_narrow_peaks(floors: &[f32]) -> Vec<f32> {
    without_peaks(floors, NEIGHBOURS)
}

/// The same, with so many neighbours on either side.
pub(super) fn without_peaks(floors: &[f32], neighbours: usize) -> Vec<f32> {
    let even = |band: usize| {
        let near = |step: usize| floors[(band + step).saturating_sub(neighbours).min(floors.len() - 1)];
        let mut near = Vec::from_iter((0..=2 * neighbours).map(near));
        floors[band].min(*near.select_nth_unstable_by(neighbours, f32::total_cmp).1)
    };
    (0..floors.len()).map(even).collect()
}

/// The stretches of activity.
pub(crate) fn runs(activity: &[u8]) -> Vec<Range<usize>> {
    let mut end = 0;
    let run = |frames: &[u8]| {
        end += frames.len();
        is_active(frames[0]).then_some(end - frames.len()..end)
    };
    activity.chunk_by(|&a, &b| is_active(a) == is_active(b)).filter_map(run).collect()
}

pub(super) fn mean_of_top_three(values: &[f32]) -> f32 {
    let insert = |[a, b, c]: [f32; 3], &x: &f32| [a.max(x), b.max(a.min(x)), c.max(b.min(x))];
    values.iter().fold([0.0; 3], insert).iter().sum::<f32>() / 3.0
}

/// The frames in the stretch of activity that a typical active frame lies in. Counting by frames
/// keeps flickers from outvoting the sounds.
pub(crate) fn usual_run(activity: &[u8]) -> Option<usize> {
    let mut runs: Vec<usize> = runs(activity).iter().map(Range::len).collect();
    runs.sort_unstable();
    let (total, mut below) = (runs.iter().sum::<usize>(), 0);
    runs.into_iter().find(|&run| {
        below += run;
        2 * below > total
    })
}
