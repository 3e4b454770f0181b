//! What a user can expect of a trained model.

use std::collections::BTreeMap;

use hearken_core::internal::EventRule;

use crate::calibrate::{Alarms, Find, to_score};

/// A class is in doubt when another has this confidence in its sound, and half as much as it has itself.
const RIVAL_CONFIDENCE: f64 = 0.25;
/// Two classes are confused when this share of their sounds are in doubt between them.
const CONFUSED_SHARE: f64 = 0.25;

/// How a model did on sound that it had not learned from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outlook {
    /// The share of the held-out clips' sounds that it found when they were played over the made-up
    /// world, before it learned from them too. `None` if no short or timed clip was held out.
    pub found: Option<f64>,
    /// The same for each class.
    pub found_by_class: Vec<Option<f64>>,
    /// How many held-out clips [`Self::found`] rests on. With only a few, it says little.
    pub held_out: usize,
    /// The same for each class.
    pub held_out_by_class: Vec<usize>,
    /// For each class, what kept it from being learned.
    pub faults: Vec<Option<Fault>>,
    /// The pairs of classes that the model takes for each other, the worst first.
    pub confusions: Vec<Confusion>,
    /// False alarms in the made-up world.
    pub world: AlarmCount,
    /// False alarms in the site's background recordings, if some were held out.
    pub site: Option<AlarmCount>,
    /// The class and the kind of sound, in words, behind most of the false alarms in the world.
    pub worst_confusion: Option<(usize, &'static str)>,
    /// The false alarms an hour that the thresholds aimed at.
    pub budget_per_hour: f64,
}

impl Outlook {
    /// Where the share found would lie with many more clips like those held out, nine times in ten.
    pub fn found_range(&self) -> Option<(f64, f64)> {
        Some(likely_range(self.found?, self.held_out))
    }

    /// The same for one class.
    pub fn found_range_of(&self, class: usize) -> Option<(f64, f64)> {
        Some(likely_range((*self.found_by_class.get(class)?)?, self.held_out_by_class[class]))
    }
}

/// Wilson's interval.
fn likely_range(share: f64, count: usize) -> (f64, f64) {
    let doubt = 1.645_f64.powi(2) / count.max(1) as f64;
    let reach = (doubt * share * (1.0 - share) + doubt * doubt / 4.0).sqrt();
    let [low, high] = [-reach, reach].map(|by| ((share + doubt / 2.0 + by) / (1.0 + doubt)).clamp(0.0, 1.0));
    (low, high)
}

/// Why most takes of a class cannot be learned. More of the same would not help.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Fault {
    /// They hold nothing that the background clips do not.
    OnlyBackground,
    /// They hold no sound at all.
    Silent,
    /// They last under 0.1 s.
    TooShort,
    /// Their sound is above or below the model's bands.
    OutsideBands,
}

impl Fault {
    /// The cause and the remedy.
    pub fn describe(self, class: &str) -> String {
        match self {
            Self::OnlyBackground => format!(
                "the takes of {class} are silent, or too faint to tell from the background; listen to them, and record \
                 nearer to the sound"
            ),
            Self::Silent => format!(
                "the takes of {class} are silent; check that the microphone was on, and record them again"
            ),
            Self::TooShort => format!(
                "the takes of {class} are too short to learn, at under 0.1 s; cut them with half a second on \
                 either side"
            ),
            Self::OutsideBands => {
                format!("{class} lies outside the model's bands; widen them as the warning above says")
            }
        }
    }
}

/// Two classes that a model does not tell apart.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Confusion {
    /// Their indices.
    pub classes: [usize; 2],
    /// The share of their sounds that were in doubt between them.
    pub share: f64,
}

/// The false alarms in some sound.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct AlarmCount {
    /// How many there were.
    pub alarms: usize,
    /// How long the sound was.
    pub hours: f64,
}

impl AlarmCount {
    pub(crate) fn new(alarms: &Alarms, rules: &[EventRule]) -> Self {
        Self { alarms: alarms.raised(rules).count(), hours: alarms.hours }
    }

    /// Their rate.
    pub fn per_hour(&self) -> f64 {
        self.alarms as f64 / self.hours.max(f64::MIN_POSITIVE)
    }
}

/// The share of the finds that reach their class's threshold, ahead of any rival: in all, and for each class.
pub(crate) fn found_shares(finds: &[Vec<Find>], rules: &[EventRule]) -> (Option<f64>, Vec<Option<f64>>) {
    let share = |hits: usize, tries: usize| (tries > 0).then(|| hits as f64 / tries as f64);
    let hits = |(finds, rule): (&Vec<Find>, &EventRule)| {
        let is_ahead = |find: &&Find| find.rival.is_none_or(|(_, rival)| rival < find.confidence);
        finds.iter().filter(is_ahead).filter(|find| to_score(find.confidence) >= rule.threshold).count()
    };
    let hits: Vec<usize> = finds.iter().zip(rules).map(hits).collect();
    let by_class = hits.iter().zip(finds).map(|(&hits, finds)| share(hits, finds.len())).collect();
    (share(hits.iter().sum(), finds.iter().map(Vec::len).sum()), by_class)
}

pub(crate) fn confusions(finds: &[Vec<Find>]) -> Vec<Confusion> {
    let is_heard =
        |find: &&Find| find.confidence.max(find.rival.map_or(0.0, |rival| rival.1)) >= RIVAL_CONFIDENCE;
    let mut doubts = BTreeMap::new();
    for (class, finds) in finds.iter().enumerate() {
        let rivals = finds.iter().filter_map(|find| {
            find.rival.filter(|&(_, confidence)| confidence >= RIVAL_CONFIDENCE.max(find.confidence / 2.0))
        });
        rivals.for_each(|(rival, _)| *doubts.entry([class.min(rival), class.max(rival)]).or_insert(0) += 1);
    }
    let confusion = |(classes, doubts): ([usize; 2], usize)| {
        let heard: usize = classes.iter().map(|&class| finds[class].iter().filter(is_heard).count()).sum();
        let share = doubts as f64 / heard as f64;
        (doubts >= 5 && share >= CONFUSED_SHARE).then_some(Confusion { classes, share })
    };
    let mut confusions = Vec::from_iter(doubts.into_iter().filter_map(confusion));
    confusions.sort_by(|a, b| b.share.total_cmp(&a.share));
    confusions
}

pub(crate) fn worst_confusion(alarms: &Alarms, rules: &[EventRule]) -> Option<(usize, &'static str)> {
    let mut counts = BTreeMap::new();
    for confusion in alarms.raised(rules).filter_map(|alarm| Some((alarm.class, alarm.cause?))) {
        *counts.entry(confusion).or_insert(0) += 1;
    }
    counts.into_iter().max_by_key(|entry| entry.1).map(|((class, family), _)| (class, family.description()))
}
