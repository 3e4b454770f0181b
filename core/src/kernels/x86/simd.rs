//! The few operations on 32-bit lanes that let one kernel serve both widths of vector.

use core::arch::x86_64::*;

/// Proof that the processor has vectors of one width. Its methods become single instructions only when they are
/// inlined into a function that enables those, so no closure or other call may stand between.
pub(super) trait Simd: Copy {
    type Vector: Copy;
    const LANES: usize;

    fn splat(self, value: i32) -> Self::Vector;
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn shift_left(self, a: Self::Vector, counts: Self::Vector) -> Self::Vector;
    /// Keeps the sign.
    fn shift_right(self, a: Self::Vector, count: i32) -> Self::Vector;
    fn min_16(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn max_16(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Multiplies 16-bit halves, and adds each lane's two products.
    fn dot_16(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn add_64(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub_64(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn shift_left_64(self, a: Self::Vector, count: i32) -> Self::Vector;
    /// Shifts zeros in.
    fn shift_right_64(self, a: Self::Vector, count: i32) -> Self::Vector;
    /// The 64-bit products of the even lanes.
    fn mul_even(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul_even_unsigned(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Copies each odd lane to the even one before it.
    fn odd_lanes(self, a: Self::Vector) -> Self::Vector;
    /// The upper halves of the even lanes' products and of the odd lanes', each back in its lane.
    fn upper_halves(self, even: Self::Vector, odd: Self::Vector) -> Self::Vector;
    /// Within each four lanes, deals out the first two of both vectors in turn, and then the last two.
    fn interleave(self, a: Self::Vector, b: Self::Vector) -> [Self::Vector; 2];

    /// Fills each four lanes with eight samples, which begin `step` samples after those before.
    ///
    /// # Safety
    /// All of those samples can be read.
    unsafe fn load_runs(self, samples: *const i16, step: usize) -> Self::Vector;
}

/// Defines methods that are each one expression of intrinsics.
macro_rules! operations {
    ($($name:ident($($vector:ident),* $(; $number:ident)?) $(-> [$count:literal])? = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($vector: Self::Vector,)* $($number: i32)?) -> operations!(@result $($count)?) {
            // SAFETY: `self` exists only on a processor with these instructions.
            unsafe { $body }
        }
    )*};
    (@result) => { Self::Vector };
    (@result $count:literal) => { [Self::Vector; $count] };
}

#[derive(Clone, Copy)]
pub(super) struct Avx2(());

impl Avx2 {
    #[inline]
    #[target_feature(enable = "avx2")]
    pub(super) fn new() -> Self {
        Self(())
    }
}

impl Simd for Avx2 {
    type Vector = __m256i;
    const LANES: usize = 8;

    operations! {
        splat(; value) = _mm256_set1_epi32(value);
        add(a, b) = _mm256_add_epi32(a, b);
        sub(a, b) = _mm256_sub_epi32(a, b);
        shift_left(a, counts) = _mm256_sllv_epi32(a, counts);
        shift_right(a; count) = _mm256_sra_epi32(a, _mm_cvtsi32_si128(count));
        min_16(a, b) = _mm256_min_epi16(a, b);
        max_16(a, b) = _mm256_max_epi16(a, b);
        dot_16(a, b) = _mm256_madd_epi16(a, b);
        add_64(a, b) = _mm256_add_epi64(a, b);
        sub_64(a, b) = _mm256_sub_epi64(a, b);
        shift_left_64(a; count) = _mm256_sll_epi64(a, _mm_cvtsi32_si128(count));
        shift_right_64(a; count) = _mm256_srl_epi64(a, _mm_cvtsi32_si128(count));
        mul_even(a, b) = _mm256_mul_epi32(a, b);
        mul_even_unsigned(a, b) = _mm256_mul_epu32(a, b);
        odd_lanes(a) = _mm256_shuffle_epi32::<0b11_11_01_01>(a);
        upper_halves(even, odd) = _mm256_blend_epi32::<0xaa>(_mm256_shuffle_epi32::<0b11_11_01_01>(even), odd);
        interleave(a, b) -> [2] = [_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b)];
    }

    #[inline(always)]
    unsafe fn load_runs(self, samples: *const i16, step: usize) -> __m256i {
        // SAFETY: the caller answers for the samples, and `self` for the instructions.
        unsafe { _mm256_loadu2_m128i(samples.add(step).cast(), samples.cast()) }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Avx512(());

impl Avx512 {
    #[inline]
    #[target_feature(enable = "avx512bw")]
    pub(super) fn new() -> Self {
        Self(())
    }
}

impl Simd for Avx512 {
    type Vector = __m512i;
    const LANES: usize = 16;

    operations! {
        splat(; value) = _mm512_set1_epi32(value);
        add(a, b) = _mm512_add_epi32(a, b);
        sub(a, b) = _mm512_sub_epi32(a, b);
        shift_left(a, counts) = _mm512_sllv_epi32(a, counts);
        shift_right(a; count) = _mm512_sra_epi32(a, _mm_cvtsi32_si128(count));
        min_16(a, b) = _mm512_min_epi16(a, b);
        max_16(a, b) = _mm512_max_epi16(a, b);
        dot_16(a, b) = _mm512_madd_epi16(a, b);
        add_64(a, b) = _mm512_add_epi64(a, b);
        sub_64(a, b) = _mm512_sub_epi64(a, b);
        shift_left_64(a; count) = _mm512_sll_epi64(a, _mm_cvtsi32_si128(count));
        shift_right_64(a; count) = _mm512_srl_epi64(a, _mm_cvtsi32_si128(count));
        mul_even(a, b) = _mm512_mul_epi32(a, b);
        mul_even_unsigned(a, b) = _mm512_mul_epu32(a, b);
        odd_lanes(a) = _mm512_shuffle_epi32::<_MM_PERM_DDBB>(a);
        upper_halves(even, odd) = _mm512_mask_shuffle_epi32::<_MM_PERM_DDBB>(odd, 0x5555, even);
        interleave(a, b) -> [2] = [_mm512_unpacklo_epi32(a, b), _mm512_unpackhi_epi32(a, b)];
    }

    #[inline(always)]
    unsafe fn load_runs(self, samples: *const i16, step: usize) -> __m512i {
        // SAFETY: the caller answers for the samples, and `self` for the instructions.
        unsafe {
            let half = Avx2(());
            let (lower, upper) = (half.load_runs(samples, step), half.load_runs(samples.add(2 * step), step));
            _mm512_inserti64x4::<1>(_mm512_castsi256_si512(lower), upper)
        }
    }
}
