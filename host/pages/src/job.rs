//! Long work on a thread of its own, which the page can follow and stop.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hearken_project::{Project, Retrained};
use serde::Serialize;

use crate::server::{Reply, Response};

const MOST_WARNINGS: usize = 100;

type Work = Box<dyn FnOnce(&Job) -> Result<(), String> + Send>;

#[derive(Clone, Default, Serialize)]
struct Progress {
    stage: &'static str,
    done: u64,
    total: u64,
}

#[derive(Clone, Default, Serialize)]
pub(crate) struct Status {
    /// `None` unless it is running.
    progress: Option<Progress>,
    error: Option<String>,
    warnings: Vec<String>,
    /// How many runs have ended.
    runs: u64,
}

#[derive(Default)]
struct State {
    status: Status,
    next: Option<Work>,
}

#[derive(Default)]
pub(crate) struct Job {
    state: Mutex<State>,
    pub stop: Arc<AtomicBool>,
}

impl Job {
    pub fn status(&self) -> Status {
        locked(&self.state).status.clone()
    }

    pub fn is_running(&self) -> bool {
        locked(&self.state).status.progress.is_some()
    }

    /// Does the work now, or else after the present run, in place of any other that was waiting.
    pub fn run(self: &Arc<Self>, work: impl FnOnce(&Self) -> Result<(), String> + Send + 'static) -> Reply {
        let mut state = locked(&self.state);
        state.next = Some(Box::new(work));
        if state.status.progress.is_none() {
            state.status.progress = Some(Progress::default());
            (state.status.error, state.status.warnings) = (None, vec![]);
            let job = self.clone();
            std::thread::spawn(move || job.work_off());
        }
        Response::json(&true)
    }

    fn work_off(&self) {
        let mut state = locked(&self.state);
        while let Some(work) = state.next.take() {
            state.status.progress = Some(Progress::default());
            self.stop.store(false, Relaxed);
            drop(state);
            let outcome = catch_unwind(AssertUnwindSafe(|| work(self))).unwrap_or_else(|_| {
                Err("Hearken met a fault of its own; the terminal has the details".into())
            });
            state = locked(&self.state);
            state.status.error = outcome.err().filter(|_| !self.stop.load(Relaxed));
            state.status.runs += 1;
        }
        state.status.progress = None;
    }

    /// Stops the present run if it is at this stage and other work waits for it.
    pub fn give_way_at(&self, stage: &str) {
        let state = locked(&self.state);
        if state.next.is_some() && state.status.progress.as_ref().is_some_and(|shown| shown.stage == stage) {
            self.stop.store(true, Relaxed);
        }
    }

    /// Whether other work waits for this run to end.
    pub fn has_next(&self) -> bool {
        locked(&self.state).next.is_some()
    }

    /// Tells the page that there is a result, though the work goes on.
    pub fn count_run(&self) {
        locked(&self.state).status.runs += 1;
    }

    pub fn cancel(&self) -> Reply {
        let mut state = locked(&self.state);
        state.next = None;
        self.stop.store(true, Relaxed);
        Response::json(&true)
    }

    /// Threads may report out of order, so a stage never goes back.
    pub fn advance(&self, stage: &'static str, done: u64, total: u64) {
        if let Some(shown) = &mut locked(&self.state).status.progress {
            let is_same = (shown.stage, shown.total) == (stage, total);
            *shown = Progress { stage, done: if is_same { done.max(shown.done) } else { done }, total };
        }
    }

    /// Trains a project as its last model was trained, with this job's progress and stop.
    pub fn train(&self, project: &Project) -> hearken_project::Result<Retrained> {
        let on_progress = |progress| match progress {
            hearken_trainer::Progress::Advanced { stage, done, total } => {
                self.advance(stage.name(), done, total)
            }
            hearken_trainer::Progress::Warning(warning) => self.warn(warning),
            _ => {}
        };
        project.train(&project.settings()?, &on_progress, &self.stop)
    }

    pub fn warn(&self, warning: String) {
        let warnings = &mut locked(&self.state).status.warnings;
        if warnings.len() < MOST_WARNINGS && !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }
}

/// A fault in one request must not fail every later one, and what these locks guard is only ever replaced whole.
pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::channel;

    use super::*;

    #[test]
    fn a_run_gives_way_only_at_the_named_stage_and_to_work_that_waits() {
        let job = Arc::<Job>::default();
        let ((began, has_begun), (end, may_end), (tell, told)) = (channel(), channel(), channel());
        let first = move |job: &Job| {
            job.advance("indexing", 0, 1);
            began.send(()).unwrap();
            may_end.recv().unwrap();
            Err("stopped".into())
        };
        job.run(first).unwrap();
        has_begun.recv().unwrap();
        let gives_way_at = |stage| {
            job.give_way_at(stage);
            job.stop.load(Relaxed)
        };
        assert!(!gives_way_at("indexing"));
        let second = move |job: &Job| {
            tell.send((job.stop.load(Relaxed), job.status().error)).unwrap();
            Ok(())
        };
        job.run(second).unwrap();
        assert_eq!(["learning", "indexing"].map(gives_way_at), [false, true]);
        end.send(()).unwrap();
        assert_eq!(told.recv().unwrap(), (false, None));
    }
}
