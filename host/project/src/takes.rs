//! The class folders, and the takes in them.

use std::collections::{BTreeSet, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use hearken_audio::{MAX_SAMPLE_RATE, MIN_SAMPLE_RATE, is_audio_file, wav_bytes};
use hearken_detect::ModelFile;
use hearken_labels::internal::tidy;
use hearken_labels::{
    ClipSet, MAX_LABEL_BYTES, ReadOptions, is_background, label_key, list_recordings, read_clips,
    safe_file_name,
};

use crate::{Error, Marks, Project, Result, disk};

/// A station's folder is known by this file.
const STATION_MODEL: &str = "last-model.hkn";
const STATION_FOLDERS: [&str; 2] = ["clips", "log"];

/// Says what is wrong with a name for a class, if anything is.
pub fn check_class_name(name: &str) -> Result<()> {
    let fault = if name.contains(char::is_control) {
        "a name cannot hold control characters".into()
    } else if name.len() > MAX_LABEL_BYTES || tidy(name).is_empty() || safe_file_name(name).len() > 255 {
        format!("a name needs 1 to {MAX_LABEL_BYTES} bytes; choose another")
    } else {
        return Ok(());
    };
    Err(Error::Invalid(fault))
}

impl Project {
    /// The recordings in the class folders. The set is empty if there are none.
    pub fn takes(&self) -> Result<ClipSet> {
        self.takes_beside(&self.marks_if_ours()?.unwrap_or_default(), &ReadOptions::default())
    }

    /// The name of each folder that holds recordings, and how many, in the order of the names.
    pub fn take_counts(&self) -> Vec<(String, usize)> {
        let count = |folder: &Path| visible(folder).filter(|file| is_audio_file(file)).count();
        let folders = visible(self.root()).map(|folder| (name_of(&folder), count(&folder)));
        let mut counts = Vec::from_iter(folders.filter(|&(_, count)| count > 0));
        counts.sort();
        counts
    }

    /// Saves mono samples under the first free number, in the class's folder however that was spelt before.
    pub fn add_take(&self, class: &str, rate: u32, samples: &[i16]) -> Result<PathBuf> {
        check_class_name(class)?;
        if samples.is_empty() || !(MIN_SAMPLE_RATE..=MAX_SAMPLE_RATE).contains(&rate) {
            return Err(Error::Invalid(format!(
                "a take needs some samples, at {MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE} Hz"
            )));
        }
        let _lock = self.lock()?;
        let name = safe_file_name(class.trim());
        let mut folders = self.take_counts().into_iter().map(|(folder, _)| folder);
        let folder =
            self.root().join(folders.find(|folder| label_key(folder) == label_key(&name)).unwrap_or(name));
        let mut paths = (1_u64..).map(|number| folder.join(format!("take-{number:03}.wav")));
        let path = paths.find(|path| path.symlink_metadata().is_err()).unwrap_or_default();
        disk::store(&path, &wav_bytes(rate, samples))?;
        Ok(path)
    }

    pub(crate) fn has_class_folder(&self) -> bool {
        visible(self.root()).any(|folder| visible(&folder).any(|file| is_audio_file(&file)))
    }

    /// The takes, read as any folder of clips is, but for what belongs to the marks.
    pub(crate) fn takes_beside(&self, marks: &Marks, options: &ReadOptions) -> Result<ClipSet> {
        let mut options = options.clone();
        options.left_out.extend(self.not_takes(marks));
        options.may_lack_columns = true;
        match read_clips(self.root(), &options) {
            Ok(takes) => Ok(takes),
            Err(error) if error.line().is_some() => Err(error.into()),
            Err(error) => {
                let is_in_subfolder = |path: &Path| path.parent() != Some(self.root());
                let is_wanted = |path: &Path| !options.left_out.iter().any(|out| path.starts_with(out));
                let files = list_recordings(&[self.root().to_owned()]).unwrap_or_default();
                let mut none = ClipSet::default();
                if files.iter().any(|file| is_in_subfolder(&file.path) && is_wanted(&file.path)) {
                    none.notices.push(format!("no takes come from {error}"));
                }
                Ok(none)
            }
        }
    }

    /// The table of marks, the folders of recordings that are being searched, and what a station has heard.
    pub(crate) fn not_takes(&self, marks: &Marks) -> Vec<PathBuf> {
        let cards = self.cards(marks).into_iter().map(|card| self.root().join(card));
        let table = marks.is_from_a_table.then(|| self.marks_path());
        // With no class folder and no marks, it is no project, and a station's clips are what was asked for.
        let is_project = table.is_some() || self.has_class_folder();
        let folders = visible(self.root()).chain([self.root().to_owned()]).filter(|_| is_project);
        let stations = folders.filter(|folder| folder.join(STATION_MODEL).is_file());
        let heard = stations.flat_map(|station| STATION_FOLDERS.map(|name| station.join(name)));
        cards.chain(table).chain(heard).collect()
    }

    /// The folders in the project that hold marked recordings, and that nothing names as a class.
    pub(crate) fn cards(&self, marks: &Marks) -> BTreeSet<String> {
        let root = disk::real(self.root());
        let inside = marks.iter().filter(|mark| !name_of(&mark.recording).starts_with("take-"));
        let mut folders: BTreeSet<String> = inside
            .filter_map(|mark| mark.recording.parent()?.strip_prefix(&root).ok()?.iter().next())
            .map(|folder| folder.to_string_lossy().into_owned())
            .collect();
        if !folders.is_empty() {
            let model = ModelFile::read(self.model_path()).ok();
            let in_model = model.iter().flat_map(|file| file.model().class_names());
            let in_marks = marks.iter().flat_map(|mark| [&mark.label].into_iter().chain(&mark.correct_label));
            let classes: HashSet<String> = in_marks
                .map(String::as_str)
                .chain(in_model)
                .map(|class| label_key(&safe_file_name(class)))
                .collect();
            let is_class = |name: &str| is_background(name) || classes.contains(&label_key(name));
            folders.retain(|folder| !folder.split(',').any(is_class));
        }
        folders
    }
}

fn visible(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b".")).map(|entry| entry.path())
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}
