//! A model in use, and the watch on its file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use hearken_detect::{ClassId, Driver, Model, ModelFile, Score};
use hearken_labels::label_key;
use jiff::SignedDuration;

use super::rules::Rule;
use crate::clock::{length_of, samples_in, seconds};
use crate::{Config, Entry, Error, Result};

/// In the station's folder, a copy of the model that was last in use.
pub(crate) const KEPT_MODEL: &str = "last-model.hkn";

/// A probability of one, in a model's rules for events.
const RULE_ONE: f32 = 65_536.0;

pub(super) struct LoadedModel {
    pub driver: Driver<'static>,
    pub file: ModelFile,
    pub rate: u32,
    pub classes: Vec<String>,
    pub rules: Vec<Rule>,
    pub frequency_range: (u32, u32),
    /// Where each band peaks, in hertz.
    pub band_peaks: Vec<u32>,
    /// From a sound to its scores.
    pub delay: SignedDuration,
    /// A setting, and the class that it names and the model lacks.
    unknown_class: Option<(&'static str, String)>,
}

impl LoadedModel {
    fn new(file: ModelFile, config: &Config) -> Self {
        let model = file.model();
        let mut driver = Driver::new(&file);
        let mut rules = Vec::new();
        for ((class, name), own) in
            (0..).map(ClassId).zip(model.class_names()).zip(model.spec().event_rules())
        {
            let chosen = value_for(name, &config.thresholds).or(config.threshold);
            let chosen = chosen.map(|threshold| Score::from_f32(threshold as f32));
            chosen.inspect(|&threshold| driver.set_threshold(class, threshold));
            let threshold = chosen.or(model.threshold(class)).unwrap_or_default();
            let least = value_for(name, &config.min_durations).unwrap_or(config.min_duration);
            rules.push(Rule {
                threshold,
                release: Score::from_f32(f32::from(own.release) / RULE_ONE).min(threshold),
                least_samples: samples_in(seconds(least), model.sample_rate()),
                cooldown: seconds(value_for(name, &config.cooldowns).unwrap_or(config.cooldown)),
            });
        }
        let is_unknown = |key: &&String| !model.class_names().any(|name| label_key(name) == label_key(key));
        let settings = [
            ("a threshold", &config.thresholds),
            ("a least duration", &config.min_durations),
            ("a cooldown", &config.cooldowns),
        ];
        let unknown_class =
            settings.iter().find_map(|(what, values)| Some((*what, values.keys().find(is_unknown)?.clone())));
        Self {
            driver,
            rate: model.sample_rate(),
            classes: model.class_names().map(str::to_owned).collect(),
            rules,
            frequency_range: model.frequency_range(),
            band_peaks: band_peaks(&model),
            delay: length_of(model.delay_samples().into(), model.sample_rate()),
            unknown_class,
            file,
        }
    }

    pub fn complaint(&self) -> Option<String> {
        let (setting, class) = self.unknown_class.as_ref()?;
        Some(format!(
            "{setting} is set for {class:?}, but the model's classes are {:?}; correct the name",
            self.classes
        ))
    }
}

fn band_peaks(model: &Model) -> Vec<u32> {
    let front_end = &model.spec().front_end;
    let mut bin = u32::from(front_end.first_bin);
    let peak = |&width: &u8| {
        bin += u32::from(width);
        bin * model.sample_rate() / front_end.fft_len() as u32
    };
    front_end.band_slopes[..front_end.bands()].iter().map(peak).collect()
}

fn value_for(class: &str, values: &BTreeMap<String, f64>) -> Option<f64> {
    values.iter().find(|(key, _)| label_key(key) == label_key(class)).map(|(_, &value)| value)
}

pub(super) fn refusal(error: &Error) -> String {
    format!("{error}. The old model stays in use")
}

/// Changes whenever the file does.
#[derive(Clone, Copy, PartialEq)]
struct Stamp {
    modified: Option<SystemTime>,
    len: u64,
    /// A copy can keep the time of modification, but not the time of change.
    changed: (i64, i64),
}

impl Stamp {
    fn of(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok()?;
        #[cfg(unix)]
        let changed = {
            use std::os::unix::fs::MetadataExt;
            (metadata.ctime(), metadata.ctime_nsec())
        };
        #[cfg(not(unix))]
        let changed = (0, 0);
        metadata.is_file().then(|| Self { modified: metadata.modified().ok(), len: metadata.len(), changed })
    }
}

pub(super) struct ModelWatch {
    path: PathBuf,
    tried: Option<Stamp>,
    seen: Option<Stamp>,
}

impl ModelWatch {
    pub fn new(path: PathBuf) -> Self {
        let stamp = Stamp::of(&path);
        Self { path, tried: stamp, seen: stamp }
    }

    pub fn load(&self, config: &Config) -> Result<LoadedModel> {
        let file = ModelFile::read(&self.path).map_err(Error::new)?;
        Ok(LoadedModel::new(file, config))
    }

    /// The model to start with, and any warning. What a running station would put up with does not stop a restart.
    pub fn first(&self, config: &Config) -> Result<(LoadedModel, Option<String>)> {
        let kept = config.dir.as_ref().and_then(|dir| Self::new(dir.join(KEPT_MODEL)).load(config).ok());
        match (self.load(config), kept) {
            (Ok(model), kept) => match model.complaint() {
                Some(complaint) if kept.is_none_or(|kept| kept.file.bytes() != model.file.bytes()) => {
                    Err(Error::new(complaint))
                }
                complaint => Ok((model, complaint)),
            },
            (Err(error), Some(kept)) if self.seen.is_some() => Ok((kept, Some(refusal(&error)))),
            (Err(error), _) => Err(error),
        }
    }

    /// Loads a changed file once it has held still between two calls, so that half a copy is not judged.
    pub fn poll(&mut self, config: &Config) -> Option<Result<LoadedModel>> {
        let stamp = Stamp::of(&self.path);
        let is_still = std::mem::replace(&mut self.seen, stamp) == stamp;
        (is_still && std::mem::replace(&mut self.tried, stamp) != stamp).then(|| self.load(config))
    }

    pub fn entry(&self, model: &LoadedModel) -> Entry {
        Entry::Model { path: self.path.display().to_string(), classes: model.classes.clone() }
    }
}
