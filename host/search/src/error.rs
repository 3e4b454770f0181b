use std::io;
use std::path::{Path, PathBuf};

/// The result of a search.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a search failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is nothing to search for or in. The text gives the remedy.
    #[error("{0}")]
    Invalid(String),
    /// An example could not be read.
    #[error("{0}")]
    Audio(#[from] hearken_audio::Error),
    /// The project could not be read.
    #[error("{0}")]
    Project(#[from] hearken_project::Error),
    /// Nothing could be learned from the examples.
    #[error("{0}")]
    Training(#[from] hearken_trainer::Error),
    /// The index could not be written or read.
    #[error("cannot keep the index in {}: {cause}; it needs 20 MB for each hour, and is safe to delete", path.display())]
    Index {
        /// Its folder, or one of its files.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The lent model failed.
    #[error("{0}")]
    Lender(Box<dyn std::error::Error + Send + Sync>),
    /// [`Options::stop`](crate::Options::stop) was set.
    #[error("the search was stopped")]
    Stopped,
}

pub(crate) fn in_index(path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::Index { path: path.to_owned(), cause }
}
