//! Sound as the search sees it: a byte for each band, every 16 ms, whatever the sample rate.

use std::ops::Range;

use hearken_trainer::internal::{FrontEnd, without_narrow_peaks};

pub(crate) const BANDS: usize = 63;
pub(crate) const FRAME_SECONDS: f64 = 0.016;
/// A byte counts half decibels, and the front end 256ths of a doubling of power.
const BYTES_A_DOUBLING: u32 = 6;
const DECIBELS_A_BYTE: f32 = 0.5;
const LOWEST_HZ: f64 = 60.0;
/// The front end's longest step. At high rates, several of its frames make one of ours.
const LONGEST_HOP: usize = 1024;
/// A band's floor is the level that this share of its frames lie below.
const FLOOR_SHARE: f32 = 0.4;

pub(crate) type Frame = [u8; BANDS];

/// Turns samples of one rate into frames.
pub(crate) struct Ear {
    pub front_end: FrontEnd,
    frames_pooled: usize,
}

impl Ear {
    /// `rate` is a multiple of 16 kHz.
    pub fn new(rate: u32) -> Self {
        let samples = (f64::from(rate) * FRAME_SECONDS).round() as usize;
        let frames_pooled = samples.div_ceil(LONGEST_HOP);
        let hop = samples / frames_pooled;
        let range = (LOWEST_HZ, 0.475 * f64::from(rate));
        let front_end = FrontEnd::mel(rate, (2 * hop).ilog2() as u8, hop as u16, range, BANDS);
        Self { front_end: front_end.expect("every such rate has bins enough"), frames_pooled }
    }

    pub fn rate(&self) -> u32 {
        self.front_end.sample_rate
    }

    /// Shows `on_frame` the frames of the samples that `source` hands to its argument.
    pub fn listen<E>(
        &self,
        source: impl FnOnce(&mut dyn FnMut(&[i16])) -> Result<(), E>,
        mut on_frame: impl FnMut(Frame),
    ) -> Result<(), E> {
        let (mut frame, mut pooled) = ([0; BANDS], 0);
        self.front_end.measure(source, |levels| {
            for (byte, &level) in frame.iter_mut().zip(levels) {
                *byte = (*byte).max(((u32::from(level) * BYTES_A_DOUBLING + 128) / 256).min(255) as u8);
            }
            pooled += 1;
            if pooled == self.frames_pooled {
                on_frame(frame);
                (frame, pooled) = ([0; BANDS], 0);
            }
        })?;
        (pooled > 0).then(|| on_frame(frame));
        Ok(())
    }
}

/// The frame whose middle is nearest to a time.
pub(crate) fn frame_at(seconds: f64) -> usize {
    (seconds / FRAME_SECONDS - 0.5).max(0.0) as usize
}

/// When a frame's share of the time begins. Its window is twice as long, and begins earlier.
pub(crate) fn seconds_at(frame: usize) -> f64 {
    (frame as f64 + 0.5) * FRAME_SECONDS
}

pub(crate) fn frames_in(seconds: f64) -> usize {
    (seconds / FRAME_SECONDS).round() as usize
}

/// At least one frame, within `count` of them.
pub(crate) fn frames_between(seconds: &Range<f64>, count: usize) -> Range<usize> {
    let start = frame_at(seconds.start).min(count.saturating_sub(1));
    start..(frame_at(seconds.end) + 1).max(start + 1).min(count)
}

/// In the units of the front end, frame by frame.
pub(crate) fn levels(frames: &[Frame]) -> Vec<u16> {
    frames.as_flattened().iter().map(|&byte| (u32::from(byte) * 256 / BYTES_A_DOUBLING) as u16).collect()
}

/// In decibels, how much each band wavers from frame to frame. Narrow bands waver more, with no sound in them.
pub(crate) fn flicker(frames: &[Frame]) -> [f32; BANDS] {
    let of_band = |band: usize| {
        let steps = frames.windows(2).map(|pair| f64::from(pair[0][band].abs_diff(pair[1][band])));
        steps.map(|step| step.min(24.0)).sum::<f64>() as f32 * DECIBELS_A_BYTE / frames.len() as f32
    };
    let own: [f32; BANDS] = std::array::from_fn(of_band);
    std::array::from_fn(|band| {
        (own[band.saturating_sub(1)] + own[band] + own[(band + 1).min(BANDS - 1)]) / 3.0
    })
}

/// Decibels above each band's floor. A narrow steady sound, such as a cricket's, stays above it.
pub(crate) fn above_floor(frames: &[Frame]) -> Vec<[f32; BANDS]> {
    let mut counts = vec![[0_u32; 256]; BANDS];
    let mut sounding = 0;
    // Digital silence is no background.
    for frame in frames.iter().filter(|frame| **frame != [0; BANDS]) {
        counts.iter_mut().zip(frame).for_each(|(counts, &byte)| counts[usize::from(byte)] += 1);
        sounding += 1;
    }
    let floor = |counts: &[u32; 256]| {
        let mut below = 0;
        let byte = counts.iter().position(|count| {
            below += count;
            below as f32 > FLOOR_SHARE * sounding as f32
        });
        byte.unwrap_or(0) as f32
    };
    let floors = without_narrow_peaks(&Vec::from_iter(counts.iter().map(floor)));
    let floors: [f32; BANDS] = std::array::from_fn(|band| floors[band]);
    let above = |frame: &Frame| {
        std::array::from_fn(|band| (f32::from(frame[band]) - floors[band]).max(0.0) * DECIBELS_A_BYTE)
    };
    frames.iter().map(above).collect()
}
