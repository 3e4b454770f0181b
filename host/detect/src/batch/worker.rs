//! Scans one recording of a batch, and tells the thread that writes the output.

use std::time::Duration;

use hearken_audio::{Channel, Channels, Info, Reader};
use hearken_core::Model;
use hearken_labels::Format;

use super::Options;
use super::choice::Choice;
use super::plan::Job;
use super::tee::Tee;
use crate::scan::{ClipSaver, Found};
use crate::sweep::{Failure, Listed, Turn};
use crate::{Error, Result, Scan};

/// Events a message. A stream's are sent as they come.
const EVENTS_A_MESSAGE: usize = 64;
/// How long an event in a stream waits for one that began before it and goes on.
const STREAM_PATIENCE: Duration = Duration::from_secs(10);

pub enum Message {
    Opened(Info),
    Events {
        events: Vec<Found>,
        /// The seconds that have been read.
        reached: f64,
    },
}

pub struct Worker<'a> {
    pub model: Model<'a>,
    pub options: &'a Options,
    pub choice: Choice,
}

impl Worker<'_> {
    pub fn work(&self, job: &Job, turn: &Turn, send: &dyn Fn(Message)) -> Result<(), Failure> {
        let reporter = Reporter { job, turn, send };
        if job.is_stream() { self.read_stream(&reporter) } else { self.read_file(&reporter) }
    }

    /// One channel after another, so that each one's events stand together.
    fn read_file(&self, reporter: &Reporter) -> Result<(), Failure> {
        let job = reporter.job;
        let mut first = Some(job.open()?);
        let channels = self.options.channels.of(first.as_ref().map_or(1, |reader| reader.info().channels));
        for (done, &channel) in channels.iter().enumerate() {
            if done > 0 && !job.path.is_file() {
                return Err(Failure::Fatal(Error::Refused(format!(
                    "{} can be read only once; for --channel each, pipe it in as -",
                    job.name
                ))));
            }
            let reader = first.take().map_or_else(|| job.open(), Ok)?;
            let mut scans = [self.scan(job, reader, channel)?];
            if done == 0 {
                (reporter.send)(Message::Opened(scans[0].info().clone()));
            }
            reporter.read(&mut scans, |share| (done as f64 + share) / channels.len() as f64)?;
        }
        Ok(())
    }

    /// All channels side by side, as a stream may never end.
    fn read_stream(&self, reporter: &Reporter) -> Result<(), Failure> {
        let start = Tee::new(std::io::stdin());
        let open = || Reader::from_stream(start.branch(), "standard input", self.options.raw);
        let count = if self.options.channels == Channels::Each { open()?.info().channels } else { 1 };
        let scan = |channel| self.scan(reporter.job, open()?, channel);
        let mut scans = self.options.channels.of(count).into_iter().map(scan).collect::<Result<Vec<_>>>()?;
        // It would keep all that the others read.
        drop(start);
        (reporter.send)(Message::Opened(scans[0].info().clone()));
        reporter.read(&mut scans, |share| share)
    }

    fn scan(&self, job: &Job, reader: Reader, channel: Channel) -> Result<Scan<'_>> {
        let Self { model, options, .. } = self;
        let mut scan = self.choice.scan(model, reader.with_channel(channel))?;
        if let (Channels::Each, Channel::Number(number)) = (options.channels, channel) {
            scan.mark_events_with(number);
        }
        if job.is_stream() {
            scan.set_patience(STREAM_PATIENCE);
        }
        // A progress file stores the frequencies whatever the format, for a later report.
        let stores_events = options.output.is_some() || options.keep_events;
        if matches!(options.format, Format::Table | Format::Dcase) && !stores_events {
            scan.leave_out_frequencies();
        }
        if let Some(folder) = &options.clips {
            let own_rate = scan.info().sample_rate;
            let reads_again = own_rate != model.sample_rate() && !job.is_stream() && job.path.is_file();
            let again = || job.open()?.with_channel(channel).at_rate(own_rate);
            let original = reads_again.then(again).transpose()?;
            scan.save_clips(ClipSaver::new(model, folder, &job.stem, original));
        }
        Ok(scan)
    }
}

/// Passes on what the scans of one recording find.
struct Reporter<'a> {
    job: &'a Job,
    turn: &'a Turn<'a>,
    send: &'a dyn Fn(Message),
}

impl Reporter<'_> {
    /// Always advances the scan that is furthest behind. `share_of_job` places their progress within the job's.
    fn read(&self, scans: &mut [Scan], share_of_job: impl Fn(f64) -> f64) -> Result<(), Failure> {
        self.turn.warn(scans[0].rate_warning());
        let least_events = if self.job.is_stream() { 1 } else { EVENTS_A_MESSAGE };
        let mut left: Vec<_> = scans.iter_mut().collect();
        while let Some(behind) =
            (0..left.len()).min_by(|&a, &b| left[a].seconds().total_cmp(&left[b].seconds()))
        {
            let scan = &mut *left[behind];
            let outcome = scan.advance(|_| {});
            let is_over = !matches!(outcome, Ok(true));
            if is_over || scan.ready().len() >= least_events {
                (self.send)(Message::Events {
                    events: std::mem::take(scan.ready()),
                    reached: scan.seconds(),
                });
            }
            self.turn.reach::<Error>(share_of_job(scan.share()))?;
            if is_over || self.job.is_stream() {
                self.turn.note(scan.notes());
            }
            if is_over {
                self.turn.warn(scan.reader_warnings().to_vec());
                left.remove(behind);
            }
            outcome?;
        }
        Ok(())
    }
}
