use std::io;
use std::path::{Path, PathBuf};

/// The result of working with a project.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why work on a project failed. The message names the file and the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// What was asked for, or a file of the project, makes no sense.
    #[error("{0}")]
    Invalid(String),
    /// The system could not read or write a file of the project.
    #[error("{advice}: {cause}")]
    #[non_exhaustive]
    Io {
        /// What failed, and what to do about it.
        advice: String,
        /// What the system said.
        cause: io::Error,
    },
    /// A recording could not be read.
    #[error(transparent)]
    Audio(#[from] hearken_audio::Error),
    /// The takes, or another source of clips, could not be read.
    #[error(transparent)]
    Labels(#[from] hearken_labels::Error),
    /// A model could not be read or written.
    #[error(transparent)]
    Model(#[from] hearken_detect::Error),
    /// Training failed.
    #[error(transparent)]
    Training(#[from] hearken_trainer::Error),
    /// Another training has this project.
    #[error("{} is being trained already; wait for that to end, or stop it", .0.display())]
    Busy(PathBuf),
    /// The caller stopped the training.
    #[error("training was stopped, and the model is as it was")]
    Stopped,
}

/// For `map_err`.
pub(crate) fn unreadable(path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::Io { advice: format!("cannot read {}; check the path", path.display()), cause }
}

/// For `map_err`.
pub(crate) fn unwritable(path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::Io {
        advice: format!(
            "cannot write {}; check that the disk has room and that no spreadsheet has it open",
            path.display()
        ),
        cause,
    }
}
