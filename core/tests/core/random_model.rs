//! Valid models with random weights, and audio to run them on.

use fastrand::Rng;
use hearken_core::internal::{EventRule, FrontEndSpec, Kernels, Layer, Operation, Spec, seal};
use hearken_core::{Detector, Event, Frame, Model, Score};

pub fn front_end(band_slopes: &[u8], fft_log2: u8, window_log2: u8) -> FrontEndSpec<'_> {
    let hop = 1 << (window_log2 - 1);
    FrontEndSpec { fft_log2, window_log2, hop, first_bin: 2, band_slopes, floor_rise: 262, floor_fall: 4194 }
}

pub fn random_layer(
    rng: &mut Rng,
    mut layer: Layer<'static>,
    shortcut: bool,
    bytes: &mut Vec<u8>,
) -> Layer<'static> {
    let (outputs, patch_len) = (usize::from(layer.outputs), layer.patch_len());
    let stored =
        if layer.operation == Operation::Convolve { patch_len.next_multiple_of(4) } else { patch_len };
    let mut weights = vec![0; outputs * stored];
    rng.fill(&mut weights);
    if stored > patch_len {
        for block in weights.chunks_mut(8 * stored) {
            block[8 * (stored - 4)..].chunks_mut(4).for_each(|group| group[patch_len % 4..].fill(0));
        }
    }
    let gain = if layer.operation == Operation::Hold { 200.0 } else { 60.0 };
    let scale = (2_f64.powi(32) / gain / (patch_len as f64).sqrt()) as i32;
    layer.weights = weights.leak();
    layer.biases = (0..outputs).flat_map(|_| rng.i32(-3000..3000).to_le_bytes()).collect::<Vec<_>>().leak();
    layer.scales =
        (0..outputs).flat_map(|_| rng.i32(scale / 2..scale).to_le_bytes()).collect::<Vec<_>>().leak();
    if shortcut {
        layer.shortcut = (0..outputs).flat_map(|_| rng.u16(..400).to_le_bytes()).collect::<Vec<_>>().leak();
    }
    bytes.extend(&*postcard::to_slice(&layer, &mut vec![0; 1 << 16]).unwrap());
    layer
}

pub fn random_model(seed: u64) -> Vec<u8> {
    let rng = &mut Rng::with_seed(seed);
    let slopes: Vec<u8> = (0..rng.usize(9..21)).map(|_| rng.u8(1..4)).collect();
    let fft_log2 = rng.u8(7..=11);
    let front_end = front_end(&slopes, fft_log2, fft_log2.min(9) - rng.u8(0..2));
    let plain = |bands: usize, channels: u16, outputs: u16| Layer {
        operation: Operation::Convolve,
        bands: bands as u16,
        channels,
        outputs,
        taps: 1,
        dilation: 1,
        stride: 1,
        span: bands as u16,
        band_stride: 1,
        shortcut_age: 0,
        weights: &[],
        biases: &[],
        scales: &[],
        shortcut: &[],
    };
    let (mut layers, mut bands, mut channels) = (Vec::new(), front_end.bands(), 2);
    for _ in 0..rng.usize(0..3) {
        let plain = plain(bands, channels, 8 * rng.u16(1..4));
        let shape = Layer { taps: 3, stride: rng.u8(1..3), span: 3, band_stride: 2, ..plain };
        let layer = random_layer(rng, shape, false, &mut layers);
        (bands, channels) = (layer.output_bands(), layer.outputs);
    }
    if rng.bool() {
        let width = 8 * rng.u16(1..12);
        random_layer(rng, plain(bands, channels, width), false, &mut layers);
        (bands, channels) = (1, width);
        let dilation = rng.u8(1..5);
        if rng.bool() {
            random_layer(
                rng,
                Layer { operation: Operation::Hold, ..plain(1, width, width) },
                false,
                &mut layers,
            );
        }
        let depthwise =
            Layer { operation: Operation::Depthwise, taps: 3, dilation, ..plain(1, width, width) };
        random_layer(rng, depthwise, false, &mut layers);
        random_layer(
            rng,
            Layer { shortcut_age: dilation.into(), ..plain(1, width, width) },
            true,
            &mut layers,
        );
    }
    let words = Layer { taps: rng.u8(1..4), ..plain(bands, channels, 8) };
    random_layer(rng, words, false, &mut layers);
    let rule =
        EventRule { threshold: 22_000, release: 18_000, smoothing: 127, least_frames: 1, gap_frames: 1 };
    let spec = Spec {
        sample_rate: 16_000,
        front_end,
        layers: &layers,
        words_per_class: rng.u8(1..3),
        delay: rng.u8(0..10),
        class_names: "a\nb\nc",
        event_rules: &rule.to_bytes().repeat(3),
    };
    let mut file = vec![0; 1 << 17];
    let len = seal(&spec, &mut file).unwrap();
    file.truncate(len);
    file
}

/// Bursts of tones and noise, from a whisper to hard clipping.
pub fn random_audio(seed: u64, len: usize) -> Vec<i16> {
    let mut rng = Rng::with_seed(seed);
    let mut samples = Vec::new();
    while samples.len() < len {
        let (level, pitch, noise) = (2_f32.powf(rng.f32() * 20.0), rng.f32(), rng.f32().powi(4));
        let burst = (0..rng.usize(500..4000)).map(|i| (i as f32 * pitch).sin() + noise * (rng.f32() - 0.5));
        samples.extend(burst.map(|value| (value * level) as i16));
    }
    samples.truncate(len);
    samples
}

#[derive(Debug, Default, PartialEq)]
pub struct Transcript {
    pub frames: Vec<(u64, u64, Vec<Score>)>,
    pub levels: Vec<u16>,
    pub events: Vec<Event>,
}

pub fn hear<'a>(file: &[u8], kernels: Kernels, blocks: impl IntoIterator<Item = &'a [i16]>) -> Transcript {
    hear_by(file, kernels, |detector, on_frame, on_event| {
        blocks.into_iter().for_each(|block| detector.push_with_frames(block, &mut *on_frame, &mut *on_event));
    })
}

/// What a fresh detector reports while `push` feeds it, and at the end.
pub fn hear_by(
    file: &[u8],
    kernels: Kernels,
    push: impl FnOnce(&mut Detector, &mut dyn FnMut(Frame), &mut dyn FnMut(Event)),
) -> Transcript {
    let model = Model::from_bytes(file).unwrap();
    let mut memory = vec![0xaa; model.memory_needed()];
    let mut detector = Detector::with_kernels(&model, &mut memory, kernels).unwrap();
    let mut heard = Transcript::default();
    let mut on_frame = |frame: Frame| {
        heard.frames.push((frame.start, frame.end, frame.scores.to_vec()));
        heard.levels.extend(frame.levels);
    };
    let mut on_event = |event| heard.events.push(event);
    push(&mut detector, &mut on_frame, &mut on_event);
    detector.finish_with_frames(on_frame, on_event);
    heard
}
