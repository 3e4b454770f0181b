//! What a station reports. A record is one line of JSON, the same in the log, in a pipe and over MQTT.

use std::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// The format that this release writes. New types and fields do not change it.
pub(crate) const FORMAT_VERSION: u32 = 1;

/// One line of the log.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    /// What happened.
    #[serde(flatten)]
    pub entry: Entry,
    /// When it was reported.
    #[serde(serialize_with = "milliseconds")]
    pub time: Timestamp,
    /// Never given to another record, so a reader can drop repeats.
    pub id: String,
    /// Counts the records of one folder, across restarts. It orders them whatever the clock does.
    pub seq: u64,
    /// The version of this format.
    pub v: u32,
}

impl Record {
    /// What the ids of all records from one start of a station have in common.
    pub(crate) fn run(&self) -> &str {
        run_of(&self.id)
    }

    /// The record as JSON, without a line feed.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a record holds only text and numbers")
    }
}

pub(crate) fn run_of(id: &str) -> &str {
    id.rsplit_once('-').map_or(id, |(run, _)| run)
}

/// What happened.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Entry {
    /// The station began.
    #[non_exhaustive]
    Start {
        /// The release of Hearken.
        version: String,
    },
    /// A model came into use.
    #[non_exhaustive]
    Model {
        /// Its file.
        path: String,
        /// Its classes, in order.
        classes: Vec<String>,
    },
    /// A microphone or an input was opened.
    #[non_exhaustive]
    Source {
        /// What it is called.
        name: String,
        /// Its own sample rate.
        rate: u32,
        /// Its own number of channels.
        channels: u16,
    },
    /// A broker accepted the station.
    #[non_exhaustive]
    Broker {
        /// Where it is.
        url: String,
    },
    /// A sound is going on.
    Onset(Sound),
    /// A sound is over.
    Event(Sound),
    /// A sound's clip is on the disk.
    Clip(Sound),
    /// The station is not hearing. A [`Self::Gap`] follows when that ends.
    #[non_exhaustive]
    GapStart {
        /// Since when.
        #[serde(serialize_with = "milliseconds")]
        start: Timestamp,
        /// Why.
        reason: GapReason,
        /// The system's own words, if any.
        #[serde(default, skip_serializing_if = "String::is_empty")]
        detail: String,
    },
    /// The station was not hearing.
    #[non_exhaustive]
    Gap {
        /// From when.
        #[serde(serialize_with = "milliseconds")]
        start: Timestamp,
        /// Until when.
        #[serde(serialize_with = "milliseconds")]
        end: Timestamp,
        /// Why.
        reason: GapReason,
    },
    /// A sign of life.
    Heartbeat(Heartbeat),
    /// The wall clock was set. Add the jump to earlier times to put them on the new clock.
    #[non_exhaustive]
    Clock {
        /// Seconds, negative for backwards.
        jump: f64,
    },
    /// Something needs attention, and the station goes on.
    #[non_exhaustive]
    Warning {
        /// The cause and the remedy.
        message: String,
    },
    /// The station ended in good order.
    Stop,
    /// A type from a later release.
    #[serde(other)]
    Unknown,
}

impl Entry {
    /// Every value that [`Self::name`] has in this release.
    pub const NAMES: &[&str] = &[
        "onset",
        "event",
        "clip",
        "gap_start",
        "gap",
        "heartbeat",
        "clock",
        "warning",
        "start",
        "model",
        "source",
        "broker",
        "stop",
    ];

    /// The record's `type`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Start { .. } => "start",
            Self::Model { .. } => "model",
            Self::Source { .. } => "source",
            Self::Broker { .. } => "broker",
            Self::Onset(_) => "onset",
            Self::Event(_) => "event",
            Self::Clip(_) => "clip",
            Self::GapStart { .. } => "gap_start",
            Self::Gap { .. } => "gap",
            Self::Heartbeat(_) => "heartbeat",
            Self::Clock { .. } => "clock",
            Self::Warning { .. } => "warning",
            Self::Stop => "stop",
            Self::Unknown => "unknown",
        }
    }

    pub(crate) fn warning(message: impl fmt::Display) -> Self {
        Self::Warning { message: message.to_string() }
    }
}

/// A sound. Its onset, event and clip share `class` and `onset`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sound {
    /// What was heard.
    #[serde(rename = "event_label")]
    pub class: String,
    /// When it began.
    #[serde(serialize_with = "milliseconds")]
    pub start: Timestamp,
    /// When it ended, or how far it had got.
    #[serde(serialize_with = "milliseconds")]
    pub end: Timestamp,
    /// Its beginning, in seconds of audio since the station started.
    pub onset: f64,
    /// Its end, likewise.
    pub offset: f64,
    /// From 0 to 1.
    pub confidence: f64,
    /// The clip's file, relative to the station's folder.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub clip: Option<String>,
    /// Seconds from the start of the clip to the sound's beginning.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub clip_onset: Option<f64>,
}

/// The state of a station.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Heartbeat {
    /// Why it is not hearing, if it is not.
    pub gap: Option<GapReason>,
    /// Up to here, all time is either heard or in a logged gap.
    #[serde(serialize_with = "milliseconds")]
    pub heard_until: Timestamp,
    /// The RMS level since the last heartbeat, in dB below full scale. Nothing if there was no signal.
    pub level_db: Option<f64>,
    /// The highest sample since the last heartbeat, likewise.
    pub peak_db: Option<f64>,
    /// Samples lost since the start while the source was open, at the source's own rate.
    pub dropped_samples: u64,
    /// Events since the start.
    pub events: u64,
    /// Seconds since the start.
    pub uptime: u64,
}

/// Why a station was not hearing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum GapReason {
    /// The program was stopped or killed, or the power was off.
    NotRunning,
    /// The source had yet to give its first samples.
    Starting,
    /// The microphone was absent, or could not be opened.
    NoMicrophone,
    /// The source was open and gave nothing.
    Stalled,
    /// Samples were lost on the way.
    Dropped,
    /// The source gave only zeros.
    Zeros,
    /// It was outside the listening hours.
    OffHours,
    /// It was hearing, but the records could not be kept.
    DiskFull,
    /// The source held one value other than zero, or flickered between two neighbouring ones.
    Stuck = 9,
    /// The input command had ended, or could not be started.
    NoInput = 10,
    /// A reason from a later release.
    // Serde needs it last, and it keeps its released number.
    #[serde(other)]
    Unknown = 8,
}

impl fmt::Display for GapReason {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::NotRunning => "not running",
            Self::Starting => "starting",
            Self::NoMicrophone => "waiting for the microphone",
            Self::Stalled => "the audio has stalled",
            Self::Dropped => "samples were dropped",
            Self::Zeros => "the audio is only zeros",
            Self::OffHours => "outside the listening hours",
            Self::DiskFull => "the disk was full",
            Self::Stuck => "the audio is stuck at one value",
            Self::NoInput => "waiting for the input command",
            Self::Unknown => "unknown",
        })
    }
}

/// A fixed width, so that times sort as text.
fn milliseconds<S: serde::Serializer>(time: &Timestamp, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&format_args!("{time:.3}"))
}

pub(crate) fn to_thousandths(value: f64) -> f64 {
    // Formatting rounds as the tables of `detect` do, which multiplying does not at ties.
    format!("{value:.3}").parse().unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_log_of_format_1_reads_and_writes_back_the_same() {
        let mut names = Vec::new();
        for line in include_str!("../tests/fixtures/log-1.jsonl").lines() {
            let record: Record = serde_json::from_str(line).unwrap();
            assert_eq!(record.to_json(), line);
            assert!(line.starts_with(&format!("{{\"type\":\"{}\"", record.entry.name())));
            names.push(record.entry.name());
        }
        assert!(Entry::NAMES.iter().all(|name| names.contains(name)));
    }

    #[test]
    fn a_type_from_a_later_release_still_gives_its_number() {
        let line = r#"{"type":"battery","volts":3,"time":"2030-01-01T00:00:00Z","id":"a-9","seq":9,"v":1}"#;
        let record: Record = serde_json::from_str(line).unwrap();
        assert_eq!((record.entry, record.seq), (Entry::Unknown, 9));
    }
}
