//! The loops of `arm::fft`, where `smmul`, `smmla` and `smmls` make a rotation in four instructions.

use core::arch::asm;

use crate::fixed::{QUARTER_SINE, TURN, UNIT, mul_high};
use crate::kernels::Scaling;
use crate::kernels::arm::spectrum::{QUARTER, twiddles};
use crate::kernels::spectrum::Complex;

/// # Safety
/// Both slices have the same length, a power of two from 64 to 2048.
#[inline(never)]
pub(in crate::kernels::arm) unsafe fn apply_window(window: &[i16], scaling: Scaling, windowed: &mut [i32]) {
    let (half, gain) = (window.len() / 2, 1_i32.wrapping_shl(scaling.shift));
    let (samples, values) = (window.as_ptr(), windowed.as_mut_ptr());
    // SAFETY: two pairs of pointers meet in the middle of the first half, where the angle reaches a
    // quarter turn. Each also serves the same place in the second half.
    unsafe {
        *values = 0;
        *values.add(half) =
            mul_high(i32::from(*samples.add(half)).wrapping_mul(gain).wrapping_sub(scaling.mean), UNIT);
        asm!(
            "2:",
            "sub {table}, {step}",
            "ldr {inner}, [{table}]",
            "asr {outer}, {inner}, #1",
            "rsb {outer}, {outer}, #{half_unit}",
            "add {inner}, {outer}",
            "ldrsh {x}, [{up}, #2]!",
            "mla {x}, {x}, {gain}, {offset}",
            "smmul {x}, {x}, {outer}",
            "str {x}, [{up_out}, #4]!",
            "ldrsh {x}, [{up}, {half}, lsl #1]",
            "mla {x}, {x}, {gain}, {offset}",
            "smmul {x}, {x}, {inner}",
            "str {x}, [{up_out}, {half}, lsl #2]",
            "ldrsh {x}, [{down}, #-2]!",
            "mla {x}, {x}, {gain}, {offset}",
            "smmul {x}, {x}, {inner}",
            "str {x}, [{down_out}, #-4]!",
            "ldrsh {x}, [{down}, {half}, lsl #1]",
            "mla {x}, {x}, {gain}, {offset}",
            "smmul {x}, {x}, {outer}",
            "str {x}, [{down_out}, {half}, lsl #2]",
            "cmp {up}, {down}",
            "bne 2b",
            half_unit = const UNIT / 2,
            table = inout(reg) QUARTER_SINE.as_ptr().add(QUARTER) => _,
            step = in(reg) 4 * (TURN >> window.len().trailing_zeros()),
            up = inout(reg) samples => _, down = inout(reg) samples.add(half) => _,
            up_out = inout(reg) values => _, down_out = inout(reg) values.add(half) => _,
            half = in(reg) half, gain = in(reg) gain, offset = in(reg) scaling.mean.wrapping_neg(),
            x = out(reg) _, inner = out(reg) _, outer = out(reg) _,
            options(nostack),
        );
    }
}

/// Rotates a point by the twiddle at that place on the stack, and stores it one gap further on.
macro_rules! rotate {
    ($re:literal, $im:literal, $twiddle:literal) => {
        concat!(
            "ldrd r10, r11, [sp, #",
            $twiddle,
            "]\n",
            "smmul r0, ",
            $re,
            ", r10\n",
            "smmla r0, ",
            $im,
            ", r11, r0\n",
            "smmul r1, ",
            $im,
            ", r10\n",
            "smmls r1, ",
            $re,
            ", r11, r1\n",
            "add r12, lr\n",
            "strd r0, r1, [r12]",
        )
    };
}

/// # Safety
/// Groups of `4 * gap` points, one or more, end at `end`, and `a` is in the first quarter of the first.
/// The angle is at most a quarter turn.
#[inline(always)]
pub(in crate::kernels::arm) unsafe fn butterflies(
    a: *mut Complex,
    gap: usize,
    end: *mut Complex,
    angle: usize,
) {
    // SAFETY: r12 steps by the gap in lr, within one group at a time. The stack is left as it was.
    unsafe {
        let twiddles = twiddles(angle);
        asm!(
            "push {{r0-r5, r8}}",
            "2:",
            "ldrd r8, r9, [r12]",
            "sub r12, lr",
            "ldrd r4, r5, [r12]",
            "sub r12, lr",
            "ldrd r2, r3, [r12]",
            "sub r12, lr",
            "ldrd r0, r1, [r12]",
            // Each sum less twice its second term is the difference, which saves a register.
            "add r0, r4; sub r4, r0, r4, lsl #1",
            "add r1, r5; sub r5, r1, r5, lsl #1",
            "add r2, r8; sub r8, r2, r8, lsl #1",
            "add r3, r9; sub r9, r3, r9, lsl #1",
            "add r0, r2; sub r2, r0, r2, lsl #1",
            "add r1, r3; sub r3, r1, r3, lsl #1",
            "add r4, r9; sub r9, r4, r9, lsl #1",
            "sub r5, r8; add r8, r5, r8, lsl #1",
            "asrs r0, #2",
            "asrs r1, #2",
            "strd r0, r1, [r12]",
            rotate!("r2", "r3", 0),
            rotate!("r4", "r5", 8),
            rotate!("r9", "r8", 16),
            "add r12, r12, lr, lsl #2",
            "ldr r0, [sp, #24]",
            "cmp r12, r0",
            "blo 2b",
            "add sp, #28",
            inout("r0") twiddles[0][0] => _, inout("r1") twiddles[0][1] => _,
            inout("r2") twiddles[1][0] => _, inout("r3") twiddles[1][1] => _,
            inout("r4") twiddles[2][0] => _, inout("r5") twiddles[2][1] => _,
            inout("r8") end => _, out("r9") _, out("r10") _, out("r11") _,
            inout("r12") a.add(3 * gap) => _, in("lr") gap * size_of::<Complex>(),
        );
    }
}

/// The four-point DFT in place, with its middle outputs swapped.
#[inline(always)]
pub(in crate::kernels::arm) fn last_butterfly(group: &mut [Complex; 4]) {
    // SAFETY: it reads and writes the group's eight aligned words.
    unsafe {
        asm!(
            "ldm {group}, {{r0-r5, r8, r9}}",
            "add r0, r4; sub r4, r0, r4, lsl #1",
            "add r1, r5; sub r5, r1, r5, lsl #1",
            "sub r10, r2, r8; add r2, r8",
            "sub r8, r3, r9; add r3, r9",
            "add r0, r2; sub r2, r0, r2, lsl #1",
            "add r1, r3; sub r3, r1, r3, lsl #1",
            "add r4, r8; sub r8, r4, r8, lsl #1",
            "add r9, r5, r10; sub r5, r10",
            "stm {group}, {{r0-r5, r8, r9}}",
            group = in(reg) group,
            out("r0") _, out("r1") _, out("r2") _, out("r3") _, out("r4") _, out("r5") _,
            out("r8") _, out("r9") _, out("r10") _,
            options(nostack),
        );
    }
}

/// # Safety
/// There are `count` points, and `count / 2` steps, one or more, make a quarter turn.
#[inline(never)]
pub(in crate::kernels::arm) unsafe fn split(points: *mut Complex, count: usize, step: usize) {
    // SAFETY: the two points meet in the middle, as the sine and the cosine reach the table's ends.
    unsafe {
        asm!(
            "2:",
            "ldrd {even_re}, {even_im}, [{lower}, #8]!",
            "ldrd {im}, {re}, [{upper}, #-8]!",
            "add {sines}, {step}",
            "sub {cosines}, {step}",
            "ldr {sin}, [{sines}]",
            "ldr {odd_im}, [{cosines}]",
            "add {even_re}, {im}; rsb {im}, {even_re}, {im}, lsl #1",
            "add {re}, {even_im}; rsb {even_im}, {re}, {even_im}, lsl #1",
            "smmul {odd_re}, {re}, {odd_im}",
            "smmla {odd_re}, {im}, {sin}, {odd_re}",
            "smmul {odd_im}, {im}, {odd_im}",
            "smmls {odd_im}, {re}, {sin}, {odd_im}",
            "add {re}, {odd_re}, {even_re}, asr #2",
            "add {im}, {odd_im}, {even_im}, asr #2",
            "strd {re}, {im}, [{lower}]",
            "rsb {re}, {odd_re}, {even_re}, asr #2",
            "sub {im}, {odd_im}, {even_im}, asr #2",
            "strd {re}, {im}, [{upper}]",
            "cmp {lower}, {upper}",
            "bne 2b",
            lower = inout(reg) points => _, upper = inout(reg) points.add(count) => _, step = in(reg) 4 * step,
            sines = inout(reg) QUARTER_SINE.as_ptr() => _, cosines = inout(reg) QUARTER_SINE.as_ptr().add(QUARTER) => _,
            re = out(reg) _, im = out(reg) _, sin = out(reg) _,
            even_re = out(reg) _, even_im = out(reg) _, odd_re = out(reg) _, odd_im = out(reg) _,
            options(nostack),
        );
    }
}
