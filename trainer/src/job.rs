//! How the run of every preset begins and ends.

use hearken_core::Model;
use hearken_core::internal::EventRule;
use hearken_labels::{Clip, ClipSet};
use rayon::prelude::*;

use crate::corpus::{Corpus, Split, Survey};
use crate::export::Quantised;
use crate::front_end::FrontEnd;
use crate::hearing::{Heard, hear_levels};
use crate::options::{Observer, Options, Progress};
use crate::random::generator;
use crate::{Error, Fault, Outlook, calibrate};

/// A finished training run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trained {
    /// The model file.
    pub model: Vec<u8>,
    /// What the model made of some clips before it had learned from them. Empty for a very small set.
    pub held_out: Vec<HeldOut>,
    /// What to expect of the model out in the world. The preset `paper` has none.
    pub outlook: Option<Outlook>,
}

/// One held-out clip.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HeldOut {
    /// Its index among the clips.
    pub clip: usize,
    /// What was found in it.
    pub heard: Heard,
}

/// Reads the clips, then the site's background, and holds some of the clips out.
pub(crate) fn read_and_split(
    clips: &ClipSet,
    options: &Options,
    survey: &Survey,
    (front_end, stride): (FrontEnd, usize),
    observer: Observer,
) -> Result<(Corpus, Split), Error> {
    observer(Progress::Notice(describe(&front_end, stride)));
    let site: Vec<Clip> = options
        .background
        .iter()
        .map(|path| Clip::new(path, path.display().to_string(), Vec::new()))
        .collect();
    let left_out = Vec::from_iter(survey.left_out(&front_end));
    let mut corpus = Corpus::read(clips, &site, front_end, observer)?;
    for (class, warning) in left_out {
        corpus.faults[class] = Some(Fault::OutsideBands);
        observer(Progress::Warning(warning));
    }
    let split = Split::new(&corpus, &clips.clips, &mut generator(options.seed, &[]));
    Ok((corpus, split))
}

fn describe(front_end: &FrontEnd, stride: usize) -> String {
    let (rate, (low, high)) = (front_end.sample_rate, front_end.range_hz());
    let step = 1000.0 * front_end.hop_seconds() * stride as f64;
    format!(
        "sample rate {rate} Hz, {} bands from {low} to {high} Hz, times in steps of {step:.0} ms",
        front_end.bands()
    )
}

/// Fits the thresholds to the held-out clips, and returns what the model then makes of those clips.
pub(crate) fn calibrate_and_hear(
    quantised: &Quantised,
    corpus: &Corpus,
    held_out: &[usize],
    rules: &mut [EventRule],
) -> Result<Vec<HeldOut>, Error> {
    calibrate::fit_to_tags(
        &Model::from_bytes(&quantised.to_model(&calibrate::permissive(rules))?)?,
        corpus,
        held_out,
        rules,
    );
    Ok(hear_held_out(&Model::from_bytes(&quantised.to_model(rules)?)?, corpus, held_out))
}

pub(crate) fn hear_held_out(model: &Model, corpus: &Corpus, held_out: &[usize]) -> Vec<HeldOut> {
    let hear =
        |&clip: &usize| HeldOut { clip, heard: hear_levels(model, &corpus.examples[clip].levels, |_| {}) };
    held_out.par_iter().map(hear).collect()
}
