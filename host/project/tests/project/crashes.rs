//! A writer that is killed, or whose disk fills up.
#![cfg(unix)]

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use hearken_project::Verdict::Right;
use hearken_project::{Answer, Project};

use crate::support::{Desk, HEADER};

const DESK: &str = "HEARKEN_TEST_DESK";

/// Starts the running test again as a writer, in a shell that has run `setup`.
fn start_writer(desk: &Desk, setup: &str) -> Child {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{setup}; exec \"$0\" --exact \"$1\" --nocapture")]);
    shell.arg(std::env::current_exe().unwrap()).arg(std::thread::current().name().unwrap());
    shell.env(DESK, desk.path("")).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()
}

/// In the writer, marks until that fails, with a line for each mark that is done and then one for the error.
fn is_writer() -> bool {
    let Some(desk) = std::env::var_os(DESK).map(std::path::PathBuf::from) else { return false };
    let project = Project::open(desk.join("project")).unwrap();
    for onset in (0..2000).map(|step| 3.0 + f64::from(step) / 200.0) {
        match project.add_marks(&[Answer::new(desk.join("card/a.wav"), onset, onset + 0.004, "bat", Right)]) {
            Ok(_) => eprintln!("done"),
            Err(error) => {
                eprintln!("{error}");
                break;
            }
        }
    }
    true
}

#[test]
fn a_killed_writer_loses_no_mark_that_was_done() {
    if is_writer() {
        return;
    }
    let desk = Desk::new();
    let mut writer = start_writer(&desk, "true");
    let mut lines = BufReader::new(writer.stderr.take().unwrap()).lines();
    assert!(lines.by_ref().take(5).all(|line| line.unwrap() == "done"));
    writer.kill().and_then(|()| writer.wait()).unwrap();
    let done = 5 + lines.filter(|line| line.as_ref().unwrap() == "done").count();
    std::fs::remove_file(desk.path("card/a.wav")).unwrap();
    desk.mark("b.wav", 1.0, 2.0, "bat", Right);
    let marks = desk.project.marks().unwrap();
    assert!((done + 1..=done + 2).contains(&marks.len()) && marks.notices.is_empty(), "{marks:?}");
}

#[test]
fn a_full_disk_refuses_the_mark_and_leaves_no_part_of_its_row() {
    if is_writer() {
        return;
    }
    let desk = Desk::new();
    // The limit is in blocks of 512 bytes. It leaves room for two rows and a half.
    desk.append(format!("{HEADER}{}", "\n".repeat(200 * 512 - HEADER.len() - 90)));
    let output = start_writer(&desk, "trap '' XFSZ; ulimit -f 200").wait_with_output().unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(said.starts_with("done\ndone\ncannot write") && said.contains("marks.csv"), "{said}");
    assert!(desk.table().ends_with("3.005,3.009,bat,right,\n"));
    desk.mark("b.wav", 1.0, 2.0, "bat", Right);
    assert_eq!(desk.said().len(), 3);
}
