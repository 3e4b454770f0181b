//! The user's rules for each class: how long a sound must last, and how soon another may follow it.

use hearken_detect::{ClassId, Event, Frame, Phase, Score};
use jiff::SignedDuration;

/// What the settings and the model say of one class.
#[derive(Clone, Copy)]
pub(super) struct Rule {
    /// The confidence from which it is reported.
    pub threshold: Score,
    /// The score from which a frame is part of a sound.
    pub release: Score,
    pub least_samples: u64,
    pub cooldown: SignedDuration,
}

/// Holds each onset back until its sound has lasted long enough, and drops a sound that does not.
#[derive(Default)]
pub(super) struct LeastDurations {
    waiting: Vec<Event>,
    /// What has passed, in order.
    pub passed: Vec<Event>,
}

impl LeastDurations {
    pub fn note_event(&mut self, event: Event, rules: &[Rule]) {
        let is_long = event.offset - event.onset >= rules[event.class.index()].least_samples;
        let waiting = self.take(event.class);
        match event.phase {
            Phase::Started if !is_long => self.waiting.push(event),
            Phase::Ended if !is_long => {}
            Phase::Ended if waiting.is_some() => {
                let Event { class, onset, offset, confidence, .. } = event;
                self.passed.extend([Event::new(Phase::Started, class, onset, offset, confidence), event]);
            }
            _ => self.passed.push(event),
        }
    }

    /// An event stays open through a short quiet, which must not count towards its length.
    pub fn note_frame(&mut self, frame: Frame, rules: &[Rule]) {
        let has_lasted = |event: &mut Event| {
            let rule = rules[event.class.index()];
            if frame.scores[event.class.index()] >= rule.release {
                event.offset = event.offset.max(frame.end);
            }
            event.offset - event.onset >= rule.least_samples
        };
        self.passed.extend(self.waiting.extract_if(.., has_lasted));
    }

    fn take(&mut self, class: ClassId) -> Option<Event> {
        self.waiting.iter().position(|event| event.class == class).map(|at| self.waiting.remove(at))
    }
}
