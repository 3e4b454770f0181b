use hearken_audio::Reader;
use jiff::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::fmt::Display;
use std::path::Path;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::Receiver;

use hearken_station::*;

function!(devices() -> Result<Vec<Device>>);

implements!(Broker: Clone + Debug + DeserializeOwned + Display + Eq + FromStr + Send + Sync);

implements!(Builder: Send + Sync);
function!(Builder::watched(this: Builder, is_watched: bool) -> Builder);
function!(Builder::stop_flag(this: Builder, stop: Arc<AtomicBool>) -> Builder);
function!(Builder::start(this: Builder) -> Result<Station>);

fields!(Clips { quota_mb: f64, before: f64, after: f64, longest: f64 }..);
implements!(Clips: Copy + Debug + Default + DeserializeOwned + Send + Sync);

fields!(Command { run: Vec<String>, on: Trigger, timeout: f64 } ..);
implements!(Command: Clone + Debug + DeserializeOwned + Send + Sync);
function!(Command::new(run: Vec<String>) -> Command);

fields! {
    Config { model: Option<PathBuf>, device: Option<String>, name: Option<String>, dir: Option<PathBuf>,
        heartbeat: f64, cooldown: f64, hours: Option<Hours>, timezone: Option<String>, threshold: Option<f64>,
        thresholds: BTreeMap<String, f64>, clips: Option<Clips>, mqtt: Option<Mqtt>,
        command: Option<Command> } ..
}
implements!(Config: Clone + Debug + Default + DeserializeOwned + Send + Sync);
function!(Config::read(path: &Path) -> Result<Config>);
function!(Config::check(this: &Config) -> Result<()>);

fields!(Device { id: String, name: String, is_default: bool, format: Option<(u32, u16)> } ..);
implements!(Device: Clone + Debug + Send + Sync);

variants! {
    Entry { Start, Model, Source, Broker, Onset, Event, Clip, GapStart, Gap, Heartbeat, Clock, Warning, Stop,
        Unknown } ..
}
fields!(Entry::Start { version: String }..);
fields!(Entry::Model { path: String, classes: Vec<String> } ..);
fields!(Entry::Source { name: String, rate: u32, channels: u16 }..);
fields!(Entry::Broker { url: String }..);
fields!(Entry::Onset { 0: Sound });
fields!(Entry::Event { 0: Sound });
fields!(Entry::Clip { 0: Sound });
fields!(Entry::GapStart { start: Timestamp, reason: GapReason, detail: String }..);
fields!(Entry::Gap { start: Timestamp, end: Timestamp, reason: GapReason }..);
fields!(Entry::Heartbeat { 0: Heartbeat });
fields!(Entry::Clock { jump: f64 }..);
fields!(Entry::Warning { message: String }..);
implements!(Entry: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
const _: &[&str] = Entry::NAMES;
function!(Entry::name(this: &Entry) -> &'static str);

implements!(Error: Send + Sync + std::error::Error);

variants! {
    GapReason { NotRunning, Starting, NoMicrophone, Stalled, Dropped, Zeros, OffHours, DiskFull, Unknown } ..
}
implements!(GapReason: Copy + Debug + DeserializeOwned + Display + Eq + Send + Serialize + Sync);

fields! {
    Heartbeat { gap: Option<GapReason>, heard_until: Timestamp, level_db: Option<f64>, peak_db: Option<f64>,
        dropped_samples: u64, events: u64, uptime: u64 } ..
}
implements!(Heartbeat: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);

implements!(Hours: Clone + Debug + DeserializeOwned + Eq + FromStr + Send + Sync);

variants!(Input { Microphone, Live, Recording }..);
fields!(Input::Live { 0: Reader });
fields!(Input::Recording { 0: Reader });
implements!(Input: Send + Sync);

implements!(Level: Copy + Debug + Default + Send + Sync);
function!(Level::of(samples: &[i16]) -> Level);
function!(Level::rms_db(this: Level) -> Option<f64>);
function!(Level::peak_db(this: Level) -> Option<f64>);

fields! {
    Meter { level: Level, bands: Vec<f32>, frequency_range: (u32, u32), scores: Vec<f32>,
        thresholds: Vec<f32> } ..
}
implements!(Meter: Clone + Debug + Default + Send + Sync);

fields! {
    Mqtt { broker: Broker, username: Option<String>, password_file: Option<PathBuf>, ca_file: Option<PathBuf>,
        topic: Option<String>, discovery: String, queue: usize } ..
}
implements!(Mqtt: Clone + Debug + DeserializeOwned + Send + Sync);
function!(Mqtt::new(broker: Broker) -> Mqtt);

fields!(Record { entry: Entry, time: Timestamp, id: String, seq: u64, v: u32 }..);
implements!(Record: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
function!(Record::to_json(this: &Record) -> String);

implements!(Recorder: Send);
function!(Recorder::open(device: Option<&str>) -> Result<Recorder>);
function!(Recorder::name(this: &Recorder) -> &str);
function! {
    Recorder::record(this: &mut Recorder, seconds: f64, progress: impl FnMut(f64, Level)) -> Result<Take>
}

fields! {
    Sound { class: String, start: Timestamp, end: Timestamp, onset: f64, offset: f64, confidence: f64,
        clip: Option<String> } ..
}
implements!(Sound: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);

implements!(Station: Send);
function!(Station::builder(config: Config, input: Input) -> Builder);
function!(Station::updates(this: &Station) -> &Receiver<Update>);
function!(Station::finish(this: Station) -> Result<()>);

fields!(Take { rate: u32, samples: Vec<i16> } ..);
implements!(Take: Clone + Debug + Send + Sync);

variants!(Trigger { Onset, Event, Clip }..);
implements!(Trigger: Copy + Debug + Default + DeserializeOwned + Eq + FromStr + Send + Sync);

variants!(Update { Record, Meter }..);
fields!(Update::Record { 0: Record });
fields!(Update::Meter { 0: Meter });
implements!(Update: Clone + Debug + Send + Sync);

// Since the second release.
fields! {
    Config { channel: hearken_audio::Channel, input: Option<InputCommand>, retry: f64, latitude: Option<f64>,
        longitude: Option<f64> } ..
}
variants!(GapReason { Stuck, NoInput }..);
fields!(InputCommand { run: Vec<String>, raw: Option<hearken_audio::RawFormat>, timeout: f64 } ..);
implements!(InputCommand: Clone + Debug + DeserializeOwned + Send + Sync);
function!(InputCommand::new(run: Vec<String>) -> InputCommand);
function!(Recorder::open_channel(device: Option<&str>, channel: hearken_audio::Channel) -> Result<Recorder>);
fields!(Sound { clip_onset: Option<f64> } ..);
fields!(Take { clipped_frames: u64, gain_db: f32 }..);
