//! `hearken detect`: recordings in, timed events out.

pub mod args;
mod marks;
mod meter;
mod report;
mod summary;

use std::path::Path;

use anyhow::Result;
use hearken_detect::ModelFile;
use hearken_detect::batch::{Batch, Kept, Summary};

use crate::progress;
pub use args::{Args, format_parser, parse_confidence};
pub use meter::{Meter, all_read};
use report::Page;
use summary::Table;

pub fn run(args: Args) -> Result<()> {
    let model_path = marks::model_path(&args.model)?;
    let marks_path = marks::table_path(&args, &model_path);
    let file = ModelFile::read(&model_path)?;
    let options = args.options();
    let classes = options.reported_classes(&file)?;
    let batch = Batch::plan(&args.audio, options.clone())?;
    let read: Vec<&Path> = marks_path.as_deref().into_iter().chain([model_path.as_path()]).collect();
    args.check(batch.recordings(), &read)?;
    let marks = marks::read(&args, marks_path.as_deref())?;

    let mut table =
        args.summary.as_deref().map(|path| Table::new(path, &args, classes, &options.clock, &batch));
    let mut page = args.report.as_deref().map(|path| Page::new(path, &file.model(), &model_path, &options));
    let mut keep = |recording: Kept| {
        table.iter_mut().for_each(|table| table.add(&recording, &marks));
        page.iter_mut().for_each(|page| page.add(&recording, &marks));
    };
    let meter = Meter::new("detecting");
    let show = |progress| meter.show(progress);
    let summary = if args.has_results() {
        batch.run_with(&file, &meter, &show, &mut keep)
    } else {
        batch.run(&file, &meter, &show)
    }?;
    drop(meter);
    table.map(Table::write).transpose()?;
    page.map(|page| page.write(summary.unreadable)).transpose()?;

    if args.output.is_some() || summary.events == 0 || summary.recordings + summary.unreadable > 1 {
        progress::say(describe(&summary));
    }
    all_read(summary.recordings, summary.unreadable)
}

fn describe(summary: &Summary) -> String {
    let length = match summary.duration.as_secs_f64() {
        seconds @ ..120.0 => format!("{seconds:.1} s"),
        seconds @ ..7200.0 => format!("{:.1} min", seconds / 60.0),
        seconds => format!("{:.1} h", seconds / 3600.0),
    };
    let events = counted(summary.events, "event");
    format!("{events} in {}, {length} of audio", counted(summary.recordings, "recording"))
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
