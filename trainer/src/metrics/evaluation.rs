//! Every figure of one model on one set of clips.

use hearken_core::Model;

use super::{ClipScores, Tally, Timed, match_onsets, match_segments};
use crate::Heard;

/// The length of the segments in which durations are compared.
pub const SEGMENT_SECONDS: f64 = 0.25;
/// How far a found onset may be from the true one.
pub const COLLAR_SECONDS: f64 = 0.2;

/// A clip in which the events and the tags disagree about a class.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mistake {
    /// The clip's place in the order they were added.
    pub clip: usize,
    /// The class.
    pub class: usize,
    /// Whether the clip is tagged with it, and so it was missed.
    pub tagged: bool,
    /// Its clip score.
    pub score: f32,
}

/// One class's tallies.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ClassTallies {
    /// Clips with an event, against clips with the tag.
    pub clips: Tally,
    /// Segments of the clips whose times are known.
    pub segments: Tally,
    /// Onsets in the clips whose times are known.
    pub onsets: Tally,
}

/// Gathers clips one by one. Classes past the model's own stand for labels that it does not know.
#[derive(Clone, Debug)]
pub struct Evaluation {
    sample_rate: f64,
    scores: ClipScores,
    classes: Vec<ClassTallies>,
    mistakes: Vec<Mistake>,
}

impl Evaluation {
    /// For a model's classes and `unknown` more.
    pub fn new(model: &Model, unknown: usize) -> Self {
        let classes = vec![ClassTallies::default(); model.class_count() + unknown];
        Self {
            sample_rate: model.sample_rate().into(),
            scores: ClipScores::default(),
            classes,
            mistakes: Vec::new(),
        }
    }

    /// Adds a clip with its true tags, and its true events if they are known.
    pub fn add(&mut self, heard: &Heard, tags: &[usize], events: Option<&[(usize, Timed)]>) {
        // To the millisecond, as event tables are, so that other scorers agree exactly.
        let seconds = |samples: u64| (samples as f64 * 1000.0 / self.sample_rate).round() / 1000.0;
        for (class, tallies) in self.classes.iter_mut().enumerate() {
            let own = heard.events.iter().filter(|event| event.class.index() == class);
            let found: Vec<Timed> = own.map(|event| seconds(event.onset)..seconds(event.offset)).collect();
            let tagged = tags.contains(&class);
            tallies.clips = tallies.clips + Tally::of(!found.is_empty(), tagged);
            if found.is_empty() == tagged {
                let score = heard.scores.get(class).copied().unwrap_or(0.0);
                self.mistakes.push(Mistake { clip: self.scores.clips.len(), class, tagged, score });
            }
            if let Some(events) = events {
                let actual: Vec<Timed> =
                    events.iter().filter(|event| event.0 == class).map(|event| event.1.clone()).collect();
                tallies.segments = tallies.segments + match_segments(&actual, &found, SEGMENT_SECONDS);
                tallies.onsets = tallies.onsets + match_onsets(&actual, &found, COLLAR_SECONDS);
            }
        }
        self.scores.clips.push((heard.scores.clone(), tags.to_vec()));
    }

    /// The clips' scores and tags.
    pub fn scores(&self) -> &ClipScores {
        &self.scores
    }

    /// Each class's tallies.
    pub fn classes(&self) -> &[ClassTallies] {
        &self.classes
    }

    /// The tallies of all classes together.
    pub fn total(&self) -> ClassTallies {
        let sum = |part: fn(&ClassTallies) -> Tally| self.classes.iter().map(part).sum();
        ClassTallies {
            clips: sum(|class| class.clips),
            segments: sum(|class| class.segments),
            onsets: sum(|class| class.onsets),
        }
    }

    /// The mistakes, most confident first.
    pub fn worst_mistakes(&self) -> Vec<&Mistake> {
        let error = |mistake: &Mistake| if mistake.tagged { 1.0 - mistake.score } else { mistake.score };
        let mut mistakes: Vec<_> = self.mistakes.iter().collect();
        mistakes.sort_by(|a, b| error(b).total_cmp(&error(a)));
        mistakes
    }
}
