//! The frequencies that set a clip's sound apart from what surrounds it, however faint it is.

use hearken_core::internal::LEVEL_OCTAVE;
use hearken_labels::Clip;

use super::activity::{activity, excesses, floors, usual_run, without_narrow_peaks};
use super::{frames_of, quantile};
use crate::front_end::FrontEnd;

pub(super) const LOWEST_HZ: f64 = 30.0;
const SURVEYED_SECONDS: f64 = 20.0;
const BANDS: usize = 48;
/// Profiles share one scale of frequency, with this many steps an octave from `LOWEST_HZ` up.
const STEPS_AN_OCTAVE: f64 = 12.0;
const STEPS: usize = 160;
/// In deviations of a band's flicker: what noise alone reaches.
const NOISE_HEIGHT: f32 = 3.0;
/// The same for a steady sound above the bands beside it, in doublings of power.
const UNEVEN_FLOOR: f32 = 1.5;
/// In doublings of power: how far noise alone lifts a band above those beside it, in a single frame.
const TONE_NOISE: f32 = 1.5;
/// The height that a tone gets for each doubling beyond that.
const TONE_HEIGHT: f32 = 10.0;
/// A label at least this long, with a tone at least this high, holds a lasting sound.
const LASTING_SECONDS: f64 = 0.5;
const LASTING_HEIGHT: f32 = 1.0;
/// 45 dB, in level units. What lies further below the loudest is a codec's or a filter's.
const LOUD_RANGE: u16 = 15 * 256;
/// A band's height is the mean of this many of its highest frames.
const HIGHEST_FRAMES: usize = 4;

/// For each step of frequency, how far a sound stands out there.
#[derive(Clone)]
pub(super) struct Profile(Vec<f64>);

/// What stands out in one clip.
pub(super) struct Finding {
    pub profile: Profile,
    /// The usual length of a stretch of activity.
    pub seconds: Option<f64>,
}

fn hertz(step: usize) -> f64 {
    LOWEST_HZ * (step as f64 / STEPS_AN_OCTAVE).exp2()
}

impl Profile {
    /// What at least `1 - share` of the profiles show. Another sound that is in only a few falls away.
    pub fn common(profiles: &[&Self], share: f64) -> Self {
        let at = |step| quantile(profiles.iter().map(|profile| profile.0[step]).collect(), share);
        Self((0..STEPS).map(|step| at(step).unwrap_or(0.0)).collect())
    }

    /// Less what the background has too, unless that leaves little, as when it holds look-alikes.
    pub fn beyond(self, background: &Self) -> Self {
        let left =
            Self(self.0.iter().zip(&background.0).map(|(own, other)| (own - other).max(0.0)).collect());
        if left.peak() > self.peak() / 8.0 { left } else { self }
    }

    fn peak(&self) -> f64 {
        self.0.iter().copied().fold(0.0, f64::max)
    }

    /// Steps count as the bands that a model would spend on them.
    fn weights(&self) -> impl Iterator<Item = f64> {
        let weight = |(step, height): (usize, &f64)| height.powi(3) * hertz(step) / (hertz(step) + 1000.0);
        self.0.iter().enumerate().map(weight)
    }

    /// The frequency below which this share of the sound lies. `None` if nothing stands out.
    pub fn frequency(&self, share: f64) -> Option<f64> {
        let (wanted, mut below) = (share * self.weights().sum::<f64>(), 0.0);
        let step = self.weights().position(|weight| {
            below += weight;
            below > wanted
        });
        step.map(hertz)
    }

    /// The share of the sound between two frequencies.
    pub fn share_within(&self, low_hz: f64, high_hz: f64) -> f64 {
        let within = self.weights().enumerate().filter(|(step, _)| (low_hz..high_hz).contains(&hertz(*step)));
        within.map(|(_, weight)| weight).sum::<f64>() / self.weights().sum::<f64>()
    }
}

/// Looks at one class in a clip, or with `None` at whatever it holds. `None` if the clip is empty.
pub(super) fn examine(clip: &Clip, class: Option<usize>) -> hearken_audio::Result<Option<Finding>> {
    let reader = clip.open()?;
    let rate = reader.info().sample_rate;
    let whole = clip.excerpt.clone().unwrap_or(0.0..f64::INFINITY);
    let spans = Vec::from_iter(clip.spans.iter().filter(|span| Some(span.class) == class));
    let start = spans.first().map_or(whole.start, |span| (span.onset - 1.0).max(whole.start));
    let samples = reader.read_excerpt(rate, start..whole.end.min(start + SURVEYED_SECONDS))?.samples;
    let fft_log2 = ((0.016 * f64::from(rate)).log2().round() as u8).clamp(7, 11);
    let range = (LOWEST_HZ, f64::from(rate) / 2.0);
    let Some(front_end) = FrontEnd::mel(rate, fft_log2, 1 << (fft_log2 - 1), range, BANDS) else {
        return Ok(None);
    };
    let levels = front_end.levels_of(&samples);
    if levels.iter().all(|&level| level == 0) {
        return Ok(None);
    }
    let is_timed = !spans.is_empty();
    let mut is_labelled = vec![spans.is_empty(); levels.len() / front_end.bands()];
    for span in spans {
        let frames = frames_of(span, start, &front_end);
        is_labelled.iter_mut().take(frames.end).skip(frames.start).for_each(|inside| *inside = true);
    }
    let tones = if is_timed { tones(&levels, &is_labelled) } else { vec![0.0; front_end.bands()] };
    let (heights, peaks) = (heights(&levels, &is_labelled, &tones), Vec::from_iter(front_end.band_peaks()));
    // A step takes the higher of the bands on either side, since no two calls have quite the same pitch.
    let at = |step: usize| {
        let above = peaks.partition_point(|&peak| peak < hertz(step));
        let near = heights.iter().take(above + 1).skip(above.saturating_sub(1));
        if hertz(step) < range.1 { near.copied().fold(0.0, f32::max).into() } else { 0.0 }
    };
    let seconds = |frames: usize| frames as f64 * front_end.hop_seconds();
    // A faint tone stands out only in flickers, which say nothing of its length.
    let lasting = Some(seconds(is_labelled.iter().filter(|&&inside| inside).count()))
        .filter(|&seconds| seconds >= LASTING_SECONDS && tones.iter().any(|&tone| tone >= LASTING_HEIGHT));
    Ok(Some(Finding {
        profile: Profile((0..STEPS).map(at).collect()),
        seconds: lasting.or_else(|| usual_run(&activity(&front_end, &levels)).map(seconds)),
    }))
}

/// For each band, how far the labelled frames rise above the others, or a steady sound above its neighbours.
fn heights(levels: &[u16], is_labelled: &[bool], tones: &[f32]) -> Vec<f32> {
    let bands = levels.len() / is_labelled.len();
    let (excesses, floors) = (excesses(levels, bands), floors(levels, bands));
    let even_floors = without_narrow_peaks(&floors);
    let faint = levels.iter().max().map_or(0, |loudest| loudest.saturating_sub(LOUD_RANGE));
    let height = |band: usize| {
        let column = |wanted: bool| {
            let frames = (0..is_labelled.len()).filter(|&frame| is_labelled[frame] == wanted);
            let cell = |at: usize| if levels[at] >= faint { excesses[at] } else { 0.0 };
            let mut column = Vec::from_iter(frames.map(|frame| cell(frame * bands + band)));
            column.sort_unstable_by(|a, b| b.total_cmp(a));
            column
        };
        let (inside, around) = (column(true), column(false));
        let highest = inside.iter().take(HIGHEST_FRAMES).sum::<f32>() / HIGHEST_FRAMES as f32;
        let passing = highest - around.get(around.len() / 4).map_or(0.0, |usual| usual.max(0.0));
        let steady = (floors[band] - even_floors[band]) / LEVEL_OCTAVE as f32 - UNEVEN_FLOOR;
        let is_heard = floors[band] >= f32::from(faint);
        (passing - NOISE_HEIGHT).max(if is_heard { tones[band].max(2.0 * steady) } else { 0.0 }).max(0.0)
    };
    (0..bands).map(height).collect()
}

/// For each band, the height of a tone that is too faint for any one frame, and shows only over a whole label.
fn tones(levels: &[u16], is_labelled: &[bool]) -> Vec<f32> {
    let bands = levels.len() / is_labelled.len();
    let rows = Vec::from_iter(levels.chunks_exact(bands).zip(is_labelled).filter(|row| *row.1));
    let mean = |band: usize| {
        rows.iter().map(|row| f32::from(row.0[band])).sum::<f32>() / rows.len() as f32 / LEVEL_OCTAVE as f32
    };
    let noise = TONE_NOISE / (rows.len() as f32).sqrt();
    let height = |band: usize| {
        // The lowest bands have too few bins to be even.
        if rows.is_empty() || band < (bands / 3).max(2) || band + 2 >= bands {
            return 0.0;
        }
        ((mean(band) - mean(band - 2).max(mean(band + 2)) - noise) * TONE_HEIGHT).clamp(0.0, NOISE_HEIGHT)
    };
    (0..bands).map(height).collect()
}
