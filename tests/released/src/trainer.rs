use hearken_core::Event;
use hearken_core::Frame;
use hearken_core::Model;
use hearken_core::ModelError;
use hearken_inference::Ascent;
use hearken_inference::Method;
use hearken_labels::Clip;
use hearken_labels::ClipSet;
use std::fmt::Debug;
use std::fmt::Display;
use std::iter::Sum;
use std::ops::Add;
use std::path::PathBuf;
use std::str::FromStr;

use hearken_trainer::*;

function!(hear(model: &Model, clip: &Clip, on_frame: impl FnMut(Frame)) -> hearken_audio::Result<Heard>);
const _: f64 = metrics::COLLAR_SECONDS;
const _: f64 = metrics::SEGMENT_SECONDS;
function!(metrics::auc(pairs: impl IntoIterator<Item = (impl Into<f64>, bool)>) -> Option<f64>);
function! {
    metrics::match_onsets(actual: &[metrics::Timed], found: &[metrics::Timed], collar_seconds: f64)
        -> metrics::Tally
}
function! {
    metrics::match_segments(actual: &[metrics::Timed], found: &[metrics::Timed], segment_seconds: f64)
        -> metrics::Tally
}
function!(portraits(model: &Model) -> Vec<Portrait>);
function! {
    train(clips: &ClipSet, options: &Options, observer: &(dyn Fn(Progress) + Sync)) -> Result<Trained, Error>
}

variants!(Error { Audio, Recordings, Clips, Options, Checkpoint, Export }..);
fields!(Error::Audio { 0: hearken_audio::Error });
fields!(Error::Recordings { 0: Vec<hearken_audio::Error> });
fields!(Error::Clips { 0: String });
fields!(Error::Options { 0: String });
fields!(Error::Checkpoint { path: PathBuf, cause: std::io::Error });
fields!(Error::Export { 0: ModelError });
implements!(Error: From<ModelError> + From<hearken_audio::Error> + Send + Sync + std::error::Error);

fields!(Heard { scores: Vec<f32>, events: Vec<Event>, samples: u64, warnings: Vec<String> } ..);
implements!(Heard: Clone + Debug + Default + Send + Sync);

fields!(HeldOut { clip: usize, heard: Heard }..);
implements!(HeldOut: Clone + Debug + Send + Sync);

fields! {
    Options { preset: Preset, seed: u64, epochs: Option<u32>, sample_rate: Option<u32>, low_hz: Option<f64>,
        high_hz: Option<f64>, frame_seconds: Option<f64>, words_per_class: Option<u8>,
        background: Vec<PathBuf>, false_alarms_per_hour: Option<f64>, checkpoint: Option<PathBuf>,
        paper: PaperOptions } ..
}
implements!(Options: Clone + Debug + Default + Send + Sync);

fields! {
    PaperOptions { window: Option<u8>, lambda: Option<f64>, cap: Option<usize>, inference: Method,
        ascent: Ascent, tune_folds: Option<u8> } ..
}
implements!(PaperOptions: Clone + Debug + Default + Send + Sync);

fields!(Portrait { bands: usize, frames: usize, values: Vec<f32> } ..);
implements!(Portrait: Clone + Debug + Send + Sync);

variants!(Preset { Tiny, Micro, Large, Paper }..);
implements!(Preset: Copy + Debug + Default + Display + Eq + FromStr + Send + Sync);

variants!(Progress { Advanced, Notice, Warning }..);
fields!(Progress::Advanced { stage: Stage, done: u64, total: u64 });
fields!(Progress::Notice { 0: String });
fields!(Progress::Warning { 0: String });
implements!(Progress: Clone + Debug + Send + Sync);

variants!(Stage { Reading, Learning }..);
implements!(Stage: Copy + Debug + Eq + Send + Sync);

fields!(Trained { model: Vec<u8>, held_out: Vec<HeldOut> } ..);
implements!(Trained: Clone + Debug + Send + Sync);

fields!(metrics::ClassTallies { clips: metrics::Tally, segments: metrics::Tally, onsets: metrics::Tally }..);
implements!(metrics::ClassTallies: Copy + Debug + Default + Send + Sync);

implements! {
    metrics::ClipScores: Clone + Debug + Default + FromIterator<(Vec<f32>, Vec<usize>)> + Send + Sync
}
function!(metrics::ClipScores::class_auc(this: &metrics::ClipScores, class: usize) -> Option<f64>);
function!(metrics::ClipScores::micro_auc(this: &metrics::ClipScores) -> Option<f64>);
function!(metrics::ClipScores::macro_auc(this: &metrics::ClipScores) -> Option<f64>);
function!(metrics::ClipScores::lrap(this: &metrics::ClipScores) -> Option<f64>);
function!(metrics::ClipScores::top1(this: &metrics::ClipScores) -> Option<f64>);
function!(metrics::ClipScores::rank_loss(this: &metrics::ClipScores) -> Option<f64>);
function!(metrics::ClipScores::one_error(this: &metrics::ClipScores) -> Option<f64>);
function!(metrics::ClipScores::coverage(this: &metrics::ClipScores) -> Option<f64>);

implements!(metrics::Evaluation: Clone + Debug + Send + Sync);
function!(metrics::Evaluation::new(model: &Model, unknown: usize) -> metrics::Evaluation);
function! {
    metrics::Evaluation::add(this: &mut metrics::Evaluation, heard: &Heard, tags: &[usize],
        events: Option<&[(usize, metrics::Timed)]>)
}
function!(metrics::Evaluation::scores(this: &metrics::Evaluation) -> &metrics::ClipScores);
function!(metrics::Evaluation::classes(this: &metrics::Evaluation) -> &[metrics::ClassTallies]);
function!(metrics::Evaluation::total(this: &metrics::Evaluation) -> metrics::ClassTallies);
function!(metrics::Evaluation::worst_mistakes(this: &metrics::Evaluation) -> Vec<&metrics::Mistake>);
function!(metrics::Evaluation::hamming_loss(this: &metrics::Evaluation) -> Option<f64>);

fields!(metrics::Mistake { clip: usize, class: usize, tagged: bool, score: f32 }..);
implements!(metrics::Mistake: Clone + Debug + Send + Sync);

fields!(metrics::Tally { hits: u64, found: u64, actual: u64 });
implements!(metrics::Tally: Add<Output = metrics::Tally> + Copy + Debug + Default + Eq + Send + Sum + Sync);
function!(metrics::Tally::of(found: bool, actual: bool) -> metrics::Tally);
function!(metrics::Tally::precision(this: metrics::Tally) -> Option<f64>);
function!(metrics::Tally::recall(this: metrics::Tally) -> Option<f64>);
function!(metrics::Tally::f1(this: metrics::Tally) -> Option<f64>);

// Since the second release.
function! {
    hear_with(driver: hearken_detect::Driver, clip: &Clip, on_frame: impl FnMut(Frame))
        -> hearken_audio::Result<Heard>
}
function!(word_pictures(model: &Model) -> Vec<WordPicture>);
implements!(WordPicture: Clone + Debug + Send + Sync);
fields!(AlarmCount { alarms: usize, hours: f64 }..);
implements!(AlarmCount: Copy + Debug + Send + Sync);
function!(AlarmCount::per_hour(this: &AlarmCount) -> f64);
fields! {
    Outlook { found: Option<f64>, found_by_class: Vec<Option<f64>>, world: AlarmCount, site: Option<AlarmCount>,
        worst_confusion: Option<(usize, &'static str)>, budget_per_hour: f64 } ..
}
implements!(Outlook: Clone + Debug + Send + Sync);
variants!(Stage { Synthesising }..);
fields!(Trained { outlook: Option<Outlook> } ..);
