//! Convolutions of two or five patches at once, so that a weight is loaded and widened once for them all.
//!
//! The patches are widened first, and laid out group by group: each patch's even bytes as two halfwords, then its odd
//! ones. The loops need all 14 registers, which is more than `asm!` hands out. In both, r0 walks the weights and r1
//! the widened patches, and r2 and r3 hold one output's even and odd weights.

use core::arch::{asm, naked_asm};
use core::mem::MaybeUninit;

use crate::kernels::{Convolution, OUTPUT_BLOCK, PATCH_GROUP};

/// The widened groups that the stack has room for, of all the patches together: 1,440 bytes.
const WIDE_GROUPS: usize = 180;

/// What a loop keeps in memory. The assembly relies on the order.
#[repr(C)]
struct Tile {
    weights: *const u8,
    wide: *const [u32; 2],
    /// In bytes, from one patch's sums to the next's.
    sums_step: usize,
    sums: *mut i32,
    /// The groups that the first round of the loop leaves out, so that the last ends with the patch.
    skipped: usize,
    wide_end: *const [u32; 2],
    /// Of the first patch's sums.
    sums_end: *mut i32,
    /// The bytes of a block's weights that follow its first group.
    block_rest: usize,
}

/// Writes the sums of the first few of `patches` patches, and returns of how many. It takes none if there is only one,
/// or if they are too long.
///
/// # Safety
/// The convolution has outputs, and that many of its patches and their sums begin at the pointers.
#[inline(never)]
pub(super) unsafe fn convolve(
    convolution: &Convolution,
    input: *const u8,
    sums: *mut i32,
    patches: usize,
) -> usize {
    let &Convolution { weights, outputs, patch_groups: groups, patch_step, .. } = convolution;
    let (patches, round) = match patches {
        5.. if groups <= WIDE_GROUPS / 5 => (5, FIVE_ROUND),
        2.. if groups <= WIDE_GROUPS / 2 => (2, TWO_ROUND),
        _ => return 0,
    };
    let mut wide = [MaybeUninit::<[u32; 2]>::uninit(); WIDE_GROUPS];
    let wide = wide.as_mut_ptr().cast::<[u32; 2]>();
    let tile = Tile {
        weights: weights.as_ptr(),
        wide,
        sums_step: outputs * size_of::<i32>(),
        sums,
        skipped: round - 1 - (groups - 1) % round,
        wide_end: wide.wrapping_add(patches * groups),
        sums_end: sums.wrapping_add(outputs),
        block_rest: (groups - 1) * OUTPUT_BLOCK * PATCH_GROUP,
    };
    /// Takes the address of each patch's group.
    macro_rules! widen {
        ($($address:literal),+) => {
            asm!(
                "2:",
                $(
                    concat!("ldr {odd}, ", $address),
                    "uxtb16 {even}, {odd}",
                    "uxtb16 {odd}, {odd}, ror #8",
                    "strd {even}, {odd}, [{wide}], #8",
                )+
                "adds {input}, #4",
                "cmp {wide}, {end}",
                "bne 2b",
                "/* {three_steps} */",
                input = inout(reg) input => _, step = in(reg) patch_step, three_steps = in(reg) patch_step.wrapping_mul(3),
                wide = inout(reg) wide => _, end = in(reg) tile.wide_end, even = out(reg) _, odd = out(reg) _,
                options(nostack),
            )
        };
    }
    // SAFETY: the caller answers for the patches and their sums, and `wide` has room for their groups.
    unsafe {
        if patches == 5 {
            widen!(
                "[{input}]",
                "[{input}, {step}]",
                "[{input}, {step}, lsl #1]",
                "[{input}, {three_steps}]",
                "[{input}, {step}, lsl #2]"
            );
            five_patches(&tile);
        } else {
            widen!("[{input}]", "[{input}, {step}]");
            two_patches(&tile);
        }
    }
    patches
}

/// Defines a loop over all outputs, `$outputs` at a time, with their sums from r4 up. `$group` adds one group's
/// products, and `$compare` compares r1 with the end of the widened patches. `$store` writes the sums at r3 and moves
/// it on; the patches are r2 bytes apart, and r10 is three times that.
macro_rules! output_loop {
    ($name:ident, $outputs:literal, $round:ident, $group:literal, $compare:literal, $store:literal) => {
        /// # Safety
        /// The tile has one or more groups and whole blocks of outputs, and its pointers are valid for them.
        #[unsafe(naked)]
        unsafe extern "aapcs" fn $name(tile: &Tile) {
            naked_asm!(
                "push {{r4-r11, lr}}",
                "ldm r0, {{r0-r7}}",
                "push {{r6, r7}}",
                "mov lr, r5",
                // The skipped groups become the address at which to enter the loop.
                "movw r8, #:lower16:((4f - 3f) / {round})",
                "adr.w r12, 3f",
                "mla r12, r4, r8, r12",
                "orr r12, r12, #1",
                // The top three bits of r9 count a block's outputs, and r11 points to zeros.
                "mov r9, #0",
                "add r10, r2, r2, lsl #1",
                "adr.w r11, 6f",
                "push {{r0-r3, r9-r12, lr}}",
                "b 2f",
                ".p2align 2",
                "3:",
                ".rept {round}",
                $group,
                ".endr",
                "4:",
                $compare,
                "bne 3b",
                "ldm sp, {{r0-r3, r9-r12, lr}}",
                $store,
                "adds r0, #4 * {outputs}",
                "adds r9, #{outputs} << 29",
                "bne 2f",
                "ldrd r4, r5, [sp, #36]",
                "cmp r3, r4",
                "beq 5f",
                "add r0, r5",
                "2: stm sp, {{r0-r3, r9}}",
                "ldm r11, {{r4-r8}}",
                "bx r12",
                "5: add sp, #44",
                "pop {{r4-r11, pc}}",
                ".p2align 2",
                "6: .space 20",
                outputs = const $outputs,
                round = const $round,
            );
        }
    };
}

/// The groups in one round of each loop.
const TWO_ROUND: usize = 8;
const FIVE_ROUND: usize = 6;

output_loop!(
    two_patches,
    2,
    TWO_ROUND,
    "ldm r1!, {{r8-r11}}
    ldr r3, [r0, #4]; sxtb16 r2, r3; sxtb16 r3, r3, ror #8
    smlad r5, r2, r8, r5; smlad r5, r3, r9, r5; smlad r7, r2, r10, r7; smlad r7, r3, r11, r7
    ldr r3, [r0], #32; sxtb16 r2, r3; sxtb16 r3, r3, ror #8
    smlad r4, r2, r8, r4; smlad r4, r3, r9, r4; smlad r6, r2, r10, r6; smlad r6, r3, r11, r6",
    "cmp r1, lr",
    "add r8, r3, r2; strd r6, r7, [r8]; strd r4, r5, [r3], #8"
);

output_loop!(
    five_patches,
    1,
    FIVE_ROUND,
    "ldr r3, [r0], #32; sxtb16 r2, r3; sxtb16 r3, r3, ror #8
    ldm r1!, {{r9-r12, lr}}
    smlad r4, r2, r9, r4; smlad r4, r3, r10, r4; smlad r5, r2, r11, r5; smlad r5, r3, r12, r5; smlad r6, r2, lr, r6
    ldm r1!, {{r9-r12, lr}}
    smlad r6, r3, r9, r6; smlad r7, r2, r10, r7; smlad r7, r3, r11, r7; smlad r8, r2, r12, r8; smlad r8, r3, lr, r8",
    "ldr r2, [sp, #32]; cmp r1, r2",
    "str r5, [r3, r2]; str r6, [r3, r2, lsl #1]; str r7, [r3, r10]; str r8, [r3, r2, lsl #2]; str r4, [r3], #4"
);
