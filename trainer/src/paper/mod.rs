//! The preset `paper`: linear words on the paper's spectrogram, learned by full-batch EM.

mod spectrogram;

use hearken_inference::{Ascent, Dictionary, Example, Grid, Method, Settings, Signal, learn, tune};
use hearken_labels::ClipSet;
use rayon::prelude::*;

use crate::corpus::Survey;
use crate::export::Quantised;
use crate::job::{calibrate_and_hear, read_and_split};
use crate::options::Observer;
use crate::{Error, Options, Progress, Stage, Trained, calibrate};
use spectrogram::Spectrogram;

const WINDOW: usize = 10;
const LAMBDA: f64 = 10.0;
const ITERATIONS: usize = 60;
const TUNED_WINDOWS: [usize; 3] = [5, 10, 20];
const TUNED_LAMBDAS: [f64; 4] = [1e-2, 1.0, 10.0, 100.0];
const TUNED_CAPS: [Option<usize>; 3] = [Some(10), Some(60), None];
/// The range is all that is kept of the survey's bands.
const SURVEYED_BANDS: usize = 64;

/// The settings of [`Preset::Paper`](crate::Preset::Paper). What is `None` has a default, or is searched for.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PaperOptions {
    /// The frames that a word spans; 10 unless set.
    pub window: Option<u8>,
    /// The penalty on the weights; 10 unless set.
    pub lambda: Option<f64>,
    /// The most frames of a clip that are not background; no limit unless set.
    pub cap: Option<usize>,
    /// How a capped E-step is computed.
    pub inference: Method,
    /// The direction of each M-step.
    pub ascent: Ascent,
    /// Searches for those of the window, the penalty and the cap that are not set, scoring on this many of
    /// five folds.
    pub tune_folds: Option<u8>,
}

/// Learns without the held-out clips, which calibrate and measure that model, and then from every clip.
pub(crate) fn train(clips: &ClipSet, options: &Options, observer: Observer) -> Result<Trained, Error> {
    check(clips, options, observer)?;
    let survey = Survey::new(clips)?;
    let (surveyed, _) = survey.front_end(SURVEYED_BANDS, options)?;
    let (front_end, stride) = spectrogram::front_end(&surveyed, options)?;
    let (corpus, split) = read_and_split(clips, options, &survey, (front_end, stride), observer)?;

    let audible: Vec<usize> =
        (0..corpus.examples.len()).filter(|&index| corpus.examples[index].frames() > 0).collect();
    let features = |&index: &usize| corpus.front_end.features(&corpus.examples[index].levels);
    let (spectrogram, signals) =
        Spectrogram::new(corpus.front_end.bands(), stride, audible.par_iter().map(features))?;
    let examples = |without: &[usize]| {
        let kept = audible.iter().zip(&signals).filter(|(index, _)| !without.contains(index));
        kept.map(|(&index, signal)| {
            Example::new(signal, learnable_tags(signal, &corpus.examples[index].tags))
        })
        .collect::<Vec<_>>()
    };
    for (&index, signal) in audible.iter().zip(&signals) {
        if corpus.examples[index].tags.len() > signal.frames() {
            observer(Progress::Warning(format!(
                "{}: it has more tags than frames, so only the first are used",
                clips.clips[index].name
            )));
        }
    }
    // The loudest value of each band sets its int8 range, so the clips that hold those are enough.
    let loudest: Vec<_> =
        loudest_signals(&signals).into_iter().map(|signal| features(&audible[signal])).collect();
    let quantise = |dictionary: &Dictionary| {
        Quantised::new(&spectrogram.network(dictionary), &corpus.front_end, &corpus.classes, &loudest)
    };

    let mut learner = Learner::new(options, corpus.classes.len(), observer);
    let fitted = examples(&split.held_out);
    learner.search(&fitted)?;
    let mut rules = calibrate::initial_rules(&corpus, stride, false);
    let mut held_out = Vec::new();
    if !split.held_out.is_empty() {
        held_out =
            calibrate_and_hear(&quantise(&learner.learn(&fitted, 2)?), &corpus, &split.held_out, &mut rules)?;
    }
    let model = quantise(&learner.learn(&examples(&[]), 1)?).to_model(&rules)?;
    Ok(Trained { model, held_out, outlook: None })
}

fn check(clips: &ClipSet, options: &Options, observer: Observer) -> Result<(), Error> {
    let paper = &options.paper;
    if paper.window == Some(0) || paper.lambda.is_some_and(|lambda| !(0.0..=1e12).contains(&lambda)) {
        return Err(Error::Options("the window must be 1 or more, and lambda from 0 to 1e12".into()));
    }
    if options.false_alarms_per_hour.is_some() {
        return Err(Error::Options(
            "the preset paper cannot aim at a rate of false alarms; use another preset".into(),
        ));
    }
    if clips.clips.iter().any(|clip| !clip.spans.is_empty()) {
        observer(Progress::Warning(
            "the preset paper learns from tags alone; the other presets use the labels' times".into(),
        ));
    }
    Ok(())
}

/// Each tag needs a frame of its own.
fn learnable_tags<'a>(signal: &Signal, tags: &'a [usize]) -> &'a [usize] {
    &tags[..tags.len().min(signal.frames())]
}

/// The indices of the signals in which some band reaches its highest value.
fn loudest_signals(signals: &[Signal]) -> std::collections::BTreeSet<usize> {
    let bands = signals.first().map_or(0, Signal::channels);
    let mut peaks = vec![(f32::MIN, 0); bands];
    for (index, signal) in signals.iter().enumerate() {
        for frame in signal.values().chunks_exact(bands) {
            peaks
                .iter_mut()
                .zip(frame)
                .filter(|(peak, value)| **value > peak.0)
                .for_each(|(peak, &value)| *peak = (value, index));
        }
    }
    peaks.into_iter().map(|peak| peak.1).collect()
}

fn refusal(error: hearken_inference::Error) -> Error {
    Error::Options(error.to_string())
}

/// Runs the search and the fits, and reports them as one stage.
struct Learner<'a> {
    settings: Settings,
    options: &'a PaperOptions,
    classes: usize,
    observer: Observer<'a>,
    /// The iterations of the parts that are over.
    done: usize,
}

impl<'a> Learner<'a> {
    fn new(options: &'a Options, classes: usize, observer: Observer<'a>) -> Self {
        let paper = &options.paper;
        let mut settings = Settings::default();
        settings.window = paper.window.map_or(WINDOW, usize::from);
        settings.lambda = paper.lambda.unwrap_or(LAMBDA);
        settings.cap = paper.cap;
        settings.method = paper.inference;
        settings.ascent = paper.ascent;
        settings.words_per_class = options.words_per_class.map_or(1, usize::from);
        settings.iterations = options.epochs.map_or(ITERATIONS, |epochs| epochs as usize);
        settings.seed = options.seed;
        Self { settings, options: paper, classes, observer, done: 0 }
    }

    /// Reports a step of the part that is under way, which `fits_after` more fits will follow.
    fn report(&self, step: &hearken_inference::Progress, fits_after: usize) {
        let total = self.done + step.iterations + fits_after * self.settings.iterations;
        (self.observer)(Progress::Advanced {
            stage: Stage::Learning,
            done: (self.done + step.iteration) as u64,
            total: total as u64,
        });
    }

    fn search(&mut self, examples: &[Example]) -> Result<(), Error> {
        let Some(folds) = self.options.tune_folds else { return Ok(()) };
        let mut grid = Grid::new(
            &self.options.window.map_or(TUNED_WINDOWS.to_vec(), |window| vec![window.into()]),
            &self.options.lambda.map_or(TUNED_LAMBDAS.to_vec(), |lambda| vec![lambda]),
            &self.options.cap.map_or(TUNED_CAPS.to_vec(), |cap| vec![Some(cap)]),
        );
        grid.folds = folds.into();
        let trials = tune(examples, self.classes, &self.settings, &grid, |step| self.report(step, 2))
            .map_err(refusal)?;
        self.done += trials.len() * grid.folds * self.settings.iterations;
        for (rank, trial) in trials.iter().enumerate() {
            let Settings { window, lambda, cap, .. } = trial.settings;
            let verb = if rank == 0 { "chose" } else { "tried" };
            let cap = cap.map_or("none".into(), |cap| cap.to_string());
            let accuracy = trial.accuracy;
            (self.observer)(Progress::Notice(format!(
                "{verb} window {window}, lambda {lambda}, cap {cap}: accuracy {accuracy:.4}"
            )));
        }
        self.settings = trials[0].settings.clone();
        Ok(())
    }

    /// `fits_left` counts this one.
    fn learn(&mut self, examples: &[Example], fits_left: usize) -> Result<Dictionary, Error> {
        let dictionary =
            learn(examples, self.classes, &self.settings, |step| self.report(step, fits_left - 1));
        self.done += self.settings.iterations;
        dictionary.map_err(refusal)
    }
}
