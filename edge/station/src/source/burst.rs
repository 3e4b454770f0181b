//! Tells when a pipe's audio began. Its first block does not show that: the rest of a burst may be right behind.

use std::collections::VecDeque;

use jiff::SignedDuration;

use super::{Delivery, Kind, Source};
use crate::clock::{Moment, length_of};

/// After a pause this long, the next block may be the one that the audio is dated from.
const PAUSE: SignedDuration = SignedDuration::from_secs(5);
/// What arrives within this time of the first block is one burst.
const BURST: SignedDuration = SignedDuration::from_millis(300);
const MOST_AUDIO: SignedDuration = SignedDuration::from_secs(60);

/// Reads a first burst whole, and stamps its first block as early as the later ones prove it to be.
pub(crate) struct WholeBursts<S> {
    source: S,
    held: VecDeque<(Delivery, Vec<i16>)>,
    last_arrival: Option<Moment>,
}

impl<S: Source> WholeBursts<S> {
    pub fn new(source: S) -> Self {
        Self { source, held: VecDeque::new(), last_arrival: None }
    }

    /// Holds what follows a block that came at `first`, and returns the time by which that block was captured.
    fn gather(&mut self, first: Moment) -> Moment {
        let (mut earliest, mut length) = (first, SignedDuration::ZERO);
        loop {
            let mut samples = Vec::new();
            let delivery = self.source.read(&mut samples);
            let goes_on = match delivery {
                Delivery::Nothing => return earliest,
                Delivery::Audio { rate, captured } => {
                    length += length_of(samples.len() as u64, rate);
                    (earliest, self.last_arrival) = (earliest.min(captured - length), Some(captured));
                    captured - first < BURST && length < MOST_AUDIO
                }
                Delivery::Notes(_) => true,
                _ => false,
            };
            self.held.push_back((delivery, samples));
            if !goes_on {
                return earliest;
            }
        }
    }
}

impl<S: Source> Source for WholeBursts<S> {
    fn open(&mut self) {
        self.source.open();
    }

    fn close(&mut self) {
        self.source.close();
        if self.kind() != Kind::Stream {
            (self.held, self.last_arrival) = Default::default();
        }
    }

    fn kind(&self) -> Kind {
        self.source.kind()
    }

    fn set_rate(&mut self, rate: u32) {
        self.source.set_rate(rate);
    }

    fn read(&mut self, samples: &mut Vec<i16>) -> Delivery {
        if let Some((delivery, block)) = self.held.pop_front() {
            *samples = block;
            return delivery;
        }
        match self.source.read(samples) {
            Delivery::Audio { rate, captured }
                if self.last_arrival.replace(captured).is_none_or(|last| captured - last >= PAUSE) =>
            {
                Delivery::Audio { rate, captured: self.gather(captured) }
            }
            delivery => delivery,
        }
    }
}
