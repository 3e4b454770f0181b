//! Training, with its news passed to Python.

use std::collections::BTreeMap;
use std::path::PathBuf;

use hearken_labels::{ReadOptions, read_tagged_clips};
use hearken_project::internal::read_surroundings;
use hearken_project::read_sources;
use hearken_trainer::{AlarmCount, Options, Progress};
use pyo3::prelude::*;

use crate::errors::{invalid, of_training};
use crate::worker::{self, Reporter};

#[derive(FromPyObject)]
pub enum Clips {
    Sources(Vec<PathBuf>),
    Tagged(Vec<(PathBuf, String)>),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Columns {
    labels: Vec<String>,
    file: Option<String>,
    start: Option<String>,
    end: Option<String>,
    length: Option<String>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    preset: String,
    seed: u64,
    epochs: Option<u32>,
    sample_rate: Option<u32>,
    low_hz: Option<f64>,
    high_hz: Option<f64>,
    frame_seconds: Option<f64>,
    background: Vec<PathBuf>,
    false_alarms_per_hour: Option<f64>,
    channel: String,
    min_confidence: f64,
    columns: Columns,
    threads: Option<usize>,
}

#[derive(IntoPyObject)]
pub struct Outlook {
    found: Option<f64>,
    found_by_class: BTreeMap<String, Option<f64>>,
    false_alarms_per_hour: f64,
    background_alarms_per_hour: Option<f64>,
}

/// Returns the model file. `on_news` gets `note` or `warning` with a text, or `progress` with a stage and its steps.
#[pyfunction]
pub fn train(
    py: Python,
    clips: Clips,
    settings: Settings,
    on_news: Bound<PyAny>,
) -> PyResult<(Vec<u8>, Option<Outlook>)> {
    let work = move |reporter| worker::pool(settings.threads)?.install(|| learn(clips, settings, &reporter));
    worker::run(py, work, |progress| {
        match progress {
            Progress::Notice(text) => on_news.call1(("note", text, 0, 0)),
            Progress::Warning(text) => on_news.call1(("warning", text, 0, 0)),
            Progress::Advanced { stage, done, total } => {
                on_news.call1(("progress", stage.name(), done, total))
            }
            _ => return Ok(()),
        }
        .map(drop)
    })
}

fn learn(
    clips: Clips,
    settings: Settings,
    reporter: &Reporter<Progress>,
) -> PyResult<(Vec<u8>, Option<Outlook>)> {
    let mut reading = ReadOptions::default();
    reading.min_confidence = settings.min_confidence;
    reading.channels = settings.channel.parse().map_err(invalid)?;
    let choice = &mut reading.columns;
    Columns {
        labels: choice.labels,
        file: choice.file,
        start: choice.start,
        end: choice.end,
        length: choice.length,
    } = settings.columns;
    let mut options = Options::default();
    let clips = match clips {
        Clips::Sources(sources) => {
            options.surroundings = read_surroundings(&sources).map_err(invalid)?;
            read_sources(&sources, &reading).map_err(invalid)?
        }
        Clips::Tagged(tagged) => read_tagged_clips(&tagged, &reading).map_err(invalid)?,
    };
    let observer = |progress| reporter.report_or_stop(progress);
    clips.readings.iter().for_each(|reading| observer(Progress::Notice(format!("read {reading}"))));
    clips.notices.iter().for_each(|notice| observer(Progress::Warning(notice.clone())));

    options.preset = settings.preset.parse().map_err(invalid)?;
    options.seed = settings.seed;
    options.epochs = settings.epochs;
    options.sample_rate = settings.sample_rate;
    options.low_hz = settings.low_hz;
    options.high_hz = settings.high_hz;
    options.frame_seconds = settings.frame_seconds;
    options.background = settings.background;
    options.false_alarms_per_hour = settings.false_alarms_per_hour;
    let trained = hearken_trainer::train(&clips, &options, &observer).map_err(of_training)?;
    let outlook = trained.outlook.map(|outlook| Outlook {
        found: outlook.found,
        found_by_class: clips.classes.into_iter().zip(outlook.found_by_class).collect(),
        false_alarms_per_hour: outlook.world.per_hour(),
        background_alarms_per_hour: outlook.site.as_ref().map(AlarmCount::per_hour),
    });
    Ok((trained.model, outlook))
}
