//! The geometry of a layer, which the float network and the exported one share.

use hearken_core::internal::OUTPUT_BLOCK;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Weights are `taps × span × channels × outputs`, oldest tap first. A ReLU follows, but for the words.
    Convolve,
    /// Weights are `taps × channels`. It is linear.
    Depthwise,
    /// Each channel holds its peak, which sinks slowly: a long memory for little RAM. It has no weights.
    Hold,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub kind: Kind,
    pub bands: usize,
    pub channels: usize,
    pub outputs: usize,
    pub taps: usize,
    pub dilation: usize,
    pub stride: usize,
    pub span: usize,
    pub band_stride: usize,
    /// Adds the previous layer's input from this many frames ago.
    pub shortcut_age: Option<usize>,
}

impl Shape {
    /// Every output sees one whole frame. The outputs are rounded up to what the detector's kernels take.
    pub fn dense(bands: usize, channels: usize, outputs: usize) -> Self {
        Self {
            kind: Kind::Convolve,
            bands,
            channels,
            outputs: outputs.next_multiple_of(OUTPUT_BLOCK),
            taps: 1,
            dilation: 1,
            stride: 1,
            span: bands,
            band_stride: 1,
            shortcut_age: None,
        }
    }

    pub fn output_bands(&self) -> usize {
        (self.bands - self.span) / self.band_stride + 1
    }

    pub fn input_len(&self) -> usize {
        self.bands * self.channels
    }

    pub fn output_len(&self) -> usize {
        self.output_bands() * self.outputs
    }

    /// Frames before the newest that the oldest tap reads.
    pub fn reach(&self) -> usize {
        (self.taps - 1) * self.dilation
    }

    /// Weights for each output channel.
    pub fn fan_in(&self) -> usize {
        match self.kind {
            Kind::Convolve => self.taps * self.span * self.channels,
            Kind::Depthwise => self.taps,
            Kind::Hold => 0,
        }
    }

    pub fn weight_count(&self) -> usize {
        self.fan_in() * self.outputs
    }

    /// The weights, then a bias an output.
    pub fn parameter_count(&self) -> usize {
        self.weight_count() + self.outputs
    }

    /// A holding channel remembers for 2 to this power frames. `dilation` is the shortest memory.
    pub fn memory_log2(&self, channel: usize) -> u8 {
        (self.dilation.ilog2() as usize + channel % 4) as u8
    }

    /// The share of its lead that each holding channel loses in a frame.
    pub fn forgetting(&self) -> Vec<f32> {
        (0..self.outputs).map(|channel| 0.5_f32.powi(self.memory_log2(channel).into())).collect()
    }
}
