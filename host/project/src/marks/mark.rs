//! One answer about one stretch of a recording.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::str::FromStr;

use hearken_labels::{is_background, label_key};
use serde::{Deserialize, Serialize};

use super::ledger::Identity;

/// Whether a stretch holds the sound that it was taken for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// It does.
    Right,
    /// It does not.
    Wrong,
    /// The listener cannot tell.
    Unsure,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Right => "right",
            Self::Wrong => "wrong",
            Self::Unsure => "unsure",
        })
    }
}

impl FromStr for Verdict {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match hearken_labels::internal::verdict(text.trim()) {
            Some(Some(true)) => Ok(Self::Right),
            Some(Some(false)) => Ok(Self::Wrong),
            Some(None) if !hearken_labels::internal::is_blank(text.trim()) => Ok(Self::Unsure),
            _ => Err("the verdict should be `right`, `wrong` or `unsure`".into()),
        }
    }
}

/// A mark that is yet to be written.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// Where the recording is.
    pub recording: PathBuf,
    /// Seconds from the start of the recording.
    pub onset: f64,
    /// Seconds from the start of the recording.
    pub offset: f64,
    /// The class that the stretch was taken for.
    pub label: String,
    /// Whether that was so.
    pub verdict: Verdict,
    /// What a wrong one really is.
    pub correct_label: Option<String>,
}

impl Answer {
    /// An answer about these seconds of a recording.
    pub fn new(
        recording: impl Into<PathBuf>,
        onset: f64,
        offset: f64,
        label: impl Into<String>,
        verdict: Verdict,
    ) -> Self {
        Self { recording: recording.into(), onset, offset, label: label.into(), verdict, correct_label: None }
    }

    /// Says that it is wrong, and is another sound.
    pub fn corrected_to(self, label: impl Into<String>) -> Self {
        Self { verdict: Verdict::Wrong, correct_label: Some(label.into()), ..self }
    }
}

/// A mark that is in force.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mark {
    /// Names the mark for as long as its stretch and its label stay.
    pub id: String,
    /// The recording, as the table names it.
    pub filename: String,
    /// Where the recording was.
    pub recording: PathBuf,
    /// Whether that very recording is still there, and not another of its name.
    pub is_present: bool,
    /// Seconds from the start of the recording.
    pub onset: f64,
    /// Seconds from the start of the recording.
    pub offset: f64,
    /// The class that the stretch was taken for.
    pub label: String,
    /// Whether that was so.
    pub verdict: Verdict,
    /// What a wrong one really is.
    pub correct_label: Option<String>,
    /// Where to hear it now. There is nowhere if its recording was never found.
    pub audio: Option<Audio>,
    pub(crate) identity: Identity,
    /// Its place in the ledger, which only grows, and so tells when the mark was first seen.
    pub(crate) entry: Option<usize>,
    /// The stretch that was answered, before anybody moved its bounds.
    pub(crate) asked: Range<f64>,
}

/// A file that holds a mark's stretch and its surroundings, at the recording's own rate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Audio {
    /// The project's copy, or the recording itself if the project cannot be written.
    pub path: PathBuf,
    /// The second of the recording at which the file starts.
    pub start: f64,
    /// The second of the recording at which it ends.
    pub end: f64,
}

impl Mark {
    /// The class that the stretch holds, if the mark names one.
    pub fn sound(&self) -> Option<&str> {
        let label = match self.verdict {
            Verdict::Right => Some(self.label.as_str()),
            Verdict::Wrong => self.correct_label.as_deref(),
            Verdict::Unsure => None,
        };
        label.filter(|label| !is_background(label))
    }

    /// Whether the mark says that an event of its recording is wrong. It must cover half of the event.
    pub fn denies(&self, label: &str, onset: f64, offset: f64) -> bool {
        self.covers(onset, offset) && self.says_of(label) == Some(Verdict::Wrong)
    }

    pub(crate) fn covers(&self, onset: f64, offset: f64) -> bool {
        let shared = self.offset.min(offset) - self.onset.max(onset);
        shared >= (offset - onset) / 2.0 || is_same_stretch(&self.seconds(), &(onset..offset))
    }

    /// Whether the stretch holds this class, if the mark speaks of it.
    pub(crate) fn says_of(&self, class: &str) -> Option<Verdict> {
        let is_class = |label: &str| label == class || label_key(label) == label_key(class);
        if self.sound().is_some_and(is_class) {
            Some(Verdict::Right)
        } else if is_class(&self.label) {
            Some(self.verdict)
        } else if self.label.is_empty() {
            Some(self.verdict).filter(|_| self.sound().is_none())
        } else {
            (self.verdict == Verdict::Right && is_background(&self.label)).then_some(Verdict::Wrong)
        }
    }

    /// A later mark on the same recording wins, unless both can be true: that a call is no wren leaves it an owl.
    pub(crate) fn replaces(&self, earlier: &Self) -> bool {
        let speaks_of = |a: &Self, b: &Self| a.says_of(&b.label).is_some();
        let denies_its_sound =
            earlier.sound().is_some_and(|sound| self.sound().is_some() || self.says_of(sound).is_some());
        is_same_stretch(&self.seconds(), &earlier.seconds())
            && (denies_its_sound
                || speaks_of(self, earlier)
                || earlier.label.is_empty()
                || is_background(&earlier.label))
    }

    pub(crate) fn seconds(&self) -> Range<f64> {
        self.onset..self.offset
    }

    pub(crate) fn touches(&self, seconds: &Range<f64>) -> bool {
        self.onset < seconds.end && seconds.start < self.offset
    }

    /// For messages.
    pub(crate) fn name(&self) -> String {
        format!("{} at {:.2} s", self.filename, self.onset)
    }
}

/// The most seconds by which the bounds of one stretch differ, as when a spreadsheet rounds them to tenths.
pub(crate) const MOST_ROUNDING: f64 = 0.051;

/// A short stretch is allowed less, so that a bat's pulses stay apart.
pub(crate) fn is_same_stretch(a: &Range<f64>, b: &Range<f64>) -> bool {
    let allowed = ((a.end - a.start).max(b.end - b.start) / 4.0).clamp(0.001, MOST_ROUNDING);
    (a.start - b.start).abs() <= allowed && (a.end - b.end).abs() <= allowed
}
