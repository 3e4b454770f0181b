//! Sets a new model beside the one in use, on the takes and the marks.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{AddAssign, Range};
use std::path::Path;

use hearken_detect::{Model, ModelFile};
use hearken_labels::internal::counted;
use hearken_labels::{Clip, ReadOptions, label_key};
use rayon::prelude::*;
use serde::Serialize;

use crate::marks::Fingerprint;
use crate::{Mark, Project, Result, Verdict, disk};

/// Seconds that a model hears on either side of a mark.
const SURROUNDINGS: f64 = 2.0;
/// A model has lost ground if it misses this share of what the old one found, whatever else it gains.
const MUCH: f64 = 0.2;
const MOST_LINES: usize = 12;

/// What two models made of some takes and marks, for one class.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Tally {
    /// The takes and marks that hold the class.
    pub sounds: usize,
    /// How many of those the old model found.
    pub found_before: usize,
    /// How many the new one finds.
    pub found_now: usize,
    /// The takes and marks that are known not to hold it.
    pub others: usize,
    /// On how many of those the old model reported it.
    pub alarms_before: usize,
    /// On how many the new one does.
    pub alarms_now: usize,
}

impl Tally {
    fn of_one(holds_it: bool, before: bool, now: bool) -> Self {
        let (before, now) = (before.into(), now.into());
        match holds_it {
            true => Self { sounds: 1, found_before: before, found_now: now, ..Self::default() },
            false => Self { others: 1, alarms_before: before, alarms_now: now, ..Self::default() },
        }
    }

    /// More mistakes in all, or many more of one kind: where most marks are wrong, a deaf model makes few.
    fn is_worse(&self) -> bool {
        let more_misses = self.found_before as f64 - self.found_now as f64;
        let more_alarms = self.alarms_now as f64 - self.alarms_before as f64;
        more_misses + more_alarms > 0.0
            || more_misses > MUCH * self.found_before as f64
            || more_alarms > MUCH * (self.others - self.alarms_before) as f64
    }

    fn describe(&self, is_new: bool) -> String {
        let part = |what: &str, now: usize, of: usize, before: usize| {
            let before = if is_new { String::new() } else { format!(" (before: {before})") };
            (of > 0).then(|| format!("{what} {now} of {of}{before}"))
        };
        let found = part("finds", self.found_now, self.sounds, self.found_before);
        let alarms = part("false alarms on", self.alarms_now, self.others, self.alarms_before);
        Vec::from_iter(found.into_iter().chain(alarms)).join(", ")
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, more: Self) {
        self.sounds += more.sounds;
        self.found_before += more.found_before;
        self.found_now += more.found_now;
        self.others += more.others;
        self.alarms_before += more.alarms_before;
        self.alarms_now += more.alarms_now;
    }
}

/// The two models on one class.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ClassComparison {
    /// Its name.
    pub class: String,
    /// Whether only the new model has it.
    pub is_new: bool,
    /// Whether only the old model has it.
    pub is_dropped: bool,
    /// Whether the new model does worse on it.
    pub lost_ground: bool,
    /// On every take and mark.
    pub all: Tally,
    /// On those that the old model had not learned from, where the new one has an unfair advantage.
    pub unlearned: Tally,
}

/// A new model beside the one that was in use.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The classes of either model, in the order of their names.
    pub classes: Vec<ClassComparison>,
    /// How many takes both heard.
    pub takes: usize,
    /// How many marks both heard. Unsure ones do not count.
    pub marks: usize,
    /// How many of the takes the old model had not learned from.
    pub unlearned_takes: usize,
    /// How many of the marks the old model had not learned from.
    pub unlearned_marks: usize,
    /// The old model has no record, so what it learned from is judged by the dates of the files.
    pub is_judged_by_dates: bool,
}

impl Comparison {
    /// Whether the new model does worse on any class, or lacks one.
    pub fn lost_ground(&self) -> bool {
        self.classes.iter().any(|class| class.lost_ground)
    }

    /// The comparison in words, without the [warning](Self::warning).
    pub fn lines(&self) -> Vec<String> {
        let amounts = |takes, marks| format!("{} and {}", counted(takes, "take"), counted(marks, "mark"));
        let mut lines = vec![format!("beside the last model, on {}:", amounts(self.takes, self.marks))];
        self.add_lines(&mut lines, |class| class.all);
        let by_dates = if self.is_judged_by_dates { ", going by the files' dates" } else { "" };
        if self.unlearned_takes + self.unlearned_marks == 0 {
            lines.push(format!("the last model had learned from all of those too{by_dates}"));
        } else {
            let unlearned = amounts(self.unlearned_takes, self.unlearned_marks);
            lines.push(format!(
                "on the {unlearned} that the last model had not learned from{by_dates}, and this one has:"
            ));
            self.add_lines(&mut lines, |class| class.unlearned);
        }
        lines
    }

    fn add_lines(&self, lines: &mut Vec<String>, tally: impl Fn(&ClassComparison) -> Tally) {
        let mut classes =
            Vec::from_iter(self.classes.iter().filter(|class| tally(class) != Tally::default()));
        classes.sort_by_key(|class| !class.lost_ground);
        lines.extend(classes.iter().take(MOST_LINES).map(|class| {
            let note = if class.is_new { " (new)" } else { "" };
            format!("  {}{note}: {}", class.class, tally(class).describe(class.is_new))
        }));
        lines
            .extend(classes.len().checked_sub(MOST_LINES + 1).map(|more| format!("  and {} more", more + 1)));
    }

    /// Where the new model lost ground, if it did.
    pub fn warning(&self) -> Option<String> {
        let lost =
            self.classes.iter().filter(|class| class.lost_ground).map(|class| match class.is_dropped {
                true => format!("it no longer has the class {}", class.class),
                false => format!("{} {}", class.class, class.all.describe(false)),
            });
        let lost = Vec::from_iter(lost.take(MOST_LINES));
        (!lost.is_empty())
            .then(|| format!("the new model is worse, and has lost ground: {}", lost.join("; ")))
    }
}

impl Project {
    /// Sets a model beside the one in use. `None` if there is none in use, or it cannot be read.
    pub fn compare(&self, model: &ModelFile) -> Result<Option<Comparison>> {
        Exam::new(self, &self.settings()?.reading())?.compare(model)
    }
}

/// The takes and marks of a project at one moment.
pub(crate) struct Exam<'a> {
    project: &'a Project,
    questions: Vec<Question>,
}

struct Question {
    /// Stands for the audio and its answer, wherever the project is.
    key: String,
    clip: Clip,
    truth: Truth,
}

enum Truth {
    /// The keys of the classes in a take. It holds no other.
    Take(BTreeSet<String>),
    /// A mark, and its seconds within the clip.
    Mark(Box<Mark>, Range<f64>),
}

impl<'a> Exam<'a> {
    pub fn new(project: &'a Project, reading: &ReadOptions) -> Result<Self> {
        let marks = project.marks_if_ours()?.unwrap_or_default();
        let takes = project.takes_beside(&marks, reading)?;
        let of_take = |clip: &Clip| {
            let classes =
                BTreeSet::from_iter(clip.tags.iter().map(|&class| label_key(&takes.classes[class])));
            let checksum = Fingerprint::of(&clip.path).ok()?.checksum;
            let start = clip.excerpt.as_ref().map_or(0.0, |seconds| seconds.start);
            let key =
                disk::digest(&format!("{checksum} {start} {}", Vec::from_iter(classes.clone()).join(",")));
            Some(Question { key, clip: clip.clone(), truth: Truth::Take(classes) })
        };
        let of_mark = |mark: &Mark| {
            let audio = mark.audio.as_ref().filter(|_| mark.verdict != Verdict::Unsure)?;
            let start = (mark.onset - SURROUNDINGS).max(audio.start);
            let seconds = start - audio.start..mark.offset + SURROUNDINGS - audio.start;
            // The ledger's entry stays when a spreadsheet rounds the times.
            let key =
                disk::digest(&format!("{} {}", mark.entry?, label_key(mark.sound().unwrap_or_default())));
            let truth = Truth::Mark(Box::new(mark.clone()), mark.onset - start..mark.offset - start);
            Some(Question {
                key,
                clip: Clip::new(&audio.path, mark.name(), vec![]).with_excerpt(seconds),
                truth,
            })
        };
        let questions = takes.clips.iter().filter_map(of_take).chain(marks.iter().filter_map(of_mark));
        Ok(Self { project, questions: questions.collect() })
    }

    pub fn keys(&self) -> BTreeSet<String> {
        self.questions.iter().map(|question| question.key.clone()).collect()
    }

    pub fn compare(&self, new: &ModelFile) -> Result<Option<Comparison>> {
        let Ok(old) = ModelFile::read(self.project.model_path()) else { return Ok(None) };
        let (old, new, learned) = (old.model(), new.model(), self.project.record_in_use()?.learned);
        let changed = |path: &Path| path.metadata().and_then(|file| file.modified()).ok();
        let is_learned = |question: &Question| match &learned {
            Some(keys) => keys.contains(&question.key),
            None => changed(&question.clip.path) <= changed(&self.project.model_path()),
        };
        let mut classes = classes_of(&old, &new);
        let mut comparison = Comparison { is_judged_by_dates: learned.is_none(), ..Comparison::default() };
        let answers: Vec<_> = (self.questions.par_iter())
            .filter_map(|question| Some((question, question.put_to(&old)?, question.put_to(&new)?)))
            .collect();
        for (question, before, now) in answers {
            let (count, unlearned) = match question.truth {
                Truth::Take(_) => (&mut comparison.takes, &mut comparison.unlearned_takes),
                Truth::Mark(..) => (&mut comparison.marks, &mut comparison.unlearned_marks),
            };
            let is_unlearned = !is_learned(question);
            *count += 1;
            *unlearned += usize::from(is_unlearned);
            for (key, class) in &mut classes {
                let Some(holds_it) = question.holds(key, &class.class) else { continue };
                let tally = Tally::of_one(holds_it, before.contains(key), now.contains(key));
                class.all += tally;
                if is_unlearned {
                    class.unlearned += tally;
                }
            }
        }
        for class in classes.values_mut() {
            class.lost_ground = class.is_dropped || (!class.is_new && class.all.is_worse());
        }
        Ok(Some(Comparison { classes: classes.into_values().collect(), ..comparison }))
    }
}

/// By their keys.
fn classes_of(old: &Model, new: &Model) -> BTreeMap<String, ClassComparison> {
    let named =
        |name: &str| ClassComparison { class: name.replace(char::is_control, " "), ..Default::default() };
    let mut classes = BTreeMap::new();
    for name in old.class_names() {
        classes.insert(label_key(name), ClassComparison { is_dropped: true, ..named(name) });
    }
    for name in new.class_names() {
        let key = label_key(name);
        let is_new = !classes.contains_key(&key);
        classes.insert(key, ClassComparison { is_new, ..named(name) });
    }
    classes
}

impl Question {
    /// The keys of the classes that a model reports, or `None` if the audio cannot be read.
    fn put_to(&self, model: &Model) -> Option<BTreeSet<String>> {
        let seconds = |samples: u64| samples as f64 / f64::from(model.sample_rate());
        let counts = |onset: f64, offset: f64| match &self.truth {
            Truth::Take(_) => true,
            Truth::Mark(_, mark) => {
                2.0 * (mark.end.min(offset) - mark.start.max(onset))
                    >= (mark.end - mark.start).min(offset - onset)
            }
        };
        let events = hearken_trainer::hear(model, &self.clip, |_| {}).ok()?.events.into_iter();
        let events = events.filter(|event| counts(seconds(event.onset), seconds(event.offset)));
        Some(events.filter_map(|event| model.class_name(event.class)).map(label_key).collect())
    }

    fn holds(&self, key: &str, class: &str) -> Option<bool> {
        match &self.truth {
            Truth::Take(keys) => Some(keys.contains(key)),
            Truth::Mark(mark, _) => mark.says_of(class).map(|verdict| verdict == Verdict::Right),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fair_trade_is_no_loss_but_deafness_is() {
        let is_worse = |[found_before, found_now]: [usize; 2], [alarms_before, alarms_now]: [usize; 2]| {
            Tally { sounds: 10, found_before, found_now, others: 40, alarms_before, alarms_now }.is_worse()
        };
        assert!(!is_worse([8, 8], [3, 3]) && !is_worse([0, 0], [40, 40]));
        assert!(!is_worse([4, 9], [0, 2]) && !is_worse([10, 9], [20, 1]));
        assert!(is_worse([8, 7], [3, 3]) && is_worse([8, 8], [3, 4]));
        assert!(is_worse([8, 2], [30, 0]) && is_worse([0, 10], [0, 9]));
    }
}
