use std::io;

use hearken_core::ModelError;

/// The result of detecting.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why detection failed. The message names the file and the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file is not a usable model.
    #[error("{name}: {cause}")]
    #[non_exhaustive]
    Model {
        /// The file.
        name: String,
        /// What is wrong with it.
        cause: ModelError,
    },
    /// A recording could not be read.
    #[error(transparent)]
    Audio(#[from] hearken_audio::Error),
    /// A folder or a table of recordings could not be listed.
    #[error(transparent)]
    Labels(#[from] hearken_labels::Error),
    /// The system could not read or write a file other than a recording.
    #[error("{advice}: {cause}")]
    #[non_exhaustive]
    Io {
        /// What failed, and what to do about it.
        advice: String,
        /// What the system said.
        cause: io::Error,
    },
    /// Writing would harm what is there already.
    #[error("{0}")]
    Refused(String),
    /// A choice names a class or a site that there is not.
    #[error("{0}")]
    Unknown(String),
}

/// Makes an [`Error::Io`], for `map_err`.
pub(crate) fn advise(advice: impl FnOnce() -> String) -> impl FnOnce(io::Error) -> Error {
    |cause| Error::Io { advice: advice(), cause }
}
