//! Finds the classes that fill their clips, as rain and engines do. They are their clips' background,
//! so standing out of it says nothing about them.

use rayon::prelude::*;

use super::activity::{excesses, mean_of_top_three};
use super::{Example, quantile};

/// The frames of a clip that are looked at.
const MOST_FRAMES: usize = 2000;
/// 9 dB, in level units.
const RAISED_LEVEL: f64 = 3.0 * 256.0;
/// Noise alone stays below this height.
const FLAT_HEIGHT: f64 = 4.5;
/// Raindrops and an engine's beat stay below this one.
const MILD_HEIGHT: f64 = 8.0;

struct Outline {
    /// Each band's lower quartile.
    floors: Vec<f64>,
    /// How far the clip's liveliest moments stand out, in deviations of the bands' flicker.
    height: f64,
}

fn outline(example: &Example, bands: usize) -> Outline {
    let levels = &example.levels[..example.frames().min(MOST_FRAMES) * bands];
    let floor = |band| {
        quantile(levels.iter().skip(band).step_by(3 * bands).map(|&level| level.into()).collect(), 0.25)
    };
    let heights =
        excesses(levels, bands).chunks_exact(bands).map(|row| mean_of_top_three(row).into()).collect();
    Outline {
        floors: (0..bands).map(|band| floor(band).unwrap_or(0.0)).collect(),
        height: quantile(heights, 0.99).unwrap_or(0.0),
    }
}

/// A class is steady if nothing stands out in its clips, or if little does and in some band their
/// background is well above that of the other clips.
pub(super) fn steady_classes(classes: usize, bands: usize, examples: &[Example]) -> Vec<bool> {
    let outlines: Vec<Outline> = examples.par_iter().map(|example| outline(example, bands)).collect();
    let is_steady = |class: usize| {
        let typical = |tagged: bool, share: f64, value: &dyn Fn(&Outline) -> f64| {
            let chosen =
                examples.iter().zip(&outlines).filter(|(example, _)| example.tags.contains(&class) == tagged);
            quantile(chosen.map(|(_, outline)| value(outline)).collect(), share)
        };
        let is_raised = |band: usize| {
            let floor = |tagged, share| typical(tagged, share, &|outline| outline.floors[band]);
            floor(true, 0.25).zip(floor(false, 0.5)).is_some_and(|(own, others)| own > others + RAISED_LEVEL)
        };
        // Only the start of a long clip was looked at, so its activity has the last word.
        let long =
            examples.iter().filter(|example| example.tags.contains(&class) && example.frames() > MOST_FRAMES);
        let active_shares =
            long.map(|example| example.activity.iter().filter(|&&activity| activity > 250).count() as f64);
        if quantile(active_shares.collect(), 0.5).is_some_and(|frames| frames > 20.0) {
            return false;
        }
        let height = |share| typical(true, share, &|outline| outline.height).unwrap_or(f64::MAX);
        height(0.75) < FLAT_HEIGHT || (height(0.5) < MILD_HEIGHT && (0..bands).any(is_raised))
    };
    (0..classes).into_par_iter().map(is_steady).collect()
}
