//! Our FFT beside microfft's, on the same windows. The host judges the accuracy from `spectra.bin`.

use hearken_core::internal::{Kernels, Scaling};
use semihosting::fs::File;
use semihosting::io::{self, Read, Write};
use semihosting::println;

use crate::Counter;

const LEN: usize = 512;

/// Both go from 16-bit samples, with a known mean, to a Hann-windowed spectrum.
#[inline(never)]
pub fn compare(counter: &Counter) -> io::Result<()> {
    let hann: [f32; LEN] = core::array::from_fn(|at| {
        (0.5 - 0.5 * libm::cos(core::f64::consts::TAU * at as f64 / LEN as f64)) as f32
    });
    let (mut audio, mut spectra) = (File::open(c"audio.raw")?, File::create(c"spectra.bin")?);
    let (mut window, mut ours, mut theirs) = ([0_i16; LEN], [0_i32; LEN], [0_f32; LEN]);
    let (mut our_count, mut their_window, mut their_fft, mut windows) = (0, 0, 0, 0);
    while audio.read_exact(bytemuck::cast_slice_mut(&mut window)).is_ok() {
        let (sum, low, high) = Kernels::fastest().survey(&window);
        let (scaling, mean) = (Scaling::new(sum, low, high, LEN.ilog2()), sum as f32 / LEN as f32);
        counter.add(&mut our_count, || Kernels::fastest().spectrum(&window, scaling, &mut ours));
        counter.add(&mut their_window, || {
            for ((value, &sample), weight) in theirs.iter_mut().zip(&window).zip(&hann) {
                *value = (f32::from(sample) - mean) * weight;
            }
        });
        counter.add(&mut their_fft, || _ = microfft::real::rfft_512(&mut theirs));
        spectra.write_all(bytemuck::cast_slice(&ours))?;
        spectra.write_all(bytemuck::cast_slice(&theirs))?;
        windows += 1;
    }
    println!("our_fft {our_count}\ntheir_window {their_window}\ntheir_fft {their_fft}\nwindows {windows}");
    Ok(())
}
