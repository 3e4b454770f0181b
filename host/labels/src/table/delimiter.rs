//! Splits text into rows, at whichever separator makes most sense of it.

use std::borrow::Cow;

use super::columns::Columns;
use super::grid::{self, Row};
use super::layout::HEADER_SEARCH_ROWS;
use super::names::is_recording_name;
use super::values::{confidence, time};
use crate::ColumnChoice;

/// Where two fit equally well, the later wins.
const DELIMITERS: [u8; 4] = [b'|', b',', b';', b'\t'];
/// How much text the delimiter is chosen from.
const SNIFF_BYTES: usize = 1 << 18;

pub(super) fn split(text: &str, choice: &ColumnChoice) -> Result<(Vec<Row>, u8), String> {
    let start = &text[..text.floor_char_boundary(SNIFF_BYTES)];
    let best = DELIMITERS
        .map(|delimiter| (Fit::of(&tighten_quotes(start, delimiter), delimiter, choice), delimiter));
    let (fit, delimiter) =
        best.into_iter().max_by_key(|(fit, _)| fit.map(Fit::rank)).unwrap_or((None, b'\t'));
    let is_spaced = Fit::of(&spaces_to_tabs(start), b'\t', choice).is_some_and(|spaced| {
        2 * spaced.sound_rows >= spaced.rows && spaced.sound_rows > fit.map_or(0, |fit| fit.sound_rows)
    });
    let delimiter = if is_spaced { b' ' } else { delimiter };
    grid::check_size(text, delimiter)?;
    let (text, parting) = if is_spaced {
        (spaces_to_tabs(text).into(), b'\t')
    } else {
        (tighten_quotes(text, delimiter), delimiter)
    };
    Ok((grid::from_text(&text, parting).collect::<Result<_, _>>()?, delimiter))
}

/// How much sense the top of a text makes under one delimiter.
#[derive(Clone, Copy)]
struct Fit {
    evidence: usize,
    names: usize,
    has_columns: bool,
    rows: usize,
    /// Rows with a recording's name or a time where one should be.
    sound_rows: usize,
}

impl Fit {
    fn of(text: &str, delimiter: u8, choice: &ColumnChoice) -> Option<Self> {
        let top: Vec<Row> =
            grid::from_text(text, delimiter).take(HEADER_SEARCH_ROWS).map_while(Result::ok).collect();
        let columns = Columns::detect(&top, choice)?;
        let is_sound = |row: &&Row| {
            columns.file.is_some_and(|at| is_recording_name(row.cell(at)))
                || columns.onset.is_some_and(|at| time(row.cell(at.index)).is_some())
        };
        Some(Self {
            evidence: columns.evidence(),
            names: columns.names.len(),
            has_columns: top.iter().any(|row| row.width() > 1),
            rows: top.len(),
            sound_rows: top[columns.first_row..].iter().filter(is_sound).count(),
        })
    }

    fn rank(self) -> (usize, usize, bool) {
        (self.evidence, self.names, self.has_columns)
    }
}

/// Drops the spaces between a delimiter and a quotation mark, which would hide the mark from the parser.
fn tighten_quotes(text: &str, delimiter: u8) -> Cow<'_, str> {
    let delimiter = char::from(delimiter);
    if !text.contains(" \"") {
        return text.into();
    }
    let mut tight = String::with_capacity(text.len());
    let mut cell_start = 0;
    let mut is_quoted = false;
    let mut in_quotes = false;
    for c in text.chars() {
        if c == '"' && !is_quoted && tight[cell_start..].bytes().all(|byte| byte == b' ') {
            tight.truncate(cell_start);
            is_quoted = true;
        }
        in_quotes ^= c == '"' && is_quoted;
        tight.push(c);
        if !in_quotes && (c == delimiter || c == '\n') {
            cell_start = tight.len();
            is_quoted = false;
        }
    }
    tight.into()
}

/// Spaces also stand within names and labels, so only those beside a number or after a file name part cells.
fn spaces_to_tabs(text: &str) -> String {
    let mut header_width = 0;
    let mut tabbed = String::with_capacity(text.len());
    for line in text.lines() {
        let words = words(line);
        let is_data = words.iter().any(|word| time(word).is_some() || is_recording_name(word));
        if !is_data && header_width == 0 {
            header_width = words.len();
        }
        let are_cells = !is_data || words.len() == header_width || line.contains('"');
        tabbed += &if are_cells { words.join("\t") } else { cells(&words).join("\t") };
        tabbed.push('\n');
    }
    tabbed
}

fn words(line: &str) -> Vec<&str> {
    let mut in_quotes = false;
    let parts = line.split(|c: char| {
        in_quotes ^= c == '"';
        c.is_whitespace() && !in_quotes
    });
    parts.filter(|word| !word.is_empty()).collect()
}

/// A file name, numbers, a label and a confidence, each of which may be absent.
fn cells(words: &[&str]) -> Vec<String> {
    let is_number = |word: &&str| time(word).is_some();
    let lead = match words.iter().position(|word| is_recording_name(word)) {
        Some(last) => last + 1,
        None => words.iter().position(is_number).unwrap_or(0),
    };
    let (name, rest) = words.split_at(lead);
    let (numbers, rest) = rest.split_at(rest.iter().copied().take_while(is_number).count());
    let has_confidence = rest.last().is_some_and(|word| word.contains('.') && confidence(word).is_some());
    let (label, confidence) = rest.split_at(rest.len() - usize::from(has_confidence));
    let parts = [name].into_iter().chain(numbers.chunks(1)).chain([label, confidence]);
    parts.filter(|part| !part.is_empty()).map(|part| part.join(" ")).collect()
}
