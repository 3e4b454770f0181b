//! The log's files as stretches of records, found with as little reading as will do.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use jiff::{SignedDuration, Timestamp};
use serde::Deserialize;

use crate::clock::{later, seconds};
use crate::record::{FORMAT_VERSION, run_of};

/// Longer than any record.
const MAX_LINE_BYTES: u64 = 1 << 20;
/// How much of each end of a file is looked at, to tell whether the rest can be passed over.
const END_BYTES: u64 = 16 << 10;
/// A heartbeat's uptime is in whole seconds. A smaller setting of the clock, on a day that is not read, goes unseen.
const STEADY_CLOCK: SignedDuration = SignedDuration::from_millis(1100);

/// A record's place in its run, and its time on the clock of that moment.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    pub seq: u64,
    pub time: Timestamp,
}

/// Lines of one file that hold records of one run, in order.
#[derive(Clone, Debug)]
pub(super) struct Stretch {
    pub path: PathBuf,
    pub bytes: Range<u64>,
    pub first_line: u64,
    pub run: String,
    pub first: Mark,
    pub last: Mark,
    /// The end of its last sound.
    pub last_sound: Option<Mark>,
    /// The settings of the clock, each with its `seq`.
    pub jumps: Vec<(u64, SignedDuration)>,
}

/// The fields that place a record. It is quicker to read than the whole.
#[derive(Deserialize)]
struct Glance<'a> {
    #[serde(borrow)]
    id: Cow<'a, str>,
    seq: u64,
    time: Timestamp,
    v: u32,
    jump: Option<f64>,
    uptime: Option<f64>,
    offset: Option<f64>,
    end: Option<Timestamp>,
}

impl Glance<'_> {
    fn begin(&self, path: &Path, byte: u64, first_line: u64) -> Stretch {
        let (mark, run) = (Mark { seq: self.seq, time: self.time }, run_of(&self.id).to_owned());
        let path = path.to_owned();
        Stretch {
            path,
            bytes: byte..byte,
            first_line,
            run,
            first: mark,
            last: mark,
            last_sound: None,
            jumps: vec![],
        }
    }

    /// The clock may have been set to another day, and back.
    fn follows(&self, stretch: &Stretch) -> bool {
        let is_return = self.jump.is_some() && self.seq.checked_sub(1) != Some(stretch.last.seq);
        run_of(&self.id) == stretch.run && self.seq > stretch.last.seq && !is_return
    }

    fn add_to(&self, stretch: &mut Stretch) {
        stretch.last = Mark { seq: self.seq, time: self.time };
        stretch.last_sound =
            self.offset.and(self.end).map(|time| Mark { seq: self.seq, time }).or(stretch.last_sound);
        stretch.jumps.extend(self.jump.map(|jump| (self.seq, seconds(jump))));
    }

    /// When the run began, by a heartbeat and by a sound. Setting the clock moves both.
    fn origins(&self) -> [Option<Timestamp>; 2] {
        [Some(self.time).zip(self.uptime), self.end.zip(self.offset)]
            .map(|pair| pair.map(|(time, elapsed)| later(time, -seconds(elapsed))))
    }
}

pub(super) fn list(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let is_log = |path: &Path| {
        path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("jsonl"))
            && !path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
    };
    let mut files: Vec<_> =
        fs::read_dir(folder)?.flatten().map(|file| file.path()).filter(|path| is_log(path)).collect();
    files.sort();
    Ok(files)
}

/// The lines in a part of a file.
pub(super) struct Lines {
    file: io::Take<BufReader<File>>,
    line: Vec<u8>,
    /// Where the next one starts.
    byte: u64,
}

impl Lines {
    pub fn open(path: &Path, bytes: Range<u64>) -> io::Result<Self> {
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start(bytes.start))?;
        Ok(Self {
            file: BufReader::new(file).take(bytes.end - bytes.start),
            line: Vec::new(),
            byte: bytes.start,
        })
    }

    pub fn next(&mut self) -> io::Result<Option<&[u8]>> {
        self.line.clear();
        let length = (&mut self.file).take(MAX_LINE_BYTES).read_until(b'\n', &mut self.line)?;
        self.byte += length as u64;
        Ok((length > 0).then(|| self.line.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&self.line)))
    }
}

/// The whole of a long file as one stretch, if its ends show one run and a clock that was not set.
pub(super) fn from_ends(path: &Path) -> Option<Stretch> {
    let length = path.metadata().ok()?.len();
    let mut stretch: Option<Stretch> = None;
    let mut origins = [[None; 2]; 2];
    let tail = length.checked_sub(END_BYTES).filter(|&start| start > END_BYTES)?;
    for (bytes, is_tail) in [(0..END_BYTES, false), (tail..length, true)] {
        let mut lines = Lines::open(path, bytes).ok()?;
        while let Some(line) = lines.next().ok()? {
            let Ok(glance) = serde_json::from_slice::<Glance>(line) else { continue };
            if glance.v > FORMAT_VERSION || stretch.as_ref().is_some_and(|stretch| !glance.follows(stretch)) {
                return None;
            }
            glance.add_to(stretch.get_or_insert_with(|| glance.begin(path, 0, 1)));
            for (kept, new) in origins[usize::from(is_tail)].iter_mut().zip(glance.origins()) {
                *kept = kept.or(new);
            }
        }
    }
    let (early, late) = origins[0].iter().zip(origins[1]).find_map(|(early, late)| early.zip(late))?;
    let stretch = stretch.filter(|_| late.duration_since(early).abs() <= STEADY_CLOCK)?;
    Some(Stretch { bytes: 0..length, ..stretch })
}

/// Reads every line. The stretches that it adds cover the file up to any error.
pub(super) fn skim(path: &Path, stretches: &mut Vec<Stretch>) -> io::Result<()> {
    let mut lines = Lines::open(path, 0..u64::MAX)?;
    let (before, mut is_blank) = (stretches.len(), true);
    for number in 1.. {
        let byte = lines.byte;
        let Some(line) = lines.next()? else { break };
        is_blank &= line.trim_ascii().is_empty();
        if let Ok(glance) = serde_json::from_slice::<Glance>(line) {
            if glance.v > FORMAT_VERSION {
                return Err(io::Error::other(format!("line {number} has a later format, so update Hearken")));
            }
            match stretches[before..].last() {
                None => stretches.push(glance.begin(path, 0, 1)),
                Some(last) if !glance.follows(last) => stretches.push(glance.begin(path, byte, number)),
                Some(_) => {}
            }
            stretches.last_mut().into_iter().for_each(|last| glance.add_to(last));
        }
        stretches[before..].last_mut().into_iter().for_each(|last| last.bytes.end = lines.byte);
    }
    if stretches.len() == before && !is_blank {
        return Err(io::Error::other("line 1 is not a record"));
    }
    Ok(())
}
