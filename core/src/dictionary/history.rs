//! A layer's recent input frames, kept so that no frame is computed twice.

use crate::kernels::copy;
use crate::model::layer::{Layer, Operation};

/// The ring's newest slot (two bytes), frames since the last output, and whether it has begun.
const STATE_LEN: usize = 4;

pub(super) struct History<'a> {
    state: &'a mut [u8; STATE_LEN],
    frames: &'a mut [u8],
    frame_len: usize,
    depth: usize,
}

impl<'a> History<'a> {
    /// Whole words, so that the next layer's frames are copied word by word.
    pub(super) fn size(layer: &Layer) -> usize {
        let peaks = if layer.operation == Operation::Hold { 2 * layer.input_len() } else { 0 };
        STATE_LEN + (peaks + layer.depth() * layer.input_len()).next_multiple_of(4)
    }

    /// Takes the layer's share from the front of `memory`. All zeros is a fresh history.
    #[inline(always)]
    pub(super) fn take(layer: &Layer, memory: &mut &'a mut [u8]) -> Option<Self> {
        let (state, frames) = memory.split_off_mut(..Self::size(layer))?.split_first_chunk_mut()?;
        Some(Self { state, frames, frame_len: layer.input_len(), depth: layer.depth() })
    }

    fn newest(&self) -> usize {
        u16::from_le_bytes([self.state[0], self.state[1]]).into()
    }

    /// Frames that it remembers.
    pub(super) fn depth(&self) -> usize {
        self.depth
    }

    /// Frames since the last output.
    pub(super) fn waited(&self) -> u8 {
        self.state[2]
    }

    pub(super) fn set_waited(&mut self, frames: u8) {
        self.state[2] = frames;
    }

    pub(super) fn has_begun(&self) -> bool {
        self.state[3] != 0
    }

    /// The first frame of a stream stands for all of the past, so that a stream does not open with a change.
    #[inline(always)]
    pub(super) fn store(&mut self, frame: &[u8]) -> Option<()> {
        let newest = if self.newest() + 1 < self.depth { self.newest() + 1 } else { 0 };
        let frame = frame.get(..self.frame_len)?;
        for slot in if self.has_begun() { newest..newest + 1 } else { 0..self.depth } {
            copy(frame, self.frames.get_mut(slot * frame.len()..)?);
        }
        let [low, high] = (newest as u16).to_le_bytes();
        *self.state = [low, high, self.waited(), 1];
        Some(())
    }

    /// Stores a frame and says whether an output is due.
    #[inline(always)]
    pub(super) fn push(&mut self, frame: &[u8], stride: u8) -> Option<bool> {
        self.store(frame)?;
        let due = self.waited() + 1 == stride;
        self.set_waited(if due { 0 } else { self.waited() + 1 });
        Some(due)
    }

    /// The frame that came `age` frames before the newest.
    #[inline(always)]
    pub(super) fn frame(&self, age: usize) -> Option<&[u8]> {
        let slot = self.newest().checked_sub(age).or((self.newest() + self.depth).checked_sub(age))?;
        self.frames.get(slot * self.frame_len..)?.get(..self.frame_len)
    }

    /// The newest frame of a holding layer, and the peaks that it keeps after it.
    pub(super) fn frame_and_peaks(&mut self) -> Option<(&[u8], &mut [[u8; 2]])> {
        let (frame, peaks) = self.frames.split_at_mut_checked(self.frame_len)?;
        Some((frame, peaks.as_chunks_mut().0))
    }

    /// The frames under the layer's taps, oldest first.
    #[inline(always)]
    pub(super) fn taps(&self, layer: &Layer) -> impl Iterator<Item = &[u8]> {
        let dilation = usize::from(layer.dilation);
        (0..usize::from(layer.taps)).rev().map(move |tap| self.frame(tap * dilation).unwrap_or_default())
    }
}
