//! Convolutions of many patches, which pay for preparing a weight once and using it for a whole tile of them.
//!
//! A tile that reaches past the last patch or block works on that one again, so there are no remainders.

use core::arch::x86_64::*;
use core::mem::MaybeUninit;

use crate::kernels::{Convolution, OUTPUT_BLOCK, PATCH_GROUP};

/// With fewer patches than this, a tile would mostly repeat itself.
pub(super) const FEWEST_PATCHES: usize = 4;

/// Puts two blocks of outputs in each vector.
///
/// # Safety
/// The processor has the features, and the convolution fits the buffers.
#[target_feature(enable = "avx512bw,avx512vnni")]
pub(super) unsafe fn avx512(convolution: &Convolution, input: &[u8], sums: &mut [i32]) {
    let (blocks, mut block) = (convolution.outputs / OUTPUT_BLOCK, 0);
    while block < blocks {
        // SAFETY: as the caller promises, and the block is one of the convolution's.
        block += unsafe {
            match blocks - block {
                7.. => column::<4, 4>(convolution, input, sums, block),
                3.. => column::<2, 5>(convolution, input, sums, block),
                _ => column::<1, 7>(convolution, input, sums, block),
            }
        };
    }
}

/// Writes some blocks of every patch, and returns how many.
#[inline]
#[target_feature(enable = "avx512bw,avx512vnni")]
unsafe fn column<const VECTORS: usize, const PATCHES: usize>(
    convolution: &Convolution,
    input: &[u8],
    sums: &mut [i32],
    first_block: usize,
) -> usize {
    let &Convolution { weights, outputs, patch_groups, patch_step, patches } = convolution;
    let block = |index: usize| (first_block + index).min(outputs / OUTPUT_BLOCK - 1);
    let weights = weights.as_ptr().cast::<__m256i>();
    for first_patch in (0..patches).step_by(PATCHES) {
        let patch = |index: usize| (first_patch + index).min(patches - 1);
        let mut totals = [[_mm512_setzero_si512(); VECTORS]; PATCHES];
        // SAFETY: every block and patch is one of the convolution's, which fits the buffers.
        unsafe {
            for group in 0..patch_groups {
                let mut pairs = [_mm512_setzero_si512(); VECTORS];
                for (v, pair) in pairs.iter_mut().enumerate() {
                    let half = |half: usize| {
                        weights.add(block(2 * v + half) * patch_groups + group).read_unaligned()
                    };
                    *pair = _mm512_inserti64x4::<1>(_mm512_castsi256_si512(half(0)), half(1));
                }
                for (p, totals) in totals.iter_mut().enumerate() {
                    let at = input.as_ptr().add(patch(p) * patch_step + group * PATCH_GROUP);
                    let values = _mm512_set1_epi32(at.cast::<i32>().read_unaligned());
                    for (total, &pair) in totals.iter_mut().zip(&pairs) {
                        *total = _mm512_dpbusd_epi32(*total, values, pair);
                    }
                }
            }
            for (p, totals) in totals.into_iter().enumerate() {
                let sums = sums.as_mut_ptr().add(patch(p) * outputs).cast::<__m256i>();
                for (v, total) in totals.into_iter().enumerate() {
                    sums.add(block(2 * v)).write_unaligned(_mm512_castsi512_si256(total));
                    sums.add(block(2 * v + 1)).write_unaligned(_mm512_extracti64x4_epi64::<1>(total));
                }
            }
        }
    }
    2 * VECTORS
}

/// Groups of each patch that are widened at a time.
const WIDE_GROUPS: usize = 64;

/// Widens inputs and weights to 16 bits, because AVX2's own byte product saturates.
///
/// # Safety
/// The processor has AVX2, and the convolution fits the buffers.
#[target_feature(enable = "avx2")]
pub(super) unsafe fn avx2(convolution: &Convolution, input: &[u8], sums: &mut [i32]) {
    let mut patch = 0;
    while patch < convolution.patches {
        // SAFETY: as the caller promises, and the patch is one of the convolution's.
        patch += unsafe {
            match convolution.patches - patch {
                ..=4 => row::<4>(convolution, input, sums, patch),
                9 | 10 | 17..=20 => row::<10>(convolution, input, sums, patch),
                11 | 21 | 22 | 31.. => row::<11>(convolution, input, sums, patch),
                _ => row::<8>(convolution, input, sums, patch),
            }
        };
    }
}

/// Writes every block of some patches, and returns how many.
#[inline]
#[target_feature(enable = "avx2")]
unsafe fn row<const PATCHES: usize>(
    convolution: &Convolution,
    input: &[u8],
    sums: &mut [i32],
    first_patch: usize,
) -> usize {
    let &Convolution { weights, outputs, patch_groups, patch_step, patches } = convolution;
    let patch = |index: usize| (first_patch + index).min(patches - 1);
    // For each patch, the even bytes of its groups and then the odd ones.
    let mut wide = [[[MaybeUninit::<i32>::uninit(); WIDE_GROUPS]; 2]; PATCHES];
    for first_group in (0..patch_groups).step_by(WIDE_GROUPS) {
        let groups = WIDE_GROUPS.min(patch_groups - first_group);
        for (p, wide) in wide.iter_mut().enumerate() {
            widen(&input[patch(p) * patch_step + first_group * PATCH_GROUP..], groups, wide);
        }
        for block in 0..outputs / OUTPUT_BLOCK {
            let mut totals = [_mm256_setzero_si256(); PATCHES];
            // SAFETY: every block and patch is one of the convolution's, which fits the buffers, and `groups` have
            // just been widened.
            unsafe {
                let sums = sums.as_mut_ptr().add(block * OUTPUT_BLOCK);
                if first_group > 0 {
                    for (p, total) in totals.iter_mut().enumerate() {
                        *total = _mm256_loadu_si256(sums.add(patch(p) * outputs).cast());
                    }
                }
                let weights = weights.as_ptr().cast::<__m256i>().add(block * patch_groups + first_group);
                for group in 0..groups {
                    let weights = weights.add(group).read_unaligned();
                    let even_weights = _mm256_srai_epi16::<8>(_mm256_slli_epi16::<8>(weights));
                    let odd_weights = _mm256_srai_epi16::<8>(weights);
                    for (total, [even, odd]) in totals.iter_mut().zip(&wide) {
                        let even =
                            _mm256_madd_epi16(_mm256_set1_epi32(even[group].assume_init()), even_weights);
                        let odd = _mm256_madd_epi16(_mm256_set1_epi32(odd[group].assume_init()), odd_weights);
                        *total = _mm256_add_epi32(*total, _mm256_add_epi32(even, odd));
                    }
                }
                for (p, total) in totals.into_iter().enumerate() {
                    _mm256_storeu_si256(sums.add(patch(p) * outputs).cast(), total);
                }
            }
        }
    }
    PATCHES
}

/// Fills at least `groups` of both halves.
#[inline]
#[target_feature(enable = "avx2")]
fn widen(input: &[u8], groups: usize, [even, odd]: &mut [[MaybeUninit<i32>; WIDE_GROUPS]; 2]) {
    let (whole, rest) = input.as_chunks::<32>();
    let runs = even.as_chunks_mut::<8>().0.iter_mut().zip(odd.as_chunks_mut::<8>().0);
    for (index, (even, odd)) in runs.take(groups.div_ceil(8)).enumerate() {
        let bytes: __m256i = bytemuck::cast(whole.get(index).copied().unwrap_or_else(|| {
            let mut padded = [0; 32];
            padded[..rest.len()].copy_from_slice(rest);
            padded
        }));
        // SAFETY: each has room for a vector.
        unsafe {
            _mm256_storeu_si256(even.as_mut_ptr().cast(), _mm256_and_si256(bytes, _mm256_set1_epi16(0xff)));
            _mm256_storeu_si256(odd.as_mut_ptr().cast(), _mm256_srli_epi16::<8>(bytes));
        }
    }
}
