//! A view of a running station, for any number of threads. The station never waits for one of them to read.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use jiff::Timestamp;

use crate::{Entry, GapReason, Meter, Record};

/// How much of the latest audio is kept.
pub const RECENT_SECONDS: u32 = 30;
const MAX_METERS: usize = 256;
const MAX_WARNINGS: usize = 5;

/// How a station is at this moment.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct State {
    /// When it started.
    pub started: Option<Timestamp>,
    /// Whether it has ended.
    pub has_stopped: bool,
    /// Why it is not hearing, if it is not.
    pub gap: Option<GapReason>,
    /// What it listens to.
    pub source: String,
    /// Those of the model in use.
    pub classes: Vec<String>,
    /// When that model came into use.
    pub model_since: Option<Timestamp>,
    /// The `seq` of the last record of a sound or a gap.
    pub revision: u64,
    /// The latest warnings, oldest first.
    pub warnings: VecDeque<(Timestamp, String)>,
    /// How its folder and its broker are.
    pub outlets: OutletState,
}

/// How a station's folder and broker are.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct OutletState {
    /// The room on the folder's disk, if the system tells it.
    pub free_bytes: Option<u64>,
    /// Whether records or clips cannot be written.
    pub is_disk_failing: bool,
    /// `None` without a broker.
    pub is_connected: Option<bool>,
    /// The messages that wait for the broker.
    pub unsent: usize,
}

#[derive(Default)]
struct Shared {
    state: State,
    meters: VecDeque<Meter>,
    meter_count: u64,
    rate: u32,
    audio: VecDeque<i16>,
}

/// Given to [`Builder::watch`](crate::Builder::watch). Its lock is held only to copy.
#[derive(Clone, Default)]
pub struct Watch(Arc<Mutex<Shared>>);

impl Watch {
    /// How the station is.
    pub fn state(&self) -> State {
        self.lock().state.clone()
    }

    /// The meters after the first `seen` that are still kept, and how many there have been.
    pub fn meters_after(&self, seen: u64) -> (Vec<Meter>, u64) {
        let shared = self.lock();
        let new = shared.meter_count.checked_sub(seen).unwrap_or(u64::MAX).min(shared.meters.len() as u64);
        (shared.meters.range(shared.meters.len() - new as usize..).cloned().collect(), shared.meter_count)
    }

    /// The rate and the samples of what was heard in the last [`RECENT_SECONDS`], since any gap.
    pub fn recent_audio(&self) -> (u32, Vec<i16>) {
        let shared = self.lock();
        let (older, newer) = shared.audio.as_slices();
        (shared.rate, [older, newer].concat())
    }

    pub(crate) fn note_record(&self, record: &Record) {
        let Shared { state, audio, .. } = &mut *self.lock();
        match &record.entry {
            Entry::Start { .. } => {
                (state.started, state.gap) = (Some(record.time), Some(GapReason::Starting))
            }
            Entry::Stop => state.has_stopped = true,
            Entry::Model { classes, .. } => {
                (state.classes, state.model_since) = (classes.clone(), Some(record.time));
            }
            Entry::Source { name, .. } => state.source.clone_from(name),
            Entry::Heartbeat(heartbeat) => state.gap = heartbeat.gap.filter(|&gap| gap != GapReason::Dropped),
            Entry::GapStart { reason, .. } => {
                (state.gap, state.revision) = (Some(*reason), record.seq);
                audio.clear();
            }
            Entry::Onset(_) | Entry::Event(_) | Entry::Clip(_) | Entry::Gap { .. } => {
                state.revision = record.seq
            }
            Entry::Warning { message } => {
                state.warnings.push_back((record.time, message.clone()));
                keep_last(&mut state.warnings, MAX_WARNINGS);
            }
            _ => {}
        }
    }

    pub(crate) fn note_outlets(&self, outlets: OutletState) {
        self.lock().state.outlets = outlets;
    }

    pub(crate) fn note_meter(&self, meter: Meter) {
        let mut shared = self.lock();
        shared.meter_count += 1;
        shared.meters.push_back(meter);
        keep_last(&mut shared.meters, MAX_METERS);
    }

    pub(crate) fn note_audio(&self, rate: u32, samples: &[i16]) {
        let mut shared = self.lock();
        if std::mem::replace(&mut shared.rate, rate) != rate {
            shared.audio.clear();
        }
        shared.audio.extend(samples);
        keep_last(&mut shared.audio, (RECENT_SECONDS * rate) as usize);
    }

    fn lock(&self) -> MutexGuard<'_, Shared> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn keep_last<T>(items: &mut VecDeque<T>, count: usize) {
    items.drain(..items.len().saturating_sub(count));
}
