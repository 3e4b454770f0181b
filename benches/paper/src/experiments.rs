//! Our learner and the baseline on the synthetic sets. Each run draws a new set and a new split.

use crate::auc::{Scores, frame_and_clip_auc, mean};
use crate::gdl_lr::{GdlLr, Shape};
use crate::plot::{Axis, Plot};
use crate::synthetic::{self, Split};
use anyhow::{Result, ensure};
use hearken_inference::{Settings, clip_scores, learn};
use rayon::prelude::*;
use std::path::Path;

const GABOR_SNR_DB: f32 = 20.0;
/// The sparsity is not the paper's 1: of the values tried on other seeds, this one served the baseline best.
const GABOR_ATOMS: Shape = Shape { atoms: 9, window: 40, sparsity: 0.3, rounds: 60 };
const BINARY_ATOMS: Shape = Shape { atoms: 15, window: 5, sparsity: 1.0, rounds: 10 };

fn gabor_settings() -> Settings {
    let mut settings = Settings::default();
    (settings.window, settings.lambda, settings.cap, settings.iterations) = (40, 1e-4, Some(20), 120);
    settings
}

fn binary_settings() -> Settings {
    let mut settings = Settings::default();
    (settings.window, settings.lambda, settings.cap) = (5, 1e-2, Some(3));
    (settings.iterations, settings.starts) = (100, 6);
    settings
}

fn ours(split: &Split, settings: &Settings) -> Result<[f64; 2]> {
    let dictionary = learn(&split.examples(), split.classes, settings, |_| {})?;
    frame_and_clip_auc(split, |signal| {
        let probabilities = dictionary.probabilities(signal)?;
        let frames =
            probabilities.chunks_exact(1 + split.classes).flat_map(|row| &row[1..]).copied().collect();
        Ok(Scores { frames, clip: clip_scores(&probabilities, split.classes)? })
    })
}

fn baseline(split: &Split, shape: Shape) -> Result<[f64; 2]> {
    let clips: Vec<_> = split.train.iter().map(|clip| (&clip.signal, clip.tags.as_slice())).collect();
    let model = GdlLr::learn(&clips, split.classes, shape, 1.0, 0);
    frame_and_clip_auc(split, |signal| Ok(model.scores(signal)))
}

/// The mean frame and clip AUC over the runs, and their standard deviations.
fn over_runs(runs: u64, run: impl Fn(u64) -> Result<[f64; 2]> + Sync + Send) -> Result<([f64; 2], [f64; 2])> {
    let results = (0..runs).into_par_iter().map(run).collect::<Result<Vec<_>>>()?;
    let means = [0, 1].map(|level| mean(results.iter().map(|result| result[level])));
    let deviation =
        |level: usize| mean(results.iter().map(|result| (result[level] - means[level]).powi(2))).sqrt();
    Ok((means, [0, 1].map(deviation)))
}

/// Prints both methods' figures, and fails unless ours reach `least` and beat the baseline's.
fn compare(
    title: &str,
    runs: u64,
    data: fn(u64) -> Split,
    settings: &Settings,
    shape: Shape,
    least: [f64; 2],
) -> Result<()> {
    println!(
        "## {title}: mean and deviation of {runs} runs\n\n| Method | Frame AUC | Clip AUC |\n|---|--:|--:|"
    );
    let row = |name: &str, (means, deviations): ([f64; 2], [f64; 2])| {
        println!(
            "| {name} | {:.3} ± {:.3} | {:.3} ± {:.3} |",
            means[0], deviations[0], means[1], deviations[1]
        );
        means
    };
    let found = row("Hearken", over_runs(runs, |seed| ours(&data(seed), settings))?);
    let rival = row("GDL-LR", over_runs(runs, |seed| baseline(&data(seed), shape))?);
    println!();
    let holds = |level: usize| found[level] >= least[level] && found[level] > rival[level];
    ensure!(holds(0) && holds(1), "{title}: the AUCs should reach {least:?} and exceed those of GDL-LR");
    Ok(())
}

pub fn gabor(runs: u64) -> Result<()> {
    let data = |seed| synthetic::gabor(seed, GABOR_SNR_DB);
    compare("Gabor atoms", runs, data, &gabor_settings(), GABOR_ATOMS, [0.97, 0.95])
}

pub fn binary(runs: u64) -> Result<()> {
    compare(
        "Binary patterns",
        runs,
        synthetic::binary_patterns,
        &binary_settings(),
        BINARY_ATOMS,
        [0.99, 0.99],
    )
}

/// Varies the window, the cap, the penalty and the noise of the Gabor experiment, one at a time.
pub fn sweeps(runs: u64, plots: &Path) -> Result<()> {
    println!("## Gabor sweeps: mean of {runs} runs\n");
    let with = |change: fn(&mut Settings, f64)| {
        move |value: f64, seed: u64| {
            let mut settings = gabor_settings();
            change(&mut settings, value);
            ours(&synthetic::gabor(seed, GABOR_SNR_DB), &settings)
        }
    };
    let sweep = |name: &str, x: Axis, values: &[f64], methods: &[([&str; 2], &Trial)]| {
        let mut curves = Vec::new();
        let row = |label: &str, cells: Vec<String>| println!("| {label} | {} |", cells.join(" | "));
        row(name, values.iter().map(f64::to_string).collect());
        println!("|---|{}", "--:|".repeat(values.len()));
        for (labels, trial) in methods {
            let means = values.iter().map(|&value| Ok(over_runs(runs, |seed| trial(value, seed))?.0));
            let means = means.collect::<Result<Vec<_>>>()?;
            for (level, &label) in labels.iter().enumerate() {
                row(label, means.iter().map(|means| format!("{:.3}", means[level])).collect());
                curves.push((
                    label,
                    values.iter().zip(&means).map(|(&value, means)| (value, means[level])).collect(),
                ));
            }
        }
        println!();
        let plot = Plot { title: &format!("Gabor atoms: {name}"), x, y: Axis::Linear("AUC") };
        plot.save(&plots.join(format!("paper-{name}.svg")), &curves)
    };
    let labels = ["frames", "clips"];
    let window = with(|settings, value| settings.window = value as usize);
    sweep(
        "window",
        Axis::Linear("frames in a word"),
        &[5.0, 10.0, 20.0, 40.0, 60.0, 80.0],
        &[(labels, &window)],
    )?;
    let cap = with(|settings, value| settings.cap = Some(value as usize));
    sweep("cap", Axis::Log("most active frames"), &[5.0, 10.0, 20.0, 50.0, 100.0, 200.0], &[(labels, &cap)])?;
    let lambda = with(|settings, value| settings.lambda = value);
    sweep("lambda", Axis::Log("λ"), &[1e-8, 1e-6, 1e-4, 1e-2, 1.0, 100.0], &[(labels, &lambda)])?;
    let noisy = |snr: f64, seed| ours(&synthetic::gabor(seed, snr as f32), &gabor_settings());
    let noisy_baseline = |snr: f64, seed| baseline(&synthetic::gabor(seed, snr as f32), GABOR_ATOMS);
    let methods: [(_, &Trial); 2] = [(labels, &noisy), (["GDL-LR frames", "GDL-LR clips"], &noisy_baseline)];
    sweep(
        "noise",
        Axis::Linear("signal to noise, dB"),
        &[-10.0, -5.0, 0.0, 5.0, 10.0, 15.0, 20.0, 25.0],
        &methods,
    )
}

/// From a swept value and a seed to the frame and clip AUC.
type Trial<'a> = dyn Fn(f64, u64) -> Result<[f64; 2]> + Sync + 'a;

#[cfg(test)]
mod tests {
    #[test]
    fn one_gabor_run_reaches_the_papers_figures_and_beats_the_baseline() {
        super::gabor(1).unwrap();
    }
}
