//! Notices audio that was once at a lower rate, as from a camera's 8 kHz through a resampler.

use super::model::LoadedModel;

/// In the units of a frame's levels.
const DECIBEL: u16 = 85;
/// White noise of 1 LSB RMS. Rounding and dither stay below it.
const ONE_STEP: u16 = 1024;
/// A band this far below the frame's loudest holds only what the window or a resampler lets through.
const LEAKAGE: u16 = 65 * DECIBEL;
/// A room's spectrum does not fall this far within a few bands.
const CLIFF: u16 = 13 * DECIBEL;
const CLIFF_BANDS: usize = 4;
const JUDGED_SECONDS: u32 = 10;

/// Sums over the frames that held a signal.
#[derive(Clone, Copy, Default)]
struct Band {
    level: u64,
    filled_frames: u32,
}

pub(super) struct EmptyBands {
    /// Where each band peaks, in hertz.
    peaks: Vec<u32>,
    bands: Vec<Band>,
    frames: u32,
    judged_frames: u32,
    edge: Option<u32>,
}

impl EmptyBands {
    pub fn new(model: &LoadedModel) -> Self {
        Self {
            peaks: model.band_peaks.clone(),
            bands: vec![Band::default(); model.band_peaks.len()],
            frames: 0,
            judged_frames: (JUDGED_SECONDS * model.rate / model.file.model().frame_samples()).max(1),
            edge: None,
        }
    }

    pub fn add(&mut self, levels: &[u16]) {
        let loudest = levels.iter().copied().max().unwrap_or(0);
        if loudest <= ONE_STEP {
            return;
        }
        let least = ONE_STEP.max(loudest.saturating_sub(LEAKAGE));
        for (band, &level) in self.bands.iter_mut().zip(levels) {
            band.level += u64::from(level);
            band.filled_frames += u32::from(level > least);
        }
        self.frames += 1;
        if self.frames >= self.judged_frames {
            self.edge = self.judge();
            self.bands.fill(Band::default());
            self.frames = 0;
        }
    }

    /// The frequency above which the bands have stayed empty, once for each time that they were judged.
    pub fn take_edge(&mut self) -> Option<u32> {
        self.edge.take()
    }

    fn judge(&self) -> Option<u32> {
        // A click, or clipping, fills every band for a moment.
        let first_empty = 1 + self.bands.iter().rposition(|band| band.filled_frames > self.frames / 20)?;
        let empty = self.bands.get(first_empty..).filter(|empty| empty.len() >= 2)?;
        let mean = |band: &Band| band.level / u64::from(self.frames);
        let floor = empty.iter().map(mean).sum::<u64>() / empty.len() as u64;
        let is_above_cliff = |&band: &usize| mean(&self.bands[band]) >= floor + u64::from(CLIFF);
        let last_full = (first_empty.saturating_sub(CLIFF_BANDS)..first_empty).rfind(is_above_cliff)?;
        Some(self.peaks[last_full])
    }
}
