//! Command lines that worked in earlier releases keep their flags, exit codes, columns and events.
//!
//! The expected values are those releases' own. To confirm one, set `HEARKEN_RELEASED` to the binary of the second.

use std::fs;

use assert_cmd::Command;
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{hearken, output_of};

const RATE: u32 = 16_000;

/// Twelve seconds of quiet noise with a sound in every other second. Integers alone make it the same everywhere.
fn scene() -> Vec<i16> {
    let mut state = 1_u32;
    let sample = |at: i64| {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        let noise = i64::from(state >> 20) - 2048;
        let triangle = |phase: i64| (phase % i64::from(RATE) - 8000).abs() - 4000;
        let since = at % i64::from(RATE);
        let sound = match at / i64::from(RATE) {
            1 => triangle(1000 * since),
            3 => triangle(2500 * since + since * since / 16),
            5 | 11 => noise,
            7 => triangle(350 * since) * (2000 - since % 4000).max(0) / 500,
            9 => triangle(1200 * since) + noise,
            _ => 0,
        };
        (sound + noise / 64) as i16
    };
    (0..12 * i64::from(RATE)).map(sample).collect()
}

/// A working folder with a model of format 1, the scene as a mono 16-bit WAV at the model's rate, and its labels.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let save = |name: &str, bytes: &[u8]| fs::write(folder.path().join(name), bytes).unwrap();
        save("model.hkn", include_bytes!("../../core/tests/fixtures/format-1.hkn"));
        save("log.bin", include_bytes!("../../edge/tests/fixtures/log-1.bin"));
        save("20240501_053000.wav", &hearken_audio::wav_bytes(RATE, &scene()));
        save("quiet.wav", &hearken_audio::wav_bytes(RATE, &scene()[..16_000]));
        save("clips.csv", b"filename,label\n20240501_053000.wav,hiss\nquiet.wav,\n");
        save("events.csv", b"filename,onset,offset,label\n20240501_053000.wav,5,6,hiss\n");
        Self(folder)
    }

    fn command(&self, line: &str) -> Command {
        let mut command = std::env::var_os("HEARKEN_RELEASED").map_or_else(hearken, Command::new);
        command.current_dir(&self.0).args(line.split_whitespace());
        command
    }

    fn output(&self, line: &str) -> String {
        output_of(&mut self.command(line))
    }
}

const DETECT: &str = "detect model.hkn 20240501_053000.wav";

#[test]
fn a_format_1_model_keeps_its_exact_events() {
    let desk = Desk::new();
    assert_eq!(
        desk.output(&format!("{DETECT} --format audacity")),
        "0.968000\t2.024000\tring\n\\\t922.0\t1156.0\n\
         2.984000\t4.008000\tchirp\n\\\t2281.0\t4703.0\n\
         5.928000\t6.024000\tknock\n\\\t94.0\t7328.0\n\
         6.984000\t7.848000\tring\n\\\t281.0\t406.0\n\
         7.080000\t7.176000\tknock\n\\\t281.0\t406.0\n\
         7.336000\t7.912000\tknock\n\\\t281.0\t469.0\n\
         9.000000\t9.992000\tring\n\\\t1031.0\t3734.0\n"
    );
    let confidence = |line| serde_json::from_str::<Value>(line).unwrap()["confidence"].as_f64().unwrap();
    let events = desk.output(&format!("{DETECT} --format jsonl"));
    assert_eq!(Vec::from_iter(events.lines().map(confidence)), [0.994, 1.0, 0.54, 0.586, 0.655, 0.719, 1.0]);
}

/// The scene as a recorder would have it: at 48 kHz in two channels, of which the second is fainter.
fn stereo_wav() -> Vec<u8> {
    let frames = scene().into_iter().flat_map(|sample| [[sample, sample / 2]; 3]);
    let mut wav = hearken_audio::wav_bytes(2 * 3 * RATE, &frames.flatten().collect::<Vec<_>>());
    // The channels, the rate and the bytes of a frame.
    wav[22] = 2;
    wav[24..28].copy_from_slice(&(3 * RATE).to_le_bytes());
    wav[32] = 4;
    wav
}

#[test]
fn a_48_khz_stereo_file_keeps_its_events() {
    let desk = Desk::new();
    fs::write(desk.0.path().join("stereo.wav"), stereo_wav()).unwrap();
    let events = desk.output("detect model.hkn stereo.wav --format csv");
    let first_columns = |line: &str| line.split(',').skip(1).take(6).collect::<Vec<_>>().join(" ");
    assert_eq!(
        Vec::from_iter(events.lines().skip(1).map(first_columns)),
        [
            "0.968 2.024 ring 0.994 922 1156",
            "2.984 4.008 chirp 1.000 2281 4703",
            "5.928 6.024 knock 0.504 94 7328",
            "6.984 7.848 ring 0.612 281 406",
            "7.080 7.176 knock 0.659 281 406",
            "7.336 7.912 knock 0.702 281 469",
            "9.000 9.992 ring 1.000 1031 3734"
        ]
    );
}

/// A later release may add columns, but only after these.
#[test]
fn tables_keep_their_columns() {
    let desk = Desk::new();
    for (line, separator, released) in [
        ("detect model.hkn 20240501_053000.wav", ' ', "recording, onset, offset, label, confidence, time"),
        ("detect model.hkn 20240501_053000.wav --format dcase", '\t', "filename, onset, offset, event_label"),
        (
            "detect model.hkn 20240501_053000.wav --format csv",
            ',',
            "filename, onset, offset, event_label, confidence, low_hz, high_hz, time",
        ),
        (
            "detect model.hkn 20240501_053000.wav --format raven",
            '\t',
            "Selection, View, Channel, Begin Time (s), End Time (s), Low Freq (Hz), High Freq (Hz), Begin \
             Path, File Offset (s), Annotation, Confidence, Recorded At",
        ),
        ("tag model.hkn quiet.wav", '\t', "filename, chirp, hiss, knock, ring"),
        ("tag model.hkn quiet.wav --rule map", '\t', "filename, event_labels"),
        ("log log.bin", '\t', "time, run, onset, offset, event_label, confidence"),
    ] {
        let output = desk.output(line);
        let header = output.lines().next().unwrap().split(separator).filter(|cell| !cell.is_empty());
        let released = Vec::from_iter(released.split(", "));
        assert_eq!(Vec::from_iter(header.take(released.len())), released, "{line}");
    }
}

#[test]
fn json_keeps_its_fields() {
    let desk = Desk::new();
    for (line, released) in [
        (
            "detect model.hkn 20240501_053000.wav --format jsonl",
            "filename onset offset event_label confidence low_hz high_hz time",
        ),
        (
            "eval model.hkn clips.csv --events events.csv --json",
            "clip_f1 coverage found_events hamming_loss lrap macro_auc micro_auc one_error onset_f1 \
             rank_loss segment_f1 top1 true_events",
        ),
        (
            "inspect model.hkn --json",
            "classes delay_seconds flash_bytes frame_seconds high_hz low_hz multiply_adds_per_second \
             ram_bytes sample_rate thresholds",
        ),
        (
            "listen model.hkn --input 20240501_053000.wav",
            "type event_label start end onset offset confidence time id seq v",
        ),
    ] {
        let output = desk.output(line);
        let first: Value = serde_json::Deserializer::from_str(&output).into_iter().next().unwrap().unwrap();
        for field in released.split_whitespace() {
            assert!(first.get(field).is_some(), "{line}: no {field} in {first}");
        }
    }
}

#[test]
fn exit_codes_tell_success_failure_and_wrong_usage_apart() {
    let desk = Desk::new();
    for (line, code) in [
        ("--version", 0),
        ("detect model.hkn quiet.wav", 0),
        ("detect model.hkn quiet.wav gone.wav", 1),
        ("detect clips.csv quiet.wav", 1),
        ("tag model.hkn gone.wav", 1),
        ("eval model.hkn gone.csv", 1),
        ("check gone.csv", 1),
        ("train gone.csv -o new.hkn", 1),
        ("inspect gone.hkn", 1),
        ("listen model.hkn --input gone.wav", 1),
        ("flash gone.hkn --board pico --no-copy", 1),
        ("log gone.bin", 1),
        ("detect model.hkn", 2),
        ("detect model.hkn quiet.wav --threshold 2", 2),
        ("detect model.hkn quiet.wav --raw 16000", 2),
        ("no-such-command", 2),
    ] {
        assert_eq!(desk.command(line).output().unwrap().status.code(), Some(code), "{line}");
    }
}

/// `--help` at the end stops each command once all that comes before it is parsed.
#[test]
fn every_flag_and_choice_is_still_understood() {
    let desk = Desk::new();
    let parses = |line: &str| desk.command(&format!("{line} --help")).output().unwrap().status.success();
    for line in [
        "demo --keep folder --classes 3",
        "check clips --min-confidence 0.7",
        "train clips -o m --min-confidence 0.7 --board pico --seed 1 --epochs 2 --words 2 --background folder",
        "train clips --output m --false-alarms-per-hour 1 --report page.html --sample-rate 16000 --low-hz 100",
        "train clips -o m --high-hz 4000 --frame-ms 32 --window 5 --lambda 1 --cap 9 --plain-gradient",
        "train clips -o m --tune --folds 2",
        "detect m audio -o out --resume --shard 1/2 --clips folder --report page.html --threshold 0.5",
        "detect m - --output out --threads 2 --raw 48000:2:s32le",
        "tag m audio --rule map --cap 9",
        "eval m clips --min-confidence 0.7 --events table --json --report page.html",
        "inspect m --json",
        "teach folder -o m --sound a --sound b --takes 3 --seconds 2 --device name --no-listen",
        "teach --output m",
        "listen m --device name --threshold 0.5 --threshold owl=0.9 --cooldown 5 --hours 04:30-09:00",
        "listen --config file --input file --raw 16000 --timezone UTC --dir folder --clips --clip-quota 9",
        "listen m --heartbeat 5 --mqtt mqtt://localhost --mqtt-user name --mqtt-password-file file",
        "listen m --mqtt-ca-file file --name shed",
        "devices",
        "flash m --board pico --firmware -o out --drive folder",
        "flash m --board pico --firmware=file --output out --no-copy",
        "flash m --board qemu --audio file --save-log file",
        "log file --started 1=2024-05-01T05:30:00Z --utc",
        "log --port port --save file",
        // Since the second release.
        "check clips more --channel each",
        "train clips more -o m --channel 2",
        "eval m clips more --channel mix --threshold 0.5",
        "detect m audio --channel each",
        "tag m audio --channel each",
        "teach folder --channel 2",
        "listen m --channel mix --hours 04:30-09:00,22:00-01:00 --latitude 52.5 --longitude -1.9",
        "flash m --board pico --hours 04:30-09:00 --battery 1000",
        "log folder --from 2024-05-01 --to 2024-05-02 --timezone UTC --report page.html",
        "log folder --format csv -o table",
    ] {
        assert!(parses(line), "{line}");
    }
    for (start, choices) in [
        ("train clips --preset", "paper tiny micro large"),
        ("train clips --inference", "auto chain tree"),
        ("detect m audio --format", "table dcase csv jsonl raven audacity"),
        ("tag m audio --rule", "union map"),
        (
            "listen m --print",
            "onset event clip gap_start gap heartbeat clock warning start model source broker stop all",
        ),
        ("listen m --run-on", "onset event clip"),
        ("flash m --board", "xiao-sense pico pico2 qemu qemu-m0"),
        ("completions", "bash elvish fish powershell zsh"),
    ] {
        for choice in choices.split(' ') {
            assert!(parses(&format!("{start} {choice}")), "{start} {choice}");
        }
        assert!(!parses(&format!("{start} nonsense")), "{start}");
    }
    assert!(!parses("detect m audio --no-such-flag"));
}
