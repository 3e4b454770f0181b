//! Fixed-point arithmetic. Floats appear only in constants, which the compiler evaluates.

use core::f64::consts::{LN_2, TAU};

/// The upper half of the 64-bit product, rounded down.
#[inline(always)]
pub(crate) const fn mul_high(a: i32, b: i32) -> i32 {
    if cfg!(thumb1) { in_halves::mul_high(a, b) } else { ((a as i64 * b as i64) >> 32) as i32 }
}

/// `re² + im²`, for parts below 2³⁰.
#[inline(always)]
pub(crate) const fn power(re: i32, im: i32) -> u64 {
    if cfg!(thumb1) {
        in_halves::power(re, im)
    } else {
        (re as i64 * re as i64).wrapping_add(im as i64 * im as i64) as u64
    }
}

/// The product modulo 2⁶⁴.
#[inline(always)]
pub(crate) const fn mul_byte(a: u64, b: u8) -> u64 {
    if cfg!(thumb1) { in_halves::mul_byte(a, b) } else { a.wrapping_mul(b as u64) }
}

/// A Cortex-M0 keeps only the lower 32 bits of a product, and the compiler's routine for 64 is slow.
mod in_halves {
    #[inline(always)]
    const fn halves(x: i32) -> (i32, i32) {
        (x >> 16, x & 0xffff)
    }

    #[inline(always)]
    const fn low_product(a: i32, b: i32) -> i32 {
        ((a as u32 * b as u32) >> 16) as i32
    }

    #[inline(always)]
    pub(crate) const fn mul_high(a: i32, b: i32) -> i32 {
        let ((a_high, a_low), (b_high, b_low)) = (halves(a), halves(b));
        let first = a_high * b_low + low_product(a_low, b_low);
        let second = a_low * b_high + (first & 0xffff);
        a_high * b_high + (first >> 16) + (second >> 16)
    }

    #[inline(always)]
    pub(crate) const fn power(re: i32, im: i32) -> u64 {
        // With signed lower halves, both of their squares fit one word.
        let (re_low, im_low) = (re as i16 as i32, im as i16 as i32);
        let (re_high, im_high) = (re.wrapping_sub(re_low) >> 16, im.wrapping_sub(im_low) >> 16);
        let low = (re_low * re_low).wrapping_add(im_low * im_low) as u32;
        let middle = (re_high * re_low).wrapping_add(im_high * im_low);
        let high = (re_high * re_high).wrapping_add(im_high * im_high) as u32;
        ((high as u64) << 32 | low as u64).wrapping_add(((middle as i64) << 17) as u64)
    }

    #[inline(always)]
    pub(crate) fn normalise(x: u64) -> (i32, u8) {
        let (mut exponent, mut top) = match x {
            0x100_0000_0000.. => (63, (x >> 32) as u32),
            0x100_0000.. => (47, (x >> 16) as u32),
            _ => (31, x as u32),
        };
        for shift in [16, 8, 4, 2, 1] {
            if top >> (32 - shift) == 0 {
                (exponent, top) = (exponent - shift, top << shift);
            }
        }
        (exponent, (top >> 23) as u8)
    }

    #[inline(always)]
    pub(crate) const fn mul_byte(a: u64, b: u8) -> u64 {
        let (high, low, b) = ((a >> 32) as u32, a as u32, b as u32);
        let carry = ((low >> 16) * b + (((low & 0xffff) * b) >> 16)) >> 16;
        (high.wrapping_mul(b).wrapping_add(carry) as u64) << 32 | low.wrapping_mul(b) as u64
    }
}

/// Angles are in this many parts of a turn.
pub const TURN: usize = 2048;
/// One, in the scale of sines and windows.
pub(crate) const UNIT: i32 = 1 << 30;

pub(crate) static QUARTER_SINE: [i32; TURN / 4 + 1] = {
    let mut table = [0; TURN / 4 + 1];
    let mut angle = 0;
    while angle < table.len() {
        let x = TAU * angle as f64 / TURN as f64;
        let (mut sum, mut term, mut n) = (0.0, x, 1.0);
        while n < 30.0 {
            sum += term;
            term *= -x * x / ((n + 1.0) * (n + 2.0));
            n += 2.0;
        }
        table[angle] = (sum * UNIT as f64 + 0.5) as i32;
        angle += 1;
    }
    table
};

/// The sine, scaled by 2³⁰ and rounded to the nearest.
#[inline(always)]
pub const fn sin(angle: usize) -> i32 {
    let half = angle % (TURN / 2);
    let magnitude = QUARTER_SINE[if half > TURN / 4 { TURN / 2 - half } else { half }];
    if angle % TURN < TURN / 2 { magnitude } else { -magnitude }
}

#[inline(always)]
pub(crate) const fn cos(angle: usize) -> i32 {
    sin(angle + TURN / 4)
}

/// The Hann window over one turn, scaled by 2³⁰.
#[inline(always)]
pub const fn hann(angle: usize) -> i32 {
    UNIT / 2 - (cos(angle) >> 1)
}

const fn two_to_the(exponent: f64) -> f64 {
    let (mut sum, mut term, mut n) = (0.0, 1.0, 1.0);
    while n < 20.0 {
        sum += term;
        term *= exponent * LN_2 / n;
        n += 1.0;
    }
    sum
}

/// 256 log₂(x) for x from 1 to 2, by the eight bits after the point.
pub static MANTISSA_LOG: [u8; 256] = {
    let mut table = [0; 256];
    let (mut mantissa, mut log) = (0, 0);
    while mantissa < table.len() {
        let middle = 1.0 + (mantissa as f64 + 0.5) / 256.0;
        while log < 255 && two_to_the((log as f64 + 0.5) / 256.0) < middle {
            log += 1;
        }
        table[mantissa] = log;
        mantissa += 1;
    }
    table
};

/// Units of [`log2`] in one doubling.
pub(crate) const LOG_OCTAVE: i32 = 256;

/// 256 log₂(x), within 1.3. Zero counts as one.
#[inline(always)]
pub(crate) fn log2(x: u64) -> i32 {
    let (exponent, mantissa) = if cfg!(thumb1) { in_halves::normalise(x) } else { normalise(x) };
    exponent * LOG_OCTAVE + i32::from(MANTISSA_LOG[usize::from(mantissa)])
}

/// The place of the highest bit that is set, and the eight bits below it.
#[inline(always)]
fn normalise(x: u64) -> (i32, u8) {
    let zeros = (x | 1).leading_zeros();
    (63 - zeros as i32, ((x << zeros) >> 55) as u8)
}

/// Steps of [`decay`] in one halving.
pub(crate) const DECAY_OCTAVE: u32 = 64;

/// 2²⁴ · 2^(−x / 64) over one halving.
pub static OCTAVE_DECAY: [u32; DECAY_OCTAVE as usize] = {
    let mut table = [0; DECAY_OCTAVE as usize];
    let mut step = 0;
    while step < table.len() {
        table[step] = (two_to_the(-(step as f64) / DECAY_OCTAVE as f64) * (1 << 24) as f64 + 0.5) as u32;
        step += 1;
    }
    table
};

/// 2²⁴ · 2^(−x / 64), within 1.
#[inline(always)]
pub(crate) fn decay(x: u32) -> u32 {
    OCTAVE_DECAY[(x % DECAY_OCTAVE) as usize].checked_shr(x / DECAY_OCTAVE).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    extern crate std;
    use super::*;

    #[test]
    fn sines_are_rounded_to_the_nearest() {
        for angle in 0..2 * TURN {
            let exact = (TAU * angle as f64 / TURN as f64).sin() * f64::from(UNIT);
            assert!((f64::from(sin(angle)) - exact).abs() <= 0.501, "{angle}");
        }
    }

    #[test]
    fn products_in_halves_are_exact() {
        let mut rng = fastrand::Rng::with_seed(4);
        let edges = [0, 1, -1, 0x7fff, 0x8000, 0xffff, -0x8000, -0x1_0000, i32::MAX, i32::MIN];
        let mut value = || rng.choice(edges).filter(|_| rng.bool()).unwrap_or(rng.i32(..) >> rng.u32(..20));
        for _ in 0..200_000 {
            let (a, b) = (value(), value());
            assert_eq!(in_halves::mul_high(a, b), mul_high(a, b));
            assert_eq!(in_halves::power(a >> 1, b >> 1), power(a >> 1, b >> 1));
            let wide = (a as u64) << 32 ^ b as u64;
            assert_eq!(in_halves::mul_byte(wide, a as u8), mul_byte(wide, a as u8));
            assert_eq!(in_halves::normalise(wide >> (b & 63)), normalise(wide >> (b & 63)));
        }
    }

    #[test]
    fn log2_is_within_its_stated_error() {
        for x in (1..5000)
            .chain((12..64).flat_map(|bits| (0..999).map(move |i| (u64::MAX / 999 * i) >> (63 - bits))))
        {
            assert!((f64::from(log2(x)) - 256.0 * (x.max(1) as f64).log2()).abs() <= 1.3, "{x}");
        }
    }

    #[test]
    fn decay_is_within_its_stated_error() {
        for x in (0..4000).chain([u32::MAX]) {
            assert!((f64::from(decay(x)) - (24.0 - f64::from(x) / 64.0).exp2()).abs() <= 1.0, "{x}");
        }
    }
}
