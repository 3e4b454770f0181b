//! `hearken._native`: what the Python package takes from Rust. The package's typed interface is in `hearken/`.

mod errors;
mod model;
mod search;
mod stream;
mod training;
mod worker;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use pyo3::prelude::*;

    use crate::errors::invalid;

    #[pymodule_export]
    use crate::{model::Model, search::find, stream::Stream, training::train};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `hearken` command, and returns its exit code.
    #[pyfunction]
    fn run_command(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| hearken::run_command(arguments))
    }

    /// The path, name and fault of each recording in files, folders and tables.
    #[pyfunction]
    fn list_recordings(py: Python, inputs: Vec<PathBuf>) -> PyResult<Vec<(PathBuf, String, Option<String>)>> {
        let files = py.detach(|| hearken_labels::list_recordings(&inputs)).map_err(invalid)?;
        Ok(files.into_iter().map(|file| (file.path, file.name, file.fault)).collect())
    }
}
