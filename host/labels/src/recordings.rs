use std::collections::HashSet;
use std::path::{Path, PathBuf};

use hearken_audio::{is_audio_file, is_recording};

use crate::locate::{Locator, identity};
use crate::table::{Located, Table, has_table_extension};
use crate::text::path_text;
use crate::walk::Tree;
use crate::{ColumnChoice, Error, Result};

/// A recording to read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RecordingFile {
    /// Where it is, or should be.
    pub path: PathBuf,
    /// What to call it in results: the name that its table wrote, or else its path.
    pub name: String,
    /// Set if `path` is a folder or a table in which a recording could not be listed: why not, and the remedy.
    pub fault: Option<String>,
}

impl RecordingFile {
    /// A recording called by its path.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self { name: path_text(&path), path, fault: None }
    }

    fn at_fault(error: &Error) -> Self {
        Self { fault: Some(error.without_path()), ..Self::new(error.path()) }
    }
}

/// Lists the recordings in any mix of files, folders and label tables, each once.
///
/// The order is that of the arguments; within a folder, that of the paths; within a table, that of the rows.
/// A missing recording, an unreadable subfolder or a [faulty](RecordingFile::fault) input is listed all the same,
/// so that it is reported in its turn and the rest go on. It is an error only if there is nothing else. `-` is
/// passed through.
pub fn list_recordings(inputs: &[PathBuf]) -> Result<Vec<RecordingFile>> {
    let mut files = Vec::new();
    let mut first_error = None;
    for input in inputs {
        let found = if input.is_dir() {
            in_folder(input)
        } else if is_beside_its_recording(input) {
            continue;
        } else if is_table(input) {
            in_table(input)
        } else {
            vec![Ok(RecordingFile::new(input))]
        };
        for file in found {
            files.push(file.unwrap_or_else(|error| {
                let file = RecordingFile::at_fault(&error);
                first_error.get_or_insert(error);
                file
            }));
        }
    }
    if let Some(error) = first_error.filter(|_| files.iter().all(|file| file.fault.is_some())) {
        return Err(error);
    }
    let mut seen = HashSet::new();
    files.retain(|file| seen.insert((identity(&file.path), file.fault.clone())));
    Ok(files)
}

/// A file of no known kind is a table if it reads as one, and else a recording for the decoders to judge.
fn is_table(path: &Path) -> bool {
    let read = || Table::read(path, &ColumnChoice::default(), &mut Locator::for_table(path));
    let is_unknown = path.is_file() && !has_audio_extension(path) && !is_recording(path);
    has_table_extension(path) || (is_unknown && read().is_ok_and(|table| !table.is_empty()))
}

fn has_audio_extension(path: &Path) -> bool {
    is_audio_file(&Path::new("x").with_extension(path.extension().unwrap_or_default()))
}

/// `find` and `xargs` pass on macOS's `._name.wav` with the real files.
fn is_beside_its_recording(path: &Path) -> bool {
    let real = path.file_name().and_then(|name| name.to_str()?.strip_prefix("._"));
    real.is_some_and(|real| path.with_file_name(real).is_file())
}

fn in_folder(folder: &Path) -> Vec<Result<RecordingFile>> {
    if let Err(error) = folder.read_dir() {
        return vec![Err(Error::new(folder, error))];
    }
    let tree = Tree::walk(folder, |path| !has_table_extension(path) && is_recording(path), usize::MAX);
    if tree.files.is_empty() && tree.unreadable.is_empty() {
        return vec![Err(Error::new(folder, "it holds no recordings; check the path"))];
    }
    let files = tree.files.iter().map(|file| Ok(RecordingFile::new(folder.join(file))));
    let closed = tree
        .unreadable
        .iter()
        .map(|(path, error)| Err(Error::new(path, format!("{error}; make the folder readable"))));
    files.chain(closed).collect()
}

fn in_table(path: &Path) -> Vec<Result<RecordingFile>> {
    let mut locator = Locator::for_table(path);
    match Table::read(path, &ColumnChoice::default(), &mut locator) {
        Err(error) => vec![Err(error)],
        Ok(table) if !table.names_files() => vec![table.owner(&mut locator).map(RecordingFile::new)],
        Ok(table) if table.is_empty() => {
            vec![Err(Error::new(path, "it lists no recordings; add a row for each"))]
        }
        Ok(table) => {
            let file = |Located { path, name, .. }| RecordingFile { path, name, fault: None };
            table.recordings(&mut locator).into_iter().map(|located| located.map(file)).collect()
        }
    }
}
