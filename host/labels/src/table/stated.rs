//! The columns that the user has named, and the flags that name them.

use super::columns::{Columns, Stretch, TimeColumn};
use super::grid::Row;
use super::header::{Header, ticks_by_name};
use super::{known, names, values};
use crate::ColumnChoice;
use crate::text::{fold, some_of};

/// The places among `names` that a flag's value means. Numbers count up to `width`.
pub(super) fn find(names: &[String], width: usize, wanted: &str) -> Option<Vec<usize>> {
    let named = |wanted: &str| {
        let [folded, key] = [fold(wanted.trim()), names::key(wanted)];
        let exact = names.iter().position(|name| fold(name) == folded);
        exact
            .or_else(|| names.iter().position(|name| !key.is_empty() && names::key(name) == key))
            .map(|at| vec![at])
    };
    let numbered = |wanted: &str| {
        let (first, last) = wanted.split_once('-').unwrap_or((wanted, wanted));
        let (first, last): (usize, usize) = first.trim().parse().ok().zip(last.trim().parse().ok())?;
        (1 <= first && first <= last && last <= width).then(|| Vec::from_iter(first - 1..last))
    };
    let parts = wanted.split(',').map(|part| named(part).or_else(|| numbered(part)));
    parts.collect::<Option<Vec<_>>>().map(|parts| parts.concat()).or_else(|| named(wanted))
}

/// The flag that chooses these of `names`, ready to be pasted into a shell. Long lists go by number if `may_count`.
pub(super) fn flag(names: &[String], chosen: &[usize], may_count: bool) -> String {
    let name = |at: &usize| names.get(*at).map_or("", String::as_str);
    let is_awkward = |at: &usize| name(at).is_empty() || name(at).contains([',', '"', '$', '`', '!', '\\']);
    let run = |run: &[usize]| match run {
        [first, .., last] => format!("{}-{}", first + 1, last + 1),
        _ => (run[0] + 1).to_string(),
    };
    let value = if may_count && (chosen.len() > 8 || chosen.iter().any(is_awkward)) {
        Vec::from_iter(chosen.chunk_by(|a, b| a + 1 == *b).map(run)).join(",")
    } else {
        Vec::from_iter(chosen.iter().map(name)).join(",")
    };
    let is_plain = value.chars().all(|c| c.is_alphanumeric() || "_-,.".contains(c));
    if is_plain { format!("--label-column {value}") } else { format!("--label-column \"{value}\"") }
}

pub(crate) fn lacks(wanted: &[String], offered: &[String]) -> String {
    let remedy = match offered {
        [] => "it has no header, so give a column's number".to_owned(),
        _ => format!("choose among {}", some_of(offered)),
    };
    format!("it has no column or tier {}; {remedy}", some_of(wanted))
}

impl Columns {
    /// What [`guess`](Self::guess) finds, overruled by what the user has said.
    pub fn detect(rows: &[Row], choice: &ColumnChoice) -> Option<Self> {
        let top = &rows[..rows.len().min(super::layout::HEADER_SEARCH_ROWS)];
        let guessed = Self::guess(top);
        if choice.all().next().is_none() {
            return guessed;
        }
        let width = top.iter().map(Row::width).max()?;
        let is_words = |row: &Row| {
            !row.cells().any(|cell| values::time(cell).is_some() || names::is_recording_name(cell))
        };
        let hits = |at: &usize| {
            let cells = Vec::from_iter(top[*at].cells().map(str::to_owned));
            choice.all().filter(|wanted| find(&cells, 0, wanted).is_some()).count()
        };
        let header = (0..top.len()).filter(|&at| is_words(&top[at])).rev().max_by_key(hits);
        let mut columns = match (guessed, header) {
            (Some(columns), Some(at)) if columns.names.is_empty() && columns.first_row == at + 1 => {
                Self { names: Header::at(top, at).names, ..columns }
            }
            (Some(columns), Some(at)) if columns.names.is_empty() && hits(&at) > 0 => {
                Self::from_header(top, at)
            }
            (Some(columns), _) => columns,
            (None, Some(at)) => Self::from_header(top, at),
            (None, None) => Self::default(),
        };
        // Numbers are not meant for the table of marks that is read beside the user's own.
        columns.overrule(
            choice,
            if columns.verdict.is_some() && columns.correction.is_some() { 0 } else { width },
        );
        (columns.file.is_some() || columns.is_timed()).then_some(columns)
    }

    fn overrule(&mut self, choice: &ColumnChoice, width: usize) {
        let [labels, file, start, end, length] = choice.parts().map(|part| {
            let found = part.iter().filter_map(|wanted| {
                let none = (wanted == "none").then(Vec::new);
                let found = find(&self.names, width, wanted).or(none)?;
                self.stated.push(wanted.clone());
                Some(found)
            });
            found.reduce(|all, more| [all, more].concat())
        });
        let [start, end, length] = [start, end, length].map(|found| {
            let index = *found?.first()?;
            Some(TimeColumn {
                index,
                ticks_per_second: self.names.get(index).map_or(1.0, |name| ticks_by_name(name)),
            })
        });
        self.file = file.and_then(|found| found.first().copied()).or(self.file);
        let is_placed =
            start.zip(self.file_offset).is_some_and(|(a, b)| a.index == b.index) && end.or(length).is_none();
        if let Some(start) = start.filter(|_| !is_placed) {
            if !self.is_timed() {
                let header = Header::of(self.names.clone());
                self.offset = header.time(known::OFFSET).filter(|end| end.index != start.index);
                self.duration = header.time(known::DURATION);
                self.stretch = Stretch::Event;
            }
            self.onset = Some(start);
        }
        if end.or(length).is_some() {
            (self.offset, self.duration, self.may_hold_lengths) = (end, length, false);
        }
        if let Some(labels) = labels {
            self.confidence.take_if(|column| labels.contains(&column.index));
            self.tier.take_if(|tier| labels.contains(tier));
            (self.labels, self.manual, self.are_labels_stated) = (labels, None, true);
        } else {
            let taken = self.taken();
            self.labels.retain(|at| !taken.contains(at));
        }
    }
}
