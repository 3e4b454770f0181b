//! The arguments of `detect`.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use hearken_audio::RawFormat;
use hearken_detect::activity::{Period, SiteRule};
use hearken_detect::batch::{Options, Shard, is_folder};
use hearken_detect::internal::{check_harmless, check_output};
use hearken_detect::{ClockOffset, parse_zone};
use hearken_labels::Format;
use jiff::tz::TimeZone;

use crate::channel::ChannelsArg;

/// Find a model's sounds in recordings, with their times
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A model from `hearken train`, or a project's folder
    pub(super) model: PathBuf,
    /// Recordings, folders and label tables, or - for a stream on standard input
    #[arg(required = true)]
    pub(super) audio: Vec<PathBuf>,
    /// The layout of the events [default: table, or as the output's name ends]
    #[arg(long, value_parser = format_parser())]
    format: Option<Format>,
    /// Write to a file; or, given a folder such as out/, to one file a recording
    #[arg(short, long, value_name = "PATH")]
    pub(super) output: Option<PathBuf>,
    /// Keep what an earlier run wrote to the output, and do the recordings that are left
    #[arg(long, requires = "output")]
    resume: bool,
    /// Do only part K of N equal parts of the recordings, counting from 1
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// Save each event's audio, in one folder a class
    #[arg(long, value_name = "DIR")]
    clips: Option<PathBuf>,
    /// Write a page on which to see, hear and check the events
    #[arg(long, value_name = "FILE.html")]
    pub(super) report: Option<PathBuf>,
    /// Report from this confidence, for all classes or one, in place of the model's own; may be repeated
    #[arg(long, value_name = "[CLASS=]0..1", value_parser = parse_threshold)]
    threshold: Vec<(Option<String>, f64)>,
    /// Report only this class; may be repeated
    #[arg(long, alias = "classes", value_name = "NAME")]
    class: Vec<String>,
    /// Recordings to read at once [default: one a core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// The stream has no header; its samples are, for example, 16000 or 48000:2:s32le
    #[arg(long, value_name = "RATE[:CHANNELS[:ENCODING]]")]
    raw: Option<RawFormat>,
    #[command(flatten)]
    channels: ChannelsArg,

    /// Write a table of calls for each site and hour, with the minutes recorded
    #[arg(long, value_name = "FILE.csv", help_heading = "Summary")]
    pub(super) summary: Option<PathBuf>,
    /// What a row of the summary counts over [default: hour]
    #[arg(long, value_name = "hour|day", requires = "summary", help_heading = "Summary")]
    pub(super) summary_by: Option<Period>,
    /// Whether a site is a recording's folder or its recorder's id [default: folder]
    #[arg(long, value_name = "folder|recorder", requires = "summary", help_heading = "Summary")]
    pub(super) site: Option<SiteRule>,
    /// Leave what is marked wrong in this table or project out of the summary and the report's charts [default: the
    /// model's project]
    #[arg(long, value_name = "PATH", help_heading = "Summary")]
    pub(super) marks: Option<PathBuf>,

    /// Give times in this zone, such as Europe/Lisbon, UTC or +02:00 [default: each recorder's own]
    #[arg(long, value_name = "ZONE", value_parser = parse_zone, allow_hyphen_values = true, help_heading = "Time")]
    timezone: Option<TimeZone>,
    /// The zone of the recorder's clock, for recordings that do not state it [default: that of --timezone]
    #[arg(long, value_name = "ZONE", value_parser = parse_zone, allow_hyphen_values = true, help_heading = "Time")]
    recorder_timezone: Option<TimeZone>,
    /// Add this to a recorder's times: +1h, pond=-4m30s, or "1970-01-01T00:00 was 2024-05-01T06:12"; may be repeated
    #[arg(long, value_name = "[SITE=]OFFSET", allow_hyphen_values = true, help_heading = "Time")]
    clock_offset: Vec<ClockOffset>,
}

const EXAMPLES: &str = "Examples:
  hearken detect birds.hkn dawn.wav
  hearken detect birds.hkn /media/card -o events.csv --resume --report events.html
  hearken detect birds.hkn survey/ -o events.csv --resume --summary calls.csv --timezone Europe/Lisbon
  hearken detect birds.hkn /media/card --format raven -o tables/
  hearken detect birds.hkn archive/ --shard 3/20 -o part3.csv --resume
  arecord -f S16_LE -r 16000 | hearken detect birds.hkn - --format jsonl";

pub fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.iter().map(|format| format.name())).try_map(|name| name.parse())
}

pub fn parse_confidence(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value| (0.0..=1.0).contains(value))
        .ok_or("give a number from 0 to 1, such as 0.8")
}

/// `0.8` or `owl=0.8`.
pub fn parse_threshold(text: &str) -> Result<(Option<String>, f64), &'static str> {
    let (class, value) =
        text.rsplit_once('=').map_or((None, text), |(class, value)| (Some(class.into()), value));
    Ok((class, parse_confidence(value).map_err(|_| "give a number from 0 to 1, as in 0.8 or owl=0.8")?))
}

fn wrong_usage(message: &str) -> ! {
    clap::Error::raw(clap::error::ErrorKind::ArgumentConflict, format!("{message}\n")).exit()
}

impl Args {
    fn format(&self) -> Format {
        let extension = self.output.as_deref().and_then(Path::extension).unwrap_or_default();
        self.format.unwrap_or(match extension.to_ascii_lowercase().to_str() {
            _ if self.output.as_deref().is_some_and(is_folder) => Format::Raven,
            Some("csv") => Format::Csv,
            Some("tsv") => Format::Dcase,
            Some("jsonl") => Format::Jsonl,
            _ => Format::Table,
        })
    }

    /// Whether more is made of the events than their list.
    pub(super) fn has_results(&self) -> bool {
        self.summary.is_some() || self.report.is_some()
    }

    pub(super) fn options(&self) -> Options {
        let mut options = Options::new(self.format());
        options.output = self.output.clone();
        options.resume = self.resume;
        options.shard = self.shard;
        options.clips = self.clips.clone();
        for (class, threshold) in self.threshold.iter().cloned() {
            match class {
                Some(class) => options.class_thresholds.push((class, threshold)),
                None => options.threshold = Some(threshold),
            }
        }
        options.classes = self.class.clone();
        options.clock.zone = self.timezone.clone();
        options.clock.recorder_zone = self.recorder_timezone.clone();
        options.clock.offsets = self.clock_offset.clone();
        options.threads = self.threads;
        options.raw = self.raw;
        options.channels = self.channels.channel;
        options
    }

    /// `read` is the model and whatever else is read besides the audio.
    pub(super) fn check(&self, recordings: usize, read: &[&Path]) -> Result<()> {
        let has_stream = self.audio.iter().any(|path| path == Path::new("-"));
        if self.raw.is_some() && !has_stream {
            wrong_usage("--raw describes a stream; give - as the audio");
        }
        if self.resume && has_stream {
            wrong_usage("a stream cannot be resumed; leave out --resume");
        }
        if self.marks.is_some() && !self.has_results() {
            wrong_usage(
                "the list of events is always whole, and --marks is for --summary and --report; add one",
            );
        }
        let is_one_file = !self.output.as_deref().is_some_and(is_folder);
        if self.format() == Format::Audacity && recordings > 1 && is_one_file {
            wrong_usage("Audacity labels belong to one recording; add -o FOLDER/ to get a file for each");
        }
        let inputs = || read.iter().copied().chain(self.audio.iter().map(PathBuf::as_path));
        let mut written = Vec::from_iter(self.output.as_deref());
        for path in self.output.iter().chain(&self.report).chain(&self.summary) {
            check_harmless(path, inputs()).unwrap_or_else(|error| wrong_usage(&error.to_string()));
        }
        for path in self.report.iter().chain(&self.summary) {
            check_output(path, &written)?;
            written.push(path);
        }
        Ok(())
    }
}
