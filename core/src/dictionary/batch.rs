//! Many frames through one layer, and only then through the next, so that a weight is fetched once for them all.
//! The histories are left as if the frames had come one by one.

use core::slice::ChunksExact;

use super::history::History;
use super::{Dictionary, convolution, convolve, decode, depthwise, hold};
use crate::kernels::{Convolution, PATCH_GROUP, rescale};
use crate::model::layer::{Layer, Operation};
use crate::model::spec::Spec;

/// The lengths of the buffers for a batch.
#[derive(Default)]
pub(crate) struct BatchSizes {
    /// The bytes of each buffer of frames.
    pub(crate) frames: usize,
    /// The `i32`s for the sums and then the patches.
    pub(crate) work: usize,
}

impl BatchSizes {
    pub(crate) fn of(spec: &Spec, mut count: usize) -> Self {
        spec.layers().fold(Self::default(), |sizes, layer| {
            let frames = sizes.frames.max(count * layer.input_len() + PATCH_GROUP);
            count = count.div_ceil(layer.stride.into());
            let patches = layer.input_len() * usize::from(layer.taps) + PATCH_GROUP;
            let work = summed_together(&layer, count) * layer.output_len() + patches.div_ceil(4);
            Self { frames, work: sizes.work.max(work) }
        })
    }
}

/// A frame of several bands uses each weight for every band, so it has little to gain from the others.
fn summed_together(layer: &Layer, frames: usize) -> usize {
    if layer.output_bands() > 1 { 1 } else { frames }
}

/// A layer's part in a batch. Its new input frames lie in a buffer, and the earlier ones in its history.
struct Run<'a> {
    history: History<'a>,
    frame_len: usize,
    inputs: usize,
    stride: usize,
    /// The new frame that completes the first output.
    first_due: usize,
}

impl<'a> Run<'a> {
    #[inline(always)]
    fn new(layer: &Layer, mut history: History<'a>, frames: &[u8], inputs: usize) -> Option<Self> {
        let stride = usize::from(layer.stride);
        if !history.has_begun() {
            history.store(frames)?;
        }
        let first_due = stride.checked_sub(usize::from(history.waited()) + 1)?;
        Some(Self { history, frame_len: layer.input_len(), inputs, stride, first_due })
    }

    /// The new frame that completes an output.
    #[inline(always)]
    fn due(&self, output: usize) -> usize {
        self.first_due + output * self.stride
    }

    #[inline(always)]
    fn outputs(&self) -> usize {
        (self.inputs + usize::from(self.history.waited())) / self.stride.max(1)
    }

    /// The frame that came `age` frames before a new one.
    #[inline(always)]
    fn frame<'f>(&'f self, frames: &'f [u8], index: usize, age: usize) -> Option<&'f [u8]> {
        match index.checked_sub(age) {
            Some(index) => frames.get(index * self.frame_len..)?.get(..self.frame_len),
            None => self.history.frame(age - index - 1),
        }
    }

    /// The frames under the layer's taps for one output, oldest first.
    #[inline(always)]
    fn taps<'f>(&'f self, layer: &Layer, frames: &'f [u8], output: usize) -> impl Iterator<Item = &'f [u8]> {
        let (index, dilation) = (self.due(output), usize::from(layer.dilation));
        (0..usize::from(layer.taps))
            .rev()
            .map(move |tap| self.frame(frames, index, tap * dilation).unwrap_or_default())
    }

    /// Moves the new frames that will still be needed into the history.
    fn finish(mut self, frames: &[u8]) -> Option<()> {
        for index in self.inputs.saturating_sub(self.history.depth() - 1)..self.inputs {
            self.history.store(frames.get(index * self.frame_len..)?)?;
        }
        self.history.set_waited((self.stride - 1 + self.inputs - self.due(self.outputs())) as u8);
        Some(())
    }
}

impl Dictionary<'_> {
    /// Runs `count` frames of features through, which lie in the first buffer, and returns the last layer's outputs
    /// for each score frame that is due.
    #[inline(always)]
    pub(crate) fn push_batch<'w>(
        &mut self,
        spec: &Spec,
        mut count: usize,
        [input, output]: [&mut [u8]; 2],
        work: &'w mut [i32],
    ) -> Option<ChunksExact<'w, i32>> {
        let (mut input, mut output) = (&mut *input, &mut *output);
        let (kernels, mut memory, mut layers) = (self.kernels, &mut *self.histories, spec.layers);
        // A shortcut reads its inputs, which lie in `output` until this layer's sums are complete.
        let mut previous: Option<Run> = None;
        while let Some(layer) = decode::take_layer(&mut layers).filter(|_| count > 0) {
            let mut run = Run::new(&layer, History::take(&layer, &mut memory)?, input, count)?;
            count = run.outputs();
            let (len, together) = (layer.output_len().max(1), summed_together(&layer, count).max(1));
            let (biases, scales) = (layer.biases.as_chunks().0, layer.scales.as_chunks().0);
            for first in (0..count).step_by(together) {
                let (sums, patches) = work.split_at_mut_checked(together * len)?;
                let patches: &mut [u8] = bytemuck::try_cast_slice_mut(patches).ok()?;
                if layer.operation == Operation::Convolve && layer.taps == 1 && layer.output_bands() == 1 {
                    let (patch_step, patches) = (run.stride * run.frame_len, together);
                    let frames = input.get(run.due(first) * run.frame_len..)?;
                    kernels.convolve(
                        &Convolution { patch_step, patches, ..convolution(&layer) },
                        frames,
                        sums,
                    );
                } else {
                    for (index, sums) in (first..).zip(sums.chunks_exact_mut(len)) {
                        let newest = input.get(run.due(index) * run.frame_len..)?;
                        match layer.operation {
                            Operation::Convolve if layer.taps == 1 => {
                                kernels.convolve(&convolution(&layer), newest, sums)
                            }
                            Operation::Convolve => {
                                convolve(kernels, &layer, run.taps(&layer, input, index), patches, sums)
                            }
                            Operation::Depthwise => {
                                depthwise(kernels, &layer, run.taps(&layer, input, index), sums)
                            }
                            Operation::Hold => {
                                hold(layer.weights, (newest, run.history.frame_and_peaks()?.1), sums)
                            }
                        }
                    }
                }
                if let Some(previous) = previous.take() {
                    if !layer.shortcut.is_empty() {
                        for (index, sums) in sums.chunks_exact_mut(len).enumerate() {
                            let source = previous.frame(
                                output,
                                previous.due(run.due(index)),
                                layer.shortcut_age.into(),
                            )?;
                            kernels.add_shortcut(layer.shortcut.as_chunks().0, source, sums);
                        }
                    }
                    previous.finish(output)?;
                }
                if memory.is_empty() {
                    sums.chunks_exact_mut(len).for_each(|sums| rescale(biases, scales, sums));
                    run.finish(input)?;
                    return Some(work.get(..count * len)?.chunks_exact(len));
                }
                kernels.activate(biases, scales, sums, output.get_mut(first * len..)?);
            }
            if let Some(previous) = previous.replace(run) {
                previous.finish(output)?;
            }
            core::mem::swap(&mut input, &mut output);
        }
        previous?.finish(output)?;
        None
    }
}
