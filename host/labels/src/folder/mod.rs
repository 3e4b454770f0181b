//! A folder: label files beside recordings, a table that lists them, or class folders.

mod class_folders;
mod label_files;
mod levels;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

pub(crate) use class_folders::ClassFolders;
use hearken_audio::is_recording;
use levels::{Levels, labels_of};

use crate::collect::Collector;
use crate::locate::{Locator, folder_of, identity};
use crate::table::{Table, has_table_extension};
use crate::text::{is_background, label_key, slashed, some_of};
use crate::walk::Tree;
use crate::{Error, Result};

const HOW_TO_LABEL: &str =
    "put them in one folder a class, put a label file beside each, or name a label table";

/// Adds the clips that label files give. If there are none, only the folders' names are left, and what those
/// mean may depend on the other sources.
pub(crate) fn read(root: &Path, collector: &mut Collector) -> Result<Option<ClassFolders>> {
    root.read_dir().map_err(|error| Error::new(root, error))?;
    let left_out: Vec<PathBuf> = collector.options.left_out.iter().map(|path| identity(path)).collect();
    let is_wanted = |path: &Path| !left_out.iter().any(|out| identity(path).starts_with(out));
    let tree = Tree::walk(root, is_wanted, usize::MAX);
    for (path, error) in &tree.unreadable {
        collector.notice(format!("left out: {}: {error}; make the folder readable", path.display()));
    }
    let (tables, rest): (Vec<_>, Vec<_>) = tree.files.into_iter().partition(|path| has_table_extension(path));
    let (recordings, strangers): (Vec<_>, Vec<_>) =
        rest.into_iter().partition(|path| is_recording(&root.join(path)));
    let mut locator = Locator::for_folder(root, &recordings);
    let others = label_files::read(root, &tables, &recordings, &strangers, &mut locator, collector)?;
    if !others.passed_over.is_empty() {
        let files = some_of(others.passed_over.iter().map(|path| slashed(path)));
        collector.reading(root, format!("not used, as they are neither recordings nor labels: {files}"));
    }
    let has_label_files = !collector.is_empty();

    let levels = Levels::find(&recordings, 0);
    let folders = ClassFolders { root: root.to_owned(), recordings, levels, unread: others.unread };
    let (lists, deeper) = nearest(others.lists);
    if !deeper.is_empty() {
        collector.notice(format!(
            "{} not used, as another table is less deep in the folder",
            names(root, &deeper)
        ));
    }
    if !has_label_files && !lists.is_empty() && outrank(&lists, &folders, collector.options.min_confidence) {
        read_lists(root, &lists, &mut locator, collector)?;
        return folders.add_where(collector, is_background).map(|()| None);
    }
    if !lists.is_empty() {
        collector.notice(format!(
            "{} not used; to use a table, name it in place of the folder",
            names(root, &lists)
        ));
    }
    if has_label_files {
        // Beside label files, folders are more often sites or days than classes.
        let are_classes = folders
            .levels
            .names()
            .iter()
            .flat_map(|name| labels_of(name))
            .any(|label| collector.knows(&label));
        return folders.add_where(collector, |name| are_classes || is_background(name)).map(|()| None);
    }
    if folders.recordings.is_empty() {
        return Err(Error::new(root, format!("it holds no recordings; {HOW_TO_LABEL}")));
    }
    note_empty_classes(&folders, &strangers, collector);
    Ok(Some(folders))
}

/// The tables that are least deep in the folder, and the rest.
fn nearest(lists: Vec<Table>) -> (Vec<Table>, Vec<Table>) {
    let depth = |table: &Table| table.path.iter().count();
    let least = lists.iter().map(depth).min();
    lists.into_iter().partition(|table| Some(depth(table)) == least)
}

/// Whether the labels should come from the tables, as the folders are sites or the like and not classes.
fn outrank(lists: &[Table], folders: &ClassFolders, min_confidence: f64) -> bool {
    let names: BTreeSet<String> = folders
        .levels
        .names()
        .iter()
        .flat_map(|name| labels_of(name))
        .map(|label| label_key(&label))
        .collect();
    let disagrees = |table: &Table| {
        let Ok(read) = table.entries(min_confidence) else { return false };
        let labels = || read.entries.iter().flat_map(|entry| &entry.labels);
        table.has_named_labels()
            && 2 * read.entries.len() >= folders.recordings.len() / lists.len()
            && labels().any(|label| label.parse::<f64>().is_err())
            && labels().all(|label| is_background(label) || !names.contains(&label_key(label)))
    };
    !folders.has_several_classes() || lists.iter().all(|table| !table.stated().is_empty() || disagrees(table))
}

/// Tables of one name, each in its own folder, are parts of one whole.
fn read_lists(root: &Path, lists: &[Table], locator: &mut Locator, collector: &mut Collector) -> Result<()> {
    if lists.iter().any(|table| table.path.file_name() != lists[0].path.file_name()) {
        return Err(Error::new(
            root,
            format!("it holds the tables {}; name the one to use", names(root, lists)),
        ));
    }
    for table in lists {
        collector.notice(format!("labels come from {}", table.path.display()));
        collector.add_table(table, locator)?;
    }
    Ok(())
}

/// A class whose files are all in a format that is not known would vanish without a word.
fn note_empty_classes(folders: &ClassFolders, strangers: &[PathBuf], collector: &mut Collector) {
    let classes = folders.levels.folders();
    let parents: BTreeSet<&Path> = classes.iter().map(|folder| folder_of(folder)).collect();
    let in_use: BTreeSet<&Path> = folders.recordings.iter().flat_map(|path| path.ancestors()).collect();
    let empty: BTreeSet<&Path> = strangers
        .iter()
        .map(|path| folder_of(path))
        .filter(|folder| parents.contains(folder_of(folder)) && !in_use.contains(folder))
        .collect();
    if !empty.is_empty() {
        collector.notice(format!(
            "no class comes from {}, as no file there is a recording; if they hold sound, convert them to WAV",
            some_of(empty.into_iter().map(slashed))
        ));
    }
}

fn names(root: &Path, tables: &[Table]) -> String {
    some_of(tables.iter().map(|table| slashed(table.path.strip_prefix(root).unwrap_or(&table.path))))
}
