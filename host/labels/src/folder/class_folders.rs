//! Recordings that have no labels but the names of their folders.

use std::path::{Path, PathBuf};

use hearken_audio::Reader;

use super::HOW_TO_LABEL;
use super::levels::{Levels, is_place, labels_of, name_of};
use crate::collect::Collector;
use crate::locate::{folder_of, identity};
use crate::text::{is_background, slashed, some_of};
use crate::{Error, Result};

/// A recording this long has probably not been cut to a sound.
const UNCUT_SECONDS: f64 = 55.0;
/// How many recordings are looked at to tell a recorder's card from a set of clips.
const SAMPLE: usize = 20;

pub(crate) struct ClassFolders {
    pub(super) root: PathBuf,
    /// Relative to the root.
    pub(super) recordings: Vec<PathBuf>,
    pub(super) levels: Levels,
    /// Why a file that might have held the labels was not used.
    pub(super) unread: Option<Error>,
}

impl ClassFolders {
    /// Whether the reading stands whatever other sources hold.
    pub fn has_several_classes(&self) -> bool {
        self.levels.names().len() > 1
    }

    /// Whether only the name of the root could be a label.
    pub fn is_bare(&self) -> bool {
        self.levels.names().is_empty()
    }

    /// Whether the root is itself named after background or a class of `others`.
    pub fn is_class_of(&self, others: &Collector) -> bool {
        is_known(&self.root_name(), others)
    }

    fn root_name(&self) -> String {
        name_of(&identity(&self.root))
    }

    pub fn add_as_one_class(&self, collector: &mut Collector) -> Result<()> {
        let labels = labels_of(&self.root_name());
        collector.reading(&self.root, "labels from the name of this folder".into());
        let mut paths = self.recordings.iter().map(|recording| self.root.join(recording));
        paths.try_for_each(|path| collector.add_whole(path.clone(), &slashed(&path), &labels))
    }

    /// Adds the recordings under their class folders. `others` holds the other sources.
    pub fn add(mut self, collector: &mut Collector, others: &Collector) -> Result<()> {
        self.unwrap_archive(others);
        if self.is_bare() {
            return Err(self.no_labels());
        }
        if self.may_be_places() {
            collector.notice(format!(
                "the folders {} are taken as classes, but look like places or recorders; if they are, the recordings \
                 have no labels yet: {HOW_TO_LABEL}",
                some_of(self.levels.names())
            ));
        }
        self.add_where(collector, |_| true)
    }

    /// Whether the folders are named like places, or hold recordings just as a recorder leaves them.
    fn may_be_places(&self) -> bool {
        let is_uncut = |recording: &PathBuf| {
            let name = name_of(&recording.with_extension(""));
            // Hearken's own clips are named after their time too.
            let is_clip = name.contains("_hk") || name.contains("s_ch") || name.ends_with('s');
            Reader::open(&self.root.join(recording)).is_ok_and(|reader| {
                (reader.info().start.is_some() && !is_clip) || reader.info().seconds() >= Some(UNCUT_SECONDS)
            })
        };
        let names = self.levels.names();
        let mut sample = self.recordings.iter().step_by(self.recordings.len().div_ceil(SAMPLE));
        !names.iter().any(|name| is_background(name))
            && (names.iter().all(|name| is_place(name)) || sample.all(is_uncut))
    }

    /// One folder around all the others, as an archive unpacks, is no class.
    fn unwrap_archive(&mut self, others: &Collector) {
        let mut around = Levels::find(&self.recordings, 0);
        loop {
            let folders = around.folders();
            let Some(only) =
                folders.first().filter(|only| folders.len() == 1 && !is_known(&name_of(only), others))
            else {
                return;
            };
            let inner = Levels::find(&self.recordings, only.iter().count());
            if self
                .recordings
                .iter()
                .any(|path| around.folder_of(path).is_some() && inner.folder_of(path).is_none())
            {
                return;
            }
            if inner.names().len() > 1 {
                self.levels = inner;
                return;
            }
            around = inner;
        }
    }

    /// Adds the recordings that have no labels yet, if their folder's name is `wanted`, and names the rest.
    pub(super) fn add_where(&self, collector: &mut Collector, wanted: impl Fn(&str) -> bool) -> Result<()> {
        let mut unlabelled = Vec::new();
        let mut used = Vec::new();
        for recording in &self.recordings {
            let path = self.root.join(recording);
            match self.levels.folder_of(recording).filter(|folder| wanted(&name_of(folder))) {
                _ if collector.has(&path) => {}
                Some(folder) => {
                    collector.add_whole(path, &slashed(recording), &labels_of(&name_of(folder)))?;
                    used.push(folder);
                }
                None => unlabelled.push(slashed(recording)),
            }
        }
        used.dedup();
        if !used.is_empty() {
            let folders = some_of(used.into_iter().map(slashed));
            collector.reading(&self.root, format!("labels from the names of the folders {folders}"));
        }
        if !unlabelled.is_empty() {
            collector.notice(format!(
                "left out for want of labels: {}; an empty label file, or a folder named `background`, marks a \
                 recording as holding none of the sounds",
                some_of(unlabelled)
            ));
        }
        Ok(())
    }

    fn no_labels(&self) -> Error {
        let mut why = "its recordings have no labels".to_owned();
        let mut folders: Vec<&Path> = self.recordings.iter().map(|path| folder_of(path)).collect();
        folders.retain(|folder| !folder.as_os_str().is_empty());
        folders.dedup();
        if !folders.is_empty() {
            why +=
                &format!(", as {} cannot be the name of a sound", some_of(folders.into_iter().map(slashed)));
        }
        why += &format!("; {HOW_TO_LABEL}");
        why.extend(self.unread.as_ref().map(|error| format!("\nnot used: {error}")));
        Error::new(&self.root, why)
    }
}

fn is_known(folder: &str, others: &Collector) -> bool {
    labels_of(folder).iter().all(|label| is_background(label) || others.knows(label))
}
