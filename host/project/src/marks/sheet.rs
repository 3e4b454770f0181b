//! `marks.csv`, as Hearken, scripts and spreadsheets write it.

use std::ops::Range;
use std::path::{Path, PathBuf};

use hearken_labels::internal::{decode, is_blank, tidy, time, unguard};
use hearken_labels::{MAX_LABEL_BYTES, MAX_TABLE_BYTES, spreadsheet_field};

use super::Verdict;
use crate::{Error, Result, disk};

/// Each column's name, and others that it is known by.
const COLUMNS: [&[&str]; 6] = [
    &["filename", "file_name", "file", "path"],
    &["onset", "start"],
    &["offset", "end"],
    &["event_label", "label", "class"],
    &["verdict"],
    &["correct_label"],
];
const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];
/// The most lines of a note in one cell.
const MOST_LINES_A_ROW: usize = 50;
/// A year. No recording is as long.
const LATEST_SECOND: f64 = 3.2e7;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Row {
    /// With forward slashes, and no `./`.
    pub filename: String,
    pub seconds: Range<f64>,
    pub label: String,
    /// A row without one withdraws the mark on its stretch.
    pub verdict: Option<Verdict>,
    pub correct_label: Option<String>,
}

impl Row {
    pub fn check(&self) -> Result<(), String> {
        let Range { start, end } = self.seconds;
        let labels = [&self.label].into_iter().chain(&self.correct_label);
        Err(if self.filename.is_empty() {
            "it names no recording; fill in `filename`".into()
        } else if !(0.0 <= start && start <= end && end < LATEST_SECOND) {
            format!("{start} to {end} s is no stretch of a recording; correct the times")
        } else if self.label.is_empty() && self.verdict == Some(Verdict::Right) {
            "it does not say which sound is right; fill in `event_label`".into()
        } else if labels.into_iter().any(|label| label.len() > MAX_LABEL_BYTES) {
            format!("a label is longer than {MAX_LABEL_BYTES} bytes; shorten it")
        } else {
            return Ok(());
        })
    }
}

/// How the rows under a header are laid out.
#[derive(Clone)]
struct Layout {
    delimiter: char,
    /// The place of each of [`COLUMNS`].
    places: [usize; 6],
    width: usize,
}

const USUAL: Layout = Layout { delimiter: ',', places: [0, 1, 2, 3, 4, 5], width: 6 };

enum Flaw {
    /// The start of a row, whose writer was stopped.
    Torn,
    Fault(String),
}

impl Layout {
    fn of_header(line: &str) -> Option<Self> {
        line.as_bytes().windows(7).find(|word| word.eq_ignore_ascii_case(b"verdict"))?;
        DELIMITERS.into_iter().find_map(|delimiter| {
            let names = split(line, delimiter)?;
            let names =
                Vec::from_iter(names.iter().map(|name| tidy(name).to_lowercase().replace([' ', '.'], "_")));
            let place =
                |known: &[&str]| known.iter().find_map(|known| names.iter().position(|name| name == known));
            let [file, onset, offset, label, verdict, correction] = COLUMNS.map(place);
            let places = [file?, onset?, offset?, label?, verdict?, correction.unwrap_or(names.len())];
            Some(Self { delimiter, places, width: names.len() })
        })
    }

    fn read(&self, line: &str) -> Result<Row, Flaw> {
        let cells = split(line, self.delimiter).ok_or(Flaw::Torn)?;
        let is_short = cells.len() < self.width;
        let [file, onset, offset, label, verdict, correction] =
            self.places.map(|place| cells.get(place).map_or("", |cell| unguard(cell.trim())));
        let stops_within =
            |text: &str| ["right", "wrong", "unsure"].iter().any(|word| word.starts_with(text));
        if is_short
            && (cells.len() <= self.places[4] || stops_within(verdict) && verdict.parse::<Verdict>().is_err())
        {
            return Err(Flaw::Torn);
        }
        if cells.iter().skip(self.width.max(USUAL.width)).any(|cell| !cell.trim().is_empty()) {
            return Err(Flaw::Fault(format!(
                "it has {} cells under {} names; give each mark a line, and put quotation marks around a cell that \
                 holds the separator",
                cells.len(),
                self.width
            )));
        }
        let seconds =
            |cell| time(cell).ok_or_else(|| Flaw::Fault("`onset` and `offset` should be seconds".into()));
        let verdict = (!is_blank(verdict)).then(|| verdict.parse()).transpose().map_err(Flaw::Fault)?;
        let row = Row {
            filename: file.replace('\\', "/").trim_start_matches("./").to_owned(),
            seconds: seconds(onset)?..seconds(offset)?,
            label: tidy(label),
            verdict,
            correct_label: (verdict == Some(Verdict::Wrong) && !is_blank(correction))
                .then(|| tidy(correction)),
        };
        row.check().map(|()| row).map_err(Flaw::Fault)
    }

    /// A script appends in the usual layout, whatever a spreadsheet has made of the file.
    fn read_or_usual(&self, line: &str) -> Result<Row, Flaw> {
        self.read(line).or_else(|flaw| match (flaw, USUAL.read(line)) {
            (_, Ok(row)) => Ok(row),
            (Flaw::Torn, usual) => usual,
            (flaw, _) => Err(flaw),
        })
    }

    fn write(&self, row: &Row, decimal_mark: &str) -> String {
        let number = |seconds: f64| {
            let exact = format!("{seconds:.6}");
            exact.strip_suffix("000").unwrap_or(&exact).replace('.', decimal_mark)
        };
        let fields = [
            row.filename.clone(),
            number(row.seconds.start),
            number(row.seconds.end),
            row.label.clone(),
            row.verdict.map(|verdict| verdict.to_string()).unwrap_or_default(),
            row.correct_label.clone().unwrap_or_default(),
        ];
        let mut cells = vec![String::new(); self.width];
        for (place, field) in self.places.into_iter().zip(fields).filter(|(_, field)| !field.is_empty()) {
            cells.resize(cells.len().max(place + 1), String::new());
            cells[place] = spreadsheet_field(&field, self.delimiter).into_owned();
        }
        cells.join(&self.delimiter.to_string())
    }
}

/// `None` if the text ends inside quotation marks. Rows are split one at a time, so that a torn one spoils no other.
fn split(line: &str, delimiter: char) -> Option<Vec<String>> {
    let (mut cells, mut cell, mut is_quoted) = (Vec::new(), String::new(), false);
    let mut letters = line.chars().peekable();
    while let Some(letter) = letters.next() {
        match letter {
            '"' if is_quoted && letters.next_if_eq(&'"').is_some() => cell.push('"'),
            '"' if is_quoted || cell.trim().is_empty() => is_quoted = !is_quoted,
            _ if letter == delimiter && !is_quoted => cells.push(std::mem::take(&mut cell)),
            _ => cell.push(letter),
        }
    }
    cells.push(cell);
    (!is_quoted).then_some(cells)
}

/// The table as it was when it was read.
pub(super) struct Sheet {
    pub path: PathBuf,
    pub rows: Vec<Row>,
    /// Rows that a person has to mend.
    pub faults: Vec<String>,
    pub torn: Vec<String>,
    has_header: bool,
    /// What an appended row must be like for a spreadsheet to read it with the rest.
    layout: Layout,
    has_decimal_commas: bool,
    line_end: &'static str,
    /// How a UTF-16 file stores a unit.
    wide: Option<fn(u16) -> [u8; 2]>,
    is_empty: bool,
    is_line_open: bool,
}

impl Sheet {
    /// A file that is not there has no rows.
    pub fn read(path: &Path) -> Result<Self> {
        let refuse = |why: &str| Error::Invalid(format!("{}: {why}", path.display()));
        if path.metadata().is_ok_and(|file| file.len() > MAX_TABLE_BYTES) {
            return Err(refuse(&format!("it is over {} MiB; split the project", MAX_TABLE_BYTES >> 20)));
        }
        let bytes = disk::read_if_there(path)?.unwrap_or_default();
        let (text, wide) = text_of(&bytes).ok_or_else(|| refuse("it is not text; save it as CSV"))?;
        let mut sheet = Self {
            path: path.to_owned(),
            rows: Vec::new(),
            faults: Vec::new(),
            torn: Vec::new(),
            has_header: false,
            layout: USUAL,
            has_decimal_commas: false,
            line_end: if bytes.contains(&b'\r') { "\r\n" } else { "\n" },
            wide,
            is_empty: text.trim().is_empty(),
            is_line_open: !text.is_empty() && (!text.ends_with('\n') || bytes.ends_with(b"\x1A")),
        };
        sheet.parse(&text);
        Ok(sheet)
    }

    fn parse(&mut self, text: &str) {
        let lines = Vec::from_iter(text.lines().map(|line| line.trim_matches(['\u{FEFF}', '\x1A'])));
        let mut next = 0;
        while let Some(&line) = lines.get(next) {
            let number = next + 1;
            let whole = self.row_with_line_breaks(&lines[next..]);
            next += whole.as_ref().map_or(1, |(_, lines)| *lines);
            if line
                .chars()
                .all(|letter| letter.is_whitespace() || letter == '"' || DELIMITERS.contains(&letter))
                && whole.is_none()
            {
                continue;
            }
            if let Some(layout) = Layout::of_header(line) {
                (self.layout, self.has_header) = (layout, true);
                continue;
            }
            let at = || format!("{}, line {number}", self.path.display());
            match whole.map_or_else(|| self.layout.read_or_usual(line), |(row, _)| Ok(row)) {
                Ok(row) => {
                    self.has_decimal_commas = self.has_decimal_commas || self.shows_decimal_comma(line);
                    self.rows.push(row);
                }
                Err(_) if line.starts_with('#') || line.starts_with("sep=") => {}
                Err(Flaw::Torn) => self
                    .torn
                    .push(format!("{}: left out, as the row is cut short; finish or delete it", at())),
                Err(Flaw::Fault(why)) => self.faults.push(format!("{}: {why}", at())),
            }
        }
    }

    /// The row and its count of lines, if a quoted cell goes on over lines that are no rows themselves.
    fn row_with_line_breaks(&self, lines: &[&str]) -> Option<(Row, usize)> {
        let is_open = |text: &str| text.contains('"') && split(text, self.layout.delimiter).is_none();
        let mut text = Some(lines[0]).filter(|line| is_open(line))?.to_owned();
        let rest = lines[1..]
            .iter()
            .take(MOST_LINES_A_ROW)
            .take_while(|line| self.layout.read_or_usual(line).is_err());
        for (count, line) in (2..).zip(rest) {
            text = format!("{text} {line}");
            if !is_open(&text) {
                return Some((self.layout.read(&text).ok()?, count));
            }
        }
        None
    }

    fn shows_decimal_comma(&self, line: &str) -> bool {
        let has_comma = |cells: Vec<String>| {
            self.layout.places[1..3]
                .iter()
                .any(|&place| cells.get(place).is_some_and(|cell| cell.contains(',')))
        };
        (self.layout.delimiter != ',' || line.contains('"'))
            && split(line, self.layout.delimiter).is_some_and(has_comma)
    }

    /// Whether the file is some other table that has the same name.
    pub fn is_foreign(&self) -> bool {
        !self.has_header && self.rows.is_empty() && self.faults.len() + self.torn.len() > 1
    }

    pub fn refuse_if_foreign(&self) -> Result<()> {
        if !self.is_foreign() {
            return Ok(());
        }
        Err(Error::Invalid(format!("{}, line 1: the columns should be {}", self.path.display(), header())))
    }

    /// In one write, so that no other writer's row can come in between.
    pub fn append(&self, rows: &[Row]) -> Result<()> {
        let decimal_mark = if self.has_decimal_commas { "," } else { "." };
        let lines = (self.is_line_open.then(String::new).into_iter())
            .chain(self.is_empty.then(header))
            .chain(rows.iter().map(|row| self.layout.write(row, decimal_mark)));
        let text = String::from_iter(lines.map(|line| line + self.line_end));
        match self.wide {
            Some(bytes_of) => {
                disk::append(&self.path, &Vec::from_iter(text.encode_utf16().flat_map(bytes_of)))
            }
            None => disk::append(&self.path, text.as_bytes()),
        }
    }
}

fn header() -> String {
    COLUMNS.map(|names| names[0]).join(",")
}

/// The text, and how a unit is stored if the file ends in UTF-16.
#[expect(clippy::type_complexity)]
fn text_of(bytes: &[u8]) -> Option<(String, Option<fn(u16) -> [u8; 2]>)> {
    let wide: fn(u16) -> [u8; 2] = match bytes {
        [0xFF, 0xFE, ..] | [1..=127, 0, 1..=127, 0, ..] => u16::to_le_bytes,
        [0xFE, 0xFF, ..] | [0, 1..=127, 0, 1..=127, ..] => u16::to_be_bytes,
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, ..] => return None,
        // A power cut leaves zeros, and so does PowerShell when it appends.
        _ => return Some((decode(&Vec::from_iter(bytes.iter().copied().filter(|&byte| byte != 0)))?, None)),
    };
    // A script appends UTF-8, which has no zeros, to what a spreadsheet saved as UTF-16.
    let end =
        bytes.iter().rposition(|&byte| byte == 0).map_or(bytes.len(), |last| (last + 1).next_multiple_of(2));
    match bytes.split_at_checked(end) {
        Some((saved, appended)) if appended.contains(&b',') => {
            Some((decode(saved)? + "\n" + &decode(appended)?, None))
        }
        _ => Some((decode(bytes)?, Some(wide))),
    }
}
