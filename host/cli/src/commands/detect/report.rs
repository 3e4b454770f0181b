//! The page of `detect --report`.

use std::path::Path;

use anyhow::Result;
use hearken_audio::{Channel, Channels, StartTime};
use hearken_core::Model;
use hearken_detect::batch::{Kept, Options};
use hearken_detect::internal::replace;
use hearken_detect::{Clock, Detection};
use hearken_project::{Marks, Verdict};
use hearken_report::{Event, Recording, Report};

use super::counted;

pub struct Page<'a> {
    path: &'a Path,
    options: &'a Options,
    report: Report,
    recordings: Vec<Recording>,
}

impl<'a> Page<'a> {
    pub fn new(path: &'a Path, model: &Model, model_path: &Path, options: &'a Options) -> Self {
        let report = crate::report::about(model, model_path, "detections");
        Self { path, options, report, recordings: Vec::new() }
    }

    pub fn add(&mut self, kept: &Kept, marks: &Marks) {
        let verdict = marks.verdicts_on(&kept.path);
        let event = |found: &Detection| {
            let [onset, offset] = [found.onset, found.offset].map(|time| time.as_secs_f64());
            let mut event = Event::new(found.class.index(), onset, offset, found.confidence);
            event.band = Some((found.low_hz, found.high_hz));
            event.channel = found.channel.map(Channel::Number);
            event.verdict = verdict(found).map(|verdict| match verdict {
                Verdict::Right => hearken_report::Verdict::Right,
                Verdict::Wrong => hearken_report::Verdict::Wrong,
                _ => hearken_report::Verdict::Unsure,
            });
            event
        };
        let mut recording = Recording::new(&kept.path, &kept.name, kept.seconds);
        recording.events = kept.events.iter().map(event).collect();
        if let Channels::One(channel) = self.options.channels {
            recording.channel = channel;
        }
        let clock = &self.options.clock;
        if let Some(start) =
            kept.start.and_then(|start| clock.start_of(start, &kept.path, kept.recorder.as_deref()))
        {
            recording.start = Some(start.local);
            recording.clock_changes =
                changes(clock, start).take_while(|(at, _)| *at < kept.seconds).collect();
        }
        self.recordings.push(recording);
    }

    pub fn write(self, unreadable: u64) -> Result<()> {
        let Options { shard, classes, clock, .. } = self.options;
        let notes = [
            shard.map(|shard| {
                format!("This is part {} of {} of the recordings.", shard.part(), shard.parts())
            }),
            (unreadable > 0).then(|| format!("{} could not be read.", counted(unreadable, "recording"))),
            (!classes.is_empty())
                .then(|| format!("Only these classes were asked for: {}.", classes.join(", "))),
            Some(match &clock.zone {
                Some(zone) => match zone.iana_name() {
                    Some(name) => format!("Times are in the zone {name}."),
                    None => format!("Times are in UTC{}.", zone.to_offset(jiff::Timestamp::UNIX_EPOCH)),
                },
                None => "Times are in each recorder's own zone.".into(),
            }),
        ];
        let report = notes.into_iter().flatten().fold(self.report, Report::with_note);
        Ok(replace(self.path, report.detections(&self.recordings).as_bytes())?)
    }
}

/// The seconds from `start` to each later change of the clocks, and the seconds that they then gain.
fn changes(clock: &Clock, start: StartTime) -> impl Iterator<Item = (f64, i32)> {
    let (mut time, mut at) = (start, 0.0);
    std::iter::from_fn(move || {
        // Times move on by whole milliseconds.
        let wait = (clock.next_change(time)?.as_secs_f64() * 1000.0).ceil() / 1000.0;
        let before = time.offset?;
        (time, at) = (clock.after(time, wait)?, at + wait);
        Some((at, time.offset?.seconds() - before.seconds()))
    })
}
