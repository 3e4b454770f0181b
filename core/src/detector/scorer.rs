//! Keeps the time, and turns the dictionary's outputs into frames and events.

use super::Frame;
use crate::arena::Arena;
use crate::events::{Event, Tracker};
use crate::model::{ClassId, Model};
use crate::softmax::{Score, softmax};

pub(super) struct Callbacks<'a> {
    pub(super) on_frame: &'a mut dyn FnMut(Frame),
    pub(super) on_event: &'a mut dyn FnMut(Event),
}

/// Progress through one unbroken stream.
#[derive(Default)]
struct Stream {
    /// Samples since the detector began.
    position: u64,
    /// The start of the next frame to be scored.
    scored: u64,
    /// One bit for each recent score frame that held sound, the newest lowest.
    sounding: u128,
    /// Score frames that the dictionary has begun and not yet described.
    pending: u32,
    /// Front-end frames in the newest of them.
    windows: u32,
    /// Dictionary outputs so far, counted up to one past the delay.
    outputs: u32,
}

pub(super) struct Scorer<'a> {
    pub(super) trackers: &'a mut [Tracker],
    scores: &'a mut [Score],
    stream: Stream,
}

impl<'a> Scorer<'a> {
    pub(super) fn arena_size(model: &Model) -> usize {
        Arena::size::<Tracker>(model.class_count()) + Arena::size::<Score>(model.class_count())
    }

    pub(super) fn new(model: &Model, arena: &mut Arena<'a>) -> Option<Self> {
        let trackers = arena.take::<Tracker>(model.class_count())?;
        for (tracker, rule) in trackers.iter_mut().zip(model.spec().event_rules()) {
            tracker.threshold = rule.threshold;
        }
        Some(Self { trackers, scores: arena.take(model.class_count())?, stream: Stream::default() })
    }

    pub(super) fn position(&self) -> u64 {
        self.stream.position
    }

    /// Whether the stream has had no samples.
    pub(super) fn is_fresh(&self) -> bool {
        self.stream.scored == self.stream.position
    }

    /// Whether the stream has had samples, but too few for a window.
    pub(super) fn lacks_a_window(&self) -> bool {
        self.stream.scored < self.stream.position && self.stream.pending == 0 && self.stream.outputs == 0
    }

    pub(super) fn has_frames_pending(&self) -> bool {
        self.stream.pending > 0
    }

    pub(super) fn count_samples(&mut self, samples: u64) {
        self.stream.position = self.stream.position.saturating_add(samples);
    }

    /// Between two streams, moves the time on.
    pub(super) fn skip(&mut self, samples: u64) {
        self.count_samples(samples);
        self.stream.scored = self.stream.position;
    }

    pub(super) fn count_window(&mut self, sounding: bool) {
        self.stream.pending += u32::from(self.stream.windows == 0);
        self.stream.sounding |= u128::from(sounding);
    }

    /// Counts a frame of features that the dictionary has taken, and says whether it had an output for it.
    pub(super) fn is_frame_due(&mut self, model: &Model) -> bool {
        self.stream.windows += 1;
        self.stream.windows >= model.stride()
    }

    /// Takes that output, and reports a frame unless the delay still holds it back.
    #[inline(always)]
    pub(super) fn score(
        &mut self,
        model: &Model,
        logits: Option<&[i32]>,
        levels: &[u16],
        flushing: bool,
        callbacks: &mut Callbacks,
    ) {
        let (spec, stream) = (model.spec(), &mut self.stream);
        let delay = u32::from(spec.delay);
        let sounding = stream.sounding.wrapping_shr(delay) & 1 == 1;
        let first = stream.outputs == delay;
        stream.windows = 0;
        stream.sounding <<= 1;
        stream.outputs = (stream.outputs + 1).min(delay + 1);
        if stream.outputs <= delay {
            return;
        }
        // Training may never have met digital silence, so the dictionary has no say on it.
        match logits {
            Some(logits) if sounding => softmax(logits, spec.words_per_class, self.scores),
            _ => self.scores.fill(Score::ZERO),
        }
        stream.pending -= 1;
        let start = stream.scored;
        let length = model.frame_samples() + if first { model.margin_samples() } else { 0 };
        let end = if flushing && stream.pending == 0 {
            stream.position
        } else {
            start.saturating_add(length.into())
        };
        stream.scored = end;
        (callbacks.on_frame)(Frame { start, end, scores: self.scores, levels });
        let classes = self.trackers.iter_mut().zip(spec.event_rules()).zip(&*self.scores);
        for (class, ((tracker, rule), &score)) in (0..).zip(classes) {
            tracker.push(ClassId(class), &rule, score, start..end).map(&mut callbacks.on_event);
        }
    }

    /// Ends every open event, and begins a fresh stream.
    pub(super) fn finish(&mut self, callbacks: &mut Callbacks) {
        for (class, tracker) in (0..).zip(&mut *self.trackers) {
            tracker.finish(ClassId(class)).map(&mut callbacks.on_event);
        }
        let position = self.stream.position;
        self.stream = Stream { position, scored: position, ..Stream::default() };
    }
}
