//! One layer of the dictionary. A frame is `bands × channels` unsigned bytes, band by band.

use serde::{Deserialize, Serialize};

use super::error::{ModelError, require};
use crate::kernels::{OUTPUT_BLOCK, PATCH_GROUP};

/// Bounds on a layer's buffers and work, which keep every size within 32 bits.
const MAX_VALUES: u64 = 1 << 20;
const MAX_MULTIPLY_ADDS: u64 = 1 << 25;

/// What a layer computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Operation {
    /// Every output sees a patch of `span × taps × channels` inputs, in that order with the oldest
    /// tap first. Weights are laid out as [`Convolution`](crate::kernels::Convolution) says.
    Convolve,
    /// Every channel sees its own `taps` alone. Weights are `taps × channels`, oldest tap first.
    Depthwise,
    /// Every channel holds its own peak, in 256ths, which sinks towards the input by 2⁻ʷ of the
    /// distance a frame. The one weight of a channel is `w`.
    Hold,
}

/// An output is `(sum + bias) · scale / 2³²`, rounded down. All layers but the last clamp it to a byte.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Layer<'a> {
    /// What it computes.
    pub operation: Operation,
    /// Bands in an input frame.
    pub bands: u16,
    /// Channels in an input frame.
    pub channels: u16,
    /// Channels in an output frame.
    pub outputs: u16,
    /// Input frames that one output sees.
    pub taps: u8,
    /// Frames between taps.
    pub dilation: u8,
    /// Input frames for each output frame.
    pub stride: u8,
    /// Neighbouring bands that one output sees.
    pub span: u16,
    /// Input bands between output bands.
    pub band_stride: u8,
    /// Which of the previous layer's inputs the shortcut adds: 0 is the newest.
    pub shortcut_age: u16,
    /// Signed bytes.
    pub weights: &'a [u8],
    /// A little-endian `i32` an output channel.
    pub biases: &'a [u8],
    /// A little-endian `i32` an output channel.
    pub scales: &'a [u8],
    /// Empty, or a little-endian `u16` an output channel: the shortcut's weight in the sum.
    pub shortcut: &'a [u8],
}

impl<'a> Layer<'a> {
    #[inline(never)]
    pub(super) fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        let (layer, rest) = postcard::take_from_bytes(bytes).ok()?;
        *bytes = rest;
        Some(layer)
    }

    /// Bands in an output frame.
    pub fn output_bands(&self) -> usize {
        usize::from(self.bands.saturating_sub(self.span)) / usize::from(self.band_stride.max(1)) + 1
    }

    /// Inputs that one output sees.
    pub fn patch_len(&self) -> usize {
        match self.operation {
            Operation::Convolve => {
                usize::from(self.span) * usize::from(self.taps) * usize::from(self.channels)
            }
            Operation::Depthwise | Operation::Hold => self.taps.into(),
        }
    }

    /// Multiply-adds for one output frame.
    pub fn multiply_adds(&self) -> u64 {
        self.output_len() as u64 * self.patch_len() as u64
    }

    /// Bytes in an input frame.
    pub fn input_len(&self) -> usize {
        usize::from(self.bands) * usize::from(self.channels)
    }

    /// Values in an output frame.
    pub fn output_len(&self) -> usize {
        self.output_bands() * usize::from(self.outputs)
    }

    /// Input frames that it remembers.
    pub fn depth(&self) -> usize {
        usize::from(self.taps.saturating_sub(1)) * usize::from(self.dilation) + 1
    }

    /// The caller has checked that the input's shape is that of the frames before it.
    pub(super) fn validate(&self, previous: Option<&Layer>) -> Result<(), ModelError> {
        let steps = [self.taps, self.dilation, self.stride, self.band_stride];
        require(steps.iter().all(|&step| step > 0) && (1..=self.bands).contains(&self.span), "layer shapes")?;
        let outputs = usize::from(self.outputs);
        require(outputs > 0 && outputs % OUTPUT_BLOCK == 0, "layer shapes")?;
        let history_len = self.input_len() as u64 * self.depth() as u64;
        require(history_len <= MAX_VALUES && self.output_len() as u64 <= MAX_VALUES, "layer sizes")?;
        require(self.multiply_adds() <= MAX_MULTIPLY_ADDS, "layer sizes")?;
        let weights_each = match self.operation {
            Operation::Convolve => self.patch_len().next_multiple_of(PATCH_GROUP),
            Operation::Depthwise | Operation::Hold => {
                require(self.operation == Operation::Depthwise || self.taps == 1, "layer shapes")?;
                require(self.bands == 1 && self.outputs == self.channels, "layer shapes")?;
                self.patch_len()
            }
        };
        require(self.weights.len() == outputs * weights_each, "weights")?;
        require(self.biases.len() == 4 * outputs && self.scales.len() == 4 * outputs, "weights")?;
        let shortcut_fits = |source: &Layer| {
            self.shortcut.len() == 2 * outputs
                && (self.output_len(), source.input_len()) == (outputs, outputs)
                && usize::from(self.shortcut_age) < source.depth()
        };
        require(self.shortcut.is_empty() || previous.is_some_and(shortcut_fits), "shortcuts")
    }
}
