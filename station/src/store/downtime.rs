//! Works out, from the end of the log, the time that the last run left unaccounted for.

use jiff::Timestamp;

use crate::clock::later;
use crate::{Entry, GapReason, Record};

/// The gaps from the last moment that is known to have been heard until `now`.
pub(super) fn gaps_since(records: &[Record], now: Timestamp) -> Vec<Entry> {
    let (Some(first), Some(last)) = (records.first(), records.last()) else { return Vec::new() };
    let (mut heard_until, mut open) = (first.time, None);
    for record in records {
        match &record.entry {
            Entry::Heartbeat(heartbeat) => (heard_until, open) = (heartbeat.heard_until, heartbeat.gap),
            Entry::GapStart { start, reason, .. } => (heard_until, open) = (*start, Some(*reason)),
            Entry::Gap { reason: GapReason::DiskFull, .. } => {}
            Entry::Gap { end, .. } => (heard_until, open) = (*end, None),
            Entry::Onset(sound) | Entry::Event(sound) if open.is_none() => {
                heard_until = heard_until.max(sound.end)
            }
            Entry::Start { .. } | Entry::Stop => (heard_until, open) = (record.time, None),
            Entry::Clock { jump } => heard_until = later(heard_until, *jump),
            _ => {}
        }
    }
    let unclosed =
        open.map(|reason| Entry::Gap { start: heard_until, end: last.time.max(heard_until), reason });
    let start = if open.is_some() { last.time } else { heard_until };
    // A computer without a clock of its own may wake up in the past.
    let down = Entry::Gap { start: start.min(now), end: now, reason: GapReason::NotRunning };
    unclosed.into_iter().chain([down]).collect()
}
