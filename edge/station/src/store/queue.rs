//! Records that wait for the broker: a numbered file each, removed once the broker has acknowledged it.

use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::disk::{Disk, create_whole};
use crate::Record;

/// The name holds the version of the layout; each record holds its own.
pub(super) const FOLDER: &str = "mqtt-queue-1";

/// Shared by the store, which adds, and the publisher, which takes.
pub(crate) struct Queue {
    folder: PathBuf,
    limit: usize,
    /// By `seq`. A record is held here only until it is on the disk.
    waiting: Mutex<BTreeMap<u64, Option<Box<str>>>>,
    /// No record before this one is held in memory.
    unsaved_from: Mutex<u64>,
}

impl Queue {
    pub(super) fn open(folder: PathBuf, limit: usize) -> io::Result<Self> {
        fs::create_dir_all(&folder)?;
        let number = |entry: fs::DirEntry| entry.file_name().to_str()?.strip_suffix(".json")?.parse().ok();
        let waiting = fs::read_dir(&folder)?.flatten().filter_map(number).map(|seq| (seq, None)).collect();
        Ok(Self { folder, limit, waiting: Mutex::new(waiting), unsaved_from: Mutex::new(0) })
    }

    pub(super) fn last_seq(&self) -> u64 {
        locked(&self.waiting).last_key_value().map_or(0, |(&seq, _)| seq)
    }

    /// Returns whether older records had to make way.
    pub(super) fn push(&self, record: &Record) -> bool {
        let mut waiting = locked(&self.waiting);
        waiting.insert(record.seq, Some(record.to_json().into()));
        let is_over = waiting.len() > self.limit;
        while waiting.len() > self.limit {
            waiting.pop_first().and_then(|(seq, _)| fs::remove_file(self.path(seq)).ok());
        }
        is_over
    }

    /// Puts what was pushed on the disk. What fails can still be sent from memory.
    pub(super) fn flush(&self, disk: &dyn Disk) -> io::Result<()> {
        let (mut waiting, mut unsaved_from) = (locked(&self.waiting), locked(&self.unsaved_from));
        for (&seq, held) in waiting.range_mut(*unsaved_from..) {
            if let Some(json) = held {
                create_whole(disk, &self.folder.join(".draft"), &self.path(seq), json.as_bytes())?;
            }
            (*held, *unsaved_from) = (None, seq + 1);
        }
        Ok(())
    }

    /// The oldest record. A file that holds none is dropped.
    pub fn first(&self) -> io::Result<Option<Record>> {
        loop {
            let (seq, json) = match locked(&self.waiting).first_key_value() {
                None => return Ok(None),
                Some((&seq, Some(json))) => (seq, json.as_bytes().to_vec()),
                Some((&seq, None)) => match fs::read(self.path(seq)) {
                    Err(error) if error.kind() == io::ErrorKind::NotFound => (seq, Vec::new()),
                    json => (seq, json?),
                },
            };
            match serde_json::from_slice::<Record>(&json) {
                Ok(record) if record.seq == seq => return Ok(Some(record)),
                _ => self.remove(seq),
            }
        }
    }

    pub fn waiting(&self) -> usize {
        locked(&self.waiting).len()
    }

    pub fn remove(&self, seq: u64) {
        locked(&self.waiting).remove(&seq);
        fs::remove_file(self.path(seq)).ok();
    }

    fn path(&self, seq: u64) -> PathBuf {
        self.folder.join(format!("{seq:012}.json"))
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
