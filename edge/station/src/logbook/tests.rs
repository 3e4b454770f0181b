use std::fs;

use serde_json::{Value, json};

use super::*;

const FORMAT_1: &str = include_str!("../../tests/fixtures/log-1.jsonl");

fn read(files: &[(&str, &str)]) -> Result<Logbook> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    Logbook::read(folder.path())
}

fn time(text: &str) -> Timestamp {
    format!("2026-05-{text}Z").parse().unwrap()
}

fn gaps(book: &Logbook) -> Vec<(Range<Timestamp>, GapReason)> {
    book.gaps.iter().map(|gap| (gap.time.clone(), gap.reason)).collect()
}

fn line(run: &str, seq: u64, at: &str, mut entry: Value) -> String {
    let common = json!({"time": time(at), "id": format!("{run}-{seq}"), "seq": seq, "v": 1});
    entry.as_object_mut().unwrap().extend(common.as_object().unwrap().clone());
    format!("{entry}\n")
}

#[test]
fn a_log_of_format_1_is_read_however_it_was_copied() {
    let edited = format!("\u{FEFF}{}\r\n{{\"type\":\"eve", FORMAT_1.replace('\n', "\r\n"));
    let moved_clip = ("clips/background/20260501_040020_hk9.wav", "");
    for files in [
        &[("log/2026-05-01.jsonl", FORMAT_1), moved_clip][..],
        &[
            ("2026-05-01.jsonl", &edited),
            ("2026-05-01 copy.jsonl", FORMAT_1),
            ("._x.jsonl", "\0\n"),
            moved_clip,
        ],
    ] {
        let book = read(files).unwrap();
        let [event] = &book.events[..] else { panic!("{book:?}") };
        assert_eq!((event.run, event.sound.confidence, event.sound.clip_onset), (1, 0.974, Some(1.0)));
        assert!(event.clip.as_ref().unwrap().ends_with(moved_clip.0));
        assert_eq!(book.classes, ["Tawny owl", "a/#"]);
        // The clock was set back by 1.5 s after the gap.
        assert_eq!(gaps(&book), [(time("01T03:59:58.5")..time("01T04:00:01.62"), GapReason::NoMicrophone)]);
        assert_eq!(book.listened, [time("01T04:00:01.62")..time("01T04:01:30")]);
        assert!(matches!(&book.warnings[..], [warning] if warning.contains("the clock was set")), "{book:?}");
    }
}

#[test]
fn kills_missing_days_and_damage_are_accounted_for() {
    let start = json!({"type": "start", "version": ""});
    let alive = json!({"type": "warning", "message": ""});
    let at = time("01T05:00");
    let onset = json!({"type": "onset", "event_label": "owl", "start": at, "end": at, "onset": 1, "offset": 2, "confidence": 0.5});
    let log = [
        line("a", 1, "01T04:00", start.clone()),
        line("a", 2, "01T05:00", onset),
        line("a", 3, "01T06:00", json!({"type": "gap_start", "start": time("01T06:00"), "reason": "stuck"})),
        "rubbish\n".into(),
        line("a", 4, "01T07:00", alive.clone()),
        line("b", 5, "01T09:00", start),
        line("b", 6, "01T23:59", alive.clone()),
        line("b", 2000, "03T00:00", alive.clone()),
        line("b", 2001, "03T12:00", alive),
    ];
    let mut book = read(&[("log/2026-05-01.jsonl", &log.concat())]).unwrap();
    assert!(book.warnings[0].contains("2026-05-01.jsonl: line 4 is not a record") && book.events.len() == 1);
    let expected = [
        (time("01T06:00")..time("01T07:00"), GapReason::Stuck),
        (time("01T07:00")..time("01T09:00"), GapReason::NotRunning),
        (time("01T23:59")..time("03T00:00"), GapReason::Unknown),
    ];
    assert_eq!(gaps(&book), expected);

    book.restrict(&(time("02T00:00")..time("03T06:00")));
    assert_eq!(gaps(&book), [(time("02T00:00")..time("03T00:00"), GapReason::Unknown)]);
    assert_eq!((book.events.len(), book.listened), (0, vec![time("03T00:00")..time("03T06:00")]));
}

/// Twelve days of one run, with a sound and a heartbeat every five minutes. The microphone is away from day 5 to day 9.
fn long_log() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut seq = 0;
    for day in 1..=12 {
        let mut text = String::new();
        for minute in (0..24 * 60).step_by(5) {
            let at = format!("{day:02}T{:02}:{:02}", minute / 60, minute % 60);
            let mut add = |entry| {
                seq += 1;
                text += &line("a", seq, &at, entry);
            };
            let (uptime, since) = (60 * (1440 * (day - 1) + minute), time("05T00:00"));
            match (day, minute) {
                (5, 0) => add(json!({"type": "gap_start", "start": since, "reason": "no_microphone"})),
                (10, 0) => {
                    add(json!({"type": "gap", "start": since, "end": time(&at), "reason": "no_microphone"}))
                }
                _ => {}
            }
            let gap = (5..10).contains(&day).then_some("no_microphone");
            let uptime = uptime - if day == 12 && minute >= 720 { 420 } else { 0 };
            if (day, minute) == (12, 720) {
                add(json!({"type": "clock", "jump": 420}));
            }
            add(
                json!({"type": "heartbeat", "gap": gap, "heard_until": since, "dropped_samples": 0, "events": 0, "uptime": uptime}),
            );
            if gap.is_none() {
                add(
                    json!({"type": "event", "event_label": "owl", "start": time(&at), "end": time(&at), "onset": uptime, "offset": uptime, "confidence": 0.5}),
                );
            }
        }
        fs::write(folder.path().join(format!("2026-05-{day:02}.jsonl")), text).unwrap();
    }
    folder
}

#[test]
fn a_day_reads_as_it_does_in_the_whole_log_and_other_days_are_not_read() {
    let folder = long_log();
    let whole = Logbook::read(folder.path()).unwrap();
    assert_eq!((whole.events.len(), whole.events[0].sound.start), (7 * 288, time("01T00:07")));
    let damaged = folder.path().join("2026-05-11.jsonl");
    let mut bytes = fs::read(&damaged).unwrap();
    bytes[50_000..50_400].fill(b'\n');
    fs::write(damaged, bytes).unwrap();
    assert!(Logbook::read(folder.path()).unwrap().warnings.concat().contains("is not a record"));

    for (day, events) in [(time("02T00:00")..time("03T00:00"), 288), (time("07T00:00")..time("08T00:00"), 0)]
    {
        let (mut expected, mut starts) = (whole.clone(), Vec::new());
        expected.restrict(&day);
        let Ok(book) = LogIndex::open(folder.path(), day).unwrap().read(|event| {
            starts.push(event.sound.start);
            Ok::<_, Infallible>(())
        });
        assert!(
            starts.len() == events && starts.into_iter().eq(expected.events.iter().map(|it| it.sound.start))
        );
        assert_eq!((&book.listened, &book.gaps), (&expected.listened, &expected.gaps));
        assert!(!book.warnings.concat().contains("is not a record"));
    }
}

#[test]
fn reading_holds_only_a_few_events_at_a_time() {
    let (folder, mut count) = (long_log(), 0);
    let memory = allocation_counter::measure(|| {
        let Ok(_) = LogIndex::open(folder.path(), Timestamp::MIN..Timestamp::MAX).unwrap().read(|_| {
            count += 1;
            Ok::<_, Infallible>(())
        });
    });
    assert!(memory.bytes_max < (count * size_of::<LoggedEvent>() / 4) as u64, "{memory:?}");
}

#[test]
fn a_folder_without_a_log_is_refused_with_the_remedy() {
    assert!(read(&[("a.wav", "")]).unwrap_err().to_string().contains("listen --dir"));
    let later = FORMAT_1.replace("\"v\":1", "\"v\":2");
    assert!(read(&[("log/2026-05-01.jsonl", &later)]).unwrap_err().to_string().contains("update Hearken"));
}
