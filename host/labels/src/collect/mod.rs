//! Gathers labels from any source into one canonical set of clips.

mod classes;
mod labelled;
mod quiet;
mod slices;
mod tables;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::num::NonZeroU16;
use std::path::{Path, PathBuf};

use classes::Classes;
use hearken_audio::Channel;
use labelled::Labelled;

use crate::clips::channels_of;
use crate::locate::identity;
use crate::table::{Doubt, Meaning};
use crate::text::{counted, is_unknown, listed, path_text, some_of};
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

#[derive(Default)]
pub(crate) struct Collector {
    source: PathBuf,
    pub options: ReadOptions,
    classes: Classes,
    /// By [`identity`], each on every channel that becomes a clip.
    recordings: BTreeMap<PathBuf, Vec<Labelled>>,
    /// The channels that labels name, and how many labels are on a channel that is not heard.
    named_channels: BTreeSet<NonZeroU16>,
    unheard: BTreeMap<NonZeroU16, usize>,
    /// Those of the user's choices of columns that some table has.
    pub stated: HashSet<String>,
    /// The first table, and the columns or tiers that it has.
    pub offered: Option<(PathBuf, Vec<String>)>,
    /// How many rows were left out for each reason.
    doubts: BTreeMap<Doubt, usize>,
    /// Recordings to which two sources give different tags.
    disputed: BTreeSet<String>,
    readings: Vec<Reading>,
    notices: Vec<String>,
}

impl Collector {
    pub fn new(source: &Path, options: &ReadOptions) -> Self {
        Self { source: source.to_owned(), options: options.clone(), ..Self::default() }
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

    /// A recording with tags alone.
    pub fn add_whole(&mut self, path: PathBuf, name: &str, labels: &[String]) -> Result<()> {
        let known = Vec::from_iter(labels.iter().filter(|label| !is_unknown(label)).cloned());
        let tags = self.classes.of(&known).map_err(|why| Error::new(&path, why))?;
        if known.is_empty() && !labels.is_empty() {
            *self.doubts.entry(Doubt::Unidentified).or_default() += 1;
            self.recording(path, name);
        } else {
            self.recording(path, name)
                .iter_mut()
                .for_each(|channel| channel.add(Meaning::Whole, tags.clone()));
        }
        Ok(())
    }

    fn recording(&mut self, path: PathBuf, name: &str) -> &mut [Labelled] {
        let channels = || channels_of(&path, self.options.channels).into_iter().map(Labelled::on).collect();
        let recording = self.recordings.entry(identity(&path)).or_insert_with(channels);
        for channel in
            recording.iter_mut().filter(|known| known.name.is_empty() || name < known.name.as_str())
        {
            channel.path.clone_from(&path);
            channel.name = name.to_owned();
        }
        recording
    }

    /// A channel holds none of the sounds where only others are labelled, unless nobody has looked at it at all.
    fn settle_channels(&mut self) -> Result<()> {
        let mut unlabelled = BTreeSet::new();
        for labelled in
            self.recordings.values_mut().flatten().filter(|labelled| labelled.has_labels_elsewhere)
        {
            match labelled.channel {
                Channel::Number(number) if !self.named_channels.contains(&number) => {
                    _ = unlabelled.insert(number)
                }
                _ => labelled.is_whole = true,
            }
        }
        let elsewhere = listed(
            self.unheard
                .iter()
                .map(|(channel, &rows)| format!("{} on channel {channel}", counted(rows, "label"))),
        );
        if !self.unheard.is_empty() && !self.recordings.values().flatten().any(Labelled::says_anything) {
            return Err(Error::new(
                &self.source,
                format!("all it has is {elsewhere}; choose that channel, or --channel mix"),
            ));
        } else if !self.unheard.is_empty() {
            self.notice(format!("left out, as that channel is not heard: {elsewhere}"));
        }
        unlabelled
            .iter()
            .for_each(|channel| self.notice(format!("left out, as no label is on it: channel {channel}")));
        Ok(())
    }

    /// Adds what another source said.
    pub fn absorb(&mut self, mut other: Self) -> Result<()> {
        other.settle_channels()?;
        if other.doubts.is_empty() && !other.recordings.values().flatten().any(Labelled::says_anything) {
            return Err(Error::new(&other.source, NO_USABLE_ROWS));
        }
        let numbers = self.classes.absorb(other.classes).map_err(|why| Error::new(&other.source, why))?;
        let names: HashSet<String> =
            self.recordings.values().flatten().map(|known| known.name.clone()).collect();
        for (key, mut channels) in other.recordings {
            channels.iter_mut().for_each(|more| more.renumber(&numbers));
            if let Some(known) = self.recordings.get_mut(&key) {
                for (known, more) in known.iter_mut().zip(channels) {
                    self.disputed.extend(known.disagrees_with(&more).then(|| known.name.clone()));
                    known.absorb(more);
                }
            } else {
                for more in channels.iter_mut().filter(|more| names.contains(&more.name)) {
                    more.name = path_text(&more.path);
                }
                self.recordings.insert(key, channels);
            }
        }
        self.stated.extend(other.stated);
        self.offered = self.offered.take().or(other.offered);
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
        self.recordings.values_mut().flatten().for_each(|recording| recording.renumber(&sorted));

        let quiet = quiet::add_windows(self.recordings.values_mut().flatten());
        let remarks = self.remarks(quiet);
        self.notices.extend(remarks);
        let mut clips: Vec<Clip> = Vec::new();
        let mut unused = Vec::new();
        for channels in self.recordings.into_values() {
            let name = channels[0].name.clone();
            let mut own = Vec::from_iter(channels.into_iter().flat_map(Labelled::clips));
            let start = |clip: &Clip| clip.excerpt.as_ref().map_or(-1.0, |seconds| seconds.start);
            own.sort_by(|a, b| start(a).total_cmp(&start(b)));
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
        let count: usize = self.recordings.values().flatten().map(|recording| recording.unnamed.len()).sum();
        if count > 0 && self.classes.is_empty() {
            let class = self
                .classes
                .number(UNNAMED_CLASS.into(), count)
                .map_err(|why| Error::new(&self.source, why))?;
            for recording in self.recordings.values_mut().flatten() {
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
