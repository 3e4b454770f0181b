//! Which level of folders names the classes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::text::{fold, from_file_name, is_background, is_unknown, path_text, words};

/// Words for folders that only hold or split a data set.
#[rustfmt::skip]
const CONTAINERS: &[&str] = &[
    "audio", "audios", "wav", "wavs", "flac", "mp3", "ogg", "recordings", "soundscapes", "sounds", "clips",
    "samples", "files", "data", "dataset", "raw", "train", "training", "test", "testing", "val", "valid",
    "validation", "dev", "development", "eval", "evaluation", "set",
];
/// With a number, as in `fold3` and `night_2`, these say when or where something was recorded.
#[rustfmt::skip]
const BATCHES: &[&str] = &[
    "fold", "split", "part", "batch", "site", "plot", "card", "day", "night", "week", "session", "deployment",
];

/// Each recording's class folder, if it has one. Both are relative to the folder that was named.
pub(super) struct Levels {
    folders: BTreeMap<PathBuf, PathBuf>,
}

impl Levels {
    /// Looks for classes below the first `skipped` levels.
    pub fn find(recordings: &[PathBuf], skipped: usize) -> Self {
        let mut levels = Self { folders: BTreeMap::new() };
        levels.descend(recordings.iter().map(PathBuf::as_path).collect(), skipped);
        levels
    }

    fn descend(&mut self, recordings: Vec<&Path>, depth: usize) {
        let mut groups: BTreeMap<String, Vec<&Path>> = BTreeMap::new();
        for recording in recordings {
            if let Some(name) = folder_at(recording, depth) {
                groups.entry(name).or_default().push(recording);
            }
        }
        let names: Vec<Vec<String>> =
            groups.keys().filter(|name| !is_background(name)).map(|name| words(name)).collect();
        let is_shared = |word: &String| names.len() > 1 && names.iter().all(|words| words.contains(word));
        // `FSD50K.dev_audio` beside `FSD50K.eval_audio`, but not `dog_audio` beside `cat_audio`.
        let differs_as_container = |words: &[String]| {
            is_container(&words.iter().filter(|word| !is_shared(word)).cloned().collect::<Vec<_>>())
        };
        let are_all_containers = names.iter().all(|words| is_container(words) || differs_as_container(words));
        let has_splits = names.iter().filter(|words| is_container(words)).count() > 1;
        let is_alone = groups.len() == 1;
        let has_background = names.len() < groups.len();
        for (name, members) in groups {
            let has_only_subfolders = members.iter().all(|member| folder_at(member, depth + 1).is_some());
            // A train is also a sound.
            let is_vehicle = fold(&name) == "train" && !has_splits && !is_alone;
            // A first try with `teach` may well be called `test`.
            let is_trial = fold(&name).starts_with("test") && has_background && !has_only_subfolders;
            let holds_others = are_all_containers || (has_only_subfolders && is_container(&words(&name)));
            if holds_others && !is_vehicle && !is_trial && !is_background(&name) {
                self.descend(members, depth + 1);
            } else if !is_unknown(&name) {
                let folder: PathBuf = members[0].iter().take(depth + 1).collect();
                self.folders.extend(members.into_iter().map(|member| (member.to_owned(), folder.clone())));
            }
        }
    }

    pub fn folder_of(&self, recording: &Path) -> Option<&Path> {
        self.folders.get(recording).map(PathBuf::as_path)
    }

    pub fn folders(&self) -> BTreeSet<&Path> {
        self.folders.values().map(PathBuf::as_path).collect()
    }

    /// The folders' own names, once each.
    pub fn names(&self) -> BTreeSet<String> {
        self.folders().into_iter().map(name_of).collect()
    }
}

fn folder_at(recording: &Path, depth: usize) -> Option<String> {
    recording.parent()?.iter().nth(depth).map(path_text)
}

pub(super) fn name_of(folder: &Path) -> String {
    path_text(folder.file_name().unwrap_or_default())
}

/// `a,b` holds both classes, and `-a` holds clips without `a`.
pub(super) fn labels_of(folder: &str) -> Vec<String> {
    folder
        .split(',')
        .map(str::trim)
        .filter(|part| !part.starts_with('-') && !is_background(part))
        .map(from_file_name)
        .collect()
}

/// `Site A`, `north_plot`, `recorder3`.
pub(super) fn is_place(folder: &str) -> bool {
    const PLACES: [&str; 8] =
        ["site", "plot", "station", "recorder", "location", "transect", "card", "audiomoth"];
    words(folder)
        .iter()
        .any(|word| PLACES.iter().any(|place| word.strip_prefix(place).is_some_and(|rest| rest.len() < 3)))
}

fn is_container(words: &[String]) -> bool {
    let is_number = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit());
    let joined = words.concat();
    let stem = |word: &str| word.trim_end_matches(|c: char| c.is_ascii_digit()).to_owned();
    let is_date =
        is_number(&joined) && joined.len() >= 8 && (joined.starts_with("19") || joined.starts_with("20"));
    let is_batch = stem(&joined) != joined && BATCHES.contains(&stem(&joined).as_str());
    let is_listed =
        |word: &String| CONTAINERS.contains(&word.as_str()) || CONTAINERS.contains(&stem(word).as_str());
    is_date
        || is_batch
        || (words.iter().any(is_listed) && words.iter().all(|word| is_listed(word) || is_number(word)))
}
