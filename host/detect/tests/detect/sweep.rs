//! The loop over recordings, with no model.

use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use hearken_audio::write_wav;
use hearken_detect::Error;
use hearken_detect::batch::Progress;
use hearken_detect::internal::{Failure, Listed, Sweep, Swept, Turn};
use hearken_labels::{RecordingFile, list_recordings};
use tempfile::TempDir;

/// `0.wav` to `5.wav`, each a second shorter than the one before. `2.wav` is not audio.
fn card() -> (TempDir, Vec<RecordingFile>) {
    let folder = tempfile::tempdir().unwrap();
    for number in 0..6 {
        write_wav(&folder.path().join(format!("{number}.wav")), 16_000, &vec![0; (6 - number) * 16_000])
            .unwrap();
    }
    std::fs::write(folder.path().join("2.wav"), "not audio").unwrap();
    let files = list_recordings(&[folder.path().to_owned()]).unwrap();
    (folder, files)
}

fn seconds_of(file: &RecordingFile, turn: &Turn) -> Result<usize, Failure> {
    let mut samples = 0;
    turn.read(file.open()?, 16_000, |block| samples += block.len())?;
    Ok(samples / 16_000)
}

#[test]
fn values_come_in_order_a_bad_file_is_named_and_progress_adds_up() {
    let (_folder, files) = card();
    let news = Mutex::new(Vec::new());
    let mut lengths = Vec::new();
    let swept = Sweep::new(&|progress| news.lock().unwrap().push(progress))
        .with_threads(NonZeroUsize::new(3))
        .map(&files, seconds_of, |_, seconds| {
            lengths.push(seconds);
            Ok(())
        })
        .unwrap();
    assert_eq!((lengths, swept), (vec![6, 5, 3, 2, 1], Swept { read: 5, unreadable: 1, stopped: false }));

    let (mut left, mut errors) = (0, Vec::new());
    for progress in news.into_inner().unwrap() {
        match progress {
            Progress::Started { bytes } => left = bytes.unwrap(),
            Progress::Read { bytes } => left -= bytes,
            Progress::Unreadable(error) => errors.push(error.to_string()),
            other => panic!("{other:?}"),
        }
    }
    assert!(left == 0 && errors.len() == 1 && errors[0].contains("2.wav"), "{left}, {errors:?}");
}

#[test]
fn a_stopped_sweep_delivers_no_half_read_recording() {
    let (_folder, files) = card();
    let stop = AtomicBool::new(false);
    let work = |file: &RecordingFile, turn: &Turn| {
        stop.store(file.name.ends_with("1.wav"), Ordering::Relaxed);
        seconds_of(file, turn)
    };
    let mut lengths = Vec::new();
    let swept = Sweep::new(&|_| {})
        .with_threads(NonZeroUsize::new(1))
        .until(&|| stop.load(Ordering::Relaxed))
        .map(&files, work, |_, seconds| {
            lengths.push(seconds);
            Ok(())
        })
        .unwrap();
    assert_eq!((lengths, swept), (vec![6], Swept { read: 1, unreadable: 0, stopped: true }));
}

#[test]
fn a_fatal_error_ends_it() {
    let (_folder, files) = card();
    let full = |_: &RecordingFile, _: &Turn| Err(Error::Refused("the disk is full".into()).into());
    let outcome: Result<_, Error> = Sweep::new(&|_| {}).map(&files, full, |_, ()| panic!("nothing was made"));
    assert_eq!(outcome.unwrap_err().to_string(), "the disk is full");
}
