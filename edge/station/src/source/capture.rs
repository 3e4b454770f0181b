//! The queue between the audio callback and the supervisor. The writing end never allocates, locks or blocks.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

use crate::clock::Moment;

/// How long the supervisor may be held up before samples are lost.
const QUEUE_SECONDS: usize = 5;
/// Enough for callbacks of 2.5 ms.
const QUEUE_BLOCKS: usize = 2048;

/// Describes the samples of one callback.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Block {
    pub frames: usize,
    /// The time of their end.
    pub captured: Moment,
    pub follows_loss: bool,
}

/// What a driver reports, from any thread.
#[derive(Default)]
pub(super) struct Faults {
    /// Samples were lost since the last block.
    pub has_lost: AtomicBool,
    /// There will be no more.
    pub is_broken: AtomicBool,
}

pub(super) fn queue(rate: u32, channels: u16) -> (Writer, Reader) {
    let channels = channels.max(1);
    let (samples_in, samples_out) =
        HeapRb::new(rate as usize * usize::from(channels) * QUEUE_SECONDS).split();
    let (blocks_in, blocks_out) = HeapRb::new(QUEUE_BLOCKS).split();
    let faults = Arc::<Faults>::default();
    let writer =
        Writer { samples: samples_in, blocks: blocks_in, channels: channels.into(), faults: faults.clone() };
    (writer, Reader { rate, channels, samples: samples_out, blocks: blocks_out, faults })
}

pub(super) struct Writer {
    samples: HeapProd<f32>,
    blocks: HeapProd<Block>,
    channels: usize,
    faults: Arc<Faults>,
}

impl Writer {
    pub fn has_room(&self, samples: usize) -> bool {
        self.samples.vacant_len() >= samples && !self.blocks.is_full()
    }

    /// Queues interleaved samples, or nothing if there is no room for all of them.
    pub fn write(&mut self, interleaved: impl ExactSizeIterator<Item = f32>, captured: Moment) {
        if !self.has_room(interleaved.len()) {
            self.faults.has_lost.store(true, Relaxed);
            return;
        }
        let frames = interleaved.len() / self.channels;
        self.samples.push_iter(interleaved.take(frames * self.channels));
        let follows_loss = self.faults.has_lost.swap(false, Relaxed);
        self.blocks.try_push(Block { frames, captured, follows_loss }).ok();
    }

    pub fn faults(&self) -> Arc<Faults> {
        self.faults.clone()
    }
}

pub(super) struct Reader {
    pub rate: u32,
    pub channels: u16,
    samples: HeapCons<f32>,
    blocks: HeapCons<Block>,
    faults: Arc<Faults>,
}

impl Reader {
    pub fn read(&mut self, interleaved: &mut Vec<f32>) -> Option<Block> {
        let block = self.blocks.try_pop()?;
        interleaved.resize(block.frames * usize::from(self.channels), 0.0);
        self.samples.pop_slice(interleaved);
        Some(block)
    }

    pub fn is_broken(&self) -> bool {
        self.faults.is_broken.load(Relaxed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_queue_drops_whole_blocks_and_says_so_without_allocating() {
        let (mut writer, mut reader) = queue(1000, 2);
        let mut samples = Vec::new();
        let second = || (0..2000).map(|at| (at % 2) as f32);
        let allocations =
            allocation_counter::measure(|| (0..8).for_each(|_| writer.write(second(), Moment::ZERO)));
        assert_eq!(allocations.count_total, 0);
        let kept: Vec<_> = std::iter::from_fn(|| reader.read(&mut samples)).collect();
        assert!(kept.len() == QUEUE_SECONDS && kept.iter().all(|block| !block.follows_loss));
        writer.write(second(), Moment::ZERO);
        let block = reader.read(&mut samples);
        assert_eq!(block, Some(Block { frames: 1000, captured: Moment::ZERO, follows_loss: true }));
        assert!(samples.into_iter().eq(second()));
    }
}
