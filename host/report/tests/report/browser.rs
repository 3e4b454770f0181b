use std::path::{Path, PathBuf};
use std::process::Command;

use hearken_test_support::can_run;
use serde_json::Value;

pub fn folder() -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("report");
    std::fs::create_dir_all(&folder).unwrap();
    folder
}

/// Opens a page, runs the body of an async function in it, and returns the result; `None` without Chromium or
/// the npm packages. An error anywhere in the page fails the test.
pub fn visit(name: &str, html: &str, script: &str) -> Option<Value> {
    visit_as(tempfile::tempdir().unwrap().path(), name, html, script)
}

/// As [`visit`], in a browser that keeps what pages store in the folder `profile`.
pub fn visit_as(profile: &Path, name: &str, html: &str, script: &str) -> Option<Value> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let package = root.join("node_modules/playwright-core");
    let find_package = ["node", "-e", "fs.statSync(process.argv[1])", package.to_str().unwrap()];
    if !can_run(&["chromium", "--version"], "chromium") || !can_run(&find_package, "npm ci") {
        return None;
    }
    let watcher = "<script>const errors = []; onerror = (message) => errors.push(message);</script><main>";
    let driver = format!(
        "<script>
        const all = (selector) => [...document.querySelectorAll(selector)];
        const texts = (selector) => all(selector).map((node) => node.textContent);
        const choose = (input, value) => {{ input.value = value; input.dispatchEvent(new Event('change')); }};
        const frame = () => new Promise(requestAnimationFrame);
        const drawn = () => frame().then(frame).then(frame);
        const outcome = (async () => {{ {script} }})()
            .catch((error) => errors.push(error.stack))
            .then((result) => JSON.stringify({{ result, errors }}));
        </script>"
    );
    let page = folder().join(format!("{name}.html"));
    std::fs::write(&page, html.replacen("<main>", watcher, 1) + &driver).unwrap();

    let output = Command::new("node")
        .arg(root.join("tests/browser/report.js"))
        .arg(page)
        .arg(profile)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let mut outcome: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(outcome["errors"], serde_json::json!([]));
    Some(outcome["result"].take())
}
