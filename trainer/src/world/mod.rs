//! The world: made-up sounds of every kind, which a model must learn to leave alone.
//!
//! Each is made as samples and measured by the model's own front end, so the world suits any sample rate.

mod air;
mod calls;
mod filter;
mod impacts;
mod music;
mod phrases;
mod room;
mod speech;
mod synth;
mod tract;

use rayon::prelude::*;

use crate::front_end::FrontEnd;
use crate::random::{Lottery, generator};
use synth::Synth;

const BED_SECONDS: f32 = 3.0;
const LONGEST_SECONDS: f32 = 3.5;
/// At other rates the sounds are made at one of these, and so are heard higher and faster, or lower
/// and slower. That fills a bat detector's range with calls and clicks.
const NATURAL_RATES: std::ops::RangeInclusive<f32> = 8000.0..=48_000.0;
/// About three and a half hours.
const MOST_SOUNDS: f64 = 8000.0;
const FEW_CLASSES: usize = 3;
const PEAK_SAMPLE: f32 = 30_000.0;

/// What a world sound is like.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Family {
    Phrases,
    Speech,
    Cries,
    Birdsong,
    Signals,
    Strikes,
    Rustles,
    Creaks,
    Swishes,
    Music,
    Machines,
    Weather,
    Patter,
    Insects,
}

impl Family {
    /// Each family, with its share of the sounds.
    const SHARES: [(Self, usize); 14] = [
        (Self::Phrases, 16),
        (Self::Speech, 6),
        (Self::Cries, 8),
        (Self::Birdsong, 3),
        (Self::Signals, 2),
        (Self::Strikes, 5),
        (Self::Rustles, 2),
        (Self::Creaks, 1),
        (Self::Swishes, 2),
        (Self::Music, 3),
        (Self::Machines, 2),
        (Self::Weather, 1),
        (Self::Patter, 1),
        (Self::Insects, 1),
    ];

    /// Its share in the world of a model with so many classes. Among many, some are voices themselves, which
    /// real phrases would silence, so made-up syllables take most of their place.
    fn share((family, share): (Self, usize), classes: usize) -> usize {
        match family {
            Self::Phrases if classes > FEW_CLASSES => 3,
            Self::Speech if classes > FEW_CLASSES => 14,
            _ => share,
        }
    }

    /// Whether its sounds go on and on, so that others can be heard over them.
    pub fn is_bed(self) -> bool {
        matches!(self, Self::Music | Self::Machines | Self::Weather | Self::Patter | Self::Insects)
    }

    /// In words that tell a user what to record.
    pub fn description(self) -> &'static str {
        match self {
            Self::Phrases | Self::Speech => "speech",
            Self::Cries => "cries, coughs and animal calls",
            Self::Birdsong => "birdsong and whistles",
            Self::Signals => "beeps, horns and sirens",
            Self::Strikes => "knocks, clinks and footsteps",
            Self::Rustles => "rustles and splashes",
            Self::Creaks => "creaks and squeaks",
            Self::Swishes => "breaths, hisses and scrapes",
            Self::Music => "music",
            Self::Machines => "engines and motors",
            Self::Weather => "wind and traffic",
            Self::Patter => "rain, fire and running water",
            Self::Insects => "insects and frogs",
        }
    }

    /// `phrase` is the one to say, if the family says any.
    fn synthesise(self, synth: &mut Synth, phrase: usize) -> Vec<f32> {
        let dry = match self {
            Self::Phrases => phrases::phrase(synth, phrase),
            Self::Speech => speech::speech(synth),
            Self::Cries => calls::cry(synth),
            Self::Birdsong => calls::birdsong(synth),
            Self::Signals => calls::signal(synth),
            Self::Strikes => impacts::strikes(synth),
            Self::Rustles => impacts::rustle(synth),
            Self::Creaks => impacts::creak(synth),
            Self::Swishes => air::swish(synth),
            Self::Music => music::music(synth, BED_SECONDS),
            Self::Machines => air::machine(synth, BED_SECONDS),
            Self::Weather => air::weather(synth, BED_SECONDS),
            Self::Patter => impacts::patter(synth, BED_SECONDS),
            Self::Insects => calls::stridulation(synth, BED_SECONDS),
        };
        let mut sound = room::record(synth, dry, if self.is_bed() { 0.0 } else { 0.6 });
        sound.truncate(synth.samples(LONGEST_SECONDS));
        sound
    }
}

/// What a world is for. The two share no phrase.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Learning,
    CountingAlarms,
}

impl Purpose {
    fn phrases(self) -> std::ops::Range<usize> {
        let boundary = phrases::count() * 3 / 4;
        match self {
            Self::Learning => 0..boundary,
            Self::CountingAlarms => boundary..phrases::count(),
        }
    }
}

pub(crate) struct WorldSound {
    /// `None` for a piece of the site's own sound.
    pub family: Option<Family>,
    /// Frames × bands, with at least one frame.
    pub levels: Vec<u16>,
}

pub(crate) struct World {
    pub sounds: Vec<WorldSound>,
    /// The indices of the sounds that go on and on.
    pub beds: Vec<usize>,
}

impl World {
    /// The most sounds that are worth their time and memory with this front end.
    pub fn most_sounds(front_end: &FrontEnd) -> usize {
        let rate = f64::from(natural_rate(front_end));
        let cost = (rate / 16_000.0).sqrt().max(rate / f64::from(front_end.hop) / 100.0).max(1.0);
        (MOST_SOUNDS / cost) as usize
    }

    /// Adds pieces of the site's own sound, as sounds and as backdrops, each so many times.
    pub fn add_site(&mut self, pieces: Vec<Vec<u16>>, times: usize) {
        let audible = pieces.into_iter().filter(|levels| levels.iter().any(|&level| level > 0));
        for levels in audible.flat_map(|levels| std::iter::repeat_n(levels, times)) {
            self.beds.push(self.sounds.len());
            self.sounds.push(WorldSound { family: None, levels });
        }
    }

    /// Draws every sound as often as another.
    pub fn even_lottery(&self) -> Lottery {
        self.sounds.iter().map(|_| 1.0).collect()
    }

    /// At least `count` sounds, with some of every family. Worlds of different purposes share none.
    pub fn new(
        front_end: &FrontEnd,
        classes: usize,
        purpose: Purpose,
        count: usize,
        seed: u64,
        on_sound: &(dyn Fn() + Sync),
    ) -> Self {
        let seed = generator(seed, &[u64::MAX - 1, purpose as u64]).u64(..);
        let turn = Family::SHARES
            .iter()
            .flat_map(|&entry| std::iter::repeat_n(entry.0, Family::share(entry, classes)));
        let families = turn.collect::<Vec<_>>();
        let families = families.repeat(count.div_ceil(families.len()).max(1));
        let mut in_turn = purpose.phrases().cycle().skip(seed as usize % purpose.phrases().len());
        let says =
            |family: &Family| (*family == Family::Phrases).then(|| in_turn.next()).flatten().unwrap_or(0);
        let phrases: Vec<usize> = families.iter().map(says).collect();
        let make = |(index, &family): (usize, &Family)| {
            let samples = samples(family, phrases[index], front_end, generator(seed, &[index as u64]));
            on_sound();
            WorldSound { family: Some(family), levels: front_end.levels_of(&samples) }
        };
        Self {
            sounds: families.par_iter().enumerate().map(make).collect(),
            beds: (0..families.len()).filter(|&index| families[index].is_bed()).collect(),
        }
    }
}

fn natural_rate(front_end: &FrontEnd) -> f32 {
    (front_end.sample_rate as f32).clamp(*NATURAL_RATES.start(), *NATURAL_RATES.end())
}

fn samples(family: Family, phrase: usize, front_end: &FrontEnd, rng: fastrand::Rng) -> Vec<i16> {
    let sound = family.synthesise(&mut Synth { rng, rate: natural_rate(front_end) }, phrase);
    let gain = PEAK_SAMPLE / sound.iter().fold(1e-9, |peak: f32, sample| peak.max(sample.abs()));
    // Silence on both sides lets the windows see a sound begin and end.
    let margin = std::iter::repeat_n(0, if family.is_bed() { 0 } else { front_end.spec().window_len() });
    margin.clone().chain(sound.iter().map(|sample| (sample * gain) as i16)).chain(margin).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_family_makes_a_finite_sound_at_every_natural_rate() {
        for (seed, rate) in (0..24).zip([8000.0, 16_000.0, 48_000.0].into_iter().cycle()) {
            for (family, _) in Family::SHARES {
                let sound = family.synthesise(&mut Synth { rng: generator(seed, &[]), rate }, seed as usize);
                assert!(sound.iter().all(|sample| sample.abs() < 1e12), "{family:?} {seed}");
                assert!(sound.iter().any(|sample| sample.abs() > 1e-6), "{family:?} {seed}");
            }
        }
    }

    #[test]
    fn the_world_reaches_every_band_at_any_sample_rate_and_purposes_share_no_sound() {
        for (rate, fft_log2) in [(1000, 7), (16_000, 9), (384_000, 11)] {
            let range = (0.01 * f64::from(rate), 0.475 * f64::from(rate));
            let front_end = FrontEnd::mel(rate, fft_log2, 1 << (fft_log2 - 1), range, 20).unwrap();
            let [world, other] = [Purpose::Learning, Purpose::CountingAlarms]
                .map(|purpose| World::new(&front_end, 1, purpose, 1, 0, &|| ()));
            for band in 0..20 {
                // Within 30 dB of the sound's own peak.
                let reaches = |sound: &&WorldSound| {
                    let peak = sound.levels.iter().max().unwrap();
                    sound.levels.iter().skip(band).step_by(20).any(|level| level + 10 * 256 > *peak)
                };
                assert!(world.sounds.iter().filter(reaches).count() >= 3, "band {band} at {rate} Hz");
            }
            assert!(world.sounds.iter().zip(&other.sounds).all(|(a, b)| a.levels != b.levels));
        }
    }
}
