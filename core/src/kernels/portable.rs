//! The kernels in plain Rust, which define the results.

pub(super) use super::spectrum::spectrum;
use super::{Convolution, OUTPUT_BLOCK, PATCH_GROUP};
use crate::fixed::mul_high;

#[inline(always)]
pub(crate) fn clear(sums: &mut [i32]) {
    sums.fill(0);
}

/// Copies as much as both slices hold.
#[inline(always)]
pub(crate) fn copy(from: &[u8], to: &mut [u8]) {
    let len = from.len().min(to.len());
    to[..len].copy_from_slice(&from[..len]);
}

#[inline(always)]
pub(super) fn survey(window: &[i16]) -> (i32, i32, i32) {
    let (mut sum, mut low, mut high) = (0_i32, i16::MAX, i16::MIN);
    for &sample in window {
        (sum, low, high) = (sum.wrapping_add(sample.into()), low.min(sample), high.max(sample));
    }
    (sum, low.into(), high.into())
}

pub(super) fn convolve(convolution: &Convolution, input: &[u8], sums: &mut [i32]) {
    let groups = convolution.weights.as_chunks::<PATCH_GROUP>().0.as_chunks::<OUTPUT_BLOCK>().0;
    let mut blocks = sums.as_chunks_mut::<OUTPUT_BLOCK>().0.iter_mut();
    for patch in 0..convolution.patches {
        let patch =
            input.get(patch * convolution.patch_step..).unwrap_or_default().as_chunks::<PATCH_GROUP>().0;
        for (groups, block) in groups.chunks_exact(convolution.patch_groups.max(1)).zip(&mut blocks) {
            let mut totals = [0_i32; OUTPUT_BLOCK];
            for (group, values) in groups.iter().zip(patch) {
                for (total, weights) in totals.iter_mut().zip(group) {
                    let products = weights.iter().zip(values).map(|(&weight, &value)| product(weight, value));
                    *total = total.wrapping_add(products.sum());
                }
            }
            *block = totals;
        }
    }
}

#[inline(always)]
fn product(signed_weight: u8, value: u8) -> i32 {
    i32::from(signed_weight as i8) * i32::from(value)
}

#[inline(always)]
pub(super) fn add_products(weights: &[u8], input: &[u8], sums: &mut [i32]) {
    for ((sum, &weight), &value) in sums.iter_mut().zip(weights).zip(input) {
        *sum = sum.wrapping_add(product(weight, value));
    }
}

#[inline(always)]
pub(super) fn add_shortcut(weights: &[[u8; 2]], input: &[u8], sums: &mut [i32]) {
    for ((sum, &weight), &value) in sums.iter_mut().zip(weights).zip(input) {
        *sum = sum.wrapping_add(i32::from(u16::from_le_bytes(weight)) * i32::from(value));
    }
}

#[inline(always)]
fn rescaled(sum: i32, bias: [u8; 4], scale: [u8; 4]) -> i32 {
    mul_high(sum.wrapping_add(i32::from_le_bytes(bias)), i32::from_le_bytes(scale))
}

#[inline]
pub(crate) fn rescale(biases: &[[u8; 4]], scales: &[[u8; 4]], sums: &mut [i32]) {
    for ((sum, &bias), &scale) in sums.iter_mut().zip(biases).zip(scales) {
        *sum = rescaled(*sum, bias, scale);
    }
}

pub(super) fn activate(biases: &[[u8; 4]], scales: &[[u8; 4]], sums: &[i32], output: &mut [u8]) {
    let channels = biases.len().max(1);
    for (sums, output) in sums.chunks(channels).zip(output.chunks_mut(channels)) {
        for (((value, &sum), &bias), &scale) in output.iter_mut().zip(sums).zip(biases).zip(scales) {
            *value = rescaled(sum, bias, scale).clamp(0, 255) as u8;
        }
    }
}
