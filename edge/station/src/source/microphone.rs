//! A microphone. A thread of its own opens and closes each stream, because a hung driver can block either for ever.

use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::thread::JoinHandle;

use hearken_audio::{Channel, Converter, Note};
use jiff::SignedDuration;

use super::capture::{self, Block};
use super::choice::Choice;
use super::devices::{self, Capture};
use super::{Conversion, Delivery, Kind, Source, driver};
use crate::clock::{Moment, length_of};

/// How many threads a hung driver may swallow before no more are started.
const MAX_THREADS: usize = 4;

enum State {
    Closed,
    Opening(Receiver<Result<Capture, String>>),
    Open { flow: Box<Flow>, _hold: Box<dyn Send> },
}

pub(super) struct Microphone {
    choice: Choice,
    channel: Channel,
    /// `None` for the device's own.
    rate: Option<u32>,
    state: State,
    threads: Vec<JoinHandle<()>>,
}

impl Microphone {
    pub fn new(wanted: Option<String>, channel: Channel) -> Self {
        Self { choice: Choice::new(wanted), channel, rate: None, state: State::Closed, threads: Vec::new() }
    }

    fn advance(&mut self, samples: &mut Vec<i16>) -> Result<Delivery, String> {
        match &mut self.state {
            State::Closed => Ok(Delivery::Nothing),
            State::Open { flow, .. } => flow.read(self.rate.unwrap_or(flow.rate), samples),
            State::Opening(outcome) => {
                let Capture { name, choice, queue, hold } = match outcome.try_recv() {
                    Ok(capture) => capture?,
                    Err(TryRecvError::Empty) => return Ok(Delivery::Nothing),
                    Err(TryRecvError::Disconnected) => return Err("the audio driver does not answer".into()),
                };
                let opened =
                    Delivery::Opened { name: name.clone(), rate: queue.rate, channels: queue.channels };
                let rate = self.rate.unwrap_or(queue.rate);
                self.state =
                    State::Open { flow: Box::new(Flow::new(name, queue, self.channel, rate)?), _hold: hold };
                self.choice = choice;
                Ok(opened)
            }
        }
    }
}

impl Source for Microphone {
    fn open(&mut self) {
        let (report, outcome) = mpsc::channel();
        self.state = State::Opening(outcome);
        self.threads.retain(|thread| !thread.is_finished());
        if self.threads.len() < MAX_THREADS {
            let choice = self.choice.clone();
            self.threads.push(driver::on_thread(move || devices::record(&choice, &report)));
        }
    }

    fn close(&mut self) {
        self.state = State::Closed;
    }

    fn kind(&self) -> Kind {
        Kind::Microphone
    }

    fn is_beyond_help(&self) -> bool {
        let is_open = matches!(self.state, State::Open { .. });
        !is_open && self.threads.iter().filter(|thread| !thread.is_finished()).count() >= MAX_THREADS
    }

    fn conversion(&self) -> Conversion {
        let State::Open { flow, .. } = &self.state else { return Conversion::default() };
        Conversion { gain_db: flow.converter.gain_db(), clipped_frames: flow.converter.clipped_frames() }
    }

    fn set_rate(&mut self, rate: u32) {
        self.rate = Some(rate);
    }

    fn read(&mut self, samples: &mut Vec<i16>) -> Delivery {
        self.advance(samples).unwrap_or_else(|message| {
            self.close();
            Delivery::Failed(message)
        })
    }
}

/// An open stream on its way to another rate.
struct Flow {
    name: String,
    queue: capture::Reader,
    converter: Converter,
    rate: u32,
    notes: Vec<Note>,
    floats: Vec<f32>,
    /// Taken from the queue and not yet converted.
    next: Option<Block>,
    /// What went into the converter and has not come out.
    held: SignedDuration,
    captured: Moment,
    is_drained: bool,
}

impl Flow {
    fn new(name: String, queue: capture::Reader, channel: Channel, rate: u32) -> Result<Self, String> {
        let converter =
            Converter::live(queue.rate, queue.channels, rate, channel).map_err(|error| error.to_string())?;
        Ok(Self {
            name,
            queue,
            converter,
            rate,
            notes: Vec::new(),
            floats: Vec::new(),
            next: None,
            held: SignedDuration::ZERO,
            captured: Moment::ZERO,
            is_drained: true,
        })
    }

    fn read(&mut self, wanted_rate: u32, samples: &mut Vec<i16>) -> Result<Delivery, String> {
        samples.clear();
        while samples.is_empty() {
            let was_broken = self.queue.is_broken();
            self.next = self.next.or_else(|| self.queue.read(&mut self.floats));
            let is_broken = was_broken && self.next.is_none();
            let follows_loss = self.next.is_some_and(|block| block.follows_loss);
            if !self.is_drained && (is_broken || follows_loss || wanted_rate != self.rate) {
                samples.extend(self.converter.finish());
                self.held = SignedDuration::ZERO;
                self.is_drained = true;
            } else if is_broken {
                return Err(format!("{} has gone", self.name));
            } else if wanted_rate != self.rate {
                self.converter.set_output_rate(wanted_rate).map_err(|error| error.to_string())?;
                self.rate = wanted_rate;
            } else if follows_loss {
                self.next = self.next.map(|block| Block { follows_loss: false, ..block });
                return Ok(Delivery::Break);
            } else if let Some(block) = self.next.take() {
                samples.extend(self.converter.push(&self.floats));
                self.held += length_of(block.frames as u64, self.queue.rate);
                self.held -= length_of(samples.len() as u64, self.rate);
                (self.captured, self.is_drained) = (block.captured, false);
            } else if self.converter.typed_notes() != self.notes {
                self.notes = self.converter.typed_notes();
                return Ok(Delivery::Notes(self.notes.clone()));
            } else {
                return Ok(Delivery::Nothing);
            }
        }
        Ok(Delivery::Audio { rate: self.rate, captured: self.captured - self.held })
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::Ordering::Relaxed;

    use super::*;

    #[test]
    fn no_sample_is_lost_to_a_change_of_rate_a_break_or_an_unplugging() {
        let (mut writer, queue) = capture::queue(48_000, 1);
        let faults = writer.faults();
        let mut flow = Flow::new("USB".into(), queue, Channel::Auto, 16_000).unwrap();
        let (mut seconds, mut samples, mut breaks) = (0.0, Vec::new(), 0);
        for (second, rate) in [(1, 16_000), (2, 22_050), (3, 22_050)] {
            if second == 3 {
                faults.has_lost.store(true, Relaxed);
                faults.is_broken.store(true, Relaxed);
            }
            writer.write(std::iter::repeat_n(0.25, 48_000), Moment::ZERO + SignedDuration::from_secs(second));
            loop {
                match flow.read(rate, &mut samples) {
                    Ok(Delivery::Audio { rate, captured }) => {
                        seconds += samples.len() as f64 / f64::from(rate);
                        assert!(
                            ((captured - Moment::ZERO).as_secs_f64() - seconds).abs() < 1e-6,
                            "the converter's delay is taken out"
                        );
                    }
                    Ok(Delivery::Break) => breaks += 1,
                    last => break assert_eq!(last.is_err(), second == 3),
                }
            }
        }
        assert!((seconds - 3.0).abs() < 1e-6 && breaks == 1);
    }
}
