//! `--channel` on the command line.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use assert_cmd::Command;
use hearken_audio::wav_bytes;
use serde_json::Value;
use tempfile::TempDir;

use crate::files::Desk;
use crate::support::{error_of, hearken, output_of};

pub const RATE: u32 = 16_000;

/// Four seconds of soft noise, with a tone in one of them.
pub fn channel(tone_second: u32) -> Vec<i16> {
    let mut random = fastrand::Rng::with_seed(tone_second.into()).fork();
    let tone = |at: u32| 3_000.0 * (f64::from(at) * 1_000.0 * std::f64::consts::TAU / f64::from(RATE)).sin();
    (0..4 * RATE)
        .map(|at| random.i16(-40..40) + if at / RATE == tone_second { tone(at) as i16 } else { 0 })
        .collect()
}

pub fn stereo_wav(left: &[i16], right: &[i16]) -> Vec<u8> {
    let samples: Vec<_> = left.iter().zip(right).flat_map(|(&left, &right)| [left, right]).collect();
    let mut bytes = wav_bytes(RATE, &samples);
    // The channels, and the bytes of a frame.
    bytes[22] = 2;
    bytes[32] = 4;
    bytes
}

fn saved(folder: &TempDir, name: &str, bytes: &[u8]) -> PathBuf {
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    path
}

fn run(command: &str, audio: impl AsRef<Path>, options: &str) -> Command {
    let model = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../core/tests/fixtures/format-1.hkn");
    let mut hearken = hearken();
    hearken.arg(command).arg(model).arg(audio.as_ref()).args(options.split_whitespace());
    hearken
}

/// The rows of a table, without their first column.
fn rows(command: &mut Command) -> Vec<String> {
    output_of(command).lines().skip(1).map(|row| row.split_once([',', '\t']).unwrap().1.to_owned()).collect()
}

#[test]
fn an_inverted_channel_loses_nothing_unless_the_mean_is_asked_for() {
    let folder = tempfile::tempdir().unwrap();
    let inverted: Vec<_> = channel(1).iter().map(|sample| -sample).collect();
    let mono = saved(&folder, "mono.wav", &wav_bytes(RATE, &channel(1)));
    let stereo = saved(&folder, "stereo.wav", &stereo_wav(&channel(1), &inverted));
    let clean = rows(&mut run("detect", &mono, "--format csv"));
    assert!(!clean.is_empty());
    assert_eq!(rows(&mut run("detect", &stereo, "--format csv")), clean);
    assert_eq!(rows(run("detect", "-", "--format csv").pipe_stdin(&stereo).unwrap()), clean);
    assert_eq!(rows(&mut run("detect", &stereo, "--format csv --channel mix")), [""; 0]);
    assert_eq!(rows(&mut run("tag", &stereo, "")), rows(&mut run("tag", &mono, "")));
    assert!(error_of(&mut run("detect", &mono, "--channel 2")).contains("mono.wav: it has 1 channel"));
    run("detect", &stereo, "--channel 0").assert().code(2);
}

#[test]
fn each_channel_has_its_own_events_scores_and_clips() {
    let folder = tempfile::tempdir().unwrap();
    let stereo = saved(&folder, "a.wav", &stereo_wav(&channel(1), &channel(2)));
    let marked = |command: &str, options: &str, separator: char| {
        let own = |number: u32| {
            let rows = rows(&mut run(command, &stereo, &format!("{options} --channel {number}")));
            assert!(!rows.is_empty());
            rows.into_iter().map(move |row| format!("{row}{separator}{number}"))
        };
        own(1).chain(own(2)).collect::<Vec<_>>()
    };
    let events = marked("detect", "--format csv", ',');
    assert_eq!(rows(&mut run("detect", &stereo, "--format csv --channel each")), events);
    assert_eq!(rows(run("detect", "-", "--format csv --channel each").pipe_stdin(&stereo).unwrap()), events);
    assert_eq!(rows(&mut run("tag", &stereo, "--channel each")), marked("tag", "", '\t'));

    let last_row = |format: &str| {
        let table = output_of(&mut run("detect", &stereo, &format!("--channel each --format {format}")));
        table.lines().rfind(|row| !row.starts_with('\\')).unwrap().to_owned()
    };
    assert_eq!(serde_json::from_str::<Value>(&last_row("jsonl")).unwrap()["channel"], 2);
    assert_eq!(last_row("raven").split('\t').nth(2), Some("2"));
    assert!(last_row("audacity").ends_with(" (channel 2)") && last_row("dcase").ends_with("\t2"));
    assert!(last_row("table").starts_with("      2  "));

    let clips = folder.path().join("clips");
    run("detect", &stereo, "--channel each --clips").arg(&clips).assert().success();
    let names = hearken_labels::list_recordings(&[clips]).unwrap();
    assert!(["a_ch1_", "a_ch2_"].iter().all(|part| names.iter().any(|file| file.name.contains(part))));
}

#[test]
fn a_report_plays_the_channel_that_was_heard() {
    let desk = Desk::with_small_model();
    desk.save("a.wav", stereo_wav(&channel(1), &channel(2)));
    let sounds = |audio: &str| {
        desk.detect(&format!("{audio} --report page.html")).assert().success();
        let sounds = desk.page_data("page.html")["review"]["sounds"].take();
        let mut sounds =
            Vec::from_iter(sounds.as_array().unwrap().iter().map(|entry| entry["sound"].to_string()));
        sounds.sort();
        sounds
    };
    let [left, right] = [1, 2].map(|second| {
        desk.save("mono.wav", wav_bytes(RATE, &channel(second)));
        sounds("mono.wav")
    });
    assert!(!right.is_empty() && sounds("a.wav --channel 2") == right);
    assert!(sounds("a.wav --channel each") == Vec::from_iter(BTreeSet::from_iter([left, right].concat())));
}

#[test]
fn a_resumed_run_notices_another_channel() {
    let folder = tempfile::tempdir().unwrap();
    let stereo = saved(&folder, "a.wav", &stereo_wav(&channel(1), &channel(2)));
    let resumed = |options: &str| {
        let mut command = run("detect", &stereo, options);
        command.arg("--resume").arg("-o").arg(folder.path().join("events.csv"));
        command
    };
    resumed("--channel 2").assert().success();
    resumed("--channel 2").assert().success();
    for other in ["", "--channel 1", "--channel each"] {
        assert!(error_of(&mut resumed(other)).contains("another --channel"), "{other}");
    }
}
