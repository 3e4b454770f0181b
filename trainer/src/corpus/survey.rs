//! Chooses the sample rate, the band range and the time resolution from the tagged recordings.

use hearken_labels::{Clip, ClipSet};
use rayon::prelude::*;

use super::profile::{Finding, LOWEST_HZ, Profile, examine};
use super::quantile;
use crate::error::{Error, all_read};
use crate::front_end::FrontEnd;
use crate::{Options, Preset};

/// Clips of each class, and of the background, that are looked at.
const SURVEYED_CLIPS: usize = 11;
/// The rates to choose from. Microphones on boards give the lowest.
const RATES: [u32; 7] = [16_000, 32_000, 48_000, 96_000, 192_000, 256_000, 384_000];
/// The top of the range, as a share of the rate. Above it, resamplers and recorders roll off.
const USABLE_SHARE: f64 = 0.475;
/// The bands hold this share of each sound, which is plenty of a broad one, and reach this far beyond it.
const SHARE_HELD: f64 = 0.25;
const HEADROOM: f64 = 1.25;
/// The rate suits every class, or of more than 30 all but the highest one in 30.
const COVERED_CLASSES: f64 = 0.967;
const FRAME_SECONDS: f64 = 0.032;
const BRIEF_SECONDS: f64 = 0.15;
/// A shorter window has wider bins, which only bands from about here up can afford.
const BRIEF_LOW_HZ: f64 = 250.0;
/// With several classes, bands that would start below this start at the bottom, which tells thuds apart.
const THUD_HZ: f64 = 100.0;
/// Sounds are high and close together if they lie above this frequency, and within this ratio.
const NARROW_LOW_HZ: f64 = 1500.0;
const NARROW_RATIO: f64 = 1.6;
/// A sound with less than this share within the bands is left out.
const LEAST_SHARE_HEARD: f64 = 0.2;

/// Where and how briefly each class sounds.
#[doc(hidden)]
pub struct Survey {
    classes: Vec<Outline>,
    /// Only timed labels show for certain how narrow a sound is.
    is_timed: bool,
}

struct Outline {
    name: String,
    profile: Profile,
    /// Where most of its sound lies, with what the background shares. Wrong marks are often much like it.
    extent_hz: Option<(f64, f64)>,
    seconds: Option<f64>,
    /// The rate of most of its recordings.
    recorded_rate: f64,
}

impl Survey {
    pub fn new(set: &ClipSet) -> Result<Self, Error> {
        // Every header is read now, so that a bad file is named before any long work.
        let rate_of = |clip: &Clip| clip.open().map(|reader| f64::from(reader.info().sample_rate));
        let rates = all_read(set.clips.par_iter().map(rate_of).collect())?;
        let has = |clip: &Clip, class: Option<usize>| {
            class.map_or(clip.tags.is_empty(), |class| clip.tags.contains(&class))
        };
        let findings = |class: Option<usize>| -> Result<Vec<Finding>, Error> {
            // The clips with the fewest other sounds show it best.
            let mut clips = Vec::from_iter(set.clips.iter().filter(|clip| has(clip, class)));
            clips.sort_by_key(|clip| if clip.spans.is_empty() { clip.tags.len() } else { 0 });
            let examined = clips.par_iter().take(SURVEYED_CLIPS).map(|clip| examine(clip, class));
            Ok(all_read(examined.collect())?.into_iter().flatten().collect())
        };
        let common = |findings: &[Finding], share| {
            Profile::common(&Vec::from_iter(findings.iter().map(|finding| &finding.profile)), share)
        };
        let background = common(&findings(None)?, 0.3);
        let outline = |(class, name): (usize, &String)| {
            let findings = findings(Some(class))?;
            let rates = set.clips.iter().zip(&rates).filter(|(clip, _)| has(clip, Some(class)));
            let whole = common(&findings, 0.5);
            Ok(Outline {
                name: name.clone(),
                extent_hz: whole.frequency(0.15).zip(whole.frequency(0.85)),
                profile: whole.beyond(&background),
                seconds: quantile(findings.iter().filter_map(|finding| finding.seconds).collect(), 0.5),
                recorded_rate: quantile(rates.map(|(_, &rate)| rate).collect(), 0.5).unwrap_or(0.0),
            })
        };
        let outlines: Vec<Result<Outline, Error>> = set.classes.par_iter().enumerate().map(outline).collect();
        let is_timed = set.clips.iter().any(|clip| !clip.spans.is_empty());
        Ok(Self { classes: outlines.into_iter().collect::<Result<_, _>>()?, is_timed })
    }

    fn over_classes(&self, share: f64, value: impl Fn(&Outline) -> Option<f64>) -> Option<f64> {
        quantile(self.classes.iter().filter_map(value).collect(), share)
    }

    /// The highest rate at which some class was recorded.
    pub fn recorded_rate(&self) -> u32 {
        self.classes.iter().map(|class| class.recorded_rate as u32).max().unwrap_or(RATES[0])
    }

    /// The lowest of the usual rates that holds the sounds.
    pub fn needed_rate(&self) -> u32 {
        let highest = self.over_classes(COVERED_CLASSES, |class| class.profile.frequency(SHARE_HELD));
        // A sound of about an octave, such as a bat's sweep, is held nearly whole.
        let whole = self.over_classes(0.8, |class| {
            let (low, top) = (class.profile.frequency(SHARE_HELD)?, class.profile.frequency(0.85)?);
            Some(if top < 2.0 * low { top } else { low })
        });
        rate_for((HEADROOM * highest.unwrap_or(0.0)).max(whole.unwrap_or(0.0)) / USABLE_SHARE)
    }

    /// A range as timed labels would have it. For sounds that are high and close together it closes in, so that
    /// less noise shares a band with a faint whistle. For low ones it keeps its low bands.
    fn around_labels(&self, low_hz: f64, high_hz: f64) -> (f64, f64) {
        let lowest = self.over_classes(0.0, |class| Some(class.extent_hz?.0));
        let highest = self.over_classes(0.9999, |class| Some(class.extent_hz?.1));
        match lowest.zip(highest).filter(|_| self.is_timed) {
            Some((low, _)) if low < NARROW_LOW_HZ => (low_hz.min(low / 16.0), high_hz),
            Some((low, high)) if high < NARROW_RATIO * low => {
                (low_hz.max((low / 2.5).min(high_hz / 2.0)), NARROW_RATIO * high)
            }
            _ => (low_hz, high_hz),
        }
    }

    /// The front end, and the feature frames for each score frame.
    pub fn front_end(&self, bands: usize, options: &Options) -> Result<(FrontEnd, usize), Error> {
        let enough = options.high_hz.map_or(self.needed_rate(), |hertz| rate_for(2.0 * hertz));
        let enough = enough.max(rate_for(4.0 * options.low_hz.unwrap_or(0.0)));
        let fits_chip = options.preset == Preset::Tiny && options.high_hz.is_none();
        let chosen = if fits_chip { RATES[0] } else { enough.min(self.recorded_rate().max(RATES[0])) };
        let rate = options.sample_rate.unwrap_or(chosen);
        if !(1000..=RATES[RATES.len() - 1]).contains(&rate) {
            return Err(Error::Options(format!(
                "a sample rate of {rate} Hz is out of range; use 1000 to 384000"
            )));
        }
        let high_hz = options.high_hz.unwrap_or(USABLE_SHARE * f64::from(rate.min(self.recorded_rate())));
        let lowest = self.over_classes(0.09, |class| Some(0.25 * class.profile.frequency(0.25)?));
        let low_hz = options.low_hz.unwrap_or(lowest.unwrap_or(0.0).min(high_hz / 8.0).max(LOWEST_HZ));

        // Brief, high sounds are told apart by their shape in time, so they get windows half as long.
        let brief =
            self.over_classes(0.5, |class| class.seconds).is_some_and(|seconds| seconds < BRIEF_SECONDS);
        let frame_samples = options.frame_seconds.unwrap_or(FRAME_SECONDS) * f64::from(rate);
        let finer = brief && low_hz >= BRIEF_LOW_HZ && !fits_chip && options.frame_seconds.is_none();
        // The lowest bands hold little of the sounds, but they give away a voice or an engine.
        let low_hz = options.low_hz.unwrap_or(if finer { low_hz } else { (low_hz / 4.0).max(LOWEST_HZ) });
        // One low class among many high ones is not left out either.
        let deepest = self.over_classes(0.0, |class| Some(class.profile.frequency(1.0 - SHARE_HELD)? / 2.0));
        let low_hz = options.low_hz.unwrap_or(low_hz.min(deepest.unwrap_or(low_hz)).max(LOWEST_HZ));
        let (near_low, near_high) = self.around_labels(low_hz, high_hz);
        let low_hz = options.low_hz.unwrap_or(if near_low < THUD_HZ && self.classes.len() > 1 {
            LOWEST_HZ
        } else {
            near_low
        });
        let high_hz = options.high_hz.unwrap_or(high_hz.min(near_high.max(2.0 * low_hz)));
        let stride = if finer || frame_samples > 2048.0 { 4 } else { 2 };
        let hop = (frame_samples / stride as f64).round().clamp(32.0, 1024.0) as u16;
        let fft_log2 = ((2.0 * f64::from(hop)).log2().round() as u8).clamp(7, 11);
        let front_end = FrontEnd::mel(rate, fft_log2, hop, (low_hz, high_hz), bands)
            .filter(|_| low_hz >= 0.0 && high_hz <= f64::from(rate) / 2.0);
        let remedy = "widen the range, or keep it below half the sample rate";
        let too_narrow = || {
            Error::Options(format!("no bands fit from {low_hz:.0} to {high_hz:.0} Hz at {rate} Hz; {remedy}"))
        };
        Ok((front_end.ok_or_else(too_narrow)?, stride))
    }

    /// A warning for each class that mostly lies outside the bands.
    pub fn left_out(&self, front_end: &FrontEnd) -> impl Iterator<Item = (usize, String)> {
        let (low, high) = front_end.range_hz();
        self.classes.iter().enumerate().filter_map(move |(class, Outline { name, profile, .. })| {
            let middle = profile.frequency(0.5)?;
            let remedy = if middle < low {
                format!("give --low-hz {:.0}", middle / 2.0)
            } else {
                let rate = rate_for(HEADROOM * profile.frequency(SHARE_HELD)? / USABLE_SHARE);
                format!("it needs --sample-rate {rate} and no lower --high-hz, on a board that has that rate")
            };
            let warning = format!(
                "{name} lies around {middle:.0} Hz, but the bands run from {low:.0} to {high:.0} Hz, so the \
                 model will hardly hear it; {remedy}"
            );
            (profile.share_within(low, high) < LEAST_SHARE_HEARD).then_some((class, warning))
        })
    }
}

fn rate_for(least: f64) -> u32 {
    RATES.into_iter().find(|&rate| f64::from(rate) >= least).unwrap_or(RATES[RATES.len() - 1])
}
