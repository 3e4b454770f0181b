//! A file or a pipe. A thread of its own reads it, because a pipe can block for ever.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use hearken_audio::{Reader, Samples};
use jiff::SignedDuration;

use super::{Delivery, Kind, Source};
use crate::clock::{Moment, length_of};
use crate::{Error, Result};

/// Blocks are this short so that rules and the view follow a file as closely as a microphone.
const BLOCKS_A_SECOND: usize = 25;
const QUEUE_BLOCKS: usize = 5 * BLOCKS_A_SECOND;
const LONGEST_WAIT: Duration = Duration::from_millis(100);

/// How the samples of a stream get their times.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Timing {
    /// By their arrival.
    Live,
    /// By their count alone.
    Recorded,
    /// The same, and they are handed over no faster than they were recorded.
    Paced,
}

pub(crate) struct Stream {
    blocks: Receiver<(Delivery, Vec<i16>)>,
    rate: Arc<AtomicU32>,
}

impl Stream {
    pub fn start(reader: Reader, rate: u32, timing: Timing) -> Result<Self> {
        let samples = reader.at_rate(rate).map_err(Error::new)?;
        Ok(Self::opening(move || Ok(samples), "the input".into(), rate, timing))
    }

    /// Calls `open`, which may wait for a header, on the stream's thread. It must give samples at `rate`.
    pub(super) fn opening(
        open: impl FnOnce() -> hearken_audio::Result<Samples> + Send + 'static,
        name: String,
        rate: u32,
        timing: Timing,
    ) -> Self {
        let (sender, blocks) = mpsc::sync_channel(QUEUE_BLOCKS);
        let wanted = Arc::new(AtomicU32::new(rate));
        let mut pump = Pump {
            sender,
            wanted: wanted.clone(),
            timing,
            began: Instant::now(),
            sent: SignedDuration::ZERO,
        };
        thread::spawn(move || {
            let outcome = open().and_then(|samples| pump.run(name, samples, rate));
            pump.tell(Delivery::End(outcome.map_err(|error| error.to_string())));
        });
        Self { blocks, rate: wanted }
    }
}

impl Source for Stream {
    fn open(&mut self) {}

    fn close(&mut self) {}

    fn kind(&self) -> Kind {
        Kind::Stream
    }

    fn set_rate(&mut self, rate: u32) {
        self.rate.store(rate, Relaxed);
    }

    fn read(&mut self, samples: &mut Vec<i16>) -> Delivery {
        match self.blocks.recv_timeout(LONGEST_WAIT) {
            Ok((heard, block)) => {
                *samples = block;
                heard
            }
            Err(RecvTimeoutError::Timeout) => Delivery::Nothing,
            Err(RecvTimeoutError::Disconnected) => Delivery::End(Err("the input's decoder failed".into())),
        }
    }
}

struct Pump {
    sender: SyncSender<(Delivery, Vec<i16>)>,
    wanted: Arc<AtomicU32>,
    timing: Timing,
    began: Instant,
    sent: SignedDuration,
}

impl Pump {
    fn run(&mut self, name: String, mut samples: Samples, mut rate: u32) -> hearken_audio::Result<()> {
        let info = samples.info();
        self.tell(Delivery::Opened { name, rate: info.sample_rate, channels: info.channels });
        let mut notes = Vec::new();
        while let Some(block) = samples.next_block()? {
            if !self.send(block, rate) {
                return Ok(());
            }
            if samples.typed_notes() != notes {
                notes = samples.typed_notes();
                self.tell(Delivery::Notes(notes.clone()));
            }
            let wanted = self.wanted.load(Relaxed);
            if wanted != rate {
                let (tail, switched) = samples.switch_rate(wanted)?;
                self.send(&tail, rate);
                (samples, rate) = (switched, wanted);
            }
        }
        for warning in samples.warnings() {
            self.tell(Delivery::Warning(format!("the input: {warning}")));
        }
        Ok(())
    }

    fn tell(&self, news: Delivery) {
        self.sender.send((news, Vec::new())).ok();
    }

    /// False once nobody is listening.
    fn send(&mut self, samples: &[i16], rate: u32) -> bool {
        let arrived = Moment::now();
        samples.chunks(rate as usize / BLOCKS_A_SECOND).all(|block| {
            self.sent += length_of(block.len() as u64, rate);
            if self.timing == Timing::Paced {
                thread::sleep(self.sent.unsigned_abs().saturating_sub(self.began.elapsed()));
            }
            let captured = match self.timing {
                Timing::Live => arrived,
                Timing::Recorded | Timing::Paced => Moment::ZERO + self.sent,
            };
            self.sender.send((Delivery::Audio { rate, captured }, block.to_vec())).is_ok()
        })
    }
}
