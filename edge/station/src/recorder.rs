//! Records takes for teaching.

use std::thread;
use std::time::{Duration, Instant};

use hearken_audio::Channel;

use crate::clock::{Moment, samples_in};
use crate::source::{self, Conversion, Delivery, Source};
use crate::{Error, Level, Result};

const POLL: Duration = Duration::from_millis(20);
const PATIENCE: Duration = Duration::from_secs(10);

/// Mono samples at the microphone's own rate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Take {
    /// Samples a second.
    pub rate: u32,
    /// The samples.
    pub samples: Vec<i16>,
    /// In how many frames a channel was at full scale, which the mean of the channels would hide.
    pub clipped_frames: u64,
    /// By how many decibels a quiet microphone's samples were raised, as a station would raise them.
    pub gain_db: f32,
}

/// An open microphone. What it hears between takes is thrown away.
pub struct Recorder {
    source: Box<dyn Source>,
    name: String,
}

impl Recorder {
    /// Opens a device, named as in [`Config`](crate::Config), and waits for its first samples.
    pub fn open(device: Option<&str>) -> Result<Self> {
        Self::open_channel(device, Channel::Auto)
    }

    /// The same, with a choice of how its channels become one.
    pub fn open_channel(device: Option<&str>, channel: Channel) -> Result<Self> {
        let mut recorder =
            Self { source: source::microphone(device.map(str::to_owned), channel)?, name: String::new() };
        recorder.source.open();
        recorder.next_block(&mut Vec::new())?;
        Ok(recorder)
    }

    /// What the microphone is called.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Records from now on, and reports the seconds done and the level as it goes.
    pub fn record(&mut self, seconds: f64, mut progress: impl FnMut(f64, Level)) -> Result<Take> {
        let began = Moment::now();
        let mut block = Vec::new();
        let mut samples = Vec::new();
        let mut clipped_before = 0;
        loop {
            if samples.is_empty() {
                clipped_before = self.source.conversion().clipped_frames;
            }
            let (rate, captured) = self.next_block(&mut block)?;
            let stale = block.len().saturating_sub(samples_in(captured - began, rate) as usize);
            samples.extend(&block[if samples.is_empty() { stale } else { 0 }..]);
            let wanted = (seconds * f64::from(rate)).round() as usize;
            if samples.len() >= wanted {
                samples.truncate(wanted);
                let Conversion { gain_db, clipped_frames } = self.source.conversion();
                return Ok(Take { rate, samples, clipped_frames: clipped_frames - clipped_before, gain_db });
            }
            progress(
                samples.len() as f64 / f64::from(rate),
                Level::of(&block).before_gain(self.source.conversion().gain_db),
            );
        }
    }

    fn next_block(&mut self, samples: &mut Vec<i16>) -> Result<(u32, Moment)> {
        let began = Instant::now();
        let fault = loop {
            match self.source.read(samples) {
                Delivery::Audio { rate, captured } => return Ok((rate, captured)),
                Delivery::Opened { name, .. } => self.name = name,
                Delivery::Failed(fault) => break fault,
                Delivery::Nothing if began.elapsed() > PATIENCE => {
                    break "the microphone gives no audio".into();
                }
                Delivery::Nothing => thread::sleep(POLL),
                _ => {}
            }
        };
        Err(Error::new(format!("{fault}; `hearken devices` lists the microphones, and --device picks one")))
    }
}
