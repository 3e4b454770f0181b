use jiff::civil::DateTime;
use jiff::tz::Offset;
use std::fmt::Debug;
use std::fmt::Display;
use std::io::Read;
use std::num::NonZeroU16;
use std::ops::Range;
use std::path::Path;
use std::str::FromStr;

use hearken_audio::*;

const _: &[&str] = EXTENSIONS;
const _: u16 = MAX_CHANNELS;
const _: u32 = MAX_SAMPLE_RATE;
const _: u32 = MIN_SAMPLE_RATE;
function!(is_audio_file(path: &Path) -> bool);
function!(read_all(path: &Path, rate: u32) -> Result<Recording>);
function!(read_excerpt(path: &Path, rate: u32, seconds: Range<f64>) -> Result<Recording>);
function!(wav_bytes(rate: u32, samples: &[i16]) -> Vec<u8>);
function!(write_wav(path: &Path, rate: u32, samples: &[i16]) -> Result<()>);

implements!(Converter: Send + Sync);
function!(Converter::new(input_rate: u32, channels: u16, output_rate: u32) -> Result<Converter>);
function!(Converter::push(this: &mut Converter, interleaved: &[f32]) -> &[i16]);
function!(Converter::finish(this: &mut Converter) -> &[i16]);

variants!(Encoding { U8, S16, S24, S32, F32, F64 }..);
implements!(Encoding: Copy + Debug + Eq + FromStr + Send + Sync);

implements!(Error: Send + Sync + std::error::Error);
function!(Error::kind(this: &Error) -> &ErrorKind);

variants!(ErrorKind { Io, Malformed, Unsupported, Limit }..);
fields!(ErrorKind::Io { 0: std::io::Error });
fields!(ErrorKind::Malformed { 0: String });
fields!(ErrorKind::Unsupported { 0: String });
fields!(ErrorKind::Limit { 0: String });
implements!(ErrorKind: From<std::io::Error> + Send + Sync + std::error::Error);

fields!(Info { sample_rate: u32, channels: u16, frames: Option<u64>, start: Option<StartTime> } ..);
implements!(Info: Clone + Debug + Eq + Send + Sync);
function!(Info::seconds(this: &Info) -> Option<f64>);
function!(Info::rate_warning(this: &Info, highest_hz: f64) -> Option<String>);

fields!(RawFormat { sample_rate: u32, channels: u16, encoding: Encoding }..);
implements!(RawFormat: Copy + Debug + Eq + FromStr + Send + Sync);
function!(RawFormat::new(sample_rate: u32, channels: u16, encoding: Encoding) -> RawFormat);

implements!(Reader: Send + Sync);
function!(Reader::open(path: &Path) -> Result<Reader>);
function! {
    Reader::from_stream(stream: impl Read + Send + Sync + 'static, name: &str, raw: Option<RawFormat>)
        -> Result<Reader>
}
function!(Reader::info(this: &Reader) -> &Info);
function!(Reader::at_rate(this: Reader, rate: u32) -> Result<Samples>);

fields!(Recording { samples: Vec<i16>, warnings: Vec<String> } ..);
implements!(Recording: Clone + Debug + Default + Eq + Send + Sync);

implements!(Samples: Send + Sync);
function!(Samples::next_block(this: &mut Samples) -> Result<Option<&[i16]>>);
function!(Samples::warnings(this: &Samples) -> &[String]);
function!(Samples::info(this: &Samples) -> &Info);
function!(Samples::switch_rate(this: Samples, rate: u32) -> Result<(Vec<i16>, Samples)>);

fields!(StartTime { local: DateTime, offset: Option<Offset> } ..);
implements!(StartTime: Copy + Debug + Display + Eq + Send + Sync);
function!(StartTime::new(local: DateTime, offset: Option<Offset>) -> StartTime);
function!(StartTime::after(this: StartTime, seconds: f64) -> Option<StartTime>);
function!(StartTime::from_file_name(path: &Path) -> Option<StartTime>);

// Since the second release.
function!(is_recording(path: &Path) -> bool);
variants!(Channel { Auto, Mix, Number }..);
fields!(Channel::Number { 0: NonZeroU16 });
implements!(Channel: Copy + Debug + Default + Display + FromStr + std::hash::Hash + Ord + Send + Sync);
variants!(Channels { One, Each }..);
fields!(Channels::One { 0: Channel });
implements!(Channels: Copy + Debug + Default + Display + Eq + FromStr + Send + Sync);
function!(Channels::of(this: Channels, count: u16) -> Vec<Channel>);
function!(Converter::live(input_rate: u32, channels: u16, output_rate: u32, channel: Channel) -> Result<Converter>);
function!(Converter::set_output_rate(this: &mut Converter, rate: u32) -> Result<()>);
function!(Converter::clipped_frames(this: &Converter) -> u64);
function!(Converter::gain_db(this: &Converter) -> f32);
function!(Converter::notes(this: &Converter) -> Vec<String>);
function! {
    Reader::from_memory(samples: impl AsRef<[u8]> + Send + Sync + 'static, name: &str, format: RawFormat)
        -> Result<Reader>
}
function!(Reader::with_channel(this: Reader, channel: Channel) -> Reader);
function!(Reader::read_excerpt(this: Reader, rate: u32, seconds: Range<f64>) -> Result<Recording>);
fields!(Recording { notes: Vec<String> } ..);
function!(Samples::notes(this: &Samples) -> Vec<String>);
