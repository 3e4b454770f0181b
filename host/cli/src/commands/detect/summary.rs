//! The table of `detect --summary`.

use std::path::Path;

use anyhow::Result;
use hearken_detect::Clock;
use hearken_detect::activity::{Activity, Period};
use hearken_detect::batch::{Batch, Kept};
use hearken_detect::internal::replace_with;
use hearken_project::{Marks, Verdict};

use super::Args;
use crate::progress::say;

pub struct Table<'a> {
    path: &'a Path,
    period: Period,
    activity: Activity,
}

impl<'a> Table<'a> {
    pub fn new(path: &'a Path, args: &Args, classes: Vec<String>, clock: &Clock, batch: &Batch) -> Self {
        let activity = Activity::new(classes, args.site.unwrap_or_default(), clock.clone());
        Self { path, period: args.summary_by.unwrap_or_default(), activity: activity.among(batch.paths()) }
    }

    pub fn add(&mut self, recording: &Kept, marks: &Marks) {
        let verdict = marks.verdicts_on(&recording.path);
        self.activity.add(recording, |event| verdict(event) == Some(Verdict::Wrong));
    }

    pub fn write(self) -> Result<()> {
        self.activity.notes().iter().for_each(|note| say(format_args!("note: {note}")));
        Ok(replace_with(self.path, |file| self.activity.write_csv(self.period, file))?)
    }
}
