//! Hearken's errors as Python's own exceptions.

use std::fmt::Display;
use std::io;

use hearken_audio::ErrorKind;
use pyo3::PyErr;
use pyo3::exceptions::PyValueError;

pub fn invalid(error: impl Display) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// The kind picks the subclass of `OSError`.
fn of_system(cause: &io::Error, message: impl Display) -> PyErr {
    io::Error::new(cause.kind(), message.to_string()).into()
}

pub fn of_audio(error: hearken_audio::Error) -> PyErr {
    match error.kind() {
        ErrorKind::Io(cause) => of_system(cause, &error),
        _ => invalid(error),
    }
}

pub fn of_detection(error: hearken_detect::Error) -> PyErr {
    match error {
        hearken_detect::Error::Audio(error) => of_audio(error),
        hearken_detect::Error::Io { ref cause, .. } => of_system(cause, &error),
        _ => invalid(error),
    }
}

pub fn of_training(error: hearken_trainer::Error) -> PyErr {
    match error {
        hearken_trainer::Error::Audio(error) => of_audio(error),
        _ => invalid(error),
    }
}

pub fn of_search(error: hearken_search::Error) -> PyErr {
    match error {
        hearken_search::Error::Audio(error) => of_audio(error),
        hearken_search::Error::Index { ref cause, .. } => of_system(cause, &error),
        _ => invalid(error),
    }
}
