//! Which marks are in force, and how they are written.

use std::fs;

use hearken_project::Verdict::{Right, Unsure, Wrong};
use hearken_project::{Answer, Marks};

use crate::support::{Desk, HEADER};

#[test]
fn marks_are_rows_with_paths_from_the_table() {
    let desk = Desk::new();
    let corrected =
        Answer::new(desk.path("card/b.wav"), 0.00125, 2.0, "=owl", Wrong).corrected_to("wren, winter");
    let first = desk.mark("a.wav", 3.0, 4.5, "owl", Right);
    let second = desk.project.add_marks(&[corrected]).unwrap().remove(0);
    let rows =
        "../card/a.wav,3.000,4.500,owl,right,\n../card/b.wav,0.001250,2.000,'=owl,wrong,\"wren, winter\"\n";
    assert_eq!(desk.table(), format!("{HEADER}{rows}"));
    assert_eq!(desk.project.marks().unwrap()[..], [first, second]);
    assert_eq!(desk.project.classes().unwrap(), ["owl", "wren, winter"]);
}

#[test]
fn a_later_row_wins_unless_both_can_be_true() {
    for (rows, standing) in [
        (&["3.127,4.562,owl,right,", "3.13,4.56,Owl,wrong,"][..], &["3.13-4.56 Owl wrong"][..]),
        (&["3.127,4.562,owl,wrong,", "3.1,4.6,owl,unsure,"], &["3.1-4.6 owl unsure"]),
        (&["3,4,owl,right,", "3,4,wren,right,"], &["3-4 wren right"]),
        (&["3,4,owl,wrong,wren", "3,4,wren,wrong,"], &["3-4 wren wrong"]),
        (&["3,4,wren,wrong,", "3,4,owl,wrong,wren"], &["3-4 owl wrong wren"]),
        (&["3,4,owl,right,", "3,4,background,right,"], &["3-4 background right"]),
        (&["3,4,owl,right,", "3,4,wren,wrong,"], &["3-4 owl right", "3-4 wren wrong"]),
        (&["3,4,owl,right,", "3,4.3,owl,wrong,"], &["3-4 owl right", "3-4.3 owl wrong"]),
        (&["3,3.005,bat,right,", "3.02,3.025,bat,wrong,"], &["3-3.005 bat right", "3.02-3.025 bat wrong"]),
        (&["3,4,owl,right,", "3,4,owl,,"], &[]),
        (&["3,4,owl,right,", "3,4,wren,,"], &["3-4 owl right"]),
    ] {
        let desk = Desk::new();
        desk.append(HEADER);
        rows.iter().for_each(|row| desk.append(format!("../card/a.wav,{row}\n")));
        assert_eq!(
            desk.said(),
            Vec::from_iter(standing.iter().map(|mark| format!("a.wav {mark}"))),
            "{rows:?}"
        );
    }
}

#[test]
fn one_recording_has_one_set_of_marks_however_its_path_is_spelt_and_its_copy_has_another() {
    let desk = Desk::new();
    desk.record("card/copy.wav", 1);
    desk.mark("a.wav", 3.0, 4.0, "owl", Right);
    desk.mark("copy.wav", 3.0, 4.0, "owl", Unsure);
    desk.append(format!("{},3,4,owl,wrong,\n", desk.path("card/a.wav").display()));
    assert_eq!(desk.said(), ["copy.wav 3-4 owl unsure", "a.wav 3-4 owl wrong"]);
    let marks = desk.project.marks().unwrap();
    assert_eq!(marks.on(&desk.path("card/../card/a.wav")), [&marks[1]]);
    assert!(marks.on(&desk.path("card/b.wav")).is_empty());
    assert!(marks[1].denies("Owl", 3.2, 4.3));
    assert!(!marks[1].denies("wren", 3.0, 4.0) && !marks[1].denies("owl", 3.0, 9.0));
}

#[test]
fn a_mark_is_changed_and_withdrawn_by_rows_that_are_only_ever_added() {
    let desk = Desk::new();
    let first = desk.mark("a.wav", 3.0, 4.0, "owl", Right);
    let before = desk.table();
    let moved = desk.project.revise(&first.id, |answer| answer.offset = 4.8).unwrap();
    assert_eq!(desk.said(), ["a.wav 3-4.8 owl right"]);
    let renamed =
        desk.project.revise(&moved.id, |answer| (answer.label, answer.verdict) = ("wren".into(), Wrong));
    assert_eq!(desk.said(), ["a.wav 3-4.8 wren wrong"]);
    desk.project.withdraw(&renamed.unwrap().id).unwrap();
    assert!(desk.said().is_empty() && desk.table().starts_with(&before));
    assert!(desk.project.withdraw(&first.id).unwrap_err().to_string().contains("no longer"));
}

#[test]
fn one_bad_answer_keeps_all_of_its_batch_out() {
    let desk = Desk::new();
    let good = Answer::new(desk.path("card/a.wav"), 1.0, 2.0, "owl", Right);
    for (name, onset, offset, label, reason) in [
        ("gone.wav", 1.0, 2.0, "owl", "gone.wav"),
        ("a.wav", 25.0, 26.0, "owl", "ends at 20.00 s"),
        ("a.wav", 2.0, 1.0, "owl", "no stretch"),
        ("a.wav", f64::NAN, 1.0, "owl", "no stretch"),
        ("a.wav", 1.0, 2.0, " ", "which sound"),
        ("a.wav", 1.0, 2.0, &"x".repeat(101), "longer than"),
    ] {
        let bad = Answer::new(desk.path("card").join(name), onset, offset, label, Right);
        let error = desk.project.add_marks(&[good.clone(), bad]).unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
    }
    assert!(!desk.project.marks_path().exists());
}

#[test]
fn writers_and_a_script_at_once_lose_no_mark() {
    let desk = &Desk::new();
    std::thread::scope(|scope| {
        for writer in 0..4 {
            scope.spawn(move || {
                for onset in (0..10).map(|step| f64::from(4 * step + writer) / 4.0) {
                    match writer {
                        0 => desk.append(format!("../card/a.wav,{onset},{},owl,right,\n", onset + 0.2)),
                        _ => drop(desk.mark("a.wav", onset, onset + 0.2, "owl", Right)),
                    }
                }
            });
        }
    });
    let marks = desk.project.marks().unwrap();
    assert_eq!((marks.len(), &marks.notices[..]), (40, &[][..]));
}

#[test]
fn a_table_of_a_report_is_read_where_it_lies_and_nothing_is_written() {
    let desk = Desk::new();
    fs::write(desk.path("card/reviewed.csv"), format!("\u{FEFF}{HEADER}a.wav,1,2,owl,wrong,\n")).unwrap();
    let marks = Marks::read(desk.path("card/reviewed.csv")).unwrap();
    assert!(marks.on(&desk.path("card/a.wav"))[0].denies("owl", 1.0, 2.0));
    assert_eq!(fs::read_dir(desk.path("card")).unwrap().count(), 3);
}

#[cfg(target_os = "linux")]
#[test]
fn a_name_that_is_not_utf_8_is_found_again() {
    use std::os::unix::ffi::OsStrExt;
    let desk = Desk::new();
    let name = std::ffi::OsStr::from_bytes(b"card/for\xEAt 100%.wav");
    desk.record(name, 3);
    desk.project.add_marks(&[Answer::new(desk.path(name), 1.0, 2.0, "owl", Right)]).unwrap();
    assert!(desk.project.marks().unwrap()[0].is_present);
}
