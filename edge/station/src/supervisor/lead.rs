//! How far a pipe's audio is dated ahead of its arrival, and what to do about it.
//!
//! A lead that holds steady came from a backlog at the start, or from drift, and is given back a little at a time. One
//! that grows is a source that is faster than its rate: its times follow its samples, and it is warned of.

use jiff::SignedDuration;

use crate::clock::Moment;

/// A lead this small is jitter or drift, and needs no proof.
const SLIGHT: SignedDuration = SignedDuration::from_millis(100);
/// Longer than any pause between bursts.
const WINDOW: SignedDuration = SignedDuration::from_secs(30);
/// The most by which a steady lead grows in a window.
const STEADY: SignedDuration = SignedDuration::from_millis(600);
/// A backlog comes within this time of the start, as the first segments of a network stream do.
const OPENING: SignedDuration = SignedDuration::from_secs(2);
const MOST_BACKLOG: SignedDuration = SignedDuration::from_secs(60);
/// A source is too fast once it has gained this much, and a hundredth of the time.
const MOST_GAIN: SignedDuration = SignedDuration::from_secs(3);
const LONGEST_STEP: SignedDuration = SignedDuration::from_millis(20);

/// The leads in it are those that there would be had nothing been given back.
pub(super) struct Lead {
    began: Moment,
    backlog: SignedDuration,
    window_began: Moment,
    most: SignedDuration,
    most_before: SignedDuration,
    to_give_back: SignedDuration,
    given_back: SignedDuration,
    pub is_racing: bool,
}

impl Lead {
    /// A lead of up to `backlog` is no sign of a source that is too fast.
    pub fn new(now: Moment, backlog: SignedDuration) -> Self {
        Self {
            began: now,
            backlog,
            window_began: now,
            most: SignedDuration::ZERO,
            most_before: SignedDuration::ZERO,
            to_give_back: SignedDuration::ZERO,
            given_back: SignedDuration::ZERO,
            is_racing: false,
        }
    }

    pub fn observe(&mut self, lead: SignedDuration, now: Moment) {
        let lead = lead + self.given_back;
        if now - self.began < OPENING {
            self.backlog = self.backlog.max(lead.min(MOST_BACKLOG));
        }
        self.is_racing |= lead - self.backlog > MOST_GAIN + (now - self.began) / 100;
        self.most = self.most.max(lead);
        if self.most - self.given_back < SLIGHT && now - self.began >= OPENING {
            self.to_give_back = self.to_give_back.max(lead);
        }
        if now - self.window_began >= WINDOW {
            if self.most - self.most_before <= STEADY {
                self.to_give_back = self.most.min(self.most_before).max(self.given_back);
            }
            (self.window_began, self.most_before, self.most) = (now, self.most, lead);
        }
    }

    /// By how much a block is to be moved back. It is under the block's length, so that times keep their order.
    pub fn step(&mut self, block: SignedDuration, least: SignedDuration) -> Option<SignedDuration> {
        let owed = Some(self.to_give_back - self.given_back).filter(|&owed| owed > least)?;
        let step = owed.min(LONGEST_STEP).min(block / 2);
        self.given_back += step;
        Some(step)
    }
}
