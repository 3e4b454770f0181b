//! Finds the recording that a table means by a name.

use std::collections::{HashMap, HashSet};
use std::path::{Component, Path, PathBuf};

use hearken_audio::{EXTENSIONS, is_audio_file};

use crate::text::{fold, path_text, quoted, some_of};
use crate::walk::Tree;

/// How many entries near a table are searched for a name that is not a path to a file.
const SEARCH_BUDGET: usize = 200_000;
/// Endings that people add to a recording's name to name its label file.
#[rustfmt::skip]
const LABEL_SUFFIXES: &[&str] = &[
    "labels", "label", "annotations", "annotation", "selections", "events", "regions", "detections",
    "predictions", "results", "scores", "hawkears",
];
/// Parts of the names of folders in which data sets keep their labels, and their recordings.
#[rustfmt::skip]
const LABEL_FOLDERS: &[&str] = &[
    "meta", "label", "annot", "truth", "table", "csv", "result", "output", "export", "selection", "setup",
    "textgrid",
];
const AUDIO_FOLDERS: [&str; 5] = ["audio", "wav", "recording", "sound", "clip"];

#[derive(Default)]
pub(crate) struct Locator {
    root: PathBuf,
    /// The recordings under `root`, relative to it, by folded stem. Built when first needed.
    index: Option<HashMap<String, Vec<PathBuf>>>,
    /// Whether `root` is above the labels' own folder, which holds no recording.
    is_widened: bool,
    /// For each recording that had to be searched for, the name that led to it.
    claims: HashMap<PathBuf, String>,
    /// Recordings that were named by their exact path.
    exact: HashSet<PathBuf>,
    /// Recordings that stand in for a name with other folders, and that name.
    moved: HashMap<PathBuf, String>,
    /// How many names were matched although their folder or format differs.
    pub stand_ins: usize,
}

impl Locator {
    pub fn for_table(table: &Path) -> Self {
        Self { root: folder_of(table).to_owned(), ..Self::default() }
    }

    pub fn for_folder(root: &Path, recordings: &[PathBuf]) -> Self {
        Self {
            root: root.to_owned(),
            index: (!recordings.is_empty()).then(|| index(recordings)),
            ..Self::default()
        }
    }

    /// The folder that was searched, if it is not the labels' own.
    pub fn widened_to(&self) -> Option<&Path> {
        let root = if self.root.as_os_str().is_empty() { Path::new(".") } else { &self.root };
        self.is_widened.then_some(root)
    }

    /// `Ok(Err(path))` is where a missing recording should have been; `Err` says why the name is ambiguous.
    pub fn find(&mut self, table: &Path, name: &str) -> Result<Result<PathBuf, PathBuf>, String> {
        let base = folder_of(table);
        let slashed = name.replace('\\', "/");
        let expected = without_dots(&base.join(&slashed));
        if let Some(path) = [expected.clone(), base.join(name)].into_iter().find(|path| path.is_file()) {
            self.exact.insert(without_dots(&path));
            return self.check_not_both(&path).map(|()| Ok(path));
        }
        // Tables are also written from the working folder, or kept in a folder beside the audio.
        let elsewhere = [PathBuf::new(), base.join(".."), base.join("../audio")];
        let elsewhere =
            elsewhere.iter().map(|folder| without_dots(&folder.join(&slashed))).find(|path| path.is_file());
        self.build_index();
        if let Some(path) = elsewhere.clone().filter(|_| self.is_widened) {
            return Ok(Ok(path));
        }
        if let Some(path) = self.search(table, &slashed, false)? {
            if has_other_folders(&slashed, &path) {
                self.stand_ins += 1;
                self.moved.insert(without_dots(&path), slashed.clone());
                self.check_not_both(&path)?;
            }
            return self.claim(path, slashed).map(Ok);
        }
        if let Some(path) = elsewhere {
            return Ok(Ok(path));
        }
        let Some(path) = self.search(table, &slashed, true)? else { return Ok(Err(expected)) };
        self.stand_ins += 1;
        self.claim(path, slashed).map(Ok)
    }

    /// A missing `north/a.wav` is not the `a.wav` that the table names too.
    fn check_not_both(&self, path: &Path) -> Result<(), String> {
        let path = without_dots(path);
        let Some(name) = self.moved.get(&path).filter(|_| self.exact.contains(&path)) else { return Ok(()) };
        Err(format!(
            "{} is not found, and {} has rows of its own; correct the path",
            quoted(name),
            path.display()
        ))
    }

    /// `north/a.wav` and `south/a.wav` are two recordings, even if only one `a.wav` is to be found.
    fn claim(&mut self, path: PathBuf, name: String) -> Result<PathBuf, String> {
        let other = self.claims.entry(path.clone()).or_insert_with(|| name.clone());
        let [first, second] = [&*other, &name].map(|name| without_dots(folder_of(Path::new(&fold(name)))));
        if !first.ends_with(&second) && !second.ends_with(&first) {
            let (first, second) = (quoted(other), quoted(&name));
            return Err(format!("{first} and {second} both lead to {}; correct the paths", path.display()));
        }
        if second.ends_with(&first) {
            *other = name;
        }
        Ok(path)
    }

    /// The recording that a label file is named after: `x.txt`, `x.Table.1.selections.txt`, `x_labels.txt`.
    pub fn owner_of(&mut self, table: &Path) -> Result<Option<PathBuf>, String> {
        let full = fold(&path_text(table.file_name().unwrap_or_default()));
        let prefixes = full.rmatch_indices('.').map(|(at, _)| &full[..at]);
        let bare = prefixes.clone().filter_map(|prefix| {
            LABEL_SUFFIXES
                .iter()
                .find_map(|suffix| prefix.strip_suffix(suffix)?.strip_suffix(['_', '-', ' ']))
        });
        self.build_index();
        for prefix in prefixes.chain(bare) {
            let (stem, extension) = split_extension(prefix);
            let mut found: Vec<PathBuf> =
                self.with_stem(stem).iter().map(|path| self.root.join(path)).collect();
            prefer(&mut found, |path| folder_of(path) == folder_of(table));
            prefer(&mut found, |path| folder_of(path).file_name() == folder_of(table).file_name());
            prefer(&mut found, |path| has_extension(path, extension));
            if !found.is_empty() {
                return only(found, prefix);
            }
        }
        Ok(None)
    }

    /// Matches without regard to case, where one path is the tail of the other. A loose search also accepts
    /// another format, and a path from another computer.
    fn search(&self, table: &Path, name: &str, loose: bool) -> Result<Option<PathBuf>, String> {
        let folded = fold(name);
        let mut folders: Vec<&str> =
            folded.split('/').filter(|part| !matches!(*part, "" | "." | "..")).collect();
        let (stem, extension) = split_extension(folders.pop().unwrap_or_default());
        let from_elsewhere = is_absolute(name) && !folder_of(Path::new(name)).is_dir();
        let shared = |path: &Path| {
            let own: Vec<String> = folder_of(path).iter().map(|part| fold(&path_text(part))).collect();
            let count = own.iter().rev().zip(folders.iter().rev()).take_while(|(a, b)| a == *b).count();
            (count, count == own.len().min(folders.len()))
        };
        let mut found = self.with_stem(stem).to_vec();
        found.retain(|path| shared(path).1 || (loose && from_elsewhere));
        found.retain(|path| loose || extension.is_none() || has_extension(path, extension));
        let best = found.iter().map(|path| shared(path).0).max();
        found.retain(|path| Some(shared(path).0) == best);
        prefer(&mut found, |path| stem_of(path) == stem);
        prefer(&mut found, |path| has_extension(path, extension));
        let mut found: Vec<PathBuf> = found.iter().map(|path| self.root.join(path)).collect();
        // Of several that fit, a table means the one under its own folder, and `train.csv` the one in `train/`.
        prefer(&mut found, |path| path.starts_with(folder_of(table)));
        prefer(&mut found, |path| {
            folder_of(path.strip_prefix(&self.root).unwrap_or(path))
                .iter()
                .any(|part| Some(part) == table.file_stem())
        });
        only(found, name)
    }

    fn with_stem(&self, stem: &str) -> &[PathBuf] {
        self.index.as_ref().and_then(|index| index.get(index_key(stem))).map_or(&[], Vec::as_slice)
    }

    fn build_index(&mut self) {
        if self.index.is_some() {
            return;
        }
        let mut recordings = recordings_under(&self.root);
        if recordings.is_empty()
            && let Some((root, beside)) = recordings_beside(&self.root)
        {
            self.root = root;
            self.is_widened = true;
            recordings = beside;
        }
        self.index = Some(index(&recordings));
    }
}

fn recordings_under(folder: &Path) -> Vec<PathBuf> {
    Tree::walk(folder, is_audio_file, SEARCH_BUDGET).files
}

/// A folder one or two levels up, and the recordings under it. Neighbours may be anything, so they are searched
/// only where the names of the folders say that this is a data set with its labels and its audio apart.
fn recordings_beside(own: &Path) -> Option<(PathBuf, Vec<PathBuf>)> {
    let is_named = |folder: &Path, parts: &[&str]| {
        let name = fold(&identity(folder).file_name().unwrap_or_default().to_string_lossy());
        // Hidden folders have no meaningful names.
        !name.starts_with('.') && parts.iter().any(|part| name.contains(part))
    };
    let up = |folder: &Path| {
        if folder.file_name().is_some() { folder_of(folder).to_owned() } else { folder.join("..") }
    };
    let parent = up(own);
    let mut roots = [own, &parent].into_iter().filter(|folder| is_named(folder, LABEL_FOLDERS)).map(up);
    let of_data_set = roots.find_map(|root| {
        let recordings = recordings_under(&root);
        (!recordings.is_empty()).then_some((root, recordings))
    });
    of_data_set.or_else(|| {
        let neighbours = Path::new(".").join(&parent).read_dir().ok()?.flatten();
        let folders = neighbours.filter(|entry| is_named(&entry.path(), &AUDIO_FOLDERS));
        let inside = |entry: std::fs::DirEntry| {
            recordings_under(&entry.path())
                .into_iter()
                .map(move |path| Path::new(&entry.file_name()).join(path))
        };
        let mut recordings: Vec<PathBuf> = folders.flat_map(inside).collect();
        recordings.sort();
        (!recordings.is_empty()).then(|| (parent.clone(), recordings))
    })
}

/// On any system.
fn is_absolute(name: &str) -> bool {
    name.starts_with('/') || name.get(1..3) == Some(":/")
}

/// Whether a relative name leads through folders that the recording found for it is not in.
fn has_other_folders(name: &str, found: &Path) -> bool {
    let folders = |path: &str| without_dots(folder_of(Path::new(&fold(path))));
    !is_absolute(name) && !folders(&path_text(identity(found))).ends_with(folders(&name.replace("../", "")))
}

fn index(recordings: &[PathBuf]) -> HashMap<String, Vec<PathBuf>> {
    let mut index: HashMap<String, Vec<PathBuf>> = HashMap::new();
    for path in recordings {
        index.entry(index_key(&stem_of(path)).to_owned()).or_default().push(path.clone());
    }
    index
}

/// Spreadsheets turn the name `007` into the number 7.
fn index_key(stem: &str) -> &str {
    if stem.bytes().all(|byte| byte.is_ascii_digit()) { stem.trim_start_matches('0') } else { stem }
}

fn stem_of(path: &Path) -> String {
    fold(&path_text(path.file_stem().unwrap_or_default()))
}

fn split_extension(folded: &str) -> (&str, Option<&str>) {
    match folded.rsplit_once('.') {
        Some((stem, extension)) if EXTENSIONS.contains(&extension) => (stem, Some(extension)),
        _ => (folded, None),
    }
}

fn has_extension(path: &Path, extension: Option<&str>) -> bool {
    path.extension().zip(extension).is_some_and(|(own, wanted)| own.eq_ignore_ascii_case(wanted))
}

fn prefer(paths: &mut Vec<PathBuf>, better: impl Fn(&Path) -> bool) {
    if paths.iter().any(|path| better(path)) {
        paths.retain(|path| better(path));
    }
}

fn only(mut paths: Vec<PathBuf>, name: &str) -> Result<Option<PathBuf>, String> {
    if paths.len() > 1 {
        let choices = some_of(paths.iter().map(path_text));
        return Err(format!("{} could be {choices}; give its folder and extension", quoted(name)));
    }
    Ok(paths.pop())
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

fn without_dots(path: &Path) -> PathBuf {
    path.components().filter(|part| *part != Component::CurDir).collect()
}

/// The same for two spellings of one path. Links are not followed: each is a recording of its own.
pub(crate) fn identity(path: &Path) -> PathBuf {
    let mut identity = PathBuf::new();
    for part in std::path::absolute(path).as_deref().unwrap_or(path).components() {
        match part {
            Component::ParentDir => drop(identity.pop()),
            part => identity.push(part),
        }
    }
    identity
}
