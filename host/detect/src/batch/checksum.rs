//! Tells whether a file is still as it was.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

pub static CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
/// Enough to get past a recording's header.
const HEAD_BYTES: u64 = 16 << 10;

pub fn of_part(path: &Path, bytes: Range<u64>) -> io::Result<u32> {
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(bytes.start))?;
    let mut part = BufReader::new(file.take(bytes.end.saturating_sub(bytes.start)));
    let mut digest = CRC.digest();
    while let block @ [_, ..] = part.fill_buf()? {
        digest.update(block);
        let length = block.len();
        part.consume(length);
    }
    Ok(digest.finalize())
}

/// Recorders on one schedule give their files the same names and sizes. `None` for a pipe, which must not be read.
pub fn of_recording(path: &Path) -> Option<u32> {
    path.is_file().then(|| of_part(path, 0..HEAD_BYTES).ok())?
}
