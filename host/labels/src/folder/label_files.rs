//! The label files in a folder: those that belong to one recording, and tables that list many.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use crate::collect::Collector;
use crate::locate::{Locator, folder_of};
use crate::table::{Entry, Table, settle, unread_format};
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
    /// Files that are neither labels nor recordings.
    pub passed_over: Vec<PathBuf>,
}

/// Adds the files that belong to recordings. The paths are relative to `root`.
pub(super) fn read(
    root: &Path,
    tables: &[PathBuf],
    recordings: &[PathBuf],
    strangers: &[PathBuf],
    locator: &mut Locator,
    collector: &mut Collector,
) -> Result<Others> {
    let sites: HashSet<&Path> = recordings.iter().map(|path| folder_of(path)).collect();
    let choice = collector.options.columns.clone();
    let mut others = Others::default();
    let (mut owned, mut lists, mut orphans, mut foreign) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for relative in tables {
        let path = root.join(relative);
        let table = Table::read(&path, &choice, locator);
        let linked = table.as_ref().ok().and_then(|table| table.linked.clone());
        // A file among one site's recordings is not about another site's recording of the same name.
        let is_near =
            |owner: &PathBuf| !sites.contains(folder_of(relative)) || owner.starts_with(folder_of(&path));
        let owner = linked
            .map_or_else(|| locator.owner_of(&path), |linked| Ok(Some(linked)))
            .map(|owner| owner.filter(is_near));
        match (table, owner.transpose()) {
            (Err(error), Some(_)) if !error.is_foreign => return Err(error),
            (Err(error), Some(_)) => foreign.push(error),
            (Err(error), None) if !error.is_foreign => collector.notice(format!("not used: {error}")),
            (Err(error), None) => {
                others.passed_over.push(relative.clone());
                others.unread.get_or_insert(error);
            }
            (Ok(table), Some(owner)) => {
                owned.push((owner.ok().map(|owner| (Standing::of(&path, &owner), owner)), table))
            }
            (Ok(table), None) if table.names_files() && table.is_from_annotation_tool() => {
                owned.push((None, table))
            }
            (Ok(table), None) if table.names_files() => lists.push(table),
            (Ok(table), None) if table.is_empty() => others.passed_over.push(relative.clone()),
            (Ok(_), None) => orphans.push(slashed(relative)),
        }
    }
    let relative = |table: &Table| table.path.strip_prefix(root).unwrap_or(&table.path).to_owned();
    owned.sort_by(|(a, _), (b, _)| a.cmp(b));
    let mut closest = HashMap::new();
    let outranked = owned.extract_if(.., |(owner, _)| {
        owner.take().is_some_and(|(standing, owner)| *closest.entry(owner).or_insert(standing) < standing)
    });
    let outranked = Vec::from_iter(outranked.map(|(_, table)| slashed(&relative(&table))));
    let mut owned = Vec::from_iter(owned.into_iter().map(|(_, table)| table));
    foreign.extend(settle(&mut owned, &choice));
    foreign.extend(settle(&mut lists, &choice));
    owned.into_iter().try_for_each(|table| collector.add_table(&table, locator))?;
    for table in lists {
        match table
            .entries(collector.options.min_confidence)
            .map(|read| read.entries.iter().all(Entry::says_nothing))
        {
            Err(error) if error.is_foreign => foreign.push(error),
            // A list of names, such as those of a test set.
            Ok(true) => others.passed_over.push(relative(&table)),
            _ => others.lists.push(table),
        }
    }
    for stranger in strangers {
        let path = root.join(stranger);
        match unread_format(&path, &[]) {
            Some(why) => foreign.push(Error::new(&path, why)),
            None => others.passed_over.push(stranger.clone()),
        }
    }
    if let Some(first) = foreign.first() {
        let more =
            foreign[1..].iter().map(|error| slashed(error.path().strip_prefix(root).unwrap_or(error.path())));
        let more = if foreign.len() > 1 { format!("; nor are {}", some_of(more)) } else { String::new() };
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
    let unknown = || {
        let files = some_of(others.passed_over.iter().map(|path| slashed(path)));
        Error::new(root, format!("no labels are known in {files}; if there are any, export them as CSV"))
    };
    let unknown = (!others.passed_over.is_empty()).then(unknown);
    others.unread = foreign.into_iter().next().or(others.unread).or(unknown);
    if !outranked.is_empty() {
        collector.notice(format!(
            "not used, as the recording has another label file: {}; keep one for each recording",
            some_of(outranked)
        ));
    }
    Ok(others)
}
