//! Kernels with the DSP instructions of the Cortex-M4, M7 and M33, which work on two halfwords at once.
//! These processors load and store single words at any alignment.

mod channels;
mod convolve;
pub(super) mod fft;
mod tiles;

use core::arch::asm;

use crate::kernels::portable;

pub(crate) use channels::sum_three_taps;
pub(in crate::kernels) use channels::{activate, add_products, add_shortcut};
pub(in crate::kernels) use convolve::convolve;

pub(in crate::kernels) fn survey(window: &[i16]) -> (i32, i32, i32) {
    let (blocks, rest) = window.as_chunks::<8>();
    let (mut sum, low, high) = portable::survey(rest);
    let [mut lows, mut highs] = [low, high].map(|extreme| u32::from(extreme as u16) * 0x1_0001);
    for block in blocks {
        // SAFETY: it reads the block's 16 bytes with `ldr`, which takes any alignment.
        unsafe {
            asm!(
                ".irp offset, 0, 4, 8, 12",
                "ldr {pair}, [{block}, #\\offset]",
                "smlad {sum}, {pair}, {ones}, {sum}",
                "ssub16 {unused}, {pair}, {lows}",
                "sel {lows}, {lows}, {pair}",
                "ssub16 {unused}, {pair}, {highs}",
                "sel {highs}, {pair}, {highs}",
                ".endr",
                block = in(reg) block, ones = in(reg) 0x1_0001, pair = out(reg) _, unused = out(reg) _,
                sum = inout(reg) sum, lows = inout(reg) lows, highs = inout(reg) highs,
                options(pure, readonly, nostack),
            );
        }
    }
    (sum, (lows as i16).min((lows >> 16) as i16).into(), (highs as i16).max((highs >> 16) as i16).into())
}

/// The run-time library's `memset` takes four instructions a word.
pub(crate) fn clear(sums: &mut [i32]) {
    let (blocks, rest) = sums.as_chunks_mut::<8>();
    for block in blocks {
        // SAFETY: it writes the block's eight aligned words.
        unsafe {
            asm!(
                ".irp offset, 0, 8, 16, 24",
                "strd {zero}, {zero}, [{block}, #\\offset]",
                ".endr",
                block = in(reg) block, zero = in(reg) 0, options(nostack, preserves_flags),
            );
        }
    }
    if !rest.is_empty() {
        rest.fill(0);
    }
}

/// Copies as much as both slices hold. The run-time library's `memcpy` is slow to start.
#[inline(never)]
pub(crate) fn copy(from: &[u8], to: &mut [u8]) {
    // SAFETY: it moves `left` bytes, which both slices have: eight at a time, then singly.
    unsafe {
        asm!(
            "b 3f",
            "2:",
            ".rept 2",
            "ldr {bytes}, [{from}], #4",
            "str {bytes}, [{to}], #4",
            ".endr",
            "3: subs {left}, #8",
            "bhs 2b",
            "adds {left}, #8",
            "beq 5f",
            "4: ldrb {bytes}, [{from}], #1",
            "strb {bytes}, [{to}], #1",
            "subs {left}, #1",
            "bne 4b",
            "5:",
            left = inout(reg) from.len().min(to.len()) => _, bytes = out(reg) _,
            from = inout(reg) from.as_ptr() => _, to = inout(reg) to.as_mut_ptr() => _,
            options(nostack),
        );
    }
}
