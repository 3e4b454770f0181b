//! The settings of the detector's front end, and that front end run over whole clips.

use hearken_core::internal::{BandMeter, FrontEndSpec, Kernels, NoiseFloor};

/// Bands are about evenly spaced below this, and evenly in octaves above it.
const MEL_CORNER_HZ: f64 = 1000.0;
const FLOOR_RISE_SECONDS: f64 = 4.0;
const FLOOR_FALL_SECONDS: f64 = 0.25;

#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct FrontEnd {
    pub sample_rate: u32,
    pub fft_log2: u8,
    pub window_log2: u8,
    pub hop: u16,
    pub first_bin: u16,
    pub band_slopes: Vec<u8>,
}

impl FrontEnd {
    /// Up to `bands` bands between two frequencies, evenly spaced on the mel scale where the bins allow.
    /// `None` if the range is narrower than a few bins.
    pub fn mel(
        sample_rate: u32,
        fft_log2: u8,
        hop: u16,
        (low_hz, high_hz): (f64, f64),
        bands: usize,
    ) -> Option<Self> {
        let bin_hz = f64::from(sample_rate) / f64::from(1 << fft_log2);
        let first_bin = (low_hz / bin_hz).round() as usize;
        let last_bin = ((high_hz / bin_hz) as usize).min(1 << (fft_log2 - 1));
        let slopes = (bands + 1).min(last_bin.checked_sub(first_bin).filter(|&bins| bins >= 4)?);
        let corner = MEL_CORNER_HZ / bin_hz;
        let mut bin = first_bin;
        let slope = |left: usize| {
            let ratio = ((last_bin as f64 + corner) / (bin as f64 + corner)).powf(1.0 / left as f64);
            let width = (((bin as f64 + corner) * (ratio - 1.0)).round() as usize).clamp(1, 255);
            let width = width.min(last_bin - bin - (left - 1));
            bin += width;
            width as u8
        };
        let band_slopes = (1..=slopes).rev().map(slope).collect();
        Some(Self {
            sample_rate,
            fft_log2,
            window_log2: fft_log2,
            hop,
            first_bin: first_bin as u16,
            band_slopes,
        })
    }

    pub fn spec(&self) -> FrontEndSpec<'_> {
        let rate = |seconds: f64| (65_535.0 * (1.0 - (-self.hop_seconds() / seconds).exp())).max(1.0) as u16;
        FrontEndSpec {
            fft_log2: self.fft_log2,
            window_log2: self.window_log2,
            hop: self.hop,
            first_bin: self.first_bin,
            band_slopes: &self.band_slopes,
            floor_rise: rate(FLOOR_RISE_SECONDS),
            floor_fall: rate(FLOOR_FALL_SECONDS),
        }
    }

    pub fn bands(&self) -> usize {
        self.band_slopes.len() - 1
    }

    pub fn hop_seconds(&self) -> f64 {
        f64::from(self.hop) / f64::from(self.sample_rate)
    }

    /// The whole number of frames nearest to a duration, and at least one.
    pub fn frames_in(&self, seconds: f64) -> usize {
        ((seconds / self.hop_seconds()).round() as usize).max(1)
    }

    /// The time of the middle of a frame's window.
    pub fn frame_time(&self, frame: usize) -> f64 {
        frame as f64 * self.hop_seconds()
            + f64::from(1 << (self.window_log2 - 1)) / f64::from(self.sample_rate)
    }

    /// Where the lowest band begins and the highest ends.
    pub fn range_hz(&self) -> (f64, f64) {
        let hertz = |bin: usize| ((bin * self.sample_rate as usize) >> self.fft_log2) as f64;
        (hertz(self.first_bin.into()), hertz(self.spec().last_bin()))
    }

    /// The frequency at which each band peaks.
    pub fn band_peaks(&self) -> impl Iterator<Item = f64> {
        self.band_slopes[..self.bands()].iter().scan(f64::from(self.first_bin), |bin, &width| {
            *bin += f64::from(width);
            Some(*bin * f64::from(self.sample_rate) / f64::from(1 << self.fft_log2))
        })
    }

    /// Shows `on_frame` the band levels of the samples that `source` hands to its argument.
    pub fn measure<E>(
        &self,
        source: impl FnOnce(&mut dyn FnMut(&[i16])) -> Result<(), E>,
        mut on_frame: impl FnMut(&[u16]),
    ) -> Result<(), E> {
        let spec = self.spec();
        let (mut memory, mut work) = (vec![0; BandMeter::memory_needed(&spec)], vec![0; spec.fft_len()]);
        let mut meter =
            BandMeter::new(spec, Kernels::fastest(), &mut memory).expect("the settings were checked");
        let (silence, mut has_samples, mut has_frames) = (vec![0; self.bands()], false, false);
        let mut measure = |meter: &mut BandMeter| {
            let is_sounding = meter.measure(&mut work);
            on_frame(if is_sounding { meter.levels() } else { &silence });
        };
        source(&mut |mut samples| {
            has_samples |= !samples.is_empty();
            while meter.fill(&mut samples) {
                measure(&mut meter);
                has_frames = true;
            }
        })?;
        if has_samples && !has_frames {
            meter.pad();
            measure(&mut meter);
        }
        Ok(())
    }

    /// All that [`Self::measure`] shows, frame by frame.
    pub fn levels<E>(
        &self,
        source: impl FnOnce(&mut dyn FnMut(&[i16])) -> Result<(), E>,
    ) -> Result<Vec<u16>, E> {
        let mut levels = Vec::new();
        self.measure(source, |frame| levels.extend_from_slice(frame))?;
        levels.shrink_to_fit();
        Ok(levels)
    }

    pub fn levels_of(&self, samples: &[i16]) -> Vec<u16> {
        let Ok(levels) = self.levels(|take| {
            take(samples);
            Ok::<(), std::convert::Infallible>(())
        });
        levels
    }

    /// The two features of each band, for one unbroken stream of levels.
    pub fn features(&self, levels: &[u16]) -> Vec<u8> {
        let (mut floors, mut features) = (vec![0; self.bands()], vec![0; 2 * levels.len()]);
        let mut floor = NoiseFloor::new(&self.spec(), &mut floors);
        let frames = levels.chunks_exact(self.bands()).zip(features.chunks_exact_mut(2 * self.bands()));
        crate::network::kernels::wide(
            #[inline(always)]
            || frames.for_each(|(levels, features)| floor.push(levels, features)),
        );
        features
    }
}
