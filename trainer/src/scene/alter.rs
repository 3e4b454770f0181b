//! Draws a fresh variant of a clip or of a world sound: stretched, shifted in pitch and equalised.

use std::ops::Range;

use fastrand::Rng;
use hearken_core::internal::LEVEL_OCTAVE;

use super::sound::{Sound, equaliser};
use super::{Piece, Tag};
use crate::corpus::Corpus;
use crate::network::kernels::{exp2, wide};
use crate::random::{Lottery, uniform, within};

// The most that a sound is altered by, either way: as a rule, and at the boldest. All but the shift are in doublings.
const STRETCH: [f32; 2] = [0.3, 0.55];
const BAND_SHIFT: [f32; 2] = [2.5, 5.0];
const EQUALISER_DEPTH: [f32; 2] = [2.0, 3.5];
const MOTTLING: [f32; 2] = [1.2, 2.0];
const CONTRAST: f32 = 0.2;
// What is left of two of those for narrow sounds, which are known by their pitch and which mottling would mimic.
const NARROW_SHIFT: f32 = 0.7;
const NARROW_MOTTLING: f32 = 0.4;

/// What is kept on both sides of a bout of activity. Bouts that then touch are one.
const BOUT_MARGIN_SECONDS: f64 = 0.2;
/// An activity from which a frame surely holds a sound, and one below which it surely holds none.
const SURELY_ACTIVE: u8 = 200;
const SURELY_QUIET: u8 = 100;
/// The most that a clip's own background is turned down by, in doublings of power.
const QUIETENING: f32 = 5.0;
/// The heights above a band's floor, in doublings, between which it stops being turned down.
const QUIETENING_KNEE: Range<f32> = 1.5..3.5;

/// How to turn frames of band levels into a sound.
struct Variant<'a> {
    levels: &'a [u16],
    corpus: &'a Corpus,
    /// The frame of `levels` behind each frame of the sound.
    sources: Vec<usize>,
    /// In bands. Above zero lowers the pitch.
    shift: f32,
    /// Each band's floor, and how far what lies near it is turned down, in level units.
    quietening: Option<(&'a [f32], f32)>,
}

impl<'a> Variant<'a> {
    fn new(
        levels: &'a [u16],
        corpus: &'a Corpus,
        frames: Range<usize>,
        stride: usize,
        rng: &mut Rng,
    ) -> Self {
        let sources = stretched(frames, exp2(within(rng, limit(corpus, STRETCH))), stride);
        Self {
            levels,
            corpus,
            sources,
            shift: within(rng, limit(corpus, BAND_SHIFT) * gentled(corpus, NARROW_SHIFT)),
            quietening: None,
        }
    }

    fn sound(&self, stride: usize, rng: &mut Rng) -> Sound {
        const OCTAVE: f32 = LEVEL_OCTAVE as f32;
        let bands = self.corpus.front_end.bands();
        let row = |source: usize| &self.levels[source * bands..][..bands];
        let whole = self.shift.floor() as isize;
        let part = self.shift - self.shift.floor();
        let gains = equaliser(bands, limit(self.corpus, EQUALISER_DEPTH), rng);
        let contrast = exp2(within(rng, CONTRAST));
        let sampled = || self.sources.iter().step_by(7).flat_map(|&source| row(source));
        let mean = sampled().map(|&level| u64::from(level)).sum::<u64>() as f32 / sampled().count() as f32;
        let mut powers = vec![0.0; self.sources.len() * bands];
        // The edge bands stand for those beyond them.
        let margin = whole.unsigned_abs() + 1;
        let mut padded = vec![0.0; bands + 2 * margin];
        wide(
            #[inline(always)]
            || {
                for (powers, &source) in powers.chunks_exact_mut(bands).zip(&self.sources) {
                    let levels = &mut padded[margin..][..bands];
                    levels.iter_mut().zip(row(source)).for_each(|(to, &level)| *to = level.into());
                    if let Some((floors, depth)) = self.quietening {
                        let Range { start, end } = QUIETENING_KNEE;
                        for (level, floor) in levels.iter_mut().zip(floors) {
                            *level -=
                                depth * ((end - (*level - floor) / OCTAVE) / (end - start)).clamp(0.0, 1.0);
                        }
                    }
                    let [lowest, highest] = [levels[0], levels[bands - 1]];
                    padded[..margin].fill(lowest);
                    padded[margin + bands..].fill(highest);
                    let lower = &padded[margin.wrapping_add_signed(whole)..];
                    for (((power, lower), upper), gain) in
                        powers.iter_mut().zip(lower).zip(&lower[1..]).zip(&gains)
                    {
                        let level = lower + (upper - lower) * part;
                        let altered = exp2((mean + (level - mean) * contrast) / OCTAVE) * gain;
                        *power = if level > 0.0 { altered } else { 0.0 };
                    }
                }
            },
        );
        let mut sound = Sound::untagged(powers, bands, stride);
        sound.mottle(
            uniform(rng, 0.0..limit(self.corpus, MOTTLING) * gentled(self.corpus, NARROW_MOTTLING)),
            rng,
        );
        sound
    }

    fn tagged_sound(&self, corpus: &Corpus, piece: &Piece, stride: usize, rng: &mut Rng) -> Sound {
        let mut sound = self.sound(stride, rng);
        let tag = |&class: &usize| Tag::new(corpus, piece, class, self.sources.chunks_exact(stride));
        sound.tags = corpus.examples[piece.example].tags.iter().filter_map(tag).collect();
        sound
    }
}

fn limit(corpus: &Corpus, [usual, boldest]: [f32; 2]) -> f32 {
    usual + (boldest - usual) * corpus.boldness
}

fn gentled(corpus: &Corpus, share: f32) -> f32 {
    if corpus.isolation.is_narrow { share } else { 1.0 }
}

/// The frames drawn out by a factor, to a whole number of score frames.
fn stretched(frames: Range<usize>, factor: f32, stride: usize) -> Vec<usize> {
    let count = ((frames.len() as f32 * factor) as usize).max(1).next_multiple_of(stride);
    (0..count).map(|frame| frames.start + frame * frames.len() / count).collect()
}

/// A piece with its own background. Half the time it starts at a pause within it, and wraps round.
pub(super) fn whole(corpus: &Corpus, piece: &Piece, stride: usize, rng: &mut Rng) -> Sound {
    let example = &corpus.examples[piece.example];
    let mut variant =
        Variant::new(corpus.clear_levels(piece.example), corpus, piece.frames.clone(), stride, rng);
    if rng.bool() && piece.frames.len() > corpus.front_end.frames_in(2.0) {
        let turns = std::iter::repeat_with(|| rng.usize(..variant.sources.len())).take(8);
        let turn = turns.min_by_key(|&turn| example.activity[variant.sources[turn]].max(SURELY_QUIET));
        variant.sources.rotate_left(turn.unwrap_or(0));
    }
    variant.tagged_sound(corpus, piece, stride, rng)
}

/// One bout of activity from a piece, with less of its own background, to be heard over another.
/// A steady sound, or a piece in which nothing stands out, is taken as it is.
pub(super) fn foreground(corpus: &Corpus, piece: &Piece, stride: usize, rng: &mut Rng) -> Sound {
    let example = &corpus.examples[piece.example];
    let is_steady = example.tags.iter().any(|&class| corpus.steady[class]);
    let bouts = if is_steady && !example.is_timed() { Vec::new() } else { bouts(corpus, piece) };
    if bouts.is_empty() {
        let variant =
            Variant::new(corpus.clear_levels(piece.example), corpus, piece.frames.clone(), stride, rng);
        return variant.tagged_sound(corpus, piece, stride, rng);
    }
    let activity =
        |bout: &Range<usize>| example.activity[bout.clone()].iter().map(|&a| f64::from(a) + 0.1).sum();
    let bout = bouts[bouts.iter().map(activity).collect::<Lottery>().draw(rng)].clone();
    let depth = uniform(rng, 0.0..QUIETENING) * LEVEL_OCTAVE as f32;
    let variant = Variant {
        quietening: Some((&corpus.floors[piece.example], depth)),
        ..Variant::new(corpus.clear_levels(piece.example), corpus, bout.clone(), stride, rng)
    };
    // Where there are other bouts, any one tag may belong to them.
    let part = Piece { example: piece.example, frames: bout };
    variant.tagged_sound(corpus, if bouts.len() == 1 { piece } else { &part }, stride, rng)
}

/// One labelled bout of a piece, with nothing of its recording. `levels` are the example's, isolated.
pub(super) fn alone(corpus: &Corpus, piece: &Piece, levels: &[u16], stride: usize, rng: &mut Rng) -> Sound {
    let bouts = bouts(corpus, piece);
    let bout = Piece { frames: rng.choice(bouts).unwrap_or(piece.frames.clone()), ..*piece };
    Variant::new(levels, corpus, bout.frames.clone(), stride, rng).tagged_sound(corpus, &bout, stride, rng)
}

/// The stretches of a piece that are labelled, or else in which something stands out, each with a margin.
fn bouts(corpus: &Corpus, piece: &Piece) -> Vec<Range<usize>> {
    let example = &corpus.examples[piece.example];
    let mut is_sound =
        Vec::from_iter(example.activity[piece.frames.clone()].iter().map(|&a| a >= SURELY_ACTIVE));
    if example.is_timed() {
        is_sound.fill(false);
        for (_, span) in &example.spans {
            let [start, end] =
                [span.start, span.end].map(|frame| frame.clamp(piece.frames.start, piece.frames.end));
            is_sound[start - piece.frames.start..end - piece.frames.start].fill(true);
        }
    }
    let margin = corpus.front_end.frames_in(BOUT_MARGIN_SECONDS);
    let mut bouts = Vec::<Range<usize>>::new();
    for frame in piece.frames.clone().filter(|&frame| is_sound[frame - piece.frames.start]) {
        let around =
            frame.saturating_sub(margin).max(piece.frames.start)..(frame + margin).min(piece.frames.end);
        match bouts.last_mut() {
            Some(last) if last.end >= around.start => last.end = around.end,
            _ => bouts.push(around),
        }
    }
    bouts
}

/// A sound of the world. With `frames`, it is looped to that length.
pub(super) fn worldly(
    levels: &[u16],
    corpus: &Corpus,
    frames: Option<usize>,
    stride: usize,
    rng: &mut Rng,
) -> Sound {
    let mut variant = Variant::new(levels, corpus, 0..levels.len() / corpus.front_end.bands(), stride, rng);
    if let Some(frames) = frames {
        let start = rng.usize(..variant.sources.len());
        variant.sources = variant.sources.iter().copied().cycle().skip(start).take(frames).collect();
    }
    variant.sound(stride, rng)
}
