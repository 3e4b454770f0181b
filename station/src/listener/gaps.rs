//! Accounts for all the time in which the station does not hear.

use std::ops::Range;

use super::Outbox;
use crate::{Entry, GapReason};

/// The gap that is open, if any. Times are steady.
pub(super) struct Gaps {
    open: Option<(f64, GapReason)>,
}

impl Gaps {
    pub fn starting(now: f64) -> Self {
        Self { open: Some((now, GapReason::Starting)) }
    }

    pub fn reason(&self) -> Option<GapReason> {
        self.open.map(|(_, reason)| reason)
    }

    pub fn since(&self) -> Option<f64> {
        self.open.map(|(since, _)| since)
    }

    /// Opens a gap, or carries one on for another reason.
    pub fn begin(&mut self, mut since: f64, reason: GapReason, detail: &str, out: &mut Outbox) {
        match self.open {
            Some((_, old)) if old == reason => return,
            // These two only wait for audio, so the new reason is the better one for all of it.
            Some((old_since, GapReason::Starting | GapReason::Dropped)) => since = old_since,
            Some((old_since, _)) => {
                since = since.max(old_since);
                self.end(since, out);
            }
            None => {}
        }
        self.open = Some((since, reason));
        if !matches!(reason, GapReason::Starting | GapReason::Dropped) {
            out.report(Entry::GapStart { start: out.now.utc_at(since), reason, detail: detail.to_owned() });
        }
    }

    /// Closes any gap, and returns its length.
    pub fn end(&mut self, until: f64, out: &mut Outbox) -> f64 {
        let Some((since, reason)) = self.open.take() else { return 0.0 };
        if until - since >= 0.001 || reason != GapReason::Starting {
            report(since..until.max(since), reason, out);
        }
        (until - since).max(0.0)
    }
}

pub(super) fn report(times: Range<f64>, reason: GapReason, out: &mut Outbox) {
    out.report(Entry::Gap { start: out.now.utc_at(times.start), end: out.now.utc_at(times.end), reason });
}
