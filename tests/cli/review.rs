//! `review`, in a browser. The steps are in `tests/browser/`.

use std::ffi::OsStr;
use std::net::TcpListener;
use std::path::Path;
use std::process::Command;

use hearken_test_support::can_run;

use crate::support::{demo, error_of, has_program, hearken};

/// Runs a script of `tests/browser/`, which must succeed. It is skipped without Chromium or the npm packages.
pub fn in_browser(script: &str, args: &[&dyn AsRef<OsStr>]) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let driver = root.join("node_modules/playwright-core");
    let has_driver =
        || can_run(&["node", "-e", "fs.statSync(process.argv[1])", driver.to_str().unwrap()], "npm ci");
    if !has_program("chromium", "chromium") || !has_driver() {
        return;
    }
    let mut node = Command::new("node");
    node.arg(root.join("tests/browser").join(script))
        .args(args)
        .env("HEARKEN", env!("CARGO_BIN_EXE_hearken"));
    let output = node.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

/// Runs a script in an empty folder, with the demo's files.
fn with_demo(script: &str) {
    in_browser(script, &[&tempfile::tempdir().unwrap().path(), &demo("")]);
}

#[test]
fn from_nothing_to_marks_with_a_restart() {
    with_demo("review-marks.js");
}

#[test]
fn training_is_cancelled_compared_and_taken_back() {
    with_demo("review-training.js");
}

#[test]
fn results_come_from_a_random_sample_and_leave_out_wrong_events() {
    with_demo("review-results.js");
}

#[test]
fn a_mistyped_command_gets_a_remedy() {
    let folder = tempfile::tempdir().unwrap();
    let error =
        |args: &[&str]| error_of(hearken().current_dir(&folder).args(["review", "--no-open"]).args(args));
    assert!(error(&["owls", "crad"]).contains("crad is not there; check the path"));
    assert!(!folder.path().join("owls").exists());
    std::fs::write(folder.path().join("dawn.wav"), "").unwrap();
    assert!(error(&["dawn.wav"]).contains("name the project's folder first"));

    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port().to_string();
    assert!(error(&["owls", "--port", &port]).contains(&format!("port {port} is in use")));
}
