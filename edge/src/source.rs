//! Where samples come from.

/// Neighbouring samples, and where they stand in the stream.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Block<'a> {
    /// How many samples the hardware took before these, whether or not they were delivered.
    pub position: u64,
    /// Mono, at the model's rate.
    pub samples: &'a [i16],
}

impl<'a> Block<'a> {
    /// The samples from `position` on.
    pub const fn new(position: u64, samples: &'a [i16]) -> Self {
        Self { position, samples }
    }
}

/// A microphone, or anything else that gives samples in order.
pub trait Source {
    /// Why no more samples will come.
    type Error;

    /// Waits for the next block. A source that had to drop samples lets the position jump.
    fn next_block(&mut self) -> impl Future<Output = Result<Block<'_>, Self::Error>>;
}

/// Widens a hardware counter of `BITS` bits to 64, which last 12 million years at 48 kHz.
///
/// ```
/// let mut samples = hearken_edge::WideCounter::<16>::new();
/// samples.update(65_000);
/// assert_eq!(samples.update(100), 65_636);
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct WideCounter<const BITS: u32>(u64);

impl<const BITS: u32> WideCounter<BITS> {
    /// For a counter that starts at zero.
    pub const fn new() -> Self {
        Self(0)
    }

    /// Takes a reading and returns the whole count. Call it at least once in each lap of the hardware.
    pub const fn update(&mut self, reading: u32) -> u64 {
        let mask = const { u32::MAX >> (32 - BITS) };
        self.0 = self.0.wrapping_add((reading.wrapping_sub(self.0 as u32) & mask) as u64);
        self.0
    }
}
