//! NEON kernels for 64-bit Arm. They keep to Armv8.0, which every 64-bit Raspberry Pi has.

use core::arch::aarch64::*;

use bytemuck::cast;

use crate::kernels::{Convolution, OUTPUT_BLOCK, PATCH_GROUP};

type Group = [u8; OUTPUT_BLOCK * PATCH_GROUP];

pub(in crate::kernels) fn convolve(convolution: &Convolution, input: &[u8], sums: &mut [i32]) {
    let groups: &[Group] = convolution.weights.as_chunks().0;
    let mut blocks = sums.as_chunks_mut::<OUTPUT_BLOCK>().0.iter_mut();
    for patch in 0..convolution.patches {
        let patch = input.get(patch * convolution.patch_step..).unwrap_or_default().as_chunks().0;
        for (groups, block) in groups.chunks_exact(convolution.patch_groups.max(1)).zip(&mut blocks) {
            // SAFETY: this module is compiled only for targets with NEON.
            *block = unsafe { block_sums(groups, patch) };
        }
    }
}

#[inline]
#[target_feature(enable = "neon")]
fn block_sums(groups: &[Group], patch: &[[u8; PATCH_GROUP]]) -> [i32; OUTPUT_BLOCK] {
    // Each vector holds two partial sums for each of two outputs.
    let mut totals = [vdupq_n_s32(0); OUTPUT_BLOCK / 2];
    for (&group, &values) in groups.iter().zip(patch) {
        let values = vreinterpretq_s16_u16(vmovl_u8(cast([values; 2])));
        for (total, weights) in totals.iter_mut().zip(cast::<_, [int8x8_t; 4]>(group)) {
            // A signed byte times an unsigned one just fits 16 bits.
            *total = vpadalq_s16(*total, vmulq_s16(vmovl_s8(weights), values));
        }
    }
    cast([vpaddq_s32(totals[0], totals[1]), vpaddq_s32(totals[2], totals[3])])
}

pub(in crate::kernels) fn activate(biases: &[[u8; 4]], scales: &[[u8; 4]], sums: &[i32], output: &mut [u8]) {
    let channels = biases.as_chunks::<8>().0.iter().zip(scales.as_chunks::<8>().0).cycle();
    let blocks = output.as_chunks_mut::<8>().0.iter_mut().zip(sums.as_chunks::<8>().0);
    for ((bytes, &sums), (&biases, &scales)) in blocks.zip(channels) {
        // SAFETY: this module is compiled only for targets with NEON.
        *bytes = unsafe { activate_block(cast(sums), cast(biases), cast(scales)) };
    }
}

#[inline]
#[target_feature(enable = "neon")]
fn activate_block(sums: [int32x4_t; 2], biases: [int32x4_t; 2], scales: [int32x4_t; 2]) -> [u8; 8] {
    let [low, high] = [0, 1].map(|half| {
        let (sums, scales) = (vaddq_s32(sums[half], biases[half]), scales[half]);
        let products = [vmull_s32(vget_low_s32(sums), vget_low_s32(scales)), vmull_high_s32(sums, scales)];
        vqmovn_s32(vuzp2q_s32(cast(products[0]), cast(products[1])))
    });
    cast(vqmovun_s16(vcombine_s16(low, high)))
}
