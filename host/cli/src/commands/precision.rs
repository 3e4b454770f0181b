use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use hearken_detect::internal::{Failure, Listed, Sweep, Turn};
use hearken_detect::{ClassId, Driver, Findings, Model, ModelFile, Score};
use hearken_labels::{RecordingFile, label_key, list_recordings, spreadsheet_field};
use hearken_project::{Event, Project, Sample};
use serde_json::{Value, json};

use super::detect::{Meter, all_read, parse_confidence};
use crate::figures::printable;
use crate::progress::{self, say, warn};

/// Measure how many of a model's events are right, from a random sample of them
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hearken precision birds/ survey/ --class owl --size 100
  hearken precision birds/ --unanswered > questions.csv
  hearken precision birds/")]
pub struct Args {
    /// A project that has a model
    project: PathBuf,
    /// Draw a sample of each class from these recordings; leave them out to see the results so far
    audio: Vec<PathBuf>,
    /// Only this class; may be repeated
    #[arg(long, value_name = "NAME")]
    class: Vec<String>,
    /// Events to draw of each class; a larger size adds to the sample
    #[arg(long, value_name = "N", default_value_t = 100, requires = "audio")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=10_000))]
    size: u32,
    /// The same recordings and seed give the same sample
    #[arg(long, default_value_t = 0, requires = "audio")]
    seed: u64,
    /// Draw from the events at this confidence, in place of the model's own
    #[arg(long, value_name = "0..1", value_parser = parse_confidence, requires = "audio")]
    threshold: Option<f64>,
    /// Print the events that still need an answer, as rows for marks.csv
    #[arg(long, conflicts_with = "json")]
    unanswered: bool,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let project = Project::open(&args.project)?;
    let root = args.project.display();
    ensure!(project.model_path().is_file(), "{root} has no model yet; `hearken train {root}` makes one");
    let file = ModelFile::read(project.model_path())?;
    let wanted: Vec<ClassId> =
        args.class.iter().map(|name| class_of(&file.model(), name)).collect::<Result<_>>()?;
    let is_wanted = |class: &ClassId| wanted.is_empty() || wanted.contains(class);
    project.marks()?.notices.iter().for_each(warn);
    let outcome = if args.audio.is_empty() { Ok(()) } else { draw(&project, &file, is_wanted, &args)? };

    let mut samples = project.samples()?;
    samples.retain(|sample| class_of(&file.model(), &sample.class).is_ok_and(|class| is_wanted(&class)));
    ensure!(
        !samples.is_empty(),
        "the model in use has no sample yet; draw one with `hearken precision {root} AUDIO`"
    );
    let lines = if args.json {
        vec![Value::from_iter(samples.iter().map(figures)).to_string()]
    } else if args.unanswered {
        let header = "filename,onset,offset,event_label,verdict,correct_label".to_owned();
        [header].into_iter().chain(samples.iter().flat_map(unanswered)).collect()
    } else {
        samples.iter().flat_map(Sample::lines).collect()
    };
    progress::print(format_args!("{}\n", lines.join("\n")))?;
    if !args.unanswered && samples.iter().flat_map(unanswered).next().is_some() {
        // The page plays only the recordings that it is given.
        let audio = if let [only] = &args.audio[..] { only.display().to_string() } else { "AUDIO".into() };
        say(format_args!(
            "answer the rest under Results in `hearken review {root} {audio}`, or add --unanswered to get them as rows"
        ));
    }
    outcome
}

/// The inner result says whether every recording could be read.
fn draw(
    project: &Project,
    file: &ModelFile,
    is_wanted: impl Fn(&ClassId) -> bool,
    args: &Args,
) -> Result<Result<()>> {
    let model = file.model();
    let chosen = args.threshold.map(|threshold| Score::from_f32(threshold as f32));
    let detect = |recording: &RecordingFile, turn: &Turn| -> Result<Findings, Failure<anyhow::Error>> {
        let mut driver = Driver::new(file);
        chosen.inspect(|&threshold| driver.set_all_thresholds(threshold));
        turn.detect(driver, recording.open()?)
    };
    let mut events = vec![Vec::new(); model.class_count()];
    let gather = |recording: &RecordingFile, findings: Findings| {
        for found in findings.events.iter().filter(|found| is_wanted(&found.class)) {
            let (onset, offset) = (found.onset.as_secs_f64(), found.offset.as_secs_f64());
            events[found.class.index()].push(Event::new(&recording.path, onset, offset, found.confidence));
        }
        Ok(())
    };
    let (recordings, meter) = (list_recordings(&args.audio)?, Meter::new("detecting"));
    let swept = Sweep::new(&|progress| meter.show(progress)).map(&recordings, detect, gather)?;
    drop(meter);
    for ((class, name), events) in (0..).map(ClassId).zip(model.class_names()).zip(events) {
        if is_wanted(&class) && swept.read > 0 {
            let threshold = chosen.or(model.threshold(class)).map_or(0.0, Score::to_f32);
            project.draw_sample(file, name, threshold, events, args.size as usize, args.seed)?;
        }
    }
    let outcome = all_read(swept.read, swept.unreadable);
    if swept.read == 0 { outcome.map(Ok) } else { Ok(outcome) }
}

fn class_of(model: &Model, name: &str) -> Result<ClassId> {
    let mut classes = (0..).map(ClassId).zip(model.class_names());
    let found = classes.find(|(_, class)| label_key(class) == label_key(name)).map(|(class, _)| class);
    found.with_context(|| {
        let names = Vec::from_iter(model.class_names()).join(", ");
        printable(&format!("the model has no class `{name}`; it has {names}"))
    })
}

fn unanswered(sample: &Sample) -> impl Iterator<Item = String> {
    sample.events.iter().filter(|event| event.verdict.is_none()).map(|event| {
        let [file, class] = [&event.filename, &sample.class].map(|text| spreadsheet_field(text, ','));
        format!("{file},{},{},{class},,", event.onset, event.offset)
    })
}

fn figures(sample: &Sample) -> Value {
    let aim = sample.threshold_for(0.9);
    json!({
        "class": sample.class,
        "threshold": sample.threshold,
        "seed": sample.seed,
        "events": sample.population,
        "drawn": sample.events.len(),
        "unanswered": unanswered(sample).count(),
        "precision": sample.precision(),
        "threshold_for_90": aim.map(|(threshold, _)| threshold),
        "precision_there": aim.map(|(_, precision)| precision),
    })
}
