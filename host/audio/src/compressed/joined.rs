//! Files that were joined end to end, though their channels or their rates differ.

use super::track::Layout;
use crate::Converter;

/// Brings a later part's frames to the layout of the first part.
pub(super) struct LaterPart {
    pub layout: Layout,
    first: Layout,
    /// One for each of the first part's channels; none if the rates are the same.
    resamplers: Vec<Converter>,
}

impl LaterPart {
    /// `None` if the layout is past the limits.
    pub fn new(layout: Layout, first: Layout) -> Option<Self> {
        let count = if layout.sample_rate == first.sample_rate { 0 } else { first.channels };
        let resamplers = (0..count).map(|_| Converter::new(layout.sample_rate, 1, first.sample_rate).ok());
        Some(Self { layout, first, resamplers: resamplers.collect::<Option<_>>()? })
            .filter(|_| layout.channels > 0)
    }

    pub fn is_resampled(&self) -> bool {
        !self.resamplers.is_empty()
    }

    /// Rewrites interleaved frames. The resamplers hold a few back.
    pub fn convert(&mut self, frames: &mut Vec<f32>) {
        let (own, wanted) = (usize::from(self.layout.channels), usize::from(self.first.channels));
        let channel = |at: usize| {
            let sample = |frame: &[f32]| {
                if wanted == 1 { frame.iter().sum::<f32>() / own as f32 } else { frame[at % own] }
            };
            let samples = Vec::from_iter(frames.chunks_exact(own).map(sample));
            match self.resamplers.get_mut(at) {
                Some(resampler) => floats(resampler.push(&samples)),
                None => samples,
            }
        };
        *frames = interleaved((0..wanted).map(channel).collect());
    }

    /// The frames that were held back.
    pub fn finish(mut self) -> Vec<f32> {
        interleaved(self.resamplers.iter_mut().map(|resampler| floats(resampler.finish())).collect())
    }
}

fn floats(samples: &[i16]) -> Vec<f32> {
    samples.iter().map(|&sample| f32::from(sample) / 32_768.0).collect()
}

fn interleaved(channels: Vec<Vec<f32>>) -> Vec<f32> {
    let frames = channels.iter().map(Vec::len).min().unwrap_or(0);
    (0..frames).flat_map(|at| channels.iter().map(move |channel| channel[at])).collect()
}
