use std::path::PathBuf;

use anyhow::{Result, ensure};
use hearken_detect::ModelFile;
use hearken_project::{Project, Version};

use crate::figures::printable;
use crate::progress;

/// Go back to a project's previous model
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hearken revert birds/
  hearken revert birds/ --list
  hearken revert birds/ --to 4")]
pub struct Args {
    /// The project's folder
    project: PathBuf,
    /// Name every model that the project has had, and change nothing
    #[arg(long, conflicts_with = "to")]
    list: bool,
    /// Take the model with this number, whether it is older or newer
    #[arg(long, value_name = "N")]
    to: Option<u32>,
}

pub fn run(args: Args) -> Result<()> {
    let project = Project::open(&args.project)?;
    match args.to {
        Some(number) => project.use_model(number)?,
        None if !args.list => drop(project.revert()?),
        None => {}
    }
    let versions = project.versions()?;
    ensure!(!versions.is_empty(), "{} has no model yet; `hearken train` makes one", args.project.display());
    for version in versions.iter().filter(|version| args.list || version.is_in_use) {
        progress::print(format_args!("{}\n", printable(&describe(version))))?;
    }
    Ok(())
}

fn describe(version: &Version) -> String {
    let classes = match ModelFile::read(&version.path) {
        Ok(file) => Vec::from_iter(file.model().class_names()).join(", "),
        Err(_) => "damaged".into(),
    };
    let parts = [
        Some(format!(
            "model {}{}: {classes}",
            version.number,
            if version.is_in_use { " is in use" } else { "" }
        )),
        version.trained_at.as_ref().map(|time| format!("trained {time}")),
        Some(version.settings.to_string()).filter(|settings| !settings.is_empty()),
    ];
    Vec::from_iter(parts.into_iter().flatten()).join("; ")
}
