//! Decides when a source is opened, when it has stalled, and how long to wait before trying it again.

use jiff::SignedDuration;

use crate::clock::Moment;
use crate::source::Kind;

/// A microphone that gives nothing for this long has stalled.
const STALL: SignedDuration = SignedDuration::from_secs(2);
/// The same for one that has just been opened, and for a pipe, which may deliver in bursts.
const SLOW_STALL: SignedDuration = SignedDuration::from_secs(10);
/// A station that was itself held up for this long gives the audio as long again to catch up.
const GRACE: SignedDuration = SignedDuration::from_secs(1);
const FIRST_RETRY: SignedDuration = SignedDuration::from_secs(1);
/// A program that gave audio for this long was sound, so the waits begin again at the shortest.
const SOUND_RUN: SignedDuration = SignedDuration::from_secs(60);

#[derive(Clone, Copy)]
enum State {
    Closed { retry_at: Moment },
    Open { since: Moment, last_audio: Option<Moment> },
}

pub(super) struct Opener {
    pub kind: Kind,
    state: State,
    next_wait: SignedDuration,
    longest_wait: SignedDuration,
    last_look: Moment,
    /// When a stall was first seen, if the station had been held up just before.
    doubted_since: Option<Moment>,
}

impl Opener {
    pub fn new(kind: Kind, longest_wait: SignedDuration, now: Moment) -> Self {
        let state = State::Closed { retry_at: now };
        Self { kind, state, next_wait: FIRST_RETRY, longest_wait, last_look: now, doubted_since: None }
    }

    /// A file or a pipe flows on whatever the station does.
    pub fn can_reopen(&self) -> bool {
        self.kind != Kind::Stream
    }

    pub fn is_due(&self, now: Moment) -> bool {
        matches!(self.state, State::Closed { retry_at } if now >= retry_at)
    }

    pub fn open_since(&self) -> Option<Moment> {
        match self.state {
            State::Open { since, .. } => Some(since),
            State::Closed { .. } => None,
        }
    }

    pub fn has_stalled(&mut self, now: Moment) -> bool {
        let was_held_up = now - std::mem::replace(&mut self.last_look, now) >= GRACE;
        let State::Open { since, last_audio } = self.state else { return false };
        let limit = match self.kind {
            Kind::Microphone if last_audio.is_some() => STALL,
            Kind::Microphone | Kind::Stream => SLOW_STALL,
            Kind::Program { timeout } => timeout,
        };
        let is_overdue = now - last_audio.unwrap_or(since) >= limit;
        self.doubted_since = self.doubted_since.or(was_held_up.then_some(now)).filter(|_| is_overdue);
        is_overdue && self.doubted_since.is_none_or(|since| now - since >= GRACE)
    }

    pub fn note_opening(&mut self, now: Moment) {
        self.state = State::Open { since: now, last_audio: None };
    }

    pub fn note_audio(&mut self, now: Moment) {
        if let State::Open { last_audio, .. } = &mut self.state {
            (*last_audio, self.doubted_since) = (Some(now), None);
        }
    }

    /// Looking for a microphone costs nothing, but a program may be knocking at a camera, so its waits double.
    pub fn note_closing(&mut self, now: Moment) {
        let was_sound =
            matches!(self.state, State::Open { since, last_audio: Some(last) } if last - since >= SOUND_RUN);
        let wait = if was_sound || self.kind == Kind::Microphone { FIRST_RETRY } else { self.next_wait };
        let wait = wait.min(self.longest_wait);
        self.state = State::Closed { retry_at: now + wait };
        self.next_wait = wait * 2;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_programs_waits_double_to_the_limit_and_a_sound_run_resets_them() {
        let second = SignedDuration::from_secs(1);
        let mut now = Moment::ZERO;
        let mut opener = Opener::new(Kind::Program { timeout: second }, second * 10, now);
        let waits = [0, 0, 5, 0, 0, 0, 60, 0].map(|run| {
            opener.note_opening(now);
            now = now + second * run;
            opener.note_audio(now);
            opener.note_closing(now);
            (1..).find(|&wait| opener.is_due(now + second * wait)).unwrap()
        });
        assert_eq!(waits, [1, 2, 4, 8, 10, 10, 1, 2]);
    }
}
