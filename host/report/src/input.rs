use std::ops::Range;
use std::path::PathBuf;

use base64::prelude::{BASE64_STANDARD, Engine};
use hearken_audio::{Channel, Reader};
use jiff::civil::DateTime;
use jiff::tz::Offset;
use serde_json::{Value, json};

/// What a person has said of an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// It is of its class.
    Right,
    /// It is not, so the charts leave it out.
    Wrong,
    /// They could not tell.
    Unsure,
}

impl Verdict {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Right => "right",
            Self::Wrong => "wrong",
            Self::Unsure => "unsure",
        }
    }
}

/// A sound in a recording.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// An index into the model's classes.
    pub class: usize,
    /// Seconds from the start of the file.
    pub onset: f64,
    /// Seconds from the start of the file.
    pub offset: f64,
    /// From 0 to 1. It is ignored for a true event.
    pub confidence: f32,
    /// Its lowest and highest frequency in hertz, if known.
    pub band: Option<(u32, u32)>,
    /// The channel that it was heard on, in place of its [recording's](Recording::channel).
    pub channel: Option<Channel>,
    /// How it has been marked already. The page does not ask about it again.
    pub verdict: Option<Verdict>,
}

impl Event {
    /// An event with no frequency bounds.
    pub fn new(class: usize, onset: f64, offset: f64, confidence: f32) -> Self {
        Self { class, onset, offset, confidence, band: None, channel: None, verdict: None }
    }

    /// Five integers, which keeps 100,000 events small and quick to parse.
    pub(crate) fn row(&self, recording: usize) -> [u64; 5] {
        let thousandths = |value: f64| (value * 1000.0).round() as u64;
        let [onset, offset, confidence] = [self.onset, self.offset, self.confidence.into()].map(thousandths);
        [recording as u64, self.class as u64, onset, offset, confidence]
    }
}

/// A recording, or a clip cut from one, and what the model made of it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recording {
    /// Where its audio is.
    pub path: PathBuf,
    /// What to call it.
    pub name: String,
    /// When it began, on the local clock. The default is what the file's metadata or name says.
    pub start: Option<DateTime>,
    /// Where summer time begins or ends in it: the seconds into the file, and the seconds that the clock gains.
    pub clock_changes: Vec<(f64, i32)>,
    /// How its channels became the one that the model heard.
    pub channel: Channel,
    /// The seconds of the file that the model heard.
    pub heard: Range<f64>,
    /// What the model found.
    pub events: Vec<Event>,
    /// For an evaluation: the model's classes that are really in it.
    pub tags: Vec<usize>,
    /// For an evaluation: the clip score of each of the model's classes.
    pub scores: Vec<f32>,
    /// For an evaluation: its timed labels, if it has any.
    pub true_events: Vec<Event>,
}

impl Recording {
    /// A whole file of so many seconds, with nothing found in it yet.
    pub fn new(path: impl Into<PathBuf>, name: impl Into<String>, seconds: f64) -> Self {
        let (path, name) = (path.into(), name.into());
        Self {
            path,
            name,
            start: None,
            clock_changes: vec![],
            channel: Channel::default(),
            heard: 0.0..seconds,
            events: vec![],
            tags: vec![],
            scores: vec![],
            true_events: vec![],
        }
    }

    /// `start` counts seconds on the recorder's clock as if it were UTC, so no browser's zone can shift it.
    pub(crate) fn data(&self) -> Value {
        let of_file =
            || Some(Reader::open(self.path.is_file().then_some(&self.path)?).ok()?.info().start?.local);
        let start = self.start.or_else(of_file).and_then(|start| Offset::UTC.to_timestamp(start).ok());
        json!({
            "name": self.name,
            "start": start.map(|start| start.as_millisecond() as f64 / 1000.0),
            "changes": self.clock_changes,
            "from": self.heard.start,
            "to": self.heard.end,
        })
    }
}

/// A picture of a learned word.
#[derive(Clone, Debug, PartialEq)]
pub struct Word {
    pub(crate) class: usize,
    bands: usize,
    values: Vec<f32>,
}

impl Word {
    /// `values` holds frame after frame, each of `bands` values with the lowest band first. Any scale will do:
    /// the picture runs from the least value to the greatest.
    pub fn new(class: usize, bands: usize, values: Vec<f32>) -> Self {
        Self { class, bands: bands.max(1), values }
    }

    pub(crate) fn data(&self) -> Value {
        let values = self.values.iter().copied();
        let (least, most) =
            (values.clone().fold(f32::MAX, f32::min), values.clone().fold(f32::MIN, f32::max));
        let shades: Vec<u8> = values.map(|value| (255.0 * (value - least) / (most - least)) as u8).collect();
        json!({ "class": self.class, "bands": self.bands, "shades": BASE64_STANDARD.encode(shades) })
    }
}
