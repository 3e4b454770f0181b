//! What the columns of a table hold.

use super::names::{self, key};
use crate::text::{listed, quoted};

#[derive(Clone, Copy)]
pub(super) struct TimeColumn {
    pub index: usize,
    pub ticks_per_second: f64,
}

impl TimeColumn {
    pub fn seconds(index: usize) -> Self {
        Self { index, ticks_per_second: 1.0 }
    }
}

/// How a column writes a confidence.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scale {
    Fraction,
    Percent,
    Logit,
    /// A fraction after the label, as in HawkEars' `WIWR;0.91`.
    AfterLabel,
}

#[derive(Clone, Copy)]
pub(super) struct ConfidenceColumn {
    pub index: usize,
    pub scale: Scale,
}

/// What the times of a row are.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stretch {
    /// A sound's onset and offset. The sound is absent outside its rows.
    #[default]
    Event,
    /// A clip that holds the labels somewhere. The row says nothing of the rest of the recording.
    Clip,
    /// A window in which a classifier such as BirdNET heard something. It heard nothing in the others.
    Window,
}

#[derive(Clone, Default)]
pub(super) struct Columns {
    /// As written; none if the table has no header.
    pub names: Vec<String>,
    /// How many columns a spreadsheet left past the names. Cells there are no slip of quotation marks.
    pub unnamed: usize,
    /// How many rows, the header among them, come before the data.
    pub first_row: usize,
    pub file: Option<usize>,
    pub folder: Option<usize>,
    pub onset: Option<TimeColumn>,
    pub offset: Option<TimeColumn>,
    pub duration: Option<TimeColumn>,
    /// Raven's onset within its file, in a table over several files.
    pub file_offset: Option<TimeColumn>,
    /// Nothing but its values says that `offset` holds ends.
    pub may_hold_lengths: bool,
    pub stretch: Stretch,
    pub channel: Option<usize>,
    /// The number by which `channel` means the first.
    pub first_channel: u16,
    /// The names of a row's tier and of the tier that it depends on.
    pub tier: Option<usize>,
    pub parent_tier: Option<usize>,
    /// The values of the user's flags that were found.
    pub stated: Vec<String>,
    pub are_labels_stated: bool,
    pub labels: Vec<usize>,
    /// Other columns whose names could also mean labels.
    pub rivals: Vec<usize>,
    /// A reviewer's labels, which outrank `labels`.
    pub manual: Option<usize>,
    /// A cell holds one label, whatever commas are in it.
    pub has_single_labels: bool,
    pub confidence: Option<ConfidenceColumn>,
    pub verdict: Option<usize>,
    pub correction: Option<usize>,
    /// Says whether the row's labels were found or only looked for.
    pub presence: Option<usize>,
    /// Empty in Label Studio's rows for recordings that nobody has labelled yet.
    pub annotation_id: Option<usize>,
    pub is_raven: bool,
    /// Written by `detect`.
    pub is_own: bool,
}

impl Columns {
    /// How sure the layout is, to choose between delimiters.
    pub fn evidence(&self) -> usize {
        let times = [self.onset, self.offset.or(self.duration)].iter().flatten().count();
        usize::from(self.file.is_some())
            + usize::from(!self.labels.is_empty() || self.manual.is_some())
            + times
            + self.stated.len()
    }

    pub fn is_timed(&self) -> bool {
        self.onset.is_some() && self.offset.or(self.duration).is_some()
    }

    pub fn file_key(&self) -> String {
        self.file.and_then(|at| self.names.get(at)).map(|name| key(name)).unwrap_or_default()
    }

    /// Whether the file column holds the ids of videos, as AudioSet's does.
    pub fn names_videos(&self) -> bool {
        matches!(self.file_key().as_str(), "ytid" | "youtubeid")
    }

    /// A column for a message.
    pub fn title(&self, column: usize) -> String {
        match self.names.get(column).filter(|name| !name.is_empty()) {
            Some(name) => quoted(name),
            None => format!("column {}", column + 1),
        }
    }

    pub fn titles(&self, columns: &[usize]) -> String {
        listed(columns.iter().map(|&at| self.title(at)))
    }

    /// Columns with a job other than holding labels.
    pub fn taken(&self) -> Vec<usize> {
        let times = [self.onset, self.offset, self.duration, self.file_offset].into_iter().flatten();
        let confidence = self.confidence.map(|column| column.index);
        let others = [self.file, self.folder, self.manual, confidence, self.verdict, self.correction];
        times.map(|time| time.index).chain(others.into_iter().flatten()).collect()
    }

    /// Columns that nothing above accounts for.
    pub fn spare(&self) -> Vec<usize> {
        let taken = self.taken();
        (0..self.names.len()).filter(|at| !taken.contains(at) && !names::is_aside(&self.names[*at])).collect()
    }
}
