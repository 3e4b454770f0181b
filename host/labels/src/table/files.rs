//! The recordings that a table is about.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use percent_encoding::percent_decode_str;

use super::grid::Row;
use super::{Table, UNCLOSED_QUOTE, tools, values};
use crate::locate::Locator;
use crate::text::quoted;
use crate::{Error, Result};

const MAX_NAME_BYTES: usize = 4096;

/// A recording as a row names it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct FileName<'a> {
    /// From a column of its own, as Kaleidoscope gives it.
    folder: &'a str,
    pub name: &'a str,
}

pub(crate) struct Located {
    /// Where it is, or should be.
    pub path: PathBuf,
    pub name: String,
    pub is_found: bool,
}

/// Finds the recordings of one table's rows.
pub(crate) struct Finder<'a> {
    table: &'a Table,
    /// Names that stand under several folders.
    shared: HashSet<&'a str>,
}

impl Table {
    pub fn finder(&self) -> Finder<'_> {
        let mut first_folder = HashMap::new();
        let files = self.rows.iter().filter_map(|row| self.file_name(row).ok()?);
        let files = files.filter(|file| !file.folder.is_empty());
        let shared =
            files.filter(|file| *first_folder.entry(file.name).or_insert(file.folder) != file.folder);
        Finder { table: self, shared: shared.map(|file| file.name).collect() }
    }

    /// The recording that the file points to, or else is named after.
    pub fn owner(&self, locator: &mut Locator) -> Result<PathBuf> {
        if let Some(linked) = &self.linked {
            return Ok(linked.clone());
        }
        let stem = self.path.file_name().unwrap_or_default().to_string_lossy();
        let expected = format!("{}.wav", stem.split('.').next().unwrap_or_default());
        let unknown = format!(
            "it does not say which recording it labels; put it beside one of its own name, such as {}, or name \
             the column of recordings with --file-column",
            quoted(&expected)
        );
        let owner = locator.owner_of(&self.path).and_then(|owner| owner.ok_or(unknown));
        owner.map_err(|why| Error::new(&self.path, why))
    }

    /// The recording of each row, once each. A row that is at fault does not hide the others.
    pub fn recordings(&self, locator: &mut Locator) -> Vec<Result<Located>> {
        let finder = self.finder();
        let mut seen = HashSet::new();
        let locate = |at: usize| match self.file_name(&self.rows[at]) {
            Ok(file) => file.filter(|file| seen.insert(*file)).map(|file| finder.find(file, at, locator)),
            Err(error) => Some(Err(error)),
        };
        (0..self.rows.len()).filter_map(locate).collect()
    }

    /// `None` if the table is about the recording it is named after.
    pub(super) fn file_name<'a>(&self, row: &'a Row) -> Result<Option<FileName<'a>>> {
        let Some(column) = self.columns.file else { return Ok(None) };
        let folder = self.columns.folder.map_or("", |at| row.cell(at));
        match row.cell(column) {
            "" => Err(self.fault(row, "the row names no recording; fill in its file name, or delete it")),
            name if name.contains('\n') => Err(self.fault(row, UNCLOSED_QUOTE)),
            name if name.len() + folder.len() > MAX_NAME_BYTES => {
                Err(self
                    .fault(row, format!("the file name is longer than {MAX_NAME_BYTES} bytes; correct it")))
            }
            name => Ok(Some(FileName { folder, name })),
        }
    }
}

impl Finder<'_> {
    /// `row` counts the rows of data.
    pub fn find(&self, file: FileName, row: usize, locator: &mut Locator) -> Result<Located> {
        let Self { table, shared } = self;
        let row = &table.rows[row];
        let is_shared = shared.contains(file.name);
        let joined = (!file.folder.is_empty()).then(|| format!("{}/{}", file.folder, file.name));
        let name = joined.clone().filter(|_| is_shared).unwrap_or_else(|| file.name.to_owned());
        let mut spellings = Vec::from_iter(joined);
        if !is_shared || spellings.is_empty() {
            spellings.push(file.name.to_owned());
            spellings.extend(served_names(file.name));
        }
        if table.columns.names_videos() {
            let times = [table.columns.onset, table.columns.offset];
            let [start, end] = times.map(|at| at.and_then(|at| values::number(row.cell(at.index))));
            spellings.extend(tools::audioset::download_names(file.name, start.zip(end)));
        }
        let mut expected = None;
        for spelling in spellings {
            match locator.find(&table.path, &spelling).map_err(|why| table.fault(row, why))? {
                Ok(path) => return Ok(Located { path, name, is_found: true }),
                Err(path) => drop(expected.get_or_insert(path)),
            }
        }
        Ok(Located { path: expected.unwrap_or_default(), name, is_found: false })
    }
}

/// What a file was called before a web tool such as Label Studio gave it an address.
pub(super) fn served_names(name: &str) -> Vec<String> {
    let path = match (name.split_once("/local-files/?d="), name.split_once("://")) {
        (Some((_, path)), _) | (None, Some((_, path))) => {
            format!("/{}", path.split('?').next().unwrap_or(path))
        }
        (None, None) => name.to_owned(),
    };
    let path = percent_decode_str(&path).decode_utf8_lossy().into_owned();
    // An upload gets eight hex digits and a hyphen in front, and underscores for its spaces.
    let upload = path.rsplit('/').next().and_then(|file| file.split_once('-'));
    let upload = upload.filter(|(prefix, _)| {
        let is_hex = prefix.len() == 8 && prefix.bytes().all(|byte| byte.is_ascii_hexdigit());
        // A date also has eight digits.
        is_hex && (path.contains("upload/") || !prefix.bytes().all(|byte| byte.is_ascii_digit()))
    });
    let originals =
        upload.into_iter().flat_map(|(_, original)| [original.to_owned(), original.replace('_', " ")]);
    let originals: Vec<String> = originals.collect();
    (path != name).then_some(path).into_iter().chain(originals).collect()
}
