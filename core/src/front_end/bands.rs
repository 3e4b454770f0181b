//! Cuts the stream into overlapping windows and measures the level in triangular bands.

use crate::arena::Arena;
use crate::fixed::{LOG_OCTAVE, log2, mul_byte, power};
use crate::kernels::{Kernels, Scaling};
use crate::model::spec::FrontEndSpec;

/// Level units in one doubling of power.
pub const LEVEL_OCTAVE: i32 = LOG_OCTAVE;
/// The level of white noise of 1 LSB RMS. Level 0 is about the rounding noise of 16-bit audio.
pub const LEVEL_ZERO: i32 = 4 * LEVEL_OCTAVE;

/// A window whose samples span no more than this holds only dither.
const SILENT_SPAN: i32 = 2;
/// Bits dropped from sums of powers, so that weighting them cannot overflow.
const POWER_SHIFT: u32 = 6;
/// The Hann window keeps 3/8 of the power: 256 log₂(3/8).
const WINDOW_LOSS: i32 = -362;

/// The power of the bins between two bands' peaks, less [`POWER_SHIFT`] bits, weighted by a ramp each way.
#[derive(Clone, Copy)]
struct Slope {
    /// In bins. It is also the height of the ramps.
    width: u8,
    rising: u64,
    falling: u64,
}

impl FrontEndSpec<'_> {
    /// What turns the logarithm of each band's weighted sum into a level.
    pub fn level_offsets(&self) -> impl Iterator<Item = i16> {
        // The power of noise in a bin grows with the square of the FFT's gain, and with the window's length.
        let gain_bits = 2 * Scaling::gain_log2(self.fft_log2.into()) + i32::from(self.window_log2);
        // A band's weights add up to half of `rise · fall · (rise + fall)`.
        let halving = LEVEL_OCTAVE;
        let common = LEVEL_ZERO - WINDOW_LOSS + halving + (POWER_SHIFT as i32 - gain_bits) * LEVEL_OCTAVE;
        self.band_slopes.array_windows().map(move |&[rise, fall]| {
            let (rise, fall) = (u32::from(rise), u32::from(fall));
            (common - log2((rise * fall * (rise + fall)).into())) as i16
        })
    }
}

/// Band levels are within 0.05 dB of a floating-point spectrum from 10 LSB RMS to full scale.
pub struct BandMeter<'a> {
    spec: FrontEndSpec<'a>,
    kernels: Kernels,
    window: &'a mut [i16],
    filled: usize,
    /// What turns each band's weighted sum into a level.
    offsets: &'a mut [i16],
    levels: &'a mut [u16],
}

impl<'a> BandMeter<'a> {
    pub(crate) fn arena_size(spec: &FrontEndSpec) -> usize {
        Arena::size::<i16>(spec.window_len()) + 2 * Arena::size::<u16>(spec.bands())
    }

    /// The bytes that [`Self::new`] needs.
    pub fn memory_needed(spec: &FrontEndSpec) -> usize {
        Arena::SLACK + Self::arena_size(spec)
    }

    /// `None` if the settings are invalid or the memory is short.
    pub fn new(spec: FrontEndSpec<'a>, kernels: Kernels, memory: &'a mut [u8]) -> Option<Self> {
        spec.validate().ok()?;
        Self::in_arena(spec, kernels, &mut Arena::new(memory))
    }

    pub(crate) fn in_arena(spec: FrontEndSpec<'a>, kernels: Kernels, arena: &mut Arena<'a>) -> Option<Self> {
        let offsets = arena.take::<i16>(spec.bands())?;
        for (offset, value) in offsets.iter_mut().zip(spec.level_offsets()) {
            *offset = value;
        }
        let window = arena.take(spec.window_len())?;
        let levels = arena.take(spec.bands())?;
        Some(Self { spec, kernels, window, filled: 0, offsets, levels })
    }

    /// Takes samples from the front of `samples` until a window is full, and says whether it is.
    pub fn fill(&mut self, samples: &mut &[i16]) -> bool {
        let free = self.window.get_mut(self.filled..).unwrap_or_default();
        let count = free.len().min(samples.len());
        if let (Some(free), Some(taken)) = (free.get_mut(..count), samples.split_off(..count)) {
            free.copy_from_slice(taken);
        }
        self.filled += count;
        self.filled == self.window.len()
    }

    /// Completes the window by holding its last sample, for a stream shorter than one window.
    pub fn pad(&mut self) {
        if let Some(([.., last], free)) = self.window.split_at_mut_checked(self.filled) {
            free.fill(*last);
        }
    }

    pub(crate) fn restart(&mut self) {
        self.filled = 0;
    }

    /// The levels of the window that was last measured.
    pub fn levels(&self) -> &[u16] {
        self.levels
    }

    /// Measures the full window, moves on by one hop, and says whether the window held any sound.
    /// `work` holds at least one FFT length.
    pub fn measure(&mut self, work: &mut [i32]) -> bool {
        let (sum, low, high) = self.kernels.survey(self.window);
        let scaling = Scaling::new(sum, low, high, self.spec.window_log2.into());
        if let Some(spectrum) = work.get_mut(..self.spec.fft_len()) {
            self.kernels.spectrum(self.window, scaling, spectrum);
            self.sum_bands(spectrum.as_chunks().0, scaling.shift);
        }
        let hop = usize::from(self.spec.hop).min(self.window.len());
        self.window.copy_within(hop.., 0);
        self.filled = self.window.len() - hop;
        high - low > SILENT_SPAN
    }

    /// Each slope is the falling side of one band and the rising side of the next. Summing its
    /// running sum weights the bins by a ramp with additions alone.
    fn sum_bands(&mut self, bins: &[[i32; 2]], shift: u32) {
        let mut bins = bins.get(self.spec.first_bin.into()..).unwrap_or_default();
        let mut slopes = self.spec.band_slopes.iter().map(|&width| {
            let (mut total, mut falling) = (0_u64, 0_u64);
            for &[re, im] in bins.split_off(..width.into()).unwrap_or_default() {
                total = total.wrapping_add(power(re, im));
                falling = falling.wrapping_add(total);
            }
            let rising = mul_byte(total, width).wrapping_sub(falling);
            Slope { width, rising: rising >> POWER_SHIFT, falling: falling >> POWER_SHIFT }
        });
        let Some(mut lower) = slopes.next() else { return };
        // The samples were multiplied by 2 to the `shift`, and so the power by the square of that.
        let level_gained = 2 * shift as i32 * LEVEL_OCTAVE;
        for ((level, &offset), upper) in self.levels.iter_mut().zip(&*self.offsets).zip(slopes) {
            // Each ramp is multiplied by the other's height, so that they meet at the peak.
            let weighted =
                mul_byte(lower.rising, upper.width).wrapping_add(mul_byte(upper.falling, lower.width));
            *level = (log2(weighted) + i32::from(offset) - level_gained).max(0) as u16;
            lower = upper;
        }
    }
}
