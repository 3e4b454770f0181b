//! The body of a model file, in the order that postcard stores it.

use serde::{Deserialize, Serialize};

use super::error::{ModelError, require};
use super::layer::Layer;

/// Features for each band of a frame: its level, and its level above the noise floor.
pub(crate) const FEATURE_CHANNELS: usize = 2;

/// Everything in a model. Arrays stay as borrowed bytes, so they need no alignment and no RAM.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Spec<'a> {
    /// Samples a second.
    pub sample_rate: u32,
    /// How samples become features.
    #[serde(borrow)]
    pub front_end: FrontEndSpec<'a>,
    /// Each [`Layer`] in postcard, one after another. The last holds the words: the background's,
    /// then each class's in turn.
    pub layers: &'a [u8],
    /// Words for each class.
    pub words_per_class: u8,
    /// The dictionary's output describes the score frame this many before the newest.
    pub delay: u8,
    /// The classes' names, separated by line feeds.
    pub class_names: &'a str,
    /// One [`EventRule`] a class.
    pub event_rules: &'a [u8],
}

impl<'a> Spec<'a> {
    /// The layers in order. Decoding them afresh costs little, and keeps them out of RAM.
    pub fn layers(&self) -> impl Iterator<Item = Layer<'a>> + use<'a> {
        let mut bytes = self.layers;
        core::iter::from_fn(move || Layer::take(&mut bytes))
    }

    /// The classes' rules in order.
    pub fn event_rules(&self) -> impl ExactSizeIterator<Item = EventRule> + use<'a> {
        self.event_rules.as_chunks().0.iter().map(EventRule::from_bytes)
    }

    pub(crate) fn classes(&self) -> usize {
        self.event_rules.len() / EventRule::LEN
    }

    /// The background's word and those of every class.
    pub fn words(&self) -> usize {
        1 + self.classes() * usize::from(self.words_per_class)
    }
}

/// The settings of the front end.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct FrontEndSpec<'a> {
    /// The FFT has 2⁷ to 2¹¹ points.
    pub fft_log2: u8,
    /// The Hann window has 2⁶ samples or more, and zeros fill the rest of the FFT.
    pub window_log2: u8,
    /// Samples between windows.
    pub hop: u16,
    /// The bin where the lowest band starts to rise.
    pub first_bin: u16,
    /// Bins from each band's peak to the next, with the outer slopes at both ends.
    pub band_slopes: &'a [u8],
    /// The share of the distance, in 65,536ths, that the noise floor rises in a frame.
    pub floor_rise: u16,
    /// The same for falling.
    pub floor_fall: u16,
}

impl FrontEndSpec<'_> {
    /// Points in the FFT.
    pub fn fft_len(&self) -> usize {
        1 << self.fft_log2.min(11)
    }

    /// Samples in a window.
    pub fn window_len(&self) -> usize {
        1 << self.window_log2.min(11)
    }

    /// The number of bands.
    pub fn bands(&self) -> usize {
        self.band_slopes.len().saturating_sub(1)
    }

    /// The bin where the highest band has fallen to nothing.
    pub fn last_bin(&self) -> usize {
        self.band_slopes.iter().fold(self.first_bin.into(), |bin, &width| bin + usize::from(width))
    }

    pub(crate) fn validate(&self) -> Result<(), ModelError> {
        require(
            (7..=11).contains(&self.fft_log2) && (6..=self.fft_log2).contains(&self.window_log2),
            "FFT size",
        )?;
        require((8..=self.window_len()).contains(&self.hop.into()), "hop")?;
        require(
            (1..=512).contains(&self.bands()) && self.band_slopes.iter().all(|&width| width > 0),
            "bands",
        )?;
        require(self.last_bin() <= self.fft_len() / 2, "bands")
    }
}

/// How one class's scores become events. Scores here are in 65,536ths, and times in score frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EventRule {
    /// An event is reported once its smoothed score reaches this.
    pub threshold: u16,
    /// An event spans the frames whose own score reaches this.
    pub release: u16,
    /// The share of the distance, in 256ths less one, that the smoothed score moves in a frame.
    pub smoothing: u8,
    /// A shorter event is dropped.
    pub least_frames: u8,
    /// A gap no longer than this does not end an event.
    pub gap_frames: u16,
}

impl EventRule {
    /// Bytes in the file.
    pub const LEN: usize = 8;

    fn from_bytes(&[t0, t1, r0, r1, smoothing, least_frames, g0, g1]: &[u8; Self::LEN]) -> Self {
        let [threshold, release, gap_frames] = [[t0, t1], [r0, r1], [g0, g1]].map(u16::from_le_bytes);
        Self { threshold, release, smoothing, least_frames, gap_frames }
    }

    /// The rule as the file stores it.
    pub fn to_bytes(self) -> [u8; Self::LEN] {
        let [[t0, t1], [r0, r1], [g0, g1]] =
            [self.threshold, self.release, self.gap_frames].map(u16::to_le_bytes);
        [t0, t1, r0, r1, self.smoothing, self.least_frames, g0, g1]
    }

    /// The smoothed score after one more frame.
    pub fn smooth(&self, smoothed: u16, score: u16) -> u16 {
        let share = u32::from(self.smoothing) + 1;
        ((u32::from(score) * share + u32::from(smoothed) * (256 - share)) >> 8) as u16
    }
}
