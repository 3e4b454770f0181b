//! The kernels that treat each channel alone. A layer's channels come in whole blocks of eight.

use core::arch::asm;

use crate::kernels::OUTPUT_BLOCK;

/// Adds to `$blocks` blocks of sums. `$step` adds four products to those in r0 to r3.
macro_rules! accumulate {
    ($step:literal, $weights:ident, $input:ident, $sums:ident, $blocks:ident; $($scratch:ident),+) => {
        asm!(
            "2:",
            ".rept 2",
            "ldm {sums}, {{r0-r3}}",
            $step,
            "stm {sums}!, {{r0-r3}}",
            ".endr",
            "subs {blocks}, #1",
            "bne 2b",
            weights = inout(reg) $weights.as_ptr() => _, input = inout(reg) $input.as_ptr() => _,
            sums = inout(reg) $sums.as_mut_ptr() => _, blocks = inout(reg) $blocks => _,
            $($scratch = out(reg) _,)+
            out("r0") _, out("r1") _, out("r2") _, out("r3") _,
            options(nostack),
        )
    };
}

#[inline(never)]
pub(in crate::kernels) fn add_products(weights: &[u8], input: &[u8], sums: &mut [i32]) {
    let blocks = weights.len().min(input.len()).min(sums.len()) / OUTPUT_BLOCK;
    if blocks > 0 {
        // SAFETY: all three slices have that many blocks.
        unsafe {
            accumulate!(
                "ldr {values}, [{input}], #4; uxtb16 {even_values}, {values}; uxtb16 {values}, {values}, ror #8
                ldr {b}, [{weights}], #4; sxtb16 {a}, {b}; sxtb16 {b}, {b}, ror #8
                smlabb r0, {a}, {even_values}, r0; smlabb r1, {b}, {values}, r1
                smlatt r2, {a}, {even_values}, r2; smlatt r3, {b}, {values}, r3",
                weights, input, sums, blocks; values, even_values, a, b
            );
        }
    }
}

#[inline(never)]
pub(in crate::kernels) fn add_shortcut(weights: &[[u8; 2]], input: &[u8], sums: &mut [i32]) {
    let blocks = weights.len().min(input.len()).min(sums.len()) / OUTPUT_BLOCK;
    if blocks > 0 {
        // SAFETY: all three slices have that many blocks.
        unsafe {
            accumulate!(
                ".irp sum, r0, r1, r2, r3
                ldrh {a}, [{weights}], #2; ldrb {b}, [{input}], #1; mla \\sum, {a}, {b}, \\sum
                .endr",
                weights, input, sums, blocks; a, b
            );
        }
    }
}

#[inline(never)]
pub(in crate::kernels) fn activate(biases: &[[u8; 4]], scales: &[[u8; 4]], sums: &[i32], output: &mut [u8]) {
    let blocks = biases.len().min(scales.len()) / OUTPUT_BLOCK;
    let (mut left, mut sums, mut output) = (sums.len().min(output.len()), sums.as_ptr(), output.as_mut_ptr());
    while blocks > 0 && left >= blocks * OUTPUT_BLOCK {
        left -= blocks * OUTPUT_BLOCK;
        // SAFETY: one band of sums and of output is left, and there are as many biases and scales.
        unsafe {
            asm!(
                "2:",
                ".rept 2",
                "ldm {sums}!, {{r0-r3}}",
                ".irp sum, r0, r1, r2, r3",
                "ldr {factor}, [{biases}], #4",
                "add \\sum, {factor}",
                "ldr {factor}, [{scales}], #4",
                "smmul \\sum, \\sum, {factor}",
                "usat \\sum, #8, \\sum",
                "strb \\sum, [{output}], #1",
                ".endr",
                ".endr",
                "subs {blocks}, #1",
                "bne 2b",
                biases = inout(reg) biases.as_ptr() => _, scales = inout(reg) scales.as_ptr() => _,
                sums = inout(reg) sums, output = inout(reg) output, blocks = inout(reg) blocks => _,
                factor = out(reg) _, out("r0") _, out("r1") _, out("r2") _, out("r3") _,
                options(nostack),
            );
        }
    }
}
