//! A finished event, as it is stored and as it is shown.

use std::num::NonZeroU16;
use std::ops::Range;
use std::time::Duration;

use hearken_core::{ClassId, Event, Model};

/// An event, timed in samples at the model's rate. Progress files store it, so its fields must stay.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Found {
    pub class: u16,
    pub onset: u64,
    pub offset: u64,
    pub confidence: f32,
    /// In hertz.
    pub band: (u32, u32),
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub channel: Option<NonZeroU16>,
}

/// A sound that was found in a recording.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Detection {
    /// The class's place in the model.
    pub class: ClassId,
    /// The class's name.
    pub label: String,
    /// When it began, from the start of the recording.
    pub onset: Duration,
    /// When it ended.
    pub offset: Duration,
    /// The same times exactly, in samples at the model's rate.
    pub samples: Range<u64>,
    /// From 0 to 1.
    pub confidence: f32,
    /// Its lowest frequency, in hertz.
    pub low_hz: u32,
    /// Its highest frequency, in hertz.
    pub high_hz: u32,
    /// Its channel, from 1, if a batch heard each channel on its own.
    pub channel: Option<NonZeroU16>,
}

impl Found {
    pub(super) fn new(event: &Event, band: (u32, u32)) -> Self {
        let &Event { class, onset, offset, confidence, .. } = event;
        Self { class: class.0, onset, offset, confidence: confidence.to_f32(), band, channel: None }
    }

    pub(crate) fn to_detection(self, model: &Model) -> Detection {
        let class = ClassId(self.class);
        Detection {
            class,
            label: model.class_name(class).unwrap_or_default().to_owned(),
            onset: duration_of(self.onset, model),
            offset: duration_of(self.offset, model),
            samples: self.onset..self.offset,
            confidence: self.confidence,
            low_hz: self.band.0,
            high_hz: self.band.1,
            channel: self.channel,
        }
    }
}

pub(super) fn duration_of(samples: u64, model: &Model) -> Duration {
    Duration::from_secs(samples) / model.sample_rate()
}
