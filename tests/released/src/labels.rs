use hearken_audio::Recording;
use hearken_audio::StartTime;
use std::borrow::Cow;
use std::fmt::Debug;
use std::fmt::Display;
use std::io::Write;
use std::num::NonZeroU16;
use std::ops::Range;
use std::path::Path;
use std::path::PathBuf;
use std::str::FromStr;

use hearken_labels::*;

const _: usize = MAX_CLASSES;
const _: usize = MAX_LABEL_BYTES;
const _: u64 = MAX_TABLE_BYTES;
const _: usize = MAX_TABLE_ROWS;
function!(is_background(label: &str) -> bool);
function!(label_key(label: &str) -> String);
function!(list_recordings(inputs: &[PathBuf]) -> Result<Vec<RecordingFile>>);
function!(read_clips(path: &Path, options: &ReadOptions) -> Result<ClipSet>);
function!(safe_file_name(text: &str) -> String);
function!(spreadsheet_field(text: &str, delimiter: char) -> Cow<str>);

fields! {
    Clip { path: PathBuf, name: String, tags: Vec<usize>, spans: Vec<Span>, excerpt: Option<Range<f64>> } ..
}
implements!(Clip: Clone + Debug + PartialEq + Send + Sync);
function!(Clip::new(path: impl Into<PathBuf>, name: impl Into<String>, tags: Vec<usize>) -> Clip);
function!(Clip::with_spans(this: Clip, spans: Vec<Span>) -> Clip);
function!(Clip::with_excerpt(this: Clip, seconds: Range<f64>) -> Clip);
function!(Clip::read(this: &Clip, rate: u32) -> hearken_audio::Result<Recording>);

fields!(ClipSet { classes: Vec<String>, clips: Vec<Clip>, notices: Vec<String> } ..);
implements!(ClipSet: Clone + Debug + Default + PartialEq + Send + Sync);
function!(ClipSet::new(classes: Vec<String>, clips: Vec<Clip>) -> ClipSet);

implements!(Error: Send + Sync + std::error::Error);
function!(Error::line(this: &Error) -> Option<usize>);

fields!(EventRow { label: &str, onset: f64, offset: f64, confidence: f32, band: (u32, u32) }..);
implements!(EventRow: Copy + Debug + Send + Sync);
function!(EventRow::new(label: &str, onset: f64, offset: f64, confidence: f32, band: (u32, u32)) -> EventRow);

fields!(EventSource { name: &str, path: &Path, start: Option<StartTime> } ..);
implements!(EventSource: Copy + Debug + Send + Sync);
function!(EventSource::new(name: &str, path: &Path, start: Option<StartTime>) -> EventSource);

function!([W: Write] EventWriter::new(output: W, format: Format) -> EventWriter<W>);
function! {
    [W: Write] EventWriter::with_widths(this: EventWriter<W>, name: usize, label: usize) -> EventWriter<W>
}
function! {
    [W: Write] EventWriter::continuing(this: EventWriter<W>, events: u64, seconds: f64) -> EventWriter<W>
}
function!([W: Write] EventWriter::get_mut(this: &mut EventWriter<W>) -> &mut W);
function!([W: Write] EventWriter::header(this: &mut EventWriter<W>) -> std::io::Result<()>);
function! {
    [W: Write] EventWriter::event(this: &mut EventWriter<W>, source: &EventSource, event: &EventRow)
        -> std::io::Result<()>
}
function! {
    [W: Write] EventWriter::end_recording(this: &mut EventWriter<W>, source: &EventSource, seconds: f64)
        -> std::io::Result<()>
}

variants!(Format { Table, Dcase, Csv, Jsonl, Raven, Audacity }..);
implements!(Format: Copy + Debug + Display + Eq + FromStr + Send + Sync);
const _: &[Format] = Format::ALL;
function!(Format::name(this: Format) -> &'static str);
function!(Format::extension(this: Format) -> &'static str);

fields!(ReadOptions { min_confidence: f64 }..);
implements!(ReadOptions: Clone + Debug + Default + PartialEq + Send + Sync);

fields!(RecordingFile { path: PathBuf, name: String }..);
implements!(RecordingFile: Clone + Debug + Eq + Send + Sync);
function!(RecordingFile::new(path: impl Into<PathBuf>) -> RecordingFile);

fields!(Span { class: usize, onset: f64, offset: f64 }..);
implements!(Span: Copy + Debug + PartialEq + Send + Sync);
function!(Span::new(class: usize, onset: f64, offset: f64) -> Span);

// Since the second release.
function!(read_clip_sources(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<ClipSet>);
function!(is_background(label: &str) -> bool);
function!(label_key(label: &str) -> String);
fields!(Clip { channel: hearken_audio::Channel }..);
function!(Clip::with_channel(this: Clip, channel: hearken_audio::Channel) -> Clip);
function!(Clip::open(this: &Clip) -> hearken_audio::Result<hearken_audio::Reader>);
fields!(ClipSet { readings: Vec<String> } ..);
function!(ClipSet::on_channels(this: ClipSet, channels: hearken_audio::Channels) -> ClipSet);
fields!(EventRow { channel: Option<NonZeroU16> } ..);
function!(['a] EventRow::on_channel(this: EventRow<'a>, channel: Option<NonZeroU16>) -> EventRow<'a>);
function!([W: Write] EventWriter::with_channels(this: EventWriter<W>, shows_channels: bool) -> EventWriter<W>);
fields!(ReadOptions { channels: hearken_audio::Channels }..);
