//! Runs the exported model over a clip, and pools its frames into one score a class.

use hearken_core::{Detector, Event, Frame, Model, Phase};
use hearken_labels::Clip;

use crate::corpus::stream_clip;

/// A class that is certain for this long has a clip score of a half.
const EVEN_ODDS_SECONDS: f32 = 0.1;
const MEMORY_SECONDS: f32 = 10.0;

/// What a model found in one clip.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Heard {
    /// For each class, from 0 to 1: how sure the model is that the clip holds it.
    pub scores: Vec<f32>,
    /// The finished events, timed in samples from the start of the clip, in order of onset.
    pub events: Vec<Event>,
    /// The clip's length in samples at the model's rate.
    pub samples: u64,
    /// What was wrong with the recording, without its name.
    pub warnings: Vec<String>,
}

/// Runs a model over a clip in constant memory, and shows each frame to `on_frame`.
pub fn hear(model: &Model, clip: &Clip, mut on_frame: impl FnMut(Frame)) -> hearken_audio::Result<Heard> {
    let (rate, highest_hz) = (model.sample_rate(), f64::from(model.frequency_range().1));
    let mut warnings = Vec::new();
    let heard = run(model, &mut on_frame, |detector, on_frame, on_event| {
        let push = &mut |samples: &[i16]| detector.push_with_frames(samples, &mut *on_frame, &mut *on_event);
        stream_clip(clip, rate, highest_hz, push).map(|found| warnings = found)
    })?;
    Ok(Heard { warnings, ..heard })
}

/// As [`hear`], for a clip that is already band levels.
pub(crate) fn hear_levels(model: &Model, levels: &[u16], mut on_frame: impl FnMut(Frame)) -> Heard {
    let Ok(heard) = run(model, &mut on_frame, |detector, on_frame, on_event| {
        for frame in levels.chunks_exact(model.spec().front_end.bands()) {
            detector.push_levels(frame, &mut *on_frame, &mut *on_event);
        }
        Ok::<(), std::convert::Infallible>(())
    });
    heard
}

fn run<E>(
    model: &Model,
    on_frame: &mut dyn FnMut(Frame),
    feed: impl FnOnce(&mut Detector, &mut dyn FnMut(Frame), &mut dyn FnMut(Event)) -> Result<(), E>,
) -> Result<Heard, E> {
    let mut memory = vec![0; model.memory_needed()];
    let mut detector = Detector::new(model, &mut memory).expect("the memory is as large as the model asks");
    let frame_seconds = model.frame_samples() as f32 / model.sample_rate() as f32;
    let (mut pool, mut events) = (Pool::new(model.class_count(), frame_seconds), Vec::new());
    let mut on_frame = |frame: Frame| {
        pool.push(frame.scores.iter().map(|score| score.to_f32()));
        on_frame(frame);
    };
    let mut on_event = |event: Event| events.extend((event.phase == Phase::Ended).then_some(event));
    feed(&mut detector, &mut on_frame, &mut on_event)?;
    detector.finish_with_frames(&mut on_frame, &mut on_event);
    events.sort_by_key(|event| (event.onset, event.class));
    Ok(Heard { scores: pool.scores(), events, samples: detector.position(), warnings: Vec::new() })
}

/// Sums each class's squared scores, so that a sound counts for more the longer and the more often it
/// is heard. The sum fades, so that the faint scores of a long clip do not add up to a sound.
struct Pool {
    weight: f32,
    kept: f32,
    sums: Vec<f32>,
    peaks: Vec<f32>,
}

impl Pool {
    fn new(classes: usize, frame_seconds: f32) -> Self {
        Self {
            weight: frame_seconds / EVEN_ODDS_SECONDS,
            kept: (-frame_seconds / MEMORY_SECONDS).exp(),
            sums: vec![0.0; classes],
            peaks: vec![0.0; classes],
        }
    }

    fn push(&mut self, scores: impl Iterator<Item = f32>) {
        for ((sum, peak), score) in self.sums.iter_mut().zip(&mut self.peaks).zip(scores) {
            // The tiny term keeps a fading sum out of the slow subnormal range.
            *sum = *sum * self.kept + score * score * self.weight + 1e-30;
            *peak = peak.max(*sum);
        }
    }

    /// Each peak is taken as odds.
    fn scores(self) -> Vec<f32> {
        self.peaks.into_iter().map(|odds| if odds < 1e-20 { 0.0 } else { odds / (1.0 + odds) }).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The clip score of stretches of (frame score, seconds).
    fn pooled(stretches: &[(f32, f32)]) -> f32 {
        let mut pool = Pool::new(1, 0.01);
        for &(score, seconds) in stretches {
            (0..(seconds * 100.0).round() as usize).for_each(|_| pool.push([score].into_iter()));
        }
        pool.scores()[0]
    }

    #[test]
    fn silence_scores_nothing_and_a_sure_tenth_of_a_second_a_half() {
        assert_eq!(pooled(&[(0.0, 3600.0)]), 0.0);
        assert!((pooled(&[(1.0, 0.1)]) - 0.5).abs() < 0.01);
    }

    #[test]
    fn a_repeated_sound_counts_for_more_and_silence_does_not_dilute_it() {
        let once = pooled(&[(0.8, 0.2)]);
        assert!(pooled(&[(0.8, 0.2), (0.0, 1.0), (0.8, 0.2)]) > once + 0.1);
        assert_eq!(pooled(&[(0.0, 600.0), (0.8, 0.2), (0.0, 600.0)]), once);
    }

    #[test]
    fn an_hour_of_faint_scores_is_no_sound() {
        assert!(pooled(&[(0.02, 3600.0)]) < 0.05);
    }
}
