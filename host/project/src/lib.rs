//! Keeps a project: a folder of takes, marks and models.
//!
//! ```
//! use hearken_project::{Answer, Project, Verdict};
//! # let folder = tempfile::tempdir()?;
//! # let (birds, dawn) = (folder.path().join("birds"), folder.path().join("dawn.wav"));
//! # hearken_audio::write_wav(&dawn, 16_000, &[100; 160_000])?;
//! let project = Project::create(birds)?;
//! project.add_marks(&[Answer::new(&dawn, 3.2, 3.9, "owl", Verdict::Right)])?;
//!
//! std::fs::remove_file(dawn)?;
//! let clips = project.clips()?;
//! assert_eq!(clips.classes, ["owl"]);
//! assert_eq!(clips.clips[0].read(16_000)?.samples.len(), 19_200);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! `docs/project.md` describes what is stored.

mod comparison;
mod disk;
mod error;
mod lessons;
mod marks;
mod project;
mod sample;
mod settings;
mod sources;
mod takes;
mod training;
mod versions;

pub use comparison::{ClassComparison, Comparison, Tally};
pub use error::{Error, Result};
pub use marks::{Answer, Audio, Mark, Marks, Verdict};
pub use project::Project;
pub use sample::{Drawn, Event, Precision, Sample};
pub use settings::Settings;
pub use sources::read_sources;
pub use takes::check_class_name;
pub use training::Retrained;
pub use versions::Version;

/// What Hearken's own crates share. It is no part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::sources::read_surroundings;
    pub use crate::training::announce;
}
