//! Scores to events, for each class on its own.

use core::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::model::ClassId;
use crate::model::spec::EventRule;
use crate::softmax::Score;

/// Every sound is reported twice: as soon as it is certain, and when it is over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// The sound is going on. Its offset and confidence are those so far.
    Started,
    /// The sound is over.
    Ended,
}

/// A sound, timed in samples since the detector began, with the model's delay taken out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// Which report this is.
    pub phase: Phase,
    /// What was heard.
    pub class: ClassId,
    /// Its first sample.
    pub onset: u64,
    /// The sample after its last.
    pub offset: u64,
    /// The peak of its smoothed score.
    pub confidence: Score,
}

impl Event {
    /// An event made by hand, as a test or a log reader needs.
    pub const fn new(phase: Phase, class: ClassId, onset: u64, offset: u64, confidence: Score) -> Self {
        Self { phase, class, onset, offset, confidence }
    }
}

/// Follows one class. A stretch of frames above the release level is a candidate, and becomes an
/// event, dated from its start, once it is long enough and has reached the threshold.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Tracker {
    onset: u64,
    offset: u64,
    pub(crate) threshold: u16,
    smoothed: u16,
    peak: u16,
    quiet_frames: u16,
    /// Frames from the onset, while there is a candidate or an event.
    frames: u32,
    reported: u32,
}

impl Tracker {
    #[inline(always)]
    pub(crate) fn push(
        &mut self,
        class: ClassId,
        rule: &EventRule,
        score: Score,
        Range { start, end }: Range<u64>,
    ) -> Option<Event> {
        let score = score.to_u16();
        self.smoothed = rule.smooth(self.smoothed, score);
        if score < rule.release.min(self.threshold).max(1) {
            if self.frames == 0 {
                return None;
            }
            if self.quiet_frames >= rule.gap_frames {
                return self.close(class);
            }
            self.quiet_frames += 1;
            self.frames = self.frames.saturating_add(1);
            return None;
        }
        if self.frames == 0 {
            self.onset = start;
            self.peak = 0;
        }
        self.frames = self.frames.saturating_add(1);
        self.offset = end;
        self.quiet_frames = 0;
        self.peak = self.peak.max(self.smoothed);
        let confirmed =
            self.reported == 0 && self.peak >= self.threshold && self.frames >= rule.least_frames.into();
        self.reported |= u32::from(confirmed);
        confirmed.then(|| self.event(Phase::Started, class))
    }

    /// The onset of the candidate or event under way.
    pub(crate) fn open_onset(&self) -> Option<u64> {
        (self.frames > 0).then_some(self.onset)
    }

    /// Ends the stream.
    pub(crate) fn finish(&mut self, class: ClassId) -> Option<Event> {
        self.smoothed = 0;
        self.close(class)
    }

    fn close(&mut self, class: ClassId) -> Option<Event> {
        self.frames = 0;
        (core::mem::take(&mut self.reported) != 0).then(|| self.event(Phase::Ended, class))
    }

    fn event(&self, phase: Phase, class: ClassId) -> Event {
        Event::new(phase, class, self.onset, self.offset, Score::from_u16(self.peak))
    }
}

#[cfg(test)]
mod tests {
    extern crate std;
    use super::*;
    use std::vec::Vec;

    /// Each digit is a frame's score in tenths. Gives (frame of the report, phase, onset, offset).
    fn follow(scores: &str, least_frames: u8, gap_frames: u16) -> Vec<(u64, Phase, u64, u64)> {
        let rule = EventRule { threshold: 40_000, release: 16_000, smoothing: 255, least_frames, gap_frames };
        let mut tracker = Tracker { threshold: rule.threshold, ..Zeroable::zeroed() };
        let mut reports: Vec<_> = (0..)
            .zip(scores.bytes().map(|digit| Score::from_per_mille(u16::from(digit - b'0') * 100)))
            .filter_map(|(at, score)| Some((at, tracker.push(ClassId(0), &rule, score, at..at + 1)?)))
            .collect();
        reports.extend(tracker.finish(ClassId(0)).map(|event| (scores.len() as u64, event)));
        reports.iter().map(|(at, event)| (*at, event.phase, event.onset, event.offset)).collect()
    }

    #[test]
    fn an_onset_is_reported_at_once_and_dated_from_the_release_level() {
        assert_eq!(follow("00349430000", 1, 0), [(4, Phase::Started, 2, 5), (7, Phase::Ended, 2, 7)]);
    }

    #[test]
    fn weak_and_short_stretches_are_dropped() {
        assert_eq!(follow("0555550099000", 3, 0), []);
    }

    #[test]
    fn short_gaps_are_merged_and_long_ones_are_not() {
        let ended: Vec<_> = follow("900900099", 1, 2).into_iter().filter(|r| r.1 == Phase::Ended).collect();
        assert_eq!(ended, [(6, Phase::Ended, 0, 4), (9, Phase::Ended, 7, 9)]);
    }
}
