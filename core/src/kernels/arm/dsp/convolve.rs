//! The convolutions need all 14 registers, which is more than `asm!` hands out. In both, r0 walks
//! the weights and r1 the input, r2 and r3 hold a group's even and odd inputs, and r4 to r11 are
//! the sums of one block of outputs.

use core::arch::{asm, naked_asm};
use core::mem::MaybeUninit;

use crate::kernels::{Convolution, OUTPUT_BLOCK, PATCH_GROUP};

/// Groups whose widened weights are on the stack at once: 768 bytes.
const WIDE_GROUPS: usize = 12;
/// From this many patches on, it pays to widen each weight only once.
const WIDE_PATCHES: usize = 3;

/// The convolution must fit the buffers.
pub(in crate::kernels) fn convolve(convolution: &Convolution, input: &[u8], sums: &mut [i32]) {
    let &Convolution { weights, outputs, patch_groups, patch_step, patches } = convolution;
    if outputs == 0 {
        return;
    }
    if patches >= WIDE_PATCHES {
        return convolve_widened(convolution, input, sums);
    }
    for patch in 0..patches {
        // SAFETY: `Kernels::convolve` has checked that the patch, the weights and the sums are there.
        unsafe {
            let (input, sums) =
                (input.as_ptr().add(patch * patch_step), sums.as_mut_ptr().add(patch * outputs));
            all_blocks(weights.as_ptr(), input, sums, patch_groups, sums.add(outputs));
        }
    }
}

#[inline(never)]
fn convolve_widened(convolution: &Convolution, input: &[u8], sums: &mut [i32]) {
    let &Convolution { mut weights, outputs, patch_groups, patch_step, patches } = convolution;
    let mut wide = [[MaybeUninit::<[u32; 2]>::uninit(); OUTPUT_BLOCK]; WIDE_GROUPS];
    super::clear(sums);
    for first_output in (0..outputs).step_by(OUTPUT_BLOCK) {
        for first_group in (0..patch_groups).step_by(WIDE_GROUPS) {
            let groups = WIDE_GROUPS.min(patch_groups - first_group);
            let Some(narrow) = weights.split_off(..groups * OUTPUT_BLOCK * PATCH_GROUP) else { return };
            // SAFETY: `wide` has room for `groups`, which is not zero, and `Kernels::convolve` has checked
            // that every patch and its sums are there.
            unsafe {
                widen(narrow, wide.as_mut_ptr().cast());
                let (input, sums) =
                    (input.as_ptr().add(first_group * PATCH_GROUP), sums.as_mut_ptr().add(first_output));
                let sums_end = sums.wrapping_add(patches * outputs);
                all_patches(wide.as_ptr().cast(), input, sums, groups, sums_end, outputs * 4, patch_step);
            }
        }
    }
}

/// Writes each four signed bytes as two pairs of halfwords: the even ones, then the odd.
///
/// # Safety
/// There are one or more whole groups, and `wide` has room for twice their bytes.
#[inline(always)]
unsafe fn widen(narrow: &[u8], wide: *mut u32) {
    // SAFETY: as the caller promises.
    unsafe {
        asm!(
            "2:",
            ".rept 4",
            "ldr r1, [{narrow}], #4",
            "ldr r3, [{narrow}], #4",
            "sxtb16 r0, r1",
            "sxtb16 r1, r1, ror #8",
            "sxtb16 r2, r3",
            "sxtb16 r3, r3, ror #8",
            "stm {wide}!, {{r0-r3}}",
            ".endr",
            "cmp {narrow}, {end}",
            "bne 2b",
            narrow = inout(reg) narrow.as_ptr() => _, end = in(reg) narrow.as_ptr_range().end,
            wide = inout(reg) wide => _, out("r0") _, out("r1") _, out("r2") _, out("r3") _,
            options(nostack),
        );
    }
}

/// Puts in r12 where to enter the loop for r3 groups, so that its last round ends with the patch.
macro_rules! loop_entry {
    () => {
        "rsb r12, r3, #0
        and r12, r12, #3
        movw lr, #:lower16:(4f - 3f)
        mul r12, r12, lr
        adr.w lr, 3f
        add r12, lr, r12, lsr #2
        orr r12, r12, #1"
    };
}

/// Adds up groups, four a round, until r1 reaches the word at sp. `$weights` puts one output's
/// even and odd weights in r12 and lr.
macro_rules! group_loop {
    ($weights:literal) => {
        concat!(
            ".p2align 2
            3:
            .rept 4
            ldr r3, [r1], #4
            uxtb16 r2, r3
            uxtb16 r3, r3, ror #8
            .irp sum, r4, r5, r6, r7, r8, r9, r10, r11
            ",
            $weights,
            "
            smlad \\sum, r12, r2, \\sum
            smlad \\sum, lr, r3, \\sum
            .endr
            .endr
            4:
            ldr r2, [sp]
            cmp r1, r2
            bne 3b"
        )
    };
}

/// Writes every sum of one patch.
///
/// # Safety
/// There are one or more groups and blocks, and the pointers are valid for them.
#[unsafe(naked)]
unsafe extern "aapcs" fn all_blocks(
    weights: *const u8,
    input: *const u8,
    sums: *mut i32,
    groups: usize,
    sums_end: *mut i32,
) {
    naked_asm!(
        "push {{r4-r11, lr}}",
        loop_entry!(),
        "add r3, r1, r3, lsl #2",
        "mov r4, r1",
        "ldr r5, [sp, #36]",
        "mov r6, r2",
        // The stack holds the end of the input, the input, the end of the sums, the sums and the entry.
        "push {{r3-r6, r12}}",
        "2:",
        "adr.w r2, 5f",
        "ldm r2, {{r4-r11}}",
        "bx r12",
        group_loop!("ldr lr, [r0], #4\n sxtb16 r12, lr\n sxtb16 lr, lr, ror #8"),
        "add r1, sp, #4",
        "ldm r1, {{r1-r3, r12}}",
        "stm r3!, {{r4-r11}}",
        "str r3, [sp, #12]",
        "cmp r3, r2",
        "bne 2b",
        "add sp, #20",
        "pop {{r4-r11, pc}}",
        ".p2align 2",
        "5: .space 32",
    );
}

/// Adds to one block of sums of every patch. The steps are in bytes.
///
/// # Safety
/// There are one or more groups and patches, and the pointers are valid for them.
#[unsafe(naked)]
unsafe extern "aapcs" fn all_patches(
    wide_weights: *const u32,
    input: *const u8,
    sums: *mut i32,
    groups: usize,
    sums_end: *mut i32,
    sums_step: usize,
    patch_step: usize,
) {
    naked_asm!(
        "push {{r4-r11, lr}}",
        loop_entry!(),
        "lsls r5, r3, #2",
        "adds r3, r1, r5",
        "mov r4, r2",
        "mov r6, r0",
        // The stack holds the end of the patch, its sums, its length, the weights and the entry.
        "push {{r3-r6, r12}}",
        "2:",
        "ldm r4, {{r4-r11}}",
        "bx r12",
        group_loop!("ldrd r12, lr, [r0], #8"),
        "ldr r2, [sp, #4]",
        "stm r2, {{r4-r11}}",
        "ldrd r5, r6, [sp, #56]",
        "ldr r7, [sp, #64]",
        "adds r4, r2, r6",
        "adds r3, r1, r7",
        "strd r3, r4, [sp]",
        "ldrd r1, r0, [sp, #8]",
        "subs r1, r3, r1",
        "ldr r12, [sp, #16]",
        "cmp r4, r5",
        "bne 2b",
        "add sp, #20",
        "pop {{r4-r11, pc}}",
    );
}
