mod quality;

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use hearken_detect::internal::check_writable;
use hearken_labels::is_background;
use hearken_project::{Project, check_class_name};
use hearken_station::{Config, Input, Level, Recorder, Take};
use indicatif::{ProgressBar, ProgressStyle};

use super::listen::{self, printable};
use super::train::train_project;
use crate::channel::ChannelArg;
use crate::progress::{say, warn};
use quality::Flaw;

const BACKGROUND: &str = "background";
/// Lets the click of the key die away: in every take, it would be learnt as the sound.
const KEY_CLICK: Duration = Duration::from_millis(400);
const MAX_SILENT_TAKES: usize = 3;

const EXAMPLES: &str = "Examples:
  hearken teach
  hearken teach kitchen --sound kettle --takes 8 --seconds 5
  hearken teach kitchen --sound background";

/// Record a few takes of your sounds, train on them, and start listening
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The project, with one folder of takes a sound; run again to add to it
    #[arg(default_value = "sounds")]
    folder: PathBuf,
    /// The model to write [default: FOLDER/model.hkn]
    #[arg(short, long, value_name = "MODEL")]
    output: Option<PathBuf>,
    /// Record this sound without asking for names; may be repeated
    #[arg(long, value_name = "NAME", value_parser = sound_name)]
    sound: Vec<String>,
    /// Takes of each sound, and of the background
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..=100))]
    takes: u16,
    /// The length of a take
    #[arg(long, default_value_t = 3.0, value_parser = take_seconds)]
    seconds: f64,
    /// A microphone's id or part of its name, from `hearken devices`
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
    #[command(flatten)]
    channel: ChannelArg,
    /// How long to learn, as for `hearken train`
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
    epochs: Option<u32>,
    /// Stop after training
    #[arg(long)]
    no_listen: bool,
}

fn sound_name(text: &str) -> Result<String, String> {
    check_class_name(text.trim()).map(|()| text.trim().to_owned()).map_err(|error| error.to_string())
}

fn take_seconds(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|seconds| (0.5..=60.0).contains(seconds)).ok_or("give a number from 0.5 to 60")
}

pub fn run(args: Args) -> Result<()> {
    let channel = args.channel.channel.unwrap_or_default();
    let recorder = Recorder::open_channel(args.device.as_deref(), channel)?;
    let project = Project::create(&args.folder)?;
    let model = args.output.clone().unwrap_or(project.model_path());
    check_writable(&model)?;
    Lesson { args: &args, recorder, project: &project }.give()?;

    train_project(&project, &model, args.epochs)?;
    let option = args.channel.channel.map(|channel| format!(" --channel {channel}")).unwrap_or_default();
    say(format_args!("To listen at any time: hearken listen {}{option}", model.display()));
    if args.no_listen {
        return Ok(());
    }
    let mut config = Config::default();
    config.model = Some(model);
    config.device = args.device;
    config.channel = channel;
    listen::listen(config, Input::Microphone, &[])
}

struct Lesson<'a> {
    args: &'a Args,
    recorder: Recorder,
    project: &'a Project,
}

impl Lesson<'_> {
    fn give(mut self) -> Result<()> {
        say(format_args!(
            "Recording from {} into {}",
            printable(self.recorder.name()),
            self.args.folder.display()
        ));
        for (folder, count) in self.project.take_counts() {
            say(format_args!("  {}: {count} takes so far", printable(&folder)));
        }
        for name in &self.args.sound {
            self.record(name)?;
        }
        while self.args.sound.is_empty() {
            let question = if self.has(false) {
                "\nAnother sound's name, or Enter to train: "
            } else {
                "\nThe sound's name: "
            };
            let Some(answer) = ask(question)?.filter(|answer| !answer.is_empty()) else { break };
            match sound_name(&answer) {
                Ok(name) => self.record(&name)?,
                Err(problem) => warn(problem),
            }
        }
        ensure!(self.has(false), "there is no sound to learn yet; run it again, and name one");
        if self.has(true) { Ok(()) } else { self.record(BACKGROUND) }
    }

    /// Whether there are takes of the background, or takes or marks of any sound.
    fn has(&self, background: bool) -> bool {
        let is_marked =
            || self.project.marks().is_ok_and(|marks| marks.iter().any(|mark| mark.sound().is_some()));
        self.project.take_counts().iter().any(|(folder, _)| is_background(folder) == background)
            || (!background && is_marked())
    }

    fn record(&mut self, name: &str) -> Result<()> {
        let (count, seconds, is_background) = (self.args.takes, self.args.seconds, is_background(name));
        if is_background {
            let total = f64::from(count) * seconds;
            say(format_args!(
                "\nNow {total} s of background, with none of your sounds. Talk, type and move as usual."
            ));
        } else {
            say(format_args!("Make the sound within each take of {seconds} s. Vary it, and its distance."));
        }
        let (mut kept, mut silent) = (0, 0);
        while kept < count {
            if !is_background || (kept == 0 || silent > 0) {
                wait(&format!("{name}, take {} of {count}: press Enter to record ", kept + 1))?;
                std::thread::sleep(KEY_CLICK);
            }
            let take = self.take()?;
            let flaw = Flaw::of(&take.samples, take.clipped_frames, take.gain_db)
                .filter(|&flaw| !(is_background && flaw == Flaw::Faint));
            if let Some(flaw) = flaw {
                warn(flaw.advice());
            }
            silent = if flaw == Some(Flaw::Silent) { silent + 1 } else { 0 };
            ensure!(
                silent < MAX_SILENT_TAKES,
                "the microphone gives only silence; pick another with --device"
            );
            let keep = match flaw {
                Some(Flaw::Silent) => false,
                Some(_) if !is_background => wait("Keep it anyway? [y/N] ")?.to_lowercase().starts_with('y'),
                _ => true,
            };
            if keep {
                let path = self.project.add_take(name, take.rate, &take.samples)?;
                let peak_db =
                    Level::of(&take.samples).peak_db().unwrap_or_default() - f64::from(take.gain_db);
                say(format_args!("  kept {} (peak {peak_db:.0} dBFS)", path.display()));
                kept += 1;
            }
        }
        Ok(())
    }

    fn take(&mut self) -> Result<Take> {
        let style = ProgressStyle::with_template("  recording {bar:30.red} {msg}")?;
        let bar = ProgressBar::new((self.args.seconds * 1000.0) as u64).with_style(style);
        let take = self.recorder.record(self.args.seconds, |seconds, level| {
            bar.set_message(level.rms_db().map_or("silent".into(), |level| format!("{level:.0} dBFS")));
            bar.set_position((seconds * 1000.0) as u64);
        });
        bar.finish_and_clear();
        Ok(take?)
    }
}

/// `None` once standard input has ended.
fn ask(question: &str) -> Result<Option<String>> {
    write!(io::stderr(), "{question}")?;
    let mut answer = String::new();
    Ok((io::stdin().read_line(&mut answer)? > 0).then(|| answer.trim().to_owned()))
}

fn wait(question: &str) -> Result<String> {
    let Some(answer) = ask(question)? else { bail!("standard input has ended; the takes so far are kept") };
    Ok(answer)
}
