//! `listen --input`, and the outputs that need no server.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;

use super::process::{Process, wait_until};
use super::*;
use crate::support::{demo, error_of, has_program, hearken, output_of};

type Row = (String, String, String);

fn rows(records: &[Value]) -> Vec<Row> {
    let seconds = |value: &Value| format!("{:.3}", value.as_f64().unwrap());
    let row = |event: &Value| {
        (seconds(&event["onset"]), seconds(&event["offset"]), event["event_label"].as_str().unwrap().into())
    };
    let mut rows: Vec<Row> = of_type(records, "event").map(row).collect();
    rows.sort();
    rows
}

fn detected(recording: &Path) -> Vec<Row> {
    let table =
        output_of(hearken().arg("detect").arg(demo("model.hkn")).arg(recording).args(["--format", "dcase"]));
    let row = |line: &str| match line.split('\t').collect::<Vec<_>>()[..] {
        [_, onset, offset, class] => (onset.into(), offset.into(), class.into()),
        _ => panic!("{line}"),
    };
    let mut rows: Vec<Row> = table.lines().skip(1).map(row).collect();
    rows.sort();
    assert!(rows.len() >= 3);
    rows
}

fn on_scene(model: &Path) -> Command {
    let mut command = listen(model);
    command.arg("--input").arg(demo("scene.wav"));
    command
}

#[test]
fn a_recording_gives_the_events_of_detect_from_a_file_or_a_pipe() {
    let (model, expected) = (demo("model.hkn"), detected(&demo("scene.wav")));
    let printed = records_of(&mut on_scene(&model));
    assert_eq!((rows(&printed), printed.len()), (expected.clone(), expected.len()));
    let redirected =
        records_of(listen(&model).args(["--input", "-"]).stdin(File::open(demo("scene.wav")).unwrap()));
    assert_eq!(rows(&redirected), expected);
    if !has_program("sox", "sox") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let (wide, layout) = (folder.path().join("wide.wav"), ["-r", "44100", "-c", "2", "-b", "24"]);
    assert!(
        Command::new("sox")
            .arg("-R")
            .arg(demo("scene.wav"))
            .args(layout)
            .arg(&wide)
            .status()
            .unwrap()
            .success()
    );
    for (kind, flags) in [("wav", &[][..]), ("raw", &["--raw", "44100:2:s24le"])] {
        let mut sox =
            Command::new("sox").arg(&wide).args(["-t", kind, "-"]).stdout(Stdio::piped()).spawn().unwrap();
        let piped =
            records_of(listen(&model).args(["--input", "-"]).args(flags).stdin(sox.stdout.take().unwrap()));
        sox.wait().unwrap();
        assert_eq!(rows(&piped), detected(&wide), "{kind}");
    }
}

#[test]
fn channels_that_cancel_are_heard_unless_their_mean_is_asked_for() {
    let folder = tempfile::tempdir().unwrap();
    let opposed = raw_scene().as_chunks().0.iter().map(|&pair| i16::from_le_bytes(pair)).collect::<Vec<_>>();
    let opposed =
        opposed.iter().flat_map(|sample| [sample.to_le_bytes(), sample.saturating_neg().to_le_bytes()]);
    fs::write(folder.path().join("pair.raw"), Vec::from_iter(opposed).concat()).unwrap();
    fs::write(folder.path().join("s.toml"), "channel = 'mix'").unwrap();
    let on_pair = |flags: &[&str]| {
        let mut command = listen(&demo("model.hkn"));
        command.current_dir(&folder).args(["--input", "pair.raw", "--raw", "16000:2", "--print", "all"]);
        records_of(command.args(flags))
    };
    let expected = detected(&demo("scene.wav"));
    assert_eq!(rows(&on_pair(&[])), expected);
    assert_eq!(rows(&on_pair(&["--config", "s.toml"])), []);
    assert_eq!(rows(&on_pair(&["--config", "s.toml", "--channel", "1"])), expected);
}

#[test]
fn a_recordings_events_are_dated_from_its_name() {
    let folder = tempfile::tempdir().unwrap();
    let recording = folder.path().join("20240501_235958.wav");
    fs::copy(demo("scene.wav"), &recording).unwrap();
    let mut command = listen(&demo("model.hkn"));
    let events = records_of(
        command.args(["--timezone", "UTC", "--input"]).arg(recording).arg("--dir").arg(folder.path()),
    );
    for event in &events {
        let start: jiff::Timestamp = event["start"].as_str().unwrap().parse().unwrap();
        let seconds = start.duration_since("2024-05-01T23:59:58Z".parse().unwrap()).as_secs_f64();
        assert!((seconds - event["onset"].as_f64().unwrap()).abs() < 0.002, "{event}");
    }
    assert!(
        ["2024-05-01", "2024-05-02"]
            .iter()
            .all(|day| folder.path().join(format!("log/{day}.jsonl")).exists())
    );
}

#[test]
fn a_file_sets_thresholds_for_single_classes_and_flags_override_it() {
    let (folder, all) = (tempfile::tempdir().unwrap(), detected(&demo("scene.wav")));
    let (config, class) = (folder.path().join("s.toml"), &all[0].2);
    fs::copy(demo("model.hkn"), folder.path().join("m.hkn")).unwrap();
    fs::write(&config, format!("model = 'm.hkn'\ncooldown = 1000\n[thresholds]\n'{class}' = 0.0")).unwrap();
    let count = |flags: &[&str]| {
        let mut command = program();
        let events = records_of(
            command
                .args(["listen", "--config"])
                .arg(&config)
                .arg("--input")
                .arg(demo("scene.wav"))
                .args(flags),
        );
        events.iter().filter(|event| event["event_label"] == **class).count()
    };
    assert_eq!(count(&[]), 1);
    for strict in [format!("{class}=1"), format!("{class}=1").to_uppercase()] {
        assert!(
            count(&["--cooldown", "0"]) > count(&["--cooldown", "0", "--threshold", &strict]),
            "{strict}"
        );
    }
}

#[test]
fn a_least_duration_and_a_cooldown_hold_for_the_class_that_they_name() {
    let all = detected(&demo("scene.wav"));
    let with = |flags: &[&str]| rows(&records_of(on_scene(&demo("model.hkn")).args(flags)));
    let length = |row: &Row| row.1.parse::<f64>().unwrap() - row.0.parse::<f64>().unwrap();
    let shortest = all.iter().min_by(|a, b| length(a).total_cmp(&length(b))).unwrap();
    // Just too long for it, and shorter than the quiet that would end it.
    let least = length(shortest) + 0.01;
    let kept = Vec::from_iter(all.iter().filter(|row| row.2 != shortest.2 || length(row) >= least).cloned());
    assert_eq!(with(&["--min-duration", &format!("{}={least}", shortest.2)]), kept);
    assert_eq!(with(&["--min-duration", &(least - 0.02).to_string()]), all);

    let twice = all.iter().find(|row| all.iter().filter(|other| other.2 == row.2).count() > 1).unwrap();
    let others = all.iter().filter(|row| row.2 != twice.2).count();
    assert_eq!(with(&["--cooldown", &format!("{}=600", twice.2)]).len(), others + 1);
}

#[test]
fn what_was_printed_survives_a_kill_and_the_downtime_is_a_gap() {
    let (folder, model) = (tempfile::tempdir().unwrap(), demo("model.hkn"));
    let start = || Process::start(listen_to_pipe(&model).arg("--dir").arg(folder.path()));
    let mut first = start();
    first.feed(&raw_scene());
    // Its input is still open, so this line was flushed.
    let event = first.next("event");
    drop(first);

    let mut second = start();
    second.until(|record| record["reason"] == "not_running");
    second.next("start");
    assert!(second.stop());
    let log = read_log(folder.path());
    assert!(log.contains(&event) && log.last().unwrap()["type"] == "stop");
    assert!(log.iter().zip(1..).all(|(record, seq)| record["seq"] == seq));
}

#[test]
fn a_replaced_model_is_picked_up_and_a_bad_one_refused() {
    let (folder, scene) = (tempfile::tempdir().unwrap(), raw_scene());
    let model = folder.path().join("model.hkn");
    fs::copy(demo("model.hkn"), &model).unwrap();
    let mut station = Process::start(&mut listen_to_pipe(&model));
    let classes = station.next("model")["classes"].clone();

    fs::write(&model, &fs::read(demo("model.hkn")).unwrap()[..100]).unwrap();
    assert!(station.next("warning")["message"].as_str().unwrap().contains("cut short"));
    station.feed(&scene);
    assert!(classes.as_array().unwrap().contains(&station.next("event")["event_label"]));

    fs::rename(hostile_model(folder.path()), &model).unwrap();
    let classes = station.next("model")["classes"].clone();
    station.feed(&scene);
    let event = station.next("event");
    assert!(classes[0] == "../x0" && classes.as_array().unwrap().contains(&event["event_label"]));
    assert!(event["onset"].as_f64().unwrap() >= scene.len() as f64 / 32_000.0, "no audio went uncounted");
}

#[test]
fn clips_go_back_into_train_and_names_stay_text() {
    let folder = tempfile::tempdir().unwrap();
    let (dir, told) = (folder.path().join("station"), folder.path().join("told"));
    fs::create_dir(&told).unwrap();
    let script = r#"test -s "$HEARKEN_CLIP" && printf '%s|%s|%s' "$HEARKEN_CLASS" "$1" "$HEARKEN_MQTT_PASSWORD" > "$HEARKEN_ID""#;
    let mut command = on_scene(&hostile_model(folder.path()));
    command.current_dir(&told).env("HEARKEN_MQTT_PASSWORD", "secret").arg("--dir").arg(&dir);
    command.args([
        "--clips",
        "--print",
        "event,clip",
        "--run-on",
        "clip",
        "--",
        "sh",
        "-c",
        script,
        "sh",
        "$HOME *",
    ]);
    let records = records_of(&mut command);

    let clips: Vec<_> = of_type(&records, "clip").collect();
    assert_eq!(clips.len(), of_type(&records, "event").count());
    for clip in &clips {
        let (file, expected) = (
            told.join(clip["id"].as_str().unwrap()),
            format!("{}|$HOME *|", clip["event_label"].as_str().unwrap()),
        );
        wait_until("the command", || fs::read_to_string(&file).is_ok_and(|text| text == expected));
        assert_eq!(Path::new(clip["clip"].as_str().unwrap()).components().count(), 3);
    }
    assert_eq!(fs::read_dir(&told).unwrap().count(), clips.len());

    let retrained = folder.path().join("again.hkn");
    hearken()
        .arg("train")
        .arg(dir.join("clips"))
        .arg("-o")
        .arg(&retrained)
        .args(["--epochs", "1"])
        .assert()
        .success();
    let bytes = fs::read(retrained).unwrap();
    let learnt: Vec<_> = Model::from_bytes(&bytes).unwrap().class_names().collect();
    assert!(clips.iter().all(|clip| learnt.contains(&clip["event_label"].as_str().unwrap())), "{learnt:?}");
}

#[test]
fn a_slow_command_delays_neither_events_nor_other_commands() {
    let folder = tempfile::tempdir().unwrap();
    // Each run lasts until the folder is removed, when the test ends.
    let script = r#"touch "$1/$HEARKEN_ID"; while test -d "$1"; do sleep 0.2; done"#;
    let mut command = listen_to_pipe(&demo("model.hkn"));
    let mut station = Process::start(command.args(["--", "sh", "-c", script, "sh"]).arg(folder.path()));
    station.feed(&raw_scene());
    for _ in 0..3 {
        let started = folder.path().join(station.next("onset")["id"].as_str().unwrap());
        wait_until("the command", || started.exists());
    }
    assert!(!station.seen.iter().any(|record| record["type"] == "warning"));
}

#[test]
fn mistakes_are_explained() {
    let model = demo("model.hkn").display().to_string();
    let scene = demo("scene.wav").display().to_string();
    let command = |flags: &[&str]| {
        let mut command = hearken();
        command.args(["listen", &model, "--input", &scene]).args(flags);
        command
    };
    for (flags, expected) in [
        (&["--clips"][..], "--dir"),
        (&["--threshold", "80"], "from 0 to 1"),
        (&["--min-duration", "bell=long"], "give a number"),
        (&["--hours", "dawn"], "04:30-09:00"),
        (&["--hours", "sunset to sunrise", "--latitude", "-33.9"], "--longitude"),
        (&["--mqtt-user", "me"], "--mqtt URL"),
        (&["--mqtt", "mqtt://me:secret@127.0.0.1"], "must not hold an account"),
    ] {
        let message = String::from_utf8(command(flags).assert().code(2).get_output().stderr.clone()).unwrap();
        assert!(message.contains(expected) && !message.contains("secret"), "{message}");
    }
    assert!(
        error_of(&mut command(&["--threshold", "yeti=0.5"]))
            .contains("\"yeti\", but the model's classes are")
    );
    assert!(error_of(&mut command(&["--", "echo hello"])).contains("give its arguments apart"));
    assert!(error_of(&mut command(&["--dir", &scene])).contains("name a folder"));
    assert!(error_of(hearken().args(["listen", &scene, "--input", &scene])).contains("not a Hearken model"));
    assert!(
        error_of(hearken().args(["listen", &model, "--input", "-"]).write_stdin([7; 4000])).contains("--raw")
    );
}
