//! Rows of cells, from delimited text or a workbook.

use std::io::{Cursor, Read};

use calamine::{DataRef, Reader, Xlsx};
use csv::StringRecord;

use crate::MAX_TABLE_ROWS;
use crate::text::{is_invisible, quoted, some_of, unguard};

pub(super) const MAX_COLUMNS: usize = 2_000;
const MAX_CELLS: usize = 20_000_000;
const MAX_UNPACKED_BYTES: u64 = 128 << 20;

/// A row that is not empty.
pub(super) struct Row {
    /// 0 in a file that has no lines to speak of.
    pub line: usize,
    cells: StringRecord,
}

impl Row {
    pub fn new<T: AsRef<str>>(line: usize, cells: impl IntoIterator<Item = T>) -> Self {
        Self { line, cells: cells.into_iter().collect() }
    }

    /// Trimmed; empty past the end of the row.
    pub fn cell(&self, column: usize) -> &str {
        let cell = self.cells.get(column).unwrap_or_default();
        let cell = cell.trim_matches(|c: char| c.is_whitespace() || is_invisible(c));
        // After an invisible character the parser does not take a quotation mark as one.
        let bare =
            cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).filter(|rest| !rest.contains('"'));
        unguard(bare.unwrap_or(cell))
    }

    pub fn is_blank(&self, column: usize) -> bool {
        super::values::is_blank(self.cell(column))
    }

    pub fn with_cell(&self, column: usize, text: &str) -> Self {
        Self::new(
            self.line,
            (0..self.width().max(column + 1)).map(|at| if at == column { text } else { self.cell(at) }),
        )
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.width()).map(|column| self.cell(column))
    }

    /// Up to the last cell that is not empty.
    pub fn width(&self) -> usize {
        (0..self.cells.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }

    /// Empty cells at its end included.
    pub fn stored_width(&self) -> usize {
        self.cells.len()
    }

    pub fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }
}

fn too_large() -> String {
    format!(
        "the table is past the limits of {MAX_TABLE_ROWS} rows, {MAX_COLUMNS} columns and {MAX_CELLS} cells; \
         split it"
    )
}

pub(super) fn check_shape(rows: usize, columns: usize) -> Result<(), String> {
    let fits = rows <= MAX_TABLE_ROWS && columns <= MAX_COLUMNS && rows * columns <= MAX_CELLS;
    if fits { Ok(()) } else { Err(too_large()) }
}

/// Refuses an oversized table from a count of bytes, before anything is built from it.
pub(super) fn check_size(text: &str, delimiter: u8) -> Result<(), String> {
    let count = |wanted: u8| text.bytes().filter(|&byte| byte == wanted).count();
    if count(b'\n') > MAX_TABLE_ROWS + 1 || count(delimiter) > MAX_CELLS { Err(too_large()) } else { Ok(()) }
}

pub(super) fn from_text(text: &str, delimiter: u8) -> impl Iterator<Item = Result<Row, String>> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut record = StringRecord::new();
    let rows = std::iter::from_fn(move || match reader.read_record(&mut record) {
        Ok(false) => None,
        Ok(true) if record.len() > MAX_COLUMNS => Some(Err(too_large())),
        Ok(true) => {
            // The parser's position is from before the empty lines that it skips.
            let (line, byte) =
                record.position().map_or((0, 0), |at| (at.line() as usize, at.byte() as usize));
            let skipped = text.as_bytes().iter().skip(byte).take_while(|&&byte| byte == b'\n').count();
            // Collecting drops the spare room that one long row would leave in every clone.
            Some(Ok(Row { line: line + skipped, cells: record.iter().collect() }))
        }
        Err(error) => Some(Err(error.to_string())),
    });
    rows.filter(|row| row.as_ref().map_or(true, |row| row.width() > 0))
}

/// The rows of the first sheet that `suits`, or else of the first sheet, and a notice of any other sheets.
pub(super) fn from_workbook(
    bytes: &[u8],
    suits: impl Fn(&[Row]) -> bool,
) -> Result<(Vec<Row>, Option<String>), String> {
    let read = || {
        check_unpacked_size(bytes)?;
        let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
        let mut best: Option<(bool, String, Vec<Row>)> = None;
        let mut filled = Vec::new();
        for name in workbook.sheet_names() {
            let Ok(mut cells) = workbook.worksheet_cells_reader(&name) else { continue };
            let is_found = best.as_ref().is_some_and(|(suits, ..)| *suits);
            let mut sheet = Sheet::default();
            while let Some(cell) =
                cells.next_cell().map_err(unreadable)?.filter(|_| !is_found || sheet.cells == 0)
            {
                sheet.add(cell.get_position(), &cell_text(cell.get_value()))?;
            }
            sheet.rows.retain(|row| row.width() > 0);
            filled.extend((!sheet.rows.is_empty()).then(|| name.clone()));
            if !is_found && (best.is_none() || suits(&sheet.rows)) {
                best = Some((suits(&sheet.rows), name, sheet.rows));
            }
        }
        let (_, name, rows) = best.unwrap_or_default();
        filled.retain(|other| *other != name);
        let notice = format!("only the sheet {} is read, and not {}", quoted(&name), some_of(&filled));
        Ok((rows, (!filled.is_empty()).then_some(notice)))
    };
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(unreadable("damaged")))
}

#[derive(Default)]
struct Sheet {
    rows: Vec<Row>,
    cells: usize,
    bytes: usize,
}

impl Sheet {
    fn add(&mut self, (row, column): (u32, u32), text: &str) -> Result<(), String> {
        if text.is_empty() {
            return Ok(());
        }
        let (line, column) = (row as usize + 1, column as usize);
        if self.rows.last().is_none_or(|last| last.line != line) {
            self.rows.push(Row { line, cells: StringRecord::new() });
        }
        let count = self.rows.len();
        let cells = &mut self.rows[count - 1].cells;
        self.cells += column.saturating_sub(cells.len()) + 1;
        // One shared string can be used by any number of cells.
        self.bytes += text.len();
        let is_bulky = self.cells > MAX_CELLS || self.bytes as u64 > MAX_UNPACKED_BYTES;
        if count > MAX_TABLE_ROWS || column >= MAX_COLUMNS || is_bulky {
            return Err(too_large());
        }
        (cells.len()..column).for_each(|_| cells.push_field(""));
        cells.push_field(text);
        Ok(())
    }
}

fn cell_text(value: &DataRef) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(value) => value.to_string(),
        DataRef::SharedString(text) => text.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        // A time typed as `1:23.5` is stored in days.
        DataRef::DateTime(time) => ((time.as_f64() * 86_400e3).round() / 1e3).to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// Counts what really comes out, as the sizes in a zip file can be wrong.
fn check_unpacked_size(bytes: &[u8]) -> Result<(), String> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut room = MAX_UNPACKED_BYTES;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(unreadable)?;
        if part.size() < room {
            room -= std::io::copy(&mut part.take(room), &mut std::io::sink()).map_err(unreadable)?;
        } else {
            room = 0;
        }
        if room == 0 {
            return Err(format!("the workbook unpacks to over {} MB; split it", MAX_UNPACKED_BYTES >> 20));
        }
    }
    Ok(())
}

fn unreadable(reason: impl std::fmt::Display) -> String {
    format!("it cannot be read as an .xlsx workbook ({reason}); save it as .xlsx or CSV")
}
