//! Event tables for people, spreadsheets, scripts, Raven and Audacity.

use std::fmt;
use std::io::{self, Write};
use std::num::NonZeroU16;
use std::path::Path;
use std::str::FromStr;

use hearken_audio::StartTime;

use crate::text::{one_line, path_text, spreadsheet_field};

/// A layout of timed events.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Aligned columns, for reading.
    Table,
    /// DCASE strong labels. A recording with no event has a row with empty fields.
    Dcase,
    /// Comma-separated, with confidence, frequency bounds and time of day.
    Csv,
    /// One JSON object a line, with the fields of [`Format::Csv`].
    Jsonl,
    /// A Raven selection table, whose times run on from one recording to the next.
    Raven,
    /// Audacity labels with frequency bounds. They cannot name their recording.
    Audacity,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] = &[Self::Table, Self::Dcase, Self::Csv, Self::Jsonl, Self::Raven, Self::Audacity];

    /// What the format is called on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Table => "table",
            Self::Dcase => "dcase",
            Self::Csv => "csv",
            Self::Jsonl => "jsonl",
            Self::Raven => "raven",
            Self::Audacity => "audacity",
        }
    }

    /// How the name of such a file ends. Raven looks for `selections.txt`.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Table | Self::Audacity => "txt",
            Self::Dcase => "tsv",
            Self::Csv => "csv",
            Self::Jsonl => "jsonl",
            Self::Raven => "selections.txt",
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = Self::ALL.iter().find(|format| format.name().eq_ignore_ascii_case(name));
        found.copied().ok_or_else(|| format!("`{name}` is not an event format"))
    }
}

/// The recording that events were found in.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct EventSource<'a> {
    /// What to call it.
    pub name: &'a str,
    /// Where Raven should look for it.
    pub path: &'a Path,
    /// When it began, if that is known.
    pub start: Option<StartTime>,
}

impl<'a> EventSource<'a> {
    /// A recording that began at `start`.
    pub fn new(name: &'a str, path: &'a Path, start: Option<StartTime>) -> Self {
        Self { name, path, start }
    }
}

/// One event to write.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct EventRow<'a> {
    /// Its class.
    pub label: &'a str,
    /// Seconds from the start of the recording.
    pub onset: f64,
    /// Seconds from the start of the recording.
    pub offset: f64,
    /// From 0 to 1.
    pub confidence: f32,
    /// Its lowest and highest frequency, in hertz.
    pub band: (u32, u32),
    /// Its channel, from 1, if the channels were heard one by one.
    pub channel: Option<NonZeroU16>,
    /// The time of its onset, if that is not simply so long after its recording's start.
    pub time: Option<StartTime>,
}

impl<'a> EventRow<'a> {
    /// An event from `onset` to `offset` seconds.
    pub fn new(label: &'a str, onset: f64, offset: f64, confidence: f32, band: (u32, u32)) -> Self {
        Self { label, onset, offset, confidence, band, channel: None, time: None }
    }

    /// The same event on a channel, which a writer [with channels](EventWriter::with_channels) shows.
    pub fn on_channel(self, channel: Option<NonZeroU16>) -> Self {
        Self { channel, ..self }
    }

    /// The same event with its own time of day, as when summer time begins during its recording.
    pub fn at(self, time: Option<StartTime>) -> Self {
        Self { time, ..self }
    }
}

/// Writes events one at a time, recording after recording.
///
/// ```
/// use hearken_labels::{EventRow, EventSource, EventWriter, Format};
///
/// let mut writer = EventWriter::new(Vec::new(), Format::Dcase);
/// writer.header()?;
/// let source = EventSource::new("a.wav", "a.wav".as_ref(), None);
/// writer.event(&source, &EventRow::new("owl", 1.0, 2.5, 0.9, (400, 900)))?;
/// writer.end_recording(&source, 60.0)?;
/// assert_eq!(writer.get_mut(), b"filename\tonset\toffset\tevent_label\na.wav\t1.000\t2.500\towl\n");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct EventWriter<W> {
    output: W,
    format: Format,
    name_width: usize,
    label_width: usize,
    shows_channels: bool,
    /// Events so far, and the length of the recordings before this one.
    events: u64,
    seconds: f64,
    recording_has_events: bool,
}

impl<W: Write> EventWriter<W> {
    /// Writes nothing yet.
    pub fn new(output: W, format: Format) -> Self {
        Self {
            output,
            format,
            name_width: 9,
            label_width: 5,
            shows_channels: false,
            events: 0,
            seconds: 0.0,
            recording_has_events: false,
        }
    }

    /// Makes room in [`Format::Table`] for names and labels of so many characters.
    pub fn with_widths(self, name: usize, label: usize) -> Self {
        Self {
            name_width: name.clamp(self.name_width, 200),
            label_width: label.clamp(self.label_width, 200),
            ..self
        }
    }

    /// Shows each event's channel. It comes last where programs read the row, so the other columns keep their places.
    pub fn with_channels(self, shows_channels: bool) -> Self {
        Self { shows_channels, ..self }
    }

    /// Continues a table that already holds so many events, from so many seconds of recordings.
    pub fn continuing(self, events: u64, seconds: f64) -> Self {
        Self { events, seconds, ..self }
    }

    /// The output, to flush it.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.output
    }

    /// Writes the column names, if the format has them.
    pub fn header(&mut self) -> io::Result<()> {
        let channel = self.channel_field("channel");
        let Self { output, name_width, label_width, .. } = self;
        match self.format {
            Format::Table => writeln!(
                output,
                "{channel}{:name_width$}      onset     offset  {:label_width$}  confidence  time",
                "recording", "label"
            ),
            Format::Dcase => writeln!(output, "filename\tonset\toffset\tevent_label{channel}"),
            Format::Csv => {
                writeln!(output, "filename,onset,offset,event_label,confidence,low_hz,high_hz,time{channel}")
            }
            Format::Raven => writeln!(
                output,
                "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\t\
                 Begin Path\tFile Offset (s)\tAnnotation\tConfidence\tRecorded At"
            ),
            Format::Jsonl | Format::Audacity => Ok(()),
        }
    }

    /// Writes one event.
    pub fn event(&mut self, source: &EventSource, event: &EventRow) -> io::Result<()> {
        self.events += 1;
        self.recording_has_events = true;
        let EventRow { label, onset, offset, confidence, band: (low, high), channel, time } = *event;
        let channel = self.channel_field(channel.unwrap_or(NonZeroU16::MIN));
        let Self { output, name_width, label_width, .. } = self;
        let time = time.or_else(|| source.start?.after(onset)).map(|time| format!("{time:.3}"));
        let when = time.as_deref().unwrap_or_default();
        match self.format {
            Format::Table => {
                let (name, label) = (one_line(source.name), one_line(label));
                let row = format!(
                    "{channel}{name:name_width$}  {onset:9.3}  {offset:9.3}  {label:label_width$}  {confidence:10.3}  {}",
                    when.replace('T', " ")
                );
                writeln!(output, "{}", row.trim_end())
            }
            Format::Dcase => {
                let (name, label) = (spreadsheet_field(source.name, '\t'), spreadsheet_field(label, '\t'));
                writeln!(output, "{name}\t{onset:.3}\t{offset:.3}\t{label}{channel}")
            }
            Format::Csv => {
                let (name, label) = (spreadsheet_field(source.name, ','), spreadsheet_field(label, ','));
                writeln!(
                    output,
                    "{name},{onset:.3},{offset:.3},{label},{confidence:.3},{low},{high},{when}{channel}"
                )
            }
            Format::Jsonl => {
                let [name, label, time] =
                    [Some(source.name), Some(label), time.as_deref()].map(|text| serde_json::json!(text));
                writeln!(
                    output,
                    "{{\"filename\":{name},\"onset\":{onset:.3},\"offset\":{offset:.3},\"event_label\":{label},\
                     \"confidence\":{confidence:.3},\"low_hz\":{low},\"high_hz\":{high},\"time\":{time}{channel}}}"
                )
            }
            Format::Raven => {
                let path = path_text(source.path);
                let (path, label) = (spreadsheet_field(&path, '\t'), spreadsheet_field(label, '\t'));
                let (number, begin, end) = (self.events, self.seconds + onset, self.seconds + offset);
                writeln!(
                    output,
                    "{number}\tSpectrogram 1\t{channel}\t{begin:.6}\t{end:.6}\t{low}.0\t{high}.0\t{path}\t\
                     {onset:.6}\t{label}\t{confidence:.3}\t{when}"
                )
            }
            Format::Audacity => {
                writeln!(
                    output,
                    "{onset:.6}\t{offset:.6}\t{}{channel}\n\\\t{low}.0\t{high}.0",
                    one_line(label)
                )
            }
        }
    }

    /// Ends a recording that was `seconds` long.
    pub fn end_recording(&mut self, source: &EventSource, seconds: f64) -> io::Result<()> {
        let has_events = std::mem::take(&mut self.recording_has_events);
        // Raven joins only the recordings that the table names.
        if has_events {
            self.seconds += seconds;
        } else if self.format == Format::Dcase {
            writeln!(
                self.output,
                "{}\t\t\t{}",
                spreadsheet_field(source.name, '\t'),
                self.channel_field("")
            )?;
        }
        Ok(())
    }

    /// With what parts it from the rest of its row. Raven always has the column, and Audacity has only the label.
    fn channel_field(&self, channel: impl fmt::Display) -> String {
        match (self.format, self.shows_channels) {
            (Format::Raven, true) => channel.to_string(),
            (Format::Raven, false) => "1".into(),
            (_, false) => String::new(),
            (Format::Table, _) => format!("{channel:>7}  "),
            (Format::Dcase, _) => format!("\t{channel}"),
            (Format::Csv, _) => format!(",{channel}"),
            (Format::Jsonl, _) => format!(",\"channel\":{channel}"),
            (Format::Audacity, _) => format!(" (channel {channel})"),
        }
    }
}
