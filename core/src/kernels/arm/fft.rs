//! The FFT's multiplying loops in Rust. `dsp::fft` and `thumb1::fft` keep the same contracts.

use super::spectrum::{QUARTER, sine, twiddle, twiddles};
use crate::fixed::{TURN, UNIT, mul_high};
use crate::kernels::Scaling;
use crate::kernels::spectrum::{Complex, add, butterfly, quarter};

#[inline(always)]
fn rotate([re, im]: Complex, [cos, sin]: Complex) -> Complex {
    [mul_high(re, cos) + mul_high(im, sin), mul_high(im, cos) + mul_high(re, -sin)]
}

/// One cosine gives the window at four places.
///
/// # Safety
/// Both slices have the same length, a power of two from 64 to 2048.
#[inline(never)]
pub(super) unsafe fn apply_window(window: &[i16], scaling: Scaling, windowed: &mut [i32]) {
    let (len, gain) = (window.len(), 1_i32.wrapping_shl(scaling.shift));
    let step = TURN >> len.trailing_zeros();
    // SAFETY: every index is from 0 to below `len`, and every angle within a quarter turn.
    unsafe {
        let mut weigh = |index: usize, weight: i32| {
            let sample = i32::from(*window.get_unchecked(index)).wrapping_mul(gain);
            *windowed.get_unchecked_mut(index) = mul_high(sample.wrapping_sub(scaling.mean), weight);
        };
        weigh(0, 0);
        weigh(len / 2, UNIT);
        for index in 1..len / 4 + 1 {
            let cos = sine(QUARTER - index * step);
            let (outer, inner) = (UNIT / 2 - (cos >> 1), UNIT / 2 - (-cos >> 1));
            weigh(index, outer);
            weigh(len - index, outer);
            weigh(len / 2 - index, inner);
            weigh(len / 2 + index, inner);
        }
    }
}

/// One butterfly in each group, on points `gap` apart.
///
/// # Safety
/// Groups of `4 * gap` points, one or more, end at `end`, and `a` is in the first quarter of the first.
/// The angle is at most a quarter turn.
#[inline(always)]
pub(super) unsafe fn butterflies(mut a: *mut Complex, gap: usize, end: *mut Complex, angle: usize) {
    // SAFETY: as the caller promises.
    let twiddles = unsafe { twiddles(angle) };
    while a < end {
        // SAFETY: the four points lie in one group.
        unsafe {
            let (b, c, d) = (a.add(gap), a.add(2 * gap), a.add(3 * gap));
            let [w, x, y, z] = butterfly([*a, *b, *c, *d]);
            (*a, *b, *c, *d) =
                (quarter(w), rotate(y, twiddles[0]), rotate(x, twiddles[1]), rotate(z, twiddles[2]));
        }
        a = a.wrapping_add(4 * gap);
    }
}

/// Turns every point but the first into a bin of the real signal.
///
/// # Safety
/// There are `count` points, and `count / 2` steps, one or more, make a quarter turn.
pub(super) unsafe fn split(points: *mut Complex, count: usize, step: usize) {
    for index in 1..count / 2 + 1 {
        // SAFETY: the two points meet in the middle, where the angle reaches a quarter turn.
        unsafe {
            let (lower, upper) = (points.add(index), points.add(count - index));
            let (low, high) = (*lower, *upper);
            let even = quarter([low[0].wrapping_add(high[0]), low[1].wrapping_sub(high[1])]);
            let odd = [low[1].wrapping_add(high[1]), high[0].wrapping_sub(low[0])];
            let odd = rotate(odd, twiddle::<1>(index * step));
            *lower = add(even, odd);
            *upper = [even[0] - odd[0], odd[1] - even[1]];
        }
    }
}
