//! Trains the project, and moves among its models.

use std::sync::Arc;

use hearken_project::Project;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Desk, recall, remember};
use crate::job::Job;
use crate::server::{Refusal, Reply, Request, Response};

#[derive(Deserialize)]
struct Choice {
    number: u32,
}

fn comparison_file(number: u32) -> String {
    format!("comparison-{number}.json")
}

pub(super) fn start(desk: &Arc<Desk>) -> Reply {
    if desk.training.is_running() {
        return Err(Refusal::conflict("a training is under way already"));
    }
    let worker = desk.clone();
    desk.training.run(move |job| train(&worker.project, job).map_err(|error| error.to_string()))
}

fn train(project: &Project, job: &Job) -> hearken_project::Result<()> {
    let retrained = job.train(project)?;
    let warning = retrained.comparison.as_ref().and_then(|comparison| comparison.warning());
    let comparison = retrained.comparison.map(|counts| json!({ "counts": counts, "warning": warning }));
    remember(project, &comparison_file(retrained.number), &comparison);
    project.use_model(retrained.number)
}

/// Every model, newest first, and how the one in use did beside the one before, if it was trained here.
pub(super) fn models(desk: &Desk) -> Reply {
    let versions = desk.project.versions()?;
    let in_use = versions.iter().find(|version| version.is_in_use);
    let comparison =
        in_use.and_then(|version| recall::<Value>(&desk.project, &comparison_file(version.number)));
    let listed = versions.iter().rev().map(|version| {
        json!({
            "number": version.number,
            "trainedAt": version.trained_at,
            "isInUse": version.is_in_use,
            "bytes": version.path.metadata().map_or(0, |file| file.len()),
            "settings": version.settings.to_string(),
        })
    });
    Response::json(&json!({
        "models": Vec::from_iter(listed),
        "comparison": comparison,
        "path": desk.project.model_path().display().to_string(),
    }))
}

pub(super) fn use_model(desk: &Desk, request: &Request) -> Reply {
    let Choice { number } = request.json()?;
    desk.project.use_model(number)?;
    Response::json(&number)
}

pub(super) fn revert(desk: &Desk) -> Reply {
    Response::json(&desk.project.revert()?.number)
}
