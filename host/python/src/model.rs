//! A model, and its pass over one recording or array.

mod batch;

use std::path::PathBuf;
use std::sync::atomic::Ordering;

use hearken_audio::{Channel, RawFormat, Reader, StartTime};
use hearken_detect::{ClassId, ClipScorer, Detection, Driver, ModelFile, Scan, Score};
use hearken_search::Candidate;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::errors::{invalid, of_audio, of_detection};
use crate::worker::{self, Reporter};
use batch::{Choices, Counting, Request, SummaryRow};

#[derive(FromPyObject)]
enum Audio {
    /// Interleaved samples, their rate, their channels and the name of their encoding.
    Samples(PyBackedBytes, u32, u16, String),
    File(PathBuf),
}

impl Audio {
    fn open(self) -> PyResult<Reader> {
        match self {
            Self::Samples(bytes, rate, channels, encoding) => {
                let format = RawFormat::new(rate, channels, encoding.parse().map_err(invalid)?);
                Reader::from_memory(bytes, "the samples", format)
            }
            Self::File(path) => Reader::open(&path),
        }
        .map_err(of_audio)
    }
}

/// The columns of the command's table, but for the file's name.
#[derive(IntoPyObject)]
pub struct Row {
    onset: f64,
    offset: f64,
    event_label: String,
    confidence: f32,
    low_hz: u32,
    high_hz: u32,
    time: Option<String>,
}

impl Row {
    /// `time_at` gives the time so many seconds into the recording.
    pub fn new(event: Detection, rate: u32, time_at: impl FnOnce(f64) -> Option<StartTime>) -> Self {
        let [onset, offset] = [event.samples.start, event.samples.end].map(|at| at as f64 / f64::from(rate));
        let Detection { label, confidence, low_hz, high_hz, .. } = event;
        let time = time_at(onset).map(|time| format!("{time:.3}"));
        Self { onset, offset, event_label: label, confidence, low_hz, high_hz, time }
    }
}

impl From<Candidate> for Row {
    fn from(candidate: Candidate) -> Self {
        let Candidate { onset, offset, label, score, band: (low_hz, high_hz), start, .. } = candidate;
        let time = start.and_then(|start| start.after(onset)).map(|time| format!("{time:.3}"));
        Self { onset, offset, event_label: label, confidence: score, low_hz, high_hz, time }
    }
}

#[derive(IntoPyObject)]
struct Scanned {
    events: Vec<Row>,
    /// A 32-bit float for each frame and class, in this machine's byte order. Empty unless asked for.
    frames: Vec<u8>,
    clip_scores: Vec<f32>,
    warnings: Vec<String>,
    notes: Vec<String>,
}

#[pyclass(frozen)]
pub struct Model(ModelFile);

impl Model {
    /// `thresholds` has one for each class, where it is not the model's own.
    pub fn driver(&self, thresholds: &[Option<f32>]) -> Driver<'static> {
        let mut driver = Driver::new(&self.0);
        for (class, threshold) in (0..).map(ClassId).zip(thresholds) {
            threshold.iter().for_each(|&threshold| driver.set_threshold(class, Score::from_f32(threshold)));
        }
        driver
    }

    fn request(&self, inputs: Vec<PathBuf>, is_one_recording: bool, choices: &Choices) -> PyResult<Request> {
        Ok(Request { file: self.0.clone(), inputs, options: choices.options(&self.0)?, is_one_recording })
    }
}

#[pymethods]
impl Model {
    #[new]
    fn new(bytes: &[u8]) -> PyResult<Self> {
        ModelFile::from_bytes(bytes.to_vec()).map(Self).map_err(invalid)
    }

    #[staticmethod]
    fn load(path: PathBuf) -> PyResult<Self> {
        ModelFile::read(path).map(Self).map_err(of_detection)
    }

    fn save(&self, path: PathBuf) -> PyResult<()> {
        hearken_detect::internal::replace(&path, self.0.bytes()).map_err(of_detection)
    }

    fn to_bytes(&self) -> &[u8] {
        self.0.bytes()
    }

    fn classes(&self) -> Vec<&str> {
        self.0.model().class_names().collect()
    }

    fn thresholds(&self) -> Vec<f32> {
        (0..).map_while(|class| self.0.model().threshold(ClassId(class))).map(Score::to_f32).collect()
    }

    fn sample_rate(&self) -> u32 {
        self.0.model().sample_rate()
    }

    fn frame_samples(&self) -> u32 {
        self.0.model().frame_samples()
    }

    fn reported_classes(&self, choices: Choices) -> PyResult<Vec<String>> {
        choices.options(&self.0)?.reported_classes(&self.0).map_err(of_detection)
    }

    fn detect(
        &self,
        inputs: Vec<PathBuf>,
        is_one_recording: bool,
        choices: Choices,
        on_news: &Bound<PyAny>,
    ) -> PyResult<Vec<(String, Vec<Row>)>> {
        self.request(inputs, is_one_recording, &choices)?.detect(on_news)
    }

    fn summary(
        &self,
        inputs: Vec<PathBuf>,
        is_one_recording: bool,
        choices: Choices,
        counting: Counting,
        on_news: &Bound<PyAny>,
    ) -> PyResult<Vec<SummaryRow>> {
        self.request(inputs, is_one_recording, &choices)?.summary(counting, on_news)
    }

    fn scan(
        &self,
        py: Python,
        audio: Audio,
        channel: &str,
        thresholds: Vec<Option<f32>>,
        with_scores: bool,
    ) -> PyResult<Scanned> {
        let channel: Channel = channel.parse().map_err(invalid)?;
        let driver = self.driver(&thresholds);
        let work = move |reporter| scan(driver, audio.open()?.with_channel(channel), with_scores, &reporter);
        worker::run(py, work, |()| Ok(()))
    }
}

fn scan(driver: Driver, reader: Reader, with_scores: bool, reporter: &Reporter<()>) -> PyResult<Scanned> {
    let rate = driver.model().sample_rate();
    let (mut frames, mut scorer) = (Vec::new(), ClipScorer::new(&driver.model()));
    let mut scan = Scan::new(driver, reader).map_err(of_detection)?;
    let mut on_frame = |frame: hearken_detect::Frame| {
        if with_scores {
            frames.extend(frame.scores.iter().flat_map(|score| score.to_f32().to_ne_bytes()));
            scorer.push(&frame);
        }
    };
    while scan.advance(&mut on_frame).map_err(of_detection)? && !reporter.stop.load(Ordering::Relaxed) {}
    Ok(Scanned {
        events: scan.take_events().into_iter().map(|event| Row::new(event, rate, |_| None)).collect(),
        frames,
        clip_scores: scorer.scores(),
        warnings: scan.warnings(),
        notes: scan.notes(),
    })
}
