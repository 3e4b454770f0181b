use std::path::PathBuf;

/// Why training failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A recording could not be read.
    #[error("{0}")]
    Audio(#[from] hearken_audio::Error),
    /// Several recordings could not be read.
    #[error("{} recordings cannot be read; mend them or take them out of the clips:{}", .0.len(), first_few(.0))]
    Recordings(Vec<hearken_audio::Error>),
    /// The clips cannot make a model. The text gives the remedy.
    #[error("{0}")]
    Clips(String),
    /// The options cannot make a model. The text gives the remedy.
    #[error("{0}")]
    Options(String),
    /// The checkpoint could not be written.
    #[error("cannot write the checkpoint {}: {cause}", path.display())]
    Checkpoint {
        /// Where it was to go.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// The settings gave a model that the format cannot hold.
    #[error("the settings give no valid model, so try fewer bands or another preset ({0})")]
    Export(#[from] hearken_core::ModelError),
}

fn first_few(errors: &[hearken_audio::Error]) -> String {
    errors.iter().take(10).map(|error| format!("\n  {error}")).collect()
}

/// The values, or every error among them.
pub(crate) fn all_read<T>(results: Vec<hearken_audio::Result<T>>) -> Result<Vec<T>, Error> {
    let mut errors = Vec::new();
    let values =
        results.into_iter().filter_map(|result| result.map_err(|error| errors.push(error)).ok()).collect();
    match errors.len() {
        0 => Ok(values),
        1 => Err(errors.remove(0).into()),
        _ => Err(Error::Recordings(errors)),
    }
}
