//! Runs the Pico's real UF2 file under rp2040js, on a battery and on USB, and compares it with the host.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use hearken_boards::Board;
use hearken_boards::internal::{Firmware, History, build_firmware, uf2};
use hearken_edge::firmware::PicoClock;
use hearken_edge::firmware::layout::{LOG_LEN, PICO};

use crate::Report;
use crate::inputs::Case;
use crate::scene::{Scene, flash_with, shift_between};
use crate::trace::{Sighting, Trace};

const EMULATOR: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/pico/pico.js");
/// For the boot and the opening of the log.
const START_UP: Duration = Duration::from_millis(500);

/// Returns the trace, and what the log's region then holds.
fn run(boot_rom: &Path, flash: &[u8], scene: &Scene, power: &str) -> Result<(Vec<Sighting>, Vec<u8>)> {
    let folder = tempfile::tempdir()?;
    let [flash_path, audio_path] = ["flash.bin", "audio.raw"].map(|name| folder.path().join(name));
    fs::write(&flash_path, flash)?;
    fs::write(
        &audio_path,
        scene.with_thump().iter().flat_map(|sample| sample.to_le_bytes()).collect::<Vec<_>>(),
    )?;
    let mut node = Command::new("node");
    node.arg(EMULATOR).args([boot_rom, &flash_path, &audio_path]).arg(power);
    node.arg((START_UP + scene.length()).as_secs_f64().to_string());
    let output = node.stderr(Stdio::inherit()).output().context("cannot start node; install Node.js")?;
    ensure!(output.status.success(), "the emulator failed; `make check-pico` installs it");
    let trace = String::from_utf8(output.stdout)?.lines().filter_map(Sighting::parse).collect();
    let log = (PICO.log().start - PICO.program.start) as usize;
    Ok((trace, fs::read(flash_path)?[log..][..LOG_LEN as usize].to_vec()))
}

fn check_run(trace: Trace, log: &[u8], scene: &Scene, clock: PicoClock) -> Result<()> {
    let clocks = trace.texts("clock");
    ensure!(clocks.last() == Some(&&*clock.hertz().to_string()), "its clocks were {clocks:?}");
    trace.expect("microphone", &[&format!("{} Hz", scene.model.sample_rate())])?;
    scene.check_pins(trace, &Vec::from_iter(0..16))?;
    let history = History::decode("the log", log)?;
    shift_between(&scene.sounds, &history.runs.get(&1).context("no run was logged")?.events).map(drop)
}

pub fn check(case: &Case, boot_rom: &Path, report: &Report) -> Result<()> {
    let scene = Scene::new(case)?;
    let firmware = Firmware::read(&build_firmware(Board::Pico.name(), None)?)?;
    let flash = flash_with(&uf2(Board::Pico, &case.file[..scene.model.file_len()], None, Some(&firmware))?);

    let slow = PicoClock::RP2040.slowest_for(&scene.model);
    let (trace, log) = run(boot_rom, &flash, &scene, "battery")?;
    check_run(Trace(&trace), &log, &scene, slow).context("the Pico on a battery")?;

    let (trace, log) = run(boot_rom, &flash, &scene, "usb")?;
    let trace = Trace(&trace);
    check_run(trace, &log, &scene, PicoClock::RP2040).context("the Pico on USB")?;
    let sent = [trace.lines("started\t").len(), trace.lines("ended\t").len()];
    ensure!(sent == [scene.sounds.len(); 2], "the Pico's serial line gave {:?}", trace.texts("line"));

    report.heading(format_args!(
        "The Pico's UF2 file gives the host's {} sounds on its pins and in its log, on a battery at {} MHz,\n\
         and on USB, where it also sends a line for each.",
        scene.sounds.len(),
        f64::from(slow.hertz()) / 1e6
    ));
    Ok(())
}
