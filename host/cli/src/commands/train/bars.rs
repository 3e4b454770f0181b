//! Shows a training's progress.

use std::sync::Mutex;

use hearken_trainer::{Progress, Stage};
use indicatif::ProgressBar;

use crate::progress::{self, say, warn};

/// The bar of the stage that is under way.
#[derive(Default)]
pub struct Bars(Mutex<Option<(Stage, ProgressBar)>>);

impl Bars {
    /// Shows the progress of `work`, and clears the last bar after it.
    pub fn during<T>(work: impl FnOnce(&(dyn Fn(Progress) + Sync)) -> T) -> T {
        let bars = Self::default();
        work(&|progress| bars.show(progress))
    }

    fn show(&self, progress: Progress) {
        let Ok(mut current) = self.0.lock() else { return };
        let above_bar = |print: &dyn Fn()| current.as_ref().map_or_else(print, |(_, bar)| bar.suspend(print));
        match progress {
            Progress::Notice(text) => above_bar(&|| say(&text)),
            Progress::Warning(text) => above_bar(&|| warn(&text)),
            Progress::Advanced { stage, done, total } => {
                current.take_if(|(shown, _)| *shown != stage).inspect(|(_, bar)| bar.finish_and_clear());
                let (_, bar) = current
                    .get_or_insert_with(|| (stage, progress::bar(stage.name(), total).with_position(done)));
                bar.set_position(done.max(bar.position()));
            }
            _ => {}
        }
    }
}
