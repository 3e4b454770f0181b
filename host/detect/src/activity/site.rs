//! Where a recording was made.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use hearken_labels::internal::path_text;
use jiff::civil::Date;

use crate::batch::Kept;
use crate::file_name::shared_folder;

/// What makes recordings one site's. As text it is `folder` or `recorder`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SiteRule {
    /// Their folder. One that a recorder made, named after a day or `Data`, counts as the folder above it.
    #[default]
    Folder,
    /// Their recorder's id, or their folder if they give none.
    Recorder,
}

impl FromStr for SiteRule {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "folder" => Ok(Self::Folder),
            "recorder" => Ok(Self::Recorder),
            _ => Err("a site is a `folder` or a `recorder`"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Site {
    Recorder(String),
    Folder(PathBuf),
}

impl Site {
    pub fn of(recording: &Kept, rule: SiteRule) -> Self {
        match (rule, &recording.recorder) {
            (SiteRule::Recorder, Some(id)) => Self::Recorder(id.clone()),
            _ => Self::Folder(folder_of(&recording.path).to_owned()),
        }
    }
}

fn folder_of(recording: &Path) -> &Path {
    let is_recorders = |folder: &&Path| {
        let name = folder.file_name().unwrap_or_default().to_str().unwrap_or_default();
        let is_day = name.len() <= 10
            && name.replace('_', "-").parse::<Date>().is_ok_and(|day| (1970..2200).contains(&day.year()));
        is_day || name == "Data" || name == "Data2"
    };
    recording.ancestors().skip(1).find(|folder| !is_recorders(folder)).unwrap_or(recording)
}

/// Gives folders the shortest names that tell them apart.
#[derive(Clone, Debug, Default)]
pub(super) struct SiteNames {
    /// The deepest folder above every site.
    root: Option<PathBuf>,
}

impl SiteNames {
    pub fn meet(&mut self, recording: &Path) {
        let Some(above) = folder_of(recording).parent() else { return };
        self.root = Some(shared_folder(self.root.as_deref().unwrap_or(above), above));
    }

    pub fn of(&self, site: &Site) -> String {
        match site {
            Site::Recorder(id) => id.clone(),
            Site::Folder(folder) => {
                let below = self.root.as_ref().and_then(|root| folder.strip_prefix(root).ok());
                path_text(below.unwrap_or(folder)).replace(std::path::MAIN_SEPARATOR, "/")
            }
        }
    }
}
