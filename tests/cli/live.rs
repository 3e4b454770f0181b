//! `listen`, `teach`, `devices` and `log DIR`.
//! Every server here is one that its test starts, on loopback or a private socket.
#![cfg(target_os = "linux")]

mod broker;
mod faults;
mod input;
mod input_command;
mod log;
#[cfg(feature = "microphone")]
mod microphone;
mod page;
mod process;
mod resources;
#[cfg(feature = "microphone")]
mod room;
mod service;
mod terminal;
#[cfg(feature = "microphone")]
mod unplugging;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use hearken_core::Model;
use hearken_core::internal::{Spec, seal};
use serde_json::Value;

use crate::support::demo;

const HOSTILE_NAMES: [&str; 4] = ["../x", "a/#", "=1+1 $(touch pwned)", "<script>"];

fn program() -> Command {
    Command::new(env!("CARGO_BIN_EXE_hearken"))
}

fn listen(model: &Path) -> Command {
    let mut command = program();
    command.arg("listen").arg(model);
    command
}

/// For tests in which nothing need be detected.
fn fixture_model() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../core/tests/fixtures/format-1.hkn")
}

/// Listens with the fixture's model and a settings file in `folder`, and prints every record.
fn with_settings(folder: &Path, settings: &str) -> Command {
    let file = folder.join("station.toml");
    fs::write(&file, format!("model = {:?}\n{settings}", fixture_model())).unwrap();
    let mut command = program();
    command.current_dir(folder).args(["listen", "--print", "all", "--config"]).arg(file);
    command
}

fn is_hearing(record: &Value) -> bool {
    record["type"] == "heartbeat" && record["gap"].is_null()
}

/// Listens to raw samples on standard input, and prints every record.
fn listen_to_pipe(model: &Path) -> Command {
    let mut command = listen(model);
    command.args(["--input", "-", "--raw", "16000", "--print", "all"]);
    command
}

/// The demo's scene as raw samples at 16 kHz.
fn raw_scene() -> Vec<u8> {
    let mut samples = hearken_audio::Reader::open(&demo("scene.wav")).unwrap().at_rate(16_000).unwrap();
    let mut bytes = Vec::new();
    while let Some(block) = samples.next_block().unwrap() {
        bytes.extend(block.iter().flat_map(|sample| sample.to_le_bytes()));
    }
    bytes
}

/// The demo's model, with classes named to break paths, topics and shells.
fn hostile_model(folder: &Path) -> PathBuf {
    let bytes = fs::read(demo("model.hkn")).unwrap();
    let model = Model::from_bytes(&bytes).unwrap();
    let names: Vec<_> =
        (0..model.class_count()).map(|class| format!("{}{class}", HOSTILE_NAMES[class % 4])).collect();
    let mut file = vec![0; bytes.len() + 4096];
    let len = seal(&Spec { class_names: &names.join("\n"), ..*model.spec() }, &mut file).unwrap();
    fs::write(folder.join("hostile.hkn"), &file[..len]).unwrap();
    folder.join("hostile.hkn")
}

fn parse_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn records_of(command: &mut Command) -> Vec<Value> {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    parse_lines(std::str::from_utf8(&output.stdout).unwrap())
}

fn read_log(dir: &Path) -> Vec<Value> {
    let mut days: Vec<_> = fs::read_dir(dir.join("log")).unwrap().map(|file| file.unwrap().path()).collect();
    days.sort();
    days.iter().flat_map(|day| parse_lines(&fs::read_to_string(day).unwrap())).collect()
}

fn of_type<'a>(records: &'a [Value], name: &'a str) -> impl Iterator<Item = &'a Value> {
    records.iter().filter(move |record| record["type"] == name)
}
