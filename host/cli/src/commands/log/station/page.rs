//! The page of `log --report`.

use std::path::{Path, PathBuf};

use hearken_core::Model;
use hearken_report::{Coverage, Event, Recording, Report};
use hearken_station::internal::InClip;
use hearken_station::{GapReason, Logbook};
use jiff::SignedDuration;
use jiff::civil::Time;
use jiff::tz::TimeZone;

const DAY_SECONDS: f64 = 86_400.0;

pub fn of(book: &Logbook, dir: &Path, model: Option<&Model>, zone: &TimeZone) -> String {
    let mut coverage = Coverage::new(zone.clone(), book.listened.clone());
    for gap in &book.gaps {
        let is_missing = gap.reason == GapReason::Unknown;
        coverage.add_gap(
            gap.time.clone(),
            if is_missing { "not in the log".into() } else { gap.reason.to_string() },
        );
    }
    let dir = dir.canonicalize().unwrap_or_else(|_| dir.to_owned());
    let title = format!("{}: a station's log", dir.file_name().unwrap_or_default().to_string_lossy());
    Report::of_station(&title, book.classes.clone(), model).station(&recordings(book, zone), &coverage)
}

/// A recording for each clip. The events between them share one that has no audio and begins at midnight.
fn recordings(book: &Logbook, zone: &TimeZone) -> Vec<Recording> {
    let mut recordings: Vec<Recording> = Vec::new();
    for logged in &book.events {
        let sound = &logged.sound;
        let class = book.classes.iter().position(|class| *class == sound.class).unwrap_or_default();
        let event = |onset, offset| Event::new(class, onset, offset, sound.confidence as f32);
        let time = zone.to_datetime(sound.start);
        if let Some(clip) = InClip::of(logged) {
            let path = std::path::absolute(clip.path).unwrap_or_else(|_| clip.path.to_owned());
            let mut recording = Recording::new(path, clip.path.to_string_lossy(), clip.length);
            recording.start =
                time.checked_sub(SignedDuration::from_millis((clip.onset * 1000.0).round() as i64)).ok();
            recording.events.push(event(clip.onset, clip.offset));
            recordings.push(recording);
            continue;
        }
        let midnight = Some(time.date().into());
        if recordings.last().is_none_or(|last| last.start != midnight || last.path != Path::new("")) {
            let mut day = Recording::new(PathBuf::new(), "", DAY_SECONDS);
            day.start = midnight;
            recordings.push(day);
        }
        let onset = time.time().duration_since(Time::midnight()).as_secs_f64();
        let event = event(onset, onset + sound.offset - sound.onset);
        recordings.last_mut().into_iter().for_each(|day| day.events.push(event));
    }
    recordings
}
