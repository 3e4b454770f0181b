//! Checks that span the network, the E-step, the export and the whole run.

use std::sync::atomic::{AtomicBool, Ordering};

use fastrand::Rng;
use hearken_core::Model;
use hearken_labels::{Clip, ClipSet};

use crate::corpus::{Corpus, Example};
use crate::export::Quantised;
use crate::fit::differentiate;
use crate::front_end::FrontEnd;
use crate::hearing::hear_levels;
use crate::network::{Network, Trace};
use crate::preset::Design;
use crate::random::normal;
use crate::scene::{Clips, Composer, Segment, Tag};
use crate::synthetic::{CLASSES, SAMPLE_RATE, scene};
use crate::world::{Purpose, World};
use crate::{Options, Preset, Progress, calibrate, em, train};

fn front_end(bands: usize) -> FrontEnd {
    FrontEnd::mel(SAMPLE_RATE, 9, 256, (100.0, 7600.0), bands).unwrap()
}

fn corpus(bands: usize, clips: &[(f32, &[usize])]) -> Corpus {
    let front_end = front_end(bands);
    let example = |(seed, (seconds, tags)): (u64, &(f32, &[usize]))| {
        Example::new(&front_end, front_end.levels_of(&scene(seed, *seconds, tags).0), tags.to_vec())
    };
    let examples = (0..).zip(clips).map(example).collect();
    Corpus::new(front_end, CLASSES[..3].iter().map(|&name| name.into()).collect(), examples)
}

/// With every parameter away from its tidy starting value.
fn random_network(preset: Preset, bands: usize, stride: usize, words: usize) -> Network {
    let rng = &mut Rng::with_seed(1);
    let mut network = Design::of(preset).network(bands, stride, 3, words, rng);
    for (shape, place) in network.layers() {
        let used =
            if shape.kind == crate::network::Kind::Convolve { place.len() } else { shape.weight_count() };
        network.parameters[place][..used].iter_mut().for_each(|parameter| *parameter += 0.02 * normal(rng));
    }
    network
}

fn tag(class: usize, certain: bool, prior_weights: Vec<f32>) -> Tag {
    Tag { class, certain, prior_weights, least_frames: 0.0 }
}

#[test]
fn gradients_equal_finite_differences_in_every_layer() {
    for (preset, stride, words) in [(Preset::Tiny, 4, 2), (Preset::Micro, 2, 1)] {
        let (network, front_end) = (random_network(preset, 19, stride, words), front_end(19));
        let levels = front_end.levels_of(&scene(1, 3.0, &[0, 1, 2]).0);
        let prior_weights = || (0..20).map(|frame| (frame % 5) as f32).collect();
        let segments = vec![
            Segment {
                frames: 0..20,
                tags: vec![
                    tag(0, true, prior_weights()),
                    tag(1, false, prior_weights()),
                    tag(2, true, vec![1.0; 20]),
                ],
                ..Segment::default()
            },
            Segment { frames: 20..30, ..Segment::default() },
            Segment {
                frames: 30..40,
                tags: vec![tag(1, true, vec![2.0; 10])],
                untagged_weight: 0.3,
                world_sound: None,
            },
        ];
        let features = front_end.features(&levels[..40 * stride * 19]);
        let gradient = differentiate(&network, &features, &segments).1;
        for (shape, place) in network.layers() {
            let middle = place.start + shape.weight_count();
            let biases = if shape.kind == crate::network::Kind::Convolve { middle..place.end } else { 0..0 };
            for part in [place.start..middle, biases].into_iter().filter(|part| !part.is_empty()) {
                // Along the claimed gradient, the slope must be that gradient's length.
                let length = gradient[part.clone()].iter().map(|slope| slope * slope).sum::<f32>().sqrt();
                let loss_at = |step: f32| {
                    let mut moved = network.clone();
                    part.clone().for_each(|at| moved.parameters[at] += step * gradient[at] / length);
                    differentiate(&moved, &features, &segments)
                        .0
                        .iter()
                        .map(|misfit| misfit.loss)
                        .sum::<f64>()
                };
                // A long step crosses the corners of ReLUs, and a short one drowns in rounding.
                let slopes = [3e-4, 1e-3, 3e-3, 1e-2]
                    .map(|step| (loss_at(step) - loss_at(-step)) / f64::from(2.0 * step));
                let agrees = |slope: &f64| (slope / f64::from(length) - 1.0).abs() < 0.01;
                assert!(slopes.iter().any(agrees), "{slopes:?} for {length} in {shape:?}");
            }
        }
    }
}

#[test]
fn the_exported_model_follows_the_float_network_frame_by_frame() {
    for (preset, stride, words) in [(Preset::Tiny, 2, 2), (Preset::Micro, 4, 1), (Preset::Large, 2, 1)] {
        let bands = Design::of(preset).bands;
        let (corpus, network) =
            (corpus(bands, &[(3.0, &[0, 1, 2])]), random_network(preset, bands, stride, words));
        let levels = &corpus.examples[0].levels;
        let features = corpus.front_end.features(levels);
        let quantised =
            Quantised::new(&network, &corpus.front_end, &corpus.classes, std::slice::from_ref(&features));
        let file = quantised.to_model(&calibrate::initial_rules(&corpus, stride, true)).unwrap();
        let mut exported = Vec::new();
        hear_levels(&Model::from_bytes(&file).unwrap(), levels, |frame| {
            exported.extend(frame.scores.iter().map(|score| score.to_f32()))
        });
        let mut expected = Vec::new();
        for logits in network.forward(&features, &mut Trace::default()).chunks_exact(network.logit_len()) {
            let mut shares = vec![0.0; 1 + 3 * words];
            em::softmax(&logits[..shares.len()], &mut shares);
            expected.extend(shares[1..].chunks(words).map(|words| words.iter().sum::<f32>()));
        }
        assert_eq!(exported.len(), expected.len());
        let distance = |lag: usize| {
            exported.iter().zip(&expected[3 * lag..]).map(|(a, b)| (a / b).ln().abs()).sum::<f32>()
                / expected.len() as f32
        };
        assert!(
            distance(0) < 0.04 && distance(1) > 2.0 * distance(0),
            "{preset}: {} and {}",
            distance(0),
            distance(1)
        );
    }
}

#[test]
fn timed_labels_settle_the_posterior_and_leave_other_tags_to_inference() {
    let network = random_network(Preset::Tiny, 19, 2, 1);
    let mut corpus = corpus(19, &[(1.5, &[0, 1])]);
    corpus.examples[0].spans = vec![(0, 20..40)];
    let world = World::new(&corpus.front_end, 1, Purpose::Learning, 1, 0, &|| ());
    let composer = Composer::new(Clips::new(&corpus, &[0]), &world, 2);
    let mut checked = 0;
    for segment in (0..10)
        .flat_map(|seed| composer.plain_stream(&mut Rng::with_seed(seed)).segments)
        .filter(|segment| !segment.tags.is_empty())
    {
        let mut gradient = vec![0.0; 8 * segment.frames.end];
        em::gradient(&network, &segment, &gradient.clone(), &mut gradient);
        let posterior =
            |word: usize| gradient.chunks(8).skip(segment.frames.start).map(move |row| 0.25 - row[word]);
        let labelled = posterior(1).filter(|&share| share > 1e-4).count();
        // A scene may be the clip mixed with itself, and stretched.
        assert!((7..=28).contains(&labelled), "{labelled}");
        assert!(posterior(0).zip(posterior(1)).all(|(background, class)| class < 1e-4 || background < 1e-3));
        assert!(posterior(2).sum::<f32>() > 0.999 && posterior(3).all(|share| share.abs() < 1e-6));
        checked += 1;
    }
    assert!(checked > 10);
}

#[test]
fn in_the_world_a_doubtful_alarm_is_corrected_and_a_sure_one_is_taken_for_the_class() {
    let network = random_network(Preset::Tiny, 19, 2, 1);
    let correction = |logit: f32, untagged_weight: f32| {
        let logits = [0.0, logit, -30.0, -30.0, 0.0, 0.0, 0.0, 0.0];
        let segment = Segment { frames: 0..1, untagged_weight, ..Segment::default() };
        em::gradient(&network, &segment, &logits, &mut [0.0; 8]).worst_alarm
    };
    assert!(correction(1.0, 0.01) > 0.7 && correction(10.0, 0.01) < 0.01);
    assert!(correction(10.0, 0.0) > 0.99);
}

fn clips_on_disk(folder: &std::path::Path) -> ClipSet {
    let clip = |index: usize| {
        let (path, tags) =
            (folder.join(format!("{index:02}.wav")), Vec::from_iter((index % 3).checked_sub(1)));
        hearken_audio::write_wav(&path, SAMPLE_RATE, &scene(index as u64, 1.5, &tags).0).unwrap();
        Clip::new(path, index.to_string(), tags)
    };
    ClipSet::new(vec!["chirp".into(), "knock".into()], (0..15).map(clip).collect())
}

fn brief() -> Options {
    Options { preset: Preset::Tiny, epochs: Some(40), ..Options::default() }
}

#[test]
fn a_seed_gives_the_same_bytes_on_any_number_of_threads() {
    let folder = tempfile::tempdir().unwrap();
    let clips = clips_on_disk(folder.path());
    let model = |threads, seed| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| train(&clips, &Options { seed, ..brief() }, &|_| {}).unwrap().model)
    };
    assert_eq!(model(1, 7), model(3, 7));
    assert_ne!(model(1, 7), model(1, 8));
}

#[test]
fn an_interrupted_run_resumes_to_the_same_bytes_and_another_job_starts_afresh() {
    let folder = tempfile::tempdir().unwrap();
    let (clips, checkpoint) = (clips_on_disk(folder.path()), folder.path().join("checkpoint"));
    let options = Options { checkpoint: Some(checkpoint.clone()), ..brief() };
    let finish = |options: &Options| {
        let resumed = AtomicBool::new(false);
        let watch = |progress| {
            _ = resumed.fetch_or(
                matches!(progress, Progress::Notice(text) if text.starts_with("resuming")),
                Ordering::Relaxed,
            )
        };
        (train(&clips, options, &watch).unwrap().model, resumed.into_inner())
    };
    let interrupt_at = |tenths: u64| {
        let stop = |progress| {
            if matches!(progress, Progress::Advanced { stage: crate::Stage::Learning, done, total } if 10 * done >= tenths * total)
            {
                std::panic::resume_unwind(Box::new(()));
            }
        };
        assert!(std::panic::catch_unwind(|| train(&clips, &options, &stop)).is_err() && checkpoint.exists());
    };
    let (expected, _) = finish(&options);
    for tenths in [2, 8] {
        interrupt_at(tenths);
        assert_eq!(finish(&options), (expected.clone(), true));
        assert!(!checkpoint.exists());
    }
    interrupt_at(5);
    assert!(!finish(&Options { seed: 1, ..options.clone() }).1);
}
