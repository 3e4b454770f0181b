//! The command under test, and what the kernel says of it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

pub struct Product {
    program: PathBuf,
    scratch: TempDir,
}

impl Product {
    pub fn new() -> Result<Self> {
        let program = match env::var_os("HEARKEN") {
            Some(program) => program.into(),
            None => {
                ensure!(
                    Command::new(env!("CARGO"))
                        .args(["build", "--release", "-p", "hearken"])
                        .status()?
                        .success()
                );
                env::current_exe()?.ancestors().nth(2).context("no target folder")?.join("release/hearken")
            }
        };
        Ok(Self { program, scratch: tempfile::tempdir()? })
    }

    pub fn command(&self, name: &str) -> Command {
        let mut command = Command::new(&self.program);
        command.arg(name);
        command
    }

    pub fn scratch(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    pub fn demo(&self) -> Result<PathBuf> {
        output(self.command("demo").arg("--keep").arg(self.scratch("demo")))?;
        Ok(self.scratch("demo"))
    }
}

fn output(command: &mut Command) -> Result<String> {
    let output = command.output()?;
    ensure!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?)
}

pub fn samples_at(recording: &Path, rate: u32) -> Result<Vec<i16>> {
    let (mut reader, mut samples) = (hearken_audio::Reader::open(recording)?.at_rate(rate)?, Vec::new());
    while let Some(block) = reader.next_block()? {
        samples.extend(block);
    }
    Ok(samples)
}

/// A figure of `/proc/PID/status`, in millions of bytes.
pub fn megabytes(pid: u32, field: &str) -> Result<f64> {
    let status = fs::read_to_string(format!("/proc/{pid}/status"))?;
    let value = status.lines().find_map(|line| line.strip_prefix(field)?.split_whitespace().nth(1));
    Ok(value.context("the process has ended")?.parse::<f64>()? * 1024e-6)
}

/// A process's time on the processor so far.
pub fn processor_seconds(pid: u32) -> Result<f64> {
    const TICKS_A_SECOND: f64 = 100.0;
    let stat = fs::read_to_string(format!("/proc/{pid}/stat"))?;
    // After the name come the state and ten more fields, and then the user's and the system's time.
    let times = stat.rsplit(") ").next().unwrap_or_default().split(' ').skip(11).take(2);
    Ok(times.map(str::parse::<f64>).sum::<Result<f64, _>>()? / TICKS_A_SECOND)
}
