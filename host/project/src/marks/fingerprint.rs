//! Tells a recording from another of the same name, and knows it under another name.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::disk::CRC;

const PIECE_BYTES: u64 = 128;
/// A short file may be silent but for one call, so it is looked at closely.
const PIECES_IF_SHORT: u64 = 128;
const SHORT_BYTES: u64 = 8 << 20;
/// Each piece of a long one costs a slow card a seek.
const PIECES_IF_LONG: u64 = 12;

/// A file's length, and a checksum of pieces from its start to its end. Projects store it, so it must not change.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Fingerprint {
    pub bytes: u64,
    pub checksum: String,
}

impl Fingerprint {
    pub fn of(path: &Path) -> io::Result<Self> {
        // Opening a named pipe would block.
        let bytes = Some(path.metadata()?)
            .filter(|file| file.is_file())
            .ok_or(io::Error::other("it is no file"))?
            .len();
        let count = if bytes <= SHORT_BYTES { PIECES_IF_SHORT } else { PIECES_IF_LONG };
        let (mut file, mut pieces) = (File::open(path)?, Vec::with_capacity((count * PIECE_BYTES) as usize));
        for piece in 0..count {
            file.seek(SeekFrom::Start(bytes.saturating_sub(PIECE_BYTES) / (count - 1) * piece))?;
            (&mut file).take(PIECE_BYTES).read_to_end(&mut pieces)?;
        }
        Ok(Self { bytes, checksum: format!("{:016x}", CRC.checksum(&pieces)) })
    }
}
