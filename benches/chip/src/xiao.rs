//! Takes the XIAO's real UF2 file through a deployment under Renode, and compares it with the host.

use std::io::{self, Read, Write};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use hearken_boards::Board;
use hearken_boards::internal::{Firmware, History, Link, build_firmware, uf2};
use hearken_edge::firmware::PAGE_LEN;
use hearken_edge::firmware::layout::XIAO_SENSE;

use crate::Report;
use crate::inputs::Case;
use crate::renode::{self, SERIAL_NUMBER, Script};
use crate::scene::{SETTLING, Scene, flash_with, shift_between};
use crate::trace::{Sighting, Trace};

const HOURS: &str = "06:00-09:00";
const ZONE_MINUTES: u64 = 120;
/// 2025-05-01T00:00 in that zone.
const MIDNIGHT: Duration = Duration::from_secs(1_746_057_600 - ZONE_MINUTES * 60);
const HOURS_BEGIN: Duration = MIDNIGHT.saturating_add(Duration::from_hours(6));
const HOURS_END: Duration = MIDNIGHT.saturating_add(Duration::from_hours(9));

const SECOND: Duration = Duration::from_secs(1);
const WATCHDOG_PATIENCE: Duration = Duration::from_secs(8);
/// A logged time may be this far from the true one.
const MAX_TIME_ERROR_MS: u64 = 100;
/// What another program left in the log's place.
const FOREIGN_PAGES: usize = 6;

/// Port 1's pins are numbered from 32.
const CLASS_PINS: [u8; 11] = [2, 3, 28, 29, 4, 5, 43, 44, 45, 46, 47];
const LED_PIN: &str = "pin 26";
const MICROPHONE_POWER_PIN: &str = "pin 42";

fn deployment(scene: &Scene) -> Script {
    let tell = |time: Duration| format!("time {}", time.as_millis());
    let mut script = Script::default();
    script.step("first start").then("usbd Plug").wait(SECOND + scene.length());

    script.step("hours end").send(&format!("zone {ZONE_MINUTES}")).send(&tell(HOURS_END - SECOND / 2));
    script.wait(SECOND).send(&tell(HOURS_BEGIN - SECOND * 2)).wait(SECOND / 4);
    script.step("asleep on its battery").then("usbd Unplug").wait(SECOND);

    // A record takes two writes, its head and then its body. The first sound is logged, and the second is cut.
    script.step("hours begin").wait(SECOND).then("nvmc HangInWrite 4");
    let second_sound_logged = SETTLING + Duration::from_millis(scene.sounds[1].offset_ms) + SECOND;
    script.wait(second_sound_logged + WATCHDOG_PATIENCE + SECOND + scene.length());

    script.step("reset button").then("power PressButton").then("machine Reset").then("usbd Plug");
    script.wait(SECOND).send("dump").wait(SECOND / 20).then("usbd Close").wait(SECOND / 10);
    script.step("after a broken dump").then("usbd Open").send("status").wait(SECOND / 10);
    script.step("dump").send("dump").wait(SECOND * 11);
    script
}

/// Plays the board's side of a conversation again.
struct Replay(io::Cursor<String>);

impl Read for Replay {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl Write for Replay {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn check_first_start(trace: Trace, scene: &Scene) -> Result<()> {
    trace.expect("converter", &["on"])?;
    trace.expect("battery divider", &["grounded"])?;
    trace.expect("slow clock", &["crystal"])?;
    trace.expect("serial number", &[&format!("{SERIAL_NUMBER:016X}")])?;
    trace.expect("capture", &[&format!("{} Hz, 10 dB", scene.model.sample_rate())])?;

    let erases = trace.of("erase");
    ensure!(erases.len() == FOREIGN_PAGES, "{} pages were erased", erases.len());
    let flickers =
        |pair: &[&Sighting]| trace.of(LED_PIN).iter().any(|it| (pair[0].at..=pair[1].at).contains(&it.at));
    ensure!(erases.windows(2).all(flickers), "the LED showed no life while the log was erased");

    scene.check_pins(trace, &CLASS_PINS)?;
    let sent = [trace.lines("started\t").len(), trace.lines("ended\t").len()];
    ensure!(sent == [scene.sounds.len(); 2], "the serial line gave {:?}", trace.texts("line"));
    ensure!(
        !trace.lines("warning\tthe board does not know the time").is_empty(),
        "it did not ask for the time"
    );
    Ok(())
}

fn check_sleep(trace: Trace) -> Result<()> {
    let hours_end = trace.step("hours end");
    hours_end.expect(MICROPHONE_POWER_PIN, &["low"])?;
    hours_end.expect("crystal", &[])?;
    ensure!(hours_end.lines("time\tset").len() == 2, "it did not take the time both awake and asleep");
    let asleep = trace.step("asleep on its battery");
    asleep.expect("crystal", &["off"])?;
    asleep.expect("capture", &[])
}

fn check_restarts(trace: Trace) -> Result<()> {
    let hours_begin = trace.step("hours begin");
    hours_begin.expect("hang", &[""])?;
    hours_begin.expect("reset", &["watchdog"])?;
    hours_begin.expect("bootloader", &["starts at once"])?;
    let after_button = trace.step("after a broken dump");
    ensure!(!after_button.lines("warning\tthe board does not know").is_empty(), "it trusts a stale time");
    Ok(())
}

fn check_broken_dump(trace: Trace) -> Result<()> {
    let broken = trace.step("reset button");
    ensure!(!broken.lines("data\t").is_empty() && broken.lines("end\t").is_empty(), "no dump was broken");
    // The one packet that was already in the controller cannot be called back.
    let after = trace.step("after a broken dump");
    ensure!(after.lines("data\t").len() <= 1, "stale lines were sent: {:?}", after.texts("line"));
    ensure!(after.lines("status\t").iter().any(|line| line.ends_with(HOURS)), "it gave no status");
    Ok(())
}

/// Returns the largest error of a logged time, in milliseconds.
fn check_log(trace: Trace, scene: &Scene) -> Result<u64> {
    let dump = trace.step("dump").texts("line").join("\n") + "\n";
    let history = History::decode("the log", &Link::new("the board", Replay(io::Cursor::new(dump))).dump()?)?;
    let [first_run, second_run] = [1, 2].map(|number| history.runs.get(&number).context("a run is missing"));
    let [first_run, second_run] = [first_run?, second_run?];
    let (before_sleep, after_sleep) =
        first_run.events.split_at_checked(scene.sounds.len()).context("sounds are missing from the log")?;
    shift_between(&scene.sounds, before_sleep).context("at the first start")?;
    ensure!((1000..3000).contains(&first_run.slept_ms), "it logged {} ms of sleep", first_run.slept_ms);
    ensure!(trace.lines("lost\t").is_empty(), "audio was lost");

    let told = trace.step("hours end").of("command").pop().context("the time was not sent")?.at;
    let true_time = |at: Duration| HOURS_BEGIN - SECOND * 2 + (at - told);
    let captures = trace.step("hours begin").of("capture");
    ensure!(captures.len() == 2, "it listened {} times, not before and after the restart", captures.len());
    ensure!(true_time(captures[0].at).abs_diff(HOURS_BEGIN) < SECOND / 5, "it woke at the wrong time");
    let shifts_ms = [
        shift_between(&scene.sounds[..1], after_sleep).context("after sleeping")?,
        shift_between(&scene.sounds, &second_run.events).context("after the restart")?,
    ];
    let mut worst_ms = 0;
    for ((run, shift_ms), capture) in [first_run, second_run].into_iter().zip(shifts_ms).zip(captures) {
        let logged = run.time_of(shift_ms).context("a run has no time")?.as_millisecond() as u64;
        worst_ms = worst_ms.max(logged.abs_diff(true_time(capture.at + SETTLING).as_millis() as u64));
    }
    Ok(worst_ms)
}

pub fn check(case: &Case, report: &mut Report) -> Result<()> {
    let scene = Scene::new(case)?;
    let firmware = Firmware::read(&build_firmware(Board::XiaoSense.name(), None)?)?;
    let model = &case.file[..scene.model.file_len()];
    let mut flash = flash_with(&uf2(Board::XiaoSense, model, Some(&HOURS.parse()?), Some(&firmware))?);
    flash[XIAO_SENSE.log().start as usize..][..FOREIGN_PAGES * PAGE_LEN].fill(0x5a);

    let trace = renode::run(&flash, &scene.with_thump(), &deployment(&scene))?;
    let trace = Trace(&trace);
    check_first_start(trace.step("first start"), &scene).context("the XIAO's first start")?;
    check_sleep(trace).context("the XIAO's sleep")?;
    check_restarts(trace).context("the XIAO's restarts")?;
    check_broken_dump(trace).context("the XIAO's broken dump")?;
    let time_error_ms = check_log(trace, &scene).context("the XIAO's log")?;
    report.heading(format_args!(
        "The XIAO's UF2 file gives the host's {} sounds on its pins and in its log, keeps its hours,\n\
         and keeps its log and its time across a restart in mid-write.",
        scene.sounds.len()
    ));
    report.limited("error of a logged time, ms", time_error_ms, MAX_TIME_ERROR_MS);
    Ok(())
}
