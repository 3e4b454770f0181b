//! What several groups of tests share.

use std::path::{Path, PathBuf};

use assert_cmd::Command;
pub use hearken_test_support::has_program;

pub fn hearken() -> Command {
    Command::new(env!("CARGO_BIN_EXE_hearken"))
}

/// Runs a command that must succeed, and returns its standard output.
pub fn output_of(command: &mut Command) -> String {
    String::from_utf8(command.assert().success().get_output().stdout.clone()).unwrap()
}

/// Runs a command that must fail with status 1, and returns its standard error.
pub fn error_of(command: &mut Command) -> String {
    String::from_utf8(command.assert().code(1).get_output().stderr.clone()).unwrap()
}

/// A file that `hearken demo --keep` leaves: `model.hkn`, `scene.wav`, `train.tsv`, `test.tsv`,
/// `test-events.tsv` or `audio`. The demo runs once for each build, unless `HEARKEN_DEMO` names such a folder.
pub fn demo(name: &str) -> PathBuf {
    let folder = std::env::var_os("HEARKEN_DEMO").map(PathBuf::from).unwrap_or_else(|| {
        shared("demo", |folder| _ = hearken().args(["demo", "--keep"]).arg(folder).assert().success())
    });
    folder.join(name)
}

/// A folder that `fill` fills once for each build of the command, for all tests, which must not change its files.
pub fn shared(name: &str, fill: impl FnOnce(&Path)) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let sources = [env!("CARGO_BIN_EXE_hearken").into(), std::env::current_exe().unwrap()];
    hearken_test_support::fill_once(&folder, &sources, fill);
    folder
}
