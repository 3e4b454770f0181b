//! `flash` and `log`. What needs the firmware itself is in `scripts/firmware-ci`.

use std::fs;
use std::path::{Path, PathBuf};

use assert_cmd::Command;
use hearken_core::Model;
use hearken_core::internal::{Spec, seal};
use hearken_edge::firmware::Hours;
use tempfile::TempDir;

use crate::support::{error_of, hearken, output_of};

const MODEL: &[u8] = include_bytes!("../../core/tests/fixtures/format-1.hkn");
const LOG: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../edge/tests/fixtures/log-1.bin");

fn flash(model: &[u8], board: &str) -> (TempDir, Command) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("m.hkn"), model).unwrap();
    let mut command = hearken();
    command.current_dir(&folder).args(["flash", "m.hkn", "--board", board]);
    (folder, command)
}

fn boot_drive(folder: &Path, id: &str) -> PathBuf {
    let drive = folder.join("boot drive");
    fs::create_dir(&drive).unwrap();
    fs::write(drive.join("INFO_UF2.TXT"), format!("UF2 Bootloader v3.0\r\nBoard-ID: {id}\r\n")).unwrap();
    drive
}

fn changed(change: impl FnOnce(Spec<'static>) -> Spec<'static>) -> Vec<u8> {
    let mut file = vec![0; 1 << 20];
    let len = seal(&change(*Model::from_bytes(MODEL).unwrap().spec()), &mut file).unwrap();
    file[..len].to_vec()
}

#[test]
fn a_model_reaches_the_boot_drive_in_whole_pages_at_its_own_address() {
    let boards = [
        ("xiao-sense", "nRF52840-SeeedXiaoSense-v1", 0xada5_2840, 0x5_0000),
        ("pico", "RPI-RP2", 0xe48b_ff56, 0x1004_0000),
        ("pico2", "RP2350", 0xe48b_ff59, 0x1004_0000),
    ];
    for (board, id, family, address) in boards {
        let (folder, mut command) = flash(MODEL, board);
        let drive = boot_drive(folder.path(), id);
        assert_eq!(output_of(command.arg("--drive").arg(&drive)), format!("m.{board}.uf2\n"));
        let file = fs::read(drive.join("hearken.uf2")).unwrap();
        assert_eq!(file, fs::read(folder.path().join(format!("m.{board}.uf2"))).unwrap());
        let (count, mut flashed) = (file.len() as u32 / 512, Vec::new());
        for (number, block) in (0..).zip(file.chunks(512)) {
            let words: Vec<u32> = block.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
            assert_eq!(
                words[..8],
                [0x0a32_4655, 0x9e5d_5157, 0x2000, address + 256 * number, 256, number, count, family]
            );
            assert_eq!(words[127], 0x0ab1_6f30);
            flashed.extend_from_slice(&block[32..288]);
        }
        assert!(flashed.starts_with(MODEL) && flashed.len() % 4096 == 0);
    }
}

#[test]
fn another_boards_drive_is_left_alone() {
    let (folder, mut command) = flash(MODEL, "pico2");
    let drive = boot_drive(folder.path(), "RPI-RP2");
    assert!(error_of(command.arg("--drive").arg(&drive)).contains("not of pico2"));
    assert!(!drive.join("hearken.uf2").exists());
}

#[test]
fn a_xiao_that_would_never_start_the_firmware_is_refused() {
    let cases = [
        ("S140 version 7.3.0", true),
        ("S140 7.3.0", true),
        ("S140 6.1.1", false),
        ("S140 version 6.1.1", false),
        ("S340 7.0.1", false),
        ("not found", false),
    ];
    for (soft_device, starts) in cases {
        let (folder, mut command) = flash(MODEL, "xiao-sense");
        let drive =
            boot_drive(folder.path(), &format!("Seeed_XIAO_nRF52840_Sense\r\nSoftDevice: {soft_device}"));
        let said = String::from_utf8(
            command.arg("--drive").arg(&drive).assert().code(i32::from(!starts)).get_output().stderr.clone(),
        );
        assert_eq!(said.unwrap().contains("adafruit-nrfutil"), !starts, "{soft_device}");
        assert_eq!(drive.join("hearken.uf2").exists(), starts, "{soft_device}");
    }
}

#[test]
fn hours_follow_the_model_and_lengthen_the_estimate() {
    let (folder, mut command) = flash(MODEL, "xiao-sense");
    let done = command.args(["--no-copy", "--hours", "4:30-9", "--battery", "1000"]).assert().success();
    let said = String::from_utf8_lossy(&done.get_output().stderr);
    let days: Vec<f64> = said
        .lines()
        .filter_map(|line| line.strip_prefix("  about ")?.split(' ').next()?.parse().ok())
        .collect();
    assert!(matches!(days[..], [always, in_hours] if in_hours > 4.0 * always), "{said}");
    assert!(said.contains("1000 mAh (an estimate") && said.contains("`hearken log`"), "{said}");

    let file = fs::read(folder.path().join("m.xiao-sense.uf2")).unwrap();
    let flashed: Vec<u8> = file.chunks(512).flat_map(|block| &block[32..288]).copied().collect();
    assert_eq!(Hours::from_bytes(flashed.strip_prefix(MODEL).unwrap()).unwrap().to_string(), "04:30-09:00");
}

#[test]
fn a_misfit_names_the_limit_and_the_preset() {
    let long_name =
        |spec: Spec<'static>| Spec { class_names: ("x".repeat(200_000) + spec.class_names).leak(), ..spec };
    let busy = |mut spec: Spec<'static>| {
        spec.front_end.hop = 8;
        spec
    };
    let roomy = |mut spec: Spec<'static>| {
        (spec.front_end.fft_log2, spec.front_end.window_log2, spec.front_end.hop) = (11, 11, 2048);
        spec
    };
    let cases = [
        (changed(|spec| Spec { sample_rate: 11_025, ..spec }), "xiao-sense", "sample rate", "`micro`"),
        (changed(long_name), "xiao-sense", "flash", "`micro`"),
        (changed(busy), "pico", "processor", "`tiny`"),
        (changed(roomy), "qemu-m0", "RAM", "`tiny`"),
    ];
    for (model, board, limit, preset) in cases {
        let (folder, mut command) = flash(&model, board);
        let error = error_of(command.args(if board == "qemu-m0" {
            &["--audio", "a.wav"][..]
        } else {
            &["--no-copy"]
        }));
        let failing: Vec<_> =
            error.lines().filter_map(|line| Some(line.split_once("FAILS")?.0.trim())).collect();
        assert_eq!(failing, [limit], "{error}");
        assert!(error.contains(preset), "{error}");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
}

#[test]
fn missing_or_foreign_firmware_is_explained() {
    let (folder, mut command) = flash(MODEL, "pico");
    let error = error_of(command.args(["--firmware", "--no-copy"]).env("HEARKEN_SOURCE", folder.path()));
    assert!(error.contains("`scripts/firmware pico`"), "{error}");
    let (_folder, mut command) = flash(MODEL, "pico");
    assert!(error_of(command.args(["--firmware=m.hkn", "--no-copy"])).contains("not Hearken's firmware"));
}

#[test]
fn wrong_usage_is_refused_and_the_model_is_never_overwritten() {
    flash(MODEL, "uno").1.assert().code(2);
    flash(MODEL, "pico").1.args(["--hours", "sunrise-9"]).assert().code(2);
    flash(MODEL, "qemu").1.assert().code(2);
    flash(MODEL, "pico").1.args(["--audio", "a.wav"]).assert().code(2);
    let (folder, mut command) = flash(MODEL, "pico");
    assert!(error_of(command.args(["--no-copy", "-o", "./m.hkn"])).contains("would replace"));
    assert_eq!(fs::read(folder.path().join("m.hkn")).unwrap(), MODEL);
}

#[test]
fn a_saved_log_is_dated_by_its_clock_or_by_the_user() {
    let head = "time\trun\tonset\toffset\tevent_label\tconfidence\n\
                2025-05-01T05:29:52.000+00:00\t1\t2.000\t2.500\twren\t0.900\n";
    let tail = "\t2\t1.250\t1.350\t'=owl x\t0.512\n";
    assert_eq!(output_of(hearken().args(["log", LOG, "--utc"])), format!("{head}{tail}"));
    let dated = output_of(hearken().args(["log", LOG, "--utc", "--started", "2=2025-06-01T12:00+02:00"]));
    assert_eq!(dated, format!("{head}2025-06-01T10:00:01.250+00:00{tail}"));
    assert!(error_of(hearken().args(["log", LOG, "--started", "7=2025-06-01T12:00"])).contains("no run 7"));
}

#[test]
fn a_file_that_is_no_log_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    for bytes in [MODEL, &[], &[0; 8192], &[0x5a; 8192]] {
        fs::write(folder.path().join("log"), bytes).unwrap();
        assert!(error_of(hearken().arg("log").arg(folder.path().join("log"))).contains("not a board's log"));
    }
}
