//! Chooses the audio that is kept of each sound.

use hearken_detect::Event;
use hearken_detect::internal::{Cut, Cutter};
use jiff::SignedDuration;

use super::model::LoadedModel;
use crate::clock::{length_of, samples_in, seconds};
use crate::{Clips, Sound};

/// Allows for an onset being reported well after it happened.
const SLACK: SignedDuration = SignedDuration::from_secs(3);

/// The audio around a sound.
pub(crate) struct Excerpt {
    pub sound: Sound,
    /// From the first sample to the onset.
    pub lead: SignedDuration,
    pub rate: u32,
    pub samples: Vec<i16>,
}

/// It must be given the same samples as the detector. The limits are those of [`Clips`], in samples.
pub(super) struct Excerpts {
    cutter: Cutter<(Event, Sound)>,
    rate: u32,
    before: u64,
    longest: u64,
    after: u64,
}

impl Excerpts {
    pub fn new(limits: Clips, model: &LoadedModel) -> Self {
        let rate = model.rate;
        let held_back = model.rules.iter().map(|rule| rule.least_samples).max().unwrap_or(0);
        let [before, longest, after] =
            [limits.before, limits.longest, limits.after].map(|limit| samples_in(seconds(limit), rate));
        let reach = before + held_back.max(longest + after) + samples_in(SLACK, rate);
        Self { cutter: Cutter::new(reach as usize), rate, before, longest, after }
    }

    pub fn begin(&mut self, event: Event, sound: &Sound) {
        let span = event.onset.saturating_sub(self.before)..event.onset + self.longest + self.after;
        self.cutter.order((event, sound.clone()), span);
    }

    pub fn complete(&mut self, event: Event, sound: &Sound) {
        let is_same = |other: Event| other.onset == event.onset && other.class == event.class;
        if let Some(order) = self.cutter.orders_mut().iter_mut().find(|order| is_same(order.subject.0)) {
            order.subject = (event, sound.clone());
            order.span.end = order.span.end.min(event.offset + self.after);
        }
    }

    /// Returns the excerpts that these samples complete.
    pub fn push(&mut self, samples: &[i16]) -> impl Iterator<Item = Excerpt> {
        self.cutter.push(samples);
        excerpts_of(self.cutter.take_complete(), self.rate)
    }

    /// The stream is broken for so many samples. Returns whatever was waiting, cut short.
    pub fn skip(&mut self, samples: u64) -> impl Iterator<Item = Excerpt> {
        excerpts_of(self.cutter.skip(samples), self.rate)
    }
}

fn excerpts_of(cuts: Vec<Cut<(Event, Sound)>>, rate: u32) -> impl Iterator<Item = Excerpt> {
    cuts.into_iter().filter(|cut| !cut.samples.is_empty()).map(
        move |Cut { subject: (event, sound), start, samples }| Excerpt {
            sound,
            lead: length_of(event.onset, rate) - length_of(start, rate),
            rate,
            samples,
        },
    )
}
