mod bars;
mod finished;
mod outlook;
mod paper;

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result};
use hearken_boards::Board;
use hearken_core::Model;
use hearken_detect::internal::{check_output, check_writable, replace};
use hearken_labels::ClipSet;
use hearken_project::internal::read_surroundings;
use hearken_project::{Comparison, Project, Retrained, Settings};
use hearken_trainer::{Options, Preset, Trained};

use crate::clips::ClipArgs;
use crate::progress::{self, say, warn};
use crate::report;
use bars::Bars;
use finished::Finished;
use paper::PaperArgs;

/// Learn a model from tagged recordings
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hearken train birds/
  hearken train clips.csv -o birds.hkn
  hearken train sounds/ -o door.hkn --board pico
  hearken train sounds/ reviewed.csv new-takes/ -o door.hkn
  hearken train clips.csv -o birds.hkn --background site/ --false-alarms-per-hour 2")]
pub struct Args {
    #[command(flatten)]
    clips: ClipArgs,
    /// The model file to write [default: the project's own, FOLDER/model.hkn]
    #[arg(short, long, value_name = "MODEL")]
    output: Option<PathBuf>,
    /// Forget the settings and the other sources that the project was last trained with
    #[arg(long)]
    fresh: bool,
    /// Leave the project's model in use if the new one loses ground
    #[arg(long)]
    unless_worse: bool,
    /// What the model must fit: tiny (Cortex-M0+), micro (Cortex-M4; the default), large, or paper
    #[arg(long)]
    preset: Option<Preset>,
    /// Choose the preset and sample rate that fit a board
    #[arg(long)]
    board: Option<Board>,
    /// The same clips and seed give the same model
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How long to learn, in passes over the clips; the made-up world takes part of each [default: from
    /// the amount of audio]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
    epochs: Option<u32>,
    /// Words for each class
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=16))]
    words: Option<u8>,
    /// Long recordings of the site with none of the sounds, to search for false alarms
    #[arg(long, value_name = "DIR")]
    background: Vec<PathBuf>,
    /// Set the thresholds so that the background, or else made-up everyday sound, gives about this many
    /// events an hour [default: a few]
    #[arg(long, value_name = "N")]
    false_alarms_per_hour: Option<f64>,
    /// Write a page with the learned words, and the figures and mistakes on held-out clips
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    acoustics: Acoustics,
    #[command(flatten)]
    paper: PaperArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Chosen from the recordings unless set")]
struct Acoustics {
    /// The model's sample rate
    #[arg(long, value_name = "HZ")]
    sample_rate: Option<u32>,
    /// The lowest frequency to listen to
    #[arg(long, value_name = "HZ")]
    low_hz: Option<f64>,
    /// The highest frequency to listen to
    #[arg(long, value_name = "HZ")]
    high_hz: Option<f64>,
    /// The resolution of onsets and offsets
    #[arg(long, value_name = "MS")]
    frame_ms: Option<f64>,
}

impl Args {
    /// The flags, and for those that are left out, what `settings` has.
    fn settings(&self, mut settings: Settings) -> Settings {
        if self.preset.is_some() || self.board.is_some() {
            // What was chosen for one chip says nothing of another.
            let board = self.board;
            settings.board = board.map(|board| board.name().to_owned());
            settings.preset = self.preset.or_else(|| board?.preset().parse().ok()).unwrap_or_default();
            settings.sample_rate = board.and_then(|board| {
                board.sample_rates()?.iter().copied().min_by_key(|rate| rate.abs_diff(16_000))
            });
            settings.frame_ms = board.map(|_| 32.0);
            (settings.low_hz, settings.high_hz, settings.words) = (None, None, None);
        }
        (settings.seed, settings.epochs) = (self.seed, self.epochs);
        settings.words = self.words.or(settings.words);
        settings.sample_rate = self.acoustics.sample_rate.or(settings.sample_rate);
        settings.low_hz = self.acoustics.low_hz.or(settings.low_hz);
        settings.high_hz = self.acoustics.high_hz.or(settings.high_hz);
        settings.frame_ms = self.acoustics.frame_ms.or(settings.frame_ms);
        settings.false_alarms_per_hour = self.false_alarms_per_hour.or(settings.false_alarms_per_hour);
        add_new(&mut settings.background, self.background.iter().map(PathBuf::as_path));
        settings.read_with(&self.clips.options());
        settings
    }

    /// With no `-o`, a project is trained as it was the last time.
    fn settings_for(&self, project: &Project) -> Result<Settings> {
        let after = |last: Settings| {
            let mut settings = self.settings(last);
            add_new(
                &mut settings.sources,
                self.clips.paths().filter(|path| !is_same_path(path, project.root())),
            );
            settings
        };
        let last = project.settings()?.for_next_training();
        let (as_before, afresh) = (after(last.clone()), after(Settings::default()));
        if self.output.is_some() && !self.fresh && as_before != afresh {
            say(format_args!("note: the last model was trained with `{last}`; leave out -o to keep that"));
        }
        Ok(if self.fresh || self.output.is_some() { afresh } else { as_before })
    }

    /// The project that gets the model, or else the first among the sources.
    fn project(&self) -> Option<Project> {
        let projects = Vec::from_iter(self.clips.paths().filter_map(Project::find));
        let owner = projects
            .iter()
            .find(|project| self.output.as_ref().is_some_and(|path| project.is_model_path(path)));
        // A lone folder is a project whatever it holds. Several may be the class folders of one.
        let lone =
            || Project::open(self.clips.paths().next().filter(|_| self.clips.paths().count() == 1)?).ok();
        owner.or(projects.first()).cloned().or_else(lone)
    }
}

pub fn run(args: Args) -> Result<()> {
    let project = args.project();
    let Some(output) = args.output.clone().or(project.as_ref().map(Project::model_path)) else {
        args.clips
            .paths()
            .try_for_each(|path| path.metadata().map(drop).with_context(|| path.display().to_string()))?;
        wrong_usage("name the model to write with -o MODEL, or give a project's folder");
    };
    let marks = project.as_ref().map(Project::marks_path);
    let inputs = || args.clips.paths().chain(marks.as_deref());
    check_output(&output, inputs())?;
    args.report.iter().try_for_each(|report| check_output(report, inputs().chain([output.as_path()])))?;

    let (settings, finished) = match project {
        Some(project) if project.is_model_path(&output) => {
            let settings = args.settings_for(&project)?;
            let finished = retrain(&project, &settings, &args.paper, args.unless_worse)?;
            (settings, finished)
        }
        _ if args.unless_worse => wrong_usage("--unless-worse is for a project's own model; leave out -o"),
        project => {
            let (settings, clips) = (args.settings(Settings::default()), args.clips.read()?);
            let mut options = settings.options()?;
            args.paper.apply(&mut options);
            options.surroundings = read_surroundings(&Vec::from_iter(args.clips.paths()))?;
            (settings, train_into(clips, options, &output)?.beside(project.as_ref())?)
        }
    };
    if let Some(path) = &args.report {
        replace(path, report::of_training(&finished.trained, &finished.clips, &output)?.as_bytes())?;
    }
    // The warning matters even to a reader who has closed the pipe.
    let printed = progress::print(format_args!("{}\n", finished.summary));
    finished.warning.inspect(|warning| warn(warning));
    printed?;
    check_fit(&finished.trained, &settings, &output)
}

/// Trains a folder for `teach`: as it was the last time, if the model is the project's own.
pub fn train_project(project: &Project, output: &Path, epochs: Option<u32>) -> Result<()> {
    let is_own = project.is_model_path(output);
    let mut settings = if is_own { project.settings()?.for_next_training() } else { Settings::default() };
    settings.epochs = epochs;
    let finished = if is_own {
        retrain(project, &settings, &PaperArgs::default(), false)?
    } else {
        let mut options = settings.options()?;
        options.surroundings = read_surroundings(&[project.root()])?;
        train_into(ClipArgs::new(project.root()).read()?, options, output)?.beside(Some(project))?
    };
    say(&finished.summary);
    finished.warning.inspect(|warning| warn(warning));
    check_fit(&finished.trained, &settings, output)
}

/// Trains with progress bars, and saves the model.
pub fn train_into(clips: ClipSet, mut options: Options, output: &Path) -> Result<Finished> {
    check_writable(output)?;
    options.checkpoint = Some(output.with_added_extension("checkpoint"));
    say(hearken_project::internal::announce(&clips, &options));
    let trained = Bars::during(|observer| hearken_trainer::train(&clips, &options, observer))?;
    replace(output, &trained.model)?;
    Finished::new(trained, clips, output)
}

fn retrain(
    project: &Project,
    settings: &Settings,
    paper: &PaperArgs,
    unless_worse: bool,
) -> Result<Finished> {
    if *settings != Settings::default() {
        say(format_args!("settings: {settings}"));
    }
    let adjust = |options: &mut Options| paper.apply(options);
    let Retrained { number, trained, clips, comparison, .. } =
        Bars::during(|observer| project.train_with(settings, adjust, observer, &AtomicBool::new(false)))?;
    let root = project.root().display();
    let (path, remedy) = if unless_worse && comparison.as_ref().is_some_and(Comparison::lost_ground) {
        let remedy =
            format!("the last model stays in use; `hearken revert {root} --to {number}` takes the new one");
        (project.versions()?.pop().map(|version| version.path).unwrap_or_default(), remedy)
    } else {
        project.use_model(number)?;
        (project.model_path(), format!("to go back to the last model: hearken revert {root}"))
    };
    Ok(Finished::new(trained, clips, &path)?.compared(comparison, &remedy))
}

fn check_fit(trained: &Trained, settings: &Settings, output: &Path) -> Result<()> {
    if let Some(board) = settings.board.as_ref().and_then(|name| name.parse::<Board>().ok()) {
        let saved = || format!("{} is saved, but does not fit {}", output.display(), board.name());
        say(hearken_boards::check(&Model::from_bytes(&trained.model)?, board).with_context(saved)?);
    }
    Ok(())
}

fn add_new<'a>(paths: &mut Vec<PathBuf>, more: impl Iterator<Item = &'a Path>) {
    for path in more {
        paths.retain(|known| !is_same_path(known, path));
        paths.push(path.to_owned());
    }
}

fn is_same_path(a: &Path, b: &Path) -> bool {
    a == b || a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

fn wrong_usage(message: &str) -> ! {
    clap::Error::raw(clap::error::ErrorKind::MissingRequiredArgument, format!("{message}\n")).exit()
}
