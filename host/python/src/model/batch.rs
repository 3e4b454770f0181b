//! A model's pass over files, folders and tables.

use std::io;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use hearken_audio::Channels;
use hearken_detect::activity::{self, Activity};
use hearken_detect::batch::{Batch, Kept, Options, Progress};
use hearken_detect::{ModelFile, parse_zone};
use hearken_labels::Format;
use hearken_project::{Marks, Verdict};
use pyo3::prelude::*;

use crate::errors::{invalid, of_audio, of_detection};
use crate::model::Row;
use crate::worker::{self, Reporter};

/// The keyword arguments that `detect` and `summary` share.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Choices {
    channel: String,
    /// One for each class, where it is not the model's own.
    thresholds: Vec<Option<f64>>,
    classes: Vec<String>,
    timezone: Option<String>,
    recorder_timezone: Option<String>,
    clock_offsets: Vec<String>,
    threads: Option<NonZeroUsize>,
}

impl Choices {
    pub fn options(&self, file: &ModelFile) -> PyResult<Options> {
        let zone = |name: &Option<String>| name.as_deref().map(parse_zone).transpose().map_err(invalid);
        let model = file.model();
        let named = model.class_names().zip(&self.thresholds);
        let mut options = Options::new(Format::Csv);
        options.channels = Channels::One(self.channel.parse().map_err(invalid)?);
        options.class_thresholds = named.filter_map(|(class, at)| Some((class.to_owned(), (*at)?))).collect();
        options.classes = self.classes.clone();
        options.clock.zone = zone(&self.timezone)?;
        options.clock.recorder_zone = zone(&self.recorder_timezone)?;
        options.clock.offsets =
            self.clock_offsets.iter().map(|text| text.parse().map_err(invalid)).collect::<PyResult<_>>()?;
        options.threads = self.threads;
        Ok(options)
    }
}

/// The keyword arguments of `summary` alone.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Counting {
    by: String,
    site: String,
    marks: Option<PathBuf>,
}

#[derive(IntoPyObject)]
pub struct SummaryRow {
    site: String,
    date: Option<String>,
    hour: Option<i8>,
    event_label: String,
    calls: Option<u64>,
    minutes_recorded: f64,
    marked_wrong: u64,
    start: Option<String>,
}

impl From<activity::Row> for SummaryRow {
    fn from(row: activity::Row) -> Self {
        let activity::Row {
            site, date, hour, event_label, calls, minutes_recorded, marked_wrong, start, ..
        } = row;
        Self { site, date, hour, event_label, calls, minutes_recorded, marked_wrong, start }
    }
}

/// Recordings, and what to look for in them.
pub struct Request {
    pub file: ModelFile,
    pub inputs: Vec<PathBuf>,
    pub options: Options,
    /// A recording that cannot be read is then an error, not a warning.
    pub is_one_recording: bool,
}

impl Request {
    /// Each recording's name and events.
    pub fn detect(self, on_news: &Bound<PyAny>) -> PyResult<Vec<(String, Vec<Row>)>> {
        self.run(on_news, |request, reporter| {
            let (rate, clock) = (request.file.model().sample_rate(), &request.options.clock);
            let mut all = Vec::new();
            request.read(reporter, &mut |Kept { name, path, start, recorder, events, .. }| {
                let start = start.and_then(|start| clock.start_of(start, &path, recorder.as_deref()));
                let row = |event| Row::new(event, rate, |onset| clock.after(start?, onset));
                all.push((name, events.into_iter().map(row).collect()));
            })?;
            Ok(all)
        })
    }

    pub fn summary(
        self,
        Counting { by, site, marks }: Counting,
        on_news: &Bound<PyAny>,
    ) -> PyResult<Vec<SummaryRow>> {
        let period = by.parse().map_err(invalid)?;
        let classes = self.options.reported_classes(&self.file).map_err(of_detection)?;
        let mut activity = Activity::new(classes, site.parse().map_err(invalid)?, self.options.clock.clone());
        self.run(on_news, move |request, reporter| {
            let marks = marks.map(Marks::read).transpose().map_err(invalid)?.unwrap_or_default();
            marks.notices.iter().for_each(|notice| reporter.report(Progress::Warning(notice.clone())));
            request.read(reporter, &mut |recording| {
                let verdict = marks.verdicts_on(&recording.path);
                activity.add(&recording, |event| verdict(event) == Some(Verdict::Wrong));
            })?;
            activity.notes().into_iter().for_each(|note| reporter.report(Progress::Warning(note)));
            Ok(activity.rows(period).map(SummaryRow::from).collect())
        })
    }

    /// `on_news` is called with `"warning"` or `"note"`, and a text.
    fn run<T: Send + 'static>(
        self,
        on_news: &Bound<PyAny>,
        work: impl FnOnce(&Self, &Reporter<Progress>) -> PyResult<T> + Send + 'static,
    ) -> PyResult<T> {
        let is_one_recording = self.is_one_recording;
        let tell = |news| {
            let (kind, text) = match news {
                Progress::Unreadable(error) if is_one_recording => return Err(of_audio(error)),
                Progress::Unreadable(error) => ("warning", error.to_string()),
                Progress::Warning(text) => ("warning", text),
                Progress::Note(text) => ("note", text),
                _ => return Ok(()),
            };
            on_news.call1((kind, text)).map(drop)
        };
        worker::run(on_news.py(), move |reporter| work(&self, &reporter), tell)
    }

    fn read(&self, reporter: &Reporter<Progress>, on_recording: &mut dyn FnMut(Kept)) -> PyResult<()> {
        // Each report wakes the waiting thread, which then takes the GIL.
        let on_progress = |news| {
            if !matches!(news, Progress::Read { .. }) {
                reporter.report(news);
            }
        };
        let batch = Batch::plan(&self.inputs, self.options.clone()).map_err(of_detection)?;
        let outcome =
            batch.until(reporter.stop.clone()).run_with(&self.file, io::sink(), &on_progress, on_recording);
        outcome.map(drop).map_err(of_detection)
    }
}
