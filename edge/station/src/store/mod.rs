//! Numbers the entries, and keeps them in the station's folder before anyone hears of them.

mod clips;
mod disk;
mod downtime;
mod lock;
mod log;
mod queue;
#[cfg(test)]
mod tests;

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::Timestamp;

use crate::clock::seconds;
use crate::record::{FORMAT_VERSION, to_thousandths};
use crate::supervisor::{Excerpt, KEPT_MODEL, Output};
use crate::{Config, Entry, Error, GapReason, Meter, Record, Result, Sound};
use clips::ClipStore;
use disk::create_whole;
pub(crate) use disk::{Disk, RealDisk};
use downtime::Doubt;
use lock::FolderLock;
use log::Log;
pub(crate) use queue::Queue;

/// Which faults have been warned of and have not yet passed.
#[derive(Default)]
struct Warned {
    log: bool,
    clips: bool,
    queue: bool,
}

pub(crate) struct Store {
    disk: Arc<dyn Disk>,
    dir: PathBuf,
    lock: Option<FolderLock>,
    log: Option<Log>,
    clips: Option<ClipStore>,
    queue: Option<Arc<Queue>>,
    /// Random, so that ids stay unique even if the folder is lost.
    run: String,
    seq: u64,
    time: Timestamp,
    doubt: Option<Doubt>,
    warned: Warned,
    fresh: Vec<Record>,
}

impl Store {
    /// Without a folder it only numbers.
    pub fn open(config: &Config, disk: Arc<dyn Disk>, time: Timestamp) -> Result<Self> {
        let mut store = Self {
            disk,
            dir: config.dir.clone().unwrap_or_default(),
            lock: None,
            log: None,
            clips: None,
            queue: None,
            run: format!("{:012x}", fastrand::u64(..1 << 48)),
            seq: 0,
            time,
            doubt: None,
            warned: Warned::default(),
            fresh: Vec::new(),
        };
        if let Some(dir) = &config.dir {
            store.open_folder(dir, config).map_err(|error| match error.kind() {
                io::ErrorKind::WouldBlock => {
                    Error::in_file(dir, "another station is using this folder; stop it, or name another")
                }
                _ => Error::in_file(dir, format!("{error}; name a folder that can be written")),
            })?;
        }
        Ok(store)
    }

    fn open_folder(&mut self, dir: &Path, config: &Config) -> io::Result<()> {
        let (lock, flaw) = FolderLock::take(dir)?;
        self.lock = Some(lock);
        let (log, last_records) = Log::open(dir.join("log"))?;
        (self.log, self.seq) = (Some(log), last_records.last().map_or(0, |record| record.seq));
        if let Some(limits) = config.clips {
            let (clips, last_number) = ClipStore::open(dir, (limits.quota_mb * 1e6) as u64);
            (self.clips, self.seq) = (Some(clips), self.seq.max(last_number));
        }
        if let Some(mqtt) = &config.mqtt {
            let queue = Queue::open(dir.join(queue::FOLDER), mqtt.queue)?;
            self.seq = self.seq.max(queue.last_seq());
            self.queue = Some(Arc::new(queue));
        }
        self.disk.sync_folder(dir);
        let (gaps, doubt) = downtime::gaps_since(&last_records, self.time);
        gaps.into_iter().for_each(|gap| self.add(gap));
        self.doubt = doubt;
        // Some file systems have no locks, which is no reason not to listen.
        if let Some(error) = flaw {
            let dir = dir.display();
            self.add(Entry::warning(format!("{dir} cannot be locked ({error}); run only one station in it")));
        }
        Ok(())
    }

    pub fn queue(&self) -> Option<Arc<Queue>> {
        self.queue.clone()
    }

    pub fn free_bytes(&self) -> Option<u64> {
        self.disk.free_bytes(&self.dir)
    }

    /// Whether the last records or the last clip could not be written.
    pub fn is_failing(&self) -> bool {
        self.warned.log || self.warned.clips
    }

    /// Fails if records are still waiting for the disk.
    pub fn finish(mut self) -> Result<()> {
        self.flush().map_err(|error| {
            Error::in_file(&self.dir, format!("the last records could not be written: {error}"))
        })
    }

    /// What the ids of this run's records start with.
    pub fn run(&self) -> &str {
        &self.run
    }

    /// Keeps what the supervisor put out at `time`. Meters are not kept, and are passed on.
    pub fn take(&mut self, time: Timestamp, outputs: Vec<Output>, mut on_meter: impl FnMut(Meter)) {
        self.time = time;
        for output in outputs {
            match output {
                Output::Entry(entry) => self.add(entry),
                Output::Excerpt(excerpt) => self.add_excerpt(excerpt),
                Output::Model(file) => self.keep_model(file.bytes()),
                Output::Meter(meter) => on_meter(meter),
            }
        }
    }

    pub fn add(&mut self, entry: Entry) {
        let hidden = match entry {
            Entry::Clock { jump } if Doubt::is_settled_by(seconds(jump)) => {
                self.doubt.take().and_then(|doubt| doubt.hidden_gap(seconds(jump), self.time))
            }
            _ => None,
        };
        [entry].into_iter().chain(hidden).for_each(|entry| self.record(entry));
    }

    /// Keeps the model in use for a later start at which its file is bad. That is no reason to stop if it fails.
    fn keep_model(&self, bytes: &[u8]) {
        let path = self.dir.join(KEPT_MODEL);
        if self.log.is_some() && !fs::read(&path).is_ok_and(|kept| kept == bytes) {
            create_whole(&*self.disk, &path.with_extension("part"), &path, bytes).ok();
        }
    }

    fn record(&mut self, entry: Entry) {
        self.seq += 1;
        let id = format!("{}-{}", self.run, self.seq);
        let record = Record { entry, time: self.time, id, seq: self.seq, v: FORMAT_VERSION };
        self.log.iter_mut().for_each(|log| log.push(&record));
        let is_sent = matches!(record.entry, Entry::Onset(_) | Entry::Event(_) | Entry::Gap { .. });
        let overflowed = self.queue.as_ref().filter(|_| is_sent).map(|queue| queue.push(&record));
        self.fresh.push(record);
        if overflowed.is_some_and(|overflowed| is_news(&mut self.warned.queue, overflowed)) {
            self.add(Entry::warning(
                "the MQTT queue is full, so its oldest messages are dropped; the log keeps them",
            ));
        }
    }

    fn add_excerpt(&mut self, excerpt: Excerpt) {
        let Some(clips) = &mut self.clips else { return };
        let saved = clips.save(&*self.disk, &excerpt, self.seq + 1);
        match (is_news(&mut self.warned.clips, saved.is_err()), saved) {
            (_, Ok(path)) => {
                let clip_onset = Some(to_thousandths(excerpt.lead.as_secs_f64().max(0.0)));
                self.add(Entry::Clip(Sound { clip: Some(path), clip_onset, ..excerpt.sound }));
            }
            (true, Err(error)) => self.add(Entry::warning(format!(
                "{}: no clips are kept until there is room: {error}",
                self.dir.join(clips::FOLDER).display()
            ))),
            (false, Err(_)) => {}
        }
    }

    /// Writes what was added, and returns it. What the disk refuses is tried again at each call.
    pub fn commit(&mut self) -> Vec<Record> {
        self.lock.iter_mut().for_each(FolderLock::renew);
        let mut written = self.flush();
        if written.is_ok()
            && let Some(start) = self.log.as_mut().and_then(|log| log.dropping_since.take())
        {
            self.add(Entry::Gap { start: start.min(self.time), end: self.time, reason: GapReason::DiskFull });
            written = self.flush();
        }
        if let (true, Err(error)) = (is_news(&mut self.warned.log, written.is_err()), written) {
            let dir = self.dir.display();
            self.add(Entry::warning(format!(
                "{dir}: records wait in memory until they can be written: {error}"
            )));
        }
        std::mem::take(&mut self.fresh)
    }

    /// The queue goes first, so that after a kill whatever is in the log also reaches the broker.
    fn flush(&mut self) -> io::Result<()> {
        let queued = self.queue.as_ref().map_or(Ok(()), |queue| queue.flush(&*self.disk));
        self.log.as_mut().map_or(Ok(()), |log| log.flush(&*self.disk)).and(queued)
    }
}

fn is_news(was_faulty: &mut bool, is_faulty: bool) -> bool {
    !std::mem::replace(was_faulty, is_faulty) && is_faulty
}
