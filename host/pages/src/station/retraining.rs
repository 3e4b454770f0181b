//! Trains the project while the station listens. Nobody watches a station afterwards, so a model that has lost ground
//! waits for a second tap.

use std::sync::{Arc, Mutex};

use hearken_project::Project;
use serde::Serialize;
use serde_json::{Value, json};

use crate::job::{Job, locked};
use crate::server::{Refusal, Reply, Response};

#[derive(Clone, Serialize)]
#[serde(rename_all = "camelCase")]
struct Outcome {
    number: u32,
    is_in_use: bool,
    /// The new model beside the old.
    lines: Vec<String>,
    warning: Option<String>,
}

#[derive(Default)]
pub(super) struct Retraining {
    job: Arc<Job>,
    outcome: Mutex<Option<Outcome>>,
}

impl Retraining {
    pub fn status(&self) -> Value {
        json!({ "job": self.job.status(), "outcome": *locked(&self.outcome) })
    }

    pub fn start(self: &Arc<Self>, project: Project) -> Reply {
        if self.job.is_running() {
            return Err(Refusal::conflict("a training is under way already"));
        }
        *locked(&self.outcome) = None;
        let retraining = self.clone();
        self.job.run(move |job| {
            let pool = rayon::ThreadPoolBuilder::new().start_handler(|_| give_way()).build();
            let outcome = pool.map_err(|error| error.to_string())?.install(|| train(&project, job));
            *locked(&retraining.outcome) = Some(outcome.map_err(|error| error.to_string())?);
            Ok(())
        })
    }

    pub fn cancel(&self) -> Reply {
        self.job.cancel()
    }

    pub fn use_anyway(&self, project: &Project) -> Reply {
        let mut outcome = locked(&self.outcome);
        let outcome =
            outcome.as_mut().ok_or_else(|| Refusal::conflict("there is no new model; retrain first"))?;
        project.use_model(outcome.number)?;
        outcome.is_in_use = true;
        Response::json(&outcome.number)
    }

    pub fn revert(&self, project: &Project) -> Reply {
        let version = project.revert().map_err(Refusal::conflict)?;
        *locked(&self.outcome) = None;
        Response::json(&version.number)
    }
}

fn train(project: &Project, job: &Job) -> hearken_project::Result<Outcome> {
    let retrained = job.train(project)?;
    let comparison = retrained.comparison.as_ref();
    let warning = comparison.and_then(|comparison| comparison.warning());
    if warning.is_none() {
        project.use_model(retrained.number)?;
    }
    let lines = comparison.map_or(Vec::new(), |comparison| comparison.lines());
    Ok(Outcome { number: retrained.number, is_in_use: warning.is_none(), lines, warning })
}

/// Lets the station's threads go first. On Linux a priority is a thread's own, and what it starts inherits it.
fn give_way() {
    #[cfg(target_os = "linux")]
    rustix::process::nice(10).ok();
}
