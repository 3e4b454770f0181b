//! Stochastic EM: each step infers the frame labels of a batch of streams, and moves towards them.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::em::{self, Misfit};
use crate::network::kernels::add_scaled;
use crate::network::{Network, Trace};
use crate::optimiser::Optimiser;
use crate::random::{Lottery, generator};
use crate::scene::{Composer, Segment};

/// Streams in a batch. Each is one thread's work, and their sum has a fixed order.
pub(crate) const BATCH: usize = 8;
const PEAK_RATE: f32 = 0.012;
const WEIGHT_DECAY: f32 = 0.25;
/// A world sound is drawn in proportion to its hardness plus this.
const EASY_WEIGHT: f32 = 0.04;
const UNHEARD_HARDNESS: f32 = 0.1;
/// What is left of a sound's hardness each time that it passes quietly.
const HARDNESS_KEPT: f32 = 0.6;

/// One run of the learning rate: up quickly, then down to nothing.
#[derive(Clone, Copy)]
pub(crate) struct Cycle {
    pub first_step: u64,
    pub steps: u64,
}

impl Cycle {
    pub fn end(&self) -> u64 {
        self.first_step + self.steps
    }

    fn rate(&self, step: u64) -> f32 {
        let done = ((step - self.first_step) as f32 + 0.5) / self.steps as f32;
        PEAK_RATE * (done / 0.03).min(1.0) * (1.0 - done)
    }
}

/// Everything that changes as training goes on, but for the network's parameters.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Learner {
    pub step: u64,
    seed: u64,
    optimiser: Optimiser,
    /// For each sound of the world, from 0 to 1: how near it has lately come to raising a false alarm.
    hardness: Vec<f32>,
}

/// How badly each scene of a stream is fitted, and the gradient of their loss.
pub(crate) fn differentiate(
    network: &Network,
    features: &[u8],
    segments: &[Segment],
) -> (Vec<Misfit>, Vec<f32>) {
    thread_local! {
        // One a thread and not one a stream, so that it stays in the processor's cache.
        static TRACE: std::cell::RefCell<Trace> = Default::default();
    }
    TRACE.with_borrow_mut(|trace| {
        let logits = network.forward(features, trace);
        let mut logit_gradient = vec![0.0; logits.len()];
        let misfits = segments
            .iter()
            .map(|segment| em::gradient(network, segment, logits, &mut logit_gradient))
            .collect();
        (misfits, network.backward(trace, &logit_gradient))
    })
}

impl Learner {
    pub fn new(network: &Network, world_sounds: usize, seed: u64) -> Self {
        Self {
            step: 0,
            seed,
            optimiser: Optimiser::new(network),
            hardness: vec![UNHEARD_HARDNESS; world_sounds],
        }
    }

    /// Draws the world's sounds, and the hard ones more often.
    pub fn hard_sounds(&self) -> Lottery {
        self.hardness.iter().map(|&hardness| f64::from(hardness + EASY_WEIGHT)).collect()
    }

    pub fn advance(&mut self, network: &mut Network, composer: &Composer, cycle: &Cycle) {
        let hard = self.hard_sounds();
        let learn = |index: usize| {
            let stream = composer.stream(
                index + self.step as usize * BATCH,
                &hard,
                &mut generator(self.seed, &[self.step, index as u64]),
            );
            let features = composer.clips.corpus.front_end.features(&stream.levels);
            let (misfits, gradient) = differentiate(network, &features, &stream.segments);
            (stream, misfits, gradient)
        };
        let parts: Vec<_> = (0..BATCH).into_par_iter().with_max_len(1).map(learn).collect();
        let frames: usize = parts.iter().map(|(stream, ..)| stream.frames()).sum();
        let mut total = vec![0.0; network.parameters.len()];
        for (stream, misfits, gradient) in parts {
            add_scaled(&mut total, &gradient, 1.0 / frames as f32);
            for (segment, misfit) in stream.segments.iter().zip(misfits) {
                if let Some(sound) = segment.world_sound {
                    self.hardness[sound] = misfit.worst_alarm.max(HARDNESS_KEPT * self.hardness[sound]);
                }
            }
        }
        self.optimiser.step(network, &mut total, cycle.rate(self.step), WEIGHT_DECAY);
        self.step += 1;
    }
}
