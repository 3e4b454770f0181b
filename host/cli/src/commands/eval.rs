use std::collections::HashMap;
use std::fmt::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use hearken_core::Model;
use hearken_detect::internal::{Listed, Step, Sweep, Turn, check_output, replace};
use hearken_detect::{Driver, Heard, ModelFile, Score};
use hearken_labels::{Clip, ClipSet, Span, label_key};
use hearken_trainer::metrics::{Evaluation, Timed};
use serde_json::{Map, Value, json};

use crate::clips::ClipArgs;
use crate::commands::detect::{Meter, all_read, parse_confidence};
use crate::figures::{figure, headline, printable, ranks_classes};
use crate::progress::{self, warn};
use crate::report;

const MISTAKES_SHOWN: usize = 10;

/// Measure a model on labelled recordings: figures for each class, and the worst mistakes
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hearken eval birds.hkn test.csv
  hearken eval birds.hkn test.csv --events test-events.csv --report eval.html")]
pub struct Args {
    /// The model file
    model: PathBuf,
    #[command(flatten)]
    clips: ClipArgs,
    /// True onsets and offsets, to measure the events' times as well
    #[arg(long, value_name = "TABLE")]
    events: Option<PathBuf>,
    /// Count every class's events from this confidence, 0 to 1, in place of the model's own thresholds
    #[arg(long, value_name = "P", value_parser = parse_confidence)]
    threshold: Option<f64>,
    /// Print the overall figures as one JSON object
    #[arg(long)]
    json: bool,
    /// Write a page with precision against recall, and the worst mistakes to see and hear
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

/// The model's classes, then any labels that it does not know.
struct Classes(Vec<String>);

impl Classes {
    /// Where each of a table's classes is among these.
    fn place(&mut self, clips: &ClipSet) -> Vec<usize> {
        let place = |name: &String| {
            let key = label_key(name);
            self.0.iter().position(|known| label_key(known) == key).unwrap_or_else(|| {
                warn(format_args!("the model has no class {name}, so it counts as missed"));
                self.0.push(name.clone());
                self.0.len() - 1
            })
        };
        clips.classes.iter().map(place).collect()
    }
}

/// A clip's true tags, and its true events if they are known.
struct Truth {
    tags: Vec<usize>,
    events: Option<Vec<(usize, Timed)>>,
}

pub fn run(args: Args) -> Result<()> {
    let file = ModelFile::read(&args.model)?;
    let model = file.model();
    let inputs = args.clips.paths().chain([args.model.as_path()]).chain(args.events.as_deref());
    if let Some(page) = &args.report {
        check_output(page, inputs)?;
    }
    let (mut clips, timed) = args.clips.read_with_events(args.events.as_deref())?;
    let mut classes = Classes(model.class_names().map(str::to_owned).collect());
    let mut truths = truths(&clips, timed.as_ref(), &mut classes)?;
    let heard = hear_all(&model, &clips.clips, args.threshold)?;
    let unreadable = heard.iter().filter(|heard| heard.is_none()).count() as u64;
    keep_heard(&mut clips.clips, &heard);
    keep_heard(&mut truths, &heard);
    let heard: Vec<Heard> = heard.into_iter().flatten().collect();
    if heard.is_empty() {
        all_read(0, unreadable)?;
    }
    let mut evaluation = Evaluation::new(&model, classes.0.len() - model.class_count());
    for (heard, truth) in heard.iter().zip(&truths) {
        evaluation.add(heard, &truth.tags, truth.events.as_deref());
    }
    if let Some(path) = &args.report {
        let shown = clips.clips.iter().zip(&heard).zip(&truths).map(|((clip, heard), truth)| {
            report::clip(&model, clip, heard, &truth.tags, truth.events.as_deref().unwrap_or_default())
        });
        let page = report::about(&model, &args.model, "evaluation")
            .with_note(format!("On {}: {}.", args.clips.names(), headline(&evaluation)))
            .evaluation(&shown.collect::<Vec<_>>());
        replace(path, page.as_bytes())?;
    }
    progress::print(if args.json {
        as_json(&evaluation)
    } else {
        as_text(&evaluation, &classes.0, &clips.clips)?
    })?;
    all_read(heard.len() as u64, unreadable).context("the figures leave out some clips")
}

/// Drops what belongs to the clips that could not be read.
fn keep_heard<T>(items: &mut Vec<T>, heard: &[Option<Heard>]) {
    let mut heard = heard.iter();
    items.retain(|_| heard.next().is_some_and(Option::is_some));
}

/// Times come from the events table, or else from the clips' own timed labels. A clip with no tag
/// is known to have no event.
fn truths(clips: &ClipSet, timed: Option<&ClipSet>, classes: &mut Classes) -> Result<Vec<Truth>> {
    let places = classes.place(clips);
    let timed_places = timed.map_or_else(|| places.clone(), |timed| classes.place(timed));
    let identity = |clip: &Clip| clip.path.canonicalize().unwrap_or_else(|_| clip.path.clone());
    let by_path = timed.map(|timed| {
        // A recording with doubtful stretches is several clips.
        let mut by_path: HashMap<_, Vec<Span>> = HashMap::new();
        timed.clips.iter().for_each(|clip| by_path.entry(identity(clip)).or_default().extend(&clip.spans));
        by_path
    });
    let any_times = timed.unwrap_or(clips).clips.iter().any(|clip| !clip.spans.is_empty());
    ensure!(
        any_times || timed.is_none(),
        "the events table has no times; it needs columns for onset and offset"
    );
    let truth = |clip: &Clip| {
        let source =
            by_path.as_ref().map_or(Some(&clip.spans).filter(|spans| !spans.is_empty()), |by_path| {
                by_path.get(&identity(clip))
            });
        let within = clip.excerpt.clone().unwrap_or(0.0..f64::INFINITY);
        let events = source.map(|source| {
            let spans = source.iter().filter(|span| span.offset >= within.start && span.onset < within.end);
            let local = |seconds: f64| seconds.clamp(within.start, within.end) - within.start;
            spans.map(|span| (timed_places[span.class], local(span.onset)..local(span.offset))).collect()
        });
        let tags = clip.tags.iter().map(|&tag| places[tag]).collect();
        Truth { tags, events: events.or((any_times && clip.tags.is_empty()).then(Vec::new)) }
    };
    let truths: Vec<Truth> = clips.clips.iter().map(truth).collect();
    let matched = truths.iter().filter_map(|truth| truth.events.as_ref()).any(|events| !events.is_empty());
    ensure!(
        matched || timed.is_none(),
        "the events table names none of the clips' recordings; check its paths"
    );
    let untimed = truths.iter().filter(|truth| truth.events.is_none()).count();
    if any_times && untimed > 0 {
        warn(format_args!(
            "tagged clips left out of the segment and onset figures for want of times: {untimed}"
        ));
    }
    Ok(truths)
}

/// `None` for a clip that could not be read.
fn hear_all(model: &Model, clips: &[Clip], threshold: Option<f64>) -> Result<Vec<Option<Heard>>> {
    let hear = |clip: &Clip, turn: &Turn, send: &dyn Fn(Heard)| {
        let mut driver = Driver::borrowing(model);
        if let Some(threshold) = threshold {
            driver.set_all_thresholds(Score::from_f32(threshold as f32));
        }
        turn.hear::<anyhow::Error>(driver, Listed::open(clip)?, clip.excerpt.clone(), |_| {}).map(send)
    };
    let mut all = Vec::new();
    let meter = Meter::new("listening");
    Sweep::new(&|progress| meter.show(progress)).run(clips, hear, |_, step| {
        match step {
            Step::Part(heard) => all.push(Some(heard)),
            Step::Abandoned => all.push(None),
            Step::Done => {}
        }
        Ok(())
    })?;
    Ok(all)
}

/// Each overall figure's key in JSON, its name in text, and its value.
fn overall(evaluation: &Evaluation) -> Vec<(&'static str, &'static str, Option<f64>)> {
    let scores = evaluation.scores();
    let total = evaluation.total();
    let ranked = |figure: Option<f64>| figure.filter(|_| ranks_classes(evaluation));
    vec![
        ("micro_auc", "micro AUC", scores.micro_auc()),
        ("macro_auc", "macro AUC", scores.macro_auc()),
        ("lrap", "average precision (LRAP)", ranked(scores.lrap())),
        ("top1", "top-1", ranked(scores.top1())),
        ("hamming_loss", "Hamming loss", evaluation.hamming_loss()),
        ("rank_loss", "rank loss", scores.rank_loss()),
        ("one_error", "one-error", ranked(scores.one_error())),
        ("coverage", "coverage", ranked(scores.coverage())),
        ("clip_f1", "clip F1", total.clips.f1()),
        ("segment_f1", "segment F1", total.segments.f1()),
        ("onset_f1", "onset F1", total.onsets.f1()),
    ]
}

fn as_json(evaluation: &Evaluation) -> String {
    let mut figures: Map<_, _> =
        overall(evaluation).into_iter().map(|(key, _, value)| (key.to_owned(), json!(value))).collect();
    let onsets = evaluation.total().onsets;
    figures
        .extend([("true_events".into(), json!(onsets.actual)), ("found_events".into(), json!(onsets.found))]);
    format!("{:#}\n", Value::Object(figures))
}

fn as_text(evaluation: &Evaluation, classes: &[String], clips: &[Clip]) -> Result<String> {
    let mut text = String::new();
    let width = classes.iter().map(|name| name.chars().count()).fold(5, usize::max);
    let columns = if evaluation.total().onsets.actual > 0 { 6 } else { 4 };
    let mut row = |name: &str, cells: &[String]| {
        let cells: Vec<_> = cells[..columns].iter().map(|cell| format!("{cell:>10}")).collect();
        writeln!(text, "{:width$} {}", printable(name), cells.join(" "))
    };
    row("class", &["clips", "AUC", "precision", "recall", "segment F1", "onset F1"].map(str::to_owned))?;
    for (class, (name, tallies)) in classes.iter().zip(evaluation.classes()).enumerate() {
        let auc = evaluation.scores().class_auc(class);
        let figures = [
            auc,
            tallies.clips.precision(),
            tallies.clips.recall(),
            tallies.segments.f1(),
            tallies.onsets.f1(),
        ];
        row(name, &[&[tallies.clips.actual.to_string()][..], &figures.map(figure)].concat())?;
    }
    writeln!(text)?;
    for (_, name, value) in overall(evaluation).into_iter().filter(|figure| figure.2.is_some()) {
        writeln!(text, "{name:26}{}", figure(value))?;
    }
    for (rank, mistake) in evaluation.worst_mistakes().into_iter().take(MISTAKES_SHOWN).enumerate() {
        let heading = if rank == 0 { "\nworst mistakes\n" } else { "" };
        let kind = if mistake.tagged { "missed" } else { "false " };
        let class = printable(&classes[mistake.class]);
        let clip = printable(&clips[mistake.clip].name);
        writeln!(text, "{heading}  {kind} {class:width$}  score {:.2}  {clip}", mistake.score)?;
    }
    Ok(text)
}
