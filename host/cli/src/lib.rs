//! The `hearken` command, as a function for its binary and for the Python package. It is no stable interface: programs
//! start from `hearken-detect` and `hearken-trainer`.

mod channel;
mod clips;
mod commands;
mod figures;
mod progress;
mod report;

use std::ffi::OsString;
use std::io::{self, Write};

use clap::{CommandFactory, Parser, Subcommand};

use commands::{
    check, demo, detect, devices, eval, export, find, flash, inspect, listen, log, precision, revert, review,
    tag, teach, train,
};

/// Learn sounds from tagged recordings, and find them, with their times, in files, live or on a chip.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "Examples:
  hearken demo
  hearken train clips.csv -o sounds.hkn
  hearken detect sounds.hkn recordings/
  hearken listen sounds.hkn
  hearken flash sounds.hkn --board pico2";

#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    Check(check::Args),
    Find(find::Args),
    Review(review::Args),
    Train(Box<train::Args>),
    Revert(revert::Args),
    Detect(Box<detect::Args>),
    Tag(tag::Args),
    Eval(eval::Args),
    Precision(precision::Args),
    Inspect(inspect::Args),
    Teach(teach::Args),
    Listen(Box<listen::Args>),
    Devices(devices::Args),
    Flash(flash::Args),
    Export(export::Args),
    Log(log::Args),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  hearken completions bash > ~/.local/share/bash-completion/completions/hearken"
    )]
    Completions {
        /// The shell that will read the script
        shell: clap_complete::Shell,
    },
}

fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Demo(args) => demo::run(args),
        Command::Check(args) => check::run(args),
        Command::Find(args) => find::run(args),
        Command::Review(args) => review::run(args),
        Command::Train(args) => train::run(*args),
        Command::Revert(args) => revert::run(args),
        Command::Detect(args) => detect::run(*args),
        Command::Tag(args) => tag::run(args),
        Command::Eval(args) => eval::run(args),
        Command::Precision(args) => precision::run(args),
        Command::Inspect(args) => inspect::run(args),
        Command::Teach(args) => teach::run(args),
        Command::Listen(args) => listen::run(*args),
        Command::Devices(args) => devices::run(args),
        Command::Flash(args) => flash::run(args),
        Command::Export(args) => export::run(args),
        Command::Log(args) => log::run(args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "hearken", &mut script);
            Ok(io::stdout().write_all(&script)?)
        }
    }
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.chain().any(|cause| {
        let cause = match cause.downcast_ref() {
            Some(hearken_detect::Error::Io { cause, .. }) => Some(cause),
            _ => cause.downcast_ref::<io::Error>(),
        };
        cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
    })
}

/// Takes the program's name and its arguments, and returns the exit code. Wrong usage ends the process.
#[doc(hidden)]
pub fn run_command(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    match run(Cli::parse_from(arguments).command).and_then(|()| Ok(io::stdout().flush()?)) {
        Ok(()) => 0,
        Err(error) if is_closed_pipe(&error) => 0,
        Err(error) => {
            progress::say(format_args!("error: {error:#}"));
            1
        }
    }
}
