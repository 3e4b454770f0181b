//! The names of a table's columns, which may stand on several rows.

use super::columns::TimeColumn;
use super::grid::Row;
use super::known::{DURATION, FILE, LABEL, OFFSET, ONSET};
use super::names::{has_word, is_recording_name, key};
use super::values::{is_blank, mark, number, time};

/// How many rows above and below a header may belong to it.
const REACH: usize = 3;

pub(super) struct Header {
    pub names: Vec<String>,
    /// The names as [`key`] makes them.
    pub keys: Vec<String>,
    /// How many empty cells end the header.
    pub unnamed: usize,
    /// The first row of data.
    pub first_row: usize,
}

impl Header {
    /// The header of which row `at` is part.
    pub fn at(top: &[Row], at: usize) -> Self {
        let mut first_row = at + 1;
        while first_row < top.len().min(at + 1 + REACH)
            && continues(&top[at], &top[first_row], &top[first_row + 1..])
        {
            first_row += 1;
        }
        let below = &top[first_row..];
        let mut names = merged(&top[at.saturating_sub(REACH)..at], &top[at..first_row], below);
        let stored_width = top[at].stored_width();
        let unnamed = stored_width.saturating_sub(names.len());
        // R's `write.table` numbers the rows in a first column that the header leaves out.
        let is_numbered = |row: &Row| row.stored_width() == stored_width + 1 && number(row.cell(0)).is_some();
        if below.iter().all(is_numbered) && below.iter().any(|row| row.cells().any(is_recording_name)) {
            names.insert(0, String::new());
        }
        Self { unnamed, first_row, ..Self::of(names) }
    }

    pub fn of(names: Vec<String>) -> Self {
        Self { keys: names.iter().map(|name| key(name)).collect(), names, unnamed: 0, first_row: 0 }
    }

    /// The column with the earliest of these keys.
    pub fn find(&self, wanted: &[&str]) -> Option<usize> {
        wanted.iter().find_map(|wanted| self.keys.iter().position(|key| key == wanted))
    }

    pub fn has(&self, wanted: &str) -> bool {
        self.find(&[wanted]).is_some()
    }

    /// As [`find`](Self::find), but a unit may follow the name, as in `start_ms` and `Start (s)`.
    pub fn time(&self, wanted: &[&str]) -> Option<TimeColumn> {
        let column = |wanted: &str, index: usize| {
            let suffix = self.keys[index].strip_prefix(wanted)?;
            let bracketed =
                self.names[index].split_once(['(', '[']).map_or(String::new(), |(_, unit)| key(unit));
            Some(TimeColumn { index, ticks_per_second: ticks_per_second(&format!("{suffix}{bracketed}"))? })
        };
        wanted.iter().find_map(|wanted| (0..self.keys.len()).find_map(|index| column(wanted, index)))
    }
}

/// For a column that holds times whatever its name. NaN if it counts samples, whose rate is not known.
pub(super) fn ticks_by_name(name: &str) -> f64 {
    let counts_samples = ["sample", "frame"].iter().any(|unit| name.to_lowercase().contains(unit));
    match name {
        _ if has_word(name, &["ms", "msec", "milliseconds"]) && !has_word(name, &["ss"]) => 1000.0,
        _ if has_word(name, &["minutes"]) || name.contains("(min)") => 1.0 / 60.0,
        _ if counts_samples || has_word(name, &["ind", "index"]) => f64::NAN,
        _ => 1.0,
    }
}

fn ticks_per_second(unit: &str) -> Option<f64> {
    match unit {
        "" | "s" | "sec" | "secs" | "second" | "seconds" => Some(1.0),
        // Such as `m:ss.s`, `hh:mm:ss` and ELAN's `ss.msec`.
        unit if unit.ends_with("ss") && unit.trim_matches(['h', 'm', 's']).is_empty() => Some(1.0),
        "ssmsec" | "hhmmssms" => Some(1.0),
        "ms" | "msec" | "milliseconds" => Some(1000.0),
        "min" | "minutes" => Some(1.0 / 60.0),
        _ => None,
    }
}

fn names_file_column(cell: &str) -> bool {
    FILE.contains(&key(cell).as_str())
}

/// Whether the row gives units, such as `ms` or `(Hz)`, for columns that `header` has named.
fn gives_units(header: &Row, row: &Row, rest: &[Row]) -> bool {
    let is_unit = |at: usize| {
        let is_measure = |row: &Row| mark(row.cell(at)).is_some() || time(row.cell(at)).is_some();
        let heads_numbers = rest.iter().all(is_measure) && rest.iter().any(|row| !is_blank(row.cell(at)));
        heads_numbers
            && !header.cell(at).is_empty()
            && is_word(row.cell(at))
            && !row.cell(at).contains(char::is_numeric)
    };
    // A label for a row with no file is no unit, though the other labels be numbers.
    let is_label = |at: usize| LABEL.contains(&key(header.cell(at)).as_str());
    (0..row.width()).all(|at| is_blank(row.cell(at)) || (is_unit(at) && !is_label(at)))
}

fn is_word(cell: &str) -> bool {
    mark(cell).is_none() && number(cell).is_none()
}

fn holds_only_marks(rows: &[Row], column: usize) -> bool {
    // The last row may be a total.
    let body = &rows[..rows.len() - usize::from(rows.len() > 1)];
    body.iter().all(|row| mark(row.cell(column)).is_some())
}

fn is_ever_marked(rows: &[Row], column: usize) -> bool {
    rows.iter().any(|row| mark(row.cell(column)) == Some(true))
}

/// Whether `row` is more header: it names the file column, gives units, or names columns of marks.
fn continues(header: &Row, row: &Row, rest: &[Row]) -> bool {
    if rest.is_empty() || row.cells().any(is_recording_name) {
        return false;
    }
    let mut filled = (0..row.width()).filter(|&at| !row.cell(at).is_empty());
    let heads_recordings =
        |at: usize| names_file_column(row.cell(at)) && rest.iter().any(|row| is_recording_name(row.cell(at)));
    (filled.clone().any(heads_recordings) && !header.cells().any(names_file_column))
        || gives_units(header, row, rest)
        || (filled.clone().all(|at| holds_only_marks(rest, at))
            && filled.clone().any(|at| is_word(row.cell(at)))
            && filled.any(|at| is_ever_marked(rest, at)))
}

/// One name for each column, from the header's `own` rows or, for a column of marks, the rows `above` them.
fn merged(above: &[Row], own: &[Row], below: &[Row]) -> Vec<String> {
    // A title fills one cell.
    let above: Vec<&Row> = above.iter().rev().take_while(|row| row.filled() > 1).collect();
    let name = |at: usize| {
        let cells = own.iter().map(|row| row.cell(at)).filter(|cell| !cell.is_empty());
        let first = cells.clone().next();
        if own.len() == 1 && (first.is_some() || above.is_empty()) {
            return first.unwrap_or_default().to_owned();
        }
        if let Some(name) = cells.clone().find(|cell| names_file_column(cell)) {
            return name.to_owned();
        }
        if let (Some(name), [header, .., last]) = (first, own)
            && gives_units(header, last, below)
        {
            let unit = last.cell(at).trim_matches(['(', ')', '[', ']']);
            let is_time = [ONSET, OFFSET, DURATION].concat().contains(&key(name).as_str());
            return if is_time && !is_blank(unit) { format!("{name} ({unit})") } else { name.to_owned() };
        }
        if holds_only_marks(below, at) {
            let higher = above.iter().map(|row| row.cell(at)).filter(|_| is_ever_marked(below, at));
            if let Some(name) = cells.rev().chain(higher).find(|cell| is_word(cell)) {
                return name.to_owned();
            }
        }
        first.unwrap_or_default().to_owned()
    };
    let width = own.iter().chain(above.iter().copied()).map(Row::width).max().unwrap_or(0);
    let mut names: Vec<String> = (0..width).map(name).collect();
    names.truncate(names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1));
    names
}
