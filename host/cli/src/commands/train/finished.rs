//! What is said of a model once it is trained.

use std::path::Path;

use anyhow::Result;
use hearken_core::Model;
use hearken_detect::ModelFile;
use hearken_labels::ClipSet;
use hearken_project::{Comparison, Project};
use hearken_trainer::Trained;
use hearken_trainer::metrics::Evaluation;

use super::outlook;
use crate::figures;

/// A figure from fewer tagged clips than this misleads.
const LEAST_HELD_OUT: usize = 5;

pub struct Finished {
    pub trained: Trained,
    pub clips: ClipSet,
    /// Its size, what to expect of it, and how it stands beside the last one.
    pub summary: String,
    /// Set if it lost ground.
    pub warning: Option<String>,
}

impl Finished {
    pub(super) fn new(trained: Trained, clips: ClipSet, path: &Path) -> Result<Self> {
        let model = Model::from_bytes(&trained.model)?;
        let mut evaluation = Evaluation::new(&model, 0);
        for held_out in &trained.held_out {
            evaluation.add(&held_out.heard, &clips.clips[held_out.clip].tags, None);
        }
        let tagged = trained.held_out.iter().filter(|held_out| !clips.clips[held_out.clip].tags.is_empty());
        let mut lines = vec![format!("{}: {}", path.display(), figures::size(&model))];
        match trained.held_out.len() {
            0 => lines.push("too few clips to hold any out, so the model is unmeasured".into()),
            _ if tagged.count() < LEAST_HELD_OUT => {}
            count => lines.push(format!(
                "on {count} held-out clips, before it learned from them too: {}",
                figures::headline(&evaluation)
            )),
        }
        lines.extend(trained.outlook.iter().flat_map(|outlook| outlook::describe(outlook, &clips.classes)));
        Ok(Self { trained, clips, summary: lines.join("\n"), warning: None })
    }

    /// Sets a model that went elsewhere beside the project's own.
    pub(super) fn beside(self, project: Option<&Project>) -> Result<Self> {
        let Some(project) = project.filter(|project| project.model_path().is_file()) else { return Ok(self) };
        let comparison = project.compare(&ModelFile::from_bytes(self.trained.model.clone())?)?;
        Ok(self.compared(comparison, &format!("{} is as it was", project.model_path().display())))
    }

    pub(super) fn compared(self, comparison: Option<Comparison>, remedy: &str) -> Self {
        let Some(comparison) = comparison else { return self };
        Self {
            summary: format!("{}\n{}", self.summary, comparison.lines().join("\n")),
            warning: comparison.warning().map(|warning| format!("{warning}\n{remedy}")),
            ..self
        }
    }
}
