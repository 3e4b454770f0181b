//! Runs the model over the recordings, for the results.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use hearken_detect::ModelFile;
use hearken_detect::batch::{Batch, Kept, Options, Progress};
use hearken_labels::Format;

use super::contents::stamp_of;
use super::library::Library;
use super::{Desk, cached, digest, locked};
use crate::job::Job;
use crate::server::{Refusal, Reply};

/// All that one model found in the recordings.
pub(super) struct Survey {
    pub model: ModelFile,
    pub recordings: Vec<Kept>,
    /// How many it was run over, the unreadable included.
    listed: usize,
}

impl Desk {
    /// The survey, if it is of the model in use and of all the recordings.
    pub fn survey(&self) -> Option<Arc<Survey>> {
        let (contents, library) = (self.contents(), self.library().ok()?);
        let model = contents.model.as_ref()?.bytes();
        let survey = locked(&self.survey).clone();
        survey.filter(|survey| survey.model.bytes() == model && survey.listed == library.surveyed().len())
    }

    pub fn needed_survey(&self) -> Result<Arc<Survey>, Refusal> {
        self.survey().ok_or_else(|| Refusal::conflict("run the model over the recordings first"))
    }
}

/// Where the events of this model in these very files are cached.
fn cache_of(desk: &Desk, model: &ModelFile, library: &Library) -> Result<PathBuf, String> {
    let files =
        library.surveyed().iter().map(|recording| (&recording.file.path, stamp_of(&recording.file.path)));
    Ok(cached(&desk.project, "survey")?.join(digest((model.bytes(), Vec::from_iter(files)))))
}

/// Whether an earlier run has done some or all of the work.
pub(super) fn was_begun(desk: &Desk) -> bool {
    let (Ok(library), Some(model)) = (desk.library(), &desk.contents().model) else { return false };
    cache_of(desk, model, &library).is_ok_and(|folder| folder.is_dir())
}

pub(super) fn start(desk: &Arc<Desk>) -> Reply {
    let (model, library, worker) = (desk.contents().model()?.clone(), desk.library()?, desk.clone());
    desk.surveying.run(move |job| survey(&worker, model, &library, job))
}

fn survey(desk: &Desk, model: ModelFile, library: &Library, job: &Job) -> Result<(), String> {
    let folder = cache_of(desk, &model, library)?;
    if !folder.is_dir() {
        // Only the newest is kept.
        folder.parent().map(std::fs::remove_dir_all);
        std::fs::create_dir_all(&folder)
            .map_err(|error| format!("cannot make {}: {error}", folder.display()))?;
    }
    let mut options = Options::new(Format::Csv);
    (options.output, options.resume, options.keep_events) = (Some(folder.join("events.csv")), true, true);
    let (done, total) = (AtomicU64::new(0), AtomicU64::new(0));
    let on_progress = |progress| match progress {
        Progress::Started { bytes } => total.store(bytes.unwrap_or(0), Relaxed),
        Progress::Read { bytes } => {
            job.advance("", done.fetch_add(bytes, Relaxed) + bytes, total.load(Relaxed))
        }
        Progress::Warning(warning) => job.warn(warning),
        Progress::Unreadable(error) => job.warn(error.to_string()),
        _ => {}
    };
    let paths = Vec::from_iter(library.surveyed().iter().map(|recording| recording.file.path.clone()));
    let run = |batch: Batch| batch.until(job.stop.clone()).run(&model, std::io::sink(), &on_progress);
    let summary = Batch::plan(&paths, options).and_then(run).map_err(|error| {
        // A damaged cache must not fail the next try too.
        std::fs::remove_dir_all(&folder).ok();
        error.to_string()
    })?;
    if !summary.stopped {
        *locked(&desk.survey) =
            Some(Arc::new(Survey { model, recordings: summary.kept, listed: paths.len() }));
    }
    Ok(())
}
