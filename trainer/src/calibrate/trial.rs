//! Tries a model out in a world that it has not learned from.

use fastrand::Rng;
use hearken_core::Model;
use rayon::prelude::*;

use super::alarms::{Alarm, Alarms};
use crate::corpus::Corpus;
use crate::hearing::hear_levels;
use crate::random::{Lottery, generator};
use crate::scene::{Cast, Clips, Composer, Segment, Stream, is_long};
use crate::world::World;

/// Streams in which the held-out clips are sought: this many for each, up to a limit.
const STREAMS_A_CLIP: usize = 8;
const MOST_CLIP_STREAMS: usize = 400;
/// The world is played in one stream for this many of its sounds, so each is heard about twice.
const SOUNDS_A_STREAM: usize = 2;

pub(crate) struct Trial<'a> {
    /// Lays the held-out clips over the world.
    composer: Composer<'a>,
    any_sound: Lottery,
    world_streams: usize,
    clip_streams: usize,
    seed: u64,
}

/// An event that the lowest threshold would let through, and the scenes that it touches.
struct Candidate<'a> {
    class: usize,
    confidence: f64,
    scenes: &'a [Segment],
}

/// One playing of a clip's sound.
#[derive(Clone, Copy)]
pub(crate) struct Find {
    pub confidence: f64,
    /// The surest class that the clip is not tagged with, and its confidence.
    pub rival: Option<(usize, f64)>,
}

impl<'a> Trial<'a> {
    pub fn new(corpus: &'a Corpus, held_out: &[usize], world: &'a World, stride: usize, seed: u64) -> Self {
        let tagged = Self::findable(corpus, held_out);
        Self {
            composer: Composer::new(Clips::new(corpus, &tagged), world, stride),
            any_sound: world.even_lottery(),
            world_streams: world.sounds.len() / SOUNDS_A_STREAM,
            clip_streams: (tagged.len() * STREAMS_A_CLIP).min(MOST_CLIP_STREAMS),
            seed,
        }
    }

    /// An excerpt of a long clip without times need not hold its sound.
    pub fn findable(corpus: &Corpus, clips: &[usize]) -> Vec<usize> {
        let is_findable = |&clip: &usize| {
            let example = &corpus.examples[clip];
            let is_placed = !is_long(corpus, example.frames()) || !example.spans.is_empty();
            example.tags.iter().any(|&class| is_placed || corpus.steady[class])
        };
        clips.iter().copied().filter(is_findable).collect()
    }

    fn streams(&self, cast: &'static Cast, count: usize) -> impl ParallelIterator<Item = Stream> {
        let rng = |index: usize| -> Rng { generator(self.seed, &[index as u64]) };
        (0..count)
            .into_par_iter()
            .map(move |index| self.composer.open_stream(cast, &self.any_sound, &mut rng(index)))
    }

    /// `model` has permissive rules.
    pub fn alarms(&self, model: &Model) -> Alarms {
        let in_stream = |stream: Stream| {
            let alarm = |candidate: Candidate| {
                let sound = candidate.scenes.first().and_then(|scene| scene.world_sound);
                let cause = sound.and_then(|sound| self.composer.world.sounds[sound].family);
                Alarm { class: candidate.class, confidence: candidate.confidence, cause }
            };
            (stream.frames(), candidates(model, &stream).map(alarm).collect::<Vec<_>>())
        };
        let (frames, alarms): (Vec<_>, Vec<_>) =
            self.streams(&Cast::WORLD_ALONE, self.world_streams).map(in_stream).unzip();
        let samples = frames.iter().sum::<usize>() as f64 * f64::from(model.frame_samples());
        Alarms::new(alarms.concat(), samples / f64::from(model.sample_rate()) / 3600.0)
    }

    /// For each class, how confident the model was each time that a held-out clip of it was played.
    pub fn finds(&self, model: &Model) -> Vec<Vec<Find>> {
        let in_stream = |stream: Stream| {
            let found: Vec<_> = candidates(model, &stream).collect();
            let mut finds = Vec::new();
            for scene in &stream.segments {
                let here =
                    || found.iter().filter(|it| it.scenes.iter().any(|other| other.frames == scene.frames));
                let confidence =
                    |class| here().filter(|it| it.class == class).map(|it| it.confidence).fold(0.0, f64::max);
                // An event that spills over from the next scene is no rival.
                let rivals = here().filter(|it| it.scenes.iter().all(|scene| !scene.has(it.class)));
                let rival = rivals.map(|it| (it.class, it.confidence)).max_by(|a, b| a.1.total_cmp(&b.1));
                // A bout from a clip of several tags may be any of them, so the surest has the credit.
                let tries = scene
                    .tags
                    .iter()
                    .map(|tag| (tag.class, Find { confidence: confidence(tag.class), rival }));
                finds.extend(tries.max_by(|a, b| a.1.confidence.total_cmp(&b.1.confidence)));
            }
            finds
        };
        let finds: Vec<_> =
            self.streams(&Cast::CLIPS_ALONE, self.clip_streams).flat_map_iter(in_stream).collect();
        let mut by_class = vec![Vec::new(); model.class_count()];
        finds.into_iter().for_each(|(class, find)| by_class[class].push(find));
        by_class
    }
}

fn candidates<'a>(model: &Model, stream: &'a Stream) -> impl Iterator<Item = Candidate<'a>> {
    let frame_samples = u64::from(model.frame_samples());
    hear_levels(model, &stream.levels, |_| {}).events.into_iter().map(move |event| {
        let [onset, offset] = [event.onset, event.offset].map(|sample| (sample / frame_samples) as usize);
        let first = stream.segments.partition_point(|scene| scene.frames.end <= onset);
        let end = stream.segments.partition_point(|scene| scene.frames.start < offset).max(first);
        Candidate {
            class: event.class.index(),
            confidence: event.confidence.to_f32().into(),
            scenes: &stream.segments[first..end],
        }
    })
}
