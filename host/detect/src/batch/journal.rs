//! The progress file that `--resume` reads: JSON lines, appended as the output grows.
//!
//! The first line holds the settings. Each recording then has lines of events, for a later report, and one line
//! to say that it is done. Whatever follows the last such line is dropped on resuming.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use hearken_audio::{Channels, Info, StartTime};
use hearken_core::internal::HEADER_LEN;
use hearken_labels::label_key;
use jiff::tz::Offset;
use serde::{Deserialize, Serialize};

use super::Options;
use crate::error::{Error, Result, advise};
use crate::scan::Found;

const VERSION: u32 = 1;

/// What must stay the same for two runs to make one output.
#[derive(Serialize, Deserialize, PartialEq)]
pub struct Settings {
    hearken_progress: u32,
    /// The model file's header, which holds its length and checksum.
    model: String,
    format: String,
    threshold: Option<f64>,
    /// Part, parts and the number of recordings, on which the parts' edges depend.
    shard: Option<(u32, u32, usize)>,
    clips: bool,
    /// `None` for the default.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    channel: Option<String>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    class_thresholds: BTreeMap<String, f64>,
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    classes: BTreeSet<String>,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    clock: String,
}

impl Settings {
    /// The settings of a run over so many recordings, in all shards together.
    pub fn new(model_file: &[u8], options: &Options, recordings: usize) -> Self {
        Self {
            hearken_progress: VERSION,
            model: model_file.iter().take(HEADER_LEN).map(|byte| format!("{byte:02x}")).collect(),
            format: options.format.name().to_owned(),
            threshold: options.threshold,
            shard: options.shard.map(|shard| (shard.part(), shard.parts(), recordings)),
            clips: options.clips.is_some(),
            channel: (options.channels != Channels::default()).then(|| options.channels.to_string()),
            class_thresholds: options
                .class_thresholds
                .iter()
                .map(|(class, at)| (label_key(class), *at))
                .collect(),
            classes: options.classes.iter().map(|class| label_key(class)).collect(),
            clock: options.clock.to_string(),
        }
    }

    fn difference(&self, other: &Self) -> Option<&'static str> {
        let differences = [
            (self.hearken_progress != other.hearken_progress, "a newer version of hearken"),
            (self.model != other.model, "another model"),
            (self.format != other.format, "another --format"),
            (self.threshold != other.threshold, "another --threshold"),
            (self.shard != other.shard, "another --shard, or another number of recordings"),
            (self.clips != other.clips, "another choice of --clips"),
            (self.channel != other.channel, "another --channel"),
            (self.class_thresholds != other.class_thresholds, "another --threshold"),
            (self.classes != other.classes, "another choice of --class"),
            (self.clock != other.clock, "another --timezone, --recorder-timezone or --clock-offset"),
        ];
        differences.into_iter().find_map(|(differs, what)| differs.then_some(what))
    }
}

/// A recording whose events are all in the output.
#[derive(Serialize, Deserialize)]
pub struct Done {
    pub name: String,
    pub path: String,
    pub bytes: u64,
    pub seconds: f64,
    pub events: u64,
    /// The length of the output file with them.
    pub output_bytes: u64,
    /// Of the bytes that it added to the output file.
    pub output_checksum: Option<u32>,
    pub recording_checksum: Option<u32>,
    /// Releases before 0.1.2 did not write it.
    pub origin: Option<Origin>,
}

/// What a summary needs of a recording's header, so that it can be made after the card is wiped.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Origin {
    /// The date and time on the recorder's clock.
    local: Option<String>,
    /// That clock's seconds ahead of UTC.
    offset: Option<i32>,
    pub recorder: Option<String>,
    pub channels: u16,
}

impl Origin {
    pub fn of(info: &Info) -> Self {
        Self {
            local: info.start.map(|start| start.local.to_string()),
            offset: info.start.and_then(|start| start.offset).map(Offset::seconds),
            recorder: info.recorder.clone(),
            channels: info.channels,
        }
    }

    pub fn start(&self) -> Option<StartTime> {
        let offset = self.offset.and_then(|seconds| Offset::from_seconds(seconds).ok());
        Some(StartTime::new(self.local.as_ref()?.parse().ok()?, offset))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Line {
    Events(Vec<Found>),
    Done(Done),
}

/// An open progress file.
pub struct Journal {
    path: PathBuf,
    file: File,
    /// The length up to the last recording that is done.
    settled: u64,
}

impl Drop for Journal {
    fn drop(&mut self) {
        // A program that another thread is starting just now shares the open file, and would keep it locked.
        self.file.unlock().ok();
    }
}

impl Journal {
    /// Opens or makes the file, and locks it against a second run with the same output.
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::options().read(true).write(true).create(true).truncate(false).open(path);
        let file = file
            .map_err(advise(|| format!("cannot write {}; check that its folder exists", path.display())))?;
        // Some network file systems have no locks, which is no reason to stop.
        if let Err(std::fs::TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::Refused(format!(
                "another run is writing {}; wait for it, or give each run its own output",
                path.display()
            )));
        }
        Ok(Self { path: path.to_owned(), file, settled: 0 })
    }

    /// Reads what is done, as far as an output of `output_bytes` bears it out. Events are kept only if asked for.
    pub fn read(
        &mut self,
        settings: &Settings,
        output_bytes: u64,
        keep_events: bool,
    ) -> Result<Vec<(Done, Vec<Found>)>> {
        let mut reader = BufReader::new(&self.file);
        let (mut line, mut length) = (Vec::new(), 0);
        let mut done = Vec::new();
        let mut events = Vec::new();
        let unreadable = || format!("cannot read {}; leave out --resume to start again", self.path.display());
        while reader.read_until(b'\n', &mut line).map_err(advise(unreadable))? > 0 && line.ends_with(b"\n") {
            if length == 0 {
                let earlier = serde_json::from_slice(&line).ok();
                let difference =
                    earlier.map_or(Some("something else"), |earlier| settings.difference(&earlier));
                if let Some(difference) = difference {
                    return Err(Error::Refused(format!(
                        "{} was written with {difference}; leave out --resume to start again, or write to \
                         another output",
                        self.path.display()
                    )));
                }
            } else {
                match serde_json::from_slice(&line) {
                    Ok(Line::Events(more)) => events.extend(more.into_iter().filter(|_| keep_events)),
                    Ok(Line::Done(recording)) if recording.output_bytes <= output_bytes => {
                        done.push((recording, std::mem::take(&mut events)));
                        self.settled = length + line.len() as u64;
                    }
                    _ => break,
                }
            }
            length += line.len() as u64;
            line.clear();
        }
        Ok(done)
    }

    /// Starts appending, after whatever `read` found to be done.
    pub fn start(&mut self, settings: &Settings) -> Result<()> {
        self.roll_back()?;
        if self.settled == 0 {
            self.settled = self.append(settings)?;
        }
        Ok(())
    }

    pub(super) fn events(&mut self, events: &[Found]) -> Result<()> {
        self.append(&Line::Events(events.to_vec())).map(drop)
    }

    pub(super) fn done(&mut self, recording: Done) -> Result<()> {
        self.settled = self.append(&Line::Done(recording))?;
        Ok(())
    }

    /// Forgets the recording under way.
    pub(super) fn roll_back(&mut self) -> Result<()> {
        let cut = self.file.set_len(self.settled).and_then(|()| self.file.seek(SeekFrom::End(0)));
        cut.map(drop).map_err(self.unwritable())
    }

    /// Returns the file's new length.
    fn append(&mut self, line: &impl Serialize) -> Result<u64> {
        let mut write = || {
            let mut bytes = serde_json::to_vec(line)?;
            bytes.push(b'\n');
            self.file.write_all(&bytes)?;
            self.file.stream_position()
        };
        write().map_err(self.unwritable())
    }

    fn unwritable(&self) -> impl FnOnce(io::Error) -> Error {
        advise(|| format!("cannot write {}; make room, then use --resume", self.path.display()))
    }
}
