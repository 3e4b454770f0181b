use std::path::PathBuf;

use anyhow::{Result, ensure};
use hearken_audio::{Channels, Reader};
use hearken_core::Model;
use hearken_detect::internal::{Failure, Listed, Sweep, Turn};
use hearken_detect::{Driver, ModelFile};
use hearken_inference::{map_rule, union_rule};
use hearken_labels::{RecordingFile, list_recordings, spreadsheet_field};

use crate::channel::ChannelsArg;
use crate::commands::detect::{Meter, all_read};
use crate::progress;

/// The set rules see a long recording in parts of this many frames, which bounds their memory.
const RULE_FRAMES: usize = 20_000;

/// Score whole recordings: a tab-separated table with one column a class
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hearken tag birds.hkn recordings/ > scores.tsv
  hearken tag birds.hkn recordings/ --rule map > tags.tsv")]
pub struct Args {
    /// The model file
    model: PathBuf,
    /// Recordings, folders or label tables, or - for a stream
    #[arg(required = true)]
    audio: Vec<PathBuf>,
    /// Give each recording's set of labels instead of scores
    #[arg(long)]
    rule: Option<Rule>,
    /// For the rule map: the most frames that may hold a sound, as given to train
    #[arg(long, value_name = "FRAMES", requires = "rule")]
    cap: Option<usize>,
    #[command(flatten)]
    channels: ChannelsArg,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Rule {
    /// Every class that is the likeliest label of some frame
    Union,
    /// The likeliest set
    Map,
}

pub fn run(args: Args) -> Result<()> {
    ensure!(args.cap.is_none() || matches!(args.rule, Some(Rule::Map)), "--cap applies only to --rule map");
    let is_each = args.channels.channel == Channels::Each;
    ensure!(
        !is_each || args.audio.iter().all(|path| path.as_os_str() != "-"),
        "--channel each reads a recording once for each channel, so it needs a file; name one, or give a number"
    );
    let file = ModelFile::read(&args.model)?;
    let model = file.model();
    let recordings = list_recordings(&args.audio)?;
    let columns: Vec<_> = model.class_names().map(|name| spreadsheet_field(name, '\t')).collect();
    let columns = if args.rule.is_some() { "event_labels".to_owned() } else { columns.join("\t") };
    progress::print(format_args!("filename\t{columns}{}\n", if is_each { "\tchannel" } else { "" }))?;
    let meter = Meter::new("tagging");
    let print = |recording: &RecordingFile, rows: Vec<String>| {
        let name = spreadsheet_field(&recording.name, '\t');
        let print = |fields| progress::print(format_args!("{name}\t{fields}\n"));
        Ok(meter.beside_results(|| rows.iter().try_for_each(print))?)
    };
    let work = |recording: &RecordingFile, turn: &Turn| rows(&model, recording, turn, &args);
    let swept = Sweep::new(&|progress| meter.show(progress)).map(&recordings, work, print)?;
    all_read(swept.read, swept.unreadable)
}

type Outcome<T> = Result<T, Failure<anyhow::Error>>;

/// A row for each way in which the recording is heard.
fn rows(model: &Model, recording: &RecordingFile, turn: &Turn, args: &Args) -> Outcome<Vec<String>> {
    let channels = args.channels.channel;
    let is_each = channels == Channels::Each;
    let count = if is_each { recording.open()?.info().channels } else { 1 };
    let on_channel = |channel| {
        let fields = row(model, recording.open()?.with_channel(channel), turn, args)?;
        Ok(if is_each { format!("{fields}\t{channel}") } else { fields })
    };
    channels.of(count).into_iter().map(on_channel).collect()
}

/// The fields after the file name.
fn row(model: &Model, reader: Reader, turn: &Turn, &Args { rule, cap, .. }: &Args) -> Outcome<String> {
    let driver = Driver::borrowing(model);
    let Some(rule) = rule else {
        let heard = turn.hear(driver, reader, None, |_| {})?;
        // Every digit is kept, so that the order of the scores survives.
        let field =
            |&score: &f32| if score < 1e-4 && score > 0.0 { format!("{score:e}") } else { score.to_string() };
        return Ok(heard.scores.iter().map(field).collect::<Vec<_>>().join("\t"));
    };
    let classes = model.class_count();
    let apply = |frames: &[f64]| match rule {
        Rule::Union => union_rule(frames, classes),
        Rule::Map => map_rule(frames, classes, cap),
    };
    let mut frames = Vec::new();
    let mut sets = Vec::new();
    turn.hear(driver, reader, None, |frame| {
        if frames.len() == RULE_FRAMES * (1 + classes) {
            sets.push(apply(&std::mem::take(&mut frames)));
        }
        let scores = frame.scores.iter().map(|score| f64::from(score.to_f32()));
        frames.push((1.0 - scores.clone().sum::<f64>()).max(1e-8));
        frames.extend(scores);
    })?;
    sets.extend((!frames.is_empty()).then(|| apply(&frames)));
    let found = sets.into_iter().collect::<Result<Vec<_>, _>>();
    let found = found.map_err(|error| Failure::Fatal(error.into()))?.concat();
    let names: Vec<_> = model
        .class_names()
        .enumerate()
        .filter(|(class, _)| found.contains(class))
        .map(|(_, name)| name)
        .collect();
    Ok(spreadsheet_field(&names.join(","), '\t').into_owned())
}
