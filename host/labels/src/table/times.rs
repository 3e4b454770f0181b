//! The times of a table's rows.

use std::ops::Range;

use super::columns::TimeColumn;
use super::grid::Row;
use super::{Table, known, names, values};
use crate::text::quoted;
use crate::{Error, Result};

/// Times past this many seconds are taken for dates or sample counts.
const MAX_SECONDS: f64 = 366.0 * 86_400.0;

impl Table {
    /// `None` if the row has no times.
    pub(super) fn seconds(&self, row: &Row) -> Result<Option<Range<f64>>> {
        let columns = &self.columns;
        let (Some(onset), Some(end)) = (columns.onset, columns.offset.or(columns.duration)) else {
            return Ok(None);
        };
        if [onset, end].iter().all(|column| values::is_blank(row.cell(column.index))) {
            return Ok(None);
        }
        let time = |column: TimeColumn| {
            let cell = row.cell(column.index);
            let seconds = values::time(cell).map(|ticks| ticks / column.ticks_per_second);
            // Audacity lets a label start a little before the recording.
            seconds.filter(|seconds| (-1.0..MAX_SECONDS).contains(seconds)).ok_or_else(|| {
                let cell = if cell.is_empty() { "an empty cell".into() } else { quoted(cell) };
                self.fault(
                    row,
                    format!("{cell} is not a time; write the seconds from the start of the recording"),
                )
            })
        };
        let start = time(onset)?;
        let length = if columns.offset.is_some() { time(end)? - start } else { time(end)? };
        if length < 0.0 {
            let why = format!(
                "the label ends before it starts; correct its times, or if they are starts and lengths, give --length-column {}",
                end.index + 1
            );
            return Err(self.fault(row, why));
        }
        let start = columns.file_offset.filter(|_| self.names_files()).map_or(Ok(start), time)?;
        // To the microsecond, so that an end reached by adding equals one that was written.
        let round = |seconds: f64| (seconds.max(0.0) * 1e6).round() / 1e6 + 0.0;
        Ok(Some(round(start)..round(start + length)))
    }

    /// A notice if the table is read without times, though a column is named like onsets or two hold numbers like them.
    pub(super) fn unused_times(&self, labels: &[usize]) -> Option<String> {
        let columns = &self.columns;
        let is_spare =
            |at: &usize| !labels.contains(at) && !names::has_word(&columns.names[*at], known::MEASURE);
        let spare = Vec::from_iter(columns.spare().into_iter().filter(is_spare));
        let is_stretch = |pair: &&[usize]| {
            let times = |row: &Row| values::time(row.cell(pair[0])).zip(values::time(row.cell(pair[1])));
            let mut filled = self.rows.iter().filter(|row| !row.is_blank(pair[0])).peekable();
            filled.peek().is_some()
                && filled.all(|row| times(row).is_some_and(|(start, end)| 0.0 <= start && start < end))
        };
        let named = columns.names.iter().position(|name| names::is_among(name, known::ONSET));
        let start = columns
            .onset
            .map(|onset| onset.index)
            .or(named)
            .or_else(|| Some(spare.windows(2).find(is_stretch)?[0]))?;
        (!columns.is_timed()).then(|| {
            format!(
                "{}: the labels are taken as tags without times; to use {}, give --start-column, and --end-column or \
                 --length-column, for times in seconds",
                self.path.display(),
                columns.title(start)
            )
        })
    }

    /// Refuses times that could be read in two ways.
    pub(super) fn check_times(&self) -> Result<()> {
        let columns = &self.columns;
        if [columns.onset, columns.offset, columns.duration]
            .iter()
            .flatten()
            .any(|time| time.ticks_per_second.is_nan())
        {
            return Err(Error::new(
                &self.path,
                "its times count samples; divide them by the sample rate, and name them `start` and `end`",
            ));
        }
        if let (true, Some(file), None) = (columns.is_raven, columns.file, columns.file_offset)
            && let Some(row) = self.rows.iter().find(|row| row.cell(file) != self.rows[0].cell(file))
        {
            let why =
                "times in a Raven table run on from file to file; add the measurement `File Offset (s)`";
            return Err(self.fault(row, why));
        }
        let times = [columns.onset, columns.offset, columns.file_offset];
        let cells =
            self.rows.iter().flat_map(|row| times.iter().flatten().map(move |at| (row, row.cell(at.index))));
        let marks = cells.filter_map(|(row, cell)| Some((row, cell, values::lone_mark(cell)?)));
        let balance: i64 = marks.clone().map(|(.., (mark, _))| if mark == ',' { 1 } else { -1 }).sum();
        let rarer = if balance > 0 { '.' } else { ',' };
        match marks.into_iter().find(|(.., found)| *found == (rarer, true)) {
            Some((row, cell, _)) => Err(self.fault(
                row,
                format!(
                    "the `{rarer}` in {} could mark decimals or thousands; write all times alike",
                    quoted(cell)
                ),
            )),
            None => Ok(()),
        }
    }
}
