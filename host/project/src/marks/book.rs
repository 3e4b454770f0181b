//! The table and the ledger together: which marks are in force, and the rows that change that.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use hearken_labels::internal::{counted, tidy};
use hearken_labels::label_key;

use super::ledger::{Identity, Ledger};
use super::mark::{MOST_ROUNDING, is_same_stretch};
use super::sheet::{Row, Sheet};
use super::{Answer, Audio, Fingerprint, Mark, Marks, Verdict};
use crate::disk::{self, Lock};
use crate::{Error, Project, Result};

/// Of each kind of notice.
const MOST_NOTICES: usize = 5;

pub(super) struct Book<'a> {
    project: &'a Project,
    /// Without it, nothing is written.
    lock: Option<Lock>,
    sheet: Sheet,
    ledger: Ledger<'a>,
    /// For each row, its entry in the ledger.
    pairs: Vec<Option<usize>>,
    /// For each name in the table, its path and what is there now.
    files: HashMap<String, (PathBuf, Option<Fingerprint>)>,
    troubles: BTreeSet<String>,
}

impl<'a> Book<'a> {
    pub fn read(project: &'a Project, lock: Option<Lock>) -> Result<Self> {
        Self::new(project, lock, Sheet::read(&project.marks_path())?, Ledger::read(project)?)
    }

    /// A table that has no ledger, and so means the recordings that are there now.
    pub fn apart(folder: &'a Project, table: &Path) -> Result<Self> {
        Self::new(folder, None, Sheet::read(table)?, Ledger::empty(folder))
    }

    fn new(project: &'a Project, lock: Option<Lock>, sheet: Sheet, ledger: Ledger<'a>) -> Result<Self> {
        sheet.refuse_if_foreign()?;
        let mut files = HashMap::new();
        for Row { filename, .. } in &sheet.rows {
            files.entry(filename.clone()).or_insert_with(|| {
                let path = disk::path_from(project.root(), filename);
                let fingerprint = Fingerprint::of(&path).ok();
                (path, fingerprint)
            });
        }
        let pairs = ledger.pair(&sheet.rows);
        let mut book = Self { project, lock, sheet, ledger, pairs, files, troubles: BTreeSet::new() };
        for place in 0..book.sheet.rows.len() {
            if let Err(error) = book.take_in(place) {
                book.troubles.insert(format!("the audio of a mark is not kept: {error}"));
            }
        }
        if book.lock.is_some()
            && let Err(error) = book.ledger.save()
        {
            book.troubles.insert(format!("new marks will not outlive their recordings: {error}"));
        }
        Ok(book)
    }

    /// Gives a new row its entry, and keeps its audio if that is not there.
    fn take_in(&mut self, place: usize) -> Result<()> {
        let row = &self.sheet.rows[place];
        let (path, fingerprint) = &self.files[&row.filename];
        if self.pairs[place].is_none() && row.verdict.is_some() {
            let entry = match fingerprint {
                Some(_) => Some(self.ledger.entry_for(place, row, path)?),
                None => self.ledger.entry_from_kept(place, row),
            };
            self.pairs[place] = entry.map(|entry| self.ledger.push(entry));
        }
        match self.pairs[place].map(|index| &self.ledger.entries[index]) {
            Some(entry) if self.lock.is_some() && entry.recording.fingerprint == *fingerprint => {
                self.ledger.keep(entry, path)
            }
            _ => Ok(()),
        }
    }

    /// `None` for a row with no verdict.
    fn mark(&self, row: &Row, index: Option<usize>) -> Option<Mark> {
        let Row { filename, seconds, label, verdict, correct_label } = row.clone();
        let (recording, now) = self.files.get(&filename)?.clone();
        let entry = index.map(|index| &self.ledger.entries[index]);
        let identity = entry.map_or_else(
            || Identity { name: filename.clone(), fingerprint: now.clone() },
            |entry| entry.recording.clone(),
        );
        let is_present = now.is_some() && now == identity.fingerprint;
        let audio = entry.and_then(|entry| {
            let itself = || Audio { path: recording.clone(), start: 0.0, end: entry.kept.end };
            self.ledger.audio(entry).or_else(|| is_present.then(itself))
        });
        let checksum = identity.fingerprint.as_ref().map_or("", |fingerprint| &fingerprint.checksum);
        let (onset, offset) = (seconds.start, seconds.end);
        Some(Mark {
            id: disk::digest(&format!(
                "{}\n{checksum}\n{onset:.4}\n{offset:.4}\n{}",
                identity.name,
                label_key(&label)
            )),
            filename,
            recording,
            is_present,
            onset,
            offset,
            label,
            verdict: verdict?,
            correct_label,
            audio,
            identity,
            entry: index,
            asked: entry.and_then(|entry| entry.asked.clone()).unwrap_or(seconds),
        })
    }

    /// Plays the rows in their order.
    fn in_force(&self) -> Vec<Mark> {
        let millis = |seconds: f64| (seconds * 1e3) as i64;
        // For each recording, its marks by their onset and their row.
        let mut standing: HashMap<Identity, BTreeMap<(i64, usize), Mark>> = HashMap::new();
        let mut named: HashMap<&str, BTreeSet<Identity>> = HashMap::new();
        for (place, (row, &entry)) in self.sheet.rows.iter().zip(&self.pairs).enumerate() {
            let onset = row.seconds.start;
            let near = (millis(onset - 2.0 * MOST_ROUNDING), 0)..(millis(onset + 2.0 * MOST_ROUNDING), 0);
            let recordings = named.entry(&row.filename).or_default();
            if let Some(mark) = self.mark(row, entry) {
                recordings.insert(mark.identity.clone());
                let own = standing.entry(mark.identity.clone()).or_default();
                own.extract_if(near, |_, old| mark.replaces(old)).for_each(drop);
                own.insert((millis(onset), place), mark);
                continue;
            }
            let near = recordings.iter().flat_map(|recording| standing[recording].range(near.clone()));
            let latest = near.filter(|(_, old)| withdraws(row, old)).max_by_key(|((_, place), _)| place);
            if let Some((key, recording)) = latest.map(|(key, old)| (*key, old.identity.clone())) {
                standing.entry(recording).or_default().remove(&key);
            }
        }
        let mut marks = Vec::from_iter(standing.into_values().flatten());
        marks.sort_by_key(|((_, place), _)| *place);
        marks.into_iter().map(|(_, mark)| mark).collect()
    }

    pub fn into_marks(self) -> Result<Marks> {
        let marks = self.in_force();
        let mut by_length: HashMap<u64, Vec<usize>> = HashMap::new();
        let mut lost: BTreeMap<&str, usize> = BTreeMap::new();
        for (index, mark) in marks.iter().enumerate() {
            if let Some(fingerprint) = &mark.identity.fingerprint {
                by_length.entry(fingerprint.bytes).or_default().push(index);
            }
            if mark.audio.is_none() && !mark.is_present {
                *lost.entry(&mark.filename).or_default() += 1;
            }
        }
        let table = self.sheet.path.display();
        let lost = lost.into_iter().map(|(name, count)| {
            format!(
                "{table}: {} cannot be heard, as {name} is not there and was not kept; put it back, or correct its \
                 path, which starts from the table's folder",
                counted(count, "mark")
            )
        });
        let faults = some_of(self.sheet.faults);
        let notices =
            [faults.clone(), some_of(self.sheet.torn), some_of(lost), some_of(self.troubles)].concat();
        Ok(Marks {
            notices,
            marks,
            faults,
            by_length,
            entries: self.ledger.entries.len(),
            is_from_a_table: true,
        })
    }

    pub fn add(mut self, answers: &[Answer]) -> Result<Vec<Mark>> {
        let mut rows = Vec::new();
        for (place, answer) in (self.sheet.rows.len()..).zip(answers) {
            let row = row_of(answer, disk::name_from(self.project.root(), &answer.recording))?;
            let entry = self.ledger.entry_for(place, &row, &answer.recording)?;
            self.ledger.keep(&entry, &answer.recording)?;
            let path = disk::path_from(self.project.root(), &row.filename);
            self.files.insert(row.filename.clone(), (path, entry.recording.fingerprint.clone()));
            rows.push((row, Some(self.ledger.push(entry))));
        }
        self.write(rows)
    }

    pub fn revise(mut self, id: &str, change: impl FnOnce(&mut Answer)) -> Result<Mark> {
        let old = self.find(id)?;
        let mut answer = Answer::new(&old.recording, old.onset, old.offset, &old.label, old.verdict);
        answer.correct_label = old.correct_label.clone();
        change(&mut answer);
        let row = row_of(&answer, old.filename.clone())?;
        let stays =
            is_same_stretch(&row.seconds, &old.seconds()) && label_key(&row.label) == label_key(&old.label);
        let mut rows = Vec::from_iter((!stays).then(|| (withdrawal(&old), None)));
        let place = self.sheet.rows.len() + rows.len();
        let mut entry = match old.entry.map(|index| &self.ledger.entries[index]) {
            _ if old.is_present => {
                let entry = self.ledger.entry_for(place, &row, &old.recording)?;
                self.ledger.keep(&entry, &old.recording)?;
                Some(entry)
            }
            Some(entry) if stays || entry.holds(&row.seconds) => Some(entry.reused(place, &row)),
            Some(entry) => {
                return Err(Error::Invalid(format!(
                    "{} is gone, and only {} to {:.1} s of it are kept; keep the mark within those",
                    old.filename, entry.kept.start, entry.kept.end
                )));
            }
            None => None,
        };
        if let Some(entry) = &mut entry {
            entry.asked = Some(old.asked).filter(|asked| *asked != row.seconds);
        }
        rows.push((row, entry.map(|entry| self.ledger.push(entry))));
        Ok(self.write(rows)?.remove(0))
    }

    pub fn withdraw(mut self, id: &str) -> Result<()> {
        self.write(vec![(withdrawal(&self.find(id)?), None)]).map(drop)
    }

    fn find(&self, id: &str) -> Result<Mark> {
        self.in_force().into_iter().find(|mark| mark.id == id).ok_or_else(|| {
            Error::Invalid(format!(
                "that mark is no longer in {}; read the marks again",
                self.sheet.path.display()
            ))
        })
    }

    /// The entries go first: one without its row does no harm.
    fn write(&mut self, rows: Vec<(Row, Option<usize>)>) -> Result<Vec<Mark>> {
        let marks = rows.iter().filter_map(|(row, entry)| self.mark(row, *entry)).collect();
        if !rows.is_empty() {
            self.ledger.save()?;
            self.sheet.append(&Vec::from_iter(rows.into_iter().map(|(row, _)| row)))?;
        }
        Ok(marks)
    }
}

/// The row as it will be read back.
fn row_of(answer: &Answer, filename: String) -> Result<Row> {
    let written = |seconds: f64| (seconds * 1e6).round() / 1e6 + 0.0;
    let correct_label = answer.correct_label.as_deref().map(tidy);
    let row = Row {
        filename,
        seconds: written(answer.onset)..written(answer.offset),
        label: tidy(&answer.label),
        verdict: Some(answer.verdict),
        correct_label: correct_label.filter(|label| answer.verdict == Verdict::Wrong && !label.is_empty()),
    };
    row.check()
        .map_err(|why| Error::Invalid(format!("cannot mark {}: {why}", answer.recording.display())))?;
    Ok(row)
}

fn withdrawal(mark: &Mark) -> Row {
    let (filename, label) = (mark.filename.clone(), mark.label.clone());
    Row { filename, seconds: mark.seconds(), label, verdict: None, correct_label: None }
}

fn withdraws(row: &Row, mark: &Mark) -> bool {
    is_same_stretch(&row.seconds, &mark.seconds())
        && (row.label.is_empty() || label_key(&row.label) == label_key(&mark.label))
}

fn some_of(notices: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut notices = notices.into_iter();
    let mut some = Vec::from_iter(notices.by_ref().take(MOST_NOTICES));
    some.extend(
        Some(notices.count()).filter(|&more| more > 0).map(|more| format!("and {more} more like that")),
    );
    some
}
