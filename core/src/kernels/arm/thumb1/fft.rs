//! The loops of `arm::fft`, with each upper half of a product made from four products of halfwords.
//!
//! Points stay below 2³⁰ − 2¹⁸ and sines within 2³⁰, so the three lower products add up in one word.

use core::arch::naked_asm;

use crate::fixed::{QUARTER_SINE, TURN, UNIT};
use crate::kernels::Scaling;
use crate::kernels::arm::spectrum::{QUARTER, sine};
use crate::kernels::spectrum::Complex;

/// # Safety
/// Both slices have the same length, a power of two from 64 to 2048.
#[inline(never)]
pub(in crate::kernels::arm) unsafe fn apply_window(window: &[i16], scaling: Scaling, windowed: &mut [i32]) {
    let (half, step, values) =
        (window.len() / 2, TURN >> window.len().trailing_zeros(), windowed.as_mut_ptr());
    // SAFETY: the two pointers meet in the middle of the first half, where the angle reaches a quarter
    // turn. Each also serves the same place in the second half.
    unsafe {
        let (mut up, mut down, mut angle) = (values, values.add(half), QUARTER);
        (*up, *down) = (0, UNIT);
        while up != down {
            (up, down, angle) = (up.add(1), down.sub(1), angle - step);
            let outer = UNIT / 2 - (sine(angle) >> 1);
            let inner = outer + sine(angle);
            (*up, *down, *up.add(half), *down.add(half)) = (outer, inner, inner, outer);
        }
        let scaling = [scaling.shift as i32 & 31, scaling.mean.wrapping_neg()];
        weigh(window.as_ptr(), values, window.as_ptr_range().end, &scaling);
    }
}

/// Multiplies each weight by its sample, shifted and then offset.
///
/// # Safety
/// The samples are a multiple of four, not none, and there are as many weights.
#[unsafe(naked)]
unsafe extern "aapcs" fn weigh(samples: *const i16, weights: *mut i32, end: *const i16, scaling: &[i32; 2]) {
    naked_asm!(
        "push {{r4-r7, lr}}",
        "mov r12, r2",
        "ldm r3, {{r2, r3}}",
        "mov lr, r3",
        "2:",
        ".irp offset, 0, 2, 4, 6",
        "ldrh r3, [r0, #\\offset]; sxth r3, r3; lsls r3, r2; add r3, lr",
        "ldr r5, [r1]",
        "uxth r4, r3; asrs r3, #16; uxth r6, r5; asrs r5, #16",
        "movs r7, r4; muls r7, r6; lsrs r7, #16",
        "muls r6, r3; adds r7, r6",
        "muls r4, r5; adds r7, r4; asrs r7, #16",
        "muls r3, r5; adds r7, r3",
        "stm r1!, {{r7}}",
        ".endr",
        "adds r0, #8",
        "cmp r0, r12",
        "bne 2b",
        "pop {{r4-r7, pc}}",
    );
}

/// Pushes the halfwords of −sin, cos and sin, from the cosine in r3 and the sine in r7.
macro_rules! push_halves {
    () => {
        "uxth r4, r3; asrs r5, r3, #16
        negs r3, r7; uxth r2, r3; asrs r3, #16
        uxth r6, r7; asrs r7, #16
        push {{r2-r7}}"
    };
}

/// Puts in r0 and r7 the upper halves of r1 times each of the two factors at r6, which moves past them.
macro_rules! two_products {
    () => {
        "uxth r0, r1; asrs r1, #16
        ldm r6!, {{r2-r5}}; muls r2, r0; muls r3, r0; muls r4, r0; muls r5, r0
        lsrs r2, #16; adds r0, r2, r3
        lsrs r4, #16; adds r7, r4, r5
        subs r6, #16
        ldm r6!, {{r2-r5}}; muls r2, r1; muls r3, r1; muls r4, r1; muls r5, r1
        adds r0, r2; asrs r0, #16; adds r0, r3
        adds r7, r4; asrs r7, #16; adds r7, r5
        "
    };
}

/// Pops a point and leaves it in r4 and r5, rotated by the halfwords at r6, which moves past them.
macro_rules! rotate {
    () => {
        concat!(
            "pop {{r1}}\n",
            two_products!(),
            "pop {{r1}}; push {{r0, r7}}; subs r6, #8\n",
            two_products!(),
            "pop {{r2, r3}}; adds r4, r7, r3; adds r5, r0, r2",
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
    // SAFETY: as the caller promises.
    unsafe { butterfly_loop(a, (gap - 1) * size_of::<Complex>(), end, 4 * angle) }
}

/// # Safety
/// As for [`butterflies`]. `between` is the bytes from the end of one point to the start of the next,
/// and `angle` is in bytes of the table.
#[unsafe(naked)]
unsafe extern "aapcs" fn butterfly_loop(a: *mut Complex, between: usize, end: *mut Complex, angle: usize) {
    naked_asm!(
        "push {{r2, r4-r7, lr}}",
        "mov lr, r1",
        "mov r12, r3",
        "ldr r1, 7f",
        // Each multiple of the angle is folded onto the first quarter turn, which r4 holds.
        ".irp multiple, 3, 1, 2",
        "mov r2, r12; movs r4, #\\multiple; muls r2, r4",
        "movs r4, #{quarter} / 256; lsls r4, #8",
        "subs r5, r4, r2; bmi 4f",
        "ldr r3, [r1, r5]; ldr r7, [r1, r2]; b 6f",
        "4: negs r5, r5; subs r6, r4, r5; bmi 5f",
        "ldr r3, [r1, r5]; negs r3, r3; ldr r7, [r1, r6]; b 6f",
        "5: negs r6, r6; subs r5, r4, r6",
        "ldr r3, [r1, r5]; negs r3, r3; ldr r7, [r1, r6]; negs r7, r7",
        "6:",
        push_halves!(),
        ".endr",
        "movs r7, r0",
        "2:",
        "mov r12, r7",
        "ldm r7!, {{r0, r1}}; add r7, lr",
        "ldm r7!, {{r2, r3}}; add r7, lr",
        "ldm r7!, {{r4, r5}}; add r7, lr",
        "ldr r6, [r7, #4]; ldr r7, [r7]",
        // Each sum less twice its second term is the difference, for no register is free.
        "adds r0, r4; adds r4, r4; subs r4, r0, r4",
        "adds r1, r5; adds r5, r5; subs r5, r1, r5",
        "adds r2, r7; adds r7, r7; subs r7, r2, r7",
        "adds r3, r6; adds r6, r6; subs r6, r3, r6",
        "adds r0, r2; adds r2, r2; subs r2, r0, r2",
        "adds r1, r3; adds r3, r3; subs r3, r1, r3",
        "adds r4, r6; adds r6, r6; subs r6, r4, r6",
        "subs r5, r7; adds r7, r7; adds r7, r5",
        "push {{r2-r7}}",
        "asrs r0, #2; asrs r1, #2",
        "mov r7, r12",
        "stm r7!, {{r0, r1}}; add r7, lr",
        "add r6, sp, #24",
        ".rept 3",
        "mov r12, r7",
        rotate!(),
        "mov r7, r12",
        "stm r7!, {{r4, r5}}; add r7, lr",
        ".endr",
        "ldr r0, [sp, #72]",
        "cmp r7, r0",
        "bhs 3f",
        "b 2b",
        "3: add sp, #76",
        "pop {{r4-r7, pc}}",
        ".p2align 2",
        "7: .word {sines}",
        quarter = const 4 * QUARTER,
        sines = sym QUARTER_SINE,
    );
}

/// # Safety
/// There are `count` points, and `count / 2` steps, one or more, make a quarter turn.
pub(in crate::kernels::arm) unsafe fn split(points: *mut Complex, count: usize, step: usize) {
    let sines = QUARTER_SINE.as_ptr();
    // SAFETY: the two points meet in the middle, as the sine and the cosine reach the table's ends.
    unsafe { split_loop(points, points.add(count), sines, sines.add(QUARTER), 4 * step) }
}

/// # Safety
/// As for [`split`]. Each pointer starts one step before its first use, and `step` is in bytes.
#[unsafe(naked)]
unsafe extern "aapcs" fn split_loop(
    lower: *mut Complex,
    upper: *mut Complex,
    sines: *const i32,
    cosines: *const i32,
    step: usize,
) {
    naked_asm!(
        "push {{r4-r7, lr}}",
        "ldr r4, [sp, #20]",
        "push {{r0-r4}}",
        "2:",
        "pop {{r0-r4}}; adds r0, #8; subs r1, #8; adds r2, r4; subs r3, r4; push {{r0-r4}}",
        "ldr r7, [r2]; ldr r3, [r3]",
        push_halves!(),
        "mov r6, sp",
        "ldm r0!, {{r2, r3}}; ldm r1!, {{r4, r5}}",
        "adds r0, r3, r5; subs r1, r4, r2",
        "adds r2, r4; asrs r2, #2; subs r3, r5; asrs r3, #2",
        "push {{r0-r3}}",
        rotate!(),
        "pop {{r2, r3}}",
        "add sp, #24",
        "ldr r0, [sp]; ldr r1, [sp, #4]",
        "adds r6, r2, r4; adds r7, r3, r5; stm r0!, {{r6, r7}}",
        "subs r6, r2, r4; subs r7, r5, r3; stm r1!, {{r6, r7}}",
        "cmp r0, r1",
        "bne 2b",
        "add sp, #20",
        "pop {{r4-r7, pc}}",
    );
}
