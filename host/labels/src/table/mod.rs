//! One label file: bytes, then text, rows, columns, and what each row says.

mod columns;
mod confidence;
mod contents;
pub(crate) mod decode;
mod delimiter;
mod entries;
mod files;
mod grid;
mod header;
mod headerless;
#[rustfmt::skip]
mod known;
mod label_source;
mod layout;
mod names;
mod reading;
mod settle;
mod stated;
mod tiers;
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
use label_source::Labels;
pub(crate) use settle::settle;
pub(crate) use stated::lacks;
pub(crate) use tools::unread_format;
use tools::{Annotations, Content};

use crate::locate::Locator;
use crate::text::{counted, some_of};
use crate::{ColumnChoice, Error, MAX_TABLE_BYTES, Result};

pub(crate) fn has_table_extension(path: &Path) -> bool {
    const KNOWN: &str = "csv tsv txt xlsx tab json jsonl jams labels lab ann textgrid eaf svl xml data table";
    path.extension().is_some_and(|found| KNOWN.split(' ').any(|known| found.eq_ignore_ascii_case(known)))
}

pub(crate) struct Table {
    pub path: PathBuf,
    columns: Columns,
    /// The data alone.
    rows: Vec<Row>,
    separator: u8,
    /// Where the labels are, or why that is not clear. [`settle`] decides it.
    labels: Result<Labels, String>,
    /// Where the rows came from, if the file is not a table but an annotation tool's own.
    origin: Option<String>,
    /// The names of its tiers, empty ones included, and what became of them.
    tiers: Vec<String>,
    tier_reading: String,
    /// The recording that an annotation tool's file points to.
    pub linked: Option<PathBuf>,
    encoding_is_guessed: bool,
    notices: Vec<String>,
}

impl Table {
    pub fn read(path: &Path, choice: &ColumnChoice, locator: &mut Locator) -> Result<Self> {
        let bytes = read_bytes(path)?;
        let fault = |why| Error::new(path, why);
        if let Some(why) = unread_format(path, &bytes) {
            return Err(fault(why.to_owned()).foreign());
        } else if bytes.starts_with(b"PK\x03\x04") {
            let (rows, notice) =
                grid::from_workbook(&bytes, |rows| Columns::detect(rows, choice).is_some()).map_err(fault)?;
            let mut table = Self::of_rows(path, rows, choice)?;
            table.columns.unnamed = grid::MAX_COLUMNS;
            table.notices.extend(notice.map(|why| fault(why).to_string()));
            return Ok(table);
        }
        let text = decode::decode(&bytes).ok_or_else(|| not_text(path))?;
        drop(bytes);
        let table = match tools::read(path, &text.content)? {
            Some(Content::Annotations(mut annotations)) => {
                let linked = annotations.link(path, locator);
                Self { linked, ..Self::of_annotations(path, annotations)? }
            }
            Some(Content::Records(rows)) => Self::of_records(path, rows, choice)?,
            None => {
                let (rows, separator) = delimiter::split(&text.content, choice).map_err(fault)?;
                Self { separator, ..Self::of_rows(path, rows, choice)? }
            }
        };
        Ok(Self { encoding_is_guessed: text.is_guessed, ..table })
    }

    fn new(path: &Path, columns: Columns, rows: Vec<Row>) -> Self {
        Self {
            path: path.to_owned(),
            labels: Ok(Labels::Named { columns: columns.labels.clone(), overflow: None }),
            columns,
            rows,
            separator: b',',
            origin: None,
            tiers: vec![],
            tier_reading: String::new(),
            linked: None,
            encoding_is_guessed: false,
            notices: vec![],
        }
    }

    fn of_rows(path: &Path, mut rows: Vec<Row>, choice: &ColumnChoice) -> Result<Self> {
        let columns = match (Columns::detect(&rows, choice), rows.first()) {
            (Some(columns), _) => columns,
            (None, None) => Columns::default(),
            (None, Some(first)) => {
                let why = format!(
                    "no column of file names or of times among {}; name one `filename`, or say which they are with \
                     --file-column, or --start-column and --end-column",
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
        rows.retain(|row| !is_header(row) && !is_comment(row) && row.cell(0) != headerless::FREQUENCY_ROW);
        let mut table = Self::new(path, columns, rows);
        table.drop_totals();
        let Some(annotations) = tools::label_studio::from_table(&table)? else { return Ok(table) };
        let mut read = Self::of_annotations(path, annotations)?;
        read.columns.stated = table.columns.stated;
        Ok(read)
    }

    /// Programs leave JSON of many kinds beside recordings, so only a field that is named for labels will do.
    fn of_records(path: &Path, rows: Vec<Row>, choice: &ColumnChoice) -> Result<Self> {
        let table = Self::of_rows(path, rows, choice)?;
        let is_labelled = table.has_named_labels() || table.columns.annotation_id.is_some();
        if !is_labelled && !table.is_empty() && !table.names_files() {
            return Err(Error::new(
                path,
                "its records have no `label`; name their field with --label-column",
            )
            .foreign());
        }
        Ok(table)
    }

    fn of_annotations(path: &Path, annotations: Annotations) -> Result<Self> {
        grid::check_shape(annotations.all.len(), 1).map_err(|why| Error::new(path, why))?;
        let table = Self::new(
            path,
            annotations.columns(),
            annotations.all.iter().map(tools::Annotation::row).collect(),
        );
        let Annotations { origin, tiers, notices, .. } = annotations;
        Ok(Self { origin: Some(origin), tiers, notices, ..table })
    }

    /// Leaves out rows that sum up the others.
    fn drop_totals(&mut self) {
        let Some(key_column) = self.columns.file.or(self.columns.onset.map(|onset| onset.index)) else {
            return;
        };
        let is_named_total = |row: &Row| {
            let first = row.cells().find(|cell| !cell.is_empty()).unwrap_or_default();
            let title = Some(row.cell(key_column)).filter(|cell| !cell.is_empty()).unwrap_or(first);
            !names::is_recording_name(title) && names::is_total(title)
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
        !self.columns.labels.is_empty() || self.columns.manual.is_some() || self.columns.are_labels_stated
    }

    /// The tiers or columns among which the user may choose the labels.
    pub fn offered(&self) -> &[String] {
        if self.tiers.is_empty() { &self.columns.names } else { &self.tiers }
    }

    /// Those of the user's choices that it has.
    pub fn stated(&self) -> &[String] {
        &self.columns.stated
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

fn not_text(path: &Path) -> Error {
    let why = if hearken_audio::is_audio_file(path) {
        "it is a recording, not labels; name a label table or a folder of class folders"
    } else {
        "it is not a label table; save the labels as CSV, tab-separated text or .xlsx"
    };
    Error::new(path, why).foreign()
}
