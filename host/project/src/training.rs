//! Trains a project, and keeps the model beside those before it.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};

use hearken_detect::ModelFile;
use hearken_labels::ClipSet;
use hearken_trainer::{Options, Progress, Trained};

use crate::comparison::Exam;
use crate::disk::Lock;
use crate::sources::read_surroundings;
use crate::{Comparison, Error, Project, Result, Settings, read_sources};

/// A new model that is stored in the project, and is not yet in use.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Retrained {
    /// For [`Project::use_model`].
    pub number: u32,
    /// The model, and what to expect of it.
    pub trained: Trained,
    /// What it learned from.
    pub clips: ClipSet,
    /// The model beside the one in use, if there is one.
    pub comparison: Option<Comparison>,
}

/// Unwinds a training that was told to stop. That reaches every thread of its pool.
struct Stop;

impl Project {
    /// Learns from the takes, the marks and the settings' other sources, on the current rayon pool.
    ///
    /// The model in use stays until [`Self::use_model`] is called. Soon after `stop` is set, it returns
    /// [`Error::Stopped`], and the same training would later go on from about there.
    pub fn train(
        &self,
        settings: &Settings,
        observer: &(dyn Fn(Progress) + Sync),
        stop: &AtomicBool,
    ) -> Result<Retrained> {
        self.train_with(settings, |_| {}, observer, stop)
    }

    /// As [`Self::train`], with options that a project does not remember.
    #[doc(hidden)]
    pub fn train_with(
        &self,
        settings: &Settings,
        adjust: impl FnOnce(&mut Options),
        observer: &(dyn Fn(Progress) + Sync),
        stop: &AtomicBool,
    ) -> Result<Retrained> {
        let (reachable, warnings) = settings.within_reach(&self.settings()?);
        let mut options = reachable.options()?;
        adjust(&mut options);
        options.checkpoint = Some(self.model_path().with_added_extension("checkpoint"));
        let mut reading = reachable.reading();
        reading.may_lack_columns = !warnings.is_empty();
        // Set first, so that a mark that is made meanwhile does not count as learned.
        let exam = Exam::new(self, &reading)?;
        let sources = [&[self.root().to_owned()], &reachable.sources[..]].concat();
        let clips = read_sources(&sources, &reading)?;
        options.surroundings = read_surroundings(&sources)?;
        let _alone =
            Lock::try_for(&self.stored("training"))?.ok_or_else(|| Error::Busy(self.root().to_owned()))?;
        clips.readings.iter().for_each(|reading| observer(Progress::Notice(format!("read {reading}"))));
        warnings.iter().chain(&clips.notices).for_each(|text| observer(Progress::Warning(text.clone())));
        observer(Progress::Notice(announce(&clips, &options)));

        let trained = train_until(&clips, &options, observer, stop)?;
        let number = self.keep_model(&trained.model, settings, exam.keys())?;
        let model = ModelFile::from_bytes(trained.model.clone()).map_err(hearken_trainer::Error::from)?;
        let comparison = exam.compare(&model)?;
        Ok(Retrained { number, trained, clips, comparison })
    }
}

/// The line with which a training begins.
pub fn announce(clips: &ClipSet, options: &Options) -> String {
    format!(
        "training on {} clips of {} classes, preset {}",
        clips.clips.len(),
        clips.classes.len(),
        options.preset
    )
}

fn train_until(
    clips: &ClipSet,
    options: &Options,
    observer: &(dyn Fn(Progress) + Sync),
    stop: &AtomicBool,
) -> Result<Trained> {
    let observer = |progress| {
        if stop.load(Ordering::Relaxed) {
            resume_unwind(Box::new(Stop));
        }
        observer(progress);
    };
    match catch_unwind(AssertUnwindSafe(|| hearken_trainer::train(clips, options, &observer))) {
        Err(panic) if !panic.is::<Stop>() => resume_unwind(panic),
        Ok(trained) if !stop.load(Ordering::Relaxed) => Ok(trained?),
        _ => Err(Error::Stopped),
    }
}
