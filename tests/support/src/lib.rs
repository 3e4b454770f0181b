//! What the tests of several crates share.
//!
//! A test that needs another program asks for it here, and returns early if it is missing. The test is then named
//! as skipped, with the package to install. With `CI` set, it fails instead.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Whether a program is on the path.
pub fn has_program(program: &str, package: &str) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    is_met(std::env::split_paths(&path).any(|folder| folder.join(program).is_file()), package)
}

/// Whether a command succeeds.
pub fn can_run(command: &[&str], package: &str) -> bool {
    let output = Command::new(command[0]).args(&command[1..]).output();
    is_met(output.is_ok_and(|output| output.status.success()), package)
}

/// Whether `python3` can find a package.
pub fn has_python_package(name: &str) -> bool {
    can_run(&["python3", "-c", &format!("import importlib.util as u; assert u.find_spec('{name}')")], name)
}

fn is_met(is_there: bool, package: &str) -> bool {
    if !is_there {
        assert!(std::env::var_os("CI").is_none(), "CI needs {package}");
        let test = std::env::var("NEXTEST_TEST_NAME")
            .unwrap_or_else(|_| std::thread::current().name().unwrap_or("a test").to_owned());
        let line = format!("SKIPPED {test}: needs {package}\n");
        // The harness hides what a passing test prints, and nextest even what it writes directly.
        let _ = match std::env::var_os("HEARKEN_SKIPPED_LIST") {
            Some(list) => {
                File::options().append(true).open(list).and_then(|mut list| list.write_all(line.as_bytes()))
            }
            None => std::io::stderr().write_all(line.as_bytes()),
        };
    }
    is_there
}

/// Has `fill` fill an empty `folder`, unless it has done so since the `sources` last changed. Other tests that ask
/// meanwhile wait for it, whether they are threads or processes.
pub fn fill_once(folder: &Path, sources: &[PathBuf], fill: impl FnOnce(&Path)) {
    fs::create_dir_all(folder.parent().unwrap()).unwrap();
    let lock = File::create(folder.with_added_extension("lock")).unwrap();
    lock.lock().unwrap();
    let modified = |path: &PathBuf| path.metadata().and_then(|metadata| metadata.modified()).ok();
    let filled = folder.with_added_extension("filled");
    if !folder.exists() || sources.iter().any(|source| modified(&filled) < modified(source)) {
        fs::remove_file(&filled).ok();
        fs::remove_dir_all(folder).ok();
        fs::create_dir(folder).unwrap();
        fill(folder);
        fs::write(filled, "").unwrap();
    }
}
