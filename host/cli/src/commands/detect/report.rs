//! The page of `detect --report`.

use std::path::Path;

use anyhow::Result;
use hearken_core::Model;
use hearken_detect::Detection;
use hearken_detect::batch::Kept;
use hearken_detect::internal::replace;
use hearken_report::{Event, Recording};

use super::{Args, counted};

pub fn write(path: &Path, args: &Args, model: &Model, kept: &[Kept], unreadable: u64) -> Result<()> {
    let seconds = |samples: u64| samples as f64 / f64::from(model.sample_rate());
    let event = |found: &Detection| {
        let [onset, offset] = [found.samples.start, found.samples.end].map(seconds);
        let mut event = Event::new(found.class.index(), onset, offset, found.confidence);
        event.band = Some((found.low_hz, found.high_hz));
        event
    };
    let recording = |kept: &Kept| {
        let mut recording = Recording::new(kept.path.clone(), kept.name.clone(), kept.seconds);
        recording.events = kept.events.iter().map(event).collect();
        recording
    };
    let recordings: Vec<Recording> = kept.iter().map(recording).collect();

    let mut report = crate::report::about(model, &args.model, "detections");
    if let Some(shard) = args.shard {
        let note = format!("This is part {} of {} of the recordings.", shard.part(), shard.parts());
        report = report.with_note(note);
    }
    if unreadable > 0 {
        report = report.with_note(format!("{} could not be read.", counted(unreadable, "recording")));
    }
    Ok(replace(path, report.detections(&recordings).as_bytes())?)
}
