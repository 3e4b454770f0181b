//! The audio that a page carries. The page draws its spectrograms from it.

use std::ops::Range;
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use hearken_audio::{Channel, Reader};
use serde_json::{Value, json};

/// Samples in a page that has room for every event: 50 MB once encoded.
pub(crate) const BUDGET_FOR_ALL: f64 = 37.5e6;
/// Samples in a page that shows a selection: 12 MB.
const BUDGET: f64 = 9e6;
/// `page/sound.js` undoes this emphasis and the µ-law below.
const EMPHASIS: f32 = 0.9;

pub(crate) fn samples_in(seconds: &Range<f64>, rate: u32) -> f64 {
    (seconds.end - seconds.start) * f64::from(rate)
}

/// Keeps the stretches that there is room for, the first of them first.
pub(crate) fn keep_fitting<T>(stretches: &mut Vec<(T, Range<f64>)>, rate: u32) {
    let mut room = BUDGET;
    stretches.retain(|(_, seconds)| {
        let fits = samples_in(seconds, rate) <= room;
        room -= if fits { samples_in(seconds, rate) } else { 0.0 };
        fits
    });
}

/// A byte a sample, at full level however quiet the recording is. The emphasis keeps rumble from using up the
/// eight bits. Null if the audio cannot be read.
pub(crate) fn data(path: &Path, channel: Channel, seconds: &Range<f64>, rate: u32) -> Value {
    let read =
        path.is_file().then(|| Reader::open(path)?.with_channel(channel).read_excerpt(rate, seconds.clone()));
    let samples = read.and_then(Result::ok).unwrap_or_default().samples;
    let Some(&first) = samples.first() else { return Value::Null };
    let mean = samples.iter().map(|&sample| f64::from(sample)).sum::<f64>() as f32 / samples.len() as f32;
    let emphasise =
        |(&now, &before): (&i16, &i16)| (f32::from(now) - mean) - EMPHASIS * (f32::from(before) - mean);
    let emphasised: Vec<f32> =
        samples.iter().zip([&first].into_iter().chain(&samples)).map(emphasise).collect();
    let peak = emphasised.iter().fold(1.0, |peak: f32, sample| peak.max(sample.abs()));
    let compand = |sample: &f32| {
        let level = (1.0 + 255.0 * sample.abs() / peak).log2() / 8.0;
        (128.0 + (127.0 * level).round().copysign(*sample)) as u8
    };
    let bytes: Vec<u8> = emphasised.iter().map(compand).collect();
    json!({ "from": seconds.start, "bytes": BASE64_STANDARD.encode(bytes) })
}
