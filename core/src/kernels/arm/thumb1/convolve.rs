//! The convolution, at three instructions a product: load, multiply, add.

use core::arch::naked_asm;

use crate::kernels::Convolution;

/// The convolution must fit the buffers.
pub(in crate::kernels) fn convolve(convolution: &Convolution, input: &[u8], sums: &mut [i32]) {
    let &Convolution { weights, outputs, patch_groups, patch_step, patches } = convolution;
    if outputs == 0 {
        return;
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

/// Writes every sum of one patch, half a block at a time.
///
/// `ldrsb` takes its offset only from a register, so r4 to r7 hold those of four outputs' weights.
/// r0 walks the weights and r1 the input up to r12; r8 to r11 are the sums, and lr is where they go.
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
        "push {{r4-r7, lr}}",
        "mov r4, r8",
        "mov r5, r9",
        "mov r6, r10",
        "mov r7, r11",
        "mov lr, r2",
        "lsls r2, r3, #2",
        "adds r2, r1",
        "mov r12, r2",
        "lsls r2, r3, #5",
        "movs r3, r2",
        // The stack holds the input, the bytes to go back after this half, and the bytes of a block.
        "push {{r1-r7}}",
        "2:",
        "movs r4, #0",
        "movs r5, #4",
        "movs r6, #8",
        "movs r7, #12",
        ".irp sum, r8, r9, r10, r11",
        "mov \\sum, r4",
        ".endr",
        "3:",
        ".irp byte, 0, 1, 2, 3",
        "ldrb r2, [r1, #\\byte]",
        "ldrsb r3, [r0, r4]; muls r3, r2; add r8, r3",
        "ldrsb r3, [r0, r5]; muls r3, r2; add r9, r3",
        "ldrsb r3, [r0, r6]; muls r3, r2; add r10, r3",
        "ldrsb r3, [r0, r7]; muls r3, r2; add r11, r3",
        // After the last byte, on to the next group.
        "adds r0, #1 + \\byte / 3 * 28",
        ".endr",
        "adds r1, #4",
        "cmp r1, r12",
        "bne 3b",
        "mov r4, r8",
        "mov r5, r9",
        "mov r6, r10",
        "mov r7, r11",
        "mov r1, lr",
        "stm r1!, {{r4-r7}}",
        "mov lr, r1",
        // After a first half, go back a block and on 16 bytes. After a second, only back those 16.
        "pop {{r1-r3}}",
        "subs r0, r2",
        "adds r0, #16",
        "cmp r2, #0",
        "bne 4f",
        "subs r0, #32",
        "4:",
        "eors r2, r3",
        "push {{r1-r3}}",
        "ldr r2, [sp, #48]",
        "cmp r2, lr",
        "bne 2b",
        "pop {{r1-r7}}",
        "mov r8, r4",
        "mov r9, r5",
        "mov r10, r6",
        "mov r11, r7",
        "pop {{r4-r7, pc}}",
    );
}
