//! Made-up scenes with known times, for the demo, the tests and the benchmarks.

use std::f32::consts::TAU;

use fastrand::Rng;

use crate::random::{generator, normal, uniform};

/// The rate of every scene.
pub const SAMPLE_RATE: u32 = 16_000;
/// The sounds that a scene can hold.
pub const CLASSES: [&str; 11] =
    ["chirp", "knock", "ring", "hiss", "hoot", "trill", "buzz", "chime", "rattle", "siren", "drip"];

/// A sound that was put in a scene.
#[derive(Clone, Debug)]
pub struct Placed {
    /// An index into [`CLASSES`].
    pub class: usize,
    /// When it sounds, in seconds.
    pub seconds: std::ops::Range<f64>,
}

/// Noise of a random colour and level, with these sounds in this order. Neighbours may overlap a little.
pub fn scene(seed: u64, seconds: f32, classes: &[usize]) -> (Vec<i16>, Vec<Placed>) {
    let rng = &mut generator(seed, &[]);
    let (rate, level) = (SAMPLE_RATE as f32, uniform(rng, 4.5..8.0).exp2());
    let (memory, mut low) = (uniform(rng, 0.0..0.95), 0.0);
    let noise = |_| {
        low = memory * low + (1.0 - memory * memory).sqrt() * normal(rng);
        low * level
    };
    let mut mix: Vec<f32> = (0..(seconds * rate) as usize).map(noise).collect();
    let mut placed = Vec::new();
    for (slot, &class) in classes.iter().enumerate() {
        let (sound, gain) = (sound(class, rng), level * uniform(rng, 1.5..3.5).exp2());
        let room = mix.len().saturating_sub(sound.len()) as f32;
        let start = (room * (slot as f32 + uniform(rng, 0.15..0.85)) / classes.len() as f32) as usize;
        mix[start..].iter_mut().zip(&sound).for_each(|(mixed, sample)| *mixed += sample * gain);
        let time = |sample: usize| sample.min(mix.len()) as f64 / f64::from(SAMPLE_RATE);
        placed.push(Placed { class, seconds: time(start)..time(start + sound.len()) });
    }
    (mix.into_iter().map(|sample| sample.round() as i16).collect(), placed)
}

/// No two takes have the same pitch or length.
fn sound(class: usize, rng: &mut Rng) -> Vec<f32> {
    let seconds = [0.35, 0.45, 0.9, 0.6, 0.6, 0.6, 0.7, 0.7, 0.6, 1.0, 0.2][class] * uniform(rng, 0.8..1.25);
    let pitch = uniform(rng, 0.92..1.08);
    let (mut phase, mut last_noise) = (0.0_f32, 0.0);
    let sample = |index: usize| {
        let time = index as f32 / SAMPLE_RATE as f32;
        let (along, noise) = (time / seconds, normal(rng));
        let pulses = |count: f32, decay: f32| (-decay * (along * count).fract()).exp();
        let mut tone = |hertz: f32, overtones: u8| {
            phase = (phase + TAU * hertz * pitch / SAMPLE_RATE as f32) % TAU;
            (1..=overtones).map(|n| (phase * f32::from(n)).sin() / f32::from(n)).sum::<f32>()
        };
        let bright_noise = noise - std::mem::replace(&mut last_noise, noise);
        let value = match CLASSES[class] {
            "chirp" => tone(2200.0 + 2600.0 * along, 1),
            "knock" => (3.0 * tone(170.0, 4) + noise) * pulses(3.0, 4.0),
            "ring" => tone(if (time * 10.0).fract() < 0.5 { 1100.0 } else { 1400.0 }, 3),
            "hiss" => 0.6 * bright_noise,
            "hoot" => 1.5 * tone(430.0 - 60.0 * along, 2),
            "trill" => 1.5 * tone(5600.0, 1) * pulses(10.0, 3.0),
            "buzz" => 1.5 * tone(120.0, 30),
            "chime" => 2.0 * tone(1900.0, 3) * pulses(1.0, 2.5),
            "rattle" => 2.5 * noise * pulses(8.0, 5.0),
            "siren" => tone(800.0 + 250.0 * (TAU * 2.0 * along).sin(), 4),
            _ => 2.0 * tone(600.0 + 1500.0 * along * along, 1) * pulses(1.0, 1.0),
        };
        value * (time.min(seconds - time) / 0.005).min(1.0)
    };
    (0..(seconds * SAMPLE_RATE as f32) as usize).map(sample).collect()
}
