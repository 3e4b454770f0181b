//! When each moment of the audio happened.
//!
//! Counting samples drifts, and times of arrival jitter. But a block is never early, so the earliest arrivals
//! show the true time: the timeline moves back at once, and forward only for lateness that lasts.
//!
//! A pipe may deliver in bursts, or faster than its rate. Its times follow its samples, and move back only through
//! [`Lead`], so that its events keep their order and their lengths.

use std::collections::VecDeque;
use std::ops::Range;

use jiff::SignedDuration;

use super::lead::Lead;
use crate::GapReason;
use crate::clock::{Moment, Position};

/// Smaller errors are left alone.
const TOLERANCE: SignedDuration = SignedDuration::from_millis(5);
/// A backlog clears sooner than this. Lateness that outlasts it is drift or loss.
const PROOF: SignedDuration = SignedDuration::from_millis(250);
/// Drift cannot add up to this between corrections.
const LEAST_LOSS: SignedDuration = SignedDuration::from_millis(50);
/// A pipe's blocks jitter more than a driver's.
const LEAST_PIPE_LOSS: SignedDuration = SignedDuration::from_millis(120);
/// A pipe that makes up this much lateness, or pauses for this long, is uneven.
const UNEVEN: SignedDuration = SignedDuration::from_millis(200);
/// How long it then counts as uneven, and how long its lateness must last.
const UNEVEN_PROOF: SignedDuration = SignedDuration::from_secs(20);
/// Less than this is an uneven pipe's own jitter.
pub(super) const LEAST_STALL: SignedDuration = SignedDuration::from_secs(1);
/// An anchor this young is itself corrected, since it may have been set by a late block.
const YOUNG: SignedDuration = SignedDuration::from_secs(3);
/// Positions this close are one, worked out in two ways.
const ROUNDING: SignedDuration = SignedDuration::from_nanos(100);
/// A pipe is too slow once it has fallen this far behind in small steps, beyond a fiftieth of the time.
const MOST_DRAG: SignedDuration = SignedDuration::from_secs(2);
/// One long stall is no sign of a wrong rate, so a step counts for no more than this.
const DRAG_STEP: SignedDuration = SignedDuration::from_millis(500);
const MAX_ANCHORS: usize = 4096;

/// The audio at `position` happened at `time`, and what follows it keeps step.
#[derive(Clone, Copy, Default)]
struct Anchor {
    position: Position,
    time: Moment,
}

impl Anchor {
    fn time_of(self, position: Position) -> Moment {
        self.time + (position - self.position)
    }
}

/// A run of blocks that were all late by `least` or more.
#[derive(Clone, Copy)]
struct Lateness {
    position: Position,
    began: Moment,
    /// When the proof began, and the lag then.
    since: Moment,
    first: SignedDuration,
    least: SignedDuration,
    is_uneven: bool,
}

impl Lateness {
    fn new(position: Position, lag: SignedDuration, now: Moment) -> Self {
        Self { position, began: now, since: now, first: lag, least: lag, is_uneven: false }
    }
}

/// How a pipe has been delivering since it was joined.
struct Rhythm {
    lead: Lead,
    last_arrival: Moment,
    last_lag: SignedDuration,
    /// The lag from which it has been falling.
    peak_lag: SignedDuration,
    uneven_until: Moment,
    drag: SignedDuration,
}

/// Time that passed without audio, and that the source said nothing of.
pub(super) struct Missing {
    pub time: Range<Moment>,
    pub reason: GapReason,
}

#[derive(Default)]
pub(super) struct Timeline {
    anchors: VecDeque<Anchor>,
    lateness: Option<Lateness>,
    is_joined: bool,
    /// Whether the next block of a pipe may yet follow on from the last.
    may_follow_on: bool,
    rhythm: Option<Rhythm>,
}

impl Timeline {
    /// The next block will not follow on from the last.
    pub fn cut(&mut self) {
        (self.is_joined, self.may_follow_on, self.lateness) = (false, false, None);
    }

    /// A pipe has given nothing for long. What it gives next may be a backlog, or may be new.
    pub fn note_stall(&mut self) {
        self.cut();
        self.may_follow_on = true;
    }

    /// Whether a pipe is giving more samples than its rate allows.
    pub fn is_racing(&self) -> bool {
        self.rhythm.as_ref().is_some_and(|rhythm| rhythm.lead.is_racing)
    }

    /// Whether a pipe keeps giving fewer samples than its rate calls for.
    pub fn is_dragging(&self) -> bool {
        self.rhythm.as_ref().is_some_and(|rhythm| rhythm.drag > MOST_DRAG)
    }

    /// Takes in a microphone's block, whose end was captured by then.
    pub fn observe(&mut self, block: Range<Position>, captured: Moment) -> Option<Missing> {
        let own = Anchor { position: block.start, time: captured - (block.end - block.start) };
        let Some(last) = self.anchors.back_mut().filter(|_| self.is_joined) else {
            self.add(own);
            self.is_joined = true;
            return None;
        };
        let lag = captured - last.time_of(block.end);
        if lag <= TOLERANCE {
            self.lateness = None;
            if lag.is_negative() && block.start - last.position < YOUNG {
                last.time = last.time + lag;
            } else if lag < -TOLERANCE {
                self.add(own);
            }
            return None;
        }
        let run = self.lengthen_lateness(block.start, lag, captured);
        (captured - run.since >= PROOF)
            .then(|| self.move_on(run.position, run.least, LEAST_LOSS, GapReason::Dropped))?
    }

    /// The same for a pipe, which was opened at `opened`. Its times move back only while it `is_quiet`.
    pub fn observe_pipe(
        &mut self,
        block: Range<Position>,
        arrived: Moment,
        opened: Moment,
        is_quiet: bool,
    ) -> Option<Missing> {
        let length = block.end - block.start;
        let mut rhythm = match self.rhythm.take() {
            Some(rhythm) if self.is_joined => rhythm,
            _ => self.join_pipe(&block, arrived, opened),
        };
        let lag = arrived - self.end_time(block.end);
        let has_paused = arrived - std::mem::replace(&mut rhythm.last_arrival, arrived) - length >= UNEVEN;
        if lag > std::mem::replace(&mut rhythm.last_lag, lag) {
            rhythm.peak_lag = lag;
        } else if rhythm.peak_lag - lag >= UNEVEN {
            (rhythm.uneven_until, rhythm.peak_lag) = (arrived + UNEVEN_PROOF, lag);
        }
        rhythm.lead.observe(-lag, arrived.max(opened));

        rhythm.drag = (rhythm.drag - length / 50).max(SignedDuration::ZERO);

        let mut missing = None;
        if lag <= TOLERANCE {
            self.lateness = None;
        } else {
            let run = match self.lateness {
                Some(run) if run.is_uneven || arrived < rhythm.uneven_until => {
                    Lateness { least: run.least.min(lag), is_uneven: true, ..run }
                }
                _ => self.lengthen_lateness(block.start, lag, arrived),
            };
            let run = Lateness { since: if has_paused { arrived } else { run.since }, ..run };
            self.lateness = Some(run);
            if !run.is_uneven && arrived - run.since >= PROOF {
                missing = self.move_on(run.position, run.least, LEAST_PIPE_LOSS, GapReason::Dropped);
            } else if arrived - run.began >= UNEVEN_PROOF && is_quiet {
                // The sounds of this time have been reported, so the time goes missing after them.
                missing = self.move_on(block.start, run.least, LEAST_STALL, GapReason::Stalled);
            }
            if self.lateness.is_none() {
                rhythm.drag += run.least.min(DRAG_STEP);
                rhythm.lead = Lead::new(arrived, run.least);
                (rhythm.last_lag, rhythm.peak_lag) = (lag - run.least, lag - run.least);
            }
        }
        if is_quiet && let Some(step) = rhythm.lead.step(length, TOLERANCE) {
            rhythm.drag -= step;
            self.add(Anchor { position: block.start, time: self.start_time(block.start) - step });
        }
        self.rhythm = Some(rhythm);
        missing
    }

    /// Audio is dated neither before its pipe was opened, nor before the audio that came earlier.
    fn join_pipe(&mut self, block: &Range<Position>, arrived: Moment, opened: Moment) -> Rhythm {
        let own = (arrived - (block.end - block.start)).max(opened);
        let following = (!self.anchors.is_empty()).then(|| self.end_time(block.start));
        let slack = if self.may_follow_on { LEAST_STALL } else { SignedDuration::ZERO };
        let time = following.filter(|&end| end >= opened && own - end < slack).unwrap_or(own);
        self.add(Anchor { position: block.start, time });
        self.is_joined = true;
        Rhythm {
            lead: Lead::new(arrived.max(opened), SignedDuration::ZERO),
            last_arrival: arrived,
            last_lag: SignedDuration::MIN,
            peak_lag: SignedDuration::ZERO,
            uneven_until: opened,
            drag: SignedDuration::ZERO,
        }
    }

    fn lengthen_lateness(&mut self, position: Position, lag: SignedDuration, now: Moment) -> Lateness {
        *self.lateness.insert(match self.lateness {
            // A backlog is still clearing.
            Some(run) if lag < run.first - LEAST_LOSS => {
                Lateness { since: now, first: lag, least: run.least.min(lag), ..run }
            }
            // A step on top of slight lateness has a beginning of its own.
            Some(run) if run.least >= LEAST_LOSS || lag < run.least + LEAST_LOSS => {
                Lateness { least: run.least.min(lag), ..run }
            }
            _ => Lateness::new(position, lag, now),
        })
    }

    /// Dates the audio from `position` later by `lateness`, which is missing time if it comes to `least`.
    fn move_on(
        &mut self,
        position: Position,
        lateness: SignedDuration,
        least: SignedDuration,
        reason: GapReason,
    ) -> Option<Missing> {
        self.lateness = None;
        while self.anchors.back().is_some_and(|anchor| anchor.position > position) {
            self.anchors.pop_back();
        }
        let expected = self.start_time(position);
        self.add(Anchor { position, time: expected + lateness });
        (lateness >= least).then_some(Missing { time: expected..expected + lateness, reason })
    }

    /// The time of the sample at a position.
    pub fn start_time(&self, position: Position) -> Moment {
        self.last_anchor_before(position + ROUNDING).time_of(position)
    }

    /// The time at which the sample before a position ended.
    pub fn end_time(&self, position: Position) -> Moment {
        self.last_anchor_before(position - ROUNDING).time_of(position)
    }

    fn last_anchor_before(&self, position: Position) -> Anchor {
        let count = self.anchors.partition_point(|anchor| anchor.position < position);
        self.anchors.get(count.saturating_sub(1)).copied().unwrap_or_default()
    }

    fn add(&mut self, anchor: Anchor) {
        if self.anchors.len() == MAX_ANCHORS {
            self.anchors.pop_front();
        }
        self.anchors.push_back(anchor);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clock::seconds;

    /// Feeds 40 ms blocks, and returns the losses and the worst error of the newest time.
    fn follow(
        length: u32,
        truth: impl Fn(f64) -> f64,
        mut arrival: impl FnMut(f64) -> f64,
    ) -> (Vec<Range<f64>>, f64) {
        let (mut timeline, mut losses, mut worst) = (Timeline::default(), Vec::new(), 0.0_f64);
        let position = |at: f64| Position::ZERO + seconds(at);
        let number = |moment: Moment| (moment - Moment::ZERO).as_secs_f64();
        for block in 0..length * 25 {
            let (start, end) = (f64::from(block) / 25.0, f64::from(block + 1) / 25.0);
            let loss =
                timeline.observe(position(start)..position(end), Moment::ZERO + seconds(arrival(truth(end))));
            losses.extend(loss.map(|loss| number(loss.time.start)..number(loss.time.end)));
            let judged = end - 0.51;
            if judged > 0.0 {
                worst = worst.max((number(timeline.start_time(position(judged))) - truth(judged)).abs());
            }
        }
        (losses, worst)
    }

    #[test]
    fn drift_and_jitter_are_followed_and_are_no_loss() {
        for drift in [0.995, 0.9999, 1.0001, 1.005] {
            let mut rng = fastrand::Rng::with_seed(1);
            let (losses, worst) =
                follow(3600, |position| 7.0 + position * drift, |time| time + rng.f64() * 0.03);
            assert!(losses.is_empty() && worst < 0.04, "{drift}: {losses:?}, {worst}");
        }
    }

    #[test]
    fn a_backlog_is_no_loss() {
        for (pause, speed) in [(3.0, f64::INFINITY), (13.0, f64::INFINITY), (3.0, 4.0), (3.0, 1.5)] {
            let arrival =
                |time: f64| if time < 5.0 { time } else { time.max(5.0 + pause + (time - 5.0) / speed) };
            let (losses, worst) = follow(20, |position| position, arrival);
            assert!(losses.is_empty() && worst < 0.01, "{pause}, {speed}: {losses:?}");
        }
    }

    /// Feeds a pipe's 40 ms blocks. Returns what went missing, each block's time as it came, and the timeline.
    fn follow_pipe(length: u32, mut arrival: impl FnMut(f64) -> f64) -> (Vec<Missing>, Vec<f64>, Timeline) {
        let (mut timeline, mut missing, mut times) = (Timeline::default(), Vec::new(), Vec::new());
        let position = |block: u32| Position::ZERO + SignedDuration::from_millis(40) * block as i32;
        let mut arrived = 0.0;
        for block in 0..length * 25 {
            arrived = arrival(f64::from(block + 1) / 25.0).max(arrived);
            // As `WholeBursts` stamps the first block.
            let stamp = Moment::ZERO + seconds(if block == 0 { 0.04 } else { arrived });
            missing.extend(timeline.observe_pipe(
                position(block)..position(block + 1),
                stamp,
                Moment::ZERO,
                true,
            ));
            times.push((timeline.start_time(position(block)) - Moment::ZERO).as_secs_f64());
        }
        assert!(times.is_sorted());
        (missing, times, timeline)
    }

    fn worst_error(times: &[f64]) -> f64 {
        (0..).zip(times).map(|(block, time)| (time - f64::from(block) / 25.0).abs()).fold(0.0, f64::max)
    }

    #[test]
    fn a_pipes_bursts_are_no_loss_however_long_and_irregular() {
        for (burst, jitter) in [(0.128, 0.02), (0.256, 0.05), (0.5, 0.2), (2.0, 0.0), (4.0, 0.9), (14.0, 0.9)]
        {
            let arrival = |time: f64| {
                let number = (time / burst - 1e-9).ceil();
                number * burst + jitter * fastrand::Rng::with_seed(number as u64).f64()
            };
            let (missing, times, timeline) = follow_pipe(600, arrival);
            assert!(missing.is_empty() && !timeline.is_racing() && !timeline.is_dragging(), "{burst}");
            assert!(worst_error(&times) <= jitter + 0.04, "{burst}: {}", worst_error(&times));
        }
    }

    #[test]
    fn a_pipe_that_never_catches_up_has_a_gap() {
        for (burst, reason) in [(0.04, GapReason::Dropped), (2.0, GapReason::Stalled)] {
            let arrival =
                |time: f64| (time / burst - 1e-9).ceil() * burst + if time > 10.0 { 3.0 } else { 0.0 };
            let (missing, times, _) = follow_pipe(60, arrival);
            let [Missing { time, reason: found }] = &missing[..] else { panic!("{burst}") };
            assert_eq!((*found, (time.end - time.start).as_millis()), (reason, 3000));
            assert!((times.last().unwrap() - 62.96).abs() < 0.01);
        }
    }

    #[test]
    fn a_fast_pipe_is_timed_by_its_samples_and_a_backlog_is_given_back() {
        for speed in [1.1, 3.0, 1000.0] {
            let (missing, times, timeline) = follow_pipe(300, |time| time / speed);
            assert!(missing.is_empty() && timeline.is_racing(), "{speed}");
            assert!(times[7499] - times[1500] > 239.9, "{speed}");
        }
        let (missing, times, timeline) = follow_pipe(300, |time| (time - 12.0).max(0.01));
        assert!(missing.is_empty() && !timeline.is_racing() && (times[7499] - (299.96 - 12.0)).abs() < 0.01);
    }

    #[test]
    fn a_wrong_rate_drags_and_drift_or_stalls_do_not() {
        for (speed, drags) in [(1.0 / 3.0, true), (44.1 / 48.0, true), (0.995, false)] {
            assert_eq!(follow_pipe(120, |time| time / speed).2.is_dragging(), drags, "{speed}");
        }
        assert!(!follow_pipe(600, |time| time + 8.0 * (time / 45.0).floor()).2.is_dragging());
    }

    #[test]
    fn samples_that_go_missing_unannounced_are_found() {
        let (losses, worst) =
            follow(20, |position| position + if position > 5.0 { 0.3 } else { 0.0 }, |time| time);
        let [loss] = &losses[..] else { panic!("{losses:?}") };
        assert!((loss.start - 5.0).abs() < 0.01 && (loss.end - 5.3).abs() < 0.01 && worst < 0.01);
    }
}
