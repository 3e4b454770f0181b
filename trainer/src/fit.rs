//! Stochastic EM: each step infers the frame labels of a batch of streams, and moves towards them.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::em;
use crate::network::kernels::add_scaled;
use crate::network::{Network, Trace};
use crate::optimiser::Optimiser;
use crate::random::generator;
use crate::scene::{Composer, Stream};

/// Streams in a batch. Each is one thread's work, and their sum has a fixed order.
pub(crate) const BATCH: usize = 8;
const PEAK_RATE: f32 = 0.012;
const WEIGHT_DECAY: f32 = 0.25;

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
#[derive(Serialize, Deserialize)]
pub(crate) struct Learner {
    pub step: u64,
    seed: u64,
    optimiser: Optimiser,
}

/// The stream's negative log-likelihood, and its gradient.
pub(crate) fn differentiate(network: &Network, stream: &Stream) -> (f64, Vec<f32>) {
    thread_local! {
        // One a thread and not one a stream, so that it stays in the processor's cache.
        static TRACE: std::cell::RefCell<Trace> = Default::default();
    }
    TRACE.with_borrow_mut(|trace| {
        let logits = network.forward(&stream.features, trace);
        let mut slopes = vec![0.0; logits.len()];
        let loss =
            stream.segments.iter().map(|segment| em::gradient(network, segment, logits, &mut slopes)).sum();
        (loss, network.backward(trace, &slopes))
    })
}

impl Learner {
    pub fn new(network: &Network, seed: u64) -> Self {
        Self { step: 0, seed, optimiser: Optimiser::new(network) }
    }

    pub fn advance(&mut self, network: &mut Network, composer: &Composer, cycle: &Cycle) {
        let learn = |index: usize| {
            let rng = &mut generator(self.seed, &[self.step, index as u64]);
            let stream = composer.stream(rng);
            (stream.frames(), differentiate(network, &stream).1)
        };
        let parts: Vec<_> = (0..BATCH).into_par_iter().with_max_len(1).map(learn).collect();
        let frames: usize = parts.iter().map(|part| part.0).sum();
        let mut gradient = vec![0.0; network.parameters.len()];
        parts.iter().for_each(|part| add_scaled(&mut gradient, &part.1, 1.0 / frames as f32));
        self.optimiser.step(network, &mut gradient, cycle.rate(self.step), WEIGHT_DECAY);
        self.step += 1;
    }
}
