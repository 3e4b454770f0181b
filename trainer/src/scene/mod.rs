//! Makes the streams that the network learns from: the user's clips as they are, and out in the world.
//!
//! All of it happens on band powers, before the noise floor is tracked, so the network meets
//! changes of background just as it will in the field.

mod alter;
mod clips;
mod noise;
mod open;
mod sound;
mod tag;

use std::ops::Range;

use fastrand::Rng;

use crate::random::{Lottery, uniform, within};
use crate::world::World;
pub(crate) use clips::{Clips, EXCERPT_SECONDS, Piece, is_long};
use noise::Noise;
pub(crate) use open::Cast;
use sound::Sound;
pub(crate) use tag::Tag;

/// A stream takes scenes until it has two and is this long.
const LEAST_STREAM_SECONDS: f64 = 5.0;
const NOISE_ALONE_CHANCE: f32 = 0.05;
const MIX_CHANCE: f32 = 0.65;
const ADDED_NOISE_CHANCE: f32 = 0.3;
/// In doublings of power: from 12 dB quieter to 21 dB louder.
const GAINS: Range<f32> = -4.0..7.0;

/// One unbroken run of band levels, and what is known of each scene in it.
pub(crate) struct Stream {
    pub levels: Vec<u16>,
    pub segments: Vec<Segment>,
}

impl Stream {
    /// Its length in score frames.
    pub fn frames(&self) -> usize {
        self.segments.last().map_or(0, |last| last.frames.end)
    }

    /// Drops what comes before the first scene's timed sound. A recorder that is started by a call has no
    /// background before it.
    fn begin_with_a_sound(&mut self, levels_a_frame: usize) {
        let Some((first, rest)) = self.segments.split_first_mut() else { return };
        let onsets =
            first.tags.iter().filter_map(|tag| tag.prior_weights.iter().position(|&weight| weight > 1.0));
        let cut = onsets.min().unwrap_or(first.frames.len() / 4);
        self.levels.drain(..cut * levels_a_frame);
        first.frames.end -= cut;
        first.tags.iter_mut().for_each(|tag| drop(tag.prior_weights.drain(..cut)));
        rest.iter_mut().for_each(|scene| scene.frames = scene.frames.start - cut..scene.frames.end - cut);
    }
}

/// A scene, in score frames.
#[derive(Default)]
pub(crate) struct Segment {
    pub frames: Range<usize>,
    pub tags: Vec<Tag>,
    /// What the E-step multiplies the prior of a class without a tag by. At zero they are absent.
    /// Above it they are unknown: a sound that the model is very sure of is taken to be that class.
    pub untagged_weight: f32,
    /// The sound of the world that leads the scene.
    pub world_sound: Option<usize>,
}

impl Segment {
    pub fn has(&self, class: usize) -> bool {
        self.tags.iter().any(|tag| tag.class == class)
    }
}

/// How many streams in eight are out in the world. The more classes there are, the more of the work
/// lies in telling them from each other.
fn open_eighths(clips: &Clips) -> usize {
    match clips.corpus.classes.len() {
        ..4 => 6,
        4..16 => 5,
        16..48 => 4,
        48.. => 2,
    }
}

/// About how many score frames a stream of these clips has.
pub(crate) fn stream_frames(clips: &Clips, stride: usize) -> f64 {
    let rng = &mut Rng::with_seed(0);
    let least = clips.corpus.front_end.frames_in(LEAST_STREAM_SECONDS);
    let stream = |_| {
        let mut frames = clips.draw(rng).frames.len() + clips.draw(rng).frames.len();
        while frames < least {
            frames += clips.draw(rng).frames.len();
        }
        frames
    };
    let plain = (0..32).map(stream).sum::<usize>() as f64 / 32.0;
    let open = clips.corpus.front_end.frames_in(open::STREAM_SECONDS + 1.0) as f64;
    (plain + (open - plain) * open_eighths(clips) as f64 / 8.0) / stride as f64
}

/// Draws streams from some of the examples and from a world.
pub(crate) struct Composer<'a> {
    pub clips: Clips<'a>,
    pub world: &'a World,
    noise: Noise,
    stride: usize,
}

impl<'a> Composer<'a> {
    pub fn new(clips: Clips<'a>, world: &'a World, stride: usize) -> Self {
        Self { noise: Noise::new(&clips.corpus.front_end), clips, world, stride }
    }

    /// The `index` of a stream in its batch says whether it is out in the world, whose sounds `hard` draws.
    pub fn stream(&self, index: usize, hard: &Lottery, rng: &mut Rng) -> Stream {
        if index * 3 % 8 >= open_eighths(&self.clips) {
            self.plain_stream(rng)
        } else {
            self.open_stream(&Cast::learning(self.clips.corpus), hard, rng)
        }
    }

    /// Clips altered, mixed and joined end to end.
    pub fn plain_stream(&self, rng: &mut Rng) -> Stream {
        let front_end = &self.clips.corpus.front_end;
        let mut stream = Stream { levels: Vec::new(), segments: Vec::new() };
        while stream.segments.len() < 2
            || stream.levels.len() < front_end.frames_in(LEAST_STREAM_SECONDS) * front_end.bands()
        {
            let start = stream.frames();
            let scene = self.plain_scene(rng);
            scene.append_levels(&mut stream.levels);
            let frames = start..start + scene.frames() / self.stride;
            stream.segments.push(Segment { frames, tags: scene.tags, ..Segment::default() });
        }
        stream
    }

    fn plain_scene(&self, rng: &mut Rng) -> Sound {
        let mut scene = self.whole_clip(rng);
        if rng.f32() < NOISE_ALONE_CHANCE {
            let mut noise = self.noise.sound(scene.frames(), self.stride, rng);
            noise.set_mean_level(uniform(rng, 2.0..28.0));
            return noise;
        }
        if rng.f32() < MIX_CHANCE {
            // At about the same loudness, so that neither hides the other and makes its tags untrue.
            let mut other = self.whole_clip(rng);
            other.amplify(scene.level_above(1.0) - other.level_above(1.0) + within(rng, 2.0));
            scene = scene.mix(other, rng);
        }
        if rng.f32() < ADDED_NOISE_CHANCE {
            let mut noise = self.noise.sound(scene.frames(), self.stride, rng);
            noise.set_mean_level(scene.level_above(0.25) + within(rng, 2.0));
            scene = scene.mix(noise, rng);
        }
        scene.amplify(uniform(rng, GAINS));
        scene
    }

    fn whole_clip(&self, rng: &mut Rng) -> Sound {
        alter::whole(self.clips.corpus, &self.clips.draw(rng), self.stride, rng)
    }
}
