//! Band levels of many windows at once, with one window in each lane.
//!
//! The steps are those of the portable FFT and of the band meter. No lane needs another, so nothing is shuffled
//! between the stages, and one rotation serves them all.

use super::simd::Simd;
use super::tables::{REVERSED, ROTATIONS, WINDOWS};
use crate::fixed::{TURN, cos, sin};
use crate::kernels::{MOST_LANES, POWER_SHIFT, Scaling, Windows};
use crate::model::spec::FrontEndSpec;

/// Real parts, then imaginary parts.
type Complex<S> = [<S as Simd>::Vector; 2];
/// The 64-bit values of the even lanes, then those of the odd lanes.
type Wide<S> = [<S as Simd>::Vector; 2];

/// Writes the levels of as many windows as `levels` has room for, up to one a lane, and returns a bit for each lane
/// whose window held sound. `None` if the samples or `work` are too short for a window in every lane.
#[inline(always)]
pub(super) fn measure<S: Simd>(
    simd: S,
    windows: &Windows,
    work: &mut [i32],
    levels: &mut [u16],
) -> Option<u64> {
    let spec = windows.spec;
    // SAFETY: any bits are a valid vector, and valid integers.
    let work = unsafe { work.align_to_mut::<Complex<S>>() }.1;
    let (points, work) = work.split_at_mut_checked(spec.fft_len() / 2)?;
    let weighted = work.get_mut(..spec.band_slopes.len())?;
    let (pairs, padding) = points.split_at_mut_checked(spec.window_len() / 2)?;
    let [sums, lows, highs] = deal_out(simd, windows.samples, spec.hop.into(), pairs)?;

    let (mut shifts, mut means, mut sounding) = ([0; MOST_LANES], [0; MOST_LANES], 0);
    let (sums, lows, highs) = (lanes::<S>(sums), lanes::<S>(lows), lanes::<S>(highs));
    for lane in 0..S::LANES {
        let low = (lows[lane] >> 16).min((lows[lane] as i16).into());
        let high = (highs[lane] >> 16).max((highs[lane] as i16).into());
        let scaling = Scaling::new(sums[lane], low, high, spec.window_log2.into());
        (shifts[lane], means[lane]) = (scaling.shift as i32, scaling.mean);
        sounding |= u64::from(Scaling::is_sound(low, high)) << lane;
    }

    apply_window(simd, vector::<S>(shifts), vector::<S>(means), pairs);
    padding.fill([simd.splat(0); 2]);
    transform(simd, points);
    split_into_powers(simd, points);
    sum_bands(simd, spec, points, weighted);
    for (lane, (levels, shift)) in
        levels.chunks_exact_mut(spec.bands()).zip(shifts).enumerate().take(S::LANES)
    {
        for ((level, &offset), weighted) in levels.iter_mut().zip(windows.offsets).zip(&weighted[1..]) {
            // The read is volatile so that the compiler does not gather these in vectors, which is slower.
            // SAFETY: each of the two vectors holds half of the lanes.
            let weighted =
                unsafe { (&raw const weighted[lane % 2]).cast::<u64>().add(lane / 2).read_volatile() };
            *level = Scaling::level(shift as u32, weighted, offset);
        }
    }
    Some(sounding)
}

#[inline(always)]
fn lanes<S: Simd>(vector: S::Vector) -> [i32; MOST_LANES] {
    let mut lanes = [0; MOST_LANES];
    // SAFETY: no vector has more lanes.
    unsafe { lanes.as_mut_ptr().cast::<S::Vector>().write_unaligned(vector) };
    lanes
}

#[inline(always)]
fn vector<S: Simd>(lanes: [i32; MOST_LANES]) -> S::Vector {
    // SAFETY: no vector has more lanes, and any bits are a valid one.
    unsafe { lanes.as_ptr().cast::<S::Vector>().read_unaligned() }
}

/// Puts each window's pairs of samples in its lane of the real parts. Returns each lane's sum, and the least and the
/// greatest of each of its halves.
#[inline(always)]
fn deal_out<S: Simd>(
    simd: S,
    samples: &[i16],
    hop: usize,
    pairs: &mut [Complex<S>],
) -> Option<[S::Vector; 3]> {
    let samples = samples.get(..(S::LANES - 1) * hop + 2 * pairs.len())?.as_ptr();
    let (mut sums, mut lows, mut highs) = (simd.splat(0), simd.splat(0x7fff_7fff), simd.splat(!0x7fff_7fff));
    for (index, points) in pairs.as_chunks_mut::<4>().0.iter_mut().enumerate() {
        let mut rows = [simd.splat(0); 4];
        for (window, row) in rows.iter_mut().enumerate() {
            // SAFETY: the last lane's window ends within the samples, as checked above.
            *row = unsafe { simd.load_runs(samples.add(window * hop + 8 * index), 4 * hop) };
        }
        let (even, odd) = (simd.interleave(rows[0], rows[2]), simd.interleave(rows[1], rows[3]));
        let columns = [simd.interleave(even[0], odd[0]), simd.interleave(even[1], odd[1])];
        for (point, &pair) in points.iter_mut().zip(columns.as_flattened()) {
            sums = simd.add(sums, simd.dot_16(pair, simd.splat(0x1_0001)));
            (lows, highs) = (simd.min_16(lows, pair), simd.max_16(highs, pair));
            point[0] = pair;
        }
    }
    Some([sums, lows, highs])
}

/// Even samples become the real parts and odd ones the imaginary parts.
#[inline(always)]
fn apply_window<S: Simd>(simd: S, shifts: S::Vector, means: S::Vector, pairs: &mut [Complex<S>]) {
    let hann = WINDOWS[2 * pairs.len()..].as_chunks::<2>().0;
    for (point, weights) in pairs.iter_mut().zip(hann) {
        let samples = [simd.dot_16(point[0], simd.splat(1)), simd.shift_right(point[0], 16)];
        for part in 0..2 {
            let scaled = simd.sub(simd.shift_left(samples[part], shifts), means);
            let weight = simd.splat(weights[part]);
            let odd = simd.mul_even(simd.odd_lanes(scaled), weight);
            point[part] = simd.upper_halves(simd.mul_even(scaled, weight), odd);
        }
    }
}

#[inline(always)]
fn add<S: Simd>(simd: S, [a, b]: Complex<S>, [c, d]: Complex<S>) -> Complex<S> {
    [simd.add(a, c), simd.add(b, d)]
}

#[inline(always)]
fn sub<S: Simd>(simd: S, [a, b]: Complex<S>, [c, d]: Complex<S>) -> Complex<S> {
    [simd.sub(a, c), simd.sub(b, d)]
}

#[inline(always)]
fn quarter<S: Simd>(simd: S, [re, im]: Complex<S>) -> Complex<S> {
    [simd.shift_right(re, 2), simd.shift_right(im, 2)]
}

/// The products are added in 32-bit lanes, so that each is rounded down on its own, as in the portable FFT.
#[inline(always)]
fn rotate<S: Simd>(simd: S, point: Complex<S>, [cos, sin]: [i32; 2]) -> Complex<S> {
    let (cos, sin) = (simd.splat(cos), simd.splat(sin));
    let minus_sin = simd.sub(simd.splat(0), sin);
    let mut halves = [point, [simd.odd_lanes(point[0]), simd.odd_lanes(point[1])]];
    for half in &mut halves {
        let [re, im] = *half;
        let along = [simd.mul_even(re, cos), simd.mul_even(im, cos)];
        *half = add(simd, along, [simd.mul_even(im, sin), simd.mul_even(re, minus_sin)]);
    }
    let [even, odd] = halves;
    [simd.upper_halves(even[0], odd[0]), simd.upper_halves(even[1], odd[1])]
}

#[inline(always)]
fn butterfly<S: Simd>(simd: S, [a, b, c, d]: [Complex<S>; 4]) -> [Complex<S>; 4] {
    let (even_sum, even_difference, odd_sum) = (add(simd, a, c), sub(simd, a, c), add(simd, b, d));
    let turned = sub(simd, [b[1], d[0]], [d[1], b[0]]);
    [
        add(simd, even_sum, odd_sum),
        add(simd, even_difference, turned),
        sub(simd, even_sum, odd_sum),
        sub(simd, even_difference, turned),
    ]
}

/// The cosine and sine of a multiple of the angle that is `index` in a turn of `4 * steps`.
#[inline(always)]
fn rotation(multiple: usize, steps: usize, index: usize) -> [i32; 2] {
    let ([cosines, sines], at) = (&ROTATIONS[multiple - 1], (steps + index) % (TURN / 2));
    [cosines[at], sines[at]]
}

/// Leaves the points in bit-reversed order.
#[inline(always)]
fn transform<S: Simd>(simd: S, points: &mut [Complex<S>]) {
    let mut len = points.len();
    while len > 4 {
        let steps = len / 4;
        for group in points.chunks_exact_mut(len) {
            let (front, back) = group.split_at_mut(2 * steps);
            let ((a, b), (c, d)) = (front.split_at_mut(steps), back.split_at_mut(steps));
            for (index, (((a, b), c), d)) in a.iter_mut().zip(b).zip(c).zip(d).enumerate() {
                let [w, x, y, z] = butterfly(simd, [*a, *b, *c, *d]);
                *a = quarter(simd, w);
                *b = rotate(simd, y, rotation(2, steps, index));
                *c = rotate(simd, x, rotation(1, steps, index));
                *d = rotate(simd, z, rotation(3, steps, index));
            }
        }
        len = steps;
    }
    for group in points.as_chunks_mut().0 {
        let [a, b, c, d] = *group;
        *group = if len == 4 {
            let [w, x, y, z] = butterfly(simd, *group);
            [w, y, x, z]
        } else {
            [add(simd, a, b), sub(simd, a, b), add(simd, c, d), sub(simd, c, d)]
        };
    }
}

/// Where the transform has left a bin.
#[inline(always)]
fn place(bin: usize, points: usize) -> usize {
    usize::from(REVERSED[bin % REVERSED.len()]) >> (REVERSED.len().ilog2() - points.trailing_zeros())
}

#[inline(always)]
fn power<S: Simd>(simd: S, [re, im]: Complex<S>) -> Wide<S> {
    let (odd_re, odd_im) = (simd.odd_lanes(re), simd.odd_lanes(im));
    [
        simd.add_64(simd.mul_even(re, re), simd.mul_even(im, im)),
        simd.add_64(simd.mul_even(odd_re, odd_re), simd.mul_even(odd_im, odd_im)),
    ]
}

/// The powers of bins `k` and `len − k` of the real signal, from the same two points of the complex one.
#[inline(always)]
fn split_pair<S: Simd>(simd: S, low: Complex<S>, high: Complex<S>, rotation: [i32; 2]) -> [Wide<S>; 2] {
    let even = quarter(simd, [simd.add(low[0], high[0]), simd.sub(low[1], high[1])]);
    let odd = rotate(simd, [simd.add(low[1], high[1]), simd.sub(high[0], low[0])], rotation);
    [power(simd, add(simd, even, odd)), power(simd, sub(simd, even, odd))]
}

/// Each bin's power takes the place of its point.
#[inline(always)]
fn split_into_powers<S: Simd>(simd: S, points: &mut [Complex<S>]) {
    let (len, middle) = (points.len(), place(points.len() / 2, points.len()));
    points[0] = split_pair(simd, points[0], points[0], [cos(0), sin(0)])[0];
    points[middle] = split_pair(simd, points[middle], points[middle], [cos(TURN / 4), sin(TURN / 4)])[1];
    for bin in 1..len / 2 {
        let (low, high) = (place(bin, len), place(len - bin, len));
        [points[low], points[high]] = split_pair(simd, points[low], points[high], rotation(1, len / 2, bin));
    }
}

/// The product modulo 2⁶⁴.
#[inline(always)]
fn mul_byte<S: Simd>(simd: S, wide: S::Vector, byte: u8) -> S::Vector {
    let byte = simd.splat(byte.into());
    let upper = simd.shift_left_64(simd.mul_even_unsigned(simd.odd_lanes(wide), byte), 32);
    simd.add_64(simd.mul_even_unsigned(wide, byte), upper)
}

/// Writes for each slope the weighted sum of the band that it ends. The first ends none.
#[inline(always)]
fn sum_bands<S: Simd>(simd: S, spec: &FrontEndSpec, powers: &[Wide<S>], weighted: &mut [Wide<S>]) {
    let zero = [simd.splat(0); 2];
    let (mut bin, mut rising, mut lower_width) = (usize::from(spec.first_bin), zero, 0);
    for (weighted, &width) in weighted.iter_mut().zip(spec.band_slopes) {
        let (mut total, mut falling) = (zero, zero);
        for _ in 0..width {
            let power = powers[place(bin, powers.len())];
            total = [simd.add_64(total[0], power[0]), simd.add_64(total[1], power[1])];
            falling = [simd.add_64(falling[0], total[0]), simd.add_64(falling[1], total[1])];
            bin += 1;
        }
        for half in 0..2 {
            let fall = mul_byte(simd, simd.shift_right_64(falling[half], POWER_SHIFT as i32), lower_width);
            weighted[half] = simd.add_64(mul_byte(simd, rising[half], width), fall);
            let rise = simd.sub_64(mul_byte(simd, total[half], width), falling[half]);
            rising[half] = simd.shift_right_64(rise, POWER_SHIFT as i32);
        }
        lower_width = width;
    }
}
