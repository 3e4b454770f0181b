//! AVX2 kernels, with VNNI and 512-bit vectors where the processor has them.
#![allow(unsafe_code)]

mod channels;
mod convolve;
mod simd;
mod spectrum;
mod tables;
mod tiles;
mod windows;

use core::arch::x86_64::*;
use core::sync::atomic::{AtomicU8, Ordering};

use super::{Convolution, Scaling, Windows, portable};
use simd::{Avx2, Avx512, Simd};

/// Proof that the processor has AVX2: only [`Vectors::available`] makes one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Vectors(Products);

/// The instructions that multiply bytes. Each value is a bit in what [`detect`] returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Products {
    Avx2 = 1,
    AvxVnni = 2,
    Avx512Vnni = 4,
}

/// The standard library's detection is out of reach without `std`.
fn detect() -> u8 {
    let bit = |register: u32, bit: u32| register >> bit & 1 == 1;
    if __cpuid(0).eax < 7 || !bit(__cpuid(1).ecx, 27) {
        return 0;
    }
    // SAFETY: OSXSAVE, checked above, says that the system has enabled XGETBV.
    let saved_registers = unsafe { _xgetbv(0) };
    let features = __cpuid_count(7, 0);
    // Every processor with AVX2 has BMI1, BMI2 and LZCNT too, but a virtual machine may hide them.
    let bit_counts = bit(features.ebx, 3) && bit(features.ebx, 8) && bit(__cpuid(0x8000_0001).ecx, 5);
    let avx2 = saved_registers & 0x06 == 0x06 && bit(features.ebx, 5) && bit_counts;
    let avx_vnni = avx2 && features.eax >= 1 && bit(__cpuid_count(7, 1).eax, 4);
    // The foundation, and the extensions DQ, BW and VL.
    let avx512 =
        avx2 && saved_registers & 0xe0 == 0xe0 && [16, 17, 30, 31].iter().all(|&at| bit(features.ebx, at));
    u8::from(avx2) | u8::from(avx_vnni) << 1 | u8::from(avx512 && bit(features.ecx, 11)) << 2
}

/// Defines a method that runs `$body` compiled for AVX2.
macro_rules! with_avx2 {
    ($name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)? = $body:path) => {
        pub(super) fn $name(self, $($argument: $type),*) $(-> $result)? {
            #[target_feature(enable = "avx2")]
            fn compiled($($argument: $type),*) $(-> $result)? {
                $body($($argument),*)
            }
            // SAFETY: `self` exists only on a processor with AVX2.
            unsafe { compiled($($argument),*) }
        }
    };
}

impl Vectors {
    pub(super) fn available() -> impl Iterator<Item = Self> {
        const UNKNOWN: u8 = u8::MAX;
        // CPUID traps in a virtual machine, so it is asked once.
        static DETECTED: AtomicU8 = AtomicU8::new(UNKNOWN);
        if DETECTED.load(Ordering::Relaxed) == UNKNOWN {
            DETECTED.store(detect(), Ordering::Relaxed);
        }
        let detected = DETECTED.load(Ordering::Relaxed);
        let all = [Products::Avx2, Products::AvxVnni, Products::Avx512Vnni];
        all.into_iter().filter(move |&products| detected & products as u8 != 0).map(Self)
    }

    with_avx2!(survey(window: &[i16]) -> (i32, i32, i32) = portable::survey);
    with_avx2!(spectrum(window: &[i16], scaling: Scaling, bins: &mut [i32]) = spectrum::spectrum);
    with_avx2!(add_products(weights: &[u8], input: &[u8], sums: &mut [i32]) = portable::add_products);
    with_avx2!(add_shortcut(weights: &[[u8; 2]], input: &[u8], sums: &mut [i32]) = portable::add_shortcut);

    fn is_512_bits(self) -> bool {
        self.0 == Products::Avx512Vnni
    }

    pub(super) fn lanes(self) -> usize {
        if self.is_512_bits() { Avx512::LANES } else { Avx2::LANES }
    }

    #[inline(always)]
    pub(super) fn vectorised<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt")]
        fn avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        #[target_feature(enable = "avx512bw,avx512dq,avx512vl,bmi1,bmi2,lzcnt")]
        fn avx512<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: the processor has these instructions.
        unsafe { if self.is_512_bits() { avx512(work) } else { avx2(work) } }
    }

    pub(super) fn measure(self, windows: &Windows, work: &mut [i32], levels: &mut [u16]) -> Option<u64> {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt")]
        fn avx2(windows: &Windows, work: &mut [i32], levels: &mut [u16]) -> Option<u64> {
            windows::measure(Avx2::new(), windows, work, levels)
        }
        #[target_feature(enable = "avx512bw,avx512dq,avx512vl,bmi1,bmi2,lzcnt")]
        fn avx512(windows: &Windows, work: &mut [i32], levels: &mut [u16]) -> Option<u64> {
            windows::measure(Avx512::new(), windows, work, levels)
        }
        // SAFETY: the processor has these instructions.
        unsafe {
            if self.is_512_bits() { avx512(windows, work, levels) } else { avx2(windows, work, levels) }
        }
    }

    pub(super) fn activate(self, biases: &[[u8; 4]], scales: &[[u8; 4]], sums: &[i32], output: &mut [u8]) {
        let kernel = if self.is_512_bits() { channels::activate_avx512 } else { channels::activate_avx2 };
        // SAFETY: the processor has these instructions.
        unsafe { kernel(biases, scales, sums, output) }
    }

    /// The convolution must fit the buffers.
    pub(super) fn convolve(self, convolution: &Convolution, input: &[u8], sums: &mut [i32]) {
        let is_tiled = convolution.patches >= tiles::FEWEST_PATCHES;
        // SAFETY: the processor has these instructions, and `Kernels::convolve` has checked the sizes.
        unsafe {
            match self.0 {
                Products::Avx2 if is_tiled => tiles::avx2(convolution, input, sums),
                Products::Avx2 => convolve::avx2(convolution, input, sums),
                Products::AvxVnni => convolve::avx_vnni(convolution, input, sums),
                Products::Avx512Vnni if is_tiled => tiles::avx512(convolution, input, sums),
                Products::Avx512Vnni => convolve::avx512_vnni(convolution, input, sums),
            }
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn mul_high(a: __m256i, b: __m256i) -> __m256i {
    let odd_lanes = |x| _mm256_shuffle_epi32::<0b11_11_01_01>(x);
    let (even, odd) = (_mm256_mul_epi32(a, b), _mm256_mul_epi32(odd_lanes(a), odd_lanes(b)));
    _mm256_blend_epi32::<0b1010_1010>(odd_lanes(even), odd)
}
