//! Where in a log each run and each time is.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::path::{Path, PathBuf};

use jiff::{SignedDuration, Timestamp};

use super::files::{self, Mark, Stretch};
use crate::clock::later;
use crate::{Error, Result};

const LEAST_NOTED_JUMP: SignedDuration = SignedDuration::from_secs(1);
/// A sound or a gap may be logged this long after the time that it belongs to.
const MARGIN: SignedDuration = SignedDuration::from_hours(1);

/// The records from one start of the station to the next.
pub(super) struct Run {
    /// For each setting of the clock, its `seq`, and by how much the times before it are to be moved.
    shifts: Vec<(u64, SignedDuration)>,
    /// From its first record to its last record or sound, on its final clock.
    pub time: Range<Timestamp>,
}

impl Run {
    fn new(stretches: &[Stretch]) -> Self {
        // A day may have been copied in twice.
        let jumps: BTreeMap<_, _> =
            stretches.iter().flat_map(|stretch| stretch.jumps.iter().copied()).collect();
        let mut shifts = Vec::from_iter(jumps);
        let mut sum = SignedDuration::ZERO;
        for (_, shift) in shifts.iter_mut().rev() {
            sum = sum.saturating_add(*shift);
            *shift = sum;
        }
        let mut run = Self { shifts, time: Timestamp::MAX..Timestamp::MIN };
        for time in Vec::from_iter(stretches.iter().map(|stretch| run.time_of(stretch))) {
            run.time = run.time.start.min(time.start)..run.time.end.max(time.end);
        }
        run
    }

    /// What puts a record's times on the run's final clock.
    pub fn shift(&self, seq: u64) -> SignedDuration {
        let next = self.shifts.get(self.shifts.partition_point(|&(jump, _)| jump <= seq));
        next.map_or(SignedDuration::ZERO, |&(_, shift)| shift)
    }

    pub fn corrected(&self, mark: Mark) -> Mark {
        Mark { time: later(mark.time, self.shift(mark.seq)), ..mark }
    }

    fn time_of(&self, stretch: &Stretch) -> Range<Timestamp> {
        let time = |mark| self.corrected(mark).time;
        time(stretch.first)..time(stretch.last).max(time(stretch.last_sound.unwrap_or(stretch.last)))
    }
}

pub(super) struct Part {
    pub stretch: Stretch,
    /// An index into the runs.
    pub run: usize,
    pub time: Range<Timestamp>,
    pub is_wanted: bool,
}

/// A log, ready for one span of time to be read. Of the other days, it has as a rule read only the two ends.
pub struct LogIndex {
    pub(super) dir: PathBuf,
    pub(super) time: Range<Timestamp>,
    /// In the order that they were made.
    pub(super) runs: Vec<Run>,
    /// In order of their start.
    pub(super) parts: Vec<Part>,
    pub(super) warnings: Vec<String>,
}

impl LogIndex {
    /// Looks into a station's folder, or the folder `log` in it.
    pub fn open(dir: &Path, time: Range<Timestamp>) -> Result<Self> {
        let (dir, log) = match dir.join("log") {
            log if log.is_dir() => (dir.to_owned(), log),
            _ if dir.ends_with("log") => (dir.parent().unwrap_or(dir).to_owned(), dir.to_owned()),
            _ => (dir.to_owned(), dir.to_owned()),
        };
        let paths =
            files::list(&log).map_err(|error| Error::in_file(&log, format!("{error}; check the path")))?;
        let mut index = Self { dir, time, runs: Vec::new(), parts: Vec::new(), warnings: Vec::new() };
        let mut runs = HashMap::<String, Vec<Stretch>>::new();
        for stretch in index.survey(paths) {
            runs.entry(stretch.run.clone()).or_default().push(stretch);
        }
        if runs.is_empty() {
            let cause = index.warnings.first().map_or(String::new(), |warning| format!(" ({warning})"));
            let message =
                format!("it holds no station's log{cause}; name the folder that `listen --dir` was given");
            return Err(Error::in_file(&log, message));
        }
        let mut runs = Vec::from_iter(runs.into_values());
        runs.sort_by_cached_key(|run| {
            run.iter().map(|stretch| (stretch.first.seq, stretch.first.time)).min()
        });
        runs.into_iter().for_each(|stretches| index.add_run(stretches));
        index.parts.sort_by_key(|part| (part.time.start, part.run, part.stretch.first.seq));
        Ok(index)
    }

    /// The times that the log has records of, a day or less at a time, in order of their start.
    pub fn times(&self) -> impl Iterator<Item = Range<Timestamp>> {
        self.parts.iter().map(|part| part.time.clone())
    }

    fn is_wanted(&self, time: &Range<Timestamp>) -> bool {
        later(time.start, -MARGIN) < self.time.end && later(time.end, MARGIN) >= self.time.start
    }

    fn survey(&mut self, paths: Vec<PathBuf>) -> Vec<Stretch> {
        let (mut stretches, mut guessed) = (Vec::new(), Vec::new());
        for path in paths {
            match files::from_ends(&path).filter(|it| !self.is_wanted(&(it.first.time..it.last.time))) {
                Some(stretch) => guessed.push(stretch),
                None => self.skim(&path, &mut stretches),
            }
        }
        // Records from the middle of a day that stand in another file show that the clock was set, and set back.
        let known = [&stretches[..], &guessed].concat();
        for stretch in guessed {
            let inner = stretch.first.seq.saturating_add(1)..stretch.last.seq;
            if known.iter().any(|other| inner.contains(&other.first.seq) && other.run == stretch.run) {
                self.skim(&stretch.path, &mut stretches);
            } else {
                stretches.push(stretch);
            }
        }
        stretches
    }

    fn skim(&mut self, path: &Path, stretches: &mut Vec<Stretch>) {
        if let Err(error) = files::skim(path, stretches) {
            self.warnings.push(format!("{}: {error}; the rest of it is left out", path.display()));
        }
    }

    fn add_run(&mut self, stretches: Vec<Stretch>) {
        let run = Run::new(&stretches);
        let jump = run.shifts.first().map_or(SignedDuration::ZERO, |&(_, shift)| shift);
        if jump.abs() >= LEAST_NOTED_JUMP && self.is_wanted(&run.time) {
            let (number, jump) = (self.runs.len() + 1, SignedDuration::from_secs(jump.as_secs()));
            self.warnings.push(format!(
                "in run {number} the clock was set by {jump:#}, so its earlier times are moved"
            ));
        }
        for stretch in stretches {
            let time = run.time_of(&stretch);
            self.parts.push(Part { run: self.runs.len(), is_wanted: self.is_wanted(&time), time, stretch });
        }
        self.runs.push(run);
    }
}
