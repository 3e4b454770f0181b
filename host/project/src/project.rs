//! A project's folder, and where things are in it.

use std::fs;
use std::path::{Path, PathBuf};

use crate::disk::{self, Lock};
use crate::error::{unreadable, unwritable};
use crate::{Error, Result};

pub(crate) const MARKS: &str = "marks.csv";
const MODEL: &str = "model.hkn";
/// These two are hidden, so that no walk of the folder takes their files for takes.
const STORE: &str = ".hearken";
const CACHE: &str = ".cache";
/// Tells backup programs to pass the cache over.
const CACHE_TAG: &str =
    "Signature: 8a477f597d28d172789f06886806bc55\n# Hearken's cache. It is safe to delete.\n";

/// A folder of takes, marks and models. It holds no state, so threads and programs can share one folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Project {
    root: PathBuf,
}

impl Project {
    /// Opens any folder as a project, and keeps the audio of the marks that are new.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        if folder.is_file() {
            return Err(Error::Invalid(format!("{} is a file; name a project's folder", folder.display())));
        }
        folder.read_dir().map_err(unreadable(folder))?;
        let project = Self::at(folder);
        // A fault in the marks is for those to report who need them.
        project.marks().ok();
        Ok(project)
    }

    /// As [`Self::open`], but makes the folder if there is none.
    pub fn create(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        fs::create_dir_all(folder).map_err(|cause| Error::Io {
            advice: format!("cannot make the folder {}; name another", folder.display()),
            cause,
        })?;
        Self::open(folder)
    }

    /// The project whose model is at this path, if its folder has takes, marks or earlier models.
    pub fn of_model(model: impl AsRef<Path>) -> Option<Self> {
        let folder = model.as_ref().parent().filter(|_| model.as_ref().ends_with(MODEL))?;
        Self::find(if folder.as_os_str().is_empty() { Path::new(".") } else { folder })
    }

    /// The project in this folder, if that has takes, marks or earlier models.
    pub fn find(folder: impl AsRef<Path>) -> Option<Self> {
        let project = Self::at(folder.as_ref());
        let is_one =
            project.marks_path().is_file() || project.stored("").is_dir() || project.has_class_folder();
        Self::open(is_one.then_some(folder)?).ok()
    }

    pub(crate) fn at(folder: &Path) -> Self {
        Self { root: folder.to_owned() }
    }

    /// The folder, as it was named.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Where the model in use is, once there is one.
    pub fn model_path(&self) -> PathBuf {
        self.root.join(MODEL)
    }

    /// Whether a path, however it is spelt, is that of the model in use.
    pub fn is_model_path(&self, path: &Path) -> bool {
        disk::real(path) == disk::real(&self.model_path())
    }

    /// Where the marks are, once there are any.
    pub fn marks_path(&self) -> PathBuf {
        self.root.join(MARKS)
    }

    /// A folder for what can be worked out again. It is made if it is not there.
    pub fn cache(&self) -> Result<PathBuf> {
        let cache = self.root.join(CACHE);
        if !cache.is_dir() {
            fs::create_dir_all(&cache).map_err(unwritable(&cache))?;
            fs::write(cache.join("CACHEDIR.TAG"), CACHE_TAG).ok();
        }
        Ok(cache)
    }

    /// A place among the project's own records.
    pub(crate) fn stored(&self, name: impl AsRef<Path>) -> PathBuf {
        self.root.join(STORE).join(name)
    }

    /// Held for every write, and never for long. It must not be taken twice.
    pub(crate) fn lock(&self) -> Result<Lock> {
        Lock::wait_for(&self.stored("lock"))
    }
}
