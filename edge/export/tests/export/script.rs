//! What `hear.c` is told to do, and whether it then did what the core does.

use std::collections::HashMap;

use fastrand::Rng;
use hearken_core::internal::{BandMeter, Kernels};
use hearken_core::{ClassId, Detector, Event, Frame, Model, Phase, Score};

use crate::random_model::random_audio;

enum Step {
    Push(Vec<i16>),
    Finish,
    Skip(u64),
    SetThreshold { class: u16, per_mille: u16 },
}

pub struct Script(Vec<Step>);

#[derive(Default)]
struct Trace {
    events: Vec<Vec<u32>>,
    /// By the end of their frame. The C shows only the last frame of each block.
    scores: HashMap<u64, Vec<u32>>,
    /// After each block.
    levels: Vec<Vec<u32>>,
}

fn halves(time: u64) -> [u32; 2] {
    [time as u32, (time >> 32) as u32]
}

fn odd_audio(rng: &mut Rng, len: usize) -> Vec<i16> {
    let (level, period) = (rng.i16(..), rng.usize(1..300));
    match rng.u8(..10) {
        0 => vec![level; len],
        1 => (0..len).map(|_| level.saturating_add(rng.i16(0..=2 + i16::from(period > 150)))).collect(),
        2 => (0..len).map(|at| if (at / period).is_multiple_of(2) { i16::MAX } else { i16::MIN }).collect(),
        3 => (0..len).map(|at| if at.is_multiple_of(9 * period) { i16::MIN } else { i16::MAX }).collect(),
        4 => (0..len).map(|_| rng.i16(..)).collect(),
        _ => random_audio(rng.u64(..), len),
    }
}

impl Script {
    /// A recording, in the blocks that a microphone gives.
    #[allow(dead_code, reason = "the benchmark of chips uses it")]
    pub fn plain(audio: &[i16]) -> Self {
        Self(audio.chunks(256).map(|block| Step::Push(block.to_vec())).chain([Step::Finish]).collect())
    }

    /// Odd audio in odd blocks, with streams that end early, long gaps and changes of threshold.
    pub fn odd(model: &Model, seed: u64) -> Self {
        let (rng, mut steps) = (&mut Rng::with_seed(seed), Vec::new());
        let frame = model.frame_samples() as usize;
        for frames in [0, 1, 3, 40, 60 + usize::from(model.spec().delay)] {
            if rng.bool() {
                let class = rng.u16(..=model.class_count() as u16);
                steps.push(Step::SetThreshold {
                    class,
                    per_mille: [0, 1, rng.u16(..600), 1000, 9999][rng.usize(..5)],
                });
            }
            let mut left = frames * frame + rng.usize(..frame);
            while left > 0 {
                let len = rng.usize(1..=15 * frame).min(left);
                let (audio, mut at) = (odd_audio(rng, len), 0);
                while at < len {
                    let longest = [1, frame, frame, 3 * frame][rng.usize(..4)];
                    let end = len.min(at + rng.usize(..=longest));
                    steps.push(Step::Push(audio[at..end].to_vec()));
                    at = end;
                }
                left -= len;
            }
            steps.push(if rng.bool() { Step::Finish } else { Step::Skip(rng.u64(..) >> rng.u32(20..64)) });
        }
        steps.push(Step::Finish);
        Self(steps)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for step in &self.0 {
            let words = match step {
                Step::Push(samples) => [1, samples.len() as u32, 0],
                Step::Finish => [2, 0, 0],
                Step::Skip(count) => [3, halves(*count)[0], halves(*count)[1]],
                Step::SetThreshold { class, per_mille } => [4, (*class).into(), (*per_mille).into()],
            };
            bytes.extend(words.iter().flat_map(|word| word.to_le_bytes()));
            if let Step::Push(samples) = step {
                bytes.extend(samples.iter().flat_map(|sample| sample.to_le_bytes()));
                bytes.resize(bytes.len().next_multiple_of(4), 0);
            }
        }
        bytes.extend([0; 4]);
        bytes
    }

    /// Compares the trace that `hear.c` wrote with the core's, and returns the number of events.
    pub fn check(&self, model: &Model, trace: &[u8]) -> Result<usize, String> {
        let (expected, found) = (self.on_core(model), read(model, trace).ok_or("the trace is garbled")?);
        if found.levels != expected.levels {
            return Err("the band levels differ from the core's".to_owned());
        }
        if found.scores.is_empty()
            || found.scores.iter().any(|(end, scores)| expected.scores.get(end) != Some(scores))
        {
            return Err("the scores differ from the core's".to_owned());
        }
        if found.events != expected.events {
            return Err(format!(
                "the events are {:?}, and the core's are {:?}",
                found.events, expected.events
            ));
        }
        Ok(found.events.len())
    }

    fn on_core(&self, model: &Model) -> Trace {
        let mut memory = vec![0; model.memory_needed()];
        let mut detector = Detector::with_kernels(model, &mut memory, Kernels::PORTABLE).unwrap();
        let Trace { mut events, mut scores, .. } = Trace::default();
        let mut on_event = |event: Event| {
            let rest = [
                (event.phase == Phase::Ended).into(),
                event.class.0.into(),
                event.confidence.per_mille().into(),
            ];
            events.push([&halves(event.onset)[..], &halves(event.offset), &rest].concat());
        };
        let mut on_frame = |frame: Frame| {
            scores.insert(frame.end, frame.scores.iter().map(|score| score.to_u16().into()).collect());
        };
        for step in &self.0 {
            match *step {
                Step::Push(ref samples) => detector.push_with_frames(samples, &mut on_frame, &mut on_event),
                Step::Finish => detector.finish_with_frames(&mut on_frame, &mut on_event),
                Step::Skip(count) => {
                    detector.finish_with_frames(&mut on_frame, &mut on_event);
                    detector.skip(count, &mut on_event);
                }
                Step::SetThreshold { class, per_mille } => {
                    detector.set_threshold(ClassId(class), Score::from_per_mille(per_mille));
                }
            }
        }
        Trace { events, scores, levels: self.levels(model) }
    }

    fn levels(&self, model: &Model) -> Vec<Vec<u32>> {
        let (spec, mut levels) = (model.spec().front_end, Vec::new());
        let (mut memory, mut work) = (vec![0; BandMeter::memory_needed(&spec)], vec![0; spec.fft_len()]);
        for stream in self.0.split(|step| matches!(step, Step::Finish | Step::Skip(_))) {
            let mut meter = BandMeter::new(spec, Kernels::PORTABLE, &mut memory).unwrap();
            for step in stream {
                let Step::Push(samples) = step else { continue };
                let mut samples = &samples[..];
                while meter.fill(&mut samples) {
                    meter.measure(&mut work);
                }
                levels.push(meter.levels().iter().map(|&level| level.into()).collect());
            }
        }
        levels
    }
}

fn read(model: &Model, bytes: &[u8]) -> Option<Trace> {
    let words: Vec<u32> = bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
    let (mut words, mut trace) = (&words[..], Trace::default());
    while let Some(kind) = words.split_off_first() {
        let mut take = |count: usize| words.split_off(..count).map(<[u32]>::to_vec);
        match kind {
            0 => trace.events.push(take(7)?),
            1 => {
                let end = take(2)?;
                trace.scores.insert(u64::from(end[1]) << 32 | u64::from(end[0]), take(model.class_count())?);
            }
            2 => trace.levels.push(take(model.spec().front_end.bands())?),
            _ => return None,
        }
    }
    Some(trace)
}
