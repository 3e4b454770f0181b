//! A station's events as a table. They are written as they are read, so a season takes no more memory than a day.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use hearken_audio::StartTime;
use hearken_labels::{EventRow, EventSource, EventWriter, Format, spreadsheet_field};
use hearken_station::internal::{InClip, LogIndex};
use hearken_station::{Logbook, LoggedEvent};
use jiff::SignedDuration;
use jiff::tz::TimeZone;

#[derive(Default)]
pub struct Written {
    /// All but the events.
    pub book: Logbook,
    pub events: u64,
}

fn for_each(log: &LogIndex, mut write: impl FnMut(&LoggedEvent) -> io::Result<()>) -> io::Result<Written> {
    let mut events = 0;
    let book = log.read(|event| write(&event).map(|()| events += 1))?;
    Ok(Written { book, events })
}

pub fn write_as_board(out: &mut dyn Write, log: &LogIndex, zone: &TimeZone) -> io::Result<Written> {
    writeln!(out, "time\trun\tonset\toffset\tevent_label\tconfidence")?;
    for_each(log, |LoggedEvent { run, sound, .. }| {
        let time = sound.start.display_with_offset(zone.to_offset(sound.start));
        let label = spreadsheet_field(&sound.class, '\t');
        writeln!(
            out,
            "{time:.3}\t{run}\t{:.3}\t{:.3}\t{label}\t{:.3}",
            sound.onset, sound.offset, sound.confidence
        )
    })
}

pub fn write_as_detect(
    out: &mut dyn Write,
    log: &LogIndex,
    format: Format,
    band: (u32, u32),
    zone: &TimeZone,
) -> io::Result<Written> {
    let (mut name_width, mut label_width) = (0, 0);
    if format == Format::Table {
        for_each(log, |event| {
            name_width = name_width.max(place(event, format).name.chars().count());
            label_width = label_width.max(event.sound.class.chars().count());
            Ok(())
        })?;
    }
    let mut writer = EventWriter::new(out as &mut dyn Write, format).with_widths(name_width, label_width);
    writer.header()?;
    let mut table = Table { writer, format, band, zone, recording: None, earlier_seconds: 0.0 };
    // Raven's times run on from one recording to the next, and it can open only the clips.
    let has_clips_first = format == Format::Raven;
    let mut write_those = |is_wanted: &dyn Fn(&Placed) -> bool| {
        for_each(log, |event| {
            Some(place(event, format)).filter(is_wanted).map_or(Ok(()), |row| table.add(row))
        })
    };
    if has_clips_first {
        write_those(&|row| row.clip.is_some())?;
    }
    let written = write_those(&|row| !has_clips_first || row.clip.is_none())?;
    table.end_recording().map(|()| written)
}

/// An event, placed in a recording: its clip, or else the audio of its run.
struct Placed<'a> {
    event: &'a LoggedEvent,
    clip: Option<InClip<'a>>,
    name: String,
    onset: f64,
    offset: f64,
}

fn place(event: &LoggedEvent, format: Format) -> Placed<'_> {
    // Audacity's labels cannot name a file.
    match (format != Format::Audacity).then(|| InClip::of(event)).flatten() {
        Some(clip) => Placed {
            event,
            name: clip.path.display().to_string(),
            onset: clip.onset,
            offset: clip.offset,
            clip: Some(clip),
        },
        None => Placed {
            event,
            clip: None,
            name: format!("run {}", event.run),
            onset: event.sound.onset,
            offset: event.sound.offset,
        },
    }
}

/// The recording whose rows are being written.
struct OpenRecording {
    name: String,
    path: PathBuf,
    /// As far as is known.
    length: f64,
}

struct Table<'a> {
    writer: EventWriter<&'a mut dyn Write>,
    format: Format,
    band: (u32, u32),
    zone: &'a TimeZone,
    recording: Option<OpenRecording>,
    earlier_seconds: f64,
}

impl Table<'_> {
    fn add(
        &mut self,
        Placed { event: LoggedEvent { sound, .. }, clip, name, onset, offset }: Placed,
    ) -> io::Result<()> {
        if self.recording.as_ref().is_some_and(|open| open.name != name) {
            self.end_recording()?;
        }
        let path =
            clip.as_ref().map_or(Ok(Path::new(&name).into()), |clip| std::path::absolute(clip.path))?;
        let recording = self.recording.get_or_insert(OpenRecording { name, path, length: 0.0 });
        recording.length = recording.length.max(clip.map_or(offset, |clip| clip.length));
        // Each row has a start of its own, since a run's audio leaves out its gaps.
        let zone_offset = self.zone.to_offset(sound.start);
        let lead = SignedDuration::try_from_secs_f64(onset).unwrap_or_default();
        let start = zone_offset.to_datetime(sound.start).checked_sub(lead).ok();
        let source = EventSource::new(
            &recording.name,
            &recording.path,
            start.map(|at| StartTime::new(at, Some(zone_offset))),
        );
        let shift = if self.format == Format::Audacity { self.earlier_seconds } else { 0.0 };
        let row =
            EventRow::new(&sound.class, onset + shift, offset + shift, sound.confidence as f32, self.band);
        self.writer.event(&source, &row)
    }

    fn end_recording(&mut self) -> io::Result<()> {
        let Some(OpenRecording { name, path, length }) = self.recording.take() else { return Ok(()) };
        self.earlier_seconds += length;
        self.writer.end_recording(&EventSource::new(&name, &path, None), length)
    }
}
