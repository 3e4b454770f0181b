//! Batches are only a faster way to the same frames and events.

use fastrand::Rng;
use hearken_core::internal::{BandMeter, Kernels};
use hearken_core::{Batch, Detector, Model};

use crate::odd_model::odd_model;
use crate::random_model::{hear, hear_by, random_audio, random_model};

fn models() -> impl Iterator<Item = (u64, Vec<u8>)> {
    (0..120).map(|seed| (seed, if seed % 4 == 0 { random_model(seed) } else { odd_model(seed) }))
}

/// With a stretch of digital silence, and one at full scale.
fn audio(seed: u64) -> Vec<i16> {
    let mut audio = random_audio(seed, 24_000);
    audio[6000..9000].fill(seed as i16);
    audio[15_000..17_500]
        .chunks_mut(1 + seed as usize % 5)
        .zip([i16::MIN, i16::MAX].into_iter().cycle())
        .for_each(|(run, level)| run.fill(level));
    audio
}

fn with_batch(detector: &mut Detector, frames: usize, push: impl FnOnce(&mut Detector, &mut Batch)) {
    let mut memory = vec![0xaa; Batch::memory_needed(detector, frames)];
    let mut batch = Batch::new(detector, frames, &mut memory).unwrap();
    push(detector, &mut batch);
}

#[test]
fn batches_of_any_size_and_single_windows_can_take_turns() {
    let mut events = 0;
    for (seed, file) in models() {
        let (audio, rng) = (audio(seed), &mut Rng::with_seed(seed));
        let expected = hear(&file, Kernels::PORTABLE, [&audio[..]]);
        events += expected.events.len();
        for kernels in Kernels::available() {
            let heard = hear_by(&file, kernels, |detector, on_frame, on_event| {
                let mut rest = &audio[..];
                while !rest.is_empty() {
                    let block =
                        rest.split_off(..(rng.usize(..30_000) >> rng.u32(..5)).min(rest.len())).unwrap();
                    match [0, rng.usize(1..5), rng.usize(5..70), 32][rng.usize(..4)] {
                        0 => detector.push_with_frames(block, &mut *on_frame, &mut *on_event),
                        frames => with_batch(detector, frames, |detector, batch| {
                            detector.push_in_batches(block, batch, &mut *on_frame, &mut *on_event);
                        }),
                    }
                }
            });
            assert!(heard == expected, "seed {seed}, {kernels:?}");
        }
    }
    assert!(events > 500);
}

#[test]
fn levels_stand_for_their_samples() {
    for (seed, file) in models().take(40) {
        let (spec, kernels) = (Model::from_bytes(&file).unwrap().spec().front_end, Kernels::fastest());
        if (spec.window_len() - usize::from(spec.hop)) % 2 == 1 {
            continue;
        }
        // Whole windows of loud noise, since a level of zero stands for silence.
        let rng = &mut Rng::with_seed(seed);
        let audio: Vec<i16> =
            (0..spec.window_len() + 49 * usize::from(spec.hop)).map(|_| rng.i16(..)).collect();
        let (mut memory, mut levels) = (vec![0; BandMeter::memory_needed(&spec)], vec![0; 50 * spec.bands()]);
        let mut meter = BandMeter::new(spec, kernels, &mut memory).unwrap();
        let work = &mut vec![0; BandMeter::work_len(&spec, kernels)];
        assert_eq!(meter.measure_many(&mut &audio[..], work, &mut levels), (50, (1 << 50) - 1));

        let heard = hear_by(&file, kernels, |detector, on_frame, on_event| {
            with_batch(detector, 16, |detector, batch| {
                detector.push_levels(&levels, batch, on_frame, on_event)
            });
        });
        let expected = hear(&file, kernels, [&audio[..]]);
        assert_eq!((heard.frames, heard.events), (expected.frames, expected.events), "seed {seed}");
    }
}

#[test]
fn short_memory_is_refused_and_another_models_batch_does_no_harm() {
    let (file, other_file, audio) = (random_model(1), odd_model(1), audio(1));
    let other = Model::from_bytes(&other_file).unwrap();
    let mut memory = vec![0; other.memory_needed()];
    let other = Detector::new(&other, &mut memory).unwrap();
    let needed = Batch::memory_needed(&other, 2);
    let mut spare = vec![0; needed + 64];
    for start in 0..64 {
        assert!(Batch::new(&other, 2, &mut spare[start..][..needed]).is_ok());
        let error = Batch::new(&other, 2, &mut spare[start..][..needed - 1]).err().unwrap();
        assert_eq!((error.needed, error.given), (needed, needed - 1));
    }
    let mut batch = Batch::new(&other, 2, &mut spare).unwrap();
    let heard = hear_by(&file, Kernels::fastest(), |detector, on_frame, on_event| {
        detector.push_in_batches(&audio, &mut batch, on_frame, on_event);
    });
    assert_eq!(heard, hear(&file, Kernels::fastest(), [&audio[..]]));
}
