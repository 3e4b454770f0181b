//! The portable FFT's arithmetic, eight points at a time. Stockham's ordering keeps every load
//! contiguous and needs no bit reversal.

use core::arch::x86_64::*;

use bytemuck::cast;

use super::mul_high;
use super::tables::{ROTATIONS, WINDOWS};
use crate::fixed::{TURN, cos, sin};
use crate::kernels::Scaling;

type Vector = __m256i;
/// Real parts, then imaginary parts.
type Complex = [Vector; 2];

#[inline(always)]
fn load(values: &[i32], at: usize) -> Vector {
    cast(values.get(at..).and_then(<[i32]>::first_chunk::<8>).copied().unwrap_or_default())
}

#[inline(always)]
fn store(values: &mut [i32], at: usize, vector: Vector) {
    if let Some(place) = values.get_mut(at..).and_then(<[i32]>::first_chunk_mut::<8>) {
        *place = cast(vector);
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn add([a, b]: Complex, [c, d]: Complex) -> Complex {
    [_mm256_add_epi32(a, c), _mm256_add_epi32(b, d)]
}

#[inline]
#[target_feature(enable = "avx2")]
fn sub([a, b]: Complex, [c, d]: Complex) -> Complex {
    [_mm256_sub_epi32(a, c), _mm256_sub_epi32(b, d)]
}

#[inline]
#[target_feature(enable = "avx2")]
fn quarter([re, im]: Complex) -> Complex {
    [_mm256_srai_epi32::<2>(re), _mm256_srai_epi32::<2>(im)]
}

#[inline]
#[target_feature(enable = "avx2")]
fn rotate([re, im]: Complex, [cos, sin]: Complex) -> Complex {
    let minus_sin = _mm256_sub_epi32(_mm256_setzero_si256(), sin);
    add([mul_high(re, cos), mul_high(im, cos)], [mul_high(im, sin), mul_high(re, minus_sin)])
}

#[inline]
#[target_feature(enable = "avx2")]
fn butterfly([a, b, c, d]: [Complex; 4]) -> [Complex; 4] {
    let (even_sum, even_difference, odd_sum) = (add(a, c), sub(a, c), add(b, d));
    let turned = sub([b[1], d[0]], [d[1], b[0]]);
    [
        add(even_sum, odd_sum),
        add(even_difference, turned),
        sub(even_sum, odd_sum),
        sub(even_difference, turned),
    ]
}

/// The lower halves of both vectors, then the upper halves.
#[inline]
#[target_feature(enable = "avx2")]
fn pair_halves(a: Vector, b: Vector) -> [Vector; 2] {
    [_mm256_permute2x128_si256::<0x20>(a, b), _mm256_permute2x128_si256::<0x31>(a, b)]
}

/// Deals out four vectors in turn, `STRIDE` lanes at a time.
#[inline]
#[target_feature(enable = "avx2")]
fn interleave<const STRIDE: usize>([mut a, mut b, mut c, mut d]: [Vector; 4]) -> [Vector; 4] {
    if STRIDE == 1 {
        let (ab_low, ab_high) = (_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
        let (cd_low, cd_high) = (_mm256_unpacklo_epi32(c, d), _mm256_unpackhi_epi32(c, d));
        (a, b) = (_mm256_unpacklo_epi64(ab_low, cd_low), _mm256_unpackhi_epi64(ab_low, cd_low));
        (c, d) = (_mm256_unpacklo_epi64(ab_high, cd_high), _mm256_unpackhi_epi64(ab_high, cd_high));
    }
    let ([first, third], [second, fourth]) = (pair_halves(a, b), pair_halves(c, d));
    [first, second, third, fourth]
}

/// One radix-4 stage over `stride` interleaved transforms. `STRIDE` is the same, held to 8.
#[inline]
#[target_feature(enable = "avx2")]
fn stage<const STRIDE: usize>(from: &[Complex], to: &mut [Complex], stride: usize) {
    let (part, run) = (from.len() / 4, (stride / 8).max(1));
    let table_start = (8 * part) >> stride.trailing_zeros();
    for index in 0..part {
        let step = table_start + ((8 * index) >> stride.trailing_zeros());
        let lanes = |table: &[i32]| match STRIDE {
            1 => load(table, step),
            4 => _mm256_permutevar8x32_epi32(load(table, step), _mm256_setr_epi32(0, 0, 0, 0, 1, 1, 1, 1)),
            _ => _mm256_set1_epi32(table[step]),
        };
        let rotation = |multiple: usize| [lanes(&ROTATIONS[multiple][0]), lanes(&ROTATIONS[multiple][1])];
        let [w, x, y, z] =
            butterfly([from[index], from[index + part], from[index + 2 * part], from[index + 3 * part]]);
        let mut out = [quarter(w), rotate(x, rotation(0)), rotate(y, rotation(1)), rotate(z, rotation(2))];
        if STRIDE < 8 {
            let re = interleave::<STRIDE>([out[0][0], out[1][0], out[2][0], out[3][0]]);
            let im = interleave::<STRIDE>([out[0][1], out[1][1], out[2][1], out[3][1]]);
            out = [[re[0], im[0]], [re[1], im[1]], [re[2], im[2]], [re[3], im[3]]];
        }
        let within = index & (run - 1);
        for (output, point) in out.into_iter().enumerate() {
            to[4 * (index - within) + output * run + within] = point;
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn last_stage(points: &mut [Complex], radix: usize) {
    let part = points.len() / radix;
    for a in 0..part {
        let (b, c, d) = (a + part, a + 2 * part, a + 3 * part);
        if radix == 4 {
            [points[a], points[b], points[c], points[d]] =
                butterfly([points[a], points[b], points[c], points[d]]);
        } else {
            (points[a], points[b]) = (add(points[a], points[b]), sub(points[a], points[b]));
        }
    }
}

/// Even samples become the real parts and odd ones the imaginary parts.
#[inline]
#[target_feature(enable = "avx2")]
fn apply_window(window: &[i16], scaling: Scaling, points: &mut [Complex]) {
    let (shift, mean) = (_mm_cvtsi32_si128((scaling.shift % 32) as i32), _mm256_set1_epi32(scaling.mean));
    let weighted = |samples: [i16; 8], at: usize| {
        let scaled = _mm256_sub_epi32(_mm256_sll_epi32(_mm256_cvtepi16_epi32(cast(samples)), shift), mean);
        let values = mul_high(scaled, load(&WINDOWS, window.len() + at));
        _mm256_permutevar8x32_epi32(values, _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7))
    };
    for (index, (point, &[early, late])) in
        points.iter_mut().zip(window.as_chunks().0.as_chunks().0).enumerate()
    {
        *point = pair_halves(weighted(early, 16 * index), weighted(late, 16 * index + 8));
    }
}

/// Writes eight bins as `[re, im]` pairs.
#[inline]
#[target_feature(enable = "avx2")]
fn store_bins(bins: &mut [i32], first: usize, [re, im]: Complex) {
    let [early, late] = pair_halves(_mm256_unpacklo_epi32(re, im), _mm256_unpackhi_epi32(re, im));
    store(bins, 2 * first, early);
    store(bins, 2 * first + 8, late);
}

/// Pairs bins `k + 1` to `k + 8` with their partners, so the upper ones are whole vectors.
#[inline]
#[target_feature(enable = "avx2")]
fn split(points: &[Complex], bins: &mut [i32]) {
    let (len, vectors) = (8 * points.len(), points.len());
    let permute = |[re, im]: Complex, order| {
        [_mm256_permutevar8x32_epi32(re, order), _mm256_permutevar8x32_epi32(im, order)]
    };
    let (reverse, advance) =
        (_mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0), _mm256_setr_epi32(1, 2, 3, 4, 5, 6, 7, 0));
    let pair = |low: Complex, high: Complex, rotation: Complex| {
        let (sum, difference) = (add(low, high), sub([high[0], low[1]], [low[0], high[1]]));
        let (even, odd) = (quarter([sum[0], difference[1]]), rotate([sum[1], difference[0]], rotation));
        (add(even, odd), sub([even[0], odd[1]], [odd[0], even[1]]))
    };
    let [cosines, sines] = &ROTATIONS[0];
    store_bins(bins, 0, pair(points[0], points[0], [load(cosines, len / 2), load(sines, len / 2)]).0);
    for index in 0..vectors / 2 {
        let ([re, im], [next_re, next_im]) = (points[index], points[index + 1]);
        let low =
            permute([_mm256_blend_epi32::<1>(re, next_re), _mm256_blend_epi32::<1>(im, next_im)], advance);
        let step = len / 2 + 8 * index + 1;
        let mut rotation = [load(cosines, step), load(sines, step)];
        if index + 1 == vectors / 2 {
            // The table stops just short of the quarter turn.
            rotation[0] = _mm256_insert_epi32::<7>(rotation[0], cos(TURN / 4));
            rotation[1] = _mm256_insert_epi32::<7>(rotation[1], sin(TURN / 4));
        }
        let (low, high) = pair(low, permute(points[vectors - 1 - index], reverse), rotation);
        store_bins(bins, 8 * index + 1, low);
        store_bins(bins, len - 8 * (index + 1), permute(high, reverse));
    }
}

#[target_feature(enable = "avx2")]
fn sized<const VECTORS: usize>(window: &[i16], scaling: Scaling, bins: &mut [i32]) {
    let [from, to] = &mut [[[_mm256_setzero_si256(); 2]; VECTORS]; 2];
    let (mut from, mut to) = (from, to);
    apply_window(window, scaling, from);
    stage::<1>(from, to, 1);
    stage::<4>(to, from, 4);
    let mut stride = 16;
    while 8 * VECTORS > 4 * stride {
        stage::<8>(from, to, stride);
        (from, to, stride) = (to, from, 4 * stride);
    }
    last_stage(from, 8 * VECTORS / stride);
    split(from, bins);
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn spectrum(window: &[i16], scaling: Scaling, bins: &mut [i32]) {
    match bins.len() {
        128 => sized::<8>(window, scaling, bins),
        256 => sized::<16>(window, scaling, bins),
        512 => sized::<32>(window, scaling, bins),
        1024 => sized::<64>(window, scaling, bins),
        _ => sized::<128>(window, scaling, bins),
    }
}
