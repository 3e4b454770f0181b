//! Decides between the mean of the channels and the clearest one, from the last ten seconds of their spectra.

use std::collections::VecDeque;

use super::spectra::{BANDS, Bands, NOTHING_DB, Spectrum};
use crate::level::USUAL_BACKGROUND_DB;

/// How many slices are remembered.
const MEMORY: usize = 40;
/// A sound rises out of the background and falls back to it within so many slices on either side.
const REACH: usize = 8;
/// A band of steady noise flickers by less.
const FLICKER_DB: f32 = 5.0;
/// One band counts for no more, so that a rise out of digital silence does not outweigh everything.
const MOST_HEIGHT_DB: f32 = 30.0;
/// Heights that sum to less, over bands and slices, are no evidence of a sound.
const LEAST_SOUND_DB: f32 = 20.0;
/// Channels whose sounds reach this share of the clearest one's are as good as it.
const AS_CLEAR: f32 = 0.7;
/// The channel in use is given up when its sounds fall below this share of the clearest one's.
const MUCH_LESS_CLEAR: f32 = 0.4;
/// Backgrounds that differ by more, in the mean over the bands, are unlike.
const UNLIKE_DB: f32 = 3.0;
/// The same for a single band, as with hum; and for the mean, when each channel has sounds of its own.
const VERY_UNLIKE_DB: f32 = 12.0;
/// The share of the time for which backgrounds must be unlike before the mean is given up.
const UNLIKE_SHARE: f32 = 0.25;
/// The shares of everything, and of the sounds alone, that may cancel. A delay cancels about 0.3.
const MOST_OPPOSED: f32 = 0.04;
const MOST_OPPOSED_SOUND: f32 = 0.12;
/// Electronic noise is white, and a place's background hardly ever is.
const WHITE_SPREAD_DB: f32 = 1.5;
const WHITE_PENALTY_DB: f32 = 25.0;
/// The background of a working microphone is less odd than this.
const ODD_DB: f32 = 15.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Choice {
    Mean,
    /// Counted from 0.
    Only(usize),
}

pub(super) struct ChannelChooser {
    /// For each channel, its latest slices.
    heard: Vec<VecDeque<Spectrum>>,
    choice: Choice,
    /// These two tell where the microphones stand, so they hold through the quiet between sounds.
    do_cancel: bool,
    hear_apart: bool,
    /// The first reason for leaving out a channel that the user may want to know of.
    pub note: Option<String>,
}

impl ChannelChooser {
    pub fn new(channels: usize) -> Self {
        Self {
            heard: vec![VecDeque::new(); channels],
            choice: Choice::Mean,
            do_cancel: false,
            hear_apart: false,
            note: None,
        }
    }

    pub fn hear(&mut self, slice: Vec<Spectrum>) {
        for (heard, spectrum) in self.heard.iter_mut().zip(slice) {
            if heard.len() == MEMORY {
                heard.pop_front();
            }
            heard.push_back(spectrum);
        }
    }

    pub fn choose(&mut self) -> Choice {
        let profiles: Vec<_> =
            self.heard.iter_mut().map(|heard| Profile::of(heard.make_contiguous())).collect();
        let Some(best) = clearest(&profiles, self.choice) else { return self.choice };
        let others = || (0..profiles.len()).filter(|&channel| channel != best);
        let has_more = |a: usize, b: usize| profiles[a].has_sounds_missing_from(&profiles[b]);
        self.do_cancel |= profiles.iter().any(Profile::cancels_the_first);
        self.hear_apart |= others().any(|other| has_more(other, best) && has_more(best, other));

        let tolerance = if self.hear_apart { VERY_UNLIKE_DB } else { UNLIKE_DB };
        let allowed = if self.choice == Choice::Mean { UNLIKE_SHARE } else { 0.0 };
        let unlike = others().find(|&other| {
            profiles[other].share_unlike(&profiles[best], tolerance) > allowed
                || (profiles[other].is_constant && self.choice != Choice::Mean)
        });
        self.choice = if self.do_cancel || unlike.is_some() { Choice::Only(best) } else { Choice::Mean };

        if self.choice != Choice::Mean && self.note.is_none() {
            let fault = |other: usize| {
                let louder_db = profiles[other].background_db() - profiles[best].background_db();
                let fault = match louder_db {
                    _ if profiles[other].is_constant => "is silent",
                    _ if louder_db > 2.0 * UNLIKE_DB => "is much noisier",
                    _ if louder_db < -VERY_UNLIKE_DB => "is much fainter",
                    _ if self.hear_apart && has_more(other, best) => {
                        "has other sounds, but does not mix well"
                    }
                    _ => return None,
                };
                Some(format!(
                    "channel {} {fault}, so channel {} is used alone; --channel chooses otherwise",
                    other + 1,
                    best + 1
                ))
            };
            self.note = others().find_map(fault);
        }
        self.choice
    }
}

/// The channel in which sounds stand out most. Until any do, the one with the likeliest background.
fn clearest(profiles: &[Profile], current: Choice) -> Option<usize> {
    let alive = || (0..profiles.len()).filter(|&channel| !profiles[channel].is_constant);
    let most = alive().map(|channel| profiles[channel].sound_db).reduce(f32::max)?;
    let reaches =
        |channel: usize, share: f32| most < LEAST_SOUND_DB || profiles[channel].sound_db >= share * most;
    let has_failed = |channel: usize| profiles.iter().any(|other| profiles[channel].has_failed_beside(other));
    let working = || alive().filter(|&channel| !has_failed(channel));
    if let Choice::Only(channel) = current
        && working().any(|other| other == channel)
        && reaches(channel, MUCH_LESS_CLEAR)
    {
        return Some(channel);
    }
    let clear = working().filter(|&channel| reaches(channel, AS_CLEAR));
    // A later channel must be clearly better, so that equal ones always give the first.
    let likelier =
        |a: usize, b: usize| if profiles[b].oddness_db() < profiles[a].oddness_db() - 2.0 { b } else { a };
    clear.reduce(likelier).or_else(|| working().reduce(likelier))
}

/// What one channel has held lately.
struct Profile<'a> {
    slices: &'a [Spectrum],
    /// For each slice, the lowest levels within reach.
    backgrounds: Vec<Bands>,
    /// For each slice, how far it stands above what comes before and what comes after. A step, as when hiss sets
    /// in or a microphone dies, has no height.
    heights: Vec<Bands>,
    /// The sum of the heights.
    sound_db: f32,
    is_constant: bool,
}

impl<'a> Profile<'a> {
    fn of(slices: &'a [Spectrum]) -> Self {
        let lowest = |slices: &[Spectrum]| {
            slices.iter().fold([f32::INFINITY; BANDS], |lowest, slice| each(&lowest, &slice.levels, lower))
        };
        let mut backgrounds = Vec::with_capacity(slices.len());
        let mut heights = Vec::with_capacity(slices.len());
        for (at, slice) in slices.iter().enumerate() {
            let before = lowest(&slices[at.saturating_sub(REACH)..=at]);
            let after = lowest(&slices[at..slices.len().min(at + REACH + 1)]);
            backgrounds.push(each(&before, &after, lower));
            heights.push(each(&slice.levels, &each(&before, &after, f32::max), height));
        }
        Self {
            slices,
            sound_db: heights.iter().map(sum).sum(),
            backgrounds,
            heights,
            is_constant: slices.iter().all(|slice| slice.is_constant),
        }
    }

    /// Whether it has just gone silent, faint or noisy while the other goes on working.
    fn has_failed_beside(&self, other: &Self) -> bool {
        let (Some(slice), Some(background)) = (self.slices.last(), self.backgrounds.last()) else {
            return false;
        };
        if slice.is_constant {
            return other.slices.iter().all(|slice| !slice.is_constant);
        }
        let now = oddness_db(background);
        now > ODD_DB && now > oddness_db(&self.backgrounds[0]) + ODD_DB && other.oddness_db() < ODD_DB
    }

    fn background_db(&self) -> f32 {
        self.backgrounds.iter().map(mean).sum::<f32>() / self.backgrounds.len() as f32
    }

    /// At its worst.
    fn oddness_db(&self) -> f32 {
        self.backgrounds.iter().map(oddness_db).fold(0.0, f32::max)
    }

    fn share_unlike(&self, other: &Self, tolerance_db: f32) -> f32 {
        let is_unlike = |&(own, other): &(&Bands, &Bands)| {
            let apart = each(own, other, |own, other| (own - other).abs());
            mean(&apart) > tolerance_db || apart.iter().any(|&band| band > tolerance_db + VERY_UNLIKE_DB)
        };
        self.backgrounds.iter().zip(&other.backgrounds).filter(is_unlike).count() as f32
            / self.slices.len() as f32
    }

    fn has_sounds_missing_from(&self, other: &Self) -> bool {
        let missing =
            |(own, other): (&Bands, &Bands)| if sum(other) < 0.1 * sum(own) { sum(own) } else { 0.0 };
        let missing_db: f32 = self.heights.iter().zip(&other.heights).map(missing).sum();
        missing_db > LEAST_SOUND_DB.max(0.25 * self.sound_db)
    }

    fn cancels_the_first(&self) -> bool {
        let mut opposed = 0.0;
        let mut sound_db = 0.0;
        let mut opposed_sound_db = 0.0;
        for (slice, background) in self.slices.iter().zip(&self.backgrounds) {
            // A sound counts from its start here, so that little of it is lost.
            let heights = each(&slice.levels, background, height);
            opposed += mean(&slice.opposed);
            sound_db += sum(&heights);
            opposed_sound_db += sum(&each(&heights, &slice.opposed, |height, share| height * share));
        }
        opposed > MOST_OPPOSED * self.slices.len() as f32
            || opposed_sound_db > MOST_OPPOSED_SOUND * sound_db.max(2.0 * LEAST_SOUND_DB)
    }
}

/// How unlike a working microphone's a background is.
fn oddness_db(background: &Bands) -> f32 {
    let level = mean(background);
    let is_white = mean(&background.map(|band| (band - level).abs())) < WHITE_SPREAD_DB;
    let power = mean(&background.map(|band| 10_f32.powf(band / 10.0)));
    let total_db = (10.0 * power.log10()).max(NOTHING_DB);
    (total_db - USUAL_BACKGROUND_DB).abs() + if is_white { WHITE_PENALTY_DB } else { 0.0 }
}

fn height(level: f32, background: f32) -> f32 {
    (level - background - FLICKER_DB).clamp(0.0, MOST_HEIGHT_DB)
}

/// Unlike `f32::min`, this is one instruction. No level is NaN.
fn lower(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

fn each(a: &Bands, b: &Bands, combine: impl Fn(f32, f32) -> f32) -> Bands {
    std::array::from_fn(|band| combine(a[band], b[band]))
}

fn sum(bands: &Bands) -> f32 {
    bands.iter().sum()
}

fn mean(bands: &Bands) -> f32 {
    sum(bands) / BANDS as f32
}
