//! Writes a model as source for any microcontroller.
//!
//! The C in `templates/c` gives the events of `hearken-core`, bit for bit. It holds only the loops: the
//! weights and every table are written out from the core's own.
//!
//! ```
//! use hearken_export::{Format, Name, export};
//!
//! let model = hearken_core::Model::from_bytes(include_bytes!("../../../core/tests/fixtures/format-1.hkn"))?;
//! let files = export(&model, &Name::new("Front door"), Format::C)?;
//! assert!(files.iter().any(|file| file.path == "hearken_front_door.h"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod arduino;
mod c;
mod esphome;
mod file;
mod names;
mod tables;

use hearken_core::Model;

pub use file::File;
pub use names::Name;

/// What a model is written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// C99, with a `CMakeLists.txt` and an example program.
    C,
    /// An external component, with example configurations.
    Esphome,
    /// A library with an example sketch, and the same as a ZIP file.
    Arduino,
}

/// Why a model cannot be exported.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A layer has weights for values that are not among its inputs. No release of the trainer writes those.
    #[error("the model has weights beyond a layer's inputs, so it was not made by Hearken; train it again")]
    StrayWeights,
    /// The Arduino library could not be packed.
    #[error("cannot pack the library")]
    Archive(#[source] std::io::Error),
}

/// The files of one export. Models with different names can live in one program.
pub fn export(model: &Model, name: &Name, format: Format) -> Result<Vec<File>, Error> {
    match format {
        Format::C => c::files(model, name),
        Format::Esphome => esphome::files(model, name),
        Format::Arduino => arduino::files(model, name),
    }
}
