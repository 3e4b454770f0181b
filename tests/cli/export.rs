//! `export`. That its C equals the core is tested in `edge/export`.

use std::fs::{self, File};
use std::path::Path;
use std::process;

use assert_cmd::Command;
use serde_json::Value;

use crate::support::{demo, error_of, has_program, hearken, output_of};

const MODEL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../core/tests/fixtures/format-1.hkn");

fn export(folder: &Path, format: &str) -> Command {
    let mut command = hearken();
    command.args(["export", MODEL, "--name", "door", "--format", format, "-o"]).arg(folder);
    command
}

#[test]
fn the_example_program_prints_what_detect_does() {
    if !has_program("cc", "gcc") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    hearken()
        .arg("export")
        .arg(demo("model.hkn"))
        .args(["-o", "out/c"])
        .current_dir(&folder)
        .assert()
        .success();
    let mut scene = hearken_audio::Reader::open(&demo("scene.wav")).unwrap().at_rate(16_000).unwrap();
    let mut raw = Vec::new();
    while let Some(block) = scene.next_block().unwrap() {
        raw.extend(block.iter().flat_map(|sample| sample.to_le_bytes()));
    }
    fs::write(folder.path().join("scene.raw"), raw).unwrap();
    let mut shell = process::Command::new("sh");
    shell.args(["-ec", "cc -std=c99 out/c/*.c; ./a.out"]).current_dir(&folder);
    let heard = shell.stdin(File::open(folder.path().join("scene.raw")).unwrap()).output().unwrap().stdout;
    let mut heard: Vec<_> = str::from_utf8(&heard).unwrap().lines().collect();

    let table = output_of(
        hearken().arg("detect").args([demo("model.hkn"), demo("scene.wav")]).args(["--format", "dcase"]),
    );
    let mut detected: Vec<_> = table.lines().skip(1).map(|line| line.split_once('\t').unwrap().1).collect();
    heard.sort_unstable();
    detected.sort_unstable();
    assert!(heard.len() > 2);
    assert_eq!(heard, detected);
}

#[test]
fn a_second_export_keeps_what_the_user_wrote_and_replaces_the_rest() {
    let folder = tempfile::tempdir().unwrap();
    let (read, path) =
        (|name: &str| fs::read_to_string(folder.path().join(name)).unwrap(), |name| folder.path().join(name));
    fs::write(path("secrets.yaml"), "wifi_password: mine\n").unwrap();
    export(folder.path(), "esphome").assert().success();
    let (tables, s3, c3) =
        ("components/hearken_door/hearken_door_tables.c", "door-esp32-s3.yaml", "door-esp32-c3.yaml");
    let (edited, old_tables, old_c3) = (read(s3).replace("GPIO4", "GPIO7"), read(tables), read(c3));
    fs::write(path(s3), &edited).unwrap();
    fs::write(path(c3), old_c3.replace('\n', "\r\n")).unwrap();

    let mut again = hearken();
    again
        .arg("export")
        .arg(demo("model.hkn"))
        .args(["--format", "esphome", "--name", "door", "-o"])
        .arg(folder.path());
    let said = String::from_utf8(again.assert().success().get_output().stderr.clone()).unwrap();
    assert_eq!((read(s3), read("secrets.yaml")), (edited, "wifi_password: mine\n".to_owned()));
    assert!(read(tables) != old_tables && read(c3).replace('\r', "") != old_c3);
    assert!(said.matches("Kept your").count() == 2 && said.contains(s3), "{said}");
}

#[test]
fn nothing_is_written_unless_all_can_be() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("notes"), "mine").unwrap();
    for name in ["notes", "door.h"] {
        assert!(error_of(&mut export(&folder.path().join(name), "c")).contains("must name a folder"));
    }
    fs::create_dir(folder.path().join("main.c")).unwrap();
    assert!(error_of(&mut export(folder.path(), "c")).contains("main.c"));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
}

#[test]
fn flash_points_to_export() {
    let folder = tempfile::tempdir().unwrap();
    for flags in
        [&["esp32"][..], &["esp32-s3"], &["ESP32C3"], &["pico2", "-o", "door.h"], &["pico2", "-o", "door.C"]]
    {
        let error = error_of(hearken().args(["flash", MODEL, "--board"]).args(flags).current_dir(&folder));
        assert!(error.contains("`hearken export "), "{error}");
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn inspect_names_the_boards_that_a_model_fits() {
    let inspect = |flags: &[&str]| output_of(hearken().arg("inspect").arg(demo("model.hkn")).args(flags));
    let description: Value = serde_json::from_str(&inspect(&["--json"])).unwrap();
    for board in ["xiao-sense", "esp32", "esp32-s3", "esp32-c3"] {
        assert!(description["boards"].as_array().unwrap().contains(&board.into()), "{board}");
    }
    assert!(inspect(&[]).contains("esp32-s3, esp32-c3\n"));
    assert_eq!(inspect(&["--board", "esp32-c3"]).matches(" ok ").count(), 4);
}
