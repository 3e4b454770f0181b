//! Every model that a project has had, and which of them is in use.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use hearken_detect::internal::replace;
use hearken_detect::{Model, ModelFile};
use hearken_trainer::Preset;
use serde::{Deserialize, Serialize};

use crate::{Error, Project, Result, Settings, disk};

const MODELS: &str = "models";
/// Holds the number of the model in use, as two trainings can give the same bytes.
const IN_USE: &str = "in-use";

/// One of a project's models.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Version {
    /// Counted from 1, in the order of training.
    pub number: u32,
    /// The project's copy of it.
    pub path: PathBuf,
    /// In RFC 3339. None for a model that was put there by hand, or by a release without projects.
    pub trained_at: Option<String>,
    /// Whether it is the project's model now.
    pub is_in_use: bool,
    /// How it was trained.
    pub settings: Settings,
}

/// What is stored beside a model.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Record {
    pub trained_at: Option<String>,
    /// The model that was in use when it was made.
    pub follows: Option<u32>,
    /// With paths from the project's folder.
    pub settings: Settings,
    /// The keys of the takes and marks that it learned from, if that is known.
    pub learned: Option<BTreeSet<String>>,
}

impl Project {
    /// The models that the project has had, oldest first.
    pub fn versions(&self) -> Result<Vec<Version>> {
        // A model that was put there by hand gets its number, where the project can be written.
        let in_use =
            self.lock().and_then(|_lock| self.keep_model_in_use()).or_else(|_| self.number_in_use())?;
        Ok(self.numbers().into_iter().map(|number| self.version(number, in_use)).collect())
    }

    /// How the model in use was trained, as far as that is known.
    pub fn settings(&self) -> Result<Settings> {
        Ok(self.settings_in(self.record_in_use()?))
    }

    /// Makes one of the [versions](Self::versions) the project's model, in one step.
    pub fn use_model(&self, number: u32) -> Result<()> {
        let _lock = self.lock()?;
        self.keep_model_in_use()?;
        self.put_in_use(number)
    }

    /// Goes back to the model that the one in use replaced. That one is kept too.
    pub fn revert(&self) -> Result<Version> {
        let _lock = self.lock()?;
        let (in_use, bytes) = (self.keep_model_in_use()?, disk::read_if_there(&self.model_path())?);
        let follows = |&number: &u32| self.record(number).follows.filter(|&earlier| earlier < number);
        let is_another = |number: &u32| {
            ModelFile::read(self.version_path(*number))
                .is_ok_and(|model| Some(model.bytes()) != bytes.as_deref())
        };
        let number = std::iter::successors(in_use.or(self.last_in_use()), follows).find(is_another);
        let number = number.ok_or_else(|| {
            Error::Invalid(format!("{} has no earlier model to go back to", self.root().display()))
        })?;
        self.put_in_use(number)?;
        Ok(self.version(number, Some(number)))
    }

    /// Stores a new model beside the others, and returns its number.
    pub(crate) fn keep_model(
        &self,
        model: &[u8],
        settings: &Settings,
        learned: BTreeSet<String>,
    ) -> Result<u32> {
        let _lock = self.lock()?;
        let record = Record {
            trained_at: Some(format!("{:.0}", jiff::Timestamp::now())),
            follows: self.keep_model_in_use()?.or(self.last_in_use()),
            settings: settings.clone().with_paths(|path| disk::name_from(self.root(), path).into()),
            learned: Some(learned),
        };
        self.store_version(model, &record)
    }

    pub(crate) fn record_in_use(&self) -> Result<Record> {
        Ok(match (self.number_in_use()?, disk::read_if_there(&self.model_path())?) {
            (Some(number), _) => self.record(number),
            (None, Some(model)) => self.record_of_stranger(&model),
            (None, None) => self.last_in_use().map(|number| self.record(number)).unwrap_or_default(),
        })
    }

    /// Makes sure that the model in use has a copy, and returns its number. The caller holds the lock.
    fn keep_model_in_use(&self) -> Result<Option<u32>> {
        match (self.number_in_use()?, disk::read_if_there(&self.model_path())?) {
            (None, Some(model)) => self.store_version(&model, &self.record_of_stranger(&model)).map(Some),
            (number, _) => Ok(number),
        }
    }

    /// Earlier releases kept no settings, but their presets can be told by the number of bands.
    fn record_of_stranger(&self, model: &[u8]) -> Record {
        let preset = match Model::from_bytes(model).map(|model| model.spec().front_end.bands()) {
            Ok(35) => Preset::Tiny,
            Ok(79) => Preset::Large,
            _ => Preset::default(),
        };
        Record {
            follows: self.last_in_use(),
            settings: Settings { preset, ..Settings::default() },
            ..Record::default()
        }
    }

    fn store_version(&self, model: &[u8], record: &Record) -> Result<u32> {
        let number = self.numbers().last().map_or(1, |last| last.saturating_add(1));
        let path = self.version_path(number);
        disk::store(&path.with_extension("json"), &serde_json::to_vec_pretty(record).unwrap_or_default())?;
        disk::store(&path, model).map(|()| number)
    }

    fn put_in_use(&self, number: u32) -> Result<()> {
        if !self.numbers().contains(&number) {
            let root = self.root().display();
            return Err(Error::Invalid(format!(
                "{root} has no model {number}; `hearken revert --list` names them"
            )));
        }
        replace(&self.model_path(), ModelFile::read(self.version_path(number))?.bytes())?;
        // Without it, the model is still known by its bytes.
        disk::store(&self.stored(MODELS).join(IN_USE), format!("{number}\n").as_bytes()).ok();
        Ok(())
    }

    fn number_in_use(&self) -> Result<Option<u32>> {
        let Some(model) = disk::read_if_there(&self.model_path())? else { return Ok(None) };
        let mut numbers = self.last_in_use().into_iter().chain(self.numbers().into_iter().rev());
        Ok(numbers.find(|&number| fs::read(self.version_path(number)).is_ok_and(|bytes| bytes == model)))
    }

    fn last_in_use(&self) -> Option<u32> {
        fs::read_to_string(self.stored(MODELS).join(IN_USE)).ok()?.trim().parse().ok()
    }

    fn numbers(&self) -> Vec<u32> {
        disk::numbered(&self.stored(MODELS), "hkn")
    }

    fn version_path(&self, number: u32) -> PathBuf {
        self.stored(MODELS).join(format!("{number}.hkn"))
    }

    /// A model whose record is lost is still a model.
    fn record(&self, number: u32) -> Record {
        let bytes = fs::read(self.version_path(number).with_extension("json")).unwrap_or_default();
        serde_json::from_slice(&bytes).unwrap_or_default()
    }

    fn settings_in(&self, record: Record) -> Settings {
        record.settings.with_paths(|name| disk::path_from(self.root(), &name.to_string_lossy()))
    }

    fn version(&self, number: u32, in_use: Option<u32>) -> Version {
        let record = self.record(number);
        Version {
            number,
            path: self.version_path(number),
            trained_at: record.trained_at.clone(),
            is_in_use: in_use == Some(number),
            settings: self.settings_in(record),
        }
    }
}
