//! Runs a XIAO's UF2 file on the whole chip under Renode, and returns what the models in `renode/` saw.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use hearken_edge::firmware::layout::XIAO_SENSE;

use crate::trace::Sighting;

const MODELS: &str = concat!(include_str!("../renode/Chip.cs"), include_str!("../renode/Usbd.cs"));
const PLATFORM: &str = include_str!("../renode/xiao.repl");
pub const SERIAL_NUMBER: u64 = 0x0123_4567_89ab_cdef;

/// Commands for Renode's monitor.
#[derive(Default)]
pub struct Script(Vec<String>);

impl Script {
    pub fn then(&mut self, command: impl Into<String>) -> &mut Self {
        self.0.push(command.into());
        self
    }

    pub fn wait(&mut self, time: Duration) -> &mut Self {
        self.then(format!("emulation RunFor \"{:.3}\"", time.as_secs_f64()))
    }

    /// Sends a line on the serial port.
    pub fn send(&mut self, line: &str) -> &mut Self {
        self.then(format!("usbd Send \"{line}\""))
    }

    /// Puts a sighting of the kind `step` into the trace.
    pub fn step(&mut self, name: &str) -> &mut Self {
        self.then(format!("power Trace \"step\" \"{name}\""))
    }
}

/// FICR and UICR of a board that has run before: its id, its reset pin, and debugging allowed.
fn information() -> Vec<u8> {
    let mut bytes = vec![0xff; 0x2000];
    bytes[0x60..][..8].copy_from_slice(&SERIAL_NUMBER.to_le_bytes());
    bytes[0x1200..][..12].copy_from_slice([18_u32, 18, 0x5a].map(u32::to_le_bytes).as_flattened());
    bytes
}

pub fn run(flash: &[u8], audio: &[i16], script: &Script) -> Result<Vec<Sighting>> {
    let folder = tempfile::tempdir()?;
    let start = XIAO_SENSE.program.start;
    let commands = format!(
        "include $ORIGIN/models.cs
mach create
logLevel 3
machine LoadPlatformDescription $ORIGIN/xiao.repl
emulation SetGlobalQuantum \"0.001\"
emulation SetAdvanceImmediately true
emulation SetGlobalSerialExecution true
sysbus LoadBinary $ORIGIN/flash.bin 0
sysbus LoadBinary $ORIGIN/information.bin 0x10000000
macro reset \"cpu VectorTableOffset {start}; cpu IsHalted false\"
runMacro $reset
{}
power Trace \"finished\" \"\"
",
        script.0.join("\n")
    );
    let files = [
        ("models.cs", MODELS.into()),
        ("xiao.repl", PLATFORM.into()),
        ("flash.bin", flash.to_vec()),
        ("information.bin", information()),
        ("audio.raw", audio.iter().flat_map(|sample| sample.to_le_bytes()).collect()),
    ];
    for (name, bytes) in files {
        fs::write(folder.path().join(name), bytes)?;
    }

    let said = execute(folder.path(), &commands)?;

    let trace = fs::read_to_string(folder.path().join("trace.tsv")).unwrap_or_default();
    let trace: Vec<_> = trace.lines().filter_map(Sighting::parse).collect();
    ensure!(
        trace.last().is_some_and(|last| last.kind == "finished"),
        "renode did not finish its script:\n{said}"
    );
    Ok(trace)
}

/// Runs commands of Renode's monitor, and returns what it printed. `folder` is their `$ORIGIN`.
pub fn execute(folder: &Path, commands: &str) -> Result<String> {
    fs::write(folder.join("run.resc"), commands)?;
    let output = File::create(folder.join("output"))?;
    let mut renode = Command::new("renode")
        .args(["--console", "--disable-gui", "--plain"])
        .arg(folder.join("run.resc"))
        .env("XIAO_FOLDER", folder)
        // Renode keeps its settings and history there.
        .env("XDG_CONFIG_HOME", folder)
        .stdin(Stdio::piped())
        .stdout(output.try_clone()?)
        .stderr(output)
        .spawn()
        .context("cannot start renode")?;
    // It reads this after the script, however that ended. Its input must stay open until then.
    let mut input = renode.stdin.take().context("renode has no input")?;
    std::io::Write::write_all(&mut input, b"quit\n")?;
    renode.wait()?;
    Ok(fs::read_to_string(folder.join("output"))?)
}
