use std::path::{Path, PathBuf};
use std::process::Command;

use hearken_test_support::can_run;
use serde_json::Value;

pub fn folder() -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("report");
    std::fs::create_dir_all(&folder).unwrap();
    folder
}

/// Opens a page, runs the body of an async function in it, and returns the result; `None` without Chromium.
/// An error anywhere in the page fails the test.
pub fn visit(name: &str, html: &str, script: &str) -> Option<Value> {
    visit_as(tempfile::tempdir().unwrap().path(), name, html, script)
}

/// As [`visit`], in a browser that keeps what pages store in the folder `profile`.
pub fn visit_as(profile: &Path, name: &str, html: &str, script: &str) -> Option<Value> {
    if !can_run(&["chromium", "--version"], "chromium") {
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
        (async () => {{ {script} }})().catch((error) => errors.push(error.stack)).then((result) => {{
            const bytes = new TextEncoder().encode(JSON.stringify({{ result, errors }}));
            document.title = 'result:' + bytes.join(' ');
            scrollTo(0, 0);
        }});
        </script>"
    );
    let page = folder().join(format!("{name}.html"));
    std::fs::write(&page, html.replacen("<main>", watcher, 1) + &driver).unwrap();

    let mut chromium = Command::new("chromium");
    chromium.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
    chromium.args(["--disable-background-networking", "--disable-component-update"]);
    chromium.args(["--dump-dom", "--virtual-time-budget=5000", "--window-size=1280,1400"]);
    chromium.arg(format!("--user-data-dir={}", profile.display()));
    chromium.arg(format!("--screenshot={}", page.with_extension("png").display()));
    // Chromium will not start as root otherwise.
    if Command::new("id").arg("-u").output().is_ok_and(|output| output.stdout == b"0\n") {
        chromium.arg("--no-sandbox");
    }
    let output = chromium.arg(&page).output().unwrap();
    let dom = String::from_utf8_lossy(&output.stdout);
    let title = dom.split_once("<title>result:").and_then(|(_, rest)| rest.split_once('<'));
    let (numbers, _) =
        title.unwrap_or_else(|| panic!("no result: {}", String::from_utf8_lossy(&output.stderr)));
    let bytes: Vec<u8> = numbers.split(' ').map(|byte| byte.parse().unwrap()).collect();
    let mut outcome: Value = serde_json::from_slice(&bytes).unwrap();
    assert_eq!(outcome["errors"], serde_json::json!([]));
    Some(outcome["result"].take())
}
