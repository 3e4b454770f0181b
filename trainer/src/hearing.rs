//! Runs the exported model over a clip, and pools its frames into one score a class.

use hearken_core::{Detector, Event, Frame, Model, Phase};
use hearken_labels::Clip;

use crate::corpus::stream_clip;

const POOL_SECONDS: f32 = 0.1;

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
    let (mut pool, mut events) = (Pool::new(model), Vec::new());
    let mut on_frame = |frame: Frame| {
        pool.push(frame.scores.iter().map(|score| score.to_f32()));
        on_frame(frame);
    };
    let mut on_event = |event: Event| events.extend((event.phase == Phase::Ended).then_some(event));
    feed(&mut detector, &mut on_frame, &mut on_event)?;
    detector.finish_with_frames(&mut on_frame, &mut on_event);
    events.sort_by_key(|event| (event.onset, event.class));
    let scores = pool.peaks.into_iter().map(|peak| if peak < 1e-12 { 0.0 } else { peak }).collect();
    Ok(Heard { scores, events, samples: detector.position(), warnings: Vec::new() })
}

/// A clip's score is the peak of each class's running mean. One stray frame counts for little, and
/// a long clip's silence does not dilute a sound.
struct Pool {
    rate: f32,
    means: Vec<f32>,
    peaks: Vec<f32>,
}

impl Pool {
    fn new(model: &Model) -> Self {
        let frame_seconds = model.frame_samples() as f32 / model.sample_rate() as f32;
        let zeros = vec![0.0; model.class_count()];
        Self { rate: 1.0 - (-frame_seconds / POOL_SECONDS).exp(), means: zeros.clone(), peaks: zeros }
    }

    fn push(&mut self, scores: impl Iterator<Item = f32>) {
        for ((mean, peak), score) in self.means.iter_mut().zip(&mut self.peaks).zip(scores) {
            // The tiny term keeps a fading mean out of the slow subnormal range.
            *mean += (score - *mean) * self.rate + 1e-20;
            *peak = peak.max(*mean);
        }
    }
}
