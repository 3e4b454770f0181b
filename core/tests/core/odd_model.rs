//! Valid models of every shape that the format allows, most of which no preset would make.

use fastrand::Rng;
use hearken_core::internal::{EventRule, FrontEndSpec, Layer, Operation, Spec, seal};

use crate::random_model::random_layer;

fn front_end(rng: &mut Rng) -> FrontEndSpec<'static> {
    let fft_log2 = rng.u8(7..=11);
    let window_log2 = rng.u8(6..=fft_log2);
    let (bins, window_len, bands) = (1 << (fft_log2 - 1), 1 << window_log2, rng.usize(1..25));
    let widest = (bins / (bands + 1)).min(255) as u8;
    let slopes: Vec<u8> = (0..=bands).map(|_| rng.u8(1..=widest)).collect();
    let spare = (bins - slopes.iter().map(|&width| usize::from(width)).sum::<usize>()) as u16;
    FrontEndSpec {
        fft_log2,
        window_log2,
        hop: [window_len, window_len / 2, rng.u16(window_len / 4..window_len)][rng.usize(..3)],
        first_bin: [0, spare, rng.u16(..=spare)][rng.usize(..3)],
        band_slopes: slopes.leak(),
        floor_rise: rng.u16(..) >> rng.u32(..16),
        floor_fall: rng.u16(..) >> rng.u32(..16),
    }
}

/// A layer without its numbers. With `words`, it is the last.
fn shape(rng: &mut Rng, bands: u16, channels: u16, words: Option<u16>) -> Layer<'static> {
    let own_channels =
        bands == 1 && channels.is_multiple_of(8) && words.is_none_or(|words| words <= channels);
    let operations = [Operation::Convolve, Operation::Depthwise, Operation::Hold];
    let operation = operations[if own_channels { rng.usize(..3) } else { 0 }];
    let outputs = match words {
        _ if operation != Operation::Convolve => channels,
        Some(words) => words.next_multiple_of(8),
        None => 8 * rng.u16(1..4),
    };
    Layer {
        operation,
        bands,
        channels,
        outputs,
        taps: if operation == Operation::Hold { 1 } else { rng.u8(1..5) },
        dilation: rng.u8(1..4),
        stride: [1, 1, 1, 2, 3][rng.usize(..5)],
        span: if words.is_some() || rng.bool() { bands } else { rng.u16(1..=bands) },
        band_stride: rng.u8(1..4),
        shortcut_age: 0,
        weights: &[],
        biases: &[],
        scales: &[],
        shortcut: &[],
    }
}

fn layers(rng: &mut Rng, bands: usize, words: u16) -> Vec<u8> {
    let (mut bytes, mut previous, mut stride) = (Vec::new(), None::<Layer>, 1);
    for left in (0..rng.usize(1..7)).rev() {
        let (bands, channels) = previous.map_or((bands, 2), |layer| (layer.output_bands(), layer.outputs));
        let mut layer = shape(rng, bands as u16, channels, (left == 0).then_some(words));
        if stride > 3 {
            layer.stride = 1;
        }
        stride *= layer.stride;
        let outputs = usize::from(layer.outputs);
        let source = previous.filter(|it| (it.input_len(), layer.output_len()) == (outputs, outputs));
        layer.shortcut_age = source.map_or(0, |source| rng.u16(..source.depth() as u16));
        layer = random_layer(rng, layer, source.is_some(), &mut Vec::new());
        // One channel whose sum wraps, or whose scale is negative.
        if left > 0 && rng.bool() {
            layer.biases = [&(i32::MAX - rng.i32(0..999)).to_le_bytes(), &layer.biases[4..]].concat().leak();
            layer.scales = [&rng.i32(-999..999).to_le_bytes(), &layer.scales[4..]].concat().leak();
        }
        bytes.extend(&*postcard::to_slice(&layer, &mut vec![0; 1 << 16]).unwrap());
        previous = Some(layer);
    }
    bytes
}

pub fn odd_model(seed: u64) -> Vec<u8> {
    let rng = &mut Rng::with_seed(seed);
    let (front_end, classes, words_per_class) = (front_end(rng), rng.u16(1..7), rng.u8(1..4));
    let rule = |_| {
        let threshold = rng.u16(..u16::MAX / classes);
        let (release, smoothing) = (rng.u16(..=threshold.saturating_mul(2)), rng.u8(..));
        EventRule { threshold, release, smoothing, least_frames: rng.u8(..4), gap_frames: rng.u16(..4) }
            .to_bytes()
    };
    let event_rules: Vec<u8> = (0..classes).flat_map(rule).collect();
    let spec = Spec {
        sample_rate: [8000, 16_000, 22_050, 48_000][rng.usize(..4)],
        front_end,
        layers: &layers(rng, front_end.bands(), 1 + classes * u16::from(words_per_class)),
        words_per_class,
        delay: [0, 1, rng.u8(2..10), rng.u8(10..=127)][rng.usize(..4)],
        class_names: &(0..classes).map(|class| format!("sound {class}")).collect::<Vec<_>>().join("\n"),
        event_rules: &event_rules,
    };
    let mut file = vec![0; 1 << 18];
    let len = seal(&spec, &mut file).unwrap();
    file.truncate(len);
    file
}
