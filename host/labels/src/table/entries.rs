//! What each row of a table says about a recording.

use std::num::NonZeroU16;
use std::ops::Range;

use hearken_audio::Channel;

use super::columns::{Scale, Stretch};
use super::confidence::split_confidence;
use super::grid::Row;
use super::label_source::{Cells, Labels};
use super::{FileName, Table, UNCLOSED_QUOTE, known, names, tools, values};
use crate::text::{counted, is_unknown, quoted};
use crate::{Error, Result};

/// What a row's labels apply to.
#[derive(Clone)]
pub(crate) enum Meaning {
    /// They occur somewhere in the recording.
    Whole,
    /// They occur at these seconds.
    Timed(Range<f64>),
    /// Something occurs at these seconds, but the row has no text.
    Unnamed(Range<f64>),
    /// They occur somewhere in these seconds, and the row says nothing of the rest.
    Excerpt(Range<f64>),
    /// A classifier heard them in this window. It heard nothing outside its windows.
    Window(Range<f64>),
    /// An event was found at these seconds, and they are what it really was.
    Reviewed(Range<f64>),
}

/// Why a row is neither a class nor background.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Doubt {
    /// Its confidence is too low.
    Weak,
    /// Its sound was not identified.
    Unidentified,
}

pub(crate) struct Entry<'a> {
    pub line: usize,
    /// Among the rows of data.
    pub row: usize,
    /// `None` is the recording that the table is named after.
    pub file: Option<FileName<'a>>,
    /// None if there is a doubt.
    pub labels: Vec<String>,
    pub meaning: Meaning,
    pub doubt: Option<Doubt>,
    /// Counted from 1, if the row is about one alone.
    pub channel: Option<NonZeroU16>,
}

impl Entry<'_> {
    /// The mean of the channels holds the sounds of them all.
    pub fn is_on(&self, heard: Channel) -> bool {
        !matches!((heard, self.channel), (Channel::Number(heard), Some(own)) if heard != own)
    }

    pub fn says_nothing(&self) -> bool {
        self.labels.is_empty() && self.doubt.is_none() && matches!(self.meaning, Meaning::Whole)
    }
}

pub(crate) struct Entries<'a> {
    pub entries: Vec<Entry<'a>>,
    /// Which columns became what.
    pub reading: String,
    pub notices: Vec<String>,
}

/// The labels of a row, and where they stand.
struct Said {
    labels: Vec<String>,
    /// It names a sound that nobody could identify, or awaits review.
    has_unknown: bool,
    is_manual: bool,
}

impl Table {
    pub fn entries(&self, min_confidence: f64) -> Result<Entries<'_>> {
        let mut read = Entries { entries: vec![], reading: String::new(), notices: self.notices.clone() };
        if self.rows.is_empty() {
            return Ok(read);
        }
        let source = self.labels.as_ref().map_err(|why| Error::new(&self.path, why).foreign())?;
        self.check_times()?;
        read.reading = self.reading(source, min_confidence);
        read.notices.extend(self.check_overflow(source)?);
        let (Labels::Named { columns, .. } | Labels::Classes { columns, .. }) = source;
        read.notices.extend(self.unused_times(columns));
        let stretch = match source {
            Labels::Named { .. } => self.columns.stretch,
            Labels::Classes { cells: Cells::Events, .. } => Stretch::Event,
            Labels::Classes { .. } => Stretch::Clip,
        };
        for row in 0..self.rows.len() {
            read.entries.extend(self.entry(row, source, stretch, min_confidence)?);
        }
        read.notices.extend(tools::audioset::name_classes(&self.path, &mut read.entries));
        let notices = self.remarks(&read.entries);
        read.notices.extend(notices);
        Ok(read)
    }

    /// What the user may not have meant.
    fn remarks(&self, entries: &[Entry]) -> Vec<String> {
        let path = self.path.display();
        let columns = &self.columns;
        let mut notices = Vec::new();
        if let Some(verdict) = columns.verdict.filter(|_| entries.len() < self.rows.len()) {
            let rows = counted(self.rows.len() - entries.len(), "row");
            notices.push(format!(
                "{path}: left out for want of a verdict under {}: {rows}",
                columns.title(verdict)
            ));
        }
        if let Some(manual) = columns.manual.filter(|_| !columns.labels.is_empty()) {
            let unreviewed = self.rows.len() - self.filled(manual).count();
            if unreviewed > 0 {
                notices.push(format!(
                    "{path}: {} fills in for {} with no {}",
                    columns.titles(&columns.labels),
                    counted(unreviewed, "row"),
                    columns.title(manual)
                ));
            }
        }
        let is_split = |entry: &&Entry| entry.labels.len() > 1 && matches!(entry.meaning, Meaning::Timed(_));
        let mut cells =
            entries.iter().filter(is_split).map(|entry| &self.rows[entry.row]).flat_map(|row| row.cells());
        if let Some(cell) = cells.find(|cell| cell.contains(", ") && !cell.starts_with('[')) {
            notices.push(format!(
                "{} is taken as several labels; if it is one name, take out the comma",
                quoted(cell)
            ));
        }
        let mut labels = entries.iter().flat_map(|entry| &entry.labels);
        if let Some(label) = labels.find(|label| self.encoding_is_guessed && !label.is_ascii()) {
            notices.push(format!(
                "{path} is not UTF-8 and was read as Windows-1252; if {} looks wrong, save it as UTF-8",
                quoted(label)
            ));
        }
        notices
    }

    /// `None` for a result that awaits its verdict.
    fn entry(
        &self,
        at: usize,
        source: &Labels,
        stretch: Stretch,
        min_confidence: f64,
    ) -> Result<Option<Entry<'_>>> {
        let row = &self.rows[at];
        let file = self.file_name(row)?;
        let mut said = self.said(row, source, min_confidence)?;
        let in_label =
            said.labels.last_mut().filter(|_| self.columns.names.is_empty()).and_then(take_channel);
        let in_column =
            self.columns.channel.and_then(|at| values::channel(row.cell(at), self.columns.first_channel));
        let has_no_text =
            said.labels.is_empty() && !said.has_unknown && matches!(source, Labels::Named { .. });
        let is_absent = self.is_absent(row, source)?;
        let seconds = self.seconds(row)?;
        let Some(is_right) = self.verdict(row)? else { return Ok(None) };
        if is_absent || !is_right {
            let correction = self.columns.correction.filter(|_| !is_right);
            said = Said::of(correction.map_or(vec![], |at| values::labels(row.cell(at))));
        }
        // BirdNET's row for a recording in which it heard nothing.
        let is_no_call = stretch == Stretch::Window && said.labels == ["nocall"];
        let doubt = if !said.is_manual && !is_absent && !is_no_call && self.is_weak(row, min_confidence)? {
            said.labels.clear();
            Some(Doubt::Weak)
        } else {
            (said.has_unknown && said.labels.is_empty()).then_some(Doubt::Unidentified)
        };
        let meaning = match seconds {
            None => Meaning::Whole,
            Some(_) if is_no_call => Meaning::Window(0.0..0.0),
            Some(seconds) if self.columns.verdict.is_some() && !is_absent => Meaning::Reviewed(seconds),
            // Kaleidoscope gives no duration for a file that it did not analyse.
            Some(seconds) if seconds == (0.0..0.0) && self.columns.stretch == Stretch::Clip => Meaning::Whole,
            Some(seconds) if seconds.is_empty() && (is_absent || stretch != Stretch::Event) => {
                return Err(self.fault(row, "the clip ends where it starts; correct its times"));
            }
            Some(seconds) if is_absent || stretch == Stretch::Clip => Meaning::Excerpt(seconds),
            Some(seconds) if stretch == Stretch::Window => Meaning::Window(seconds),
            Some(seconds) if has_no_text && doubt.is_none() => Meaning::Unnamed(seconds),
            Some(seconds) => Meaning::Timed(seconds),
        };
        Ok(Some(Entry {
            line: row.line,
            row: at,
            file,
            labels: said.labels,
            meaning,
            doubt,
            channel: in_column.or(in_label),
        }))
    }

    fn said(&self, row: &Row, source: &Labels, min_confidence: f64) -> Result<Said> {
        let names = &self.columns.names;
        let width = row.width();
        if !names.is_empty()
            && width > names.len() + self.columns.unnamed
            && !matches!(source, Labels::Named { overflow: Some(_), .. })
        {
            let why = format!(
                "the row has {width} cells under {} column names; put quotation marks around a cell that holds \
                 the separator",
                names.len()
            );
            return Err(self.fault(row, why));
        }
        match source {
            Labels::Named { columns, overflow } => {
                let manual = self.columns.manual;
                if let Some(at) = manual.filter(|&at| !values::is_blank(row.cell(at))) {
                    return Ok(Said { is_manual: true, ..Said::of(self.labels_in(row, at)?) });
                }
                let mut labels = Vec::new();
                for at in columns.iter().copied().chain(overflow.unwrap_or(width)..width) {
                    labels.extend(self.labels_in(row, at)?);
                }
                let is_undone = self.columns.annotation_id.is_some_and(|at| row.cell(at).is_empty());
                let mut said = Said::of(labels);
                said.has_unknown |= said.labels.is_empty() && (manual.is_some() || is_undone);
                Ok(said)
            }
            Labels::Classes { columns, cells, is_full } => {
                let mut said = Said::of(vec![]);
                said.has_unknown = *is_full && columns.iter().all(|&at| row.is_blank(at));
                for &at in columns {
                    let cell = row.cell(at);
                    let wrong = || {
                        self.fault(
                            row,
                            format!(
                                "{} under {} is not a number; correct it",
                                quoted(cell),
                                quoted(&names[at])
                            ),
                        )
                    };
                    let is_there = match cells {
                        _ if is_unknown(cell) => {
                            said.has_unknown = true;
                            false
                        }
                        Cells::Scores(scale) if !row.is_blank(at) => {
                            scale.value(cell).ok_or_else(wrong)? >= min_confidence
                        }
                        Cells::Counts if values::mark(cell).is_none() => {
                            values::number(cell).ok_or_else(wrong)? > 0.0
                        }
                        _ => self.mark(row, at)?,
                    };
                    said.labels.extend((is_there && !self.marks_background(at)).then(|| names[at].clone()));
                }
                Ok(said)
            }
        }
    }

    fn labels_in(&self, row: &Row, column: usize) -> Result<Vec<String>> {
        let mut cell = row.cell(column);
        if values::is_structured(cell) {
            let why = format!(
                "{} holds JSON, such as {}, and not the names of classes; give each label a row of its own, with \
                 `onset`, `offset` and `label`",
                self.columns.title(column),
                quoted(cell)
            );
            return Err(self.fault(row, why));
        }
        if cell.contains('\n') {
            return Err(self.fault(row, UNCLOSED_QUOTE));
        }
        if !self.columns.has_single_labels || Some(column) == self.columns.manual {
            return Ok(values::labels(cell));
        }
        match self.columns.confidence.map(|column| column.scale) {
            Some(Scale::AfterLabel) => cell = split_confidence(cell).map_or(cell, |(label, _)| label),
            _ if self.lists_windows() && self.columns.names.is_empty() => cell = common_name(cell),
            _ => {}
        }
        Ok(Vec::from_iter((!values::is_blank(cell)).then(|| cell.to_owned())))
    }

    fn mark(&self, row: &Row, column: usize) -> Result<bool> {
        values::mark(row.cell(column)).ok_or_else(|| {
            let cell = quoted(row.cell(column));
            self.fault(
                row,
                format!("{cell} under {} is neither 0 nor 1; correct it", self.columns.title(column)),
            )
        })
    }

    pub(super) fn marks_background(&self, column: usize) -> bool {
        names::is_among(&self.columns.names[column], known::NO_CLASS)
    }

    fn is_absent(&self, row: &Row, source: &Labels) -> Result<bool> {
        match (self.columns.presence, source) {
            (Some(at), Labels::Named { columns, .. }) if !columns.contains(&at) => Ok(!self.mark(row, at)?),
            _ => Ok(false),
        }
    }

    /// Whether the row is right, as every row is in a table without verdicts.
    fn verdict(&self, row: &Row) -> Result<Option<bool>> {
        let Some(cell) = self.columns.verdict.map(|at| row.cell(at)) else { return Ok(Some(true)) };
        values::verdict(cell).ok_or_else(|| {
            self.fault(row, format!("the verdict {} should be `right` or `wrong`", quoted(cell)))
        })
    }
}

impl Said {
    fn of(mut labels: Vec<String>) -> Self {
        let count = labels.len();
        labels.retain(|label| !is_unknown(label));
        Self { has_unknown: labels.len() < count, labels, is_manual: false }
    }
}

/// Takes off the ending that `detect --channel each` gives an Audacity label.
fn take_channel(label: &mut String) -> Option<NonZeroU16> {
    let (name, number) = label.strip_suffix(')')?.rsplit_once(" (channel ")?;
    let channel = number.parse().ok()?;
    label.truncate(name.len());
    Some(channel)
}

/// BirdNET's Audacity labels give the scientific name and then the common one, which may hold commas itself.
/// Between the two stands a comma or, in some versions, an underscore.
fn common_name(label: &str) -> &str {
    let is_scientific = |name: &str| name.starts_with(char::is_uppercase) && name.split(' ').count() == 2;
    let joined = label.split_once('_');
    let joined =
        joined.filter(|(first, rest)| !first.contains(',') && (is_scientific(first) || first == rest));
    joined.or(label.split_once(',')).map_or(label, |(_, name)| name.trim())
}
