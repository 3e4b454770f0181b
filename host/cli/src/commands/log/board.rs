//! The log of a board, read over USB or from a saved copy.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use hearken_boards::internal::{History, Link, MAX_LOG_LEN, find_port};
use hearken_detect::internal::{check_writable, replace};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp, civil};

use crate::progress::say;

#[derive(clap::Args)]
#[group(id = "board")]
#[command(next_help_heading = "A board")]
pub struct Args {
    /// The board's serial port [default: look for it]
    #[arg(long, conflicts_with = "file")]
    port: Option<String>,
    /// Keep a copy of the board's log in a new file
    #[arg(long, value_name = "FILE", conflicts_with = "file")]
    save: Option<PathBuf>,
    /// When a run was started. A time without an offset is local. Repeat it for several runs
    #[arg(long, value_name = "RUN=TIME", value_parser = parse_start)]
    started: Vec<(u32, Timestamp)>,
}

fn parse_start(text: &str) -> Result<(u32, Timestamp), &'static str> {
    let local = |time: &str| TimeZone::system().to_timestamp(time.parse::<civil::DateTime>().ok()?).ok();
    text.split_once('=')
        .and_then(|(run, time)| Some((run.parse().ok()?, time.parse().ok().or_else(|| local(time))?)))
        .ok_or("write a run's number and a time, as in 3=2025-05-01T05:30")
}

/// Without a `file` it reads the board that is plugged in.
pub fn run(args: Args, file: Option<&Path>, zone: TimeZone) -> Result<()> {
    let (name, image) = match file {
        Some(path) => {
            let mut image = Vec::new();
            File::open(path)
                .and_then(|file| file.take(MAX_LOG_LEN as u64 + 1).read_to_end(&mut image))
                .with_context(|| format!("cannot read the log {}; check the path", path.display()))?;
            (path.display().to_string(), image)
        }
        None => read_board(&args)?,
    };
    let mut history = History::decode(&name, &image)?;
    for &(number, start) in &args.started {
        let Some(run) = history.runs.get_mut(&number) else {
            bail!("{name} has no run {number}; its runs are {:?}", history.runs.keys());
        };
        run.set_start(start);
    }
    summarise(&history);
    Ok(print(&history, zone)?)
}

fn read_board(args: &Args) -> Result<(String, Vec<u8>)> {
    if let Some(path) = &args.save {
        // An older copy may hold events that the board has since overwritten.
        ensure!(!path.exists(), "{} exists already; name a new file to save the log in", path.display());
        check_writable(path)?;
    }
    let port = args.port.clone().map_or_else(find_port, Ok)?;
    let mut link = Link::open(&port)?;
    let zone = TimeZone::system();
    if link.set_clock(&zone, Timestamp::now)? {
        let now = Timestamp::now();
        let hours = link.hours()?.unwrap_or_else(|| "all day".to_owned());
        say(format_args!(
            "Told the board the time, {:.0}. It listens {}.",
            now.display_with_offset(zone.to_offset(now)),
            hours.escape_debug()
        ));
    }
    let image = link.dump()?;
    if let Some(fault) = &link.fault {
        say(format_args!("warning: the board reports that {}", fault.escape_debug()));
    }
    if let Some(path) = &args.save {
        replace(path, &image)?;
    }
    Ok((port, image))
}

fn summarise(history: &History) {
    let duration = |ms: u64| SignedDuration::from_secs((ms / 1000) as i64);
    for (number, run) in &history.runs {
        let events = run.events.len();
        let listened = duration(run.length_ms.saturating_sub(run.slept_ms));
        let lost =
            if run.lost_ms > 0 { format!(", of which {} ms were lost", run.lost_ms) } else { String::new() };
        let slept = if run.slept_ms > 0 {
            format!("; it also slept for {:#}", duration(run.slept_ms))
        } else {
            String::new()
        };
        let hint = match run.time_of(0) {
            Some(_) => String::new(),
            None => format!("; for real times add --started {number}=TIME"),
        };
        say(format_args!("Run {number}: {events} events in at least {listened:#}{lost}{slept}{hint}"));
    }
}

fn print(history: &History, zone: TimeZone) -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    writeln!(out, "time\trun\tonset\toffset\tevent_label\tconfidence")?;
    for (number, run) in &history.runs {
        for event in &run.events {
            let time = run
                .time_of(event.onset_ms)
                .map(|it| format!("{:.3}", it.display_with_offset(zone.to_offset(it))));
            let [onset, offset, confidence] =
                [event.onset_ms, event.offset_ms, event.per_mille.into()].map(|value| value as f64 / 1000.0);
            let (time, label) =
                (time.unwrap_or_default(), hearken_labels::spreadsheet_field(&event.class, '\t'));
            writeln!(out, "{time}\t{number}\t{onset:.3}\t{offset:.3}\t{label}\t{confidence:.3}")?;
        }
    }
    out.flush()
}
