//! Which recording each row of the table meant when it was first seen, and where its audio is kept.
//!
//! A row holds only a file's name, which the next card may use again. People also sort, round and edit the rows. So
//! the ledger has an entry for every row that was ever seen, and each reading pairs the rows with those anew.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::path::{Path, PathBuf};

use hearken_audio::{Reader, wav_bytes};
use serde::{Deserialize, Serialize};

use super::mark::{MOST_ROUNDING, is_same_stretch};
use super::sheet::Row;
use super::{Audio, Fingerprint, Verdict};
use crate::{Error, Project, Result, disk};

pub(super) const FILE: &str = "marks.jsonl";
const AUDIO: &str = "audio";
/// Seconds that are kept on either side of a stretch, at least.
const SURROUNDINGS: f64 = 2.0;
/// A longer mark keeps its first this many seconds.
const LONGEST: f64 = 300.0;

/// A recording, wherever it is. Two copies that lie side by side are two recordings.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Identity {
    /// What its first mark called it.
    pub name: String,
    /// None if it was never found.
    pub fingerprint: Option<Fingerprint>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Entry {
    /// How many rows came before it.
    row: usize,
    filename: String,
    seconds: Range<f64>,
    label: String,
    verdict: Option<Verdict>,
    pub recording: Identity,
    /// The stretch before its bounds were moved.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub asked: Option<Range<f64>>,
    /// The seconds of the recording that are kept.
    pub kept: Range<f64>,
}

impl Entry {
    /// An entry for another row about the same recording, with the same audio.
    pub fn reused(&self, place: usize, row: &Row) -> Self {
        let Row { filename, seconds, label, verdict, .. } = row.clone();
        Self { row: place, filename, seconds, label, verdict, asked: None, ..self.clone() }
    }

    /// Whether the kept audio holds a stretch, or as much of it as is ever kept.
    pub fn holds(&self, seconds: &Range<f64>) -> bool {
        (self.kept.start..self.kept.end).contains(&seconds.start)
            && seconds.end.min(seconds.start + LONGEST) <= self.kept.end.max(self.seconds.end) + MOST_ROUNDING
    }

    fn audio_name(&self) -> Option<String> {
        let Fingerprint { checksum, bytes } = self.recording.fingerprint.as_ref()?;
        let recording = disk::digest(&format!("{checksum} {bytes} {}", self.recording.name));
        Some(format!("{recording}-{}-{}.wav", self.kept.start, self.kept.end.ceil()))
    }
}

pub(super) struct Ledger<'a> {
    project: &'a Project,
    pub entries: Vec<Entry>,
    saved: usize,
    is_line_open: bool,
}

impl<'a> Ledger<'a> {
    pub fn empty(project: &'a Project) -> Self {
        Self { project, entries: Vec::new(), saved: 0, is_line_open: false }
    }

    pub fn read(project: &'a Project) -> Result<Self> {
        let bytes = disk::read_if_there(&project.stored(FILE))?.unwrap_or_default();
        // A torn line has no row yet, or its row is seen afresh.
        let lines = bytes.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok());
        let entries = Vec::from_iter(lines);
        let is_line_open = bytes.last().is_some_and(|&byte| byte != b'\n');
        Ok(Self { project, saved: entries.len(), entries, is_line_open })
    }

    /// The caller holds the project's lock, and has since it read the ledger.
    pub fn save(&mut self) -> Result<()> {
        if self.saved < self.entries.len() {
            let lines = self.entries[self.saved..].iter().flat_map(serde_json::to_string);
            let lines = self.is_line_open.then(String::new).into_iter().chain(lines);
            disk::append(
                &self.project.stored(FILE),
                String::from_iter(lines.map(|line| line + "\n")).as_bytes(),
            )?;
            (self.saved, self.is_line_open) = (self.entries.len(), false);
        }
        Ok(())
    }

    pub fn push(&mut self, entry: Entry) -> usize {
        self.entries.push(entry);
        self.entries.len() - 1
    }

    /// The entry of each row that has one. The surest pairs are made first.
    pub fn pair(&self, rows: &[Row]) -> Vec<Option<usize>> {
        let millis = |seconds: f64| (seconds * 1e3) as i64;
        let mut free: HashMap<&str, BTreeSet<(i64, usize)>> = HashMap::new();
        for (index, entry) in self.entries.iter().enumerate() {
            free.entry(&entry.filename).or_default().insert((millis(entry.seconds.start), index));
        }
        let mut pairs = vec![None; rows.len()];
        for likeness in [Likeness::Untouched, Likeness::Sorted, Likeness::Edited, Likeness::Moved] {
            for (place, (row, pair)) in rows.iter().zip(&mut pairs).enumerate() {
                let is_open = pair.is_none() && row.verdict.is_some();
                let Some(own) = free.get_mut(row.filename.as_str()).filter(|_| is_open) else { continue };
                let reach = match likeness {
                    Likeness::Moved => row.seconds.end - row.seconds.start,
                    _ => 2.0 * MOST_ROUNDING,
                };
                let near =
                    (millis(row.seconds.start - reach), 0)..=(millis(row.seconds.start + reach), usize::MAX);
                let alike =
                    own.range(near).filter(|(_, index)| likeness.holds(&self.entries[*index], place, row));
                // Of two that stood on the same line, the older one's row was deleted.
                let found = match likeness {
                    Likeness::Untouched => alike.max_by_key(|(_, index)| *index),
                    _ => alike.min_by_key(|(_, index)| *index),
                };
                if let Some(&found) = found {
                    own.remove(&found);
                    *pair = Some(found.1);
                }
            }
        }
        pairs
    }

    /// An entry for a row about the recording that is at `path` now. Its audio is yet to be kept.
    pub fn entry_for(&self, place: usize, row: &Row, path: &Path) -> Result<Entry> {
        let fingerprint = Fingerprint::of(path).map_err(crate::error::unreadable(path))?;
        let length = Reader::open(path)?.info().seconds().unwrap_or(f64::INFINITY);
        if row.seconds.start >= length {
            return Err(Error::Invalid(format!(
                "{} ends at {length:.2} s, before the mark at {} s; check that the times are in seconds",
                path.display(),
                row.seconds.start
            )));
        }
        let Row { filename, seconds, label, verdict, .. } = row.clone();
        // From a whole second, resampling gives the same samples as it does for the whole recording.
        let start = (seconds.start - SURROUNDINGS).floor().max(0.0);
        let end = (seconds.end.min(seconds.start + LONGEST) + SURROUNDINGS).ceil().min(length);
        let recording = self.identify(&filename, path, fingerprint);
        Ok(Entry { row: place, filename, seconds, label, verdict, recording, asked: None, kept: start..end })
    }

    /// A recording that was marked before keeps its identity when it is moved, or its path is spelt another way.
    fn identify(&self, filename: &str, path: &Path, fingerprint: Fingerprint) -> Identity {
        let fingerprint = Some(fingerprint);
        let same = || self.entries.iter().rev().filter(|entry| entry.recording.fingerprint == fingerprint);
        let is_no_copy = |entry: &&Entry| {
            let former = disk::path_from(self.project.root(), &entry.filename);
            disk::real(&former) == disk::real(path) || Fingerprint::of(&former).ok() != fingerprint
        };
        match same().find(|entry| entry.filename == filename).or_else(|| same().find(is_no_copy)) {
            Some(entry) => entry.recording.clone(),
            None => Identity { name: filename.to_owned(), fingerprint: fingerprint.clone() },
        }
    }

    /// For a row whose recording is gone: the latest entry under its name that has its audio.
    pub fn entry_from_kept(&self, place: usize, row: &Row) -> Option<Entry> {
        let own = || self.entries.iter().rev().filter(|entry| entry.filename == row.filename);
        let same = own().find(|entry| is_same_stretch(&entry.seconds, &row.seconds));
        Some(same.or_else(|| own().find(|entry| entry.holds(&row.seconds)))?.reused(place, row))
    }

    /// Copies an entry's audio from its recording, unless that is done. The caller holds the project's lock.
    pub fn keep(&self, entry: &Entry, recording: &Path) -> Result<()> {
        let Some(path) = self.audio_path(entry).filter(|path| !path.is_file()) else { return Ok(()) };
        let reader = Reader::open(recording)?;
        let rate = reader.info().sample_rate;
        let samples = reader.read_excerpt(rate, entry.kept.clone())?.samples;
        if entry.kept.start + samples.len() as f64 / f64::from(rate) <= entry.seconds.start {
            return Err(Error::Invalid(format!(
                "{} has no audio at {} s; check that the times are in seconds",
                recording.display(),
                entry.seconds.start
            )));
        }
        disk::store(&path, &wav_bytes(rate, &samples))
    }

    /// The kept audio, if it is there.
    pub fn audio(&self, entry: &Entry) -> Option<Audio> {
        let path = self.audio_path(entry).filter(|path| path.is_file())?;
        Some(Audio { path, start: entry.kept.start, end: entry.kept.end })
    }

    fn audio_path(&self, entry: &Entry) -> Option<PathBuf> {
        Some(self.project.stored(AUDIO).join(entry.audio_name()?))
    }
}

/// What may have been done to a row since its entry was made. Any of them may have had its times rounded.
#[derive(Clone, Copy)]
enum Likeness {
    Untouched,
    /// It is on another line.
    Sorted,
    /// It has another answer.
    Edited,
    /// It has other bounds.
    Moved,
}

impl Likeness {
    fn holds(self, entry: &Entry, place: usize, row: &Row) -> bool {
        let (was, is) = (&entry.seconds, &row.seconds);
        let has_its_answer = entry.verdict == row.verdict && entry.label == row.label;
        match self {
            Self::Untouched => is_same_stretch(was, is) && has_its_answer && entry.row == place,
            Self::Sorted => is_same_stretch(was, is) && has_its_answer,
            Self::Edited => is_same_stretch(was, is),
            Self::Moved => {
                let shared = was.end.min(is.end) - was.start.max(is.start);
                3.0 * shared >= (was.end - was.start).max(is.end - is.start) && entry.holds(is)
            }
        }
    }
}
