//! What `detect` gives a script: the summary, choices of classes, and true times.

use std::collections::BTreeMap;
use std::fs;

use hearken_audio::wav_bytes;
use serde_json::{Value, json};

use crate::channels::{RATE, channel, stereo_wav};
use crate::files::{Desk, errors_of};
use crate::support::{error_of, output_of};

type Row = BTreeMap<String, String>;

/// Recordings of four seconds, each with a sound in its third. The pond's first runs past an hour, on the night
/// that summer time begins in London.
fn survey() -> Desk {
    let desk = Desk::with_small_model();
    for name in
        ["pond/20240331/A_20240331_005959", "pond/20240331/A_20240331_030000", "wood/B_20240401_233000"]
    {
        desk.save(&format!("survey/{name}.wav"), wav_bytes(RATE, &channel(2)));
    }
    desk
}

/// The class that the small model takes the sound for.
fn class(desk: &Desk) -> String {
    desk.events("survey/wood")[0]["event_label"].as_str().unwrap().to_owned()
}

fn summary(desk: &Desk, arguments: &str) -> Vec<Row> {
    desk.detect(&format!("{arguments} --summary calls.csv")).assert().success();
    rows_of(&desk.text("calls.csv"))
}

fn rows_of(text: &str) -> Vec<Row> {
    let mut lines = text.lines().map(|line| line.split(',').map(str::to_owned));
    let header = lines.next().unwrap();
    lines.map(|fields| header.clone().zip(fields).collect()).collect()
}

fn columns(rows: &[Row], names: &str) -> Vec<String> {
    rows.iter().map(|row| Vec::from_iter(names.split(' ').map(|name| row[name].as_str())).join(" ")).collect()
}

#[test]
fn the_summary_has_every_hour_of_each_site_in_the_zone_asked_for() {
    let desk = survey();
    let arguments =
        format!("survey --class {} --recorder-timezone UTC --timezone Europe/London", class(&desk));
    let by_hour = [
        "pond 2024-03-31 0 0 0.017",
        "pond 2024-03-31 2 1 0.05",
        "pond 2024-03-31 3  0",
        "pond 2024-03-31 4 1 0.067",
        "wood 2024-04-02 0 1 0.067",
    ];
    assert_eq!(columns(&summary(&desk, &arguments), "site date hour calls minutes_recorded"), by_hour);
    let by_day = summary(&desk, &format!("{arguments} --summary-by day"));
    assert_eq!(
        columns(&by_day, "site date calls minutes_recorded"),
        ["pond 2024-03-31 2 0.133", "wood 2024-04-02 1 0.067"]
    );

    let time = desk.events(&arguments)[0]["time"].as_str().unwrap().to_owned();
    assert!(time.starts_with("2024-03-31T02:00:0") && time.ends_with("+01:00"), "{time}");
    desk.detect(&format!("{arguments} --report page.html")).assert().success();
    assert_eq!(desk.page_data("page.html")["recordings"][0]["changes"], json!([[1.0, 3600]]));
    let notes = errors_of(&mut desk.detect("survey --timezone Europe/London"), 0);
    assert_eq!(notes.matches("--recorder-timezone").count(), 1, "{notes}");
}

#[test]
fn one_sites_clock_can_be_corrected() {
    let desk = survey();
    let arguments = format!("survey --class {} --summary-by day --clock-offset", class(&desk));
    let days = |offset: &str| columns(&summary(&desk, &format!("{arguments} {offset}")), "site date");
    assert_eq!(days("wood=+1h"), ["pond 2024-03-31", "wood 2024-04-02"]);
    assert_eq!(days("-1d"), ["pond 2024-03-30", "wood 2024-03-31"]);
    assert!(error_of(&mut desk.detect("survey --clock-offset woods=+1h")).contains("`woods`"));
}

#[test]
fn a_resumed_run_and_shards_give_the_summary_of_the_whole() {
    let desk = survey();
    let whole = summary(&desk, "survey --timezone Europe/London");
    let shards = ["1/2", "2/2"]
        .map(|shard| summary(&desk, &format!("survey --timezone Europe/London --shard {shard}")));
    let recorded = |rows: &[Row]| Vec::from_iter(rows.iter().filter(|row| !row["calls"].is_empty()).cloned());
    assert_eq!(recorded(&shards.concat()), recorded(&whole));

    desk.detect("survey/pond -o events.csv --resume --timezone Europe/London").assert().success();
    fs::remove_dir_all(desk.path("survey/pond")).unwrap();
    assert_eq!(summary(&desk, "survey -o events.csv --resume --timezone Europe/London"), whole);
    for (other, flag) in [
        ("--timezone UTC", "--timezone"),
        ("--timezone Europe/London --clock-offset 1s", "--clock-offset"),
        ("--timezone Europe/London --class ring", "--class"),
        ("--timezone Europe/London --threshold ring=0.9", "--threshold"),
    ] {
        assert!(error_of(&mut desk.detect(&format!("survey -o events.csv --resume {other}"))).contains(flag));
    }
}

#[test]
fn a_site_may_be_a_recorder() {
    let desk = survey();
    desk.save("survey/wood/A_20240402_120000.wav", wav_bytes(RATE, &channel(2)));
    let arguments = format!("survey/wood --class {} --summary-by day", class(&desk));
    assert!(
        errors_of(&mut desk.detect(&format!("{arguments} --summary calls.csv")), 0).contains("2 recorders")
    );
    let rows = summary(&desk, &format!("{arguments} --site recorder --clock-offset b=1d"));
    assert_eq!(columns(&rows, "site date calls"), ["A 2024-04-02 1", "B 2024-04-02 1"]);
}

#[test]
fn what_was_marked_wrong_is_left_out_even_after_the_card_is_wiped() {
    let desk = survey();
    let class = class(&desk);
    let events = desk.events(&format!("survey --class {class}"));
    let row = |at: usize, verdict: &str| {
        let [name, onset, offset] = ["filename", "onset", "offset"].map(|field| &events[at][field]);
        format!("{},{onset},{offset},{class},{verdict},\n", desk.path(name.as_str().unwrap()).display())
    };
    let header = "filename,onset,offset,event_label,verdict,correct_label\n".to_owned();
    let marks = header + &row(0, "wrong") + &row(1, "wrong") + &row(2, "unsure") + &row(1, "right");
    desk.save("reviewed.csv", &marks);
    desk.save("project/marks.csv", &marks);
    fs::copy(desk.path("model.hkn"), desk.path("project/model.hkn")).unwrap();
    let counts = |model: &str, more: &str| {
        let flags =
            format!("--class {class} -o events.csv --resume --summary calls.csv --summary-by day{more}");
        desk.run(&format!("detect {model} survey {flags}")).assert().success();
        columns(&rows_of(&desk.text("calls.csv")), "site calls marked_wrong")
    };
    assert_eq!(counts("model.hkn", ""), ["pond 2 0", "wood 1 0"]);
    for (model, more) in
        [("model.hkn", " --marks reviewed.csv"), ("model.hkn", " --marks project"), ("project/model.hkn", "")]
    {
        assert_eq!(counts(model, more), ["pond 1 1", "wood 1 0"], "{model}{more}");
    }
    desk.run(&format!("detect project survey --class {class} --report page.html")).assert().success();
    assert_eq!(
        desk.page_data("page.html")["review"]["verdicts"],
        json!({ "0": "wrong", "1": "right", "2": "unsure" })
    );
    fs::remove_dir_all(desk.path("survey/pond")).unwrap();
    assert_eq!(counts("project", ""), ["pond 1 1", "wood 1 0"]);
    assert!(
        errors_of(&mut desk.run("detect project survey -o project/marks.csv"), 2).contains("is an input")
    );
}

#[cfg(target_os = "linux")]
#[test]
fn names_that_are_not_utf8_stay_apart() {
    use std::os::unix::ffi::OsStrExt;

    let desk = Desk::with_small_model();
    fs::create_dir(desk.path("card")).unwrap();
    for name in [b"caf\xE8.wav", b"caf\xE9.wav"] {
        fs::write(desk.path("card").join(std::ffi::OsStr::from_bytes(name)), wav_bytes(RATE, &channel(2)))
            .unwrap();
        desk.detect("card --format raven -o events.txt --resume").assert().success();
    }
    let table = desk.text("events.txt");
    assert!(table.contains("caf%E8.wav") && table.contains("caf%E9.wav"), "{table}");
}

#[test]
fn each_channel_has_its_own_rows_and_minutes() {
    let desk = survey();
    desk.save("pair/20240501_053000.wav", stereo_wav(&channel(2), &channel(9)));
    let rows = summary(&desk, &format!("pair --class {} --channel each", class(&desk)));
    assert_eq!(columns(&rows, "site channel calls minutes_recorded"), ["pair 1 1 0.067", "pair 2 0 0.067"]);
}

#[test]
fn classes_and_their_thresholds_are_chosen_by_name() {
    let desk = Desk::new(1);
    let all = desk.events("card --threshold 0.3");
    let of = |classes: &[&str]| -> Vec<Value> {
        all.iter()
            .filter(|event| classes.contains(&event["event_label"].as_str().unwrap()))
            .cloned()
            .collect()
    };
    let pair = of(&["ring", "hiss"]);
    assert!(!of(&["ring"]).is_empty() && pair.len() < all.len());
    assert_eq!(desk.events("card --threshold 0.3 --class Ring --class hiss"), pair);
    assert_eq!(desk.events("card --threshold 0.3 --class ring,hiss"), pair);
    assert_eq!(desk.events("card --threshold RING=0.3 --threshold 1"), of(&["ring"]));

    desk.save("events.csv", "kept");
    for choice in ["--class owl", "--threshold owl=0.5"] {
        let error = error_of(&mut desk.detect(&format!("card -o events.csv {choice}")));
        assert!(error.contains("no class \"owl\"") && error.contains("chirp"), "{error}");
    }
    assert_eq!(desk.text("events.csv"), "kept");
}

#[test]
fn wrong_choices_say_what_to_give() {
    let desk = survey();
    for (arguments, code, remedy) in [
        ("--timezone Lisbon", 2, "Europe/Lisbon"),
        ("--clock-offset soon", 2, "+1h"),
        ("--threshold ring=2", 2, "owl=0.8"),
        ("--site recorder", 2, "--summary"),
        ("--marks model.hkn", 2, "--summary"),
        ("--summary a.csv --marks absent.csv", 1, "absent.csv"),
        ("--summary model.hkn", 2, "is an input"),
        ("--summary a.csv -o ./a.csv", 1, "would replace"),
        ("--summary absent/a.csv", 1, "check that its folder exists"),
    ] {
        assert!(
            errors_of(&mut desk.detect(&format!("survey {arguments}")), code).contains(remedy),
            "{arguments}"
        );
    }
}

#[test]
fn eval_passes_over_a_bad_file_and_says_so() {
    let desk = survey();
    let table = format!("file,label\nsurvey/wood/B_20240401_233000.wav,{}\n", class(&desk));
    desk.save("good.csv", &table);
    desk.save("a-bad.wav", "not audio");
    desk.save("mixed.csv", table + "a-bad.wav,\n");
    let mut mixed = desk.run("eval model.hkn mixed.csv");
    mixed.assert().stdout(output_of(&mut desk.run("eval model.hkn good.csv")));
    let errors = error_of(&mut mixed);
    assert!(errors.contains("a-bad.wav: it is not") && errors.contains("the figures leave out"), "{errors}");
}

#[test]
fn the_longest_names_get_their_clips_and_label_files() {
    let desk = Desk::with_small_model();
    for last in ["a", "b"] {
        desk.save(&format!("card/{}{last}.wav", "é".repeat(125)), wav_bytes(RATE, &channel(2)));
    }
    let events = desk.events("card --clips clips");
    assert_eq!(hearken_labels::list_recordings(&[desk.path("clips")]).unwrap().len(), events.len());
    desk.detect("card -o tables/").assert().success();
    let names = desk
        .path("tables")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    assert_eq!(names.filter(|name| name.ends_with(".hearken.selections.txt")).count(), 2);
}
