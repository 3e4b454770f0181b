//! Where events go: the caller's sink, one file, or a file for each recording.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use hearken_audio::{Channels, Reader, StartTime};
use hearken_core::Model;
use hearken_labels::{EventRow, EventSource, EventWriter};

use super::journal::{Done, Journal, Origin, Settings};
use super::ledger::Ledger;
use super::plan::Job;
use super::{Kept, Options, Progress, checksum};
use crate::Clock;
use crate::draft::Draft;
use crate::error::{Error, Result, advise};
use crate::file_name::with_ending;
use crate::scan::Found;
use crate::sweep::Listed;

/// Whether an output names a folder: one that exists, or any path that ends in a separator.
pub fn is_folder(path: &Path) -> bool {
    path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator)
}

fn is_device(path: &Path) -> bool {
    (path.starts_with("/dev") && !path.starts_with("/dev/shm")) || (path.exists() && !path.is_file())
}

enum Target {
    /// The caller's sink, a device or a named pipe: what is written cannot be taken back.
    Pipe,
    File(File, PathBuf),
    Folder(Ledger),
}

/// How much of the output is complete.
#[derive(Clone, Copy, Default)]
struct Settled {
    bytes: u64,
    events: u64,
    /// The length of the recordings that have events.
    seconds: f64,
}

impl Settled {
    fn add(&mut self, done: &Done) {
        self.bytes = done.output_bytes;
        self.events = self.events.saturating_add(done.events);
        self.seconds += if done.events > 0 { done.seconds } else { 0.0 };
    }
}

/// The recording whose events are being written.
#[derive(Default)]
struct Current {
    origin: Origin,
    /// With the clock corrected.
    start: Option<StartTime>,
    /// Its own file, if the output is a folder.
    draft: Option<Draft>,
    count: u64,
    /// Filled only if events are kept.
    events: Vec<Found>,
}

pub struct Output<'a> {
    model: Model<'a>,
    classes: Vec<&'a str>,
    options: &'a Options,
    on_progress: &'a (dyn Fn(Progress) + Sync),
    name_width: usize,
    target: Target,
    writer: EventWriter<BufWriter<Box<dyn Write + 'a>>>,
    journal: Option<Journal>,
    settled: Settled,
    current: Current,
    has_noted_zone: bool,
    keep: &'a mut dyn FnMut(Kept),
}

impl<'a> Output<'a> {
    pub fn new(
        model: Model<'a>,
        options: &'a Options,
        jobs: &[Job],
        on_progress: &'a (dyn Fn(Progress) + Sync),
        keep: &'a mut dyn FnMut(Kept),
    ) -> Self {
        Self {
            model,
            classes: model.class_names().collect(),
            options,
            on_progress,
            name_width: jobs.iter().map(|job| job.name.chars().count()).max().unwrap_or(0),
            target: Target::Pipe,
            writer: EventWriter::new(BufWriter::new(Box::new(io::sink())), options.format),
            journal: None,
            settled: Settled::default(),
            current: Current::default(),
            has_noted_zone: false,
            keep,
        }
    }

    /// Takes the recordings that an earlier run has done out of `jobs`.
    pub fn open(&mut self, sink: impl Write + 'a, settings: &Settings, jobs: &mut Vec<Job>) -> Result<()> {
        let options = self.options;
        match options.output.as_deref().filter(|path| *path != Path::new("-")) {
            None => self.write_to(sink).map_err(self.unwritable()),
            Some(folder) if is_folder(folder) => {
                let ledger = std::fs::create_dir_all(folder).and_then(|()| Ledger::open(folder));
                self.target = Target::Folder(ledger.map_err(self.unwritable())?);
                let shard = options.shard.map(|shard| format!("-{}-of-{}", shard.part(), shard.parts()));
                let journal = folder.join(format!("hearken{}.progress", shard.unwrap_or_default()));
                self.open_journal(&journal, 0, settings, jobs)
            }
            Some(device) if is_device(device) => {
                let device = File::options().append(true).open(device);
                device.and_then(|device| self.write_to(device)).map_err(self.unwritable())
            }
            Some(path) => {
                let file = File::options().write(true).create(true).truncate(false).open(path);
                let file = file.map_err(self.unwritable())?;
                let length = file.metadata().map_err(self.unwritable())?.len();
                let journal = with_ending(path, ".progress");
                if options.resume && length > 0 && !journal.exists() {
                    return Err(Error::Refused(format!(
                        "{} has no .progress file beside it; leave out --resume to replace it",
                        path.display()
                    )));
                }
                self.target = Target::File(file, path.to_owned());
                self.open_journal(&journal, length, settings, jobs)?;
                self.roll_back().map_err(self.unwritable())
            }
        }
    }

    fn open_journal(
        &mut self,
        path: &Path,
        output_bytes: u64,
        settings: &Settings,
        jobs: &mut Vec<Job>,
    ) -> Result<()> {
        let mut journal = Journal::open(path)?;
        let Options { resume, keep_events, .. } = *self.options;
        let earlier = if resume { journal.read(settings, output_bytes, keep_events)? } else { Vec::new() };
        self.check_unedited(earlier.iter().map(|(done, _)| done))?;
        journal.start(settings)?;
        self.journal = Some(journal);
        if !earlier.is_empty() {
            (self.on_progress)(Progress::Resumed { recordings: earlier.len() as u64 });
        }
        let by_path: HashMap<&str, &Done> =
            earlier.iter().map(|(done, _)| (done.path.as_str(), done)).collect();
        let mut places = HashMap::new();
        jobs.retain(|job| {
            // Releases before 0.1.2 wrote every byte that is not UTF-8 as the same character.
            let of_old = || by_path.get(job.absolute.to_string_lossy().as_ref());
            let Some(done) = by_path.get(job.key().as_str()).or_else(of_old) else { return true };
            places.insert(done.path.clone(), job.absolute.clone());
            let is_other = |sum| checksum::of_recording(&job.path) != Some(sum);
            if done.bytes != job.bytes || done.recording_checksum.is_some_and(is_other) {
                self.warn(format!(
                    "{} is skipped, but is not the recording that was read; to read it, write to another output",
                    job.name
                ));
            }
            false
        });
        for (done, events) in earlier {
            self.settle(&done, places.remove(&done.path).unwrap_or_else(|| (&done.path).into()), &events);
        }
        Ok(())
    }

    /// Resuming cuts the file to the length that it had, which would ruin one that has been edited.
    fn check_unedited<'d>(&self, earlier: impl Iterator<Item = &'d Done>) -> Result<()> {
        let Target::File(_, path) = &self.target else { return Ok(()) };
        let mut start = 0;
        for done in earlier {
            let found = checksum::of_part(path, start..done.output_bytes)
                .map_err(advise(|| format!("cannot read {} to resume it", path.display())))?;
            if done.output_checksum.is_some_and(|sum| sum != found) {
                return Err(Error::Refused(format!(
                    "{} has changed since it was written, so it cannot be resumed; write to another output",
                    path.display()
                )));
            }
            start = done.output_bytes;
        }
        Ok(())
    }

    fn write_to(&mut self, sink: impl Write + 'a) -> io::Result<()> {
        let label_width = self.classes.iter().map(|name| name.chars().count()).max().unwrap_or(0);
        let Options { format, channels, .. } = *self.options;
        self.writer = EventWriter::new(BufWriter::new(Box::new(sink) as Box<dyn Write>), format)
            .with_channels(channels == Channels::Each)
            .with_widths(self.name_width, label_width)
            .continuing(self.settled.events, self.settled.seconds);
        if self.settled.bytes == 0 {
            self.writer.header()?;
        }
        self.writer.get_mut().flush()
    }

    /// Cuts the file back to its complete recordings.
    fn roll_back(&mut self) -> io::Result<()> {
        let Target::File(file, _) = &mut self.target else { return Ok(()) };
        file.set_len(self.settled.bytes)?;
        file.seek(SeekFrom::End(0))?;
        let file = file.try_clone()?;
        self.write_to(file)
    }

    pub fn begin(&mut self, job: &Job, origin: Origin) -> Result<()> {
        let correct = |start| self.options.clock.start_of(start, &job.absolute, origin.recorder.as_deref());
        self.current.start = origin.start().and_then(correct);
        if origin.start().is_some_and(|start| start.offset.is_none()) {
            self.note_assumed_zone(job);
        }
        self.current.origin = origin;
        let Target::Folder(ledger) = &self.target else { return Ok(()) };
        let path = job.derived(&ledger.folder, &format!(".hearken.{}", self.options.format.extension()));
        self.begin_own_file(&path).map_err(self.unwritable())
    }

    fn note_assumed_zone(&mut self, job: &Job) {
        let Clock { zone, recorder_zone, .. } = &self.options.clock;
        if zone.is_some() && recorder_zone.is_none() && !std::mem::replace(&mut self.has_noted_zone, true) {
            (self.on_progress)(Progress::Note(format!(
                "{}: it does not state its time zone, so its time and those of others like it are taken as local \
                 already; if the recorder's clock kept UTC, or one offset all year, say so with --recorder-timezone",
                job.name
            )));
        }
    }

    fn begin_own_file(&mut self, path: &Path) -> io::Result<()> {
        std::fs::create_dir_all(path.parent().unwrap_or(path))?;
        let draft = Draft::at(&with_ending(path, ".part"), path)?;
        let file = self.current.draft.insert(draft).file().try_clone()?;
        self.settled = Settled::default();
        self.write_to(file)
    }

    pub fn events(&mut self, job: &Job, events: &[Found]) -> Result<()> {
        if events.is_empty() {
            return Ok(());
        }
        let source = EventSource::new(&job.name, &job.absolute, self.current.start);
        let rate = f64::from(self.model.sample_rate());
        for event in events {
            let [onset, offset] = [event.onset, event.offset].map(|samples| samples as f64 / rate);
            let label = self.classes[usize::from(event.class)];
            let time = self.current.start.and_then(|start| self.options.clock.after(start, onset));
            let row = EventRow::new(label, onset, offset, event.confidence, event.band);
            let row = row.on_channel(event.channel).at(time);
            self.writer.event(&source, &row).map_err(self.unwritable())?;
        }
        self.current.count += events.len() as u64;
        self.current.events.extend(events.iter().filter(|_| self.options.keep_events));
        self.writer.get_mut().flush().map_err(self.unwritable())?;
        self.journal.as_mut().map_or(Ok(()), |journal| journal.events(events))
    }

    pub fn finish(&mut self, job: &Job, seconds: f64) -> Result<()> {
        let Current { origin, start, draft, count, events } = std::mem::take(&mut self.current);
        let mut done = Done {
            name: job.name.clone(),
            path: job.key(),
            bytes: job.bytes,
            seconds,
            events: count,
            output_bytes: 0,
            output_checksum: None,
            recording_checksum: self.journal.as_ref().and_then(|_| checksum::of_recording(&job.path)),
            origin: Some(origin),
        };
        self.writer
            .end_recording(&EventSource::new(&job.name, &job.absolute, start), seconds)
            .and_then(|()| self.writer.get_mut().flush())
            .and_then(|()| self.complete(draft, &mut done))
            .map_err(self.unwritable())?;
        self.settle(&done, job.absolute.clone(), &events);
        self.journal.as_mut().map_or(Ok(()), |journal| journal.done(done))
    }

    /// Puts a recording's own file in place, or notes what the recording added to the one file.
    fn complete(&mut self, draft: Option<Draft>, done: &mut Done) -> io::Result<()> {
        match (&mut self.target, draft) {
            (Target::Folder(ledger), Some(draft)) => {
                let name = draft.target().display().to_string();
                if !ledger.put(draft)? {
                    self.warn(format!(
                        "{name} has been edited, so it is kept; delete it to have it written again"
                    ));
                }
            }
            (Target::File(file, path), _) => {
                done.output_bytes = file.metadata()?.len();
                done.output_checksum = checksum::of_part(path, self.settled.bytes..done.output_bytes).ok();
            }
            _ => {}
        }
        Ok(())
    }

    /// Takes back what it can of a recording that failed after `seconds`, so that resuming tries it afresh.
    pub fn abandon(&mut self, job: &Job, seconds: f64) -> Result<()> {
        if self.current.count > 0 && (job.is_stream() || matches!(self.target, Target::Pipe)) {
            return self.finish(job, seconds);
        }
        self.current = Current::default();
        self.roll_back().map_err(self.unwritable())?;
        self.journal.as_mut().map_or(Ok(()), Journal::roll_back)
    }

    fn settle(&mut self, done: &Done, path: PathBuf, events: &[Found]) {
        self.settled.add(done);
        if !self.options.keep_events {
            return;
        }
        let of_file = || Some(Origin::of(Reader::open(path.is_file().then_some(&path)?).ok()?.info()));
        let origin = done.origin.clone().or_else(of_file).unwrap_or_default();
        (self.keep)(Kept {
            name: done.name.clone(),
            path,
            seconds: done.seconds,
            events: events.iter().map(|found| found.to_detection(&self.model)).collect(),
            start: origin.start(),
            recorder: origin.recorder,
            channels: (self.options.channels == Channels::Each).then_some(origin.channels),
        });
    }

    fn warn(&self, warning: String) {
        (self.on_progress)(Progress::Warning(warning));
    }

    fn unwritable(&self) -> impl FnOnce(io::Error) -> Error + use<'a> {
        let path = self.options.output.as_deref().unwrap_or(Path::new("the events"));
        advise(move || format!("cannot write {}; check that the folder exists and has room", path.display()))
    }
}
