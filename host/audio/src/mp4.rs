//! The edit list of an MP4 file, which says what part of its sound is played, and when. Symphonia does not apply it.
//!
//! Encoders use it to hide their delay, and editors to trim a film without encoding it again.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use crate::error::ErrorKind;

const MAX_BOXES: usize = 1_000;
/// Edits that meet within this many seconds are one.
const SEAM: f64 = 0.002;

/// In seconds.
#[derive(Clone, Copy)]
pub(crate) struct Edit {
    /// The silence before the sound begins.
    pub lead: f64,
    /// How much of the track's start is not played.
    pub start: f64,
    /// How much is played from there, if not all.
    pub length: Option<f64>,
}

/// That of the first sound track, if it has one.
pub(crate) fn edit(file: &mut File) -> Option<Result<Edit, ErrorKind>> {
    let whole = 0..file.metadata().ok()?.len();
    let movie = find_box(file, whole, b"moov")?;
    let track = sound_track(file, movie.clone())?;
    let media = find_box(file, track.clone(), b"mdia")?;
    let [movie_rate, media_rate] =
        [ticks_a_second(file, movie.clone(), b"mvhd")?, ticks_a_second(file, media, b"mdhd")?];
    // A film in fragments states its list before its length is known.
    let is_whole = find_box(file, movie, b"mvex").is_none();
    let edits = find_box(file, track, b"edts")?;
    find_box(file, edits, b"elst")?;
    let [version, _, _, _, count @ ..] = read::<8>(file)?;
    let mut lead = 0.0;
    let mut played: Option<Range<f64>> = None;
    for _ in 0..u32::from_be_bytes(count).min(MAX_BOXES as u32) {
        let (length, start) = if version == 1 {
            (u64::from_be_bytes(read(file)?) as f64, i64::from_be_bytes(read(file)?) as f64)
        } else {
            (u32::from_be_bytes(read(file)?).into(), i32::from_be_bytes(read(file)?).into())
        };
        let _speed = read::<4>(file)?;
        let (length, start) = (length / movie_rate, start / media_rate);
        match &mut played {
            // An edit that starts at -1 is a pause.
            None if start < 0.0 => lead += length,
            None => played = Some(start..start + length),
            Some(played) if (played.end - start).abs() < SEAM => played.end += length,
            Some(_) => {
                return Some(Err(ErrorKind::Unsupported(
                    "it is a film that was cut into several pieces".into(),
                )));
            }
        }
    }
    let played = played?;
    // The length is rounded to the film's coarser ticks.
    let length = (is_whole && !played.is_empty()).then(|| played.end - played.start + 1.0 / movie_rate);
    Some(Ok(Edit { lead, start: played.start, length }))
}

fn ticks_a_second(file: &mut File, within: Range<u64>, header: &[u8; 4]) -> Option<f64> {
    find_box(file, within, header)?;
    let [version, ..] = read::<4>(file)?;
    // Past the times at which it was made and changed.
    file.seek(SeekFrom::Current(if version == 1 { 16 } else { 8 })).ok()?;
    Some(u32::from_be_bytes(read(file)?).into()).filter(|&ticks| ticks > 0.0)
}

/// In a film, the pictures' track comes first.
fn sound_track(file: &mut File, mut rest: Range<u64>) -> Option<Range<u64>> {
    for _ in 0..MAX_BOXES {
        let track = find_box(file, rest.clone(), b"trak")?;
        let media = find_box(file, track.clone(), b"mdia")?;
        find_box(file, media, b"hdlr")?;
        if read::<12>(file)?.ends_with(b"soun") {
            return Some(track);
        }
        rest.start = track.end;
    }
    None
}

/// Leaves the file at the start of the box's body.
fn find_box(file: &mut File, within: Range<u64>, name: &[u8; 4]) -> Option<Range<u64>> {
    let mut at = within.start;
    for _ in 0..MAX_BOXES {
        file.seek(SeekFrom::Start(at)).ok()?;
        let (size, found) = (u32::from_be_bytes(read(file)?), read::<4>(file)?);
        let (head, size) = if size == 1 { (16, u64::from_be_bytes(read(file)?)) } else { (8, size.into()) };
        let end = at.checked_add(size).filter(|&end| size >= head && end <= within.end)?;
        if &found == name {
            return Some(at + head..end);
        }
        at = end;
    }
    None
}

fn read<const N: usize>(file: &mut File) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).ok().map(|()| bytes)
}
