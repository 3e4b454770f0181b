//! When a station was listening, and why it was not.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use jiff::Timestamp;

use super::Gap;
use super::files::Mark;
use crate::{Entry, GapReason};

/// A whole run, or a gap in one.
pub(super) struct Span {
    time: Range<Timestamp>,
    gap: Option<GapReason>,
}

/// What the records of one run say of its time. They are on its final clock.
#[derive(Default)]
pub(super) struct RunCoverage {
    /// The first and last of each unbroken series of records that is in the log, by the first's `seq`.
    series: BTreeMap<u64, (Mark, Mark)>,
    gaps: Vec<Span>,
    unfinished: Option<(Timestamp, GapReason)>,
}

impl RunCoverage {
    /// Notes that the log holds these records and those between. False if it was known, as for a day copied in twice.
    pub fn add_records(&mut self, first: Mark, last: Mark) -> bool {
        match self.series.range_mut(..=first.seq).next_back() {
            Some((_, (_, end))) if end.seq >= last.seq => return false,
            Some((_, (_, end))) if first.seq.saturating_sub(end.seq) <= 1 => *end = last,
            _ => drop(self.series.insert(first.seq, (first, last))),
        }
        true
    }

    pub fn add(&mut self, entry: &Entry) {
        match *entry {
            // What comes before it is about the run before, which speaks for itself.
            Entry::Start { .. } => (self.gaps, self.unfinished) = (Vec::new(), None),
            Entry::GapStart { start, reason, .. } => self.unfinished = Some((start, reason)),
            // The gap may have begun on a day that is not read.
            Entry::Heartbeat(ref beat)
                if self.unfinished.is_none() && beat.gap != Some(GapReason::Dropped) =>
            {
                self.unfinished = beat.gap.map(|reason| (beat.heard_until, reason));
            }
            Entry::Gap { start, end, reason } if reason != GapReason::NotRunning => {
                self.unfinished.take_if(|_| reason != GapReason::DiskFull);
                self.gaps.push(Span { time: start..end, gap: Some(reason) });
            }
            _ => {}
        }
        if matches!(entry, Entry::Heartbeat(beat) if beat.gap.is_none()) {
            self.unfinished = None;
        }
    }

    pub fn spans(self, run: Range<Timestamp>) -> Vec<Span> {
        let gap = |time, reason| Span { time, gap: Some(reason) };
        let mut spans = vec![Span { time: run.clone(), gap: None }];
        let mut reached: Option<Mark> = None;
        for (first, last) in self.series.into_values() {
            let before_hole = reached.filter(|end| first.seq.saturating_sub(end.seq) > 1);
            spans.extend(before_hole.map(|end| gap(end.time..first.time, GapReason::Unknown)));
            reached = reached.filter(|end| end.seq > last.seq).or(Some(last));
        }
        spans.extend(self.gaps);
        spans.extend(self.unfinished.map(|(start, reason)| gap(start..run.end, reason)));
        spans
    }
}

/// Gives each moment of the log one state. A gap outranks a run, and what no run covers was downtime.
pub(super) fn lay_out(spans: &[Span]) -> (Vec<Range<Timestamp>>, Vec<Gap>) {
    let (mut listened, mut gaps) = (Vec::<Range<Timestamp>>::new(), Vec::<Gap>::new());
    let mut edges: Vec<_> = (spans.iter().enumerate().filter(|(_, span)| !span.time.is_empty()))
        .flat_map(|(index, span)| [(span.time.start, index), (span.time.end, index)])
        .collect();
    edges.sort();
    let mut open = BTreeSet::new();
    for pair in edges.windows(2) {
        let [(start, index), (end, _)] = *pair else { continue };
        if !open.insert(index) {
            open.remove(&index);
        }
        let reasons = open.iter().filter_map(|&index| spans[index].gap);
        let logged = reasons.min_by_key(|&reason| reason == GapReason::Unknown);
        match logged.or(open.is_empty().then_some(GapReason::NotRunning)) {
            _ if start == end => {}
            None => match listened.last_mut() {
                Some(last) if last.end == start => last.end = end,
                _ => listened.push(start..end),
            },
            Some(reason) => match gaps.last_mut() {
                Some(last) if last.time.end == start && last.reason == reason => last.time.end = end,
                _ => gaps.push(Gap { time: start..end, reason }),
            },
        }
    }
    (listened, gaps)
}
