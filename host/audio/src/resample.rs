//! Mono floats to 16-bit samples at another rate.
//!
//! A block is transformed, filtered, and transformed back at another length. The filter is real, so two blocks
//! pass through one transform as its real and imaginary parts.

use std::f64::consts::{PI, TAU};
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use rustfft::num_complex::{Complex, Complex32};
use rustfft::{Fft, FftPlanner};

pub(crate) const FULL_SCALE: f32 = 32768.0;
/// In samples of the lower rate. The filter is flat up to 0.475 of that rate, and 90 dB down from 0.511.
const FILTER_LENGTH: usize = 160;
const CUTOFF: f64 = 0.4925;
const STOP: f64 = 0.52;
const KAISER_SHAPE: f64 = 9.0;
/// Longer blocks would be faster, but a live stream waits for two of them.
const LONGEST_HOP_MS: usize = 25;

/// Rounds to nearest, ties to even. Adding 1.5 × 2²³ leaves the integer in the low bits, which vectorises
/// where `round` is a library call.
#[inline(always)]
pub(crate) fn quantise(sample: f32) -> i16 {
    ((sample * FULL_SCALE).clamp(-FULL_SCALE, FULL_SCALE - 1.0) + 12_582_912.0).to_bits() as i16
}

/// Values that begin on a line of the cache. A transform is slower if its vectors lie across two.
struct Aligned {
    padded: Vec<Complex32>,
    start: usize,
}

impl Aligned {
    fn zeros(len: usize) -> Self {
        const LINE_BYTES: usize = 64;
        let mut padded = vec![Complex::ZERO; len + LINE_BYTES / size_of::<Complex32>()];
        let start = padded.as_ptr().addr().wrapping_neg() % LINE_BYTES / size_of::<Complex32>();
        padded.truncate(start + len);
        Self { padded, start }
    }
}

impl Deref for Aligned {
    type Target = [Complex32];

    fn deref(&self) -> &[Complex32] {
        &self.padded[self.start..]
    }
}

impl DerefMut for Aligned {
    fn deref_mut(&mut self) -> &mut [Complex32] {
        &mut self.padded[self.start..]
    }
}

/// The blocks at one of the two rates.
struct Blocks {
    transform: Arc<dyn Fft<f32>>,
    values: Aligned,
    /// Samples from one block to the next.
    hop: usize,
}

impl Blocks {
    fn new(transform: Arc<dyn Fft<f32>>, hop: usize) -> Self {
        Self { values: Aligned::zeros(transform.len()), transform, hop }
    }
}

/// The signal is taken to hold its first value before it starts and its last after it ends, so that a DC
/// offset makes no click at either edge.
pub(crate) struct Resampling {
    input: Blocks,
    output: Blocks,
    /// The filter from the highest negative frequency that passes to the highest positive one.
    filter: Vec<Complex32>,
    scratch: Aligned,
    /// Input samples that a block holds before the moment of its first output.
    lead: usize,
    has_begun: bool,
}

impl Resampling {
    pub fn new(input_rate: u32, output_rate: u32) -> Self {
        let (from, to) = (input_rate as usize, output_rate as usize);
        // Lengths are counted in periods, the shortest time that is a whole number of samples at both rates.
        let periods_a_second = greatest_common_divisor(from, to);
        let (period_in, period_out) = (from / periods_a_second, to / periods_a_second);
        let overlap = FILTER_LENGTH.div_ceil(period_in.min(period_out));
        let block = smooth_up_to(overlap + overlap.max(periods_a_second * LONGEST_HOP_MS / 1000));
        let mut planner = FftPlanner::new();
        let input = Blocks::new(planner.plan_fft_forward(block * period_in), (block - overlap) * period_in);
        let output =
            Blocks::new(planner.plan_fft_inverse(block * period_out), (block - overlap) * period_out);
        let lead = overlap * period_in / 2;
        let scratch =
            input.transform.get_inplace_scratch_len().max(output.transform.get_inplace_scratch_len());
        Self {
            filter: filter(&input, &output, lead),
            scratch: Aligned::zeros(scratch),
            input,
            output,
            lead,
            has_begun: false,
        }
    }

    /// A whole number of input frames, and the output samples they become.
    pub fn period(&self) -> (u64, u64) {
        (2 * self.input.hop as u64, 2 * self.output.hop as u64)
    }

    /// Leaves in `mono` what later blocks still need.
    pub fn drain(&mut self, mono: &mut Vec<f32>, output: &mut Vec<i16>) {
        if let (false, Some(&first)) = (self.has_begun, mono.first()) {
            mono.splice(..0, std::iter::repeat_n(first, self.lead));
            self.has_begun = true;
        }
        let mut used = 0;
        while let Some(pair) = mono[used..].get(..self.input.hop + self.input.values.len()) {
            vectorised(
                #[inline(always)]
                || self.resample_pair(pair, output),
            );
            used += 2 * self.input.hop;
        }
        mono.drain(..used);
    }

    /// Follows [`Self::drain`].
    pub fn finish(&mut self, mono: &mut Vec<f32>, output: &mut Vec<i16>) {
        if let Some(&last) = mono.last() {
            let frames = mono.len().saturating_sub(self.lead) as u64;
            let owed = (frames * self.output.hop as u64).div_ceil(self.input.hop as u64) as usize;
            let end = output.len() + owed;
            mono.resize(mono.len() + self.input.hop + self.input.values.len(), last);
            self.drain(mono, output);
            output.truncate(end);
        }
        mono.clear();
        self.has_begun = false;
    }

    #[inline(always)]
    fn resample_pair(&mut self, pair: &[f32], samples: &mut Vec<i16>) {
        let Self { input, output, scratch, .. } = self;
        interleave(pair, &pair[input.hop..], &mut input.values);
        input.transform.process_with_scratch(&mut input.values, scratch);
        let (negative, positive) = self.filter.split_at(self.filter.len() / 2);
        let (from, to) = (input.values.len() - negative.len(), output.values.len() - negative.len());
        output.values.fill(Complex::ZERO);
        add_products(&mut output.values, &input.values, positive);
        add_products(&mut output.values[to..], &input.values[from..], negative);
        output.transform.process_with_scratch(&mut output.values, scratch);
        let start = samples.len();
        samples.resize(start + 2 * output.hop, 0);
        let (first, second) = samples[start..].split_at_mut(output.hop);
        quantise_parts(&output.values, first, second);
    }
}

/// Runs a loop compiled for AVX2 where the processor has it, as far as it is inlined. Every float stays the same.
#[inline(always)]
pub(crate) fn vectorised(work: impl FnOnce()) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn compiled(work: impl FnOnce()) {
            work();
        }
        #[allow(unsafe_code)]
        // SAFETY: the processor has AVX2.
        return unsafe { compiled(work) };
    }
    work();
}

#[inline(always)]
fn interleave(real: &[f32], imaginary: &[f32], values: &mut [Complex32]) {
    for ((value, &re), &im) in values.iter_mut().zip(real).zip(imaginary) {
        *value = Complex::new(re, im);
    }
}

#[inline(always)]
fn add_products(sums: &mut [Complex32], bins: &[Complex32], gains: &[Complex32]) {
    for ((sum, bin), gain) in sums.iter_mut().zip(bins).zip(gains) {
        *sum += bin * gain;
    }
}

#[inline(always)]
fn quantise_parts(values: &[Complex32], real: &mut [i16], imaginary: &mut [i16]) {
    for ((value, re), im) in values.iter().zip(real).zip(imaginary) {
        (*re, *im) = (quantise(value.re), quantise(value.im));
    }
}

/// A windowed sinc, which also moves the output `lead` input samples earlier.
fn filter(input: &Blocks, output: &Blocks, lead: usize) -> Vec<Complex32> {
    let (len_in, len_out) = (input.values.len(), output.values.len());
    // The sinc is sampled at the higher rate. It is even, so the direction of the transform does not matter.
    let (finer, coarse_len) = if len_in > len_out { (input, len_out) } else { (output, len_in) };
    let step = coarse_len as f64 / finer.values.len() as f64;
    let tap = |index: usize| {
        let time = index.min(finer.values.len() - index) as f64 * step;
        let inside = 1.0 - (2.0 * time / FILTER_LENGTH as f64).powi(2);
        let sinc = if index == 0 { 2.0 * CUTOFF } else { (TAU * CUTOFF * time).sin() / (PI * time) };
        Complex::from(if inside > 0.0 {
            (sinc * bessel_i0(KAISER_SHAPE * inside.sqrt())) as f32
        } else {
            0.0
        })
    };
    let mut response: Vec<Complex32> = (0..finer.values.len()).map(tap).collect();
    finer.transform.process(&mut response);
    let highest = ((STOP * coarse_len as f64) as isize).min(response.len() as isize / 2);
    let gain = |bin: isize| {
        let turns = (bin as f64 * lead as f64 / len_in as f64).fract();
        let magnitude = response[bin.unsigned_abs()].re / response[0].re / len_in as f32;
        Complex::from_polar(magnitude, (TAU * turns) as f32)
    };
    (-highest..=highest).map(gain).collect()
}

fn bessel_i0(x: f64) -> f64 {
    (1..25).rev().fold(1.0, |sum, term| 1.0 + sum * (x / f64::from(2 * term)).powi(2))
}

fn greatest_common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

/// The largest power of two, or three or five times one, up to `most`. Such lengths transform fastest.
fn smooth_up_to(most: usize) -> usize {
    let multiples = [1, 3, 5].into_iter().filter_map(|odd| Some(odd << (most / odd).checked_ilog2()?));
    multiples.max().unwrap_or(1)
}
