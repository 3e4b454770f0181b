//! Noise of any colour, with swells and steps, which is never an event.

use fastrand::Rng;

use super::sound::{Sound, equaliser};
use crate::front_end::FrontEnd;
use crate::network::kernels::exp2;
use crate::random::{normal, uniform, within};

const STORED_FRAMES: usize = 2000;

/// White noise as the front end measures it, so that each band flickers as much as it should.
pub(super) struct Noise {
    powers: Vec<f32>,
    /// Each band's frequency in octaves, from the middle band's.
    octaves: Vec<f32>,
    hop_seconds: f32,
}

impl Noise {
    pub fn new(front_end: &FrontEnd) -> Self {
        let mut rng = Rng::with_seed(0);
        let samples: Vec<i16> = (0..STORED_FRAMES * usize::from(front_end.hop))
            .map(|_| (normal(&mut rng) * 256.0) as i16)
            .collect();
        let peaks: Vec<f64> = front_end.band_peaks().collect();
        Self {
            powers: front_end
                .levels_of(&samples)
                .into_iter()
                .map(|level| exp2(f32::from(level) / 256.0))
                .collect(),
            octaves: peaks.iter().map(|hertz| (hertz / peaks[peaks.len() / 2]).log2() as f32).collect(),
            hop_seconds: front_end.hop_seconds() as f32,
        }
    }

    pub fn sound(&self, frames: usize, stride: usize, rng: &mut Rng) -> Sound {
        let bands = self.octaves.len();
        // From beyond brown to violet.
        let tilt = uniform(rng, -2.5..1.0) + uniform(rng, 0.0..1.0) * f32::from(rng.u8(..4) == 0);
        let ripple = uniform(rng, 0.0..2.0);
        let colour: Vec<f32> = equaliser(bands, ripple, rng)
            .iter()
            .zip(&self.octaves)
            .map(|(gain, octave)| gain * exp2(tilt * octave))
            .collect();
        let (swell, phase) = (within(rng, 3.0) * f32::from(rng.bool()), uniform(rng, 0.0..7.0));
        let speed = std::f32::consts::TAU * self.hop_seconds / uniform(rng, 4.0..20.0);
        let (step, step_at) = (within(rng, 8.0) * f32::from(rng.u8(..3) == 0), rng.usize(..frames));
        let stored = self.powers.chunks_exact(bands).cycle().skip(rng.usize(..self.powers.len() / bands));
        let mut powers = Vec::with_capacity(frames * bands);
        for (frame, row) in stored.take(frames).enumerate() {
            let gain = exp2(
                swell * (phase + speed * frame as f32).sin()
                    + if frame >= step_at { step.min(0.0) } else { -step.max(0.0) },
            );
            powers.extend(row.iter().zip(&colour).map(|(power, colour)| power * colour * gain));
        }
        Sound::untagged(powers, bands, stride)
    }
}
