use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::sync::Mutex;

use anyhow::{Result, ensure};
use hearken_detect::internal::{check_output, replace};
use hearken_labels::{EventRow, EventSource, EventWriter, Format, list_recordings};
use hearken_search::{Candidate, Examples, MAX_TOP, Options, Progress};
use indicatif::ProgressBar;

use super::detect::format_parser;
use crate::progress::{self, say, warn};

/// List the stretches most worth your next answers, from as little as one example
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hearken find owl.wav /media/card
  hearken find birds/ /media/card --class owl --top 10 -o next.csv

Answer in the project's marks.csv, or use `hearken review`. Each search learns from every mark.")]
pub struct Args {
    /// A project's folder, or one recording of the sound
    project: PathBuf,
    /// Recordings, folders and label tables to search
    #[arg(required = true)]
    audio: Vec<PathBuf>,
    /// How many candidates to list
    #[arg(long, value_name = "N", default_value_t = Options::default().top as u64)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=MAX_TOP as u64))]
    top: u64,
    /// The sound to look for [default: all, in turns]
    #[arg(long, value_name = "NAME")]
    class: Option<String>,
    /// The layout of the list [default: table, or as the output's name ends]
    #[arg(long, value_parser = format_parser())]
    format: Option<Format>,
    /// Write to a file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let ending = args.output.as_ref().and_then(|path| path.extension()).unwrap_or_default();
    let by_ending = [Format::Csv, Format::Dcase, Format::Jsonl]
        .into_iter()
        .find(|it| ending.eq_ignore_ascii_case(it.extension()));
    let format = args.format.or(by_ending).unwrap_or(Format::Table);
    if let Some(output) = &args.output {
        check_output(output, args.audio.iter().chain([&args.project, &args.project.join("marks.csv")]))?;
    }
    let examples = Examples::open(&args.project, args.class.as_deref())?;
    let recordings = list_recordings(&args.audio)?;
    ensure!(
        format != Format::Audacity || recordings.len() == 1,
        "Audacity labels belong to one recording; search one, or choose --format raven"
    );
    let mut options = Options::default();
    options.top = args.top as usize;
    options.class = args.class;
    let bars = Bars::default();
    let candidates = hearken_search::find(&examples, &recordings, &options, &|news| bars.show(news));
    drop(bars);
    let (candidates, mut table) = (candidates?, Vec::new());
    if candidates.is_empty() {
        say("every stretch of these recordings is marked or silent");
    }
    write(&candidates, format, &mut table)?;
    match &args.output {
        Some(path) => replace(path, &table)?,
        None => io::stdout().write_all(&table)?,
    }
    Ok(())
}

fn write(candidates: &[Candidate], format: Format, output: impl Write) -> io::Result<()> {
    let widest = |text: fn(&Candidate) -> &str| {
        candidates.iter().map(|it| text(it).chars().count()).max().unwrap_or(0)
    };
    let mut writer = EventWriter::new(BufWriter::new(output), format)
        .with_widths(widest(|it| &it.name), widest(|it| &it.label));
    writer.header()?;
    // Raven joins recordings end to end, so each one's rows must stand together.
    let mut rows = Vec::from_iter(candidates);
    if format == Format::Raven {
        rows.sort_by_cached_key(|row| candidates.iter().position(|first| first.path == row.path));
    }
    for rows in rows.chunk_by(|a, b| a.path == b.path) {
        let source = EventSource::new(&rows[0].name, &rows[0].path, rows[0].start);
        for row in rows {
            writer.event(&source, &EventRow::new(&row.label, row.onset, row.offset, row.score, row.band))?;
        }
        writer.end_recording(&source, rows[0].recording_seconds)?;
    }
    writer.get_mut().flush()
}

/// The bar of the stage that is under way.
#[derive(Default)]
struct Bars(Mutex<Option<(&'static str, ProgressBar)>>);

impl Bars {
    fn show(&self, news: Progress) {
        let Ok(mut current) = self.0.lock() else { return };
        let above_bar = |print: &dyn Fn()| current.as_ref().map_or_else(print, |(_, bar)| bar.suspend(print));
        match news {
            Progress::Notice(text) => above_bar(&|| say(format_args!("note: {text}"))),
            Progress::Warning(text) => above_bar(&|| warn(&text)),
            Progress::Advanced { stage, done, total } => {
                current.take_if(|(shown, _)| *shown != stage).inspect(|(_, bar)| bar.finish_and_clear());
                current.get_or_insert_with(|| (stage, progress::bar(stage, total))).1.set_position(done);
            }
            _ => {}
        }
    }
}
