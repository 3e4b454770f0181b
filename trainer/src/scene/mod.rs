//! Makes the streams that the network learns from: clips altered, mixed and joined end to end.
//!
//! All of it happens on band powers, before the noise floor is tracked, so the network meets
//! changes of background just as it will in the field.

mod noise;
mod sound;

use std::ops::Range;

use fastrand::Rng;

use crate::corpus::Corpus;
use crate::random::{uniform, within};
use noise::Noise;
use sound::Sound;

/// A longer clip is learned from in excerpts of `EXCERPT_SECONDS`.
const WHOLE_SECONDS: f64 = 15.0;
pub(crate) const EXCERPT_SECONDS: f64 = 6.0;
/// A stream takes scenes until it has two and is this long.
const LEAST_STREAM_SECONDS: f64 = 5.0;
const NOISE_ALONE_CHANCE: f32 = 0.05;
const MIX_CHANCE: f32 = 0.65;
const ADDED_NOISE_CHANCE: f32 = 0.3;
/// In doublings of power: from 12 dB quieter to 21 dB louder.
const GAINS: Range<f32> = -4.0..7.0;

/// One unbroken run of features, and what is known of each scene in it.
pub(crate) struct Stream {
    pub features: Vec<u8>,
    pub segments: Vec<Segment>,
}

impl Stream {
    /// Its length in score frames.
    pub fn frames(&self) -> usize {
        self.segments.last().map_or(0, |last| last.frames.end)
    }
}

/// A scene, in score frames.
pub(crate) struct Segment {
    pub frames: Range<usize>,
    pub tags: Vec<Tag>,
}

/// What is known of one class in a scene. Classes without a tag are absent.
#[derive(Clone)]
pub(crate) struct Tag {
    pub class: usize,
    /// Whether it must occur. An excerpt may have missed it.
    pub certain: bool,
    /// What the E-step multiplies its prior by in each frame. Zero forbids it.
    pub favour: Vec<f32>,
    /// The E-step expects it in at least this many frames.
    pub least_frames: f32,
}

/// Some frames of an example.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Piece {
    pub example: usize,
    pub frames: Range<usize>,
}

/// Draws streams from some of the examples.
pub(crate) struct Composer<'a> {
    corpus: &'a Corpus,
    noise: Noise,
    stride: usize,
    /// Each piece, with the sum of the weights up to and including its own.
    pieces: Vec<(Piece, f64)>,
}

impl<'a> Composer<'a> {
    pub fn new(corpus: &'a Corpus, stride: usize, examples: &[usize]) -> Self {
        let mut composer = Self { corpus, noise: Noise::new(&corpus.front_end), stride, pieces: Vec::new() };
        let excerpts = |example: usize| (corpus.seconds(&[example]) / EXCERPT_SECONDS).max(1.0);
        // The last total is the background's.
        let mut totals = vec![0.0; corpus.classes.len() + 1];
        let classes_of = |example: usize| match &corpus.examples[example].tags[..] {
            [] => vec![corpus.classes.len()],
            tags => tags.to_vec(),
        };
        for &example in examples {
            classes_of(example).into_iter().for_each(|class| totals[class] += excerpts(example));
        }
        let usual = totals.iter().sum::<f64>() / totals.len() as f64;
        for &example in examples {
            // Rare classes are drawn more often, though not as often as common ones.
            let rarest = classes_of(example).into_iter().map(|class| totals[class]).fold(f64::MAX, f64::min);
            let weight = excerpts(example) * (usual / rarest).sqrt();
            let source = &corpus.examples[example];
            composer.add(Piece { example, frames: 0..source.frames() }, weight);
            // Timed labels in a long recording may be too rare to meet by chance.
            let reach = corpus.front_end.frames_in(EXCERPT_SECONDS * 0.8);
            for (_, span) in source
                .spans
                .iter()
                .filter(|(_, span)| is_long(corpus, source.frames()) && span.start < source.frames())
            {
                let frames =
                    span.start.saturating_sub(reach)..span.end.saturating_add(reach).min(source.frames());
                composer.add(Piece { example, frames }, weight / source.spans.len() as f64);
            }
        }
        composer
    }

    fn total_weight(&self) -> f64 {
        self.pieces.last().map_or(0.0, |piece| piece.1)
    }

    fn add(&mut self, piece: Piece, weight: f64) {
        self.pieces.push((piece, self.total_weight() + weight));
    }

    /// Adds pieces that together are drawn `share` times as often as all before them.
    pub fn add_pieces(&mut self, pieces: &[Piece], share: f64) {
        let frames: usize = pieces.iter().map(|piece| piece.frames.len()).sum();
        let weight_of_frame = share * self.total_weight() / frames as f64;
        pieces.iter().for_each(|piece| self.add(piece.clone(), weight_of_frame * piece.frames.len() as f64));
    }

    /// About how many score frames a stream has.
    pub fn stream_frames(&self) -> f64 {
        let mut rng = Rng::with_seed(0);
        (0..32).map(|_| self.stream(&mut rng).frames() as f64).sum::<f64>() / 32.0
    }

    pub fn stream(&self, rng: &mut Rng) -> Stream {
        let front_end = &self.corpus.front_end;
        let (mut levels, mut segments) = (Vec::new(), Vec::<Segment>::new());
        while segments.len() < 2
            || levels.len() < front_end.frames_in(LEAST_STREAM_SECONDS) * front_end.bands()
        {
            let start = segments.last().map_or(0, |last| last.frames.end);
            let scene = self.scene(rng);
            scene.append_levels(&mut levels);
            segments.push(Segment {
                frames: start..start + scene.frames() / self.stride,
                tags: scene.into_tags(),
            });
        }
        Stream { features: front_end.features(&levels), segments }
    }

    fn scene(&self, rng: &mut Rng) -> Sound {
        let mut scene = self.sound(rng);
        if rng.f32() < NOISE_ALONE_CHANCE {
            let mut noise = self.noise.sound(scene.frames(), self.stride, rng);
            noise.set_mean_level(uniform(rng, 2.0..28.0));
            return noise;
        }
        if rng.f32() < MIX_CHANCE {
            // At about the same loudness, so that neither hides the other and makes its tags untrue.
            let mut other = self.sound(rng);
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

    fn sound(&self, rng: &mut Rng) -> Sound {
        let at = rng.f64() * self.total_weight();
        let (piece, _) =
            &self.pieces[self.pieces.partition_point(|piece| piece.1 <= at).min(self.pieces.len() - 1)];
        let (mut frames, excerpt) = (piece.frames.clone(), self.corpus.front_end.frames_in(EXCERPT_SECONDS));
        if is_long(self.corpus, self.corpus.examples[piece.example].frames()) && frames.len() > excerpt {
            frames.start += rng.usize(..=frames.len() - excerpt);
            frames.end = frames.start + excerpt;
        }
        Sound::altered(self.corpus, &Piece { example: piece.example, frames }, self.stride, rng)
    }
}

fn is_long(corpus: &Corpus, frames: usize) -> bool {
    frames > corpus.front_end.frames_in(WHOLE_SECONDS)
}
