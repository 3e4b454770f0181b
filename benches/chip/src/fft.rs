//! Our FFT beside microfft's, both as the emulated Cortex-M4 ran them.

use std::f64::consts::TAU;

use anyhow::{Result, ensure};
use hearken_core::internal::{Kernels, Scaling};
use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;

use crate::Report;
use crate::counts::Counts;

const LEN: usize = 512;

/// `spectra` holds, for each window of `audio`, our spectrum in `i32` and then microfft's in `f32`.
pub fn compare(counts: &Counts, spectra: &[u8], audio: &[i16], report: &mut Report) -> Result<()> {
    let (windows, spectra) = (audio.as_chunks::<LEN>().0, spectra.as_chunks::<4>().0.as_chunks::<2>().0);
    ensure!(spectra.len() == windows.len() * LEN, "the firmware wrote too few spectra");
    let plan = RealFftPlanner::<f64>::new().plan_fft_forward(LEN);
    let (mut signal, mut our_error, mut their_error) = (0.0, 0.0, 0.0);
    for (window, spectra) in windows.iter().zip(spectra.chunks(LEN)) {
        let (sum, low, high) = Kernels::PORTABLE.survey(window);
        let shift = Scaling::new(sum, low, high, LEN.ilog2()).shift as i32;
        let gain = 2_f64.powi(shift + Scaling::gain_log2(LEN.ilog2()));
        let hann = |at: usize| 0.5 - 0.5 * (TAU * at as f64 / LEN as f64).cos();
        let centred = window.iter().map(|&sample| f64::from(sample) - f64::from(sum) / LEN as f64);
        let mut input: Vec<f64> = centred.enumerate().map(|(at, sample)| sample * hann(at)).collect();
        let mut exact = plan.make_output_vec();
        plan.process(&mut input, &mut exact)?;
        // The two keep different things in bin 0.
        for bin in 1..LEN / 2 {
            let [re, im] = spectra[bin].map(|part| f64::from(i32::from_le_bytes(part)) / gain);
            our_error += (Complex64::new(re, im) - exact[bin]).norm_sqr();
            let [re, im] = spectra[LEN / 2 + bin].map(|part| f64::from(f32::from_le_bytes(part)));
            their_error += (Complex64::new(re, im) - exact[bin]).norm_sqr();
            signal += exact[bin].norm_sqr();
        }
    }
    let each = |name| counts.get(name).map(|count| (count / windows.len() as f64).round());
    let (ours, theirs) = (each("our_fft")?, each("their_window")? + each("their_fft")?);
    // Rounding to 16 bits adds 1/12 a sample, of which the Hann window keeps 3/8.
    let rounding = windows.len() as f64 * (LEN / 2 - 1) as f64 * LEN as f64 / 32.0;
    let decibels = |ratio: f64| 10.0 * ratio.log10();
    report.heading("A 512-point real FFT with its window, on CortexM4");
    report.figure("ours, instructions", ours);
    report.figure("microfft, instructions", theirs);
    report.figure("  without the window", each("their_fft")?);
    report.limited("ours ÷ microfft", ours / theirs, 1.0);
    report.figure("ours, signal to error, dB", format!("{:.1}", decibels(signal / our_error)));
    report.figure("microfft, signal to error, dB", format!("{:.1}", decibels(signal / their_error)));
    report.limited("our error over 16-bit rounding noise, dB", decibels(our_error / rounding), 0.0);
    Ok(())
}
