//! The files of an export, and which of them a later export may replace.

use crc::{CRC_32_ISO_HDLC, Crc};

/// One file of an export.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct File {
    /// Its place in the export's folder, with `/` between the parts.
    pub path: String,
    /// What it holds.
    pub bytes: Vec<u8>,
    is_example: bool,
}

impl File {
    /// A part of the detector. Its path holds the export's name, so it is nobody else's file.
    pub(crate) fn library(path: String, text: &str) -> Self {
        let note = comment(&path, "Written by `hearken export`. The next export replaces this file.");
        Self::plain(path, (note + text).into_bytes())
    }

    /// As [`Self::library`], in a format that has no comments.
    pub(crate) fn plain(path: String, bytes: Vec<u8>) -> Self {
        Self { path, bytes, is_example: false }
    }

    /// A file that the user may change. Its first line holds the checksum of the rest.
    pub(crate) fn example(path: String, text: &str) -> Self {
        let note =
            format!("From `hearken export`, which keeps this file once you change it. {}", checksum(text));
        Self { bytes: (comment(&path, &note) + text).into_bytes(), path, is_example: true }
    }

    /// Whether it may be written over a file that holds `existing`. An example replaces only an example that
    /// nobody has changed.
    pub fn may_replace(&self, existing: &[u8]) -> bool {
        let existing = String::from_utf8_lossy(existing);
        !self.is_example
            || existing.split_once('\n').is_some_and(|(note, text)| note.contains(&checksum(text)))
    }
}

/// Git may change the ends of lines, and that is no edit.
fn checksum(text: &str) -> String {
    format!("({:08x})", Crc::<u32>::new(&CRC_32_ISO_HDLC).checksum(text.replace('\r', "").as_bytes()))
}

fn comment(path: &str, text: &str) -> String {
    match path.rsplit('.').next() {
        Some("c" | "h") => format!("/* {text} */\n"),
        Some("cpp" | "ino") => format!("// {text}\n"),
        _ => format!("# {text}\n"),
    }
}
