//! The false alarms that a model could raise in some sound, and the thresholds that ration them.

use hearken_core::internal::EventRule;

use super::to_score;
use crate::world::Family;

/// Fewer alarms than this say too little, so a rarer rate is extrapolated from this many.
const TAIL: usize = 32;
/// About how much more certainty halves the alarms.
const USUAL_HALVING: f64 = 0.3;

/// An event that the lowest threshold would let through.
#[derive(Clone, Copy)]
pub(crate) struct Alarm {
    pub class: usize,
    pub confidence: f64,
    /// What raised it, if that was a sound of the world.
    pub cause: Option<Family>,
}

pub(crate) struct Alarms {
    /// The most confident first.
    alarms: Vec<Alarm>,
    /// How much sound they were found in.
    pub hours: f64,
}

/// A confidence on a scale with no ceiling, along which false alarms thin out evenly.
pub(super) fn to_certainty(confidence: f64) -> f64 {
    -(1.0 - confidence).max(1e-4).ln()
}

pub(super) fn to_confidence(certainty: f64) -> f64 {
    1.0 - (-certainty).exp()
}

impl Alarms {
    pub fn new(mut alarms: Vec<Alarm>, hours: f64) -> Self {
        alarms.sort_by(|a, b| b.confidence.total_cmp(&a.confidence));
        Self { alarms, hours }
    }

    /// Those that these rules report.
    pub fn raised<'a>(&'a self, rules: &'a [EventRule]) -> impl Iterator<Item = &'a Alarm> {
        self.alarms.iter().filter(|alarm| to_score(alarm.confidence) >= rules[alarm.class].threshold)
    }

    /// The lowest threshold at which no more than this many an hour are raised here. Where the sound is too short
    /// to allow even one, more of it would pass its surest alarm, so the threshold keeps a margin above that.
    pub fn lowest_threshold(&self, per_hour: f64) -> u16 {
        let allowed = per_hour * self.hours;
        let margin = USUAL_HALVING * (-allowed.log2()).clamp(0.0, 2.0);
        let above =
            |confidence: f64| to_score(to_confidence(to_certainty(confidence) + margin).max(confidence));
        self.alarms
            .get(allowed as usize)
            .map_or(above(0.0), |alarm| above(alarm.confidence).saturating_add(1))
    }

    /// For each class, the threshold at which more sound like this would raise about `per_hour` in all.
    /// It lies between one that gives the class an equal share, and midway to one for all classes. A rare class
    /// scores lower than the others, so it keeps nearer to its own. `commonness` is each class's, from 0 to 1.
    pub fn thresholds(&self, commonness: &[f64], per_hour: f64) -> Vec<f64> {
        let (classes, allowed) = (commonness.len(), per_hour * self.hours);
        let common = threshold_for(self.alarms.iter(), allowed);
        let own = |class| {
            threshold_for(self.alarms.iter().filter(|alarm| alarm.class == class), allowed / classes as f64)
        };
        (0..classes).map(|class| own(class) + (common - own(class)) * commonness[class] / 2.0).collect()
    }
}

/// The confidence that `allowed` of the alarms are expected to pass.
fn threshold_for<'a>(mut alarms: impl Iterator<Item = &'a Alarm>, allowed: f64) -> f64 {
    if allowed >= TAIL as f64 {
        return alarms.nth(allowed as usize).map_or(0.0, |alarm| alarm.confidence);
    }
    let mut tail = [0.0; TAIL + 1];
    tail.iter_mut().zip(alarms).for_each(|(certainty, alarm)| *certainty = to_certainty(alarm.confidence));
    if tail[TAIL / 4] == 0.0 {
        // Too few to show a slope, so it goes just above the first that is not allowed.
        return if tail[allowed as usize] > 0.0 { to_confidence(tail[allowed as usize]) + 1e-4 } else { 0.0 };
    }
    // The surest few are left out of the slope: those sounds may really be the class.
    let halving = (tail[TAIL / 4] - tail[TAIL]) / 2.0;
    to_confidence(tail[TAIL] + halving * (TAIL as f64 / allowed.max(1e-3)).log2())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ten hours in which each class's alarms halve in number with every 0.3 of certainty.
    fn alarms(counts: &[usize]) -> Alarms {
        let of_class = |(class, &count): (usize, &usize)| {
            let certainty = move |rank: usize| 0.3 * (count as f64 / (rank as f64 + 0.5)).log2();
            (0..count).map(move |rank| Alarm {
                class,
                confidence: to_confidence(certainty(rank)),
                cause: None,
            })
        };
        Alarms::new(counts.iter().enumerate().flat_map(of_class).collect(), 10.0)
    }

    #[test]
    fn thresholds_follow_the_true_rate_far_beyond_the_alarms_that_were_met() {
        for per_hour in [10.0, 1.0, 0.1, 0.01] {
            let certainty = to_certainty(alarms(&[1000]).thresholds(&[1.0], per_hour)[0]);
            let true_rate = 100.0 * (-certainty / 0.3).exp2();
            assert!((0.7..1.6).contains(&(true_rate / per_hour)), "{true_rate} for {per_hour}");
        }
    }

    #[test]
    fn a_noisy_class_gets_the_higher_threshold_and_silence_the_lowest() {
        let thresholds = alarms(&[1000, 30, 0]).thresholds(&[1.0; 3], 3.0);
        assert!(thresholds[0] > thresholds[1] && thresholds[1] > thresholds[2], "{thresholds:?}");
        let rare = alarms(&[1000, 30, 0]).thresholds(&[1.0, 0.2, 1.0], 3.0);
        assert!(rare[1] < thresholds[1] && rare[0] == thresholds[0], "{rare:?}");
        assert_eq!(alarms(&[0]).thresholds(&[1.0], 0.0), [0.0]);
        let few = alarms(&[5]);
        assert!(few.thresholds(&[1.0], 0.0)[0] > few.alarms[0].confidence);
        assert_eq!(alarms(&[5]).lowest_threshold(1.0), 0);
        assert!(alarms(&[0]).lowest_threshold(0.01) > to_score(0.4));
    }
}
