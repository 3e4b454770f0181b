//! Kernels for Arm, chosen when compiling. `benches/chip` holds each to the host's integers under QEMU.
//!
//! The Cortex-M loops are in assembly because the compiler's, short of registers, took a third more
//! instructions or worse. It also keeps them fast in firmware that is compiled for size.
#![allow(unsafe_code)]

mod spectrum;

pub(super) use spectrum::spectrum;

cfg_select! {
    dsp => {
        mod dsp;
        use dsp::fft as loops;
        pub(super) use dsp::{activate, add_products, add_shortcut, convolve, survey};
        pub(crate) use dsp::{clear, copy, sum_three_taps};
    }
    thumb1 => {
        mod thumb1;
        use thumb1::fft as loops;
        pub(super) use thumb1::{activate, add_products, add_shortcut, convolve, survey};
    }
    cortex_m => {
        mod fft;
        use fft as loops;
        pub(super) use super::portable::{activate, add_products, add_shortcut, convolve, survey};
    }
    _ => {
        mod fft;
        mod neon;
        use fft as loops;
        pub(super) use super::portable::{add_products, add_shortcut, survey};
        pub(super) use neon::{activate, convolve};
    }
}
