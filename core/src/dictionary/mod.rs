//! Features to logits: the shared layers, then the words.

mod batch;
mod decode;
mod history;

use crate::arena::Arena;
use crate::kernels::{Convolution, Kernels, PATCH_GROUP, clear, copy, spread};
use crate::model::layer::{Layer, Operation};
use crate::model::spec::{FEATURE_CHANNELS, Spec};
pub(crate) use batch::BatchSizes;
use history::History;

/// The lengths of a dictionary's buffers.
#[derive(Default)]
pub(crate) struct Sizes {
    histories: usize,
    frame: usize,
    /// The `i32`s that [`Dictionary::push`] borrows, for its sums and then its frame.
    pub(crate) sums: usize,
}

impl Sizes {
    pub(crate) fn of(spec: &Spec) -> Self {
        let sizes = spec.layers().fold(Self::default(), |sizes, layer| {
            let patches = layer.input_len() * usize::from(layer.taps) + PATCH_GROUP;
            Self {
                histories: sizes.histories + History::size(&layer),
                frame: sizes.frame.max(patches).max(layer.output_len()),
                sums: sizes.sums.max(layer.output_len()),
            }
        });
        Self { sums: sizes.sums + sizes.frame.div_ceil(4), ..sizes }
    }

    pub(crate) fn arena_size(&self) -> usize {
        Arena::size::<u8>(self.histories)
    }
}

/// The layers' state.
pub struct Dictionary<'a> {
    kernels: Kernels,
    histories: &'a mut [u8],
    /// Where the frame starts in the borrowed `i32`s.
    frame_start: usize,
}

impl Kernels {
    /// A dictionary on its own, for benchmarks. `None` if the memory is short.
    pub fn dictionary<'a>(self, spec: &Spec, memory: &'a mut [u8]) -> Option<Dictionary<'a>> {
        Dictionary::new(&Sizes::of(spec), self, &mut Arena::new(memory))
    }
}

impl<'a> Dictionary<'a> {
    pub(crate) fn new(sizes: &Sizes, kernels: Kernels, arena: &mut Arena<'a>) -> Option<Self> {
        let frame_start = sizes.sums - sizes.frame.div_ceil(4);
        Some(Self { kernels, histories: arena.take(sizes.histories)?, frame_start })
    }

    pub(crate) fn restart(&mut self) {
        self.histories.fill(0);
    }

    /// Runs one frame of features through, and returns the words' logits when a score frame is due.
    pub fn push<'w>(&mut self, spec: &Spec, features: &[u8], work: &'w mut [i32]) -> Option<&'w [i32]> {
        let (work, frame) = work.split_at_mut_checked(self.frame_start)?;
        // It holds a layer's input until the history has it, then its patches, then its output.
        let frame: &mut [u8] = bytemuck::try_cast_slice_mut(frame).ok()?;
        copy(features, frame);
        let mut memory = &mut *self.histories;
        let mut previous: Option<History> = None;
        let mut layers = spec.layers;
        while let Some(layer) = decode::take_layer(&mut layers) {
            let mut history = History::take(&layer, &mut memory)?;
            if !history.push(frame, layer.stride)? {
                return None;
            }
            let sums = work.get_mut(..layer.output_len())?;
            match layer.operation {
                Operation::Convolve => convolve(self.kernels, &layer, history.taps(&layer), frame, sums),
                Operation::Depthwise => depthwise(self.kernels, &layer, history.taps(&layer), sums),
                Operation::Hold => hold(layer.weights, history.frame_and_peaks()?, sums),
            }
            if !layer.shortcut.is_empty() {
                let source = previous.as_ref()?.frame(layer.shortcut_age.into())?;
                self.kernels.add_shortcut(layer.shortcut.as_chunks().0, source, sums);
            }
            let (biases, scales) = (layer.biases.as_chunks().0, layer.scales.as_chunks().0);
            if memory.is_empty() {
                crate::kernels::rescale(biases, scales, sums);
                return work.get(..spec.words());
            }
            self.kernels.activate(biases, scales, sums, frame);
            previous = Some(history);
        }
        None
    }
}

/// The layer's convolution of one frame, whose taps lie side by side in each band.
#[inline(always)]
fn convolution<'a>(layer: &Layer<'a>) -> Convolution<'a> {
    Convolution {
        weights: layer.weights,
        outputs: layer.outputs.into(),
        patch_groups: layer.patch_len().div_ceil(PATCH_GROUP),
        patch_step: usize::from(layer.band_stride) * usize::from(layer.channels) * usize::from(layer.taps),
        patches: layer.output_bands(),
    }
}

/// With one tap, `patches` already holds the frame.
#[inline(always)]
fn convolve<'a>(
    kernels: Kernels,
    layer: &Layer,
    taps: impl Iterator<Item = &'a [u8]>,
    patches: &mut [u8],
    sums: &mut [i32],
) {
    let (bands, channels) = (usize::from(layer.bands), usize::from(layer.channels));
    let band_len = channels * usize::from(layer.taps);
    if layer.taps > 1 {
        for (tap, frame) in taps.enumerate() {
            let patches = patches.get_mut(tap * channels..).unwrap_or_default();
            match channels {
                FEATURE_CHANNELS => spread::<u16>(frame, bands, channels, band_len, patches),
                _ => spread::<[u32; 2]>(frame, bands, channels, band_len, patches),
            }
        }
    }
    kernels.convolve(&convolution(layer), patches, sums);
}

#[inline(always)]
fn depthwise<'a>(kernels: Kernels, layer: &Layer, taps: impl Iterator<Item = &'a [u8]>, sums: &mut [i32]) {
    #[cfg(dsp)]
    if layer.taps == 3 {
        let mut taps = taps;
        let mut next = || taps.next().unwrap_or_default();
        return crate::kernels::sum_three_taps(layer.weights, [next(), next(), next()], sums);
    }
    clear(sums);
    let mut weights = layer.weights;
    for frame in taps {
        kernels.add_products(weights.split_off(..frame.len()).unwrap_or_default(), frame, sums);
    }
}

#[cfg_attr(cortex_m, inline(never))]
#[cfg_attr(not(cortex_m), inline(always))]
fn hold(shifts: &[u8], (frame, peaks): (&[u8], &mut [[u8; 2]]), sums: &mut [i32]) {
    for (((sum, peak), &value), &shift) in sums.iter_mut().zip(peaks).zip(frame).zip(shifts) {
        let (held, value) = (i32::from(u16::from_le_bytes(*peak)), i32::from(value) << 8);
        // The shift rounds down, so a peak always reaches the input in the end.
        *sum = value.max(held + ((value - held) >> (shift & 15)));
        *peak = (*sum as u16).to_le_bytes();
    }
}
