//! The model that `detect` is given, and the marks that go with it.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use hearken_project::{Marks, Project};

use super::Args;
use crate::progress::warn;

/// A folder stands for its project's model.
pub fn model_path(given: &Path) -> Result<PathBuf> {
    if !given.is_dir() {
        return Ok(given.to_owned());
    }
    let model = Project::open(given)?.model_path();
    ensure!(
        model.exists(),
        "{} is a folder with no model in it; name a model before the audio, or train the project first",
        given.display()
    );
    Ok(model)
}

/// The table of marks: the one that is named, or else that of the model's project.
pub fn table_path(args: &Args, model: &Path) -> Option<PathBuf> {
    match &args.marks {
        Some(folder) if folder.is_dir() => {
            Some(Project::find(folder).map_or(folder.clone(), |it| it.marks_path()))
        }
        Some(table) => Some(table.clone()),
        None => Project::of_model(model).map(|project| project.marks_path()),
    }
}

/// Only a summary and a report need them.
pub fn read(args: &Args, table: Option<&Path>) -> Result<Marks> {
    let source = args.marks.as_deref().or(table.filter(|table| table.exists()));
    let marks = source.filter(|_| args.has_results()).map(Marks::read).transpose()?.unwrap_or_default();
    marks.notices.iter().for_each(warn);
    Ok(marks)
}
