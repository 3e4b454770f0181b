//! Estimates a model's instructions from its shape. `benches/chip` holds the estimate to the count.

use hearken_core::Model;
use hearken_core::internal::{Layer, Operation, PATCH_GROUP};

/// The cycles to allow for an instruction. It takes one or two, more from slow flash, and a board has
/// other work too.
pub const CYCLES_PER_INSTRUCTION: u64 = 3;

/// The set of kernels that a board runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Processor {
    /// Thumb-1.
    CortexM0,
    /// The DSP instructions, which a Cortex-M33 has too.
    CortexM4,
    /// The C of `hearken export`, on a 32-bit RISC-V processor.
    RiscV,
    /// The same on Xtensa, which cannot load a signed byte in one instruction.
    Xtensa,
}

/// Instructions for each unit of work, a little above what was counted.
struct Prices {
    /// For each point of the FFT, times the log₂ of its length.
    fft: f64,
    window_sample: f64,
    band: f64,
    layer: f64,
    /// For each multiply-add of a convolution that has one patch.
    single_patch: f64,
    /// For each multiply-add of a convolution that has several.
    several_patches: f64,
    depthwise: f64,
    output: f64,
    class: f64,
}

const CORTEX_M4: Prices = Prices {
    fft: 5.5,
    window_sample: 16.0,
    band: 130.0,
    layer: 600.0,
    single_patch: 1.45,
    several_patches: 1.2,
    depthwise: 5.0,
    output: 10.0,
    class: 200.0,
};

const CORTEX_M0: Prices = Prices {
    fft: 16.0,
    window_sample: 40.0,
    band: 400.0,
    layer: 900.0,
    single_patch: 3.9,
    several_patches: 3.9,
    depthwise: 10.0,
    output: 45.0,
    class: 400.0,
};

const RISC_V: Prices = Prices {
    fft: 14.0,
    window_sample: 50.0,
    band: 300.0,
    layer: 900.0,
    single_patch: 4.7,
    several_patches: 5.5,
    depthwise: 14.0,
    output: 45.0,
    class: 400.0,
};

const XTENSA: Prices = Prices {
    fft: 22.0,
    window_sample: 80.0,
    single_patch: 7.1,
    several_patches: 7.9,
    output: 70.0,
    ..RISC_V
};

impl Prices {
    fn of_layer(&self, layer: &Layer) -> f64 {
        let outputs = (layer.output_bands() * usize::from(layer.outputs)) as f64;
        let padded_patch = layer.patch_len().next_multiple_of(PATCH_GROUP) as f64;
        let each_output = match layer.operation {
            Operation::Convolve if layer.output_bands() == 1 => padded_patch * self.single_patch,
            Operation::Convolve => padded_patch * self.several_patches,
            _ => layer.patch_len() as f64 * self.depthwise,
        };
        self.layer + outputs * (each_output + self.output)
    }
}

/// The instructions for one second of audio.
pub fn instructions_per_second(model: &Model, processor: Processor) -> u64 {
    let prices = match processor {
        Processor::CortexM0 => &CORTEX_M0,
        Processor::CortexM4 => &CORTEX_M4,
        Processor::RiscV => &RISC_V,
        Processor::Xtensa => &XTENSA,
    };
    let front_end = &model.spec().front_end;
    let mut frames = f64::from(model.sample_rate()) / f64::from(front_end.hop);
    let mut total = frames
        * (prices.fft * front_end.fft_len() as f64 * f64::from(front_end.fft_log2)
            + prices.window_sample * front_end.window_len() as f64
            + prices.band * front_end.bands() as f64);
    for layer in model.spec().layers() {
        frames /= f64::from(layer.stride);
        total += frames * prices.of_layer(&layer);
    }
    (total + frames * prices.class * model.class_count() as f64) as u64
}
