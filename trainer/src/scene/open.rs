//! Streams out in the world: one backdrop, and over it the user's sounds among strangers.
//!
//! Both are laid over it in the same way, so that only the sound itself tells them apart.

use std::ops::Range;

use fastrand::Rng;

use super::sound::Sound;
use super::{Composer, Segment, Stream, alter};
use crate::corpus::Corpus;
use crate::network::kernels::log2;
use crate::random::{Lottery, uniform};

pub(super) const STREAM_SECONDS: f64 = 6.0;
const PAUSE_SECONDS: Range<f32> = 0.0..0.5;
/// The level of the loudest band at the loudest moment: from a faint recording to full scale.
const PEAK_LEVELS: Range<f32> = 17.0..36.0;
const BED_CHANCE: f32 = 0.6;
const BUSTLE_CHANCE: f32 = 0.3;
/// How far noise lies under the backdrop's other sounds, in doublings of power.
const NOISE_DEPTHS: Range<f32> = 1.0..11.0;
/// How far the peaks of a world sound stand above the backdrop, in doublings of power.
const STRANGER_HEIGHTS: Range<f32> = 2.0..13.0;
/// How often a sound that could be isolated is heard without its recording.
const ISOLATED_CHANCE: f32 = 0.5;
/// In doublings of power: how much fainter and louder it then is than it was recorded, and how faint at most.
const ISOLATED_GAINS: [f32; 2] = [-3.0, 4.0];
const FAINTEST_HEIGHT: f32 = 1.0;
/// The E-step's weight for a class in a sound of the world.
const WORLD_WEIGHT: f32 = 0.02;

/// Who appears in a stream. Sounds of the world take the turns that are left.
pub(crate) struct Cast {
    clip_chance: f32,
    /// How far a clip's peaks stand above the backdrop, in doublings of power.
    clip_heights: Range<f32>,
    /// How often a stream begins in its first sound.
    abrupt_chance: f32,
}

impl Cast {
    /// More classes need more of the turns.
    pub fn learning(corpus: &Corpus) -> Self {
        Self {
            clip_chance: if corpus.classes.len() < 4 { 0.25 } else { 0.4 },
            clip_heights: 4.0..12.0,
            abrupt_chance: if corpus.isolation.sounds.iter().any(Option::is_some) { 0.6 } else { 0.0 },
        }
    }

    pub const WORLD_ALONE: Self = Self { clip_chance: 0.0, clip_heights: 0.0..0.0, abrupt_chance: 0.0 };
    pub const CLIPS_ALONE: Self = Self { clip_chance: 1.0, clip_heights: 5.0..9.0, abrupt_chance: 0.0 };
}

/// A sound in the foreground.
struct Turn {
    sound: Sound,
    height: f32,
    segment: Segment,
}

impl Composer<'_> {
    pub fn open_stream(&self, cast: &Cast, sounds: &Lottery, rng: &mut Rng) -> Stream {
        let front_end = &self.clips.corpus.front_end;
        let score_frames = |seconds: f64| front_end.frames_in(seconds) / self.stride;
        let mut turns = Vec::new();
        let mut end = 0;
        while turns.is_empty() || end < score_frames(STREAM_SECONDS) {
            let mut turn = self.turn(cast, sounds, rng);
            let pause = score_frames(uniform(rng, PAUSE_SECONDS).into());
            let frames = pause + turn.sound.frames() / self.stride;
            turn.segment.frames = end..end + frames;
            turn.segment.tags = std::mem::take(&mut turn.sound.tags);
            turn.segment.tags.iter_mut().for_each(|tag| tag.place(pause, frames));
            end += frames;
            turns.push(turn);
        }
        let mut mix = self.backdrop(end * self.stride, rng);
        let backdrop = mix.means();
        for Turn { sound, height, segment } in &turns {
            let start = segment.frames.end * self.stride - sound.frames();
            mix.add(sound, start, height - height_above(&sound.peaks(), &backdrop));
        }
        mix.amplify(uniform(rng, PEAK_LEVELS) - log2(mix.peaks().into_iter().fold(0.0, f32::max)));
        let mut levels = Vec::new();
        mix.append_levels(&mut levels);
        let mut stream = Stream { levels, segments: turns.into_iter().map(|turn| turn.segment).collect() };
        if cast.abrupt_chance > 0.0 && rng.f32() < cast.abrupt_chance {
            stream.begin_with_a_sound(self.stride * front_end.bands());
        }
        stream
    }

    fn turn(&self, cast: &Cast, sounds: &Lottery, rng: &mut Rng) -> Turn {
        let corpus = self.clips.corpus;
        let mut segment = Segment { untagged_weight: WORLD_WEIGHT, ..Segment::default() };
        let mut heights = STRANGER_HEIGHTS;
        let sound = if rng.f32() < cast.clip_chance {
            heights = cast.clip_heights.clone();
            let piece = self.clips.draw(rng);
            // Background from the user, such as a marked mistake, is no class however like one it is.
            if corpus.examples[piece.example].tags.is_empty() {
                segment.untagged_weight = 0.0;
            }
            match &corpus.isolation.sounds[piece.example] {
                Some(isolated) if rng.f32() < ISOLATED_CHANCE => {
                    let [low, high] = ISOLATED_GAINS.map(|gain| isolated.height + gain);
                    heights =
                        low.clamp(FAINTEST_HEIGHT, heights.start)..high.clamp(heights.start, heights.end);
                    alter::alone(corpus, &piece, &isolated.levels, self.stride, rng)
                }
                _ => alter::foreground(corpus, &piece, self.stride, rng),
            }
        } else {
            let index = sounds.draw(rng);
            segment.world_sound = Some(index);
            self.world_sound(index, None, rng)
        };
        Turn { sound, height: uniform(rng, heights), segment }
    }

    fn world_sound(&self, index: usize, frames: Option<usize>, rng: &mut Rng) -> Sound {
        alter::worldly(&self.world.sounds[index].levels, self.clips.corpus, frames, self.stride, rng)
    }

    /// Noise, and mostly something over it: a sound that goes on and on, a bustle of others, or both.
    fn backdrop(&self, frames: usize, rng: &mut Rng) -> Sound {
        let mut mix = self.noise.sound(frames, self.stride, rng);
        let noise = mix.means();
        let height = uniform(rng, NOISE_DEPTHS);
        if rng.f32() < BED_CHANCE {
            let bed =
                self.world_sound(self.world.beds[rng.usize(..self.world.beds.len())], Some(frames), rng);
            mix.add(&bed, 0, height - height_above(&bed.means(), &noise));
        }
        let mut frame = if rng.f32() < BUSTLE_CHANCE { 0 } else { frames };
        while frame < frames {
            let sound = self.world_sound(rng.usize(..self.world.sounds.len()), None, rng);
            mix.add(&sound, frame, height + uniform(rng, -2.0..1.0) - height_above(&sound.means(), &noise));
            frame += 1 + (sound.frames() as f32 * uniform(rng, 0.4..1.2)) as usize;
        }
        mix
    }
}

/// How far one spectrum lies above another, in doublings of power, in the bands where it is strong.
fn height_above(powers: &[f32], others: &[f32]) -> f32 {
    let weighted = |(power, other): (&f32, &f32)| power.sqrt() * (log2(*power) - log2(*other));
    powers.iter().zip(others).map(weighted).sum::<f32>()
        / powers.iter().map(|power| power.sqrt()).sum::<f32>()
}
