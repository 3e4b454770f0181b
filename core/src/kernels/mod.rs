//! The inner loops. Every set of kernels gives the same integers as the portable one.
//!
//! A kernel that is given sizes which do not fit does nothing, since firmware must not panic. Debug builds assert.

#[cfg(any(cortex_m, all(target_arch = "aarch64", target_feature = "neon")))]
mod arm;
#[cfg_attr(cortex_m, allow(dead_code, unused_imports))]
mod portable;
#[cfg_attr(cortex_m, allow(dead_code))]
mod spectrum;
mod spread;
#[cfg(target_arch = "x86_64")]
mod x86;

#[cfg(dsp)]
pub(crate) use arm::{clear, copy, sum_three_taps};
pub(crate) use portable::rescale;
#[cfg(not(dsp))]
pub(crate) use portable::{clear, copy};
pub(crate) use spectrum::POWER_SHIFT;
pub use spectrum::Scaling;
pub(crate) use spread::spread;

use crate::model::spec::FrontEndSpec;

/// Output channels whose weights are stored together.
pub const OUTPUT_BLOCK: usize = 8;
/// Neighbouring inputs whose weights are stored together.
pub const PATCH_GROUP: usize = 4;

/// The products of several patches of unsigned bytes with one matrix of signed bytes.
#[derive(Clone, Copy, Debug)]
pub struct Convolution<'a> {
    /// Laid out as `[outputs / 8][patch_groups][8][4]`.
    pub weights: &'a [u8],
    /// A multiple of [`OUTPUT_BLOCK`].
    pub outputs: usize,
    /// A patch is this many times [`PATCH_GROUP`] bytes. Zero weights cover any excess.
    pub patch_groups: usize,
    /// Bytes from the start of one patch to the next.
    pub patch_step: usize,
    /// How many patches there are.
    pub patches: usize,
}

impl Convolution<'_> {
    /// Whether all of it lies within the buffers, which the kernels then rely on.
    fn fits(&self, input: &[u8], sums: &[i32]) -> bool {
        let patch_len = self.patch_groups.saturating_mul(PATCH_GROUP);
        let last_patch = self.patches.wrapping_sub(1).saturating_mul(self.patch_step);
        self.outputs.is_multiple_of(OUTPUT_BLOCK)
            && patch_len > 0
            && self.weights.len() == self.outputs.saturating_mul(patch_len)
            && input.len() >= last_patch.saturating_add(patch_len)
            && sums.len() == self.patches.saturating_mul(self.outputs)
    }
}

/// The most windows that any kernel measures at once.
pub(crate) const MOST_LANES: usize = 16;

/// A window for each lane, each a hop after the one before.
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub(crate) struct Windows<'a> {
    pub(crate) spec: &'a FrontEndSpec<'a>,
    /// What turns the logarithm of each band's weighted sum into a level.
    pub(crate) offsets: &'a [i16],
    pub(crate) samples: &'a [i16],
}

impl Windows<'_> {
    /// The `i32`s that a lane works in: for its FFT, for a 64-bit sum a slope, and to be aligned.
    pub(crate) fn lane_len(spec: &FrontEndSpec) -> usize {
        spec.fft_len() + 2 * spec.band_slopes.len() + 2
    }
}

/// A set of kernels that this processor can run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernels(Instructions);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Instructions {
    /// A Cortex-M has its own set alone, to save flash.
    #[cfg(not(cortex_m))]
    Portable,
    #[cfg(any(cortex_m, all(target_arch = "aarch64", target_feature = "neon")))]
    Arm,
    #[cfg(target_arch = "x86_64")]
    X86(x86::Vectors),
}

/// Calls the kernel of that name in the chosen set.
macro_rules! dispatch {
    ($kernels:ident.$name:ident($($argument:expr),*)) => {
        match $kernels.0 {
            #[cfg(not(cortex_m))]
            Instructions::Portable => portable::$name($($argument),*),
            #[cfg(any(cortex_m, all(target_arch = "aarch64", target_feature = "neon")))]
            Instructions::Arm => arm::$name($($argument),*),
            #[cfg(target_arch = "x86_64")]
            Instructions::X86(vectors) => vectors.$name($($argument),*),
        }
    };
}

impl Kernels {
    /// Plain Rust.
    #[cfg(not(cortex_m))]
    pub const PORTABLE: Self = Self(Instructions::Portable);

    #[cfg(not(cortex_m))]
    const SLOWEST: Self = Self::PORTABLE;
    #[cfg(cortex_m)]
    const SLOWEST: Self = Self(Instructions::Arm);

    /// Every set that this processor can run, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let sets = core::iter::once(Self::SLOWEST.0);
        #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
        let sets = sets.chain([Instructions::Arm]);
        #[cfg(target_arch = "x86_64")]
        let sets = sets.chain(x86::Vectors::available().map(Instructions::X86));
        sets.map(Self)
    }

    /// The last of [`Self::available`].
    pub fn fastest() -> Self {
        Self::available().last().unwrap_or(Self::SLOWEST)
    }

    /// How many windows [`Self::measure`] takes at once. With one, there is no such kernel.
    pub(crate) fn lanes(self) -> usize {
        #[cfg(target_arch = "x86_64")]
        if let Instructions::X86(vectors) = self.0 {
            return vectors.lanes();
        }
        1
    }

    /// Writes the band levels of as many windows as `levels` has room for, and returns a bit for each lane whose
    /// window held sound. `work` holds [`Windows::lane_len`] for each lane.
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
    pub(crate) fn measure(self, windows: &Windows, work: &mut [i32], levels: &mut [u16]) -> Option<u64> {
        #[cfg(target_arch = "x86_64")]
        if let Instructions::X86(vectors) = self.0 {
            return vectors.measure(windows, work, levels);
        }
        None
    }

    /// Runs plain Rust, compiled for this set's vectors as far as it is inlined.
    #[inline(always)]
    pub(crate) fn vectorised<T>(self, work: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        if let Instructions::X86(vectors) = self.0 {
            return vectors.vectorised(work);
        }
        work()
    }

    /// The sum, the least and the greatest of a window's samples.
    pub fn survey(self, window: &[i16]) -> (i32, i32, i32) {
        dispatch!(self.survey(window))
    }

    /// Writes the Hann-windowed spectrum as `[re, im]` for each bin below half the sample rate.
    /// Both lengths are powers of two: `spectrum` 128 to 2048, and `window` from 64 up to that.
    pub fn spectrum(self, window: &[i16], scaling: Scaling, spectrum: &mut [i32]) {
        let fits = (128..=2048).contains(&spectrum.len())
            && (64..=spectrum.len()).contains(&window.len())
            && spectrum.len().is_power_of_two()
            && window.len().is_power_of_two();
        debug_assert!(fits, "no FFT takes {} samples to {} values", window.len(), spectrum.len());
        if fits {
            dispatch!(self.spectrum(window, scaling, spectrum));
        }
    }

    /// Writes `patches × outputs` sums, wrapping on overflow.
    pub fn convolve(self, convolution: &Convolution, input: &[u8], sums: &mut [i32]) {
        let fits = convolution.fits(input, sums);
        debug_assert!(fits, "the convolution does not fit {} inputs and {} sums", input.len(), sums.len());
        if fits {
            dispatch!(self.convolve(convolution, input, sums));
        }
    }

    /// Adds each input times its own signed weight. The sums are a multiple of [`OUTPUT_BLOCK`].
    pub fn add_products(self, weights: &[u8], input: &[u8], sums: &mut [i32]) {
        debug_assert!(sums.len().is_multiple_of(OUTPUT_BLOCK));
        dispatch!(self.add_products(weights, input, sums));
    }

    /// Adds each input times its own little-endian `u16`. The sums are a multiple of [`OUTPUT_BLOCK`].
    pub fn add_shortcut(self, weights: &[[u8; 2]], input: &[u8], sums: &mut [i32]) {
        debug_assert!(sums.len().is_multiple_of(OUTPUT_BLOCK));
        dispatch!(self.add_shortcut(weights, input, sums));
    }

    /// Rescales each band's sums and clamps them to bytes, which is also the ReLU.
    /// The channels are a multiple of [`OUTPUT_BLOCK`].
    pub fn activate(self, biases: &[[u8; 4]], scales: &[[u8; 4]], sums: &[i32], output: &mut [u8]) {
        debug_assert!(!biases.is_empty() && biases.len().is_multiple_of(OUTPUT_BLOCK));
        if !biases.is_empty() {
            dispatch!(self.activate(biases, scales, sums, output));
        }
    }
}
