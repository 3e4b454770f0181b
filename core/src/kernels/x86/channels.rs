//! The kernels that treat each channel alone. A layer's channels come in whole blocks of eight.

use core::arch::x86_64::*;

use bytemuck::cast;

use super::mul_high;
use super::simd::{Avx512, Simd};

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn activate_avx2(biases: &[[u8; 4]], scales: &[[u8; 4]], sums: &[i32], output: &mut [u8]) {
    let (biases, scales) = (biases.as_chunks::<8>().0, scales.as_chunks::<8>().0);
    let (sums, output) = (sums.as_chunks::<8>().0, output.as_chunks_mut::<8>().0);
    let len = sums.len().min(output.len());
    for (mut at, (&bias, &scale)) in biases.iter().zip(scales).enumerate() {
        while at < len {
            let values = mul_high(_mm256_add_epi32(cast(sums[at]), cast(bias)), cast(scale));
            let halves =
                _mm_packs_epi32(_mm256_castsi256_si128(values), _mm256_extracti128_si256::<1>(values));
            output[at] = _mm_cvtsi128_si64(_mm_packus_epi16(halves, halves)).to_le_bytes();
            at += biases.len();
        }
    }
}

#[inline]
#[target_feature(enable = "avx512bw,avx512vl")]
pub(super) fn activate_avx512(biases: &[[u8; 4]], scales: &[[u8; 4]], sums: &[i32], output: &mut [u8]) {
    let (simd, channels, len) = (Avx512::new(), biases.len().min(scales.len()), sums.len().min(output.len()));
    for mut at in (0..channels).step_by(Avx512::LANES) {
        let count = Avx512::LANES.min(channels - at);
        let lanes = u16::MAX >> (Avx512::LANES - count);
        // SAFETY: the mask keeps to `count` lanes, which all four slices have from `at` on.
        unsafe {
            let bias = _mm512_maskz_loadu_epi32(lanes, biases.as_ptr().add(at).cast());
            let scale = _mm512_maskz_loadu_epi32(lanes, scales.as_ptr().add(at).cast());
            while at + count <= len {
                let sums = simd.add(_mm512_maskz_loadu_epi32(lanes, sums.as_ptr().add(at)), bias);
                let odd = simd.mul_even(simd.odd_lanes(sums), simd.odd_lanes(scale));
                let values =
                    _mm512_max_epi32(simd.upper_halves(simd.mul_even(sums, scale), odd), simd.splat(0));
                _mm_mask_storeu_epi8(
                    output.as_mut_ptr().add(at).cast(),
                    lanes,
                    _mm512_cvtusepi32_epi8(values),
                );
                at += channels;
            }
        }
    }
}
