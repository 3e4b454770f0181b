//! How long a class's events last, and which pauses end them.
//!
//! Timed labels say so outright. Otherwise it is judged from what stands out in the class's clips.

use std::ops::Range;

use hearken_core::internal::EventRule;

use super::to_score;
use crate::corpus::activity::{runs, usual_run};
use crate::corpus::{Corpus, Example, quantile};

/// An event lasts while its score stays above this.
const RELEASE: f64 = 0.08;
/// The same for notes and timed labels, whose scores dip only briefly between one call and the next.
const CALL_RELEASE: f64 = 0.2;
/// A confidence is the score averaged over this share of the class's usual length, but no longer
/// than this, so that the onset is still reported soon. A steady sound has no onset to hurry for.
const AVERAGED_SHARE: f64 = 0.4;
const LONGEST_AVERAGE_SECONDS: f64 = 0.25;
const STEADY_AVERAGE_SECONDS: f64 = 0.8;
/// Sounds up to this long are notes: each is an event, however soon the next follows.
const NOTE_SECONDS: f64 = 0.22;
/// What a steady sound is taken to last.
const STEADY_SECONDS: f64 = 10.0;
/// Timed labels under this length are calls, even where nothing is seen to stand out in them.
const CALL_SECONDS: f64 = 2.0;
/// A pause of a tune or an alarm is bridged with this much to spare, if it is no longer than this.
const PAUSE_FACTOR: f64 = 1.25;
const LONGEST_OWN_PAUSE_SECONDS: f64 = 3.0;

/// In seconds.
struct Timing {
    /// The usual length of one unbroken sound.
    length: f64,
    /// The longest pause that does not end an event.
    gap: f64,
    release: f64,
}

/// Rules with even thresholds. With `sustained`, the model marks a sound all along, so its confidence
/// can weigh the whole of it.
pub(crate) fn initial_rules(corpus: &Corpus, stride: usize, sustained: bool) -> Vec<EventRule> {
    let frame_seconds = corpus.front_end.hop_seconds() * stride as f64;
    let rule = |class: usize| {
        let clips = Vec::from_iter(corpus.examples.iter().filter(|example| example.tags.contains(&class)));
        let Timing { length, gap, release } =
            from_labels(corpus, class, &clips).unwrap_or_else(|| from_activity(corpus, class, &clips));
        let frames = length / frame_seconds;
        // The onset must still be reported soon.
        let patience = (frames * 0.2).clamp(1.0, (0.1 / frame_seconds).max(1.0));
        let is_steady = corpus.steady[class] && length >= STEADY_SECONDS;
        let longest =
            if is_steady { STEADY_AVERAGE_SECONDS } else { LONGEST_AVERAGE_SECONDS } / frame_seconds;
        let averaged = if sustained { (frames * AVERAGED_SHARE).min(longest).max(1.0) } else { patience };
        EventRule {
            threshold: to_score(0.5),
            release: to_score(if sustained { release } else { RELEASE }),
            smoothing: (256.0 / averaged - 1.0) as u8,
            least_frames: patience as u8,
            gap_frames: (gap / frame_seconds) as u16,
        }
    };
    (0..corpus.classes.len()).map(rule).collect()
}

/// Once its threshold is set, a note ends as soon as its score falls below that. Between quick notes the
/// score dips no further.
pub(crate) fn part_notes(rules: &mut [EventRule]) {
    let is_note = |rule: &&mut EventRule| {
        (rule.release, rule.least_frames, rule.gap_frames) == (to_score(CALL_RELEASE), 1, 0)
    };
    rules.iter_mut().filter(is_note).for_each(|rule| rule.release = rule.release.max(rule.threshold));
}

/// `None` if there are no labels, or they only mark pieces of a steady sound.
fn from_labels(corpus: &Corpus, class: usize, clips: &[&Example]) -> Option<Timing> {
    let seconds = |frames: usize| frames as f64 * corpus.front_end.hop_seconds();
    let (mut lengths, mut inner_pauses, mut gaps) = (Vec::new(), Vec::new(), Vec::new());
    for clip in clips {
        let spans = Vec::from_iter(clip.spans_of(class));
        lengths.extend(spans.iter().map(|span| seconds(span.len())));
        gaps.extend(pauses(&spans).map(seconds));
        let inner = |span: &Range<usize>| pauses(&runs(clip.activity.get(span.clone())?)).max().or(Some(0));
        inner_pauses.extend(spans.iter().filter_map(inner).map(seconds));
    }
    let length = quantile(lengths, 0.5).filter(|&length| length < CALL_SECONDS || !corpus.steady[class])?;
    let own_pause = quantile(inner_pauses, 0.5).filter(|_| length > 1.0).unwrap_or(0.0);
    let faltering = gap_seconds(length).min(length / 4.0);
    let gap = faltering.max(PAUSE_FACTOR * own_pause.min(LONGEST_OWN_PAUSE_SECONDS));
    let between_labels = quantile(gaps, 0.2).unwrap_or(f64::MAX);
    Some(Timing { length, gap: gap.min(between_labels / 2.0), release: CALL_RELEASE })
}

fn from_activity(corpus: &Corpus, class: usize, clips: &[&Example]) -> Timing {
    if corpus.steady[class] {
        return Timing { length: STEADY_SECONDS, gap: gap_seconds(STEADY_SECONDS), release: RELEASE };
    }
    let hop = corpus.front_end.hop_seconds();
    let usual = clips.iter().filter_map(|clip| usual_run(&clip.activity));
    let length = quantile(usual.map(|frames| frames as f64 * hop).collect(), 0.5).unwrap_or(0.0);
    let own_pause = pattern_pause(clips, hop, length);
    Timing {
        length,
        gap: gap_seconds(length).max(own_pause.map_or(0.0, |pause| PAUSE_FACTOR * pause + 0.1)),
        release: if length <= NOTE_SECONDS && own_pause.is_none() { CALL_RELEASE } else { RELEASE },
    }
}

/// The longest pause within a tune or an alarm. Those are known by takes that all have about the
/// same one, which an animal's do not. Quick notes must also come in runs of the same length.
fn pattern_pause(clips: &[&Example], hop_seconds: f64, length: f64) -> Option<f64> {
    let takes = Vec::from_iter(clips.iter().filter(|clip| clip.tags.len() == 1));
    if takes.len() < 2 || 5 * takes.len() < 4 * clips.len() {
        return None;
    }
    let (mut longest_pauses, mut extents) = (Vec::new(), Vec::new());
    for take in takes {
        // A click at the start of a take is no part of the tune.
        let least = usual_run(&take.activity).unwrap_or(0) / 3;
        let notes = Vec::from_iter(runs(&take.activity).into_iter().filter(|run| run.len() > least));
        let own = pauses(&notes).map(|frames| frames as f64 * hop_seconds);
        longest_pauses.push(own.filter(|&pause| pause <= LONGEST_OWN_PAUSE_SECONDS).fold(0.0, f64::max));
        let ends = notes.first().zip(notes.last());
        extents.push(ends.map_or(0.0, |(first, last)| (last.end - first.start) as f64 * hop_seconds));
    }
    // Echoes shorten a pause, and the more so the further away the take was made.
    let agreed = |values: Vec<f64>| {
        let (low, high) = (quantile(values.clone(), 0.25)?, quantile(values, 0.74)?);
        (low > 0.0 && high - low <= 0.2 * high + 0.06).then_some(high)
    };
    let pause = agreed(longest_pauses)?;
    (length > NOTE_SECONDS || pause > 0.25 || agreed(extents).is_some()).then_some(pause)
}

/// The frames between one stretch and the next.
fn pauses(stretches: &[Range<usize>]) -> impl Iterator<Item = usize> {
    stretches.windows(2).filter_map(|pair| pair[1].start.checked_sub(pair[0].end))
}

/// The pause that does not yet end a sound of this usual length. Notes stay apart, syllables and
/// knocks join up, and a long hum may falter.
fn gap_seconds(usual_seconds: f64) -> f64 {
    let joining = (usual_seconds - 0.06).min(4.0 * (usual_seconds - NOTE_SECONDS)).clamp(0.0, 0.35);
    joining.max((0.1 * usual_seconds - 0.1).min(2.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::front_end::FrontEnd;

    /// Each clip is a list of sounds, as hundredths of a second from and to. Gives the gap in seconds.
    fn gap(clips: &[&[(usize, usize)]], is_timed: bool) -> f64 {
        let front_end = FrontEnd::mel(12_800, 8, 128, (100.0, 6000.0), 8).unwrap();
        let example = |sounds: &&[(usize, usize)]| {
            let mut levels = vec![2000; 8 * 900];
            sounds.iter().for_each(|&(from, to)| levels[8 * from..8 * to].fill(5000));
            let spans = sounds.iter().filter(|_| is_timed).map(|&(from, to)| (0, from..to)).collect();
            Example { spans, ..Example::new(&front_end, levels, vec![0]) }
        };
        let examples = clips.iter().map(example).collect();
        let corpus = Corpus::new(front_end, vec!["sound".into()], examples);
        f64::from(initial_rules(&corpus, 1, true)[0].gap_frames) / 100.0
    }

    #[test]
    fn notes_are_never_joined_and_longer_sounds_bridge_longer_pauses() {
        let gaps = [0.03, 0.09, 0.2, 0.3, 0.5, 10.0, 600.0].map(gap_seconds);
        assert_eq!(gaps.map(|gap| (gap * 100.0).round()), [0.0, 0.0, 0.0, 24.0, 35.0, 90.0, 200.0]);
    }

    #[test]
    fn an_alarm_is_not_split_by_its_own_pauses_but_barks_are_not_joined() {
        let alarm = [(50, 100), (150, 200), (250, 300), (450, 500), (550, 600), (650, 700)];
        let clicked = [&[(5, 8)], &alarm[..]].concat();
        assert!((1.5..2.2).contains(&gap(&[&alarm, &clicked, &alarm[1..], &alarm[..5]], false)));
        let barks: [&[_]; 4] =
            [&[(50, 100), (130, 180)], &[(50, 100), (300, 350)], &[(90, 140)], &[(50, 100), (190, 240)]];
        assert!(gap(&barks, false) < 0.4);
    }

    #[test]
    fn only_notes_are_released_at_their_threshold() {
        let note = EventRule {
            threshold: 50_000,
            release: to_score(CALL_RELEASE),
            smoothing: 255,
            least_frames: 1,
            gap_frames: 0,
        };
        let mut rules = [note, EventRule { least_frames: 3, gap_frames: 4, ..note }];
        part_notes(&mut rules);
        assert_eq!(rules.map(|rule| rule.release), [50_000, note.release]);
    }

    #[test]
    fn calls_that_were_labelled_apart_stay_apart() {
        let calls = [(50, 110), (130, 190), (210, 270), (500, 560)];
        assert!(gap(&[&calls, &calls], true) <= 0.1);
        assert!(gap(&[&calls[..1], &calls[3..]], true) <= 0.15);
    }
}
