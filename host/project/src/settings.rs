//! How a model was trained, so that the next one is trained alike.

use std::fmt;
use std::path::{Path, PathBuf};

use hearken_audio::Channels;
use hearken_labels::{ColumnChoice, ReadOptions, list_recordings};
use hearken_trainer::{Options, Preset};
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// The choices of `hearken train`. What is `None` is chosen from the recordings.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Settings {
    /// What the model must fit.
    #[serde(with = "as_text")]
    pub preset: Preset,
    /// The board that the preset, the rate and the frame were chosen for.
    pub board: Option<String>,
    /// The model's sample rate in hertz.
    pub sample_rate: Option<u32>,
    /// The bottom of the lowest band in hertz.
    pub low_hz: Option<f64>,
    /// The top of the highest band in hertz.
    pub high_hz: Option<f64>,
    /// The resolution of onsets and offsets in milliseconds.
    pub frame_ms: Option<f64>,
    /// Words for each class.
    pub words: Option<u8>,
    /// Passes over the clips.
    pub epochs: Option<u32>,
    /// The same clips, settings and seed give the same model.
    pub seed: u64,
    /// Files and folders of the site, with none of the sounds.
    pub background: Vec<PathBuf>,
    /// The rate that the thresholds are set for.
    pub false_alarms_per_hour: Option<f64>,
    /// Tables and folders of clips outside the project.
    pub sources: Vec<PathBuf>,
    /// Which channel of each take is learned from.
    #[serde(with = "as_text")]
    pub channels: Channels,
    /// The least confidence at which a classifier's result in one of the sources is a label.
    pub min_confidence: Option<f64>,
    /// Which column of a table is which.
    #[serde(with = "columns")]
    pub columns: ColumnChoice,
}

impl Settings {
    /// The trainer's options. It lists the background's recordings.
    pub fn options(&self) -> Result<Options> {
        let mut options = Options::default();
        (options.preset, options.seed, options.epochs) = (self.preset, self.seed, self.epochs);
        (options.sample_rate, options.low_hz, options.high_hz) =
            (self.sample_rate, self.low_hz, self.high_hz);
        options.frame_seconds = self.frame_ms.map(|ms| ms / 1000.0);
        options.words_per_class = self.words;
        options.false_alarms_per_hour = self.false_alarms_per_hour;
        if !self.background.is_empty() {
            for file in list_recordings(&self.background)? {
                if let Some(fault) = file.fault {
                    return Err(Error::Invalid(format!("{}: {fault}", file.name)));
                }
                options.background.push(file.path);
            }
            if options.background.is_empty() {
                return Err(Error::Invalid("--background holds no recordings; check the path".into()));
            }
        }
        Ok(options)
    }

    /// How the takes and the other sources are read.
    pub fn reading(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.channels = self.channels;
        options.columns = self.columns.clone();
        options.min_confidence = self.min_confidence.unwrap_or(options.min_confidence);
        options
    }

    /// Takes on those of these choices that are not the defaults.
    pub fn read_with(&mut self, options: &ReadOptions) {
        let usual = ReadOptions::default();
        if options.channels != usual.channels {
            self.channels = options.channels;
        }
        if options.columns != usual.columns {
            self.columns = options.columns.clone();
        }
        if options.min_confidence != usual.min_confidence {
            self.min_confidence = Some(options.min_confidence);
        }
    }

    /// Without the length and the seed, which are set for one trial.
    pub fn for_next_training(self) -> Self {
        Self { epochs: None, seed: 0, ..self }
    }

    /// Without those of the last model's sources and background that are gone, and with a warning for each.
    pub(crate) fn within_reach(&self, last: &Self) -> (Self, Vec<String>) {
        let (mut settings, mut warnings) = (self.clone(), Vec::new());
        let is_gone = |path: &PathBuf| {
            !path.exists() && (last.sources.contains(path) || last.background.contains(path))
        };
        for paths in [&mut settings.sources, &mut settings.background] {
            warnings.extend(paths.extract_if(.., |path| is_gone(path)).map(|path| {
                format!(
                    "an earlier model learned from {}, which is gone; put it back, or forget it with `train --fresh`",
                    path.display()
                )
            }));
        }
        (settings, warnings)
    }

    pub(crate) fn with_paths(mut self, change: impl Fn(&Path) -> PathBuf) -> Self {
        self.sources.iter_mut().chain(&mut self.background).for_each(|path| *path = change(path));
        self
    }
}

/// The arguments of `hearken train` that differ from the defaults.
impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fn flag(name: &str, value: Option<impl fmt::Display>) -> Option<String> {
            value.map(|value| format!("--{name} {value}"))
        }
        let flags = [
            flag("board", self.board.as_ref()),
            flag("preset", Some(self.preset).filter(|&preset| preset != Preset::default())),
            flag("sample-rate", self.sample_rate),
            flag("low-hz", self.low_hz),
            flag("high-hz", self.high_hz),
            flag("frame-ms", self.frame_ms),
            flag("words", self.words),
            flag("epochs", self.epochs),
            flag("seed", Some(self.seed).filter(|&seed| seed != 0)),
            flag("false-alarms-per-hour", self.false_alarms_per_hour),
            flag("channel", Some(self.channels).filter(|&channels| channels != Channels::default())),
            flag("min-confidence", self.min_confidence),
            flag("label-column", Some(self.columns.labels.join(",")).filter(|names| !names.is_empty())),
            flag("file-column", self.columns.file.as_ref()),
            flag("start-column", self.columns.start.as_ref()),
            flag("end-column", self.columns.end.as_ref()),
            flag("length-column", self.columns.length.as_ref()),
        ];
        let sources = self.sources.iter().map(|path| path.display().to_string());
        let background = self.background.iter().map(|path| format!("--background {}", path.display()));
        f.write_str(&Vec::from_iter(sources.chain(flags.into_iter().flatten()).chain(background)).join(" "))
    }
}

mod columns {
    use hearken_labels::ColumnChoice;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    #[derive(Default, Serialize, Deserialize)]
    #[serde(default)]
    struct Stored {
        labels: Vec<String>,
        file: Option<String>,
        start: Option<String>,
        end: Option<String>,
        length: Option<String>,
    }

    pub fn serialize<S: Serializer>(choice: &ColumnChoice, serializer: S) -> Result<S::Ok, S::Error> {
        let ColumnChoice { labels, file, start, end, length, .. } = choice.clone();
        Stored { labels, file, start, end, length }.serialize(serializer)
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<ColumnChoice, D::Error> {
        let mut choice = ColumnChoice::default();
        Stored {
            labels: choice.labels,
            file: choice.file,
            start: choice.start,
            end: choice.end,
            length: choice.length,
        } = Stored::deserialize(from)?;
        Ok(choice)
    }
}

mod as_text {
    use std::fmt::Display;
    use std::str::FromStr;

    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(value: &impl Display, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(value)
    }

    pub fn deserialize<'a, D: Deserializer<'a>, T: FromStr<Err = String>>(from: D) -> Result<T, D::Error> {
        String::deserialize(from)?.parse().map_err(D::Error::custom)
    }
}
