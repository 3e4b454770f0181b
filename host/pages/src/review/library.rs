//! The recordings that the page may hear. A request names one by its id, never by a path.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use hearken_labels::{RecordingFile, list_recordings};
use hearken_project::Project;

use super::digest;

const MOST_FAULTS: usize = 100;

#[derive(Clone)]
pub(super) struct Recording {
    pub id: String,
    pub file: RecordingFile,
}

impl Recording {
    pub fn new(path: &Path, name: impl Into<String>) -> Self {
        let mut file = RecordingFile::new(path);
        file.name = name.into();
        Self { id: id_of(path), file }
    }
}

/// The same however the path is spelt, and after a restart.
pub(super) fn id_of(path: &Path) -> String {
    digest(path.canonicalize().as_deref().unwrap_or(path))
}

/// Where the files that were dropped on the page are kept. Training does not look there.
pub(super) fn added_folder(project: &Project) -> PathBuf {
    project.root().join(".hearken").join("added")
}

/// Those that were named on the command line, and then those that were dropped on the page.
#[derive(Clone, Default)]
pub(super) struct Library {
    recordings: Vec<Recording>,
    places: HashMap<String, usize>,
    named: usize,
    /// What could not be listed.
    pub faults: Vec<String>,
}

impl Library {
    pub fn list(project: &Project, audio: &[PathBuf]) -> Self {
        let mut library = Self::default();
        let files = list_recordings(audio).map_err(|error| library.faults.push(error.to_string()));
        for file in files.unwrap_or_default() {
            match &file.fault {
                Some(fault) => library.faults.push(format!("{}: {fault}", file.name)),
                None => library.add(Recording::new(&file.path, file.name)),
            }
        }
        library.faults.truncate(MOST_FAULTS);
        library.named = library.recordings.len();
        let added = added_folder(project);
        let files = added.is_dir().then(|| list_recordings(&[added]).ok()).flatten();
        for file in files.unwrap_or_default().iter().filter(|file| file.fault.is_none()) {
            library
                .add(Recording::new(&file.path, file.path.file_name().unwrap_or_default().to_string_lossy()));
        }
        library
    }

    pub fn add(&mut self, recording: Recording) {
        self.places.entry(recording.id.clone()).or_insert_with(|| {
            self.recordings.push(recording);
            self.recordings.len() - 1
        });
    }

    pub fn get(&self, id: &str) -> Option<&Recording> {
        self.places.get(id).map(|&place| &self.recordings[place])
    }

    pub fn recordings(&self) -> &[Recording] {
        &self.recordings
    }

    /// Those that results are about. A dropped file is no part of a survey, unless there is nothing else.
    pub fn surveyed(&self) -> &[Recording] {
        if self.named > 0 { &self.recordings[..self.named] } else { &self.recordings }
    }
}
