//! The log in a station's folder.

mod page;
mod table;

use std::convert::Infallible;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use hearken_detect::internal::{check_output, replace, replace_with};
use hearken_detect::{ModelFile, parse_zone};
use hearken_labels::Format;
use hearken_station::Logbook;
use hearken_station::internal::LogIndex;
use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use crate::commands::listen::printable;
use crate::progress::{say, warn};
use table::Written;

#[derive(clap::Args)]
#[group(id = "station", requires = "file", conflicts_with = "board")]
#[command(next_help_heading = "A station's folder")]
pub struct Args {
    /// Use one of the layouts of `detect` [default: a board's columns, or as the output's name ends]
    #[arg(long, value_parser = format_parser())]
    format: Option<Format>,
    /// Write the events to a file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The first day, such as 2026-05-01, or a time such as 2026-05-01T18:00
    #[arg(long, value_name = "DATE", value_parser = parse_limit)]
    from: Option<Limit>,
    /// The last day, which is included, or the time at which to stop
    #[arg(long, value_name = "DATE", value_parser = parse_limit)]
    to: Option<Limit>,
    /// The station's zone, such as Europe/Lisbon [default: this computer's]
    #[arg(long, value_name = "ZONE", value_parser = parse_zone, conflicts_with = "utc")]
    timezone: Option<TimeZone>,
    /// Also write a page with the activity, the gaps, and clips to hear and mark
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

#[derive(Clone, Copy)]
enum Limit {
    Day(Date),
    Local(DateTime),
    Exact(Timestamp),
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.iter().map(|format| format.name())).try_map(|name| name.parse())
}

fn parse_limit(text: &str) -> Result<Limit, &'static str> {
    let has_time = text.trim().contains(['T', 't', ' ']);
    let limit = match text.trim() {
        day if !has_time => day.parse().map(Limit::Day),
        time => time.parse().map(Limit::Exact).or_else(|_| time.parse().map(Limit::Local)),
    };
    limit.map_err(|_| "write a date as 2026-05-01, or a time as 2026-05-01T18:00")
}

impl Args {
    pub fn is_used(&self) -> bool {
        let Self { format, output, from, to, timezone, report } = self;
        format.is_some()
            || timezone.is_some()
            || from.or(*to).is_some()
            || output.as_ref().or(report.as_ref()).is_some()
    }

    fn format(&self) -> Option<Format> {
        let ending = self.output.as_deref().and_then(Path::extension).unwrap_or_default();
        let by_name =
            [Format::Csv, Format::Jsonl].into_iter().find(|it| ending.eq_ignore_ascii_case(it.extension()));
        self.format.or(by_name)
    }

    fn time(&self, zone: &TimeZone) -> Result<Range<Timestamp>> {
        let resolve = |limit, is_end: bool| match limit {
            Limit::Day(day) => zone.to_timestamp(if is_end { day.tomorrow()? } else { day }.into()),
            Limit::Local(time) => zone.to_timestamp(time),
            Limit::Exact(time) => Ok(time),
        };
        let start = self.from.map_or(Ok(Timestamp::MIN), |limit| resolve(limit, false))?;
        let end = self.to.map_or(Ok(Timestamp::MAX), |limit| resolve(limit, true))?;
        ensure!(start < end, "--to is not after --from; swap them");
        Ok(start..end)
    }

    /// The log may be a season's only record.
    fn check_outputs(&self, dir: &Path) -> Result<()> {
        for path in self.output.iter().chain(&self.report) {
            let is_day = path.file_stem().and_then(|stem| stem.to_str()?.parse::<Date>().ok()).is_some();
            let folder = std::path::absolute(path)?.parent().and_then(|folder| folder.canonicalize().ok());
            let is_inside =
                folder.zip(dir.canonicalize().ok()).is_some_and(|(folder, dir)| folder.starts_with(dir));
            let is_own =
                path.extension().is_some_and(|ending| ending == "hkn" || ending == "jsonl" && is_day);
            ensure!(
                !(is_inside && (is_own || hearken_audio::is_audio_file(path))),
                "{} would be taken for one of the station's own files; write to another",
                path.display()
            );
        }
        self.output.iter().try_for_each(|path| check_output(path, &self.report))?;
        Ok(self.report.iter().try_for_each(|path| check_output(path, &self.output))?)
    }
}

pub fn run(args: Args, dir: &Path, zone: TimeZone) -> Result<()> {
    let zone = args.timezone.clone().unwrap_or(zone);
    let time = args.time(&zone)?;
    args.check_outputs(dir)?;
    let log = LogIndex::open(dir, time)?;
    let model_file = log.model().and_then(|path| ModelFile::read(path).ok());
    let model = model_file.as_ref().map(ModelFile::model);
    if let Some(path) = &args.report {
        let mut events = Vec::new();
        let Ok(mut book) = log.read(|event| {
            events.push(event);
            Ok::<_, Infallible>(())
        });
        book.events = events;
        replace(path, page::of(&book, dir, model.as_ref(), &zone).as_bytes())?;
    }
    let band = model.map_or((0, 0), |model| model.frequency_range());
    let write = |out: &mut dyn Write| {
        let mut out = BufWriter::new(out);
        let written = match args.format() {
            None => table::write_as_board(&mut out, &log, &zone),
            Some(format) => table::write_as_detect(&mut out, &log, format, band, &zone),
        };
        written.and_then(|written| out.flush().map(|()| written))
    };
    let mut written = Written::default();
    match args.output.as_deref().filter(|path| *path != Path::new("-")) {
        None => written = write(&mut io::stdout().lock())?,
        Some(path) => replace_with(path, |out| write(out).map(|all| written = all))?,
    }
    written.book.warnings.iter().for_each(|warning| warn(printable(warning)));
    summarise(&written.book, written.events);
    Ok(())
}

fn summarise(book: &Logbook, events: u64) {
    let total = |spans: &mut dyn Iterator<Item = &Range<Timestamp>>| {
        let length: SignedDuration = spans.map(|span| span.end.duration_since(span.start)).sum();
        SignedDuration::from_secs(length.as_secs_f64().round() as i64)
    };
    let listened = total(&mut book.listened.iter());
    let missed = total(&mut book.gaps.iter().map(|gap| &gap.time));
    say(format_args!("{events} events in {listened:#} of listening; the gaps come to {missed:#}"));
}
