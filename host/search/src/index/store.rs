//! A folder with one file for each recording, which is found again for as long as the recording stays the same.
//!
//! A file is a body, a note in JSON, and the note's length. One that is cut short is never taken for whole.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::in_index;

const CRC: crc::Crc<u64> = crc::Crc::<u64>::new(&crc::CRC_64_XZ);
const OPENING_BYTES: u64 = 4096;
const LONGEST_NOTE: u64 = 1 << 16;
/// A draft that nobody has written to for this long was left by a run that was killed.
const ABANDONED_AFTER: Duration = Duration::from_secs(600);

pub(crate) struct Store {
    folder: PathBuf,
    /// Stands for the layout of the bodies and all that they depend on.
    edition: String,
}

#[derive(Serialize, Deserialize)]
struct Note {
    recording: String,
    body_bytes: u64,
    seconds: f64,
}

/// A recording's file in a store.
#[derive(Clone)]
pub(crate) struct Stored {
    path: PathBuf,
    pub body_bytes: u64,
    /// The length of the recording.
    pub seconds: f64,
}

/// Stands for a file's name, length, time and opening, and so follows a card to another place.
pub(crate) fn identity(recording: &Path) -> io::Result<u64> {
    let metadata = recording.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is no ordinary file; save the stream as one"));
    }
    let mut opening =
        format!("{:?} {} {:?}", recording.file_name(), metadata.len(), metadata.modified().ok()).into_bytes();
    File::open(recording)?.take(OPENING_BYTES).read_to_end(&mut opening)?;
    Ok(CRC.checksum(&opening))
}

fn read_note(path: &Path) -> Option<Note> {
    let (mut file, mut length) = (File::open(path).ok()?, [0; 8]);
    let end = file.seek(SeekFrom::End(-8)).ok()?;
    file.read_exact(&mut length).ok()?;
    let length = Some(u64::from_le_bytes(length)).filter(|&length| length <= LONGEST_NOTE)?;
    let start = file.seek(SeekFrom::Start(end.checked_sub(length)?)).ok()?;
    let mut note = vec![0; length as usize];
    file.read_exact(&mut note).ok()?;
    serde_json::from_slice(&note).ok().filter(|note: &Note| note.body_bytes == start)
}

impl Store {
    pub fn open(folder: PathBuf, edition: &str) -> Result<Self> {
        fs::create_dir_all(&folder).map_err(in_index(&folder))?;
        Ok(Self { folder, edition: format!("{:016x}", CRC.checksum(edition.as_bytes())) })
    }

    fn path(&self, identity: u64) -> PathBuf {
        self.folder.join(format!("{identity:016x}-{}", self.edition))
    }

    pub fn get(&self, identity: u64) -> Option<Stored> {
        let path = self.path(identity);
        read_note(&path).map(|Note { body_bytes, seconds, .. }| Stored { path, body_bytes, seconds })
    }

    pub fn draft(&self, identity: u64) -> Result<Draft> {
        static DRAFTS: AtomicU64 = AtomicU64::new(0);
        let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
        let path = self.folder.join(format!("{}-{number}.draft", std::process::id()));
        let file = BufWriter::with_capacity(1 << 16, File::create(&path).map_err(in_index(&path))?);
        Ok(Draft { path, target: self.path(identity), file, body_bytes: 0, failure: None })
    }

    /// Removes the files of recordings that have changed, or have gone from a folder that is still there.
    /// Those of a card that is not plugged in stay.
    pub fn tidy(&self, in_use: impl Iterator<Item = u64>) {
        let in_use: HashSet<PathBuf> = in_use.map(|identity| self.path(identity)).collect();
        let is_stale = |path: &PathBuf| {
            if path.extension().is_some_and(|extension| extension == "draft") {
                let age = path
                    .metadata()
                    .and_then(|file| file.modified())
                    .ok()
                    .and_then(|time| time.elapsed().ok());
                return age.is_some_and(|age| age > ABANDONED_AFTER);
            }
            read_note(path).is_none_or(|note| {
                let recording = Path::new(&note.recording);
                let is_mounted =
                    recording.parent().and_then(|folder| folder.read_dir().ok()?.next()).is_some();
                is_mounted && identity(recording).ok().is_none_or(|identity| self.path(identity) != *path)
            })
        };
        let paths = fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|entry| entry.path());
        paths
            .filter(|path| !in_use.contains(path))
            .filter(is_stale)
            .for_each(|path| _ = fs::remove_file(path));
    }
}

impl Stored {
    /// As many of these bytes of the body as there are.
    pub fn read(&self, start: usize, length: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; length.min((self.body_bytes as usize).saturating_sub(start))];
        let read = File::open(&self.path).and_then(|mut file| {
            file.seek(SeekFrom::Start(start as u64))?;
            file.read_exact(&mut bytes)
        });
        read.map(|()| bytes).map_err(in_index(&self.path))
    }
}

/// A file that joins its store once it is whole, and is removed otherwise.
pub(crate) struct Draft {
    path: PathBuf,
    target: PathBuf,
    file: BufWriter<File>,
    body_bytes: u64,
    failure: Option<io::Error>,
}

impl Draft {
    /// A failure is kept for [`Self::commit`].
    pub fn write(&mut self, bytes: &[u8]) {
        self.body_bytes += bytes.len() as u64;
        self.failure = self.failure.take().or_else(|| self.file.write_all(bytes).err());
    }

    pub fn commit(mut self, recording: &Path, seconds: f64) -> Result<Stored> {
        let recording = std::path::absolute(recording).unwrap_or_default().to_string_lossy().into_owned();
        let body_bytes = self.body_bytes;
        let note = serde_json::to_vec(&Note { recording, body_bytes, seconds }).unwrap_or_default();
        self.write(&note);
        self.write(&(note.len() as u64).to_le_bytes());
        let written = self.failure.take().map_or_else(|| self.file.flush(), Err);
        written.and_then(|()| fs::rename(&self.path, &self.target)).map_err(in_index(&self.target))?;
        Ok(Stored { path: self.target.clone(), body_bytes, seconds })
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        fs::remove_file(&self.path).ok();
    }
}
