//! Logits to the probability of each class.

use bytemuck::{Pod, Zeroable};

use crate::fixed::{DECAY_OCTAVE, decay};

/// Logit units in one doubling of the odds.
pub const LOGIT_OCTAVE: i32 = DECAY_OCTAVE as i32;

/// Fractional bits of a [`Score`].
const SCORE_BITS: u32 = 24;
/// Fractional bits of the scores in event rules.
const RULE_BITS: u32 = u16::BITS;
/// Fractional bits of the reciprocal of the softmax's total.
const RECIPROCAL_BITS: u32 = u32::BITS;
/// The bits of that total that are divided by. No more, so that the division stays within 32 bits.
const DIVISOR_BITS: u32 = 16;

/// A probability from 0 to 1, in 2²⁴ths.
///
/// ```
/// # use hearken_core::Score;
/// assert_eq!(Score::from_f32(0.25).per_mille(), 250);
/// assert!(Score::from_per_mille(900) < Score::ONE);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct Score(u32);

impl Score {
    /// Impossible.
    pub const ZERO: Self = Self(0);
    /// Certain.
    pub const ONE: Self = Self(1 << SCORE_BITS);

    /// From 2²⁴ths, held to one.
    pub const fn from_bits(bits: u32) -> Self {
        if bits < Self::ONE.0 { Self(bits) } else { Self::ONE }
    }

    /// In 2²⁴ths.
    pub const fn to_bits(self) -> u32 {
        self.0
    }

    /// From thousandths, held to one.
    pub const fn from_per_mille(per_mille: u16) -> Self {
        // 65,535 thousandths fit 32 bits with this many fractional ones, since 1000 is 125 · 2³.
        const BITS: u32 = 18;
        Self::from_bits((per_mille as u32 * (1 << (BITS - 3)) / 125) << (SCORE_BITS - BITS))
    }

    /// In thousandths, rounded to the nearest.
    pub const fn per_mille(self) -> u16 {
        // With this many fractional bits, the product fits 32.
        const BITS: u32 = 20;
        let thousandths = (self.0 >> (SCORE_BITS - BITS)).wrapping_mul(1000);
        (thousandths.wrapping_add(1 << (BITS - 1)) >> BITS) as u16
    }

    /// From a float, held between zero and one.
    pub const fn from_f32(probability: f32) -> Self {
        Self::from_bits((probability * Self::ONE.0 as f32) as u32)
    }

    /// As a float, exactly.
    pub const fn to_f32(self) -> f32 {
        self.0 as f32 / Self::ONE.0 as f32
    }

    pub(crate) const fn from_u16(value: u16) -> Self {
        Self((value as u32) << (SCORE_BITS - RULE_BITS))
    }

    /// In the 65,536ths that event rules use.
    #[doc(hidden)]
    pub const fn to_u16(self) -> u16 {
        if self.0 < Self::ONE.0 { (self.0 >> (SCORE_BITS - RULE_BITS)) as u16 } else { u16::MAX }
    }
}

/// Writes each class's share of the softmax over all words, within 10⁻⁴.
/// The background's word comes first, then `words_per_class` for each class.
#[inline(always)]
pub(crate) fn softmax(logits: &[i32], words_per_class: u8, scores: &mut [Score]) {
    let top = logits.iter().copied().max().unwrap_or(0);
    let weight = |&logit: &i32| u64::from(decay(top.abs_diff(logit)));
    let total: u64 = logits.iter().map(weight).sum();
    let dropped = (u64::BITS - DIVISOR_BITS).saturating_sub(total.leading_zeros());
    let reciprocal = u64::from(u32::MAX / ((total >> dropped) as u32).max(1));
    let mut words = logits.iter().skip(1);
    for score in scores {
        let share: u64 = words.by_ref().take(words_per_class.into()).map(weight).sum();
        *score = Score::from_bits(((share * reciprocal) >> (dropped + RECIPROCAL_BITS - SCORE_BITS)) as u32);
    }
}

#[cfg(test)]
mod tests {
    extern crate std;
    use super::*;
    use std::vec::Vec;

    #[test]
    fn shares_are_within_the_stated_error() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let (classes, words) = (rng.usize(1..40), rng.usize(1..4));
            let range = 1 << rng.u32(2..31);
            let logits: Vec<i32> = (0..=classes * words).map(|_| rng.i32(-range..range)).collect();
            let top = f64::from(*logits.iter().max().unwrap());
            let weights: Vec<f64> = logits.iter().map(|&l| ((f64::from(l) - top) / 64.0).exp2()).collect();
            let mut scores = std::vec![Score::ZERO; classes];
            softmax(&logits, words as u8, &mut scores);
            for (score, own) in scores.iter().zip(weights[1..].chunks(words)) {
                let exact = own.iter().sum::<f64>() / weights.iter().sum::<f64>();
                assert!((f64::from(score.to_f32()) - exact).abs() < 1e-4);
            }
        }
    }

    #[test]
    fn thousandths_survive_a_round_trip() {
        for per_mille in 0..=u16::MAX {
            assert_eq!(Score::from_per_mille(per_mille).per_mille(), per_mille.min(1000));
        }
    }
}
