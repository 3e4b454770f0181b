//! Samples to sounds: the detector, the rules and the excerpts.

use std::collections::HashMap;

use hearken_detect::{Frame, Phase, Report, Score};

use super::empty_bands::EmptyBands;
use super::excerpts::Excerpts;
use super::model::LoadedModel;
use super::rules::LeastDurations;
use super::timeline::Timeline;
use super::{Level, Outbox, Output};
use crate::clock::{Moment, Position, length_of};
use crate::record::to_thousandths;
use crate::{Clips, Config, Entry, Sound};

const METERS_A_SECOND: u32 = 16;
/// A score from which an onset may follow.
const STIRRING: Score = Score::from_per_mille(200);

/// A moment of what the detector hears, for a display.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Meter {
    /// How loud it is.
    pub level: Level,
    /// The level of each of the model's bands, lowest first, in decibels from an arbitrary zero.
    pub bands: Vec<f32>,
    /// The lowest and highest frequency of the bands, in hertz.
    pub frequency_range: (u32, u32),
    /// Where each band peaks, in hertz.
    pub frequencies: Vec<u32>,
    /// The probability of each class.
    pub scores: Vec<f32>,
    /// The confidence from which each class is reported.
    pub thresholds: Vec<f32>,
}

impl Meter {
    fn add(&mut self, frame: Frame) {
        const DECIBELS_A_STEP: f32 = 3.0103 / 256.0;
        fn keep_highest(kept: &mut Vec<f32>, new: impl ExactSizeIterator<Item = f32>) {
            kept.resize(new.len(), 0.0);
            kept.iter_mut().zip(new).for_each(|(kept, new)| *kept = kept.max(new));
        }
        keep_highest(&mut self.bands, frame.levels.iter().map(|&level| f32::from(level) * DECIBELS_A_STEP));
        keep_highest(&mut self.scores, frame.scores.iter().map(|score| score.to_f32()));
    }
}

pub(super) struct Hearing {
    pub model: LoadedModel,
    pub events: u64,
    /// The position at which this model took over.
    origin: Position,
    /// For each class, the position and time of its last reported onset.
    last_onsets: HashMap<String, (Position, Moment)>,
    /// For each class, whether an onset has been reported and its end has not.
    sounding: Vec<bool>,
    is_stirring: bool,
    clips: Option<Clips>,
    excerpts: Option<Excerpts>,
    /// The meter being filled, and the samples that it has seen.
    meter: Option<(Meter, usize)>,
    least_durations: LeastDurations,
    pub empty_bands: EmptyBands,
}

impl Hearing {
    pub fn new(model: LoadedModel, config: &Config, with_meters: bool) -> Self {
        Self {
            events: 0,
            origin: Position::ZERO,
            last_onsets: HashMap::new(),
            sounding: vec![false; model.classes.len()],
            is_stirring: false,
            clips: config.clips,
            excerpts: config.clips.map(|limits| Excerpts::new(limits, &model)),
            meter: with_meters.then(Default::default),
            least_durations: LeastDurations::default(),
            empty_bands: EmptyBands::new(&model),
            model,
        }
    }

    pub fn position(&self) -> Position {
        self.position_of(self.model.driver.position())
    }

    fn position_of(&self, sample: u64) -> Position {
        self.origin + length_of(sample, self.model.rate)
    }

    /// Whether a sound is going on, or may be beginning.
    pub fn is_sounding(&self) -> bool {
        self.is_stirring || self.sounding.contains(&true)
    }

    pub fn push(&mut self, samples: &[i16], level: Level, timeline: &Timeline, out: &mut Outbox) {
        self.model.driver.push(samples, |report| match report {
            Report::Frame(frame) => {
                self.is_stirring = frame.scores.iter().any(|&score| score >= STIRRING);
                self.meter.iter_mut().for_each(|(meter, _)| meter.add(frame));
                self.empty_bands.add(frame.levels);
                self.least_durations.note_frame(frame, &self.model.rules);
            }
            Report::Event(event) => self.least_durations.note_event(event, &self.model.rules),
            _ => {}
        });
        self.report(timeline, out);
        out.outputs.extend(self.excerpts.iter_mut().flat_map(|it| it.push(samples)).map(Output::Excerpt));
        if let Some((meter, seen)) = &mut self.meter {
            meter.level.add(level);
            *seen += samples.len();
            let period = (self.model.rate / METERS_A_SECOND) as usize;
            if *seen >= period && !meter.bands.is_empty() {
                *seen %= period;
                let frequency_range = self.model.frequency_range;
                let thresholds = self.model.rules.iter().map(|rule| rule.threshold.to_f32()).collect();
                out.outputs.push(Output::Meter(Meter {
                    frequency_range,
                    frequencies: self.model.band_peaks.clone(),
                    thresholds,
                    ..std::mem::take(meter)
                }));
            }
        }
    }

    /// Ends the stream, and lets so many samples go by unheard.
    pub fn skip(&mut self, samples: usize, timeline: &Timeline, out: &mut Outbox) {
        self.model.driver.skip(samples as u64, |report| {
            if let Report::Event(event) = report {
                self.least_durations.note_event(event, &self.model.rules);
            }
        });
        self.report(timeline, out);
        out.outputs
            .extend(self.excerpts.iter_mut().flat_map(|it| it.skip(samples as u64)).map(Output::Excerpt));
    }

    /// The old model hears out what it was given, and the new one gets the very next sample.
    pub fn replace_model(&mut self, model: LoadedModel, timeline: &Timeline, out: &mut Outbox) {
        self.skip(0, timeline, out);
        self.origin = self.position();
        self.sounding = vec![false; model.classes.len()];
        self.excerpts = self.clips.map(|limits| Excerpts::new(limits, &model));
        self.empty_bands = EmptyBands::new(&model);
        self.meter = self.meter.as_ref().map(|_| Default::default());
        self.model = model;
    }

    fn report(&mut self, timeline: &Timeline, out: &mut Outbox) {
        for event in std::mem::take(&mut self.least_durations.passed) {
            let (onset, offset) = (self.position_of(event.onset), self.position_of(event.offset));
            let start = timeline.start_time(onset);
            let sound = Sound {
                class: self.model.classes[event.class.index()].clone(),
                start: out.now.utc_at(start),
                end: out.now.utc_at(timeline.end_time(offset).max(start)),
                onset: to_thousandths(onset.seconds()),
                offset: to_thousandths(offset.seconds()),
                confidence: f64::from(event.confidence.per_mille()) / 1000.0,
                clip: None,
                clip_onset: None,
            };
            let sounding = &mut self.sounding[event.class.index()];
            // Time passes without audio in a gap, and audio without time in a fast pipe.
            let has_cooled = |&(position, time): &(Position, Moment)| {
                (onset - position).max(start - time) >= self.model.rules[event.class.index()].cooldown
            };
            match event.phase {
                Phase::Started if self.last_onsets.get(&sound.class).is_none_or(has_cooled) => {
                    *sounding = true;
                    self.last_onsets.insert(sound.class.clone(), (onset, start));
                    self.excerpts.iter_mut().for_each(|excerpts| excerpts.begin(event, &sound));
                    out.report(Entry::Onset(sound));
                }
                Phase::Ended if std::mem::take(sounding) => {
                    self.events += 1;
                    self.excerpts.iter_mut().for_each(|excerpts| excerpts.complete(event, &sound));
                    out.report(Entry::Event(sound));
                }
                _ => {}
            }
        }
    }
}
