//! Follows a DMA channel that fills a ring with I2S words and never waits.

/// I2S microphones give 24 bits, and quiet sounds live in the lowest eight. Four bits of gain put a
/// microphone's own noise at about 15 LSB RMS, and clip at about 96 dB SPL.
const GAIN_BITS: u32 = 4;

/// A microphone's 24 bits, at the top of a word, as a 16-bit sample.
pub fn i2s_sample(word: u32) -> i16 {
    (word as i32 >> (16 - GAIN_BITS)).clamp(i16::MIN.into(), i16::MAX.into()) as i16
}

/// Chooses which `BLOCK` samples to read next from a ring of `RING`.
#[derive(Default)]
pub struct RingReader<const RING: usize, const BLOCK: usize> {
    position: u64,
}

impl<const RING: usize, const BLOCK: usize> RingReader<RING, BLOCK> {
    /// Given how many samples were ever written, returns the position of the next block, or as an
    /// error how many samples it still lacks. Samples that are overwritten, or about to be, are lost.
    pub fn next_block(&mut self, written: u64) -> Result<u64, u64> {
        let block = BLOCK as u64;
        if written.saturating_sub(self.position) > (RING - BLOCK) as u64 {
            // Going to the newest block, not the oldest, makes one gap instead of many.
            self.position = written - block;
        }
        if written < self.position + block {
            return Err(self.position + block - written);
        }
        self.position += block;
        Ok(self.position - block)
    }
}
