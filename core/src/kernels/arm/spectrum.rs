//! The portable FFT's arithmetic, arranged for a scalar processor: each sine is looked up once,
//! and rotations by zero are shifts. The loops that multiply come from the processor's own module.

use super::loops;
use crate::fixed::{QUARTER_SINE, TURN};
use crate::kernels::Scaling;
use crate::kernels::spectrum::{Complex, add, butterfly, quarter, sub};

pub(super) const QUARTER: usize = TURN / 4;

/// The lengths are those that `Kernels::spectrum` allows.
pub(in crate::kernels) fn spectrum(window: &[i16], scaling: Scaling, spectrum: &mut [i32]) {
    let Some((windowed, padding)) = spectrum.split_at_mut_checked(window.len()) else { return };
    padding.fill(0);
    // SAFETY: the window has 64 to 2048 samples and there are 64 to 1024 points, both powers of two.
    unsafe {
        loops::apply_window(window, scaling, windowed);
        let points = spectrum.as_chunks_mut::<2>().0;
        let (count, mut len) = (points.len(), points.len());
        while len > 4 {
            stage(points.as_mut_ptr(), count, len);
            len /= 4;
        }
        last_stage(points.as_chunks_mut().0, len);
        unscramble(points.as_mut_ptr(), count);
        if let Some([re, im]) = points.first_mut() {
            (*re, *im) = ((re.wrapping_add(*re) >> 2) + (im.wrapping_add(*im) >> 2), 0);
        }
        loops::split(points.as_mut_ptr(), count, (TURN / 2) >> count.trailing_zeros());
    }
}

/// # Safety
/// The angle is at most a quarter turn.
#[inline(always)]
pub(super) unsafe fn sine(angle: usize) -> i32 {
    // SAFETY: the table covers a quarter turn, with both ends.
    unsafe { *QUARTER_SINE.get_unchecked(angle) }
}

/// The cosine and the sine.
///
/// # Safety
/// The angle is at most `QUARTERS` quarter turns, and those at most three.
#[cfg(not(thumb1))]
#[inline(always)]
pub(super) unsafe fn twiddle<const QUARTERS: usize>(angle: usize) -> Complex {
    // SAFETY: each branch folds its own quarter onto the first.
    unsafe {
        if QUARTERS == 1 || angle <= QUARTER {
            [sine(QUARTER - angle), sine(angle)]
        } else if QUARTERS == 2 || angle <= 2 * QUARTER {
            [-sine(angle - QUARTER), sine(2 * QUARTER - angle)]
        } else {
            [-sine(3 * QUARTER - angle), -sine(angle - 2 * QUARTER)]
        }
    }
}

/// The twiddles of a butterfly's last three outputs.
///
/// # Safety
/// The angle is at most a quarter turn.
#[cfg(not(thumb1))]
#[inline(always)]
pub(super) unsafe fn twiddles(angle: usize) -> [Complex; 3] {
    // SAFETY: as the caller promises.
    unsafe { [twiddle::<2>(2 * angle), twiddle::<1>(angle), twiddle::<3>(3 * angle)] }
}

/// The radix-4 butterflies of every group of `len` points.
///
/// # Safety
/// There are `count` points, and `len` is a power of two from 8 to `count`.
#[inline(never)]
unsafe fn stage(points: *mut Complex, count: usize, len: usize) {
    let (gap, step) = (len / 4, TURN >> len.trailing_zeros());
    // SAFETY: `index` is below `gap`, so the four points lie in one group and the angle within a quarter.
    unsafe {
        let end = points.add(count);
        let mut a = points;
        while a < end {
            let (b, c, d) = (a.add(gap), a.add(2 * gap), a.add(3 * gap));
            let [w, x, y, z] = butterfly([*a, *b, *c, *d]);
            (*a, *b, *c, *d) = (quarter(w), quarter(y), quarter(x), quarter(z));
            a = a.add(len);
        }
        for index in 1..gap {
            loops::butterflies(points.add(index), gap, end, index * step);
        }
    }
}

#[inline(never)]
fn last_stage(groups: &mut [[Complex; 4]], radix: usize) {
    if radix == 4 {
        for group in groups {
            #[cfg(dsp)]
            loops::last_butterfly(group);
            #[cfg(not(dsp))]
            {
                let [w, x, y, z] = butterfly(*group);
                *group = [w, y, x, z];
            }
        }
    } else {
        for [a, b] in groups.as_flattened_mut().as_chunks_mut().0 {
            (*a, *b) = (add(*a, *b), sub(*a, *b));
        }
    }
}

/// # Safety
/// Both are valid.
#[inline(always)]
unsafe fn swap(a: *mut Complex, b: *mut Complex) {
    // SAFETY: as the caller promises.
    unsafe {
        let ([a_re, a_im], [b_re, b_im]) = (*a, *b);
        ((*a)[0], (*a)[1], (*b)[0], (*b)[1]) = (b_re, b_im, a_re, a_im);
    }
}

/// Undoes the bit-reversed order. Reversing an index's middle bits once serves all 16 of its ends.
///
/// # Safety
/// There are `count` points, a power of two from 64.
#[inline(never)]
unsafe fn unscramble(points: *mut Complex, count: usize) {
    let (gap, unused_bits) = (count / 4, (count / 16).leading_zeros() + 1);
    for middle in 0..count / 16 {
        let reversed = middle.reverse_bits().wrapping_shr(unused_bits);
        if middle > reversed {
            continue;
        }
        for top in 0..4 {
            let new_bottom = (top & 1) << 1 | top >> 1;
            // SAFETY: the three parts of each index fill its bits and no more.
            unsafe {
                let (here, there) =
                    (points.add(top * gap + 4 * middle), points.add(4 * reversed + new_bottom));
                if middle < reversed {
                    swap(here, there);
                }
                if middle < reversed || top < 2 {
                    swap(here.add(1), there.add(2 * gap));
                }
                if middle < reversed || top < 1 {
                    swap(here.add(2), there.add(gap));
                }
                if middle < reversed || top < 3 {
                    swap(here.add(3), there.add(3 * gap));
                }
            }
        }
    }
}
