//! Reads a station's folder back: what it heard, and when it was listening. It changes nothing, so the station may
//! be running.

mod coverage;
mod files;
mod index;
mod sounds;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::ops::Range;
use std::path::{Path, PathBuf};

use hearken_audio::Reader;
use jiff::{SignedDuration, Timestamp};

use crate::clock::later;
use crate::supervisor::KEPT_MODEL;
use crate::{Entry, GapReason, Record, Result, Sound};
use coverage::RunCoverage;
use files::{Lines, Mark};
pub use index::LogIndex;
use index::Part;
use sounds::Sounds;

/// Everything in a station's log. Times that were logged before the clock was set are put on the new clock.
///
/// ```no_run
/// let logbook = hearken_station::Logbook::read("/var/lib/hearken".as_ref())?;
/// for event in &logbook.events {
///     println!("{} at {}", event.sound.class, event.sound.start);
/// }
/// # Ok::<(), hearken_station::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Logbook {
    /// In order of their start.
    pub events: Vec<LoggedEvent>,
    /// The times at which the station was hearing, in order and apart.
    pub listened: Vec<Range<Timestamp>>,
    /// The times between those, from the log's first record to its last.
    pub gaps: Vec<Gap>,
    /// The classes of every model that was used, in order of their first use.
    pub classes: Vec<String>,
    /// The station's copy of the model that it used last, if that is there.
    pub model: Option<PathBuf>,
    /// What could not be read, and which times were corrected.
    pub warnings: Vec<String>,
}

/// A sound that a station reported.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LoggedEvent {
    /// Counts the station's starts in this log, from 1. The sound's `onset` and `offset` count from that start.
    pub run: u32,
    /// What was heard. If the station was killed in the middle of it, this is how far it had got.
    pub sound: Sound,
    /// Its clip, if that is still in any of the class folders. The sound's `clip_onset` is then set.
    pub clip: Option<PathBuf>,
}

/// Where an event is in its clip.
pub struct InClip<'a> {
    /// The clip.
    pub path: &'a Path,
    /// The clip's length in seconds.
    pub length: f64,
    /// Seconds from the start of the clip.
    pub onset: f64,
    /// The same, and no later than its end.
    pub offset: f64,
}

impl<'a> InClip<'a> {
    /// `None` if it has no clip that can be read.
    pub fn of(LoggedEvent { sound, clip, .. }: &'a LoggedEvent) -> Option<Self> {
        let path = clip.as_deref()?;
        let length = Reader::open(path).ok()?.info().seconds()?;
        let onset = sound.clip_onset.filter(|&onset| onset < length)?;
        Some(Self { path, length, onset, offset: (onset + sound.offset - sound.onset).min(length) })
    }
}

/// A time in which a station was not hearing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gap {
    /// When.
    pub time: Range<Timestamp>,
    /// Why. It is [`GapReason::Unknown`] where records are missing from the log.
    pub reason: GapReason,
}

impl Logbook {
    /// Reads a station's folder, or the folder `log` in it.
    pub fn read(dir: &Path) -> Result<Self> {
        let mut events = Vec::new();
        let Ok(book) = LogIndex::open(dir, Timestamp::MIN..Timestamp::MAX)?.read(|event| {
            events.push(event);
            Ok::<_, Infallible>(())
        });
        events.sort_by_key(|event| event.sound.start);
        Ok(Self { events, ..book })
    }

    /// Keeps only the events that start within `time`, and the parts of the rest that lie in it.
    pub fn restrict(&mut self, time: &Range<Timestamp>) {
        let cut = |span: &mut Range<Timestamp>| {
            *span = span.start.max(time.start)..span.end.min(time.end);
            !span.is_empty()
        };
        self.events.retain(|event| time.contains(&event.sound.start));
        self.listened.retain_mut(cut);
        self.gaps.retain_mut(|gap| cut(&mut gap.time));
    }

    fn add_class(&mut self, class: &str) {
        if !self.classes.iter().any(|known| known == class) {
            self.classes.push(class.into());
        }
    }
}

impl LogIndex {
    /// The copy of the model that the station used last, if that is there.
    pub fn model(&self) -> Option<PathBuf> {
        Some(self.dir.join(KEPT_MODEL)).filter(|model| model.is_file())
    }

    /// Hands over the events in order of their start, holding few at a time, and returns the rest of the logbook.
    pub fn read<E>(&self, mut on_event: impl FnMut(LoggedEvent) -> Result<(), E>) -> Result<Logbook, E> {
        let mut reading = Reading {
            index: self,
            book: Logbook { model: self.model(), warnings: self.warnings.clone(), ..Logbook::default() },
            coverage: self.runs.iter().map(|_| RunCoverage::default()).collect(),
            sounds: Sounds::new(&self.dir),
            damage: BTreeMap::new(),
        };
        let mut let_go = |sounds: &mut Sounds, horizon| {
            let complete = std::iter::from_fn(|| sounds.pop(horizon, &self.runs));
            complete.filter(|event| self.time.contains(&event.sound.start)).try_for_each(&mut on_event)
        };
        let (wanted, others): (Vec<_>, Vec<_>) = self.parts.iter().partition(|part| part.is_wanted);
        for (at, part) in wanted.iter().enumerate() {
            let next = wanted.get(at + 1).map_or(Timestamp::MAX, |next| next.time.start);
            reading.read_part(part, |sounds, time| let_go(sounds, time.min(next)))?;
        }
        let_go(&mut reading.sounds, Timestamp::MAX)?;
        for Part { stretch, run, .. } in others {
            let [first, last] = [stretch.first, stretch.last].map(|mark| self.runs[*run].corrected(mark));
            reading.coverage[*run].add_records(first, last);
        }
        Ok(reading.finish())
    }
}

struct Reading<'a> {
    index: &'a LogIndex,
    book: Logbook,
    coverage: Vec<RunCoverage>,
    sounds: Sounds,
    /// For each file, the first line that is not a record, and how many there are.
    damage: BTreeMap<&'a Path, (u64, u64)>,
}

impl<'a> Reading<'a> {
    /// `after_record` is told how far the part has got.
    fn read_part<E>(
        &mut self,
        Part { stretch, run, .. }: &'a Part,
        mut after_record: impl FnMut(&mut Sounds, Timestamp) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut number = stretch.first_line;
        let error = match Lines::open(&stretch.path, stretch.bytes.clone()) {
            Err(error) => error,
            Ok(mut lines) => loop {
                let json = match lines.next() {
                    Ok(Some(json)) => json,
                    Ok(None) => return Ok(()),
                    Err(error) => break error,
                };
                match serde_json::from_slice(json) {
                    Ok(record) => {
                        let time = self.add(*run, record);
                        after_record(&mut self.sounds, time)?;
                    }
                    // The station may be writing the last line, or the power may have cut it short.
                    Err(_) if json.trim_ascii().is_empty() || !json.ends_with(b"\n") => {}
                    Err(_) => self.damage.entry(&stretch.path).or_insert((number, 0)).1 += 1,
                }
                number += 1;
            },
        };
        self.book.warnings.push(format!("{}: {error}; the rest of it is left out", stretch.path.display()));
        Ok(())
    }

    /// Returns the time that the run has reached.
    fn add(&mut self, run: usize, Record { mut entry, time, seq, .. }: Record) -> Timestamp {
        let shift = self.index.runs[run].shift(seq);
        let mark = Mark { seq, time: later(time, shift) };
        if !self.coverage[run].add_records(mark, mark) {
            return mark.time;
        }
        if let Entry::Clip(sound) = &mut entry {
            sound.clip_onset = sound.clip_onset.or_else(|| sounds::clip_onset_from_name(sound));
        }
        move_times(&mut entry, shift);
        self.coverage[run].add(&entry);
        let is_final = matches!(entry, Entry::Event(_));
        match entry {
            Entry::Model { classes, .. } => classes.iter().for_each(|class| self.book.add_class(class)),
            Entry::Onset(sound) | Entry::Event(sound) | Entry::Clip(sound) => {
                // A pipe that is too fast dates its sounds ahead of its records.
                let reached = mark.time.max(sound.start);
                self.book.add_class(&sound.class);
                self.sounds.add(run as u32 + 1, sound, is_final);
                return reached;
            }
            _ => {}
        }
        mark.time
    }

    fn finish(self) -> Logbook {
        let Self { index, mut book, coverage, damage, .. } = self;
        for (path, (first, count)) in damage {
            let more = if count == 1 { String::new() } else { format!(", as are {} more", count - 1) };
            book.warnings
                .push(format!("{}: line {first} is not a record, and is left out{more}", path.display()));
        }
        let spans = coverage.into_iter().zip(&index.runs).flat_map(|(it, run)| it.spans(run.time.clone()));
        (book.listened, book.gaps) = coverage::lay_out(&Vec::from_iter(spans));
        book.restrict(&index.time);
        book
    }
}

fn move_times(entry: &mut Entry, shift: SignedDuration) {
    let correct = |time: &mut Timestamp| *time = later(*time, shift);
    match entry {
        Entry::GapStart { start, .. } => correct(start),
        Entry::Heartbeat(heartbeat) => correct(&mut heartbeat.heard_until),
        Entry::Gap { start, end, .. }
        | Entry::Onset(Sound { start, end, .. })
        | Entry::Event(Sound { start, end, .. })
        | Entry::Clip(Sound { start, end, .. }) => [start, end].into_iter().for_each(correct),
        _ => {}
    }
}
