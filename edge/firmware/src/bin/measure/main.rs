//! Counts the detector's instructions and stack under QEMU, and prints one `name value` a line.
#![no_std]
#![no_main]

mod counter;
#[cfg(feature = "qemu")]
mod fft;
#[cfg(feature = "qemu")]
mod pairs;
mod stack;

use core::hint::black_box;

use hearken_core::internal::{BandMeter, Kernels, NoiseFloor, Scaling};
use hearken_core::{Detector, Model};
use hearken_firmware::host::Recording;
use hearken_firmware::machine;
use semihosting::{io, println};

use counter::Counter;

hearken_firmware::emulated_main!(run);

/// Room for the stages on their own, in words. The presets need less.
const WORK_LEN: usize = if cfg!(feature = "qemu-m0") { 512 } else { 8192 };
const MAX_BANDS: usize = 64;

fn run() -> io::Result<i32> {
    let (counter, memory) = (Counter::start(), machine::take_memory());
    let mut recording = Recording::open()?;
    let (total, stack) = stack::deepest(|| whole(&counter, &mut recording, memory));
    println!("total {total}\nstack {stack}");
    stages(&counter, memory)?;
    #[cfg(feature = "qemu")]
    fft::compare(&counter)?;
    #[cfg(feature = "qemu")]
    pairs::measure(&counter, memory)?;
    Ok(0)
}

/// All that a user's firmware does, with the model and the detector on its stack.
fn whole(counter: &Counter, recording: &mut Recording, memory: &mut [u8]) -> u64 {
    let model = Model::from_bytes(machine::model_region()).expect("the model is valid");
    let mut detector = Detector::new(&model, memory).expect("the model fits");
    let mut total = 0;
    while let Some(block) = recording.read() {
        counter.add(&mut total, || detector.push(block.samples, |event| _ = black_box(event)));
    }
    detector.finish(|event| _ = black_box(event));
    total
}

/// The same stream again, through each stage on its own.
#[inline(never)]
fn stages(counter: &Counter, memory: &mut [u8]) -> io::Result<()> {
    let model = Model::from_bytes(machine::model_region()).expect("the model is valid");
    let (spec, kernels, bands) = (model.spec(), Kernels::fastest(), model.spec().front_end.bands());
    let (for_meter, for_dictionary) = memory.split_at_mut(BandMeter::memory_needed(&spec.front_end));
    let mut meter = BandMeter::new(spec.front_end, kernels, for_meter).expect("the model fits");
    let mut dictionary = kernels.dictionary(spec, for_dictionary).expect("the model fits");
    let (mut work, mut floors, mut features) = ([0; WORK_LEN], [0; MAX_BANDS], [0; 2 * MAX_BANDS]);
    let (mut floor, features) =
        (NoiseFloor::new(&spec.front_end, &mut floors[..bands]), &mut features[..2 * bands]);
    assert!(spec.front_end.fft_len() <= WORK_LEN);

    let (mut front_end, mut fft, mut layers, mut frames) = (0, 0, 0, 0);
    let mut recording = Recording::open()?;
    while let Some(mut block) = recording.read() {
        while counter.add(&mut front_end, || meter.fill(&mut block.samples)) {
            counter.add(&mut front_end, || {
                meter.measure(&mut work);
                floor.push(meter.levels(), features);
            });
            frames +=
                u32::from(counter.add(&mut layers, || dictionary.push(spec, features, &mut work).is_some()));
            // The FFT takes the same instructions whatever the samples, so any bytes will do.
            let window = bytemuck::cast_slice(&machine::model_region()[..2 * spec.front_end.window_len()]);
            let spectrum = &mut work[..spec.front_end.fft_len()];
            counter.add(&mut fft, || kernels.spectrum(window, Scaling { shift: 12, mean: 0 }, spectrum));
        }
    }
    println!("front_end {front_end}\nfft {fft}\ndictionary {layers}\nframes {frames}");
    Ok(())
}
