//! What each row of a table says about a recording.

use std::collections::HashSet;
use std::ops::Range;

use super::columns::TimeColumn;
use super::grid::Row;
use super::{Table, UNCLOSED_QUOTE, values};
use crate::text::{quoted, some_of};
use crate::{Error, MAX_CLASSES, Result};

/// Times past this many seconds are taken for dates or sample counts.
const MAX_SECONDS: f64 = 366.0 * 86_400.0;

/// What a row's labels apply to.
pub(crate) enum Meaning {
    /// They occur somewhere in the recording.
    Whole,
    /// They occur at these seconds.
    Timed(Range<f64>),
    /// They occur somewhere in these seconds, and the row says nothing of the rest.
    Excerpt(Range<f64>),
    /// BirdNET heard them in these seconds, with this confidence.
    Heard(Range<f64>, f64),
    /// An event was found at these seconds, and they are what it really was.
    Reviewed(Range<f64>),
}

pub(crate) struct Entry<'a> {
    pub line: usize,
    /// `None` is the recording that the table is named after.
    pub file: Option<&'a str>,
    pub labels: Vec<&'a str>,
    pub meaning: Meaning,
}

pub(crate) struct Entries<'a> {
    pub entries: Vec<Entry<'a>>,
    pub notices: Vec<String>,
}

/// Where a row's labels are.
enum Labels {
    /// In the text of these columns, and in any cells from `overflow` on.
    Named { columns: Vec<usize>, overflow: Option<usize> },
    /// In the names of those of these columns that are marked.
    Marked(Vec<usize>),
}

impl Table {
    pub fn entries(&self) -> Result<Entries<'_>> {
        let mut read = Entries { entries: vec![], notices: vec![] };
        if self.rows.is_empty() {
            return Ok(read);
        }
        let source = self.label_source(&mut read.notices)?;
        self.check_times()?;
        read.notices.extend(self.check_overflow(&source)?);
        read.notices.extend(self.columns.unused_onset().map(|name| {
            format!(
                "{}: the labels are taken as tags without times; to use {}, give `onset` and `offset` in seconds",
                self.path.display(),
                quoted(name)
            )
        }));
        for row in &self.rows {
            read.entries.extend(self.entry(row, &source)?);
        }
        let mut labels = read.entries.iter().flat_map(|entry| &entry.labels);
        if let Some(label) = labels.find(|label| self.encoding_is_guessed && !label.is_ascii()) {
            read.notices.push(format!(
                "{} is not UTF-8 and was read as Windows-1252; if {} looks wrong, save it as UTF-8",
                self.path.display(),
                quoted(label)
            ));
        }
        Ok(read)
    }

    fn entry<'a>(&'a self, row: &'a Row, source: &Labels) -> Result<Option<Entry<'a>>> {
        let columns = &self.columns;
        let file = columns.file.map(|column| self.file_name(row, column)).transpose()?;
        let mut labels = self.labels(row, source)?;
        let is_absent = self.is_absent(row, source)?;
        if is_absent {
            labels.clear();
        }
        let meaning = match (self.seconds(row)?, columns.verdict, columns.confidence) {
            (None, ..) => Meaning::Whole,
            (Some(seconds), ..) if is_absent => Meaning::Excerpt(seconds),
            (Some(seconds), Some(verdict), _) => {
                let Some(is_right) = self.verdict(row, verdict)? else { return Ok(None) };
                if !is_right {
                    labels = columns.correction.map_or(vec![], |at| values::labels(row.cell(at)).collect());
                }
                Meaning::Reviewed(seconds)
            }
            (Some(seconds), None, Some(column)) => {
                let cell = row.cell(column);
                let wrong = || {
                    self.fault(row, format!("{} is not a confidence from 0 to 1; correct it", quoted(cell)))
                };
                if labels == ["nocall"] {
                    Meaning::Heard(0.0..0.0, 1.0)
                } else {
                    // BirdNET's Audacity labels give the scientific name, then the common one.
                    labels.drain(..if columns.is_audacity { labels.len().saturating_sub(1) } else { 0 });
                    Meaning::Heard(seconds, values::confidence(cell).ok_or_else(wrong)?)
                }
            }
            (Some(seconds), None, None) if matches!(source, Labels::Marked(_)) => Meaning::Excerpt(seconds),
            (Some(seconds), None, None) => Meaning::Timed(seconds),
        };
        if matches!(&meaning, Meaning::Excerpt(seconds) | Meaning::Heard(seconds, _) if seconds.is_empty())
            && labels != ["nocall"]
        {
            return Err(self.fault(row, "the clip ends where it starts; correct its times"));
        }
        Ok(Some(Entry { line: row.line, file, labels, meaning }))
    }

    fn labels<'a>(&'a self, row: &'a Row, source: &Labels) -> Result<Vec<&'a str>> {
        let (names, width) = (&self.columns.names, row.width());
        if !names.is_empty()
            && width > names.len()
            && !self.columns.has_unnamed
            && !matches!(source, Labels::Named { overflow: Some(_), .. })
        {
            let why = format!(
                "the row has {width} cells under {} column names; put quotation marks around a cell that holds \
                 the separator",
                names.len()
            );
            return Err(self.fault(row, why));
        }
        let mut labels = Vec::new();
        match source {
            Labels::Named { columns, overflow } => {
                for cell in
                    columns.iter().copied().chain(overflow.unwrap_or(width)..width).map(|at| row.cell(at))
                {
                    if cell.contains('\n') {
                        return Err(self.fault(row, UNCLOSED_QUOTE));
                    }
                    labels.extend(values::labels(cell).take(MAX_CLASSES + 1));
                }
            }
            Labels::Marked(columns) => {
                for &at in columns {
                    labels.extend(self.mark(row, at)?.then_some(names[at].as_str()));
                }
            }
        }
        Ok(labels)
    }

    fn mark(&self, row: &Row, column: usize) -> Result<bool> {
        values::mark(row.cell(column)).ok_or_else(|| {
            let (cell, name) = (quoted(row.cell(column)), quoted(&self.columns.names[column]));
            self.fault(row, format!("{cell} under {name} is neither 0 nor 1; correct it"))
        })
    }

    fn is_absent(&self, row: &Row, source: &Labels) -> Result<bool> {
        match (self.columns.presence, source) {
            (Some(at), Labels::Named { columns, .. }) if !columns.contains(&at) => Ok(!self.mark(row, at)?),
            _ => Ok(false),
        }
    }

    /// Cells past the last column name may be more labels, or notes. Labels are likely to be met under the name too.
    fn check_overflow(&self, source: &Labels) -> Result<Option<String>> {
        let Labels::Named { columns, overflow: Some(first) } = source else { return Ok(None) };
        let mut wide = self.rows.iter().filter(|row| row.width() > *first).peekable();
        if self.columns.names.is_empty() || wide.peek().is_none() {
            return Ok(None);
        }
        let cells = self.rows.iter().flat_map(|row| columns.iter().map(|&at| row.cell(at)));
        let known: HashSet<&str> = cells.flat_map(values::labels).collect();
        let stranger = wide.find_map(|row| {
            let label =
                row.cells().skip(*first).flat_map(values::labels).find(|label| !known.contains(label))?;
            Some((row, quoted(label)))
        });
        let Some((row, label)) = stranger else { return Ok(None) };
        if self.columns.has_unnamed {
            let name = quoted(&format!("{} 2", self.columns.names[first - 1]));
            let remedy = format!("name it {name} if it holds labels, or else `notes`");
            return Err(self.fault(row, format!("{label} is in a column with no name; {remedy}")));
        }
        let why = format!("{label} is taken as a label; if it is a note, add the column name `notes`");
        Ok(Some(self.fault(row, why).to_string()))
    }

    fn verdict(&self, row: &Row, column: usize) -> Result<Option<bool>> {
        match row.cell(column).to_lowercase().as_str() {
            "" | "?" | "unsure" => Ok(None),
            "right" | "correct" => Ok(Some(true)),
            "wrong" | "incorrect" => Ok(Some(false)),
            other => {
                match values::mark(other) {
                    Some(mark) => Ok(Some(mark)),
                    None => Err(self
                        .fault(row, format!("the verdict {} should be `right` or `wrong`", quoted(other)))),
                }
            }
        }
    }

    /// `None` if the row has no times.
    fn seconds(&self, row: &Row) -> Result<Option<Range<f64>>> {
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
            return Err(self.fault(row, "the label ends before it starts; correct its times"));
        }
        let start = columns.file_offset.filter(|_| self.names_files()).map_or(Ok(start), time)?;
        // To the microsecond, so that an end reached by adding equals one that was written.
        let round = |seconds: f64| (seconds.max(0.0) * 1e6).round() / 1e6 + 0.0;
        Ok(Some(round(start)..round(start + length)))
    }

    /// Refuses times that could be read in two ways.
    fn check_times(&self) -> Result<()> {
        let columns = &self.columns;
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

    fn label_source(&self, notices: &mut Vec<String>) -> Result<Labels> {
        let (columns, names) = (&self.columns, &self.columns.names);
        let listed = |columns: &[usize]| some_of(columns.iter().filter_map(|&at| names.get(at)));
        let named = |chosen: Vec<usize>| {
            // `a.wav,owl,wren` under `file,labels` is a list that lacks its quotation marks.
            let is_last =
                chosen.last().is_some_and(|last| last + 1 >= names.len()) && columns.onset.is_none();
            Labels::Named {
                overflow: chosen.last().filter(|_| is_last).map(|last| last + 1),
                columns: chosen,
            }
        };
        let filled =
            |at: usize| self.rows.iter().map(move |row| row.cell(at)).filter(|cell| !values::is_blank(cell));
        if names.is_empty() {
            let after_file = columns.file.map(|file| if file == 0 { 1 } else { 0 });
            let chosen = columns.labels.first().copied().or(after_file).into_iter().collect();
            return match columns.file {
                Some(1..) if self.rows.iter().any(|row| row.width() > 2) => Err(self.no_label_column()),
                Some(1..) => Ok(Labels::Named { columns: chosen, overflow: None }),
                _ if columns.onset.is_none() && filled(2).any(|cell| values::number(cell).is_some()) => {
                    Err(self.no_label_column())
                }
                _ => Ok(named(chosen)),
            };
        }

        let spare = columns.spare(names.len());
        // Nearly all, so that a slip in one cell is reported and does not drop the class.
        let is_marked = |at: &usize| {
            let others = filled(*at).filter(|cell| values::mark(cell).is_none()).count();
            4 * others <= filled(*at).count()
        };
        let marked: Vec<usize> = spare.iter().copied().filter(is_marked).collect();
        let has_marks = !columns.is_raven && marked.iter().any(|&at| filled(at).next().is_some());
        let is_one_of_many = marked.len() > 1 && columns.labels.iter().all(|at| marked.contains(at));
        if has_marks && (columns.labels.is_empty() || is_one_of_many) {
            let is_text =
                |at: &usize| !marked.contains(at) && filled(*at).any(|cell| values::number(cell).is_none());
            if marked.len() == 1 && spare.iter().any(is_text) {
                return Err(self.no_label_column());
            }
            let others: Vec<usize> = spare.iter().copied().filter(|at| !marked.contains(at)).collect();
            if !others.is_empty() {
                notices.push(format!(
                    "not taken as classes, as they hold more than 0 and 1: {}",
                    listed(&others)
                ));
            }
            return Ok(Labels::Marked(marked));
        }

        let in_use = |at: &usize| filled(*at).next().is_some();
        let rivals: Vec<usize> = columns.rivals.iter().copied().filter(in_use).collect();
        if columns.labels.iter().any(in_use)
            || (!columns.labels.is_empty() && rivals.is_empty() && !columns.is_raven)
        {
            if !rivals.is_empty() {
                notices.push(format!(
                    "labels come from {}, not {}; to change that, name the right column `event_label`",
                    listed(&columns.labels),
                    listed(&rivals)
                ));
            }
            return Ok(named(columns.labels.clone()));
        }
        let is_text = |at: &usize| filled(*at).any(|cell| values::time(cell).is_none());
        match spare.iter().copied().filter(is_text).collect::<Vec<_>>()[..] {
            [only] => {
                notices.push(format!("labels come from the column {}", quoted(&names[only])));
                Ok(named(vec![only]))
            }
            [] if columns.onset.is_some() => Ok(named(vec![])),
            _ => Err(self.no_label_column()),
        }
    }

    fn no_label_column(&self) -> Error {
        let why = match &self.columns.names[..] {
            [] => "the table has no header; add one that names the columns `filename` and `label`".into(),
            names => format!(
                "it is not clear which of the columns {} holds the labels; name it `label`",
                some_of(names)
            ),
        };
        Error::new(&self.path, why).foreign()
    }
}
