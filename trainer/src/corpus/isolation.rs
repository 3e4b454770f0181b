//! Lifts a sound with a timed label out of its recording, so that it can be laid over any other.
//!
//! A faint call is far weaker than the wind and the other birds around it. Laid over a backdrop together with
//! those, it would only ever be heard in their company.

use std::collections::BTreeMap;

use hearken_core::internal::LEVEL_OCTAVE;

use super::activity::without_peaks;
use super::{Example, quantile};

/// Longer clips would cost too much memory twice over.
const MOST_FRAMES: usize = 1000;
/// Powers are averaged over an eighth of a label on either side, and at most over this many frames.
const MOST_REACH: usize = 10;
/// The bands on either side that a band's noise is set beside.
const NEIGHBOURS: usize = 3;
/// In deviations of a band's noise: where a cell begins to count as the sound, and where it is surely so.
const KNEE: std::ops::Range<f32> = 1.5..4.0;
/// In doublings of power: how far below the noise all else is put.
const DEPTH: f32 = 10.0;
/// In doublings of power above the noise. Altering a fainter sound would erase it.
const CLEAR_HEIGHT: f32 = 5.0;
/// The bands on either side within which the calls of one class agree.
const PITCH_REACH: usize = 2;
/// A narrow class has less than this share of the bands.
const NARROW_SHARE: f32 = 0.34;

pub(crate) struct Isolation {
    /// For each example. Only short ones of one timed, narrow class are isolated: broad sounds gain nothing by it.
    pub sounds: Vec<Option<Isolated>>,
    /// Whether every class is narrow, as a whistle is.
    pub is_narrow: bool,
}

/// An example with little but its labelled sound left.
pub(crate) struct Isolated {
    /// Frames × bands.
    pub levels: Vec<u16>,
    /// How far its peak stood above the recording's noise, in doublings of power.
    pub height: f32,
    /// The whole recording with the sound made louder, if it is faint.
    pub raised: Option<Vec<u16>>,
}

/// What stands out within an example's labels.
struct Mask {
    /// Frames × bands, from 0 to 1.
    cells: Vec<f32>,
    /// For each band, in doublings of power.
    noise: Vec<f32>,
}

impl Isolation {
    pub(super) fn of(classes: usize, examples: &[Example], bands: usize) -> Self {
        let masks = Vec::from_iter(examples.iter().map(|example| Mask::of(example, bands)));
        let mut profiles = BTreeMap::<usize, Vec<_>>::new();
        for (example, mask) in examples.iter().zip(&masks).filter_map(|(it, mask)| Some((it, mask.as_ref()?)))
        {
            profiles.entry(example.tags[0]).or_default().push(mask.profile());
        }
        let shares = profiles.iter().map(|(&class, own)| (class, usual_bands(own)));
        let narrow =
            BTreeMap::from_iter(shares.filter(|it| it.1.iter().sum::<f32>() < NARROW_SHARE * bands as f32));
        let isolate = |(example, mask): (&Example, &Option<Mask>)| {
            mask.as_ref()?.isolate(&example.levels, narrow.get(&example.tags[0])?)
        };
        Self {
            sounds: examples.iter().zip(&masks).map(isolate).collect(),
            is_narrow: narrow.len() == classes,
        }
    }
}

fn doublings(level: u16) -> f32 {
    f32::from(level) / LEVEL_OCTAVE as f32
}

/// Never zero, which is digital silence.
fn level_of(power: f32) -> u16 {
    (power.log2() * LEVEL_OCTAVE as f32).max(1.0) as u16
}

fn share_below(values: impl Iterator<Item = f32>, share: f64) -> f32 {
    quantile(values.map(f64::from).collect(), share).unwrap_or(0.0) as f32
}

fn highest(values: &[f32]) -> f32 {
    values.iter().copied().fold(1e-6, f32::max)
}

/// For each band, from 0 to 1, whether most of a class's sounds have it. Another bird in one of them falls away.
fn usual_bands(profiles: &[Vec<f32>]) -> Vec<f32> {
    let median = |band: usize| share_below(profiles.iter().map(|profile| profile[band]), 0.5);
    let medians = Vec::from_iter((0..profiles[0].len()).map(median));
    let highest = highest(&medians);
    medians.iter().map(|median| (3.0 * median / highest - 0.5).clamp(0.0, 1.0)).collect()
}

impl Mask {
    fn of(example: &Example, bands: usize) -> Option<Self> {
        let frames = example.frames();
        if !example.is_timed() || example.tags.len() > 1 || !(4..=MOST_FRAMES).contains(&frames) {
            return None;
        }
        let reach = (example.spans.iter().map(|span| span.1.len()).min()? / 8).clamp(1, MOST_REACH);
        let column =
            |band: usize| example.levels[band..].iter().step_by(bands).map(|&level| doublings(level));
        let smooth = |band: usize| {
            let powers = Vec::from_iter(column(band).map(f32::exp2));
            let mean = |frame: usize| {
                let near = &powers[frame.saturating_sub(reach)..frames.min(frame + reach + 1)];
                (near.iter().sum::<f32>() / near.len() as f32).log2()
            };
            Vec::from_iter((0..frames).map(mean))
        };
        let smoothed = Vec::from_iter((0..bands).map(smooth));
        let floors = Vec::from_iter(smoothed.iter().map(|column| share_below(column.iter().copied(), 0.3)));
        let noise = without_peaks(&floors, NEIGHBOURS);
        let mut cells = vec![0.0; frames * bands];
        for band in 0..bands {
            let steps = column(band).zip(column(band).skip(1)).map(|(before, now)| (now - before).abs());
            let deviation = 1.2 * share_below(steps, 0.5).max(0.3) / ((2 * reach + 1) as f32).sqrt();
            for frame in example.spans.iter().flat_map(|span| span.1.start..span.1.end.min(frames)) {
                let height = (smoothed[band][frame] - noise[band]) / deviation;
                cells[frame * bands + band] =
                    ((height - KNEE.start) / (KNEE.end - KNEE.start)).clamp(0.0, 1.0);
            }
        }
        Some(Self { cells, noise })
    }

    /// For each band, from 0 to 1, how much of the sound lies in it or near it.
    fn profile(&self) -> Vec<f32> {
        let bands = self.noise.len();
        let sum = |band: usize| self.cells[band..].iter().step_by(bands).map(|cell| cell * cell).sum::<f32>();
        let sums = Vec::from_iter((0..bands).map(sum));
        let near = |band: usize| &sums[band.saturating_sub(PITCH_REACH)..bands.min(band + PITCH_REACH + 1)];
        (0..bands).map(|band| highest(near(band)) / highest(&sums)).collect()
    }

    /// `None` if nothing stands out in the class's usual bands.
    fn isolate(&self, whole: &[u16], usual_bands: &[f32]) -> Option<Isolated> {
        let mut height = 0.0_f32;
        let power = |((&level, cell), (&noise, usual)): ((&u16, &f32), (&f32, &f32))| {
            let above = (doublings(level).exp2() - noise.exp2()).max(0.0) * cell * usual;
            height = height.max(above.log2() - noise);
            above + (noise - DEPTH).exp2()
        };
        let bands = self.noise.iter().zip(usual_bands).cycle();
        let powers = Vec::from_iter(whole.iter().zip(&self.cells).zip(bands).map(power));
        let added = (CLEAR_HEIGHT - height).exp2() - 1.0;
        let raise = |(&level, power): (&u16, &f32)| level_of(doublings(level).exp2() + added * power);
        (height > 0.0).then(|| Isolated {
            levels: powers.iter().copied().map(level_of).collect(),
            height,
            raised: (added > 0.0).then(|| whole.iter().zip(&powers).map(raise).collect()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::front_end::FrontEnd;

    const BANDS: usize = 30;

    /// Loud wind in the low bands, and in frames 20 to 40 each of these bands so many doublings above the noise.
    fn example(sounds: &[(usize, u16)]) -> Example {
        let mut levels = vec![4000; 60 * BANDS];
        for (frame, row) in levels.chunks_exact_mut(BANDS).enumerate() {
            row[..8].fill(8000);
            for &(band, height) in sounds.iter().filter(|_| (20..40).contains(&frame)) {
                row[band] += height * LEVEL_OCTAVE as u16;
            }
        }
        let front_end = FrontEnd::mel(16_000, 9, 256, (100.0, 7000.0), BANDS).unwrap();
        Example { spans: vec![(0, 20..40)], ..Example::new(&front_end, levels, vec![0]) }
    }

    #[test]
    fn a_whistle_is_kept_without_its_noise_or_another_bird_and_a_faint_one_is_raised() {
        let examples = [example(&[(20, 8), (12, 9)]), example(&[(20, 8)]), example(&[(21, 2)])];
        let isolation = Isolation::of(1, &examples, BANDS);
        assert!(isolation.is_narrow);
        let [loud, _, faint] = [0, 1, 2].map(|at| isolation.sounds[at].as_ref().unwrap());
        let at =
            |levels: &[u16], band: usize| (doublings(levels[30 * BANDS + band]) - doublings(4000)).round();
        assert_eq!([20, 12, 25].map(|band| at(&loud.levels, band)), [8.0, -DEPTH, -DEPTH]);
        assert!(loud.raised.is_none());
        let raised = faint.raised.as_ref().unwrap();
        assert_eq!([21, 25].map(|band| at(raised, band)), [CLEAR_HEIGHT, 0.0]);
    }

    #[test]
    fn a_broad_sound_or_a_class_without_times_is_not_narrow() {
        let broad = Vec::from_iter((10..BANDS).map(|band| (band, 6)));
        assert!(!Isolation::of(1, &[example(&broad)], BANDS).is_narrow);
        assert!(Isolation::of(1, &[example(&broad)], BANDS).sounds[0].is_none());
        assert!(!Isolation::of(2, &[example(&[(20, 8)])], BANDS).is_narrow);
    }
}
