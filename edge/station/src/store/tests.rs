use std::sync::atomic::Ordering::Relaxed;

use tempfile::TempDir;

use super::*;
use crate::simulation::{SimulatedDisk, read_log};
use crate::{Clips, Mqtt};

fn time() -> Timestamp {
    "2026-05-01T05:00:00Z".parse().unwrap()
}

fn sound() -> Sound {
    Sound {
        class: "owl".into(),
        start: time(),
        end: time(),
        onset: 1.0,
        offset: 2.0,
        confidence: 0.9,
        clip: None,
        clip_onset: None,
    }
}

/// With room for three clips and three messages.
fn open(folder: &TempDir, disk: &Arc<SimulatedDisk>) -> Result<Store> {
    let mut config = Config::default();
    config.dir = Some(folder.path().into());
    config.clips = Some(Clips { quota_mb: 0.35, ..Clips::default() });
    config.mqtt = Some(Mqtt { queue: 3, ..Mqtt::new("mqtt://127.0.0.1".parse().unwrap()) });
    Store::open(&config, disk.clone(), time())
}

fn drain(store: &Store) -> Vec<u64> {
    let queue = store.queue().unwrap();
    std::iter::from_fn(|| queue.first().unwrap().map(|record| record.seq).inspect(|&seq| queue.remove(seq)))
        .collect()
}

#[test]
fn a_log_and_a_queue_of_format_1_are_carried_on() {
    let folder = tempfile::tempdir().unwrap();
    for (from, to) in [
        ("log-1.jsonl", "log/2026-05-01.jsonl"),
        ("mqtt-queue-1/000000000007.json", "mqtt-queue-1/000000000007.json"),
        ("mqtt-queue-1/000000000008.json", "mqtt-queue-1/000000000008.json"),
    ] {
        fs::create_dir_all(folder.path().join(to).parent().unwrap()).unwrap();
        fs::copy(Path::new("tests/fixtures").join(from), folder.path().join(to)).unwrap();
    }
    let mut store = open(&folder, &Arc::default()).unwrap();
    store.commit();
    let start = "2026-05-01T04:01:30Z".parse().unwrap();
    let last = read_log(folder.path()).pop().unwrap();
    assert_eq!(
        (last.seq, last.entry),
        (14, Entry::Gap { start, end: time(), reason: GapReason::NotRunning })
    );
    assert_eq!(drain(&store), [7, 8, 14]);
}

#[test]
fn a_full_queue_drops_its_oldest_and_a_damaged_message_is_passed_over() {
    let folder = tempfile::tempdir().unwrap();
    let mut store = open(&folder, &Arc::default()).unwrap();
    (0..6).for_each(|_| store.add(Entry::Event(sound())));
    let warnings = store.commit().into_iter().filter(|record| record.entry.name() == "warning");
    assert_eq!(Vec::from_iter(warnings.map(|record| record.seq)), [5]);
    assert_eq!(fs::read_dir(folder.path().join(queue::FOLDER)).unwrap().count(), 3);
    fs::write(folder.path().join("mqtt-queue-1/000000000006.json"), "{").unwrap();
    assert_eq!(drain(&store), [4, 7]);
}

#[test]
fn the_oldest_clips_make_way_and_other_files_are_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let owls = folder.path().join("clips/owl");
    fs::create_dir_all(&owls).unwrap();
    fs::write(owls.join("mine.wav"), vec![0; 400_000]).unwrap();
    let mut store = open(&folder, &Arc::default()).unwrap();
    for hour in (0..5).rev() {
        // The clock runs backwards, which must not change the order.
        let sound =
            Sound { start: crate::clock::later(time(), jiff::SignedDuration::from_hours(hour)), ..sound() };
        store.add_excerpt(Excerpt {
            sound,
            lead: jiff::SignedDuration::ZERO,
            rate: 16_000,
            samples: vec![1; 50_000],
        });
    }
    let mut names: Vec<_> = fs::read_dir(owls).unwrap().flatten().map(|file| file.file_name()).collect();
    names.sort();
    assert_eq!(
        names,
        ["20260501_050000_hk5.wav", "20260501_060000_hk4.wav", "20260501_070000_hk3.wav", "mine.wav"]
    );
}

#[test]
fn records_that_outgrow_memory_on_a_full_disk_become_a_gap() {
    let (folder, disk) = (tempfile::tempdir().unwrap(), Arc::<SimulatedDisk>::default());
    let mut store = open(&folder, &disk).unwrap();
    disk.is_full.store(true, Relaxed);
    (0..300).for_each(|_| store.add(Entry::warning("x".repeat(10_000))));
    assert!(store.commit().last().unwrap().to_json().contains("records wait in memory"));
    disk.is_full.store(false, Relaxed);
    store.commit();
    let log = read_log(folder.path());
    assert!((200..220).contains(&log.len()));
    assert!(matches!(log.last().unwrap().entry, Entry::Gap { reason: GapReason::DiskFull, .. }));
}

#[test]
fn a_folder_serves_one_station_at_a_time() {
    let folder = tempfile::tempdir().unwrap();
    let _first = open(&folder, &Arc::default()).unwrap();
    assert!(open(&folder, &Arc::default()).err().unwrap().to_string().contains("another station"));
}

#[test]
fn a_folder_that_is_removed_is_still_the_first_stations() {
    let folder = tempfile::tempdir().unwrap();
    let mut first = open(&folder, &Arc::default()).unwrap();
    fs::remove_dir_all(&folder).unwrap();
    #[cfg(target_os = "linux")]
    assert!(open(&folder, &Arc::default()).err().unwrap().to_string().contains("another station"));
    first.commit();
    assert!(fs::File::open(folder.path().join("lock")).unwrap().try_lock().is_err());
}

#[test]
fn records_that_never_reach_the_disk_are_an_error_at_the_end() {
    for is_full_at_the_end in [true, false] {
        let (folder, disk) = (tempfile::tempdir().unwrap(), Arc::<SimulatedDisk>::default());
        let mut store = open(&folder, &disk).unwrap();
        disk.is_full.store(true, Relaxed);
        store.add(Entry::Event(sound()));
        store.commit();
        disk.is_full.store(is_full_at_the_end, Relaxed);
        assert_eq!(store.finish().is_err(), is_full_at_the_end);
    }
}
