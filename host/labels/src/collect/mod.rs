//! Gathers labels from any source into one canonical set of clips.

mod classes;
mod labelled;
mod quiet;
mod slices;
mod tables;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use classes::Classes;
use labelled::Labelled;

use crate::locate::identity;
use crate::table::{Doubt, Meaning};
use crate::text::{counted, is_background, path_text, some_of};
use crate::{Clip, ClipSet, Error, ReadOptions, Result};

/// The class of timed labels when none of them has any text.
const UNNAMED_CLASS: &str = "event";
const NO_USABLE_ROWS: &str =
    "it has no usable rows; add one for each recording, with its file name and its labels";

/// How some files were understood.
struct Reading {
    first: PathBuf,
    files: usize,
    how: String,
}

pub(crate) struct Collector {
    source: PathBuf,
    pub options: ReadOptions,
    classes: Classes,
    /// By [`identity`].
    recordings: BTreeMap<PathBuf, Labelled>,
    /// How many rows were left out for each reason.
    doubts: BTreeMap<Doubt, usize>,
    /// Recordings to which two sources give different tags.
    disputed: BTreeSet<String>,
    readings: Vec<Reading>,
    notices: Vec<String>,
}

impl Collector {
    pub fn new(source: &Path, options: &ReadOptions) -> Self {
        Self {
            source: source.to_owned(),
            options: options.clone(),
            classes: Classes::default(),
            recordings: BTreeMap::new(),
            doubts: BTreeMap::new(),
            disputed: BTreeSet::new(),
            readings: vec![],
            notices: vec![],
        }
    }

    pub fn notice(&mut self, notice: String) {
        if !self.notices.contains(&notice) {
            self.notices.push(notice);
        }
    }

    /// Records how a file or folder was understood. Files that were read alike share a line.
    pub fn reading(&mut self, path: &Path, how: String) {
        match self.readings.iter_mut().find(|reading| reading.how == how) {
            Some(reading) => reading.files += 1,
            None => self.readings.push(Reading { first: path.to_owned(), files: 1, how }),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.recordings.is_empty()
    }

    pub fn has(&self, path: &Path) -> bool {
        self.recordings.contains_key(&identity(path))
    }

    pub fn knows(&self, label: &str) -> bool {
        self.classes.knows(label)
    }

    /// A recording in a class folder.
    pub fn add_whole(&mut self, path: PathBuf, name: &str, labels: &[String]) -> Result<()> {
        let labels: Vec<String> = labels.iter().filter(|label| !is_background(label)).cloned().collect();
        let tags = self.classes.of(&labels).map_err(|why| Error::new(&path, why))?;
        self.recording(path, name).add(Meaning::Whole, tags);
        Ok(())
    }

    fn recording(&mut self, path: PathBuf, name: &str) -> &mut Labelled {
        let recording = self.recordings.entry(identity(&path)).or_default();
        if recording.name.is_empty() || name < recording.name.as_str() {
            recording.path = path;
            recording.name = name.to_owned();
        }
        recording
    }

    /// Adds what another source said.
    pub fn absorb(&mut self, other: Self) -> Result<()> {
        if other.doubts.is_empty() && !other.recordings.values().any(Labelled::says_anything) {
            return Err(Error::new(&other.source, NO_USABLE_ROWS));
        }
        let numbers = self.classes.absorb(other.classes).map_err(|why| Error::new(&other.source, why))?;
        let names: HashSet<String> = self.recordings.values().map(|known| known.name.clone()).collect();
        for (key, mut more) in other.recordings {
            more.renumber(&numbers);
            if let Some(known) = self.recordings.get_mut(&key) {
                if known.disagrees_with(&more) {
                    self.disputed.insert(known.name.clone());
                }
                known.absorb(more);
            } else {
                if names.contains(&more.name) {
                    more.name = path_text(&more.path);
                }
                self.recordings.insert(key, more);
            }
        }
        for (doubt, rows) in other.doubts {
            *self.doubts.entry(doubt).or_default() += rows;
        }
        self.readings.extend(other.readings);
        other.notices.into_iter().for_each(|notice| self.notice(notice));
        Ok(())
    }

    pub fn finish(mut self) -> Result<ClipSet> {
        self.settle_unnamed()?;
        self.refuse_if_all_is_doubtful()?;
        let names = self.classes.names();
        let mut classes = names.clone();
        classes.sort();
        let sorted: Vec<usize> =
            names.iter().map(|name| classes.partition_point(|other| other < name)).collect();
        self.recordings.values_mut().for_each(|recording| recording.renumber(&sorted));

        let quiet = quiet::add_windows(self.recordings.values_mut());
        let remarks = self.remarks(quiet);
        self.notices.extend(remarks);
        let mut clips: Vec<Clip> = Vec::new();
        let mut unused = Vec::new();
        for recording in self.recordings.into_values() {
            let name = recording.name.clone();
            let own = recording.clips();
            unused.extend(own.is_empty().then_some(name));
            clips.extend(own);
        }
        if !unused.is_empty() {
            self.notices.push(format!("no clip comes from {}, for want of a sure label", some_of(unused)));
        }
        if clips.is_empty() {
            return Err(Error::new(&self.source, NO_USABLE_ROWS));
        }
        let line = |Reading { first, files, how }| match files {
            1 => format!("{}: {how}", first.display()),
            _ => format!("{} and {} more: {how}", first.display(), files - 1),
        };
        Ok(ClipSet {
            classes,
            clips,
            readings: self.readings.into_iter().map(line).collect(),
            notices: self.notices,
        })
    }

    fn settle_unnamed(&mut self) -> Result<()> {
        let count: usize = self.recordings.values().map(|recording| recording.unnamed.len()).sum();
        if count > 0 && self.classes.is_empty() {
            let class = self
                .classes
                .number(UNNAMED_CLASS.into(), count)
                .map_err(|why| Error::new(&self.source, why))?;
            for recording in self.recordings.values_mut() {
                for seconds in std::mem::take(&mut recording.unnamed) {
                    recording.add(Meaning::Timed(seconds), vec![class]);
                }
            }
            self.notice(format!("no timed label has any text, so all are the class `{UNNAMED_CLASS}`"));
        } else if count > 0 {
            self.notice(format!("timed labels left out because they have no text: {count}"));
        }
        Ok(())
    }

    fn refuse_if_all_is_doubtful(&self) -> Result<()> {
        let why = match self.doubts.keys().next().filter(|_| self.classes.is_empty()) {
            None => return Ok(()),
            Some(Doubt::Weak) => {
                format!(
                    "no result reaches a confidence of {}; lower --min-confidence",
                    self.options.min_confidence
                )
            }
            Some(Doubt::Unidentified) => {
                let how = self.readings.first().map_or("", |reading| &reading.how);
                format!(
                    "no row has a label, other than for background or for a sound that is not identified ({how}); fill in the labels"
                )
            }
        };
        Err(Error::new(&self.source, why))
    }

    /// What was merged, left out or added.
    fn remarks(&self, quiet_windows: usize) -> Vec<String> {
        let mut notices = self.classes.notices();
        for (doubt, &rows) in &self.doubts {
            let what = match doubt {
                Doubt::Weak => {
                    format!(
                        "{} under a confidence of {}",
                        counted(rows, "result"),
                        self.options.min_confidence
                    )
                }
                Doubt::Unidentified => {
                    format!("{} not yet labelled, or marked like `NoID`, `UNK` or `?`", counted(rows, "row"))
                }
            };
            notices.push(format!("left out, as neither a class nor background: {what}"));
        }
        if quiet_windows > 0 {
            notices.push(format!("taken as background: {} with no result", counted(quiet_windows, "window")));
        }
        if !self.disputed.is_empty() {
            notices.push(format!(
                "labelled differently in two sources, and given the labels of both: {}",
                some_of(&self.disputed)
            ));
        }
        notices
    }
}
