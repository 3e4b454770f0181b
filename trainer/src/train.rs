//! A training run from start to end.
//!
//! The first cycle learns without the held-out clips, which then judge the thresholds and
//! measure the model. The second goes on with every clip, since small sets cannot spare any.

use std::sync::atomic::{AtomicU64, Ordering};

use hearken_core::Model;
use hearken_core::internal::MAX_CLASSES;
use hearken_labels::{Clip, ClipSet};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::background::Background;
use crate::checkpoint::Checkpoint;
use crate::corpus::{Corpus, Split, Survey};
use crate::error::all_read;
use crate::examiner::Examiner;
use crate::export::Quantised;
use crate::fit::{BATCH, Cycle, Learner};
use crate::job::{Trained, read_and_split};
use crate::network::Network;
use crate::options::{Observer, Options, Progress, Stage};
use crate::preset::{Design, Preset};
use crate::random::generator;
use crate::scene::{Clips, Composer};
use crate::world::{Purpose, World};

/// Passes over the clips: small sets get the most, and large ones what the preset's budget allows.
const EPOCHS: std::ops::RangeInclusive<f64> = 20.0..=500.0;
/// For each take of one class. With few takes, a longer run learns them by heart and misses new ones.
const STEPS_A_TAKE: f64 = 80.0;
const LEAST_STEPS: f64 = 700.0;
/// From this many takes in all, a set gets all of its passes, and a dictionary may be larger than `micro`'s.
const MANY_TAKES: f64 = 100.0;
/// A longer clip counts as several takes.
const TAKE_SECONDS: f64 = 15.0;
const FIRST_CYCLE_SHARE: f64 = 0.35;
/// How often the site's background, and again its false alarms, are drawn for each tagged clip.
const BACKGROUND_SHARE: f64 = 0.2;
const SURROUNDING_SECONDS: f64 = 2.5;
/// How often each piece of the marks' surroundings stands in the world.
const SURROUNDING_REPEATS: usize = 4;
/// A short run gets a small world, which is quick to make.
const WORLD_SOUNDS_A_STEP: f64 = 2.0;
/// The size of the world in which false alarms are counted, against the one that is learned from.
const UNHEARD_SHARE: f64 = 0.45;

/// Learns a model from tagged clips on all cores, and tells `observer` how it is going.
pub fn train(
    clips: &ClipSet,
    options: &Options,
    observer: &(dyn Fn(Progress) + Sync),
) -> Result<Trained, Error> {
    check(clips, options)?;
    if options.preset == Preset::Paper {
        return crate::paper::train(clips, options, observer);
    }
    let design = Design::of(preset_for(clips, options, observer));
    let survey = Survey::new(clips)?;
    let (front_end, stride) = survey.front_end(design.bands, options)?;
    let (corpus, split) = read_and_split(clips, options, &survey, (front_end, stride), observer)?;
    let background = Background::new(&corpus, clips.clips.len(), options.false_alarms_per_hour.is_some());
    let words = options.words_per_class.map_or(1, usize::from);
    let network = design.network(
        corpus.front_end.bands(),
        stride,
        corpus.classes.len(),
        words,
        &mut generator(options.seed, &[0]),
    );
    let run = Run {
        corpus: &corpus,
        split: &split,
        background,
        options,
        observer,
        checkpoint: Checkpoint::new(&corpus, options),
    };
    // On a pool thread, the many short parallel steps need no hand-over to and from the pool.
    rayon::scope(|_| run.complete(network, &design))
}

/// A large dictionary learns few takes by heart, and then does worse than a small one.
fn preset_for(clips: &ClipSet, options: &Options, observer: Observer) -> Preset {
    let tagged = clips.clips.iter().filter(|clip| !clip.tags.is_empty());
    let seconds = |clip: &Clip| {
        let whole = || clip.open().ok()?.info().seconds();
        clip.excerpt.as_ref().map(|excerpt| excerpt.end - excerpt.start).or_else(whole).unwrap_or(0.0)
    };
    let takes =
        || tagged.take(MANY_TAKES as usize).map(|clip| (seconds(clip) / TAKE_SECONDS).max(1.0)).sum::<f64>();
    if options.preset != Preset::Large || options.epochs.is_some() || takes() >= MANY_TAKES {
        return options.preset;
    }
    observer(Progress::Notice(format!(
        "with under {MANY_TAKES} tagged clips a large model does worse, so this one has the shape of micro"
    )));
    Preset::Micro
}

fn takes(corpus: &Corpus, examples: &[usize]) -> f64 {
    let tagged = examples.iter().filter(|&&example| !corpus.examples[example].tags.is_empty());
    tagged.map(|&example| (corpus.seconds(&[example]) / TAKE_SECONDS).max(1.0)).sum()
}

fn check(clips: &ClipSet, options: &Options) -> Result<(), Error> {
    let classes = clips.classes.len();
    if classes > MAX_CLASSES {
        return Err(Error::Clips(format!(
            "{classes} classes is more than the limit of {MAX_CLASSES}; merge or drop some"
        )));
    }
    if clips.clips.iter().all(|clip| clip.tags.is_empty()) {
        return Err(Error::Clips("no clip has a label; tag at least one with a sound to learn".into()));
    }
    if clips.clips.iter().flat_map(|clip| &clip.tags).any(|&tag| tag >= classes)
        || clips.classes.iter().any(|name| name.contains('\n'))
    {
        return Err(Error::Clips(
            "every tag must be one of the classes, and no class name may hold a line break".into(),
        ));
    }
    let amounts = [options.low_hz, options.high_hz, options.frame_seconds, options.false_alarms_per_hour];
    if amounts.iter().flatten().any(|amount| !(0.0..1e9).contains(amount))
        || options.words_per_class == Some(0)
        || options.epochs == Some(0)
    {
        return Err(Error::Options(
            "frequencies, times and rates must be 0 or more, and counts 1 or more".into(),
        ));
    }
    Ok(())
}

struct Run<'a> {
    corpus: &'a Corpus,
    split: &'a Split,
    background: Background,
    options: &'a Options,
    observer: Observer<'a>,
    checkpoint: Checkpoint,
}

/// What a checkpoint holds.
#[derive(Serialize, Deserialize)]
struct State {
    parameters: Vec<f32>,
    /// The parameters at the end of the first cycle, once that is over.
    after_first_cycle: Option<Vec<f32>>,
    learner: Learner,
}

impl Run<'_> {
    fn complete(mut self, mut network: Network, design: &Design) -> Result<Trained, Error> {
        let (corpus, stride) = (self.corpus, network.stride());
        let all = [&self.split.fitted[..], &self.split.held_out].concat();
        let [first_cycle, second_cycle] = self.cycles(design, stride, &all);
        let total = second_cycle.end();
        let [mut world, unheard] = self.worlds(total);
        world.add_site(self.surroundings()?, SURROUNDING_REPEATS);
        let [first, mut second] = [&self.split.fitted, &all].map(|examples| {
            let mut clips = Clips::new(corpus, examples);
            clips.add_pieces(&self.background.fitted, BACKGROUND_SHARE);
            Composer::new(clips, &world, stride)
        });

        let mut learner = Learner::new(&network, world.sounds.len(), self.options.seed);
        let mut halfway = None;
        if let Some(saved) = self.checkpoint.load() {
            State { parameters: network.parameters, after_first_cycle: halfway, learner } = saved;
            (self.observer)(Progress::Notice(format!("resuming at {}%", 100 * learner.step / total)));
        }
        self.learn(&mut network, &mut learner, None, &first, (&first_cycle, total))?;
        let halfway =
            Network { parameters: halfway.unwrap_or_else(|| network.parameters.clone()), ..network.clone() };

        let site = self.background.held_out(corpus);
        let examiner = Examiner::new(corpus, self.split, &unheard, site, stride, self.options);
        let rehearsal = examiner.rehearse(&Quantised::of(&halfway, &first, self.options.seed))?;
        let mined = self.background.mine(corpus, &Model::from_bytes(&rehearsal.permissive_model)?);
        second.clips.add_pieces(&mined, BACKGROUND_SHARE);
        self.learn(&mut network, &mut learner, Some(&halfway.parameters), &second, (&second_cycle, total))?;

        let trained = examiner.conclude(
            &Quantised::of(&network, &second, self.options.seed),
            rehearsal,
            self.observer,
        )?;
        self.checkpoint.remove();
        Ok(trained)
    }

    fn cycles(&self, design: &Design, stride: usize, examples: &[usize]) -> [Cycle; 2] {
        let epoch_frames =
            self.corpus.seconds(examples) / self.corpus.front_end.hop_seconds() / stride as f64;
        let step_frames =
            BATCH as f64 * crate::scene::stream_frames(&Clips::new(self.corpus, examples), stride);
        let steps_in = |epochs: f64| epochs * epoch_frames / step_frames;
        let takes = takes(self.corpus, examples);
        let least_steps =
            design.pace * (STEPS_A_TAKE * takes / (self.corpus.classes.len() as f64).sqrt()).max(LEAST_STEPS);
        let passes = (design.frame_budget / epoch_frames).clamp(*EPOCHS.start(), *EPOCHS.end());
        let steps = match self.options.epochs {
            Some(epochs) => steps_in(epochs.into()).max(2.0),
            None => {
                (steps_in(passes) * (takes / MANY_TAKES).min(1.0)).max(least_steps.min(design.enough_steps))
            }
        };
        let first = Cycle { first_step: 0, steps: (steps * FIRST_CYCLE_SHARE).ceil() as u64 };
        [first, Cycle { first_step: first.end(), steps: (steps * (1.0 - FIRST_CYCLE_SHARE)).ceil() as u64 }]
    }

    /// One world to learn from, and another in which to count false alarms.
    fn worlds(&self, steps: u64) -> [World; 2] {
        let front_end = &self.corpus.front_end;
        let sounds = (steps as f64 * WORLD_SOUNDS_A_STEP).min(World::most_sounds(front_end) as f64);
        let (made, total) = (AtomicU64::new(0), (sounds * (1.0 + UNHEARD_SHARE)) as u64);
        let on_sound = || {
            let done = made.fetch_add(1, Ordering::Relaxed).min(total);
            (self.observer)(Progress::Advanced { stage: Stage::Synthesising, done, total });
        };
        [(Purpose::Learning, sounds), (Purpose::CountingAlarms, sounds * UNHEARD_SHARE)].map(
            |(purpose, sounds)| {
                World::new(
                    front_end,
                    self.corpus.classes.len(),
                    purpose,
                    sounds as usize,
                    self.options.seed,
                    &on_sound,
                )
            },
        )
    }

    /// In pieces about as long as a sound of the world.
    fn surroundings(&self) -> Result<Vec<Vec<u16>>, Error> {
        let front_end = &self.corpus.front_end;
        let read = |clip: &Clip| Ok(front_end.levels_of(&clip.read(front_end.sample_rate)?.samples));
        let clips = all_read(self.options.surroundings.par_iter().map(read).collect())?;
        let piece = front_end.frames_in(SURROUNDING_SECONDS) * front_end.bands();
        let pieces = clips.iter().flat_map(|levels| levels.chunks(piece));
        Ok(pieces.filter(|levels| 4 * levels.len() > piece).map(<[u16]>::to_vec).collect())
    }

    fn learn(
        &mut self,
        network: &mut Network,
        learner: &mut Learner,
        halfway: Option<&[f32]>,
        composer: &Composer,
        (cycle, total): (&Cycle, u64),
    ) -> Result<(), Error> {
        while learner.step < cycle.end() {
            learner.advance(network, composer, cycle);
            if self.checkpoint.is_due() {
                self.checkpoint.save(&State {
                    parameters: network.parameters.clone(),
                    after_first_cycle: halfway.map(<[f32]>::to_vec),
                    learner: learner.clone(),
                })?;
            }
            (self.observer)(Progress::Advanced { stage: Stage::Learning, done: learner.step, total });
        }
        Ok(())
    }
}
