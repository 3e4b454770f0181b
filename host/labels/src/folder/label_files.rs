//! The label files in a folder: those that belong to one recording, and tables that list many.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use crate::collect::Collector;
use crate::locate::{Locator, folder_of};
use crate::table::{Entry, Table};
use crate::text::{slashed, some_of};
use crate::{Error, Format, Result};

/// How a label file stands to the recording that it is named after. Only those that stand closest are used.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    Beside,
    Apart,
    /// Written by `detect`, and so perhaps never checked.
    Detected,
}

impl Standing {
    fn of(table: &Path, owner: &Path) -> Self {
        let name = table.file_name().unwrap_or_default().to_string_lossy();
        if Format::ALL.iter().any(|format| name.ends_with(&format!(".hearken.{}", format.extension()))) {
            Self::Detected
        } else if folder_of(table) == folder_of(owner) {
            Self::Beside
        } else {
            Self::Apart
        }
    }
}

/// The files that are not about one recording.
#[derive(Default)]
pub(super) struct Others {
    /// Tables of clips.
    pub lists: Vec<Table>,
    /// Why the first file that could not be read as labels was not.
    pub unread: Option<Error>,
}

/// Adds the files that belong to recordings. The paths are relative to `root`.
pub(super) fn read(
    root: &Path,
    tables: &[PathBuf],
    recordings: &[PathBuf],
    locator: &mut Locator,
    collector: &mut Collector,
) -> Result<Others> {
    let sites: HashSet<&Path> = recordings.iter().map(|path| folder_of(path)).collect();
    let with_owner = |relative| {
        let path = root.join(relative);
        // A file among one site's recordings is not about another site's recording of the same name.
        let is_near = |owner: &PathBuf| {
            !sites.contains(folder_of(Path::new(relative))) || owner.starts_with(folder_of(&path))
        };
        let owner = locator.owner_of(&path).map(|owner| owner.filter(is_near));
        (owner.map(|owner| owner.map(|owner| (Standing::of(&path, &owner), owner))), relative, path)
    };
    let mut tables: Vec<(_, &PathBuf, _)> = tables.iter().map(with_owner).collect();
    tables.sort();
    let mut others = Others::default();
    let mut closest = HashMap::new();
    let mut outranked = Vec::new();
    let mut orphans = Vec::new();
    let mut foreign = Vec::new();
    for (owner, relative, path) in tables {
        let has_owner = !matches!(owner, Ok(None));
        let table = match Table::read(&path) {
            Ok(table) => table,
            Err(error) => {
                match (has_owner, error.is_foreign) {
                    (true, false) => return Err(error),
                    (true, true) => foreign.push(error),
                    (false, false) => collector.notice(format!("not used: {error}")),
                    (false, true) => drop(others.unread.get_or_insert(error)),
                }
                continue;
            }
        };
        if let Ok(Some((standing, owner))) = owner
            && *closest.entry(owner).or_insert(standing) < standing
        {
            outranked.push(slashed(relative));
        } else if has_owner || (table.names_files() && table.is_from_annotation_tool()) {
            collector.add_table(&table, locator)?;
        } else if table.names_files() {
            match table
                .entries(collector.options.min_confidence)
                .map(|read| read.entries.iter().all(Entry::says_nothing))
            {
                Err(error) if error.is_foreign => others.unread = Some(error),
                // A list of names, such as those of a test set.
                Ok(true) => {}
                _ => others.lists.push(table),
            }
        } else if !table.is_empty() {
            orphans.push(slashed(relative));
        }
    }
    if let Some(first) = foreign.first() {
        let more = if foreign.len() > 1 {
            format!(" (and {} more files)", foreign.len() - 1)
        } else {
            String::new()
        };
        collector.notice(format!("not used: {first}{more}"));
    }
    if !orphans.is_empty() {
        let why = format!(
            "no recording has the name of {}; name each label file after its recording",
            some_of(orphans)
        );
        let error = Error::new(root, why);
        collector.notice(format!("not used: {error}"));
        others.unread = Some(error);
    }
    others.unread = foreign.into_iter().next().or(others.unread);
    if !outranked.is_empty() {
        collector.notice(format!(
            "not used, as the recording has another label file: {}; keep one for each recording",
            some_of(outranked)
        ));
    }
    Ok(others)
}
