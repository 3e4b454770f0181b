//! The dictionary in floats, with its gradient. It is causal, exactly as the detector runs it.

pub(crate) mod kernels;
mod layer;
mod shape;

use std::ops::Range;

use fastrand::Rng;

use crate::random::normal;
use kernels::{add_scaled, wide};
pub(crate) use shape::{Kind, Shape};

/// A feature byte `q` of channel `c` enters the network as `FEATURE_ZERO[c] + q · FEATURE_STEP[c]`.
pub(crate) const FEATURE_STEP: [f32; 2] = [1.0 / 48.0, 1.0 / 24.0];
pub(crate) const FEATURE_ZERO: [f32; 2] = [-96.0 * FEATURE_STEP[0], -60.0 * FEATURE_STEP[1]];

#[derive(Clone)]
pub(crate) struct Network {
    /// The last layer holds the words: the background's, then each class's in turn.
    pub shapes: Vec<Shape>,
    /// Each layer's weights and biases in turn.
    pub parameters: Vec<f32>,
    pub classes: usize,
    pub words_per_class: usize,
    /// An output describes the score frame this many before the newest.
    pub delay: usize,
}

/// What one stream leaves behind in each layer. It is reused to spare allocations.
#[derive(Default)]
pub(crate) struct Trace {
    /// Each layer's padded input, then the logits.
    values: Vec<Vec<f32>>,
    gradients: Vec<Vec<f32>>,
}

impl Network {
    pub fn random(
        shapes: Vec<Shape>,
        classes: usize,
        words_per_class: usize,
        delay: usize,
        rng: &mut Rng,
    ) -> Self {
        let mut parameters = Vec::new();
        for (index, shape) in shapes.iter().enumerate() {
            let is_words = index + 1 == shapes.len();
            // Residual branches start small, so that depth needs no normalisation.
            let gain = if is_words || shape.shortcut_age.is_some() { 0.3 } else { 1.4 };
            let spread = gain / (shape.fan_in() as f32).sqrt();
            for _ in 0..shape.weight_count() {
                parameters.push(normal(rng) * if shape.kind == Kind::Depthwise { 0.5 } else { spread });
            }
            let background = ((classes * words_per_class) as f32).ln() + 1.0;
            parameters
                .extend((0..shape.outputs).map(|word| if is_words && word == 0 { background } else { 0.0 }));
        }
        Self { shapes, parameters, classes, words_per_class, delay }
    }

    /// Each layer's shape and its place among the parameters.
    pub fn layers(&self) -> Vec<(Shape, Range<usize>)> {
        let mut end = 0;
        let place = |&shape: &Shape| {
            end += shape.parameter_count();
            (shape, end - shape.parameter_count()..end)
        };
        self.shapes.iter().map(place).collect()
    }

    /// Feature frames for each score frame.
    pub fn stride(&self) -> usize {
        self.shapes.iter().map(|shape| shape.stride).product()
    }

    /// Logits in a frame, with the padding after the last word.
    pub fn logit_len(&self) -> usize {
        self.shapes[self.shapes.len() - 1].outputs
    }

    fn has_relu(&self, index: usize) -> bool {
        self.shapes[index].kind == Kind::Convolve && index + 1 < self.shapes.len()
    }

    /// Values before the first real frame of a layer's input.
    fn padding(&self, index: usize) -> usize {
        self.shapes.get(index).map_or(0, |shape| shape.reach() * shape.input_len())
    }

    /// What a layer gave in the last forward pass.
    pub fn output<'a>(&self, trace: &'a Trace, index: usize) -> &'a [f32] {
        &trace.values[index + 1][self.padding(index + 1)..]
    }

    /// The logits of every score frame that the features touch, with the delay taken out.
    pub fn forward<'a>(&self, features: &[u8], trace: &'a mut Trace) -> &'a [f32] {
        let count = self.shapes.len();
        trace.values.resize_with(count + 1, Vec::new);
        let mut frames = self.read_features(features, &mut trace.values[0]);
        for (index, (shape, place)) in self.layers().into_iter().enumerate() {
            frames /= shape.stride;
            let (weights, biases) = self.parameters[place].split_at(shape.weight_count());
            let (earlier, [output, ..]) = trace.values.split_at_mut(index + 1) else { unreachable!() };
            output.resize(self.padding(index + 1) + frames * shape.output_len(), 0.0);
            let (padding, output) = output.split_at_mut(self.padding(index + 1));
            wide(
                #[inline(always)]
                || {
                    let biases = biases.repeat(shape.output_bands());
                    output.chunks_exact_mut(biases.len()).for_each(|frame| frame.copy_from_slice(&biases));
                    if let Some(age) = shape.shortcut_age {
                        add_scaled(
                            output,
                            &earlier[index - 1][self.padding(index - 1) - age * shape.outputs..],
                            1.0,
                        );
                    }
                    layer::forward(&shape, weights, &earlier[index], output);
                    if self.has_relu(index) {
                        output.iter_mut().for_each(|value| *value = if *value > 0.0 { *value } else { 0.0 });
                    }
                },
            );
            padding
                .chunks_exact_mut(shape.output_len())
                .for_each(|copy| copy.copy_from_slice(&output[..copy.len()]));
        }
        &trace.values[count][self.delay * self.logit_len()..]
    }

    /// Scales the features, and repeats the first frame for the past and the last for the delay.
    fn read_features(&self, features: &[u8], input: &mut Vec<f32>) -> usize {
        let (frame_len, reach) = (self.shapes[0].input_len(), self.shapes[0].reach());
        let given = features.len() / frame_len;
        let frames = (given.div_ceil(self.stride()) + self.delay) * self.stride();
        input.resize((reach + frames) * frame_len, 0.0);
        wide(
            #[inline(always)]
            || {
                let pairs =
                    input[reach * frame_len..].as_chunks_mut().0.iter_mut().zip(features.as_chunks::<2>().0);
                pairs.for_each(|(pair, bytes)| {
                    *pair = [0, 1].map(|c| FEATURE_ZERO[c] + f32::from(bytes[c]) * FEATURE_STEP[c])
                });
            },
        );
        for frame in (0..reach).chain(reach + given..reach + frames) {
            let source = frame.clamp(reach, reach + given - 1) * frame_len;
            input.copy_within(source..source + frame_len, frame * frame_len);
        }
        frames
    }

    /// Turns the gradient of the last forward pass's logits into that of the parameters.
    pub fn backward(&self, trace: &mut Trace, logit_gradient: &[f32]) -> Vec<f32> {
        let count = self.shapes.len();
        let mut gradient = vec![0.0; self.parameters.len()];
        trace.gradients.resize_with(count + 1, Vec::new);
        for (gradients, values) in trace.gradients.iter_mut().zip(&trace.values).skip(1) {
            gradients.resize(values.len(), 0.0);
        }
        trace.gradients[count].fill(0.0);
        trace.gradients[count][self.delay * self.logit_len()..].copy_from_slice(logit_gradient);
        for (index, (shape, place)) in self.layers().into_iter().enumerate().rev() {
            let (earlier, [upstream, ..]) = trace.gradients.split_at_mut(index + 1) else { unreachable!() };
            let (padding, upstream) = upstream.split_at_mut(self.padding(index + 1));
            let (input, output) = (&trace.values[index], &trace.values[index + 1][padding.len()..]);
            wide(
                #[inline(always)]
                || {
                    padding.chunks_exact(shape.output_len()).for_each(|copy| add_scaled(upstream, copy, 1.0));
                    if self.has_relu(index) {
                        upstream
                            .iter_mut()
                            .zip(output)
                            .for_each(|(slope, value)| *slope = if *value > 0.0 { *slope } else { 0.0 });
                    }
                    layer::parameter_gradient(&shape, input, upstream, &mut gradient[place.clone()]);
                    // Cleared only now, while it will stay in the cache, unless a shortcut has begun it.
                    if self.shapes.get(index + 1).is_none_or(|next| next.shortcut_age.is_none()) {
                        earlier[index].fill(0.0);
                    }
                    if let Some(age) = shape.shortcut_age {
                        earlier[index - 1].fill(0.0);
                        add_scaled(
                            &mut earlier[index - 1][self.padding(index - 1) - age * shape.outputs..],
                            upstream,
                            1.0,
                        );
                    }
                    if index > 0 {
                        let weights = &self.parameters[place][..shape.weight_count()];
                        layer::input_gradient(
                            &shape,
                            weights,
                            (input, output),
                            upstream,
                            &mut earlier[index],
                        );
                    }
                },
            );
        }
        gradient
    }
}
