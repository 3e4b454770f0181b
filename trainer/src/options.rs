//! What a caller can set, and what it hears back while it waits.

use std::path::PathBuf;

use crate::Preset;

/// How to train. What is left as `None` is chosen from the recordings.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// What the model must fit.
    pub preset: Preset,
    /// The same clips, options and seed give the same model bytes, on any number of threads.
    pub seed: u64,
    /// Passes over the clips.
    pub epochs: Option<u32>,
    /// The model's sample rate in hertz.
    pub sample_rate: Option<u32>,
    /// The bottom of the lowest band in hertz.
    pub low_hz: Option<f64>,
    /// The top of the highest band in hertz.
    pub high_hz: Option<f64>,
    /// The resolution of onsets and offsets in seconds.
    pub frame_seconds: Option<f64>,
    /// Words for each class; 1 unless set.
    pub words_per_class: Option<u8>,
    /// Recordings of the site that hold none of the classes. They are searched for false alarms.
    pub background: Vec<PathBuf>,
    /// Sound of the site that nobody has listened to. The model learns that it seldom holds the classes.
    pub surroundings: Vec<hearken_labels::Clip>,
    /// Sets the thresholds so that the background, or without one the made-up world, gives about this
    /// many events an hour in all. Unless it is set, a few an hour are allowed, and more for a class
    /// that would otherwise miss its own clips.
    pub false_alarms_per_hour: Option<f64>,
    /// A file in which long training saves its state, and from which the same job resumes.
    pub checkpoint: Option<PathBuf>,
    /// What only the preset `paper` reads.
    pub paper: crate::PaperOptions,
}

/// A part of the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Decoding the recordings.
    Reading,
    /// Learning the dictionary.
    Learning,
    /// Making the sounds of the world, which comes before learning.
    Synthesising,
}

impl Stage {
    /// What it is called in a display of progress.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Reading => "reading",
            Self::Learning => "learning",
            Self::Synthesising => "synthesising",
        }
    }
}

/// News from a training run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Progress {
    /// A stage has moved on. Threads may report out of order.
    Advanced {
        /// Which stage.
        stage: Stage,
        /// Its steps so far.
        done: u64,
        /// Its steps in all.
        total: u64,
    },
    /// A choice that was made for the user.
    Notice(String),
    /// Something that will make the model worse.
    Warning(String),
}

pub(crate) type Observer<'a> = &'a (dyn Fn(Progress) + Sync);
