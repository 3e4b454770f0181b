//! One rule or one fault at a time.

use super::tone_model::{CLASSES, FRAME_SECONDS, RATE, tone_model};
use super::world::{Ailment, EPOCH};
use super::{Rig, read_log};
use crate::{Clips, Config, Entry, GapReason, Record, Sound};

fn rig_with(tones: &[(f64, usize)], configure: impl FnOnce(&mut Config)) -> Rig {
    let rig = Rig::new(1, configure);
    rig.world.get().tones = tones.to_vec();
    rig
}

fn second(time: jiff::Timestamp) -> i64 {
    time.duration_since(EPOCH.parse().unwrap()).as_secs_f64().round() as i64
}

fn sounds(records: &[Record]) -> impl Iterator<Item = &Sound> {
    records
        .iter()
        .filter_map(|record| if let Entry::Event(sound) = &record.entry { Some(sound) } else { None })
}

fn events(records: &[Record]) -> Vec<(i64, &str)> {
    sounds(records).map(|sound| (second(sound.start), sound.class.as_str())).collect()
}

fn gaps(records: &[Record]) -> Vec<(i64, i64, GapReason)> {
    let gap = |record: &Record| match record.entry {
        Entry::Gap { start, end, reason } if reason != GapReason::Starting => {
            Some((second(start), second(end), reason))
        }
        _ => None,
    };
    records.iter().filter_map(gap).collect()
}

#[test]
fn a_cooldown_holds_for_its_own_class_only() {
    let records =
        rig_with(&[(2.0, 0), (5.0, 0), (8.0, 1), (13.0, 0)], |config| config.cooldown = 10.0).run(16);
    assert_eq!(events(&records), [(2, "hum"), (8, "../a/#"), (13, "hum")]);
    assert_eq!(records.iter().filter(|record| record.entry.name() == "onset").count(), 3);
}

#[test]
fn a_class_has_its_own_cooldown_and_least_duration() {
    // Tones that follow on from each other are one sound.
    let tones =
        [(2.0, 0), (6.0, 0), (7.0, 0), (8.0, 0), (12.0, 1), (15.0, 1), (18.0, 0), (19.0, 0), (20.0, 0)];
    let records = rig_with(&tones, |config| {
        (config.cooldown, config.cooldowns) = (60.0, [("HUM".into(), 5.0)].into());
        config.min_durations = [("hum".into(), 2.0)].into();
    })
    .run(24);
    assert_eq!(events(&records), [(6, "hum"), (12, "../a/#"), (18, "hum")]);
    let onsets = records.iter().filter(|record| record.entry.name() == "onset");
    assert_eq!(Vec::from_iter(onsets.map(|record| second(record.time))), [8, 12, 20]);
}

#[test]
fn the_microphone_is_closed_outside_the_hours() {
    let mut rig = rig_with(&[(30.0, 0), (90.0, 1), (150.0, 0)], |config| {
        (config.hours, config.timezone) = (Some("00:01-00:02".parse().unwrap()), Some("UTC".into()));
    });
    let mut records = rig.run(130);
    assert!(!rig.world.get().is_open);
    records.extend(rig.run(30));
    assert_eq!(events(&records), [(90, "../a/#")]);
    assert!(matches!(gaps(&records)[..], [(0, 60 | 61, GapReason::OffHours)]));
}

#[test]
fn a_new_model_takes_over_without_a_gap_and_a_bad_one_does_not() {
    for rate in [RATE, 2 * RATE] {
        let mut rig = rig_with(&[(5.0, 0), (8.7, 0), (14.0, 0)], |_| {});
        rig.write_model(b"not a model");
        let mut records = rig.run(8);
        rig.write_model(&tone_model(rate, ["drone", "whine"]));
        records.extend(rig.run(8));
        assert_eq!(events(&records), [(5, "hum"), (9, "hum"), (14, "drone")]);
        assert_eq!(gaps(&records), []);
        let last = sounds(&records).last().unwrap();
        assert!((rig.world.get().true_time(last.onset) - 14.0).abs() <= FRAME_SECONDS);
        let refusals = records.iter().filter(|record| record.to_json().contains("The old model stays"));
        assert_eq!(refusals.count(), 1);
    }
}

#[test]
fn each_ailment_of_the_microphone_is_a_gap_with_its_reason() {
    for (ailment, reason, latest_end) in [
        (Ailment::Unplugged, GapReason::NoMicrophone, 81),
        (Ailment::Stalled, GapReason::Stalled, 92),
        (Ailment::Zeros, GapReason::Zeros, 80),
        (Ailment::Stuck, GapReason::Stuck, 80),
        (Ailment::Overrun, GapReason::Stalled, 81),
    ] {
        let mut rig = rig_with(&[(95.0, 0)], |_| {});
        rig.run(5);
        rig.world.get().ailment = Some(ailment);
        let warned = rig.run(75);
        assert_eq!(
            warned.iter().filter(|record| record.entry.name() == "gap_start").count(),
            1,
            "{ailment:?}"
        );
        rig.world.get().ailment = None;
        let records = rig.run(18);
        let [(start, end, found)] = gaps(&records)[..] else { panic!("{ailment:?}: {records:?}") };
        assert!(
            (start, found) == (5, reason) && (80..=latest_end).contains(&end),
            "{ailment:?}: {records:?}"
        );
        assert_eq!(events(&records), [(95, "hum")]);
    }
}

#[test]
fn the_heartbeat_has_the_level_the_dropped_samples_and_the_uptime() {
    let mut rig = rig_with(&[], |config| config.heartbeat = 10.0);
    for ailment in [None, Some(Ailment::Overrun), None, Some(Ailment::Leaking), None] {
        rig.world.get().ailment = ailment;
        rig.run(1);
    }
    let records = rig.run(6);
    let [_, Record { entry: Entry::Heartbeat(beat), .. }] = &records[..] else { panic!("{records:?}") };
    assert_eq!(gaps(&records), [(3, 4, GapReason::Dropped)]);
    // Noise of ±9 has an RMS of 5.5.
    assert!((beat.level_db.unwrap() + 75.5).abs() < 0.3 && beat.uptime == 10, "{beat:?}");
    assert!(beat.dropped_samples.abs_diff(2 * u64::from(RATE)) < 100, "{beat:?}");
}

#[test]
fn a_kill_leaves_a_gap_from_the_last_thing_known_to_be_heard() {
    let mut rig = rig_with(&[(20.0, 0)], |_| {});
    rig.run(30);
    rig.running = None;
    rig.run(70);
    rig.start();
    rig.run(1);
    assert_eq!(gaps(&read_log(rig.folder.path())), [(21, 100, GapReason::NotRunning)]);
}

#[test]
fn downtime_that_a_wrong_clock_hid_is_logged_once_the_clock_is_set() {
    for wakes_at in [-600.0, 40.0] {
        let mut rig = rig_with(&[(20.0, 0)], |_| {});
        rig.run(30);
        rig.running = None;
        rig.step(8_000.0 - 30.0);
        rig.world.get().wall_error = wakes_at - 8_000.0;
        rig.start();
        rig.run(5);
        rig.world.get().wall_error = 0.0;
        assert_eq!(gaps(&rig.run(1)), [((wakes_at as i64).max(21), 8_000, GapReason::NotRunning)]);
    }
}

#[test]
fn a_model_file_that_was_put_up_with_does_not_stop_a_restart() {
    for (file, warning, class) in [
        (b"not a model".to_vec(), "The old model stays", "hum"),
        (tone_model(RATE, ["drone", "whine"]), "a threshold is set for", "drone"),
    ] {
        let mut rig = rig_with(&[(8.0, 0)], |config| config.thresholds = [("hum".into(), 0.5)].into());
        rig.run(1);
        rig.write_model(&file);
        rig.run(4);
        rig.running = None;
        rig.start();
        let records = rig.run(6);
        assert!(records.iter().any(|record| record.to_json().contains(warning)));
        assert_eq!(events(&records), [(8, class)]);
    }
}

#[test]
fn drops_in_quick_succession_are_one_gap() {
    let mut rig = rig_with(&[], |_| {});
    let mut records = rig.run(5);
    for ailment in [Some(Ailment::Overrun), None].repeat(50) {
        rig.world.get().ailment = ailment;
        records.extend(rig.step(0.1));
    }
    records.extend(rig.run(3));
    assert_eq!(gaps(&records), [(5, 15, GapReason::Dropped)]);
}

#[test]
fn clips_surround_their_sounds_and_are_read_back_as_classes() {
    let mut rig = rig_with(&[(3.0, 0), (8.0, 1)], |config| config.clips = Some(Clips::default()));
    rig.run(12);
    let set = hearken_labels::read_clips(&rig.folder.path().join("clips"), &Default::default()).unwrap();
    assert_eq!(
        (set.classes.as_slice(), set.clips.len()),
        (&[CLASSES[1], CLASSES[0]].map(String::from)[..], 2)
    );
    for clip in &set.clips {
        let samples = clip.read(RATE).unwrap().samples;
        let is_loud = |sample: &i16| sample.abs() > 100;
        let margins = [samples.iter().position(is_loud), samples.iter().rev().position(is_loud)];
        assert!(margins.iter().all(|margin| margin.unwrap().abs_diff(1000) <= 130), "{margins:?}");
    }
}
