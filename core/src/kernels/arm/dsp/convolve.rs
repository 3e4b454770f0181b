//! Chooses how many patches to take at once, and convolves those that are left alone.

use core::arch::naked_asm;

use super::tiles;
use crate::kernels::Convolution;

/// The convolution must fit the buffers.
pub(in crate::kernels) fn convolve(convolution: &Convolution, input: &[u8], sums: &mut [i32]) {
    let &Convolution { weights, outputs, patch_groups, patch_step, patches } = convolution;
    let mut patch = 0;
    while patch < patches && outputs > 0 {
        // SAFETY: `Kernels::convolve` has checked that the patches, the weights and the sums are there.
        unsafe {
            let (input, sums) =
                (input.as_ptr().add(patch * patch_step), sums.as_mut_ptr().add(patch * outputs));
            let left = patches - patch;
            let tiled = if left > 1 { tiles::convolve(convolution, input, sums, left) } else { 0 };
            if tiled == 0 {
                one_patch(weights.as_ptr(), input, sums, patch_groups, sums.add(outputs));
            }
            patch += tiled.max(1);
        }
    }
}

/// Writes every sum of one patch. It needs all 14 registers, which is more than `asm!` hands out: r0 walks the weights
/// and r1 the input, r2 and r3 hold a group's even and odd inputs, and r4 to r11 are the sums of one block of outputs.
///
/// # Safety
/// There are one or more groups and blocks, and the pointers are valid for them.
#[unsafe(naked)]
unsafe extern "aapcs" fn one_patch(
    weights: *const u8,
    input: *const u8,
    sums: *mut i32,
    groups: usize,
    sums_end: *mut i32,
) {
    naked_asm!(
        "push {{r4-r11, lr}}",
        // A round takes four groups. The loop is entered at r12, so that its last round ends with the patch.
        "rsb r12, r3, #0",
        "and r12, r12, #3",
        "movw lr, #:lower16:(4f - 3f)",
        "mul r12, r12, lr",
        "adr.w lr, 3f",
        "add r12, lr, r12, lsr #2",
        "orr r12, r12, #1",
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
        ".p2align 2",
        "3:",
        ".rept 4",
        "ldr r3, [r1], #4",
        "uxtb16 r2, r3",
        "uxtb16 r3, r3, ror #8",
        ".irp sum, r4, r5, r6, r7, r8, r9, r10, r11",
        "ldr lr, [r0], #4",
        "sxtb16 r12, lr",
        "sxtb16 lr, lr, ror #8",
        "smlad \\sum, r12, r2, \\sum",
        "smlad \\sum, lr, r3, \\sum",
        ".endr",
        ".endr",
        "4:",
        "ldr r2, [sp]",
        "cmp r1, r2",
        "bne 3b",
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
