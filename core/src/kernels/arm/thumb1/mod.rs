//! Kernels for the Cortex-M0 and M0+, where most instructions reach only eight registers, a product
//! keeps only its lower word, and a load must be aligned.

mod convolve;
pub(super) mod fft;

use core::arch::asm;

use crate::fixed::mul_high;
use crate::kernels::{OUTPUT_BLOCK, portable};

pub(in crate::kernels) use convolve::convolve;

#[inline(never)]
pub(in crate::kernels) fn survey(window: &[i16]) -> (i32, i32, i32) {
    let (blocks, rest) = window.as_chunks::<8>();
    let (mut sum, mut low, mut high) = portable::survey(rest);
    for block in blocks {
        // SAFETY: it reads the block's eight samples.
        unsafe {
            asm!(
                ".irp offset, 0, 2, 4, 6, 8, 10, 12, 14",
                "ldrh {sample}, [{block}, #\\offset]",
                "sxth {sample}, {sample}",
                "adds {sum}, {sample}",
                "cmp {sample}, {low}; bge 2f; mov {low}, {sample}; 2:",
                "cmp {sample}, {high}; ble 3f; mov {high}, {sample}; 3:",
                ".endr",
                block = in(reg) block, sample = out(reg) _,
                sum = inout(reg) sum, low = inout(reg) low, high = inout(reg) high,
                options(pure, readonly, nostack),
            );
        }
    }
    (sum, low, high)
}

#[inline(never)]
pub(in crate::kernels) fn add_products(weights: &[u8], input: &[u8], sums: &mut [i32]) {
    let blocks = weights.len().min(input.len()).min(sums.len()) / OUTPUT_BLOCK;
    if blocks == 0 {
        return;
    }
    // SAFETY: all three slices have that many blocks.
    unsafe {
        asm!(
            "2:",
            ".irp channel, 0, 1, 2, 3, 4, 5, 6, 7",
            "ldrb {x}, [{weights}, #\\channel]; sxtb {x}, {x}",
            "ldrb {y}, [{input}, #\\channel]; muls {x}, {y}",
            "ldr {y}, [{sums}]; adds {x}, {y}; stm {sums}!, {{{x}}}",
            ".endr",
            "adds {weights}, #8; adds {input}, #8",
            "subs {blocks}, #1",
            "bne 2b",
            weights = inout(reg) weights.as_ptr() => _, input = inout(reg) input.as_ptr() => _,
            sums = inout(reg) sums.as_mut_ptr() => _, blocks = inout(reg) blocks => _,
            x = out(reg) _, y = out(reg) _,
            options(nostack),
        );
    }
}

#[inline(never)]
pub(in crate::kernels) fn add_shortcut(weights: &[[u8; 2]], input: &[u8], sums: &mut [i32]) {
    portable::add_shortcut(weights, input, sums);
}

#[inline(always)]
fn activated(sum: i32, bias: i32, scale: i32) -> u8 {
    let sum = sum.wrapping_add(bias);
    // About half of all outputs end here, before the costly product.
    if sum ^ scale < 0 { 0 } else { mul_high(sum, scale).min(255) as u8 }
}

#[inline(never)]
pub(in crate::kernels) fn activate(biases: &[[u8; 4]], scales: &[[u8; 4]], sums: &[i32], output: &mut [u8]) {
    let factors = biases
        .iter()
        .zip(scales)
        .map(|(&bias, &scale)| (i32::from_le_bytes(bias), i32::from_le_bytes(scale)));
    if sums.len() == biases.len() {
        for ((value, &sum), (bias, scale)) in output.iter_mut().zip(sums).zip(factors) {
            *value = activated(sum, bias, scale);
        }
        return;
    }
    // Reading a word at any alignment takes ten instructions, so each is read once for all bands.
    for (mut at, (bias, scale)) in factors.enumerate() {
        while let (Some(value), Some(&sum)) = (output.get_mut(at), sums.get(at)) {
            *value = activated(sum, bias, scale);
            at += biases.len();
        }
    }
}
