//! What training learns from each mark.
//!
//! A mark speaks of its own stretch, and says nothing of the rest of its recording.

use std::collections::HashMap;
use std::ops::Range;

use hearken_labels::{Clip, Span, label_key};

use crate::{Mark, Marks, Verdict};

/// Seconds on either side of a stretch that are learned as its surroundings.
const MARGIN: f64 = 0.25;
/// What is left of a wrong mark between the sounds in it is dropped below this many seconds.
const LEAST_BACKGROUND: f64 = 0.1;
/// Seconds on either side of a wrong mark that stand for the site, unless a sound was marked within reach.
const SURROUNDING: f64 = 2.0;
const SOUND_REACH: f64 = 30.0;

/// A sound becomes a clip with a timed label, a wrong mark becomes background, and an unsure one nothing.
pub(crate) fn clips(marks: &Marks, classes: &[String]) -> Vec<Clip> {
    let numbers: HashMap<String, usize> = classes.iter().map(|name| label_key(name)).zip(0..).collect();
    let class_of = |mark: &Mark| numbers.get(&label_key(mark.sound()?)).copied();
    let mut clips = Vec::new();
    for own in marks.by_recording() {
        // These must never be learned as background.
        let sounds = Vec::from_iter(
            own.iter().copied().filter(|mark| mark.sound().is_some() || mark.verdict == Verdict::Unsure),
        );
        for mark in own.iter().filter(|mark| mark.verdict != Verdict::Unsure) {
            let Some(audio) = &mark.audio else { continue };
            let around = (mark.onset - MARGIN).max(audio.start)..(mark.offset + MARGIN).min(audio.end);
            let near = Vec::from_iter(sounds.iter().copied().filter(|other| other.touches(&around)));
            let in_file = |seconds: f64| ((seconds - audio.start) * 1e6).round() / 1e6;
            let clip = |seconds: &Range<f64>| {
                Clip::new(&audio.path, mark.name(), vec![])
                    .with_excerpt(in_file(seconds.start)..in_file(seconds.end))
            };
            if mark.sound().is_none() {
                clips.extend(background(mark, around, &near).iter().map(clip));
                continue;
            }
            let seconds = up_to_neighbours(mark, around, &near);
            let within = |time: f64| in_file(time.max(seconds.start).min(seconds.end));
            let span =
                |other: &&Mark| Some(Span::new(class_of(other)?, within(other.onset), within(other.offset)));
            let overlapping =
                near.iter().filter(|other| other.id == mark.id || other.touches(&mark.seconds()));
            clips.push(clip(&seconds).with_spans(overlapping.filter_map(span).collect()));
        }
    }
    clips
}

/// A margin ends where the next sound begins, and before the part of an unsure mark that sticks out.
fn up_to_neighbours(mark: &Mark, mut seconds: Range<f64>, near: &[&Mark]) -> Range<f64> {
    for other in near.iter().filter(|other| other.sound().is_none() || !other.touches(&mark.seconds())) {
        if other.onset < mark.onset {
            seconds.start = seconds.start.max(other.offset.min(mark.onset));
        }
        if other.offset > mark.offset {
            seconds.end = seconds.end.min(other.onset.max(mark.offset));
        }
    }
    seconds
}

/// The parts of a wrong mark and its margins that no other mark calls a sound. `near` is in order of onset.
fn background(mark: &Mark, around: Range<f64>, near: &[&Mark]) -> Vec<Range<f64>> {
    let (mut parts, mut from) = (Vec::new(), around.start);
    for other in near {
        parts.push(from..other.onset);
        from = from.max(other.offset);
    }
    parts.push(from..around.end);
    parts.retain(|part| part.end - part.start >= LEAST_BACKGROUND && mark.touches(part));
    parts
}

/// What lies around the wrong marks, in recordings where no sound was marked. Nobody has said what it
/// holds, but it is a fair sample of the site.
pub(crate) fn surroundings(marks: &Marks) -> Vec<Clip> {
    let mut clips = Vec::new();
    for own in marks.by_recording() {
        let is_in_doubt = |around: &Range<f64>| {
            let wider = around.start - SOUND_REACH..around.end + SOUND_REACH;
            own.iter().any(|mark| {
                (mark.sound().is_some() || mark.verdict == Verdict::Unsure) && mark.touches(&wider)
            })
        };
        for (mark, audio) in own.iter().filter_map(|mark| Some((mark, mark.audio.as_ref()?))) {
            let around =
                (mark.onset - SURROUNDING).max(audio.start)..(mark.offset + SURROUNDING).min(audio.end);
            let in_file = around.start - audio.start..around.end - audio.start;
            clips.extend(
                (!is_in_doubt(&around))
                    .then(|| Clip::new(&audio.path, mark.name(), vec![]).with_excerpt(in_file)),
            );
        }
    }
    clips
}
