//! Tracks each band's noise floor, and turns levels into features.

use super::bands::LEVEL_OCTAVE;
use crate::model::spec::FrontEndSpec;

/// Steps of the level feature in one doubling of power: half a decibel each.
pub const LEVEL_STEPS: i32 = 6;
/// Steps of the above-floor feature in one doubling of power.
pub const ABOVE_FLOOR_STEPS: i32 = 8;
/// The above-floor feature of a band that sits on its floor.
pub const ABOVE_FLOOR_ZERO: i32 = 48;

/// Rates, and the floors' fractional parts, have this many bits.
const RATE_BITS: u32 = 16;
const MAX_LEVEL: i32 = (1 << 14) - 1;

/// Each floor moves towards its level by a share of the distance, so no error can build up.
pub struct NoiseFloor<'a> {
    floors: &'a mut [i32],
    rise: i32,
    fall: i32,
    frames: u16,
}

impl<'a> NoiseFloor<'a> {
    /// `floors` has one entry a band.
    pub fn new(spec: &FrontEndSpec, floors: &'a mut [i32]) -> Self {
        floors.fill(0);
        Self { floors, rise: spec.floor_rise.into(), fall: spec.floor_fall.into(), frames: 0 }
    }

    pub(crate) fn restart(&mut self) {
        self.floors.fill(0);
        self.frames = 0;
    }

    /// Follows one frame of levels and writes its features, band by band.
    #[inline(always)]
    pub fn push(&mut self, levels: &[u16], features: &mut [u8]) {
        // A stream opens with the plain mean of its frames, which settles as fast as anything can.
        let mean_rate = (1 << RATE_BITS) / (i32::from(self.frames) + 1);
        let (rise, fall) = if mean_rate > self.fall {
            self.frames = self.frames.saturating_add(1);
            (mean_rate, mean_rate)
        } else {
            (self.rise, self.fall)
        };
        for ((floor, &level), feature) in self.floors.iter_mut().zip(levels).zip(features.as_chunks_mut().0) {
            let level = i32::from(level).min(MAX_LEVEL);
            let distance = level - (*floor >> RATE_BITS);
            *floor += distance * if distance > 0 { rise } else { fall };
            let above = level - (*floor >> RATE_BITS);
            let steps = |value: i32| (value + LEVEL_OCTAVE / 2) >> LEVEL_OCTAVE.ilog2();
            *feature = [
                steps(level * LEVEL_STEPS).min(255) as u8,
                (steps(above * ABOVE_FLOOR_STEPS) + ABOVE_FLOOR_ZERO).clamp(0, 255) as u8,
            ];
        }
    }
}
