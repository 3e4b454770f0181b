//! What the project's folder holds. Others may write to it at any time, so it is read again when it changes.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use hearken_detect::ModelFile;
use hearken_labels::{Clip, ClipSet, label_key};
use hearken_project::{Marks, Project, Verdict};
use serde::Serialize;

use super::library::Recording;
use super::{Desk, digest, locked};
use crate::server::Refusal;

/// A take that is copied in by hand changes neither stamp, and is seen after this long.
const FRESH_FOR: Duration = Duration::from_secs(5);

/// A file's length and time, which change when it does.
pub(super) type Stamp = Option<(u64, SystemTime)>;

pub(super) fn stamp_of(path: &Path) -> Stamp {
    path.metadata().and_then(|file| Ok((file.len(), file.modified()?))).ok()
}

#[derive(Serialize)]
pub(super) struct Class {
    pub name: String,
    /// The place of its first take in [`Contents::takes`].
    #[serde(skip)]
    pub first_take: Option<usize>,
    takes: usize,
    right: usize,
    wrong: usize,
    unsure: usize,
}

pub(super) struct Contents {
    read_at: Instant,
    stamps: [Stamp; 2],
    /// Changes with the marks and the takes.
    pub revision: String,
    pub marks: Marks,
    pub takes: Vec<Recording>,
    pub classes: Vec<Class>,
    pub model: Option<ModelFile>,
    pub model_id: String,
    pub notices: Vec<String>,
}

fn stamps(project: &Project) -> [Stamp; 2] {
    [project.marks_path(), project.model_path()].map(|path| stamp_of(&path))
}

impl Contents {
    /// What cannot be read becomes a notice, so that the rest of the page still works.
    fn read(project: &Project) -> Self {
        let stamps = stamps(project);
        let mut notices = vec![];
        let mut notice = |error: &dyn ToString| notices.push(error.to_string());
        let marks = project.marks().map_err(|error| notice(&error)).unwrap_or_default();
        let takes =
            project.takes().map_err(|error| notice(&error)).unwrap_or_else(|()| ClipSet::new(vec![], vec![]));
        let model = stamps[1]
            .and_then(|_| ModelFile::read(project.model_path()).map_err(|error| notice(&error)).ok());
        notices.dedup();
        notices.extend(marks.notices.iter().cloned());
        let classes =
            project.classes().unwrap_or_default().into_iter().map(|name| count(name, &takes, &marks));
        let classes = classes.collect();
        let takes = Vec::from_iter(takes.clips.iter().map(|clip| Recording::new(&clip.path, &clip.name)));
        Self {
            read_at: Instant::now(),
            revision: digest((stamps[0], Vec::from_iter(takes.iter().map(|take| &take.id)))),
            model_id: digest(model.as_ref().map(ModelFile::bytes)),
            stamps,
            marks,
            takes,
            classes,
            model,
            notices,
        }
    }

    pub fn model(&self) -> Result<&ModelFile, Refusal> {
        self.model.as_ref().ok_or_else(|| Refusal::conflict("there is no model yet; train one first"))
    }
}

fn count(name: String, takes: &ClipSet, marks: &Marks) -> Class {
    let key = label_key(&name);
    let is_it = |label: &str| label == name || label_key(label) == key;
    let place = takes.classes.iter().position(|class| is_it(class));
    let answered =
        |verdict| marks.iter().filter(|mark| mark.verdict == verdict && is_it(&mark.label)).count();
    let is_take = |clip: &Clip| place.is_some_and(|place| clip.tags.contains(&place));
    Class {
        first_take: takes.clips.iter().position(is_take),
        takes: takes.clips.iter().filter(|clip| is_take(clip)).count(),
        right: marks.iter().filter(|mark| mark.sound().is_some_and(is_it)).count(),
        wrong: answered(Verdict::Wrong),
        unsure: answered(Verdict::Unsure),
        name,
    }
}

impl Desk {
    pub fn contents(&self) -> Arc<Contents> {
        let mut known = locked(&self.contents);
        known.take_if(|known| known.read_at.elapsed() > FRESH_FOR || known.stamps != stamps(&self.project));
        known.get_or_insert_with(|| Arc::new(Contents::read(&self.project))).clone()
    }

    /// For a change that no stamp shows.
    pub fn forget_contents(&self) {
        *locked(&self.contents) = None;
    }

    /// One of the library's recordings, or a take.
    pub fn recording(&self, id: &str) -> Result<Recording, Refusal> {
        let named = self.library()?.get(id).cloned();
        let take = || self.contents().takes.iter().find(|take| take.id == id).cloned();
        named
            .or_else(take)
            .ok_or_else(|| Refusal::bad("that recording is not among those that Hearken was started with"))
    }
}
