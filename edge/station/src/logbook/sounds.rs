//! Joins each sound's onset, event and clip, and lets the sounds go in order once nothing more can come for them.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::{Path, PathBuf};

use jiff::civil::DateTime;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

use super::LoggedEvent;
use super::index::Run;
use crate::{Sound, checksum};

/// Longer than an onset can be held back, or a clip can follow its event.
const LATEST_RECORD: SignedDuration = SignedDuration::from_mins(15);
/// After this, a sound's end is taken to be missing from the log.
const LONGEST_SOUND: SignedDuration = SignedDuration::from_hours(24);

/// A sound's onset, event and clip share its run, its class and its `onset`.
#[derive(PartialEq, Eq, Hash)]
struct Identity(u32, String, u64);

impl Identity {
    fn of(run: u32, sound: &Sound) -> Self {
        Self(run, sound.class.clone(), sound.onset.to_bits())
    }
}

/// Its start, and then the order in which it was met.
type Place = (Timestamp, u64);

struct Held {
    event: LoggedEvent,
    is_final: bool,
}

pub(super) struct Sounds {
    held: BTreeMap<Place, Held>,
    places: HashMap<Identity, Place>,
    count: u64,
    clips: ClipFolders,
}

impl Sounds {
    pub fn new(dir: &Path) -> Self {
        Self {
            held: BTreeMap::new(),
            places: HashMap::new(),
            count: 0,
            clips: ClipFolders::read(&dir.join("clips")),
        }
    }

    pub fn add(&mut self, run: u32, sound: Sound, is_final: bool) {
        self.count += 1;
        let place = self.places.entry(Identity::of(run, &sound)).or_insert((sound.start, self.count));
        let mut held = (self.held.remove(place)).unwrap_or_else(|| Held {
            event: LoggedEvent { run, sound: sound.clone(), clip: None },
            is_final,
        });
        let event = &mut held.event;
        if let Some(name) = sound.clip.as_ref().and_then(|path| path.rsplit('/').next()) {
            event.clip = self.clips.find(name);
            event.sound.clip_onset = sound.clip_onset.or(Some(0.0));
            event.sound.clip = sound.clip;
        } else if is_final {
            event.sound =
                Sound { clip: event.sound.clip.take(), clip_onset: event.sound.clip_onset, ..sound };
            held.is_final = true;
        }
        place.0 = held.event.sound.start;
        self.held.insert(*place, held);
    }

    /// The earliest sound, if it is complete, given that the records still to come are from `horizon` or later.
    pub fn pop(&mut self, horizon: Timestamp, runs: &[Run]) -> Option<LoggedEvent> {
        let first = self.held.first_entry()?;
        let Held { event, is_final } = first.get();
        let is_over = *is_final || horizon > runs[event.run as usize - 1].time.end;
        let patience = if is_over { LATEST_RECORD } else { LONGEST_SOUND };
        if horizon.duration_since(event.sound.end) < patience && horizon != Timestamp::MAX {
            return None;
        }
        self.places.remove(&Identity::of(event.run, &event.sound));
        Some(first.remove().event)
    }
}

/// For records without `clip_onset`. A clip is named for the second in which it starts, so this is exact if `before`
/// was a whole number of seconds.
pub(super) fn clip_onset_from_name(sound: &Sound) -> Option<f64> {
    let (time, _) = sound.clip.as_ref()?.rsplit('/').next()?.split_once("_hk")?;
    let named = Offset::UTC.to_timestamp(DateTime::strptime("%Y%m%d_%H%M%S", time).ok()?).ok()?;
    Some((sound.start.duration_since(named).as_secs() as f64).min(sound.onset).max(0.0))
}

/// Clips are found by name, since their owner may have moved them to the right class.
struct ClipFolders {
    folders: Vec<PathBuf>,
    /// The checksum of each name and the index of its folder, sorted. A season may have a million.
    clips: Vec<(u64, usize)>,
}

impl ClipFolders {
    fn read(folder: &Path) -> Self {
        let entries = |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten();
        let folders = Vec::from_iter(entries(folder).map(|class| class.path()));
        let clips_in = |(index, folder): (usize, &PathBuf)| {
            entries(folder).map(move |file| (checksum(file.file_name().as_encoded_bytes()), index))
        };
        let mut clips = Vec::from_iter(folders.iter().enumerate().flat_map(clips_in));
        clips.sort_unstable();
        Self { folders, clips }
    }

    fn find(&self, name: &str) -> Option<PathBuf> {
        let at = self.clips.binary_search_by_key(&checksum(name.as_bytes()), |&(sum, _)| sum).ok()?;
        Some(self.folders[self.clips[at].1].join(name))
    }
}
