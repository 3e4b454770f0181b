//! The portable real FFT: a radix-4 complex FFT of half the length, in place, then a split.
//!
//! Samples enter below 2²⁶ after the window. A rotation divides by four, as much as a radix-4
//! butterfly can add, so nothing overflows.

use crate::fixed::{LOG_OCTAVE, TURN, cos, hann, log2, mul_high, sin};

pub(super) type Complex = [i32; 2];

/// A window whose samples span no more than this holds only dither.
const SILENT_SPAN: i32 = 2;
/// Bits dropped from sums of powers, so that weighting them cannot overflow.
pub(crate) const POWER_SHIFT: u32 = 6;

/// Takes a window's mean out and scales it to just below 2²⁸, so quiet audio keeps its precision.
#[derive(Clone, Copy, Debug)]
pub struct Scaling {
    /// Samples are multiplied by 2 to this power.
    pub shift: u32,
    /// Their mean in the new scale, modulo 2³².
    pub mean: i32,
}

impl Scaling {
    /// For a window of 2^`window_log2` samples, at most 2¹¹, with this sum and these extremes.
    #[inline]
    pub fn new(sum: i32, low: i32, high: i32, window_log2: u32) -> Self {
        let shift = (high.abs_diff(low) | 1).leading_zeros().max(16) - 4;
        Self { shift, mean: sum.wrapping_shl(shift.wrapping_sub(window_log2)) }
    }

    /// A bin is the plain DFT of the scaled, windowed samples times 2 to this power.
    pub const fn gain_log2(fft_log2: u32) -> i32 {
        // The last stage has no rotation: it gains 4 if it is radix-4, and 2 if radix-2.
        let last_stage = if fft_log2 % 2 == 1 { 2 } else { 1 };
        last_stage - 2 - fft_log2 as i32
    }

    /// Whether a window with these extremes holds any sound.
    #[inline(always)]
    pub(crate) fn is_sound(low: i32, high: i32) -> bool {
        high - low > SILENT_SPAN
    }

    /// A band's level from its weighted powers. The samples were multiplied by 2 to the `shift`, and so the powers by
    /// the square of that.
    #[inline(always)]
    pub(crate) fn level(shift: u32, weighted: u64, offset: i16) -> u16 {
        (log2(weighted) + i32::from(offset) - 2 * shift as i32 * LOG_OCTAVE).max(0) as u16
    }

    #[inline(always)]
    fn apply(self, sample: i16) -> i32 {
        i32::from(sample).wrapping_shl(self.shift).wrapping_sub(self.mean)
    }
}

pub(super) fn spectrum(window: &[i16], scaling: Scaling, spectrum: &mut [i32]) {
    spectrum.fill(0);
    let step = TURN >> window.len().trailing_zeros();
    for (index, (value, &sample)) in spectrum.iter_mut().zip(window).enumerate() {
        *value = mul_high(scaling.apply(sample), hann(index * step));
    }
    let points = spectrum.as_chunks_mut().0;
    transform(points);
    unscramble(points);
    split(points);
}

#[inline(always)]
pub(super) fn add([a, b]: Complex, [c, d]: Complex) -> Complex {
    [a.wrapping_add(c), b.wrapping_add(d)]
}

#[inline(always)]
pub(super) fn sub([a, b]: Complex, [c, d]: Complex) -> Complex {
    [a.wrapping_sub(c), b.wrapping_sub(d)]
}

#[inline(always)]
pub(super) fn quarter([re, im]: Complex) -> Complex {
    [re >> 2, im >> 2]
}

/// Turns clockwise by the angle and divides by four.
#[inline(always)]
fn rotate([re, im]: Complex, angle: usize) -> Complex {
    let (cos, sin) = (cos(angle), sin(angle));
    [mul_high(re, cos) + mul_high(im, sin), mul_high(im, cos) + mul_high(re, -sin)]
}

/// The four-point DFT.
#[inline(always)]
pub(super) fn butterfly([a, b, c, d]: [Complex; 4]) -> [Complex; 4] {
    let (even_sum, even_difference, odd_sum) = (add(a, c), sub(a, c), add(b, d));
    let turned = [b[1].wrapping_sub(d[1]), d[0].wrapping_sub(b[0])];
    [
        add(even_sum, odd_sum),
        add(even_difference, turned),
        sub(even_sum, odd_sum),
        sub(even_difference, turned),
    ]
}

/// Decimation in frequency. Swapping each butterfly's middle outputs leaves plain bit-reversed order.
fn transform(points: &mut [Complex]) {
    let mut len = points.len();
    while len > 4 {
        let step = TURN >> len.trailing_zeros();
        for group in points.chunks_exact_mut(len) {
            let (front, back) = group.split_at_mut(len / 2);
            let ((a, b), (c, d)) = (front.split_at_mut(len / 4), back.split_at_mut(len / 4));
            for (index, (((a, b), c), d)) in a.iter_mut().zip(b).zip(c).zip(d).enumerate() {
                let ([w, x, y, z], angle) = (butterfly([*a, *b, *c, *d]), index * step);
                (*a, *b, *c, *d) = (quarter(w), rotate(y, 2 * angle), rotate(x, angle), rotate(z, 3 * angle));
            }
        }
        len /= 4;
    }
    for group in points.as_chunks_mut().0 {
        let [a, b, c, d] = *group;
        *group = if len == 4 {
            let [w, x, y, z] = butterfly(*group);
            [w, y, x, z]
        } else {
            [add(a, b), sub(a, b), add(c, d), sub(c, d)]
        };
    }
}

fn unscramble(points: &mut [Complex]) {
    let unused_bits = points.len().leading_zeros() + 1;
    for index in 0..points.len() {
        let reversed = index.reverse_bits().wrapping_shr(unused_bits);
        if index < reversed && reversed < points.len() {
            points.swap(index, reversed);
        }
    }
}

/// Bins `k` and `len − k` of the real signal, from the same two of the complex one.
#[inline(always)]
fn split_pair(low: Complex, high: Complex, angle: usize) -> (Complex, Complex) {
    let even = quarter([low[0].wrapping_add(high[0]), low[1].wrapping_sub(high[1])]);
    let odd = rotate([low[1].wrapping_add(high[1]), high[0].wrapping_sub(low[0])], angle);
    (add(even, odd), [even[0] - odd[0], odd[1] - even[1]])
}

/// The middle bin is its own partner, and takes the value of the upper one.
fn split(points: &mut [Complex]) {
    let step = (TURN / 2) >> points.len().trailing_zeros();
    let ([first, lower @ ..], [middle, upper @ ..]) = points.split_at_mut(points.len() / 2) else { return };
    *first = split_pair(*first, *first, 0).0;
    *middle = split_pair(*middle, *middle, TURN / 4).1;
    for (index, (low, high)) in (1..).zip(lower.iter_mut().zip(upper.iter_mut().rev())) {
        (*low, *high) = split_pair(*low, *high, index * step);
    }
}
