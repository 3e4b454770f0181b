//! The manual's commands run, its links lead somewhere, and it stays short.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{demo, has_program};

/// A manual that is any longer does not get read.
const MOST_WORDS: usize = 22_000;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn pages_under(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.flat_map(|path| if path.is_dir() { pages_under(&path) } else { vec![path] });
    paths.filter(|path| path.extension().is_some_and(|ending| ending == "md")).collect()
}

fn pages() -> Vec<PathBuf> {
    [pages_under(&root().join("docs")), vec![root().join("README.md")]].concat()
}

/// What stands outside the blocks of code.
fn prose(page: &Path) -> String {
    fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
}

/// The anchor that GitHub gives each heading.
fn anchors(prose: &str) -> Vec<String> {
    let headings =
        prose.lines().filter_map(|line| line.strip_prefix('#')?.trim_start_matches('#').strip_prefix(' '));
    let is_kept = |letter: char| letter.is_alphanumeric() || " -_".contains(letter);
    headings
        .map(|heading| heading.to_lowercase().replace(|letter| !is_kept(letter), "").replace(' ', "-"))
        .collect()
}

/// Blocks marked `sh` run in order, page by page, beside a copy of the demo's folder. Those that need
/// hardware, a network or minutes are marked `console`.
#[test]
fn shell_blocks_run() {
    let programs = Path::new(env!("CARGO_BIN_EXE_hearken")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let mut blocks = 0;
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let script: Vec<_> =
            text.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap()).collect();
        if script.is_empty() || script.concat().contains("parallel ") && !has_program("parallel", "parallel")
        {
            continue;
        }
        blocks += script.len();
        let folder = tempfile::tempdir().unwrap();
        let mut shell = std::process::Command::new("sh");
        shell.args(["-ec", &format!("cp -R \"$DEMO\" demo\n{}", script.concat())]);
        let output = shell.env("DEMO", demo("")).env("PATH", &path).current_dir(&folder).output().unwrap();
        assert!(output.status.success(), "{}: {}", page.display(), String::from_utf8_lossy(&output.stderr));
    }
    assert!(blocks >= 5);
}

#[test]
fn links_lead_to_files_and_headings() {
    let mut broken = Vec::new();
    for page in pages() {
        for rest in prose(&page).split("](").skip(1).filter(|rest| !rest.starts_with("http")) {
            let link = rest.split(')').next().unwrap();
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            if !target.exists()
                || !anchor.is_empty() && !anchors(&prose(&target)).iter().any(|known| known == anchor)
            {
                broken.push(format!("{}: {link}", page.strip_prefix(root()).unwrap().display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_manual_is_short() {
    let words_in = |page| fs::read_to_string(page).unwrap().split_whitespace().count();
    let words: usize = pages_under(&root().join("docs")).into_iter().map(words_in).sum();
    assert!(words <= MOST_WORDS, "docs/ holds {words} words");
}
