//! Cuts the stream into overlapping windows and measures the level in triangular bands.

use crate::arena::Arena;
use crate::fixed::{LOG_OCTAVE, log2, mul_byte, power};
use crate::kernels::{Kernels, MOST_LANES, POWER_SHIFT, Scaling, Windows, copy};
use crate::model::spec::FrontEndSpec;

/// Level units in one doubling of power.
pub const LEVEL_OCTAVE: i32 = LOG_OCTAVE;
/// The level of white noise of 1 LSB RMS. Level 0 is about the rounding noise of 16-bit audio.
pub const LEVEL_ZERO: i32 = 4 * LEVEL_OCTAVE;

/// The Hann window keeps 3/8 of the power: 256 log₂(3/8).
const WINDOW_LOSS: i32 = -362;
/// Fewer windows are measured faster one by one than in the lanes of a vector.
const FEWEST_TOGETHER: usize = 4;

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
        let taken = samples.split_off(..count).unwrap_or_default();
        copy(bytemuck::cast_slice(taken), bytemuck::cast_slice_mut(free));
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
        let hop = usize::from(self.spec.hop).max(1);
        self.filled = self.window.len().saturating_sub(hop);
        // A hop at a time, since `memmove` would take most of a kilobyte of flash.
        let mut rest = &mut *self.window;
        while let Some((earlier, later)) = rest.split_at_mut_checked(hop) {
            copy(bytemuck::cast_slice(later), bytemuck::cast_slice_mut(earlier));
            rest = later;
        }
        Scaling::is_sound(low, high)
    }

    /// The `i32`s of work that [`Self::measure_many`] needs.
    pub fn work_len(spec: &FrontEndSpec, kernels: Kernels) -> usize {
        match kernels.lanes() {
            1 => spec.fft_len(),
            lanes => Self::staged_words(spec) + Windows::lane_len(spec) * lanes,
        }
    }

    /// Room for the samples of a window in every lane.
    fn staged_words(spec: &FrontEndSpec) -> usize {
        (spec.window_len() + (MOST_LANES - 1) * usize::from(spec.hop)).div_ceil(2)
    }

    /// Takes samples from the front of `samples`, and writes the levels of each window that they complete, until
    /// `levels` is full or there are 64. Returns how many there were, and a bit for each that held any sound.
    pub fn measure_many(
        &mut self,
        samples: &mut &[i16],
        work: &mut [i32],
        levels: &mut [u16],
    ) -> (usize, u64) {
        let (bands, hop) = (self.levels.len().max(1), usize::from(self.spec.hop).max(1));
        let (room, mut count, mut sounding) = ((levels.len() / bands).min(u64::BITS as usize), 0, 0);
        while count < room {
            let complete = (self.filled + samples.len() + hop).saturating_sub(self.window.len()) / hop;
            let together = complete.min(room - count).min(self.kernels.lanes());
            let Some(levels) = levels.get_mut(count * bands..(count + together) * bands) else { break };
            if together >= FEWEST_TOGETHER
                && let Some(bits) = self.measure_together(together, samples, work, levels)
            {
                sounding |= bits << count;
                count += together;
            } else if self.fill(samples) {
                sounding |= u64::from(self.measure(work)) << count;
                copy(bytemuck::cast_slice(self.levels), bytemuck::cast_slice_mut(levels));
                count += 1;
            } else {
                break;
            }
        }
        (count, sounding)
    }

    fn measure_together(
        &mut self,
        count: usize,
        samples: &mut &[i16],
        work: &mut [i32],
        levels: &mut [u16],
    ) -> Option<u64> {
        let (staged, work) = work.split_at_mut_checked(Self::staged_words(&self.spec))?;
        let staged: &mut [i16] = bytemuck::cast_slice_mut(staged);
        let hop = usize::from(self.spec.hop);
        let end = self.window.len() + (count - 1) * hop;
        let (taken, rest) = samples.split_at(end - self.filled);
        staged[..self.filled].copy_from_slice(&self.window[..self.filled]);
        staged[self.filled..end].copy_from_slice(taken);
        let windows = Windows { spec: &self.spec, offsets: self.offsets, samples: staged };
        let sounding = self.kernels.measure(&windows, work, levels)?;
        (*samples, self.filled) = (rest, self.window.len() - hop);
        self.window[..self.filled].copy_from_slice(&staged[count * hop..end]);
        self.levels.copy_from_slice(&levels[(count - 1) * self.levels.len()..]);
        Some(sounding & ((1 << count) - 1))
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
        for ((level, &offset), upper) in self.levels.iter_mut().zip(&*self.offsets).zip(slopes) {
            // Each ramp is multiplied by the other's height, so that they meet at the peak.
            let weighted =
                mul_byte(lower.rising, upper.width).wrapping_add(mul_byte(upper.falling, lower.width));
            *level = Scaling::level(shift, weighted, offset);
            lower = upper;
        }
    }
}
