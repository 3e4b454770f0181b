use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::error::ErrorKind;
use hearken_boards::internal::{
    Drain, Emulator, Firmware, Machine, build_firmware, copy_to_drive, find_drives, mount_points, uf2,
};
use hearken_boards::{Board, check};
use hearken_core::Model;
use hearken_detect::ModelFile;
use hearken_detect::internal::{check_output, replace};
use hearken_edge::firmware::Hours;

use crate::progress::say;

/// Put a model on a board, or try it on an emulated one
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The model file
    model: PathBuf,
    /// xiao-sense, pico or pico2; or the emulated qemu (Cortex-M4) or qemu-m0. For any other, see `hearken export`
    #[arg(long)]
    board: Board,
    /// Write the firmware too, as a board needs the first time. Unless a file is named, it is the one that
    /// came with this release, or else one built from source
    #[arg(long, value_name = "ELF", require_equals = true)]
    firmware: Option<Option<PathBuf>>,
    /// Listen only in these local hours, and sleep in between, as in "04:30-09:00, 20:00-01:00"
    #[arg(long, value_name = "HOURS", conflicts_with = "audio")]
    hours: Option<Hours>,
    /// The battery's capacity, for the estimate of how long it lasts
    #[arg(long, value_name = "MAH", default_value_t = 2000, value_parser = clap::value_parser!(u32).range(1..))]
    battery: u32,
    /// The UF2 file to write [default: beside the model, named after it and the board]
    #[arg(short, long, value_name = "FILE", conflicts_with_all = ["audio", "save_log"])]
    output: Option<PathBuf>,
    /// The board's boot drive [default: look for it]
    #[arg(long, value_name = "FOLDER", conflicts_with_all = ["audio", "save_log"])]
    drive: Option<PathBuf>,
    /// Write the UF2 file and copy it nowhere
    #[arg(long, conflicts_with = "drive")]
    no_copy: bool,
    /// The recording that an emulated board hears
    #[arg(long, value_name = "FILE")]
    audio: Option<PathBuf>,
    /// Keep an emulated board's log, for `hearken log`
    #[arg(long, value_name = "FILE", requires = "audio")]
    save_log: Option<PathBuf>,
}

const EXAMPLES: &str = "Examples:
  hearken flash birds.hkn --board xiao-sense --firmware    the first time
  hearken flash birds.hkn --board xiao-sense               a new model alone
  hearken flash birds.hkn --board pico --hours 4:30-9      only around dawn
  hearken flash birds.hkn --board qemu --audio dawn.wav    without hardware";

pub fn run(args: Args) -> Result<()> {
    point_to_export(&args)?;
    let emulation = match (Machine::of(args.board), &args.audio) {
        (Some(machine), Some(audio)) => Some((machine, audio)),
        (None, None) => None,
        (Some(_), None) => wrong_usage("an emulated board needs a recording: add --audio FILE\n"),
        (None, Some(_)) => wrong_usage("--audio is for the boards qemu and qemu-m0\n"),
    };
    for target in [&args.output, &args.save_log].into_iter().flatten() {
        check_output(target, [&args.model].into_iter().chain(&args.audio))?;
    }
    let file = ModelFile::read(&args.model)?;
    let model = file.model();
    let fit = check(&model, args.board).with_context(|| args.model.display().to_string())?;
    say(format_args!("{} fits {}:\n{fit}", args.model.display(), args.board));
    let bytes = &file.bytes()[..model.file_len()];
    match emulation {
        Some((machine, audio)) => emulate(&args, machine, &model, bytes, audio),
        None => {
            estimate_battery(&args, &model);
            write(&args, bytes)
        }
    }
}

fn point_to_export(args: &Args) -> Result<()> {
    let export = format!("hearken export {} -o FOLDER --format", args.model.display());
    ensure!(
        args.board.has_firmware(),
        "an {} runs your own firmware, with the model as source. Run `{export} esphome`, or choose the format \
         arduino or c",
        args.board
    );
    if let Some(output) = &args.output {
        let ending = output.extension().unwrap_or_default();
        ensure!(
            !["c", "h", "cc", "cpp", "hpp", "ino"].iter().any(|source| ending.eq_ignore_ascii_case(source)),
            "{} is named as source, but flash writes a UF2 file. For source, run `{export} c`",
            output.display()
        );
    }
    Ok(())
}

fn estimate_battery(args: &Args, model: &Model) {
    let Some(drain) = Drain::of(model, args.board) else { return };
    say(format_args!("On a battery of {} mAh (an estimate from datasheets, not measured):", args.battery));
    let line = |when: &str, hours: Option<&Hours>| {
        let days = drain.days(args.battery, hours);
        let decimals = usize::from(days < 10.0);
        say(format_args!(
            "  about {days:.decimals$} days at {:.2} mA, listening {when}",
            drain.average_ma(hours)
        ));
    };
    match &args.hours {
        Some(hours) => {
            line("all day", None);
            line(&hours.to_string(), Some(hours));
        }
        None => line("all day; --hours makes it last longer", None),
    }
}

fn wrong_usage(message: &str) -> ! {
    clap::Error::raw(ErrorKind::ArgumentConflict, message).exit()
}

fn firmware(args: &Args) -> Result<Firmware> {
    if let Some(Some(path)) = &args.firmware {
        return Ok(Firmware::read(path)?);
    }
    if let Some(firmware) = Firmware::built_in(args.board) {
        return Ok(firmware);
    }
    say(format_args!("Building the firmware. The first time takes a minute or two."));
    Ok(Firmware::read(&build_firmware(args.board.name(), None)?)?)
}

fn write(args: &Args, model: &[u8]) -> Result<()> {
    let board = args.board;
    let firmware = args.firmware.is_some().then(|| firmware(args)).transpose()?;
    let bytes = uf2(board, model, args.hours.as_ref(), firmware.as_ref())?;
    let path = args.output.clone().unwrap_or_else(|| args.model.with_extension(format!("{board}.uf2")));
    replace(&path, &bytes)?;
    writeln!(io::stdout(), "{}", path.display())?;
    if firmware.is_none() {
        say(format_args!(
            "The file holds no firmware. A board needs --firmware the first time, and after you upgrade Hearken."
        ));
    }
    if args.hours.is_some() {
        say(format_args!(
            "The board listens all day until it knows the time. With its battery connected, run `hearken log`, \
             which tells it the time and prints the hours that it keeps."
        ));
    }
    let drives = match &args.drive {
        _ if args.no_copy => return Ok(()),
        Some(drive) => vec![drive.clone()],
        None => find_drives(board, &mount_points()),
    };
    match &drives[..] {
        [] => say(format_args!(
            "No boot drive was found, so the board is not flashed yet. To make it show one, {}. Then run this \
             again, or copy the file there.",
            board.how_to_show_drive().unwrap_or_default()
        )),
        [drive] => {
            if let Some(warning) = copy_to_drive(board, drive, &bytes)? {
                say(format_args!("warning: {warning}"));
            }
            say(format_args!("Copied it to {}. The board restarts and begins to listen.", drive.display()));
        }
        _ => bail!("several boards show their boot drives; choose one of {drives:?} with --drive"),
    }
    Ok(())
}

fn emulate(args: &Args, machine: Machine, model: &Model, bytes: &[u8], audio: &Path) -> Result<()> {
    let mut samples = hearken_audio::Reader::open(audio)?.at_rate(model.sample_rate())?;
    let mut emulator = Emulator::new(machine, bytes)?;
    while let Some(block) = samples.next_block()? {
        emulator.add_audio(block)?;
    }
    for warning in samples.warnings() {
        say(format_args!("warning: {}: {warning}", audio.display()));
    }
    let mut printed = Ok(());
    let healthy = emulator.run(&firmware(args)?, |line| {
        printed = writeln!(io::stdout(), "{line}");
        printed.is_ok()
    })?;
    printed?;
    ensure!(healthy, "the emulated board did not start; its `fault` line says why");
    if let Some(path) = &args.save_log {
        replace(path, &std::fs::read(emulator.file("log.bin"))?)?;
    }
    Ok(())
}
