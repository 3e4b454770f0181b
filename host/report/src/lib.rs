//! Self-contained HTML reports: one page that needs no network, with spectrograms to look at and listen to.
//!
//! ```
//! use hearken_report::{Event, Recording, Report};
//! # let model = hearken_core::Model::from_bytes(include_bytes!("../../../core/tests/fixtures/format-1.hkn"))?;
//!
//! let mut dawn = Recording::new("card/20240501_053000.WAV", "dawn", 60.0);
//! dawn.events.push(Event::new(0, 12.0, 13.5, 0.93));
//! let html = Report::new("Spring survey", &model).detections(&[dawn]);
//! assert!(html.starts_with("<!doctype html>"));
//! # Ok::<(), hearken_core::ModelError>(())
//! ```

mod coverage;
mod detections;
mod evaluation;
mod input;
mod page;
mod sounds;

use hearken_core::Model;
use rayon::prelude::*;
use serde_json::{Value, json};

pub use coverage::Coverage;
pub use input::{Event, Recording, Verdict, Word};

/// What Hearken's own crates share. It is no part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::page::PARTS;
}

/// For playing clips whose model is not known.
const USUAL_RATE: u32 = 32_000;

/// A page about one model. The recordings are read again for their audio; one that is gone is shown without.
#[derive(Clone, Debug)]
pub struct Report {
    title: String,
    classes: Vec<String>,
    sample_rate: u32,
    frequency_range: (u32, u32),
    model_bytes: Option<usize>,
    notes: Vec<String>,
    words: Vec<Word>,
}

impl Report {
    /// A report with no notes and no pictures of words.
    pub fn new(title: &str, model: &Model) -> Self {
        Self::of_station(title, model.class_names().map(str::to_owned).collect(), Some(model))
    }

    /// A report on a station's log, whose classes may come from several models. `model` is the last of them, if known.
    pub fn of_station(title: &str, classes: Vec<String>, model: Option<&Model>) -> Self {
        Self {
            title: title.to_owned(),
            classes,
            sample_rate: model.map_or(USUAL_RATE, Model::sample_rate),
            frequency_range: model.map_or((0, USUAL_RATE / 2), Model::frequency_range),
            model_bytes: model.map(Model::file_len),
            notes: vec![],
            words: vec![],
        }
    }

    /// Adds a sentence under the title.
    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// Adds pictures of what the model has learned.
    pub fn with_words(mut self, words: impl IntoIterator<Item = Word>) -> Self {
        self.words.extend(words);
        self
    }

    /// The page for clips whose tags are known: precision against recall, the worst mistakes and examples.
    pub fn evaluation(&self, clips: &[Recording]) -> String {
        self.page(clips, "evaluation", evaluation::data(self, clips))
    }

    /// The page for events in new recordings, on which they can be marked right or wrong.
    pub fn detections(&self, recordings: &[Recording]) -> String {
        self.page(recordings, "review", detections::data(self, recordings))
    }

    /// The same page for a station, with its gaps. Events that have no clip go in recordings with an empty path.
    pub fn station(&self, recordings: &[Recording], coverage: &Coverage) -> String {
        let mut review = detections::data(self, recordings);
        review["coverage"] = coverage.data();
        self.page(recordings, "review", review)
    }

    fn page(&self, recordings: &[Recording], kind: &str, section: Value) -> String {
        let mut data = json!({
            "title": self.title,
            "notes": self.notes,
            "classes": self.classes,
            "sampleRate": self.sample_rate,
            "band": self.frequency_range,
            "modelBytes": self.model_bytes,
            "words": self.words.iter().filter(|word| word.class < self.classes.len()).map(Word::data).collect::<Value>(),
            "recordings": recordings.par_iter().map(Recording::data).collect::<Vec<_>>(),
            "events": self.events(recordings).flat_map(|(recording, event)| event.row(recording)).collect::<Value>(),
        });
        data[kind] = section;
        page::html(&data)
    }

    /// Every event with the index of its recording, in the order that the page numbers them.
    fn events<'a>(&self, recordings: &'a [Recording]) -> impl Iterator<Item = (usize, &'a Event)> {
        let all = recordings
            .iter()
            .enumerate()
            .flat_map(|(at, recording)| recording.events.iter().map(move |event| (at, event)));
        all.filter(|(_, event)| event.class < self.classes.len())
    }
}
