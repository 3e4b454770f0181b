use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use hearken_core::Model;
use hearken_export::{Format, Name, export};

/// This folder, which holds the tests' own C.
pub const TESTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/export");

pub const WARNINGS: [&str; 7] =
    ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Wundef", "-Werror"];

pub fn write(folder: &Path, model: &[u8], name: &str, format: Format) {
    for file in export(&Model::from_bytes(model).unwrap(), &Name::new(name), format).unwrap() {
        let path = folder.join(file.path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, file.bytes).unwrap();
    }
}

/// Runs a command that must succeed, and returns its standard output.
pub fn run(command: &mut Command) -> Vec<u8> {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

/// Runs a line of the shell in a folder.
pub fn shell(folder: &Path, line: &str) -> String {
    String::from_utf8(run(Command::new("sh").args(["-ec", line]).current_dir(folder))).unwrap()
}

pub fn run_on(program: &Path, input: &[u8]) -> Vec<u8> {
    let path = program.with_extension("input");
    fs::write(&path, input).unwrap();
    run(Command::new(program).stdin(File::open(path).unwrap()).env("ASAN_OPTIONS", "detect_leaks=0"))
}
