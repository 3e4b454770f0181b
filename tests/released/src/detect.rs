use hearken_audio::{Channels, Info, RawFormat, Reader};
use hearken_core::ModelError;
use hearken_labels::Format;
use std::fmt::Debug;
use std::io::Write;
use std::num::{NonZeroU16, NonZeroUsize};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use hearken_detect::batch::{Batch, Kept, Options, Progress, Shard, Summary, is_folder};
use hearken_detect::*;

const _: fn(ClassId, Event, Frame, Model, Phase, Score) = |_, _, _, _, _, _| {};
function!(detect(model: &ModelFile, recording: impl AsRef<Path>) -> Result<Findings>);

implements!(ClipScorer: Clone + Debug + Send + Sync);
function!(ClipScorer::new(model: &Model) -> ClipScorer);
function!(ClipScorer::push(this: &mut ClipScorer, frame: &Frame));
function!(ClipScorer::scores(this: &ClipScorer) -> Vec<f32>);

fields! {
    Detection { class: ClassId, label: String, onset: Duration, offset: Duration, samples: Range<u64>,
        confidence: f32, low_hz: u32, high_hz: u32, channel: Option<NonZeroU16> } ..
}
implements!(Detection: Clone + Debug + PartialEq + Send + Sync);

implements!(Driver: Send + Sync);
function!(Driver::new(file: &ModelFile) -> Driver<'static>);
function!(['m] Driver::borrowing(model: &Model<'m>) -> Driver<'m>);
function!(Driver::model(this: &Driver) -> Model<'_>);
function!(Driver::position(this: &Driver) -> u64);
function!(Driver::set_threshold(this: &mut Driver, class: ClassId, threshold: Score));
function!(Driver::set_all_thresholds(this: &mut Driver, threshold: Score));
function!(Driver::push(this: &mut Driver, samples: &[i16], on_report: impl FnMut(Report)));
function!(Driver::finish(this: &mut Driver, on_report: impl FnMut(Report)));
function!(Driver::skip(this: &mut Driver, samples: u64, on_report: impl FnMut(Report)));

variants!(Error { Model, Audio, Labels, Io, Refused }..);
fields!(Error::Model { name: String, cause: ModelError }..);
fields!(Error::Audio { 0: hearken_audio::Error });
fields!(Error::Labels { 0: hearken_labels::Error });
fields!(Error::Io { advice: String, cause: std::io::Error }..);
fields!(Error::Refused { 0: String });
implements!(Error: From<hearken_audio::Error> + From<hearken_labels::Error> + Send + Sync + std::error::Error);

implements!(Feed: Send + Sync);
function!(['m] Feed::new(driver: Driver<'m>) -> Feed<'m>);
function!(Feed::push(this: &mut Feed, samples: &[i16]));
function!(Feed::finish(this: &mut Feed));
const _: fn(&Feed) -> Vec<ClassId> = |feed| feed.sounding().collect();
function!(Feed::take_events(this: &mut Feed) -> Vec<Detection>);

fields!(Findings { events: Vec<Detection>, duration: Duration, warnings: Vec<String>, notes: Vec<String> } ..);
implements!(Findings: Clone + Debug + PartialEq + Send + Sync);

implements!(ModelFile: Clone + Debug + Send + Sync);
function!(ModelFile::read(path: impl AsRef<Path>) -> Result<ModelFile>);
function!(ModelFile::from_bytes(bytes: Vec<u8>) -> Result<ModelFile, ModelError>);
function!(ModelFile::model(this: &ModelFile) -> Model<'_>);
function!(ModelFile::bytes(this: &ModelFile) -> &[u8]);

variants!(Report { Frame, Event }..);
fields!(Report::Frame { 0: Frame });
fields!(Report::Event { 0: Event });
implements!(Report: Copy + Debug + Send + Sync);

implements!(Scan: Send + Sync);
function!(['m] Scan::new(driver: Driver<'m>, reader: Reader) -> Result<Scan<'m>>);
function!(Scan::advance(this: &mut Scan, on_frame: impl FnMut(Frame)) -> Result<bool>);
function!(Scan::take_events(this: &mut Scan) -> Vec<Detection>);
function!(Scan::info(this: &Scan) -> &Info);
function!(Scan::elapsed(this: &Scan) -> Duration);
function!(Scan::warnings(this: &Scan) -> Vec<String>);
function!(Scan::notes(this: &Scan) -> Vec<String>);

function!(is_folder(path: &Path) -> bool);
function!(Batch::plan(inputs: &[PathBuf], options: Options) -> Result<Batch>);
function!(Batch::recordings(this: &Batch) -> usize);
function! {
    Batch::run(this: Batch, file: &ModelFile, sink: impl Write, on_progress: &(dyn Fn(Progress) + Sync))
        -> Result<Summary>
}
fields!(Kept { name: String, path: PathBuf, seconds: f64, events: Vec<Detection> } ..);
implements!(Kept: Clone + Debug + Send + Sync);
fields! {
    Options { format: Format, output: Option<PathBuf>, resume: bool, shard: Option<Shard>,
        clips: Option<PathBuf>, threshold: Option<f64>, threads: Option<NonZeroUsize>, raw: Option<RawFormat>,
        channels: Channels, keep_events: bool } ..
}
implements!(Options: Clone + Debug + Send + Sync);
function!(Options::new(format: Format) -> Options);
variants!(Progress { Resumed, Started, Read, Warning, Note, Unreadable }..);
fields!(Progress::Resumed { recordings: u64 });
fields!(Progress::Started { bytes: Option<u64> });
fields!(Progress::Read { bytes: u64 });
fields!(Progress::Warning { 0: String });
fields!(Progress::Note { 0: String });
fields!(Progress::Unreadable { 0: hearken_audio::Error });
implements!(Progress: Debug + Send + Sync);
implements!(Shard: Copy + Debug + Eq + FromStr + Send + Sync);
function!(Shard::part(this: Shard) -> u32);
function!(Shard::parts(this: Shard) -> u32);
fields!(Summary { recordings: u64, duration: Duration, unreadable: u64, events: u64, kept: Vec<Kept> } ..);
implements!(Summary: Clone + Debug + Default + Send + Sync);
