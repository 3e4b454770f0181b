//! Gathers what a decoder gives into blocks of the length that the detector is fastest with.

use hearken_audio::{Reader, Result, Samples};

/// In samples. At the usual hops, this is whole batches of windows.
const FILE_UNIT: usize = 1 << 15;
/// In samples. glibc makes longer copies with an instruction that crawls on AMD's processors at some alignments.
const COPIED_AT_ONCE: usize = 512;

pub(crate) struct Blocks {
    /// Every block but the last is a multiple of this many samples.
    unit: usize,
    gathered: Vec<i16>,
    /// How many of those were the last block.
    handed_over: usize,
    /// How the recording ended, which is told once all that came before is handed over.
    end: Option<Result<()>>,
}

impl Blocks {
    /// Live audio is not held back.
    pub(crate) fn new(reader: &Reader) -> Self {
        let unit = if reader.is_live() { 1 } else { FILE_UNIT };
        Self { unit, gathered: Vec::new(), handed_over: 0, end: None }
    }

    /// As [`Samples::next_block`].
    pub(crate) fn next(&mut self, samples: &mut Samples) -> Result<Option<&[i16]>> {
        self.gathered.drain(..self.handed_over);
        while self.end.is_none() && self.gathered.len() < self.unit {
            match samples.next_block() {
                Ok(Some(block)) => {
                    block.chunks(COPIED_AT_ONCE).for_each(|it| self.gathered.extend_from_slice(it))
                }
                end => self.end = Some(end.map(drop)),
            }
        }
        let kept = if self.end.is_some() { 0 } else { self.gathered.len() % self.unit };
        self.handed_over = self.gathered.len() - kept;
        match self.handed_over {
            0 => self.end.take().transpose().map(|_| None),
            count => Ok(Some(&self.gathered[..count])),
        }
    }
}
