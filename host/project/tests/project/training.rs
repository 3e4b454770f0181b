//! Training, as a page or a station does it.

use std::fs;
use std::sync::atomic::{AtomicBool, Ordering};

use hearken_project::Verdict::Wrong;
use hearken_project::{Error, Settings};
use hearken_trainer::{Preset, Progress};

use crate::support::{Desk, RATE, noise};

fn with_a_take(epochs: u32) -> (Desk, Settings) {
    let (desk, mut settings) = (Desk::new(), Settings::default());
    desk.project.add_take("hiss", RATE, &noise(3)[..RATE as usize]).unwrap();
    (settings.preset, settings.epochs) = (Preset::Tiny, Some(epochs));
    (desk, settings)
}

#[test]
fn a_training_keeps_others_out_until_it_is_stopped() {
    let (desk, settings) = with_a_take(100_000);
    let stop = AtomicBool::new(false);
    let observer = |progress| {
        if matches!(progress, Progress::Advanced { .. }) && !stop.swap(true, Ordering::Relaxed) {
            assert!(matches!(desk.project.train(&settings, &|_| {}, &stop), Err(Error::Busy(_))));
        }
    };
    for _ in 0..2 {
        assert!(matches!(desk.project.train(&settings, &observer, &stop), Err(Error::Stopped)));
    }
    assert!(desk.project.versions().unwrap().is_empty());
}

#[test]
fn a_model_is_used_only_when_asked_and_knows_what_it_learned_from() {
    let (desk, settings) = with_a_take(1);
    let (is_marked, go_on) = (AtomicBool::new(false), AtomicBool::new(false));
    let mark_meanwhile = |_| {
        if !is_marked.swap(true, Ordering::Relaxed) {
            desk.mark("a.wav", 3.0, 4.0, "hiss", Wrong);
        }
    };
    let first = desk.project.train(&settings, &mark_meanwhile, &go_on).unwrap();
    assert!(first.comparison.is_none() && !desk.project.model_path().exists());
    desk.project.use_model(first.number).unwrap();
    assert_eq!(desk.project.settings().unwrap(), settings);

    let second = desk.project.train(&settings, &|_| {}, &go_on).unwrap();
    let comparison = second.comparison.unwrap();
    assert_eq!((comparison.takes, comparison.unlearned_takes, comparison.unlearned_marks), (1, 0, 1));
    assert!(fs::read(desk.project.model_path()).unwrap() == first.trained.model);

    // A model that is put there by hand is kept too.
    fs::write(desk.project.model_path(), include_bytes!("../../../../core/tests/fixtures/format-1.hkn"))
        .unwrap();
    desk.project.use_model(second.number).unwrap();
    assert_eq!(desk.project.versions().unwrap().len(), 3);
    assert_eq!(desk.project.revert().unwrap().number, first.number);
}
