//! The marks: what a person has said of stretches of recordings.

mod book;
mod fingerprint;
mod ledger;
mod mark;
mod sheet;

use std::collections::{BTreeMap, HashMap};
use std::ops::Deref;
use std::path::{Path, PathBuf};

use hearken_detect::Detection;

use book::Book;
pub(crate) use fingerprint::Fingerprint;
pub(crate) use mark::is_same_stretch;
pub use mark::{Answer, Audio, Mark, Verdict};

use crate::error::unreadable;
use crate::project::MARKS;
use crate::{Error, Project, Result, disk};

/// The marks that are in force, oldest first.
#[derive(Clone, Debug, Default)]
pub struct Marks {
    /// Rows that were left out, and marks that cannot be heard. Each names the file and the remedy.
    pub notices: Vec<String>,
    marks: Vec<Mark>,
    /// Those of the notices that are about a row that a person has to mend.
    faults: Vec<String>,
    /// The marks by the length of their recording's file, so that most files are ruled out unread.
    by_length: HashMap<u64, Vec<usize>>,
    /// The length of the ledger.
    pub(crate) entries: usize,
    /// Whether there is a table of marks at all.
    pub(crate) is_from_a_table: bool,
}

impl Deref for Marks {
    type Target = [Mark];

    fn deref(&self) -> &[Mark] {
        &self.marks
    }
}

impl Marks {
    /// Reads any table of marks, such as a report's `reviewed.csv`, and changes nothing. A folder stands for its
    /// project's marks.
    pub fn read(table: impl AsRef<Path>) -> Result<Self> {
        let table = table.as_ref();
        if table.metadata().map_err(unreadable(table))?.is_dir() {
            let none = || Error::Invalid(format!("{} is no project; name a table of marks", table.display()));
            return Project::find(table).ok_or_else(none)?.marks();
        }
        let project = Project::at(&Path::new(".").join(table.parent().unwrap_or(table)));
        let book =
            if table.ends_with(MARKS) { Book::read(&project, None)? } else { Book::apart(&project, table)? };
        book.into_marks()
    }

    /// The mark with this [`Mark::id`].
    pub fn get(&self, id: &str) -> Option<&Mark> {
        self.iter().find(|mark| mark.id == id)
    }

    /// The marks on the recording that is at this path now, oldest first. It is known by its content, so the marks
    /// follow a card that was moved, and not a name that was used again.
    pub fn on(&self, recording: &Path) -> Vec<&Mark> {
        let Some(indices) = recording.metadata().ok().and_then(|file| self.by_length.get(&file.len())) else {
            return Vec::new();
        };
        let (fingerprint, path) = (Fingerprint::of(recording).ok(), disk::real(recording));
        let same = indices
            .iter()
            .map(|&index| &self.marks[index])
            .filter(|mark| mark.identity.fingerprint == fingerprint);
        let mut is_here: HashMap<&PathBuf, bool> = HashMap::new();
        same.filter(|mark| {
            !mark.is_present
                || *is_here.entry(&mark.recording).or_insert_with(|| disk::real(&mark.recording) == path)
        })
        .collect()
    }

    /// Says how each event of a recording was marked, by the last mark that speaks of it. A recording that is gone
    /// has the marks that were made at its path.
    pub fn verdicts_on(&self, recording: &Path) -> impl Fn(&Detection) -> Option<Verdict> + use<'_> {
        let was_here = |mark: &&Mark| {
            mark.recording.file_name() == recording.file_name()
                && disk::real(&mark.recording) == disk::real(recording)
        };
        let own =
            if recording.exists() { self.on(recording) } else { self.iter().filter(was_here).collect() };
        move |event| {
            let covering = |mark: &&&Mark| mark.covers(event.onset.as_secs_f64(), event.offset.as_secs_f64());
            own.iter().rev().filter(covering).find_map(|mark| mark.says_of(&event.label))
        }
    }

    /// The marks of each recording, in order of onset. The order does not depend on where anything is now.
    pub(crate) fn by_recording(&self) -> Vec<Vec<&Mark>> {
        let mut recordings = BTreeMap::<_, Vec<&Mark>>::new();
        for mark in self.iter() {
            recordings.entry((&mark.identity.fingerprint, &mark.identity.name)).or_default().push(mark);
        }
        let mut recordings = Vec::from_iter(recordings.into_values());
        for own in &mut recordings {
            own.sort_by(|a, b| a.onset.total_cmp(&b.onset).then(a.offset.total_cmp(&b.offset)));
        }
        recordings
    }

    /// Training must not go on without a mark that somebody meant to make.
    pub(crate) fn refuse_faults(&self) -> Result<()> {
        if self.faults.is_empty() { Ok(()) } else { Err(Error::Invalid(self.faults.join("\n"))) }
    }
}

impl Project {
    /// Reads the marks that are in force, and keeps the audio of those that are new.
    pub fn marks(&self) -> Result<Marks> {
        if !self.marks_path().exists() {
            return Ok(Marks { entries: ledger::Ledger::read(self)?.entries.len(), ..Marks::default() });
        }
        if !self.has_kept_marks() {
            // Nothing is written beside a table that is not ours.
            sheet::Sheet::read(&self.marks_path())?.refuse_if_foreign()?;
        }
        // A project that cannot be written can still be read.
        Book::read(self, self.lock().ok())?.into_marks()
    }

    /// Adds all of these marks or none. When it returns, their rows and their audio are on the disk.
    pub fn add_marks(&self, answers: &[Answer]) -> Result<Vec<Mark>> {
        Book::read(self, Some(self.lock()?))?.add(answers)
    }

    /// Gives a mark another verdict, label or bounds, even if its recording is gone. It stays on its recording.
    pub fn revise(&self, id: &str, change: impl FnOnce(&mut Answer)) -> Result<Mark> {
        Book::read(self, Some(self.lock()?))?.revise(id, change)
    }

    /// Takes a mark back, so that its stretch is as if nobody had heard it.
    pub fn withdraw(&self, id: &str) -> Result<()> {
        Book::read(self, Some(self.lock()?))?.withdraw(id)
    }

    pub(crate) fn has_kept_marks(&self) -> bool {
        self.stored(ledger::FILE).is_file()
    }

    /// `None` if there is no table of marks. A folder of clips may hold some other table of that name.
    pub(crate) fn marks_if_ours(&self) -> Result<Option<Marks>> {
        let path = self.marks_path();
        let is_ours = path.is_file() && (self.has_kept_marks() || !sheet::Sheet::read(&path)?.is_foreign());
        is_ours.then(|| self.marks()).transpose()
    }
}
