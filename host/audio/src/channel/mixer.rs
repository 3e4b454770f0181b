//! Turns whole interleaved frames into mono samples.

use std::time::Duration;

use super::Channel;
use super::chooser::{ChannelChooser, Choice};
use super::spectra::Analyser;
use crate::error::ErrorKind;
use crate::opening::opening_samples;

pub(crate) struct Mixer {
    channels: usize,
    choice: Choice,
    /// `None` when the choice is fixed.
    auto: Option<Box<Auto>>,
}

/// Holds back the opening of a recording, chooses from it, and from then on chooses again after each slice.
struct Auto {
    analyser: Analyser,
    chooser: ChannelChooser,
    stage: Stage,
    opening_samples: usize,
    /// The opening so far, or later the slice so far.
    held: Vec<f32>,
    /// The choice during the last slice, which fades out at the start of this one.
    previous: Choice,
}

#[derive(PartialEq)]
enum Stage {
    /// The channels have been equal so far, so there is nothing to choose or to wait for.
    Equal,
    Opening,
    Following,
}

impl Mixer {
    pub fn new(
        rate: u32,
        channels: u16,
        heard_rate: u32,
        channel: Channel,
        opening: Duration,
    ) -> Result<Self, ErrorKind> {
        let choice = match channel {
            Channel::Number(number) if number.get() > channels => {
                let plural = if channels == 1 { "" } else { "s" };
                return Err(ErrorKind::Limit(format!(
                    "it has {channels} channel{plural}, so there is no channel {number}; choose another with \
                     --channel"
                )));
            }
            Channel::Number(number) => Choice::Only(usize::from(number.get()) - 1),
            _ if channels == 1 => Choice::Only(0),
            _ => Choice::Mean,
        };
        let channels = usize::from(channels);
        let auto = (channel == Channel::Auto && channels > 1).then(|| {
            let analyser = Analyser::new(rate, channels, heard_rate);
            let slice = analyser.slice_frames() * channels;
            Box::new(Auto {
                opening_samples: opening_samples(opening, rate, channels, slice),
                analyser,
                chooser: ChannelChooser::new(channels),
                stage: Stage::Equal,
                held: Vec::new(),
                previous: choice,
            })
        });
        Ok(Self { channels, choice, auto })
    }

    /// The channel that was asked for by number, counted from 0.
    pub fn fixed_channel(&self) -> Option<usize> {
        match self.choice {
            Choice::Only(channel) if self.auto.is_none() => Some(channel),
            _ => None,
        }
    }

    pub fn note(&self) -> Option<String> {
        self.auto.as_ref()?.chooser.note.clone()
    }

    pub fn push(&mut self, mut frames: &[f32], mono: &mut Vec<f32>) {
        let channels = self.channels;
        let Some(auto) = &mut self.auto else { return mix(self.choice, channels, frames, mono) };
        if auto.stage == Stage::Equal {
            let is_equal = |frame: &&[f32]| frame.iter().all(|&sample| sample == frame[0]);
            let (equal, rest) =
                frames.split_at(frames.chunks_exact(channels).take_while(is_equal).count() * channels);
            mix(Choice::Only(0), channels, equal, mono);
            frames = rest;
            if !rest.is_empty() {
                auto.stage = Stage::Opening;
            }
        }
        while !frames.is_empty() {
            let is_opening = auto.stage == Stage::Opening;
            let wanted =
                if is_opening { auto.opening_samples } else { auto.analyser.slice_frames() * channels };
            let (head, rest) = frames.split_at(frames.len().min(wanted - auto.held.len()));
            frames = rest;
            if !is_opening {
                auto.fade_into(self.choice, channels, head, mono);
            }
            auto.held.extend_from_slice(head);
            if auto.held.len() == wanted {
                self.choice = auto.decide(self.choice, channels, mono);
            }
        }
    }

    /// Hands over what is held back. What has been learnt about the channels is kept.
    pub fn finish(&mut self, mono: &mut Vec<f32>) {
        if let Some(auto) = self.auto.as_mut().filter(|auto| auto.stage == Stage::Opening) {
            self.choice = auto.decide(self.choice, self.channels, mono);
        }
    }
}

impl Auto {
    fn decide(&mut self, current: Choice, channels: usize, mono: &mut Vec<f32>) -> Choice {
        let slice = self.analyser.slice_frames() * channels;
        // Part of a slice is too noisy a measure, unless it is all there is.
        let least = if self.held.len() < slice { self.analyser.window_frames() * channels } else { slice };
        for slice in self.held.chunks(slice).filter(|slice| slice.len() >= least) {
            self.chooser.hear(self.analyser.measure(slice));
        }
        let choice = self.chooser.choose();
        self.previous = current;
        if self.stage == Stage::Opening {
            mix(choice, channels, &std::mem::take(&mut self.held), mono);
            self.stage = Stage::Following;
            self.previous = choice;
        }
        self.held.clear();
        choice
    }

    /// Mixes the frames that follow those held. A sudden change of channel would be heard as a click.
    fn fade_into(&self, choice: Choice, channels: usize, frames: &[f32], mono: &mut Vec<f32>) {
        let start = mono.len();
        mix(choice, channels, frames, mono);
        if choice != self.previous {
            let length = self.analyser.window_frames();
            let mut old = Vec::new();
            mix(self.previous, channels, frames, &mut old);
            for ((new, old), at) in mono[start..].iter_mut().zip(old).zip(self.held.len() / channels..length)
            {
                *new = old + (*new - old) * at as f32 / length as f32;
            }
        }
    }
}

fn mix(choice: Choice, channels: usize, frames: &[f32], mono: &mut Vec<f32>) {
    let share = 1.0 / channels as f32;
    match (choice, channels) {
        (_, 1) => mono.extend_from_slice(frames),
        (Choice::Only(channel), _) => mono.extend(frames.chunks_exact(channels).map(|frame| frame[channel])),
        (Choice::Mean, 2) => {
            mono.extend(frames.as_chunks().0.iter().map(|[left, right]| (left + right) * share))
        }
        (Choice::Mean, _) => {
            mono.extend(frames.chunks_exact(channels).map(|frame| frame.iter().sum::<f32>() * share))
        }
    }
}
