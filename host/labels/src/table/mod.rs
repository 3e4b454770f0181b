//! One label file: bytes, then text, rows, columns, and what each row says.

mod columns;
mod confidence;
pub(crate) mod decode;
mod delimiter;
mod entries;
mod files;
mod grid;
mod header;
mod headerless;
mod label_source;
mod layout;
mod names;
mod reading;
mod times;
mod tools;
pub(crate) mod values;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use columns::{Columns, Stretch};
pub(crate) use entries::{Doubt, Entry, Meaning};
pub(crate) use files::{FileName, Located};
use grid::Row;
use tools::{Annotations, Content};

use crate::text::{counted, some_of};
use crate::{Error, MAX_TABLE_BYTES, Result};

pub(crate) fn has_table_extension(path: &Path) -> bool {
    const KNOWN: [&str; 14] = [
        "csv", "tsv", "txt", "xlsx", "tab", "json", "jsonl", "jams", "labels", "lab", "ann", "textgrid",
        "eaf", "svl",
    ];
    path.extension().is_some_and(|found| KNOWN.iter().any(|known| found.eq_ignore_ascii_case(known)))
}

pub(crate) struct Table {
    pub path: PathBuf,
    columns: Columns,
    /// The data alone.
    rows: Vec<Row>,
    /// Where the rows came from, if the file is not a table but an annotation tool's own.
    origin: Option<String>,
    encoding_is_guessed: bool,
    notices: Vec<String>,
}

impl Table {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = read_bytes(path)?;
        if bytes.starts_with(b"PK\x03\x04") {
            let rows = grid::from_workbook(&bytes, |rows| Columns::detect(rows).is_some());
            let mut table = Self::of_rows(path, rows.map_err(|why| Error::new(path, why))?)?;
            table.columns.unnamed = grid::MAX_COLUMNS;
            return Ok(table);
        }
        let text = decode::decode(&bytes).ok_or_else(|| not_text(path, &bytes))?;
        drop(bytes);
        let table = match tools::read(path, &text.content)? {
            Some(Content::Annotations(annotations)) => Self::of_annotations(path, annotations)?,
            Some(Content::Records(rows)) => Self::of_records(path, rows)?,
            None => {
                Self::of_rows(path, delimiter::split(&text.content).map_err(|why| Error::new(path, why))?)?
            }
        };
        Ok(Self { encoding_is_guessed: text.is_guessed, ..table })
    }

    fn of_rows(path: &Path, mut rows: Vec<Row>) -> Result<Self> {
        let columns = match (Columns::detect(&rows), rows.first()) {
            (Some(columns), _) => columns,
            (None, None) => Columns::default(),
            (None, Some(first)) => {
                let why = format!(
                    "no column of file names or of times among {}; name the columns `filename` and `label`",
                    some_of(first.cells())
                );
                return Err(Error::at(path, first.line, why).foreign());
            }
        };
        // Tables that were joined end to end repeat their header.
        let above: Vec<Row> = rows.drain(..columns.first_row).collect();
        let is_header = |row: &Row| {
            let repeats = |header: &Row| header.cell(0) == row.cell(0) && header.cells().eq(row.cells());
            !columns.names.is_empty() && above.iter().any(repeats)
        };
        let is_comment = |row: &Row| ["# ", "```"].iter().any(|start| row.cell(0).starts_with(start));
        let is_frequencies = |row: &Row| columns.names.is_empty() && row.cell(0) == headerless::FREQUENCY_ROW;
        rows.retain(|row| !is_header(row) && !is_comment(row) && !is_frequencies(row));
        let mut table = Self {
            path: path.to_owned(),
            columns,
            rows,
            origin: None,
            encoding_is_guessed: false,
            notices: vec![],
        };
        table.drop_totals();
        if let Some(annotations) = tools::label_studio::from_table(&table)? {
            return Self::of_annotations(path, annotations);
        }
        table.settle_confidence();
        Ok(table)
    }

    /// Programs leave JSON of many kinds beside recordings, so only a field that is named for labels will do.
    fn of_records(path: &Path, rows: Vec<Row>) -> Result<Self> {
        let table = Self::of_rows(path, rows)?;
        let Columns { labels, manual, annotation_id, .. } = &table.columns;
        if labels.is_empty()
            && manual.or(*annotation_id).is_none()
            && !table.is_empty()
            && !table.names_files()
        {
            return Err(Error::new(path, "its records have no labels; name their field `label`").foreign());
        }
        Ok(table)
    }

    fn of_annotations(path: &Path, annotations: Annotations) -> Result<Self> {
        grid::check_shape(annotations.all.len(), 1).map_err(|why| Error::new(path, why))?;
        Ok(Self {
            path: path.to_owned(),
            columns: annotations.columns(),
            rows: annotations.all.iter().map(tools::Annotation::row).collect(),
            origin: Some(annotations.origin),
            encoding_is_guessed: false,
            notices: annotations.notices,
        })
    }

    /// Leaves out rows that sum up the others.
    fn drop_totals(&mut self) {
        let Some(key_column) = self.columns.file.or(self.columns.onset.map(|onset| onset.index)) else {
            return;
        };
        let is_named_total = |row: &Row| {
            let first = row.cells().find(|cell| !cell.is_empty()).unwrap_or_default();
            let title = Some(row.cell(key_column)).filter(|cell| !cell.is_empty()).unwrap_or(first);
            names::TOTAL.contains(&names::key(title).as_str())
        };
        let is_bare_total = |row: &Row| {
            let is_count = |cell: &str| cell.is_empty() || cell.parse::<u32>().is_ok();
            row.cell(key_column).is_empty() && row.filled() > 1 && row.cells().all(is_count)
        };
        // Where names have no extension, `sum` may be a recording, unless it comes last.
        let has_extensions = self.rows.iter().any(|row| names::is_recording_name(row.cell(key_column)));
        let body = self.rows.iter().rposition(|row| !is_named_total(row) && !is_bare_total(row));
        let Some(last_line) = body.map(|last| self.rows[last].line).filter(|&line| line > 0) else { return };
        let totals =
            self.rows.extract_if(.., |row| row.line > last_line || (has_extensions && is_named_total(row)));
        let lines: Vec<usize> = totals.map(|row| row.line).collect();
        if let Some(&line) = lines.first() {
            let why = format!("left out as totals of the other rows: {}", counted(lines.len(), "row"));
            self.notices.push(Error::at(&self.path, line, why).to_string());
        }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn names_files(&self) -> bool {
        self.columns.file.is_some()
    }

    /// Whether it lists the windows in which a classifier such as BirdNET heard something.
    pub fn lists_windows(&self) -> bool {
        self.columns.stretch == Stretch::Window
    }

    pub fn is_from_annotation_tool(&self) -> bool {
        self.columns.is_raven || self.lists_windows()
    }

    /// Whether it is laid out like the table of a data set whose recordings were cut from longer ones.
    pub fn names_slices(&self) -> bool {
        self.columns.names_videos() || self.columns.file_key() == "slicefilename"
    }

    /// Whether its labels stand under a name such as `label`, and need no guess.
    pub fn has_named_labels(&self) -> bool {
        !self.columns.labels.is_empty() || self.columns.manual.is_some()
    }

    /// The cells of a column that hold something.
    fn filled(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().map(move |row| row.cell(column)).filter(|cell| !values::is_blank(cell))
    }

    fn fault(&self, row: &Row, why: impl ToString) -> Error {
        Error::at(&self.path, row.line, why)
    }
}

const UNCLOSED_QUOTE: &str =
    "a cell runs on into the next lines; close its quotation mark, or remove the line break";

fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let read = || {
        let file = File::open(path)?;
        let mut bytes = Vec::new();
        let fits = file.metadata()?.len() <= MAX_TABLE_BYTES
            && file.take(MAX_TABLE_BYTES + 1).read_to_end(&mut bytes)? as u64 <= MAX_TABLE_BYTES;
        std::io::Result::Ok(fits.then_some(bytes))
    };
    let too_large =
        format!("it is larger than the {} MB that a label table may be; split it", MAX_TABLE_BYTES >> 20);
    read().map_err(|error| Error::new(path, error))?.ok_or_else(|| Error::new(path, too_large))
}

fn not_text(path: &Path, bytes: &[u8]) -> Error {
    let why = if hearken_audio::is_audio_file(path) {
        "it is a recording, not labels; name a label table or a folder of class folders"
    } else if bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        "it is an old or password-protected Excel file; save it as .xlsx or CSV"
    } else if bytes.starts_with(b"ooBinaryFile") {
        "it is in Praat's binary format; in Praat, choose Save as text file"
    } else {
        "it is not a label table; save the labels as CSV, tab-separated text or .xlsx"
    };
    Error::new(path, why).foreign()
}
