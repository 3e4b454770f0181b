//! What a caller can set, what it hears while it waits, and what it gets.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use hearken_audio::StartTime;

use crate::{Error, Result};

/// The most candidates that one search gives.
pub const MAX_TOP: usize = 10_000;

/// How to search.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How many candidates to give; 20 unless set.
    pub top: usize,
    /// The sound to look for. Without it the classes take turns, and those with the fewest marks go first.
    pub class: Option<String>,
    /// Once this is set, the search soon ends with [`Error::Stopped`]. What it has indexed is kept.
    pub stop: Option<Arc<AtomicBool>>,
}

impl Default for Options {
    fn default() -> Self {
        Self { top: 20, class: None, stop: None }
    }
}

/// News from a search. It may come from any thread.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Progress {
    /// A stage has moved on.
    Advanced {
        /// `indexing`, `lending`, `learning` or `searching`.
        stage: &'static str,
        /// Its steps so far.
        done: u64,
        /// Its steps in all.
        total: u64,
    },
    /// A choice that was made for the user.
    Notice(String),
    /// Something that the user should know, such as a recording that was passed over.
    Warning(String),
}

/// One call or bout to ask a person about.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Candidate {
    /// Where its recording is.
    pub path: PathBuf,
    /// What the recording is called in results.
    pub name: String,
    /// Seconds from the start of the recording.
    pub onset: f64,
    /// At most 5 s after the onset.
    pub offset: f64,
    /// The class that it may be.
    pub label: String,
    /// From 0 to 1, falling down the list. It is no probability.
    pub score: f32,
    /// The lowest and the highest frequency of the class's examples, in hertz.
    pub band: (u32, u32),
    /// When the recording began, if that is known.
    pub start: Option<StartTime>,
    /// The length of the recording.
    pub recording_seconds: f64,
}

/// The way back to the caller.
#[derive(Clone, Copy)]
pub(crate) struct Caller<'a> {
    pub on_progress: &'a (dyn Fn(Progress) + Sync),
    pub stop: Option<&'a AtomicBool>,
}

impl Caller<'_> {
    pub fn has_stopped(&self) -> bool {
        self.stop.is_some_and(|stop| stop.load(Ordering::Relaxed))
    }

    pub fn advance(&self, stage: &'static str, done: u64, total: u64) -> Result<()> {
        (self.on_progress)(Progress::Advanced { stage, done, total });
        if self.has_stopped() { Err(Error::Stopped) } else { Ok(()) }
    }

    pub fn warn(&self, text: impl ToString) {
        (self.on_progress)(Progress::Warning(text.to_string()));
    }
}
