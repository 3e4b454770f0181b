//! The kernels that treat each channel alone. A layer's channels come in whole blocks of eight.

use core::arch::{asm, naked_asm};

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

/// Writes the sums of a depthwise layer with three taps, as the presets have, without storing any in between.
#[inline(always)]
pub(crate) fn sum_three_taps(weights: &[u8], taps: [&[u8]; 3], sums: &mut [i32]) {
    /// r3 holds the channels, r1, r12 and lr walk the taps, and r4 to r7 are four channels' sums.
    #[unsafe(naked)]
    unsafe extern "aapcs" fn kernel(
        weights: *const u8,
        taps: &[*const u8; 3],
        sums: *mut i32,
        channels: usize,
    ) {
        macro_rules! widen {
            ($tap:literal, $weights:literal) => {
                concat!(
                    concat!("ldr r9, [", $tap, "], #4; uxtb16 r8, r9; uxtb16 r9, r9, ror #8\n"),
                    concat!("ldr r11, ", $weights, "; sxtb16 r10, r11; sxtb16 r11, r11, ror #8"),
                )
            };
        }
        naked_asm!(
            "push {{r4-r11, lr}}",
            "add r4, r2, r3, lsl #2",
            // The end of the sums.
            "push {{r4}}",
            "ldr lr, [r1, #8]; ldr r12, [r1, #4]; ldr r1, [r1]",
            "2:",
            widen!("lr", "[r0, r3, lsl #1]"),
            "smulbb r4, r10, r8; smulbb r5, r11, r9; smultt r6, r10, r8; smultt r7, r11, r9",
            widen!("r12", "[r0, r3]"),
            "smlabb r4, r10, r8, r4; smlabb r5, r11, r9, r5; smlatt r6, r10, r8, r6; smlatt r7, r11, r9, r7",
            widen!("r1", "[r0], #4"),
            "smlabb r4, r10, r8, r4; smlabb r5, r11, r9, r5; smlatt r6, r10, r8, r6; smlatt r7, r11, r9, r7",
            "stm r2!, {{r4-r7}}",
            "ldr r4, [sp]",
            "cmp r2, r4",
            "bne 2b",
            "pop {{r3-r11, pc}}",
        );
    }
    let (channels, [a, b, c]) = (sums.len(), taps);
    let fits =
        weights.len() == 3 * channels && a.len() == channels && b.len() == channels && c.len() == channels;
    if fits && channels > 0 && channels.is_multiple_of(OUTPUT_BLOCK) {
        // SAFETY: there are one or more blocks of channels, and each has its sum, its inputs and its weights.
        unsafe {
            kernel(weights.as_ptr(), &[a.as_ptr(), b.as_ptr(), c.as_ptr()], sums.as_mut_ptr(), channels)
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
    let channels = blocks * OUTPUT_BLOCK;
    if channels == 0 {
        return;
    }
    if left >= 2 * channels {
        let paired = left - left % (2 * channels);
        // SAFETY: there are that many sums and outputs, and a bias and a scale for each channel.
        unsafe {
            activate_pairs(biases.as_ptr(), scales.as_ptr(), sums, output, channels, output.add(paired));
            (left, sums, output) = (left - paired, sums.add(paired), output.add(paired));
        }
    }
    if left >= channels {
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
                sums = inout(reg) sums => _, output = inout(reg) output => _, blocks = inout(reg) blocks => _,
                factor = out(reg) _, out("r0") _, out("r1") _, out("r2") _, out("r3") _,
                options(nostack),
            );
        }
    }
}

/// Takes two bands at a time, so that a bias and a scale are loaded once for both. Their sums are in r4 to r7 and in
/// r8 to r11, and r12 holds the channels.
///
/// # Safety
/// There are one or more blocks of channels and pairs of bands, and the pointers are valid for them.
#[unsafe(naked)]
unsafe extern "aapcs" fn activate_pairs(
    biases: *const [u8; 4],
    scales: *const [u8; 4],
    sums: *const i32,
    output: *mut u8,
    channels: usize,
    output_end: *mut u8,
) {
    macro_rules! channel {
        ($first:literal, $second:literal) => {
            concat!(
                concat!("ldr lr, [r0], #4; add ", $first, ", lr; add ", $second, ", lr\n"),
                "ldr lr, [r1], #4\n",
                concat!(".irp sum, ", $first, ", ", $second, "\n"),
                "smmul \\sum, \\sum, lr; usat \\sum, #8, \\sum\n.endr\n",
                concat!("strb ", $second, ", [r3, r12]; strb ", $first, ", [r3], #1"),
            )
        };
    }
    naked_asm!(
        "push {{r4-r11, lr}}",
        "ldr r12, [sp, #36]",
        "add lr, r0, r12, lsl #2",
        // The end of the biases.
        "push {{lr}}",
        "2:",
        "add lr, r2, r12, lsl #2",
        "ldm lr, {{r8-r11}}",
        "ldm r2!, {{r4-r7}}",
        channel!("r4", "r8"),
        channel!("r5", "r9"),
        channel!("r6", "r10"),
        channel!("r7", "r11"),
        "ldr lr, [sp]",
        "cmp r0, lr",
        "bne 2b",
        "sub r0, r0, r12, lsl #2",
        "sub r1, r1, r12, lsl #2",
        "add r2, r2, r12, lsl #2",
        "add r3, r12",
        "ldr lr, [sp, #44]",
        "cmp r3, lr",
        "bne 2b",
        "pop {{r3-r11, pc}}",
    );
}
