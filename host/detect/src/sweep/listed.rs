//! What a sweep needs to know of a recording before it is opened.

use std::io;
use std::path::Path;

use hearken_audio::{ErrorKind, Reader};
use hearken_labels::{Clip, RecordingFile};

/// A recording in a list.
pub trait Listed {
    /// Where it is. `-` stands for standard input.
    fn path(&self) -> &Path;

    /// What messages call it.
    fn name(&self) -> &str;

    /// Set if it only stands for a folder or a table that could not be listed.
    fn fault(&self) -> Option<&str> {
        None
    }

    /// The file's size, which stands for its work in the progress.
    fn bytes(&self) -> u64 {
        self.path().metadata().map_or(0, |metadata| metadata.len())
    }

    /// Whether it is standard input.
    fn is_stream(&self) -> bool {
        self.path() == Path::new("-")
    }

    /// Reads its header.
    fn open(&self) -> hearken_audio::Result<Reader> {
        open(self)
    }
}

fn open(recording: &(impl Listed + ?Sized)) -> hearken_audio::Result<Reader> {
    match recording.fault() {
        Some(fault) => Err(ErrorKind::Io(io::Error::other(fault)).named(recording.name())),
        None if recording.is_stream() => Reader::from_stream(io::stdin(), "standard input", None),
        None => Reader::open(recording.path()),
    }
}

impl Listed for RecordingFile {
    fn path(&self) -> &Path {
        &self.path
    }

    fn name(&self) -> &str {
        &self.name
    }

    fn fault(&self) -> Option<&str> {
        self.fault.as_deref()
    }
}

impl Listed for Clip {
    fn path(&self) -> &Path {
        &self.path
    }

    fn name(&self) -> &str {
        &self.name
    }

    fn open(&self) -> hearken_audio::Result<Reader> {
        Ok(open(self)?.with_channel(self.channel))
    }
}

impl<T: Listed> Listed for &T {
    fn path(&self) -> &Path {
        T::path(self)
    }

    fn name(&self) -> &str {
        T::name(self)
    }

    fn fault(&self) -> Option<&str> {
        T::fault(self)
    }

    fn bytes(&self) -> u64 {
        T::bytes(self)
    }

    fn open(&self) -> hearken_audio::Result<Reader> {
        T::open(self)
    }
}
