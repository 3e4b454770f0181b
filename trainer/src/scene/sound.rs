//! A stretch of band powers with its tags, and the changes that leave the tags true.

use fastrand::Rng;
use hearken_core::internal::LEVEL_OCTAVE;

use super::{Piece, Tag};
use crate::corpus::Corpus;
use crate::network::kernels::{add_scaled, exp2, log2, wide};
use crate::random::within;

/// The odds, for a class, of a frame inside its timed label.
const TIMED_FAVOUR: f32 = 1e6;
/// Doublings of a tag's odds in an active frame, and halvings in a quiet one.
const ACTIVITY_FAVOUR: f32 = 2.9;
/// The share of a clip's active frames that its tags are expected to account for, in equal parts.
const ACTIVE_SHARE: f32 = 0.6;

// The most that a clip is altered by, either way. All but the shift are in doublings.
const STRETCH: f32 = 0.2;
const BAND_SHIFT: f32 = 2.2;
const EQUALISER_DEPTH: f32 = 2.0;
const CONTRAST: f32 = 0.2;

/// Its length is a whole number of score frames. Gains and levels are in doublings of power.
pub(super) struct Sound {
    powers: Vec<f32>,
    bands: usize,
    stride: usize,
    tags: Vec<Tag>,
}

impl Sound {
    pub fn untagged(powers: Vec<f32>, bands: usize, stride: usize) -> Self {
        Self { powers, bands, stride, tags: Vec::new() }
    }

    /// The piece stretched in time, shifted in pitch and equalised.
    pub fn altered(corpus: &Corpus, piece: &Piece, stride: usize, rng: &mut Rng) -> Self {
        let (example, bands) = (&corpus.examples[piece.example], corpus.front_end.bands());
        let len = piece.frames.len();
        let frames = ((len as f32 * exp2(within(rng, STRETCH))) as usize).max(1).next_multiple_of(stride);
        let turn = if rng.bool() && len > corpus.front_end.frames_in(2.0) { rng.usize(..len) } else { 0 };
        let sources: Vec<usize> =
            (0..frames).map(|frame| piece.frames.start + (frame * len / frames + turn) % len).collect();
        let shift = within(rng, BAND_SHIFT);
        let (whole, part) = (shift.floor() as isize, shift - shift.floor());
        let gains = equaliser(bands, EQUALISER_DEPTH, rng);
        let contrast = exp2(within(rng, CONTRAST));
        let mean = example.levels[piece.frames.start * bands..piece.frames.end * bands]
            .iter()
            .step_by(7)
            .map(|&l| f32::from(l))
            .sum::<f32>()
            / (len * bands).div_ceil(7) as f32;
        let mut powers = vec![0.0; frames * bands];
        // The edge bands stand for those beyond them.
        let margin = whole.unsigned_abs() + 1;
        let mut padded = vec![0.0; bands + 2 * margin];
        wide(
            #[inline(always)]
            || {
                for (row, &source) in powers.chunks_exact_mut(bands).zip(&sources) {
                    let levels = &example.levels[source * bands..][..bands];
                    padded[..margin].fill(levels[0].into());
                    padded[margin + bands..].fill(levels[bands - 1].into());
                    padded[margin..].iter_mut().zip(levels).for_each(|(to, &level)| *to = level.into());
                    let lower = &padded[margin.wrapping_add_signed(whole)..];
                    for (((power, lower), upper), gain) in
                        row.iter_mut().zip(lower).zip(&lower[1..]).zip(&gains)
                    {
                        let level = lower + (upper - lower) * part;
                        *power = if level > 0.0 {
                            exp2((mean + (level - mean) * contrast) / LEVEL_OCTAVE as f32) * gain
                        } else {
                            0.0
                        };
                    }
                }
            },
        );
        let tags = example
            .tags
            .iter()
            .filter_map(|&class| tag(corpus, piece, class, sources.chunks_exact(stride)))
            .collect();
        Self { powers, bands, stride, tags }
    }

    pub fn frames(&self) -> usize {
        self.powers.len() / self.bands
    }

    pub fn amplify(&mut self, gain: f32) {
        let factor = exp2(gain);
        self.powers.iter_mut().for_each(|power| *power *= factor);
    }

    fn sampled_levels(&self) -> Vec<f32> {
        let mean =
            |row: &[f32]| row.iter().map(|&power| log2(power.max(1.0))).sum::<f32>() / self.bands as f32;
        self.powers.chunks_exact(self.bands).step_by(self.frames().div_ceil(24)).map(mean).collect()
    }

    /// The mean level of the frame that this share of the frames are quieter than.
    pub fn level_above(&self, share: f32) -> f32 {
        let mut levels = self.sampled_levels();
        levels.sort_by(f32::total_cmp);
        levels[((levels.len() - 1) as f32 * share) as usize]
    }

    pub fn set_mean_level(&mut self, level: f32) {
        let levels = self.sampled_levels();
        self.amplify(level - levels.iter().sum::<f32>() / levels.len() as f32);
    }

    /// Both at once, under the union of their tags. The shorter lands anywhere in the longer.
    pub fn mix(mut self, other: Self, rng: &mut Rng) -> Self {
        if other.frames() > self.frames() {
            return other.mix(self, rng);
        }
        let score_frames = self.frames() / self.stride;
        let start = rng.usize(..=score_frames - other.frames() / self.stride);
        add_scaled(&mut self.powers[start * self.stride * self.bands..], &other.powers, 1.0);
        for mut tag in other.tags {
            tag.favour.splice(0..0, std::iter::repeat_n(0.0, start));
            tag.favour.resize(score_frames, 0.0);
            match self.tags.iter_mut().find(|own| own.class == tag.class) {
                Some(own) => {
                    own.favour.iter_mut().zip(tag.favour).for_each(|(own, other)| *own = own.max(other));
                    (own.certain, own.least_frames) =
                        (own.certain || tag.certain, own.least_frames.max(tag.least_frames));
                }
                None => self.tags.push(tag),
            }
        }
        self
    }

    pub fn append_levels(&self, levels: &mut Vec<u16>) {
        let start = levels.len();
        levels.resize(start + self.powers.len(), 0);
        // Adding 2²³ leaves the rounded level in the low bits, with no cast to keep it from vectorising.
        let level = |power: f32| {
            (log2(if power > 1.0 { power } else { 1.0 }) * LEVEL_OCTAVE as f32 + 8_388_608.0).to_bits() as u16
        };
        wide(
            #[inline(always)]
            || levels[start..].iter_mut().zip(&self.powers).for_each(|(to, &power)| *to = level(power)),
        );
    }

    pub fn into_tags(self) -> Vec<Tag> {
        self.tags
    }
}

/// A smooth random gain for each band, within about `depth` doublings.
pub(super) fn equaliser(bands: usize, depth: f32, rng: &mut Rng) -> Vec<f32> {
    let knots: Vec<f32> = (0..rng.usize(2..7)).map(|_| within(rng, depth)).collect();
    let gain = |band: usize| {
        let at = (band as f32 + 0.5) / bands as f32 * (knots.len() - 1) as f32;
        exp2(knots[at as usize] * (1.0 - at.fract()) + knots[at as usize + 1] * at.fract())
    };
    (0..bands).map(gain).collect()
}

/// What the example says of one of its classes, in score frames drawn from these source frames.
fn tag<'a>(
    corpus: &Corpus,
    piece: &Piece,
    class: usize,
    frames: impl Iterator<Item = &'a [usize]>,
) -> Option<Tag> {
    let example = &corpus.examples[piece.example];
    if example.spans.iter().any(|span| span.0 == class) {
        let near = |span: &&(usize, std::ops::Range<usize>)| {
            span.0 == class && span.1.start < piece.frames.end && span.1.end > piece.frames.start
        };
        let spans: Vec<_> = example.spans.iter().filter(near).collect();
        let inside =
            |sources: &[usize]| spans.iter().any(|span| sources.iter().any(|source| span.1.contains(source)));
        let favour: Vec<f32> = frames.map(|sources| TIMED_FAVOUR * f32::from(inside(sources))).collect();
        return favour.contains(&TIMED_FAVOUR).then_some(Tag {
            class,
            certain: true,
            favour,
            least_frames: 0.0,
        });
    }
    let bands = corpus.front_end.bands();
    let mut active_frames = 0.0;
    let favour = |sources: &[usize]| {
        let sounding = || example.levels[sources[0] * bands..][..bands].iter().any(|&level| level > 0);
        let activity = sources.iter().map(|&source| f32::from(example.activity[source])).sum::<f32>()
            / (255 * sources.len()) as f32;
        let activity = if corpus.steady[class] && sounding() { 1.0 } else { activity };
        active_frames += activity;
        exp2((2.0 * activity - 1.0) * ACTIVITY_FAVOUR)
    };
    let favour = frames.map(favour).collect();
    let certain = piece.frames.len() == example.frames() || corpus.steady[class];
    Some(Tag {
        class,
        certain,
        favour,
        least_frames: ACTIVE_SHARE * active_frames / example.tags.len() as f32,
    })
}
