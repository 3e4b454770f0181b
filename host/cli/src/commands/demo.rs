use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use hearken_audio::write_wav;
use hearken_core::Model;
use hearken_labels::Clip;
use hearken_trainer::metrics::{Evaluation, Timed};
use hearken_trainer::synthetic::{CLASSES, Placed, SAMPLE_RATE, scene};
use hearken_trainer::{Heard, Options};

use super::train::train_into;
use crate::clips::ClipArgs;
use crate::figures::figure;
use crate::progress::{self, say};

const CLIP_SECONDS: f32 = 4.0;
const SCENE_SECONDS: f32 = 12.0;
const EPOCHS: u32 = 80;
const TIMELINE_COLUMNS: usize = 60;

/// Make tagged scenes, learn from the tags alone, and find the sounds' times in a new scene
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  hearken demo\n  hearken demo --keep demo")]
pub struct Args {
    /// Keep the clips, their tables, the scene and the model in this new folder
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    /// How many kinds of sound
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u8).range(1..=CLASSES.len() as i64))]
    classes: u8,
}

pub fn run(args: Args) -> Result<()> {
    let scratch = args.keep.is_none().then(tempfile::tempdir).transpose()?;
    let folder =
        args.keep.as_deref().or(scratch.as_ref().map(|scratch| scratch.path())).context("no folder")?;
    let is_free = fs::read_dir(folder).map_or(true, |mut entries| entries.next().is_none());
    ensure!(is_free, "{} already holds files; name a new folder", folder.display());
    fs::create_dir_all(folder.join("audio")).with_context(|| format!("cannot make {}", folder.display()))?;

    let (classes, rng) = (usize::from(args.classes), &mut Rng::with_seed(1));
    say("making noisy clips, tagged with which sounds are in them but not when");
    write_clips(folder, "train", 32 + 8 * classes, classes, rng)?;
    let events = write_clips(folder, "test", 20, classes, rng)?;
    fs::write(folder.join("test-events.tsv"), events)?;
    let mut order: Vec<usize> = (0..classes).cycle().take(classes.max(8)).collect();
    rng.shuffle(&mut order);
    let (samples, truth) = scene(rng.u64(..), SCENE_SECONDS, &order);
    write_wav(&folder.join("scene.wav"), SAMPLE_RATE, &samples)?;

    let mut options = Options::default();
    (options.epochs, options.sample_rate) = (Some(EPOCHS), Some(SAMPLE_RATE));
    let finished =
        train_into(ClipArgs::new(&folder.join("train.tsv")).read()?, options, &folder.join("model.hkn"))?;
    say(&finished.summary);
    let model = Model::from_bytes(&finished.trained.model)?;
    let heard =
        hearken_trainer::hear(&model, &Clip::new(folder.join("scene.wav"), "scene.wav", Vec::new()), |_| {})?;
    Ok(progress::print(compare(&model, &heard, &truth)?)?)
}

/// Writes clips and their table of tags, and returns the table of their times.
fn write_clips(folder: &Path, name: &str, count: usize, classes: usize, rng: &mut Rng) -> Result<String> {
    let (mut tags, mut events) =
        (String::from("filename\tevent_labels\n"), String::from("filename\tonset\toffset\tevent_label\n"));
    for index in 0..count {
        let file = format!("audio/{name}{index:03}.wav");
        let mut sounds: Vec<usize> = (0..index % 4).map(|_| rng.usize(..classes)).collect();
        let (samples, placed) = scene(rng.u64(..), CLIP_SECONDS, &sounds);
        write_wav(&folder.join(&file), SAMPLE_RATE, &samples)?;
        sounds.sort_unstable();
        sounds.dedup();
        writeln!(
            tags,
            "{file}\t{}",
            sounds.iter().map(|&class| CLASSES[class]).collect::<Vec<_>>().join(",")
        )?;
        for Placed { class, seconds } in placed {
            writeln!(events, "{file}\t{:.3}\t{:.3}\t{}", seconds.start, seconds.end, CLASSES[class])?;
        }
    }
    fs::write(folder.join(format!("{name}.tsv")), tags)?;
    Ok(events)
}

fn compare(model: &Model, heard: &Heard, placed: &[Placed]) -> Result<String> {
    let class_of = |sound: &Placed| model.class_names().position(|name| name == CLASSES[sound.class]);
    let truth: Vec<_> =
        placed.iter().filter_map(|sound| Some((class_of(sound)?, sound.seconds.clone()))).collect();
    let seconds = |samples: u64| samples as f64 / f64::from(SAMPLE_RATE);
    let found: Vec<_> = heard
        .events
        .iter()
        .map(|event| (event.class.index(), seconds(event.onset)..seconds(event.offset)))
        .collect();

    let mut text = format!("\nA new scene:  0 s{:>width$} s\n", SCENE_SECONDS, width = TIMELINE_COLUMNS - 5);
    for (class, name) in model.class_names().enumerate() {
        writeln!(
            text,
            "{name:7} true  {}\n        found {}",
            timeline(&truth, class, '░'),
            timeline(&found, class, '█')
        )?;
    }
    writeln!(text, "\nsound    true (s)       found (s)")?;
    for (class, actual) in &truth {
        let overlapping = found
            .iter()
            .find(|(other, span)| other == class && span.start < actual.end && actual.start < span.end);
        let span = |span: &Timed| format!("{:5.2} - {:5.2}", span.start, span.end);
        let name = model.class_names().nth(*class).unwrap_or_default();
        writeln!(
            text,
            "{name:7} {}  {}",
            span(actual),
            overlapping.map_or_else(|| " missed".to_owned(), |event| span(&event.1))
        )?;
    }
    let mut evaluation = Evaluation::new(model, 0);
    evaluation.add(heard, &[], Some(&truth));
    let total = evaluation.total();
    writeln!(
        text,
        "\n{} events for {} sounds; segment F1 {}, onset F1 {}",
        found.len(),
        truth.len(),
        figure(total.segments.f1()),
        figure(total.onsets.f1())
    )?;
    Ok(text)
}

fn timeline(events: &[(usize, Timed)], class: usize, mark: char) -> String {
    let cell = |column: usize| {
        let time = (column as f64 + 0.5) * f64::from(SCENE_SECONDS) / TIMELINE_COLUMNS as f64;
        if events.iter().any(|event| event.0 == class && event.1.contains(&time)) { mark } else { '·' }
    };
    (0..TIMELINE_COLUMNS).map(cell).collect()
}
