use hearken_core::Model;
use jiff::Timestamp;
use std::fmt::Debug;
use std::ops::Range;
use std::path::PathBuf;

use hearken_report::*;

fields!(Event { class: usize, onset: f64, offset: f64, confidence: f32, band: Option<(u32, u32)> } ..);
implements!(Event: Copy + Debug + PartialEq + Send + Sync);
function!(Event::new(class: usize, onset: f64, offset: f64, confidence: f32) -> Event);

fields! {
    Recording { path: PathBuf, name: String, heard: Range<f64>, events: Vec<Event>, tags: Vec<usize>,
        scores: Vec<f32>, true_events: Vec<Event> } ..
}
implements!(Recording: Clone + Debug + PartialEq + Send + Sync);
function!(Recording::new(path: impl Into<PathBuf>, name: impl Into<String>, seconds: f64) -> Recording);

implements!(Report: Clone + Debug + Send + Sync);
function!(Report::new(title: &str, model: &Model) -> Report);
function!(Report::with_note(this: Report, note: impl Into<String>) -> Report);
function!(Report::with_words(this: Report, words: impl IntoIterator<Item = Word>) -> Report);
function!(Report::evaluation(this: &Report, clips: &[Recording]) -> String);
function!(Report::detections(this: &Report, recordings: &[Recording]) -> String);

implements!(Word: Clone + Debug + PartialEq + Send + Sync);
function!(Word::new(class: usize, bands: usize, values: Vec<f32>) -> Word);

// Since the second release.
implements!(Coverage: Clone + Debug + Send + Sync);
function!(Coverage::new(zone: jiff::tz::TimeZone, listened: Vec<Range<Timestamp>>) -> Coverage);
function!(Coverage::add_gap(this: &mut Coverage, time: Range<Timestamp>, reason: impl Into<String>));
fields!(Recording { start: Option<jiff::civil::DateTime> } ..);
function!(Report::of_station(title: &str, classes: Vec<String>, model: Option<&Model>) -> Report);
function!(Report::station(this: &Report, recordings: &[Recording], coverage: &Coverage) -> String);
