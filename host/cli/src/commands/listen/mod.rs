mod args;
mod page;
mod printer;
mod screen;
mod signals;
mod spectrogram;
mod view;

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result};
use hearken_audio::{RawFormat, Reader};
use hearken_station::internal::{EXAMPLE_SETTINGS, unit};
use hearken_station::{Config, Entry, GapReason, Input, Station, Update};

use crate::progress;
pub use args::Args;
use printer::Printer;

pub fn run(args: Args) -> Result<()> {
    if args.show_settings {
        return Ok(progress::print(EXAMPLE_SETTINGS)?);
    }
    if args.show_unit {
        return Ok(progress::print(unit(&own_path()?.to_string_lossy()))?);
    }
    let config = args.settings()?;
    let began = Instant::now();
    let input = args.input.as_deref().map_or(Ok(Input::Microphone), |path| open(path, args.raw))?;
    listen_since(began, config, input, &args.print)
}

/// From a wheel, the running program is Python, and the command is the launcher that it was given.
fn own_path() -> Result<PathBuf> {
    let is_command =
        |path: &PathBuf| path.file_stem().is_some_and(|name| name == "hearken") && path.is_file();
    let program = std::env::current_exe()?;
    let is_python = program.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"python"));
    if !is_python {
        return Ok(program);
    }
    let arguments = std::fs::read("/proc/self/cmdline").unwrap_or_default();
    let launcher = String::from_utf8_lossy(&arguments).split('\0').map(PathBuf::from).find(is_command);
    Ok(launcher
        .context("run this as `hearken listen --show-unit`, on the Linux computer that it is for")?
        .canonicalize()?)
}

fn open(path: &Path, raw: Option<RawFormat>) -> Result<Input> {
    // It is not repeated, since it may hold a password.
    anyhow::ensure!(
        path.exists() || !path.to_string_lossy().contains("://"),
        "--input takes a file or a pipe; for a URL, give ffmpeg as the settings' [input]"
    );
    if path == Path::new("-") {
        anyhow::ensure!(!io::stdin().is_terminal(), "--input - reads standard input; pipe audio into it");
        let reader = Reader::from_stream(io::stdin(), "standard input", raw)?;
        return Ok(if Path::new("/dev/stdin").is_file() {
            Input::Recording(reader)
        } else {
            Input::Live(reader)
        });
    }
    let reader = match raw {
        None => Reader::open(path)?,
        Some(_) => {
            let name = path.display().to_string();
            Reader::from_stream(File::open(path).with_context(|| name.clone())?, &name, raw)?
        }
    };
    Ok(if path.is_file() { Input::Recording(reader) } else { Input::Live(reader) })
}

/// Runs until the input ends or a signal comes. `print` names the types of record to print.
pub fn listen(config: Config, input: Input, print: &[String]) -> Result<()> {
    listen_since(Instant::now(), config, input, print)
}

fn listen_since(began: Instant, config: Config, input: Input, print: &[String]) -> Result<()> {
    let stop = signals::stop_flag()?;
    let has_screen = io::stdout().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb");
    let is_watched = has_screen && print.is_empty();
    let page = page::serve(&config)?;
    let mut builder =
        Station::builder(config, input).waiting_since(began).watched(is_watched).stop_flag(stop.clone());
    if let Some(page) = &page {
        builder = builder.watch(page.watch.clone(), Some(page.server.url_without_secret().to_owned()));
    }
    let station = builder.start()?;
    let url = page.as_ref().map(|page| page.server.url());
    let _deadline = signals::Deadline::after(&stop);
    if is_watched {
        let shown = screen::show(&station, &stop, url);
        station.finish()?;
        return Ok(shown?);
    }
    let mut printer = Printer::start(stop)?;
    printer.print(None, url.map(|url| format!("the page is at {url}")));
    print_records(&station, print, &mut printer);
    let (finished, printed) = (station.finish(), printer.finish());
    finished?;
    printed
}

fn print_records(station: &Station, types: &[String], printer: &mut Printer) {
    let is_wanted = |name: &str| match types {
        [] => name == "event",
        _ => types.iter().any(|wanted| wanted == name || wanted == "all"),
    };
    for update in station.updates() {
        let Update::Record(record) = update else { continue };
        let remark = problem(&record.entry).map(|problem| format!("warning: {problem}"));
        let json = is_wanted(record.entry.name()).then(|| record.to_json());
        if !printer.print(json, remark.or_else(|| news(&record.entry))) {
            return;
        }
    }
}

fn problem(entry: &Entry) -> Option<String> {
    let remedy = |reason| match reason {
        GapReason::NoMicrophone => "; `hearken devices` lists them",
        GapReason::Stuck => "; check the microphone and its wiring",
        GapReason::Zeros => "; check that the microphone is not muted, and that this program may use it",
        _ => "",
    };
    Some(printable(&match entry {
        Entry::Warning { message, .. } => message.clone(),
        Entry::GapStart { reason: GapReason::OffHours, .. } => return None,
        Entry::GapStart { reason, detail, .. } if detail.is_empty() => format!("{reason}{}", remedy(*reason)),
        Entry::GapStart { reason, detail, .. } => format!("{reason} ({detail}){}", remedy(*reason)),
        Entry::Gap { start, end, reason: reason @ GapReason::Dropped, .. } => {
            format!("{reason}: {:.2} s", end.duration_since(*start).as_secs_f64())
        }
        _ => return None,
    }))
}

fn news(entry: &Entry) -> Option<String> {
    Some(printable(&match entry {
        Entry::Model { path, classes, .. } if classes.len() <= 8 => {
            format!("using {path}: {}", classes.join(", "))
        }
        Entry::Model { path, classes, .. } => format!("using {path}: {} classes", classes.len()),
        Entry::Source { name, rate, channels, .. } => {
            format!("listening to {name}, {rate} Hz, {channels} ch")
        }
        Entry::Broker { url, .. } => format!("connected to {url}"),
        Entry::GapStart { reason, .. } => reason.to_string(),
        Entry::Gap { reason: GapReason::Starting, .. } => return None,
        Entry::Gap { start, end, reason, .. } => {
            format!("a gap of {:.1} s ({reason})", end.duration_since(*start).as_secs_f64())
        }
        Entry::Clock { jump, .. } => format!("the clock jumped by {jump} s"),
        _ => return None,
    }))
}

/// Text from a model, a file or a device, made unable to steer a terminal.
pub fn printable(text: &str) -> String {
    text.replace(
        |c: char| c.is_control() || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}'),
        "\u{FFFD}",
    )
}
