//! `listen --serve`, in a browser. The steps are in `tests/browser/`.

use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;

use hearken_test_support::can_run;

use crate::support::{demo, has_program};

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

#[test]
fn an_event_is_marked_a_sound_kept_and_the_model_retrained_with_a_restart() {
    in_browser("station.js", &[&tempfile::tempdir().unwrap().path(), &demo("")]);
}
