//! The experiments of "Weakly-supervised Dictionary Learning" (You, Raich, Fern and Kim), reproduced.

mod approximation;
mod auc;
mod experiments;
mod gdl_lr;
mod plain_chain;
mod plot;
mod recordings;
mod spectrogram;
mod synthetic;
mod timing;

use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};
use recordings::Contender;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// Gabor atoms at the paper's settings
    Gabor,
    /// Binary patterns at the paper's settings
    Binary,
    /// Gabor atoms over the window, the cap, lambda and the noise
    Sweeps,
    /// The time of an E-step
    Timing,
    /// The error of belief propagation
    Approximation,
    /// The baseline and two presets on real recordings; needs --data
    Recordings,
}

/// Runs the paper's experiments and prints Markdown tables. Exits with 1 if a figure misses its target.
#[derive(Parser)]
#[command(after_help = "Examples:\n  hearken-bench-paper --data data\n  hearken-bench-paper gabor --runs 3")]
struct Arguments {
    /// The experiments to run [default: all]
    parts: Vec<Part>,
    /// A folder with the sets office and birds, each holding train.tsv and test.tsv
    #[arg(long)]
    data: Option<PathBuf>,
    /// The methods to run on the recordings
    #[arg(long, value_delimiter = ',', default_value = "gdl-lr,paper,default")]
    methods: Vec<Contender>,
    /// Runs to average for the Gabor atoms and the binary patterns
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u64).range(1..))]
    runs: u64,
    /// Runs to average at each point of a sweep
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u64).range(1..))]
    sweep_runs: u64,
    /// The folder that the plots are written to
    #[arg(long, default_value = "docs/images")]
    plots: PathBuf,
}

impl Arguments {
    fn plots(&self) -> Result<&PathBuf> {
        std::fs::create_dir_all(&self.plots)
            .with_context(|| format!("cannot create {}", self.plots.display()))?;
        Ok(&self.plots)
    }

    fn run(&self, part: Part) -> Result<()> {
        match part {
            Part::Gabor => experiments::gabor(self.runs),
            Part::Binary => experiments::binary(self.runs),
            Part::Sweeps => experiments::sweeps(self.sweep_runs, self.plots()?),
            Part::Timing => timing::run(self.plots()?),
            Part::Approximation => approximation::run(),
            Part::Recordings if self.data.is_none() && self.parts.is_empty() => {
                eprintln!("skipped the real recordings: give their folder with --data");
                Ok(())
            }
            Part::Recordings => {
                recordings::run(self.data.as_ref().context("the recordings need --data")?, &self.methods)
            }
        }
    }
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let parts = if arguments.parts.is_empty() { Part::value_variants() } else { &arguments.parts };
    let mut code = ExitCode::SUCCESS;
    for &part in parts {
        if let Err(error) = arguments.run(part) {
            eprintln!("error: {error:#}");
            code = ExitCode::FAILURE;
        }
    }
    code
}
