//! Fixed-point arithmetic. Floats appear only in constants, which the compiler evaluates.

use core::f64::consts::{LN_2, TAU};

/// The upper half of the 64-bit product, rounded down.
#[inline(always)]
pub(crate) const fn mul_high(a: i32, b: i32) -> i32 {
    ((a as i64 * b as i64) >> 32) as i32
}

/// Angles are in this many parts of a turn.
pub(crate) const TURN: usize = 2048;
/// One, in the scale of sines and windows.
pub(crate) const UNIT: i32 = 1 << 30;

static QUARTER_SINE: [i32; TURN / 4 + 1] = {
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

/// The sine, scaled by [`UNIT`] and rounded to the nearest.
#[inline(always)]
pub(crate) const fn sin(angle: usize) -> i32 {
    let half = angle % (TURN / 2);
    let magnitude = QUARTER_SINE[if half > TURN / 4 { TURN / 2 - half } else { half }];
    if angle % TURN < TURN / 2 { magnitude } else { -magnitude }
}

#[inline(always)]
pub(crate) const fn cos(angle: usize) -> i32 {
    sin(angle + TURN / 4)
}

/// The Hann window over one turn, scaled by [`UNIT`].
#[inline(always)]
pub(crate) const fn hann(angle: usize) -> i32 {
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

static MANTISSA_LOG: [u8; 256] = {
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

/// 256 log₂(x), within 1.3. Zero counts as one.
#[inline(always)]
pub(crate) fn log2(x: u64) -> i32 {
    let zeros = (x | 1).leading_zeros();
    let mantissa = ((x << zeros) >> 55) as u8;
    (63 - zeros as i32) * 256 + i32::from(MANTISSA_LOG[usize::from(mantissa)])
}

static OCTAVE_DECAY: [u32; 64] = {
    let mut table = [0; 64];
    let mut step = 0;
    while step < table.len() {
        table[step] = (two_to_the(-(step as f64) / 64.0) * (1 << 24) as f64 + 0.5) as u32;
        step += 1;
    }
    table
};

/// 2²⁴ · 2^(−x / 64), within 1.
#[inline(always)]
pub(crate) fn decay(x: u32) -> u32 {
    OCTAVE_DECAY[x as usize % 64].checked_shr(x / 64).unwrap_or(0)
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
