//! The listener, its outputs and the firmware's logic, with mock hardware.

mod listening;
mod log;
mod node;
mod signals;

use hearken_core::{ClassId, Detector, Model, Score};

const MODEL: &[u8] = include_bytes!("../../../core/tests/fixtures/format-1.hkn");

fn model() -> Model<'static> {
    Model::from_bytes(MODEL).unwrap()
}

/// Reports a class at any confidence, so that the tests do not depend on what the model has learnt.
fn eager_detector() -> Detector<'static> {
    let mut detector = Detector::new(&model(), vec![0; model().memory_needed()].leak()).unwrap();
    (0..model().class_count() as u16).for_each(|class| detector.set_threshold(ClassId(class), Score::ZERO));
    detector
}

/// Two seconds of tones that come and go over noise.
fn sounds() -> Vec<i16> {
    let mut rng = fastrand::Rng::with_seed(1);
    let tone = |at: usize| (at as f32 * (at / 4000) as f32 * 0.2).sin() * (at / 4000 % 2) as f32 * 5000.0;
    (0..32_000).map(|at| tone(at) as i16 + rng.i16(-40..40)).collect()
}
