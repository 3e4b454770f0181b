//! Works through many recordings on several threads, and writes their events in order.
//!
//! ```no_run
//! use hearken_detect::batch::{Batch, Options};
//!
//! let model = hearken_detect::ModelFile::read("birds.hkn")?;
//! let mut options = Options::new(hearken_labels::Format::Csv);
//! options.output = Some("events.csv".into());
//! options.resume = true;
//! let summary = Batch::plan(&["card".into()], options)?.run(&model, std::io::stdout(), &|_| {})?;
//! println!("{} events", summary.events);
//! # Ok::<(), hearken_detect::Error>(())
//! ```

pub(crate) mod checksum;
mod choice;
pub(crate) mod journal;
mod ledger;
mod output;
mod plan;
mod tee;
mod worker;

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use hearken_audio::{Channels, RawFormat, StartTime};
use hearken_labels::Format;

pub use crate::sweep::Progress;
use crate::sweep::{Listed, Step, Sweep};
use crate::{Clock, Detection, Error, ModelFile, Result};
use choice::Choice;
use journal::{Origin, Settings};
use output::Output;
pub use output::is_folder;
use plan::Job;
pub use plan::Shard;
use worker::{Message, Worker};

/// What to look for, and where to write it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The layout of the events.
    pub format: Format,
    /// A file for all the events, or [a folder](is_folder) that gets a file for each recording.
    pub output: Option<PathBuf>,
    /// Keeps what an earlier run wrote to the output, and does the recordings that are left.
    pub resume: bool,
    /// Does only one part of the recordings.
    pub shard: Option<Shard>,
    /// A folder for each event's audio.
    pub clips: Option<PathBuf>,
    /// The confidence, 0 to 1, from which every class is reported, in place of the model's own thresholds.
    pub threshold: Option<f64>,
    /// The same for single classes, by name. It wins over [`Self::threshold`].
    pub class_thresholds: Vec<(String, f64)>,
    /// The classes to report, by name. With none named, all are.
    pub classes: Vec<String>,
    /// How the recorders' clocks become the times that are written.
    pub clock: Clock,
    /// Recordings to read at once; by default, one a core.
    pub threads: Option<NonZeroUsize>,
    /// The layout of the samples on standard input, if they have no header.
    pub raw: Option<RawFormat>,
    /// Which channel is heard. With [`Channels::Each`], the output also gives each event's channel.
    pub channels: Channels,
    /// Fills [`Summary::kept`].
    pub keep_events: bool,
}

impl Options {
    /// Every recording, with the model's own thresholds.
    pub fn new(format: Format) -> Self {
        Self {
            format,
            output: None,
            resume: false,
            shard: None,
            clips: None,
            threshold: None,
            class_thresholds: Vec::new(),
            classes: Vec::new(),
            clock: Clock::default(),
            threads: None,
            raw: None,
            channels: Channels::default(),
            keep_events: false,
        }
    }

    /// The model's names of the classes that are reported. It fails if a choice names a class that the model lacks.
    pub fn reported_classes(&self, file: &ModelFile) -> Result<Vec<String>> {
        let model = file.model();
        let choice = Choice::new(&model, self)?;
        let reported = model.class_names().enumerate().filter(|(class, _)| choice.is_wanted(*class));
        Ok(reported.map(|(_, name)| name.to_owned()).collect())
    }
}

/// What a run did. The counts leave out what an earlier run had done.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// Recordings that were read to their end.
    pub recordings: u64,
    /// Their length together.
    pub duration: Duration,
    /// Recordings that could not be read.
    pub unreadable: u64,
    /// Events that were found.
    pub events: u64,
    /// With [`Options::keep_events`], every recording in the output, an earlier run's included.
    pub kept: Vec<Kept>,
    /// Whether the run was [stopped](Batch::until) before its end.
    pub stopped: bool,
}

/// A recording and its events.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Kept {
    /// What the output calls it.
    pub name: String,
    /// Where it is.
    pub path: PathBuf,
    /// Its length in seconds.
    pub seconds: f64,
    /// In order of onset, channel by channel if each was heard.
    pub events: Vec<Detection>,
    /// When it began, as the recorder wrote it. [`Clock::start_of`] corrects that.
    pub start: Option<StartTime>,
    /// The id of the recorder, if its header or its name gives one.
    pub recorder: Option<String>,
    /// How many channels were heard one by one, if they were.
    pub channels: Option<u16>,
}

/// Recordings that are listed and not yet read.
pub struct Batch {
    jobs: Vec<Job>,
    options: Options,
    stop: Arc<AtomicBool>,
}

impl Batch {
    /// Lists the recordings in any mix of files, folders and label tables. `-` stands for standard input.
    pub fn plan(inputs: &[PathBuf], options: Options) -> Result<Self> {
        Ok(Self { jobs: plan::jobs(inputs, options.clips.as_deref())?, options, stop: Arc::default() })
    }

    /// How many there are, in all shards together.
    pub fn recordings(&self) -> usize {
        self.jobs.len()
    }

    /// Where they are.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.jobs.iter().map(|job| job.absolute.as_path())
    }

    /// The run ends soon after `stop` is set. Its output then holds whole recordings, and can be resumed.
    pub fn until(self, stop: Arc<AtomicBool>) -> Self {
        Self { stop, ..self }
    }

    /// Reads the recordings. Their events go to `sink` unless [`Options::output`] names another place.
    pub fn run(
        self,
        file: &ModelFile,
        sink: impl Write,
        on_progress: &(dyn Fn(Progress) + Sync),
    ) -> Result<Summary> {
        if !self.options.keep_events {
            return self.read(file, sink, on_progress, None);
        }
        let mut kept = Vec::new();
        let summary = self.read(file, sink, on_progress, Some(&mut |recording| kept.push(recording)))?;
        Ok(Summary { kept, ..summary })
    }

    /// As [`Self::run`], but hands over each recording in the output as it is done, an earlier run's first.
    /// [`Summary::kept`] stays empty.
    pub fn run_with(
        self,
        file: &ModelFile,
        sink: impl Write,
        on_progress: &(dyn Fn(Progress) + Sync),
        on_recording: &mut dyn FnMut(Kept),
    ) -> Result<Summary> {
        self.read(file, sink, on_progress, Some(on_recording))
    }

    fn read(
        self,
        file: &ModelFile,
        sink: impl Write,
        on_progress: &(dyn Fn(Progress) + Sync),
        on_recording: Option<&mut dyn FnMut(Kept)>,
    ) -> Result<Summary> {
        self.check_clock_offsets()?;
        let Self { mut jobs, mut options, stop } = self;
        options.keep_events = on_recording.is_some();
        let (model, choice) = (file.model(), Choice::new(&file.model(), &options)?);
        let settings = Settings::new(file.bytes(), &options, jobs.len());
        if let Some(shard) = options.shard {
            jobs = shard.select(jobs);
        }
        let mut on_recording = on_recording;
        let mut keep = |kept| {
            if let Some(on_recording) = &mut on_recording {
                on_recording(kept);
            }
        };
        let mut output = Output::new(model, &options, &jobs, on_progress, &mut keep);
        output.open(sink, &settings, &mut jobs)?;

        let worker = Worker { model, options: &options, choice };
        let mut summary = Summary::default();
        let mut seconds = 0.0;
        let receive = |job: &Job, step| match step {
            Step::Part(Message::Opened(info)) => output.begin(job, Origin::of(&info)),
            Step::Part(Message::Events { events, reached }) => {
                summary.events += events.len() as u64;
                seconds = f64::max(seconds, reached);
                output.events(job, &events)
            }
            Step::Done => {
                summary.duration += Duration::from_secs_f64(seconds);
                output.finish(job, std::mem::take(&mut seconds))
            }
            Step::Abandoned => output.abandon(job, std::mem::take(&mut seconds)),
        };
        let swept = Sweep::new(on_progress)
            .with_threads(options.threads)
            .until(&|| stop.load(Ordering::Relaxed))
            .run(&jobs, |job, turn, send| worker.work(job, turn, send), receive)?;
        Ok(Summary {
            recordings: swept.read,
            unreadable: swept.unreadable,
            stopped: swept.stopped,
            ..summary
        })
    }

    /// A misspelt site would keep its wrong times in silence.
    fn check_clock_offsets(&self) -> Result<()> {
        for offset in &self.options.clock.offsets {
            let Some(site) = &offset.site else { continue };
            let by_folder = |job: &Job| offset.is_for(&job.absolute, None);
            let by_recorder = |job: &Job| {
                let reader = job.path.is_file().then(|| job.open().ok()).flatten();
                reader.is_some_and(|reader| offset.is_for(&job.absolute, reader.info().recorder.as_deref()))
            };
            if !self.jobs.iter().any(by_folder) && !self.jobs.iter().any(by_recorder) {
                return Err(Error::Unknown(format!(
                    "a clock offset is given for `{site}`, but no recording is in such a folder or by such a \
                     recorder; correct the name"
                )));
            }
        }
        Ok(())
    }
}
