//! Quantises a float network and writes the model file.
//!
//! Every channel has its own step, which the next layer's weights absorb.

use std::f32::consts::LOG2_E;

use hearken_core::Model;
use hearken_core::internal::{
    EventRule, HEADER_LEN, LOGIT_OCTAVE, Layer, OUTPUT_BLOCK, Operation, PATCH_GROUP, Spec, seal,
};
use rayon::prelude::*;

use crate::error::Error;
use crate::front_end::FrontEnd;
use crate::network::{FEATURE_STEP, FEATURE_ZERO, Kind, Network, Shape, Trace};
use crate::random::generator;
use crate::scene::Composer;

const RANGE_STREAMS: usize = 64;

/// A stored integer `q` stands for `zero + q · step`.
#[derive(Clone, Copy)]
struct Scale {
    zero: f32,
    step: f32,
}

/// A quantised dictionary, which needs only its event rules to be a model.
pub(crate) struct Quantised<'a> {
    front_end: &'a FrontEnd,
    class_names: String,
    layers: Vec<u8>,
    words_per_class: u8,
    delay: u8,
}

impl<'a> Quantised<'a> {
    /// With each channel's range taken from streams like those that the network learned from.
    pub fn of(network: &Network, composer: &Composer<'a>, seed: u64) -> Self {
        let (corpus, any_sound) = (composer.clips.corpus, composer.world.even_lottery());
        let stream = |index: usize| {
            let rng = &mut generator(seed, &[u64::MAX, index as u64]);
            corpus.front_end.features(&composer.stream(index, &any_sound, rng).levels)
        };
        let streams: Vec<_> = (0..RANGE_STREAMS).into_par_iter().map(stream).collect();
        Self::new(network, &corpus.front_end, &corpus.classes, &streams)
    }

    /// `streams` are features like those of training, from which each channel's range is taken.
    pub fn new(network: &Network, front_end: &'a FrontEnd, classes: &[String], streams: &[Vec<u8>]) -> Self {
        let scales = channel_scales(network, streams);
        let mut layers = Vec::new();
        for (index, (shape, place)) in network.layers().into_iter().enumerate() {
            let shortcut = shape.shortcut_age.map(|_| &scales[index - 1][..]);
            let stored = StoredLayer::new(
                &shape,
                &network.parameters[place],
                &scales[index],
                shortcut,
                &scales[index + 1],
            );
            layers.extend(stored.to_bytes(&shape));
        }
        let (words_per_class, delay) = (network.words_per_class as u8, network.delay as u8);
        Self { front_end, class_names: classes.join("\n"), layers, words_per_class, delay }
    }

    pub fn to_model(&self, rules: &[EventRule]) -> Result<Vec<u8>, Error> {
        let spec = Spec {
            sample_rate: self.front_end.sample_rate,
            front_end: self.front_end.spec(),
            layers: &self.layers,
            words_per_class: self.words_per_class,
            delay: self.delay,
            class_names: &self.class_names,
            event_rules: &rules.iter().flat_map(|rule| rule.to_bytes()).collect::<Vec<_>>(),
        };
        let mut file =
            vec![0; HEADER_LEN + 1024 + self.layers.len() + self.class_names.len() + spec.event_rules.len()];
        let len = seal(&spec, &mut file)?;
        file.truncate(len);
        Model::from_bytes(&file)?;
        Ok(file)
    }
}

/// The scales of the features, and then of each layer's output.
fn channel_scales(network: &Network, streams: &[Vec<u8>]) -> Vec<Vec<Scale>> {
    let hidden = &network.shapes[..network.shapes.len() - 1];
    let mut ranges: Vec<_> = hidden.iter().map(|shape| vec![(0.0_f32, 0.0_f32); shape.outputs]).collect();
    let mut trace = Trace::default();
    for features in streams {
        network.forward(features, &mut trace);
        for (index, ranges) in ranges.iter_mut().enumerate() {
            for row in network.output(&trace, index).chunks_exact(ranges.len()) {
                ranges
                    .iter_mut()
                    .zip(row)
                    .for_each(|(range, &value)| *range = (range.0.min(value), range.1.max(value)));
            }
        }
    }
    let mut scales = vec![[0, 1].map(|c| Scale { zero: FEATURE_ZERO[c], step: FEATURE_STEP[c] }).to_vec()];
    for (shape, ranges) in hidden.iter().zip(ranges) {
        // A channel that never woke still gets some room.
        let least = ranges.iter().map(|(low, high)| high - low).fold(1e-3, f32::max) / 64.0;
        let scale = |(low, high): (f32, f32)| Scale { zero: low, step: (high - low).max(least) / 255.0 };
        let remembers = shape.kind == Kind::Hold;
        scales.push(if remembers {
            scales[scales.len() - 1].clone()
        } else {
            ranges.into_iter().map(scale).collect()
        });
    }
    scales.push(vec![Scale { zero: 0.0, step: 1.0 / (LOG2_E * LOGIT_OCTAVE as f32) }; network.logit_len()]);
    scales
}

#[derive(Default)]
struct StoredLayer {
    weights: Vec<u8>,
    biases: Vec<u8>,
    scales: Vec<u8>,
    shortcut: Vec<u8>,
}

impl StoredLayer {
    fn new(
        shape: &Shape,
        parameters: &[f32],
        inputs: &[Scale],
        shortcut: Option<&[Scale]>,
        outputs: &[Scale],
    ) -> Self {
        if shape.kind == Kind::Hold {
            return Self::hold(shape);
        }
        let (weights, biases) = parameters.split_at(shape.weight_count());
        let mut stored = Self { weights: vec![0; stored_fan_in(shape) * shape.outputs], ..Self::default() };
        for (output, (&bias, scale)) in biases.iter().zip(outputs).enumerate() {
            let input_of =
                |row: usize| inputs[if shape.kind == Kind::Convolve { row % shape.channels } else { output }];
            let column =
                || (0..shape.fan_in()).map(|row| (weights[row * shape.outputs + output], input_of(row)));
            let largest = column().map(|(weight, input)| (weight * input.step).abs()).fold(0.0, f32::max);
            // What one unit of the sum stands for. The bound keeps the bias within 32 bits.
            let mut unit = (largest / 127.0).max(scale.step / 65_536.0);
            if let Some(sources) = shortcut {
                let weight = (sources[output].step / unit).floor().clamp(1.0, 65_535.0);
                unit = sources[output].step / weight;
                stored.shortcut.extend((weight as u16).to_le_bytes());
            }
            unit = unit.min(0.499 * scale.step);
            let mut bias = bias - scale.zero + 0.5 * scale.step;
            for (row, (weight, input)) in column().enumerate() {
                let level = (weight * input.step / unit).round().clamp(-127.0, 127.0);
                stored.weights[stored_place(shape, row, output)] = level as i8 as u8;
                // With the rounded weight, the rounding is harmless where the input is zero.
                bias += level * unit / input.step * input.zero;
            }
            stored.biases.extend(((bias / unit).round() as i32).to_le_bytes());
            stored.scales.extend(((unit / scale.step * 2_f32.powi(32)) as i32).to_le_bytes());
        }
        stored
    }

    /// Its output has its input's scale, so the 256ths only have to be rounded off.
    fn hold(shape: &Shape) -> Self {
        let weights = (0..shape.outputs).map(|channel| shape.memory_log2(channel)).collect();
        let [biases, scales] = [128_i32, 1 << 24].map(|value| value.to_le_bytes().repeat(shape.outputs));
        Self { weights, biases, scales, shortcut: Vec::new() }
    }

    fn to_bytes(&self, shape: &Shape) -> Vec<u8> {
        let layer = Layer {
            operation: match shape.kind {
                Kind::Convolve => Operation::Convolve,
                Kind::Depthwise => Operation::Depthwise,
                Kind::Hold => Operation::Hold,
            },
            bands: shape.bands as u16,
            channels: shape.channels as u16,
            outputs: shape.outputs as u16,
            taps: shape.taps as u8,
            dilation: shape.dilation as u8,
            stride: shape.stride as u8,
            span: shape.span as u16,
            band_stride: shape.band_stride as u8,
            shortcut_age: shape.shortcut_age.unwrap_or(0) as u16,
            weights: &self.weights,
            biases: &self.biases,
            scales: &self.scales,
            shortcut: &self.shortcut,
        };
        postcard::to_allocvec(&layer).expect("a vector has room for any layer")
    }
}

fn stored_fan_in(shape: &Shape) -> usize {
    if shape.kind == Kind::Convolve { shape.fan_in().next_multiple_of(PATCH_GROUP) } else { shape.fan_in() }
}

/// Where the detector keeps the weight in this row and column of the float matrix.
fn stored_place(shape: &Shape, row: usize, output: usize) -> usize {
    if shape.kind != Kind::Convolve {
        return row * shape.outputs + output;
    }
    let (tap, band, channel) =
        (row / shape.channels / shape.span, row / shape.channels % shape.span, row % shape.channels);
    let at = (band * shape.taps + tap) * shape.channels + channel;
    let group = output / OUTPUT_BLOCK * (stored_fan_in(shape) / PATCH_GROUP) + at / PATCH_GROUP;
    (group * OUTPUT_BLOCK + output % OUTPUT_BLOCK) * PATCH_GROUP + at % PATCH_GROUP
}
