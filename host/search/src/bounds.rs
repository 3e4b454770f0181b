//! Where a sound begins and ends: in a take, and around a place that the rankers point to.

use std::ops::Range;

use hearken_trainer::internal::quantile;

use crate::examples::Picture;
use crate::spectrogram::{BANDS, flicker, frames_in};

pub(crate) const LONGEST_SECONDS: f64 = 4.9;
/// In decibels beyond the flicker. A take with nothing higher is a steady sound from end to end.
const STANDS_OUT: f32 = 5.5;
/// A sound lasts while it stays this share of the way from its surroundings up to its peak.
const EDGE_SHARE: f32 = 0.35;
const MOST_SOUNDS_IN_A_TAKE: usize = 20;

type Row = [f32; BANDS];

fn smoothed(values: &[f32], reach: usize) -> Vec<f32> {
    let mean = |at: usize| {
        let near = &values[at.saturating_sub(reach)..values.len().min(at + reach + 1)];
        near.iter().sum::<f32>() / near.len() as f32
    };
    (0..values.len()).map(mean).collect()
}

fn share_below(values: &[f32], share: f64) -> f32 {
    quantile(values.iter().map(|&value| value.into()).collect(), share).unwrap_or(0.0) as f32
}

/// The frames around `peak` that stay above `edge`, but for dips of up to `dip` frames.
fn extent(heights: &[f32], peak: usize, edge: f32, dip: usize) -> Range<usize> {
    let reach = |frames: &mut dyn Iterator<Item = usize>| {
        let mut last = peak;
        for frame in frames {
            if frame.abs_diff(last) > dip + 1 {
                break;
            }
            last = if heights[frame] > edge { frame } else { last };
        }
        last
    };
    reach(&mut (0..peak).rev())..reach(&mut (peak + 1..heights.len())) + 1
}

/// The sounds of a take that has no times, in order. What lies near its ends counts for less, since people cut
/// around the sound that they mean.
pub(crate) fn sounds_in(above: &[Row], flicker: &Row) -> Vec<Range<usize>> {
    let height = |row: &Row| {
        let clear: Row = std::array::from_fn(|band| row[band] - 1.5 * flicker[band]);
        clear.windows(2).map(|near| near.iter().sum::<f32>() / 2.0).fold(0.0, f32::max)
    };
    let heights = smoothed(&Vec::from_iter(above.iter().map(height)), 1);
    let margin = frames_in(0.3).min(above.len() / 2).max(1) as f32;
    let weight = |frame: usize| 0.4 + 0.6 * (frame.min(above.len() - 1 - frame) as f32 / margin).min(1.0);
    let mut left = Vec::from_iter(heights.iter().enumerate().map(|(frame, height)| height * weight(frame)));
    let (highest, usual) = (left.iter().copied().fold(0.0, f32::max), share_below(&heights, 0.1));
    if highest < STANDS_OUT || highest - usual < STANDS_OUT / 2.0 {
        return std::iter::once(0..above.len()).collect();
    }
    let mut sounds = Vec::new();
    let weighted = left.clone();
    while let Some(peak) = (0..left.len()).max_by(|&a, &b| left[a].total_cmp(&left[b]))
        && left[peak] - usual > 0.65 * (highest - usual)
        && sounds.len() < MOST_SOUNDS_IN_A_TAKE
    {
        let sound = extent(&weighted, peak, usual + EDGE_SHARE * (highest - usual), frames_in(0.1));
        left[sound.clone()].fill(0.0);
        sounds.push(sound);
    }
    sounds.sort_by_key(|sound| sound.start);
    sounds
}

/// The bands and the length of a class's sounds.
pub(crate) struct Outline {
    /// They add up to one.
    band_weights: Row,
    pub frames: usize,
}

impl Outline {
    pub fn of<'a>(pictures: impl Iterator<Item = &'a Picture<'a>>) -> Self {
        let (mut band_weights, mut lengths) = ([0.0; BANDS], Vec::new());
        for picture in pictures {
            let flicker = flicker(&picture.frames);
            let height = |inside: bool| {
                let is_inside = |frame: &usize| picture.stretches.iter().any(|sound| sound.contains(frame));
                let frames =
                    Vec::from_iter((0..picture.above.len()).filter(|frame| is_inside(frame) == inside));
                let sum =
                    |band: usize| frames.iter().map(|&frame| picture.above[frame][band].powi(2)).sum::<f32>();
                let beyond_flicker =
                    |band| ((sum(band) / frames.len().max(1) as f32).sqrt() - flicker[band]).max(0.0);
                std::array::from_fn::<f32, BANDS, _>(|band| beyond_flicker(band).powi(2))
            };
            // Only half of the surroundings is taken off, as they may hold more of the same.
            let (inside, outside) = (height(true), height(false));
            let own: Row = std::array::from_fn(|band| (inside[band] - outside[band] / 2.0).max(0.0));
            let highest = own.iter().copied().fold(1e-6, f32::max);
            band_weights.iter_mut().zip(own).for_each(|(weight, own)| *weight += own / highest);
            lengths.extend(quantile(picture.stretches.iter().map(|sound| sound.len() as f64).collect(), 0.5));
        }
        let band_weights = band_weights.map(|weight| weight * weight + 1e-9);
        Self {
            band_weights: band_weights.map(|weight| weight / band_weights.iter().sum::<f32>()),
            frames: quantile(lengths, 0.5)
                .map_or(1, |frames| frames as usize)
                .min(frames_in(LONGEST_SECONDS)),
        }
    }

    /// The bands that hold nine tenths of the sound.
    pub fn bands(&self) -> [usize; 2] {
        [0.05, 0.95].map(|share| {
            let below = |band: &usize| self.band_weights[..=*band].iter().sum::<f32>() >= share;
            (0..BANDS).find(below).unwrap_or(BANDS - 1)
        })
    }

    /// The frames of the call or bout that lies at about `middle`, within `free`.
    pub fn around(&self, above: &[Row], middle: usize, free: Range<usize>) -> Range<usize> {
        let height = |row: &Row| {
            row.iter()
                .zip(&self.band_weights)
                .map(|(above, weight)| above * above * weight)
                .sum::<f32>()
                .sqrt()
        };
        let heights = smoothed(&Vec::from_iter(above.iter().map(height)), (self.frames / 12).min(8));
        let reach = frames_in(0.17);
        let near = middle.saturating_sub(reach).max(free.start)..(middle + reach).min(free.end);
        let peak = near.max_by(|&a, &b| heights[a].total_cmp(&heights[b])).unwrap_or(free.start);
        let usual = share_below(&heights, 0.25).min(0.6 * heights[peak]);
        let edge = usual + EDGE_SHARE * (heights[peak] - usual);
        let found = extent(&heights, peak, edge, (self.frames / 6).min(frames_in(0.25)));
        let most = (2 * self.frames + frames_in(0.4)).min(frames_in(LONGEST_SECONDS));
        let length = found.len().clamp((self.frames / 2).clamp(4, most), most).min(free.len());
        // What is too long is cut around the peak, and what is too short grows both ways.
        let start = if found.len() > length {
            peak.saturating_sub(length / 2).clamp(found.start, found.end - length)
        } else {
            found.start.saturating_sub((length - found.len()) / 2)
        };
        let end = (start + length).clamp(peak + 1, free.end);
        start.clamp(free.start, peak)..end
    }
}
