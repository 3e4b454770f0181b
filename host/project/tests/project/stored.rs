//! A project that an earlier build wrote. Never write the fixture again: add another for a new layout.

use std::fs;
use std::path::Path;

use hearken_project::Project;
use hearken_project::Verdict::{Right, Unsure, Wrong};

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

#[test]
fn a_project_of_layout_1_still_opens() {
    let folder = tempfile::tempdir().unwrap();
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/layout-1"), folder.path());
    let project = Project::open(folder.path().join("project")).unwrap();

    let marks = project.marks().unwrap();
    let seen = Vec::from_iter(marks.iter().map(|mark| (mark.verdict, mark.sound(), mark.is_present)));
    assert_eq!(seen[..3], [(Wrong, Some("ring"), false), (Unsure, None, false), (Wrong, None, false)]);
    assert_eq!(seen[3..], [(Right, Some("chirp"), true)]);
    assert!(marks.notices.is_empty() && marks.iter().all(|mark| mark.audio.is_some()));
    assert_eq!(project.classes().unwrap(), ["chirp", "ring"]);

    let model = hearken_detect::ModelFile::read(project.model_path()).unwrap();
    let comparison = project.compare(&model).unwrap().unwrap();
    assert_eq!((comparison.takes, comparison.unlearned_takes), (1, 0));
    assert_eq!((comparison.marks, comparison.unlearned_marks), (3, 1));
    assert_eq!(project.settings().unwrap().board.as_deref(), Some("pico"));
    assert_eq!(project.samples().unwrap()[0].precision().map(|precision| precision.right), Some(1));
    assert_eq!(project.revert().unwrap().number, 1);
}
