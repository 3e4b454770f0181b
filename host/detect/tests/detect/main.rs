//! The ways of running a detector agree with each other.

mod sweep;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use hearken_audio::{Reader, write_wav};
use hearken_detect::batch::{Batch, Options, Progress};
use hearken_detect::{Driver, Error, ModelFile, Phase, Report, Scan, detect};
use hearken_labels::Format;
use tempfile::TempDir;

const RATE: u32 = 16_000;

fn model() -> ModelFile {
    ModelFile::from_bytes(include_bytes!("../../../../core/tests/fixtures/format-1.hkn").to_vec()).unwrap()
}

/// Twelve seconds of quiet noise, with a tone or a loud hiss in every other second.
fn scene() -> Vec<i16> {
    let mut rng = fastrand::Rng::with_seed(1);
    let sample = |at: u32| {
        let tone = |hertz: f64| (f64::from(at) * hertz * std::f64::consts::TAU / f64::from(RATE)).sin();
        let sound = match at / RATE {
            1 | 7 => 3000.0 * tone(1000.0),
            3 | 9 => 3000.0 * tone(3000.0),
            5 | 11 => f64::from(rng.i16(-3000..3000)),
            _ => 0.0,
        };
        sound as i16 + rng.i16(-40..40)
    };
    (0..12 * RATE).map(sample).collect()
}

fn saved_scene() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("scene.wav");
    write_wav(&path, RATE, &scene()).unwrap();
    (folder, path)
}

#[test]
fn a_file_gives_the_events_of_its_samples_pushed_on_another_thread() {
    let (_folder, path) = saved_scene();
    let findings = detect(&model(), path).unwrap();
    assert_eq!(findings.duration, Duration::from_secs(12));
    assert!(findings.events.len() >= 3, "{findings:?}");

    let mut driver = Driver::new(&model());
    let push_all = move || {
        let mut ended = Vec::new();
        let mut keep = |report: Report| match report {
            Report::Event(event) if event.phase == Phase::Ended => ended.push(event),
            _ => {}
        };
        scene().chunks(777).for_each(|block| driver.push(block, &mut keep));
        driver.finish(keep);
        ended
    };
    let mut pushed = std::thread::spawn(push_all).join().unwrap();
    pushed.sort_by_key(|event| (event.onset, event.class));
    assert_eq!(
        Vec::from_iter(findings.events.into_iter().map(|event| (event.class, event.samples))),
        Vec::from_iter(pushed.iter().map(|event| (event.class, event.onset..event.offset)))
    );
}

#[test]
fn a_scan_gives_frames_without_gaps_and_events_before_its_end() {
    let (_folder, path) = saved_scene();
    let mut scan = Scan::new(Driver::new(&model()), Reader::open(&path).unwrap()).unwrap();
    let mut scored = 0;
    let mut events = Vec::new();
    while scan.advance(|frame| assert_eq!(frame.start, std::mem::replace(&mut scored, frame.end))).unwrap() {
        events.extend(scan.take_events());
    }
    assert!(!events.is_empty());
    events.extend(scan.take_events());
    assert_eq!(scored, u64::from(12 * RATE));
    assert_eq!(events, detect(&model(), &path).unwrap().events);
}

#[test]
fn a_batch_writes_and_keeps_the_same_events_and_goes_on_past_a_bad_file() {
    let (folder, path) = saved_scene();
    std::fs::write(folder.path().join("bad.wav"), "not audio").unwrap();
    let mut options = Options::new(Format::Dcase);
    options.keep_events = true;
    let mut table = Vec::new();
    let batch = Batch::plan(&[folder.path().to_owned()], options).unwrap();
    let summary = batch.run(&model(), &mut table, &|_| {}).unwrap();

    let events = detect(&model(), path).unwrap().events;
    assert_eq!((summary.recordings, summary.unreadable), (1, 1));
    assert_eq!(summary.kept[0].events, events);
    assert_eq!(String::from_utf8(table).unwrap().lines().count(), 1 + events.len());
}

#[test]
fn a_batch_that_is_stopped_within_a_recording_resumes_to_the_same_output() {
    let (folder, first) = saved_scene();
    let card = [first.clone(), folder.path().join("second.wav")];
    std::fs::copy(&first, &card[1]).unwrap();
    let run = |name: &str, stop_after_bytes: u64| {
        let mut options = Options::new(Format::Csv);
        options.output = Some(folder.path().join(name));
        options.resume = true;
        options.threads = std::num::NonZeroUsize::new(1);
        let (stop, read) = (Arc::new(AtomicBool::new(false)), std::sync::atomic::AtomicU64::new(0));
        let watch = |progress| {
            if let Progress::Read { bytes } = progress {
                stop.store(
                    read.fetch_add(bytes, Ordering::Relaxed) + bytes > stop_after_bytes,
                    Ordering::Relaxed,
                );
            }
        };
        let batch = Batch::plan(&card, options).unwrap().until(stop.clone());
        let summary = batch.run(&model(), std::io::sink(), &watch).unwrap();
        (summary.recordings, summary.stopped, std::fs::read_to_string(folder.path().join(name)).unwrap())
    };
    let (recordings, stopped, table) = run("events.csv", first.metadata().unwrap().len() * 3 / 2);
    assert!(recordings == 1 && stopped && !table.contains("second.wav"), "{table}");
    assert_eq!(run("events.csv", u64::MAX), (1, false, run("whole.csv", u64::MAX).2));
}

#[test]
fn a_bad_model_is_named() {
    let (_folder, path) = saved_scene();
    let error = ModelFile::read(path).unwrap_err();
    assert!(matches!(error, Error::Model { .. }));
    assert!(error.to_string().contains("scene.wav: not a Hearken model"), "{error}");
}
