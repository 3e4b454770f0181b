use fastrand::Rng;
use hearken_core::internal::Kernels;
use hearken_core::{ClassId, Detector, Event, Model, Phase, Score};

use crate::odd_model::odd_model;
use crate::random_model::{hear, random_audio, random_model};

#[test]
fn any_cutting_into_blocks_gives_the_same_events() {
    let mut events = 0;
    for seed in 0..40 {
        let (file, audio, mut rng) = (random_model(seed), random_audio(seed, 20_000), Rng::with_seed(seed));
        let whole = hear(&file, Kernels::fastest(), [&audio[..]]);
        let mut rest = &audio[..];
        let blocks = std::iter::from_fn(|| {
            let longest = 1 << rng.u32(0..12);
            (!rest.is_empty()).then(|| rest.split_off(..rng.usize(0..=longest).min(rest.len())).unwrap())
        });
        assert_eq!(hear(&file, Kernels::fastest(), blocks), whole, "seed {seed}");
        events += whole.events.len();
    }
    assert!(events > 100);
}

#[test]
fn models_of_odd_shapes_give_the_same_events_with_any_kernels_and_blocks() {
    let mut events = 0;
    for seed in 0..60 {
        let (file, audio) = (odd_model(seed), random_audio(seed, 12_000));
        let expected = hear(&file, Kernels::PORTABLE, [&audio[..]]);
        for kernels in Kernels::available() {
            assert_eq!(hear(&file, kernels, audio.chunks(333)), expected, "seed {seed}, {kernels:?}");
        }
        events += expected.events.len();
    }
    assert!(events > 100);
}

#[test]
fn frames_cover_a_stream_of_any_length_without_gaps() {
    for seed in 0..30 {
        let file = random_model(seed);
        let model = Model::from_bytes(&file).unwrap();
        for len in [0, 1, 63, 255, 256, 511, 512, 513, 768, 1024, 5000] {
            let heard = hear(&file, Kernels::fastest(), [&random_audio(seed, len)[..]]);
            let end = heard.frames.iter().fold(0, |expected, &(start, end, _)| {
                assert!(start == expected && end > start, "seed {seed}, length {len}");
                end
            });
            // With no look-ahead, the last frame is out before the stream's end is known.
            let slack = if model.spec().delay == 0 { 512 } else { 0 };
            assert!((len.saturating_sub(slack)..=len).contains(&(end as usize)), "seed {seed}, length {len}");
        }
    }
}

#[test]
fn silence_and_dc_give_no_event_from_any_model() {
    for seed in 0..20 {
        for level in [0, 1, -700, i16::MAX, i16::MIN] {
            let heard = hear(&random_model(seed), Kernels::fastest(), [&[level; 9000][..]]);
            assert!(heard.events.is_empty() && !heard.frames.is_empty());
        }
    }
}

#[test]
fn times_have_the_delay_taken_out() {
    for seed in 0..20 {
        let file = random_model(seed);
        let model = Model::from_bytes(&file).unwrap();
        let mut audio = vec![0; 40_000];
        audio[16_000..24_000].iter_mut().step_by(7).for_each(|sample| *sample = 3000);
        let heard = hear(&file, Kernels::fastest(), [&audio[..]]);
        let scored: Vec<_> =
            heard.frames.iter().filter(|f| f.2.iter().any(|&score| score > Score::ZERO)).collect();
        let slack = u64::from(model.frame_samples()) + 128;
        assert!(scored[0].0.abs_diff(16_000) <= slack && scored.last().unwrap().1.abs_diff(24_000) <= slack);
    }
}

#[test]
fn a_skip_moves_later_times_and_nothing_else() {
    let ten_years = 16_000 * 86_400 * 3653;
    for seed in 0..10 {
        let (file, audio) = (random_model(seed), random_audio(seed, 12_000));
        let model = Model::from_bytes(&file).unwrap();
        let mut memory = vec![0; model.memory_needed()];
        let mut detector = Detector::new(&model, &mut memory).unwrap();
        detector.push(&random_audio(99, 3001), |_| {});
        detector.skip(ten_years - 3001, |_| {});
        let mut events = Vec::new();
        detector.push(&audio, |event| events.push(event));
        detector.finish(|event| events.push(event));
        let moved =
            |e: &Event| Event::new(e.phase, e.class, e.onset + ten_years, e.offset + ten_years, e.confidence);
        assert_eq!(
            events,
            hear(&file, Kernels::fastest(), [&audio[..]]).events.iter().map(moved).collect::<Vec<_>>()
        );
    }
}

#[test]
fn two_classes_can_be_active_together_and_thresholds_can_be_changed() {
    let (file, audio) = (random_model(3), random_audio(3, 12_000));
    let model = Model::from_bytes(&file).unwrap();
    let mut memory = vec![0; model.memory_needed()];
    let mut detector = Detector::new(&model, &mut memory).unwrap();
    for (class, threshold) in [(0, Score::ZERO), (1, Score::ZERO), (2, Score::ONE), (3, Score::ZERO)] {
        detector.set_threshold(ClassId(class), threshold);
    }
    let mut events = Vec::new();
    detector.push(&audio, |event| events.push((event.phase, event.class.0)));
    assert_eq!(events[..2], [(Phase::Started, 0), (Phase::Started, 1)]);
    assert!(events.iter().all(|event| event.1 != 2));
}

#[test]
fn the_stated_memory_is_enough_at_any_alignment_and_one_byte_less_is_refused() {
    let file = random_model(1);
    let model = Model::from_bytes(&file).unwrap();
    let needed = model.memory_needed();
    let mut memory = vec![0; needed + 8];
    for start in 0..8 {
        assert!(Detector::new(&model, &mut memory[start..start + needed]).is_ok());
        let error = Detector::new(&model, &mut memory[start..start + needed - 1]).err().unwrap();
        assert_eq!((error.needed, error.given), (needed, needed - 1));
    }
}
