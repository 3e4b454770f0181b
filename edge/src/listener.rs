//! Feeds a detector, and keeps its time true when samples are lost.

use hearken_core::{Detector, Event, Frame};

use crate::{Block, Source};

/// A detector whose events are timed by its source's sample count.
///
/// Lost samples end any open event. They shift no later time.
pub struct Listener<'a> {
    detector: Detector<'a>,
    gaps: u64,
    lost_samples: u64,
}

impl<'a> Listener<'a> {
    /// Takes over a detector.
    pub const fn new(detector: Detector<'a>) -> Self {
        Self { detector, gaps: 0, lost_samples: 0 }
    }

    /// The detector, for its model and its position.
    pub const fn detector(&self) -> &Detector<'a> {
        &self.detector
    }

    /// How many times the source has lost one or more blocks.
    pub const fn gaps(&self) -> u64 {
        self.gaps
    }

    /// The samples in those gaps.
    pub const fn lost_samples(&self) -> u64 {
        self.lost_samples
    }

    /// Listens until the source fails, then ends any open event and returns the failure.
    pub async fn run<S: Source>(&mut self, source: &mut S, mut on_event: impl FnMut(Event)) -> S::Error {
        loop {
            match source.next_block().await {
                Ok(block) => self.hear(block, &mut on_event),
                Err(error) => {
                    self.detector.finish(on_event);
                    return error;
                }
            }
        }
    }

    /// Takes one block. Samples that it has already heard are passed over.
    pub fn hear(&mut self, block: Block, on_event: impl FnMut(Event)) {
        self.hear_with_frames(block, |_| {}, on_event);
    }

    pub(crate) fn hear_with_frames(
        &mut self,
        block: Block,
        mut on_frame: impl FnMut(Frame),
        mut on_event: impl FnMut(Event),
    ) {
        let expected = self.detector.position();
        if block.position > expected {
            self.gaps += 1;
            self.lost_samples += block.position - expected;
            self.detector.finish_with_frames(&mut on_frame, &mut on_event);
            self.detector.skip(block.position - expected, &mut on_event);
        }
        let repeated = usize::try_from(expected.saturating_sub(block.position)).unwrap_or(usize::MAX);
        self.detector.push_with_frames(block.samples.get(repeated..).unwrap_or_default(), on_frame, on_event);
    }

    #[cfg(feature = "firmware")]
    pub(crate) fn detector_mut(&mut self) -> &mut Detector<'a> {
        &mut self.detector
    }
}
