//! Marks outlive their recordings.

use std::fs;

use hearken_project::Project;
use hearken_project::Verdict::{Right, Wrong};

use crate::support::{Desk, HEADER, RATE, as_learned, samples_of, stretch_of};

fn marked() -> Desk {
    let desk = Desk::new();
    desk.append(format!("{HEADER}../card/a.wav,5.127,6.562,owl,right,\n../card/b.wav,0.5,1,owl,wrong,\n"));
    Project::open(desk.project.root()).unwrap();
    desk
}

#[test]
fn the_same_is_learned_with_the_card_wiped_its_names_reused_or_the_project_moved() {
    let desk = marked();
    let learned = as_learned(&desk.project.clips().unwrap());
    fs::remove_dir_all(desk.path("card")).unwrap();
    assert_eq!(as_learned(&desk.project.clips().unwrap()), learned);
    desk.record("card/a.wav", 7);
    assert_eq!(as_learned(&desk.project.clips().unwrap()), learned);
    let marks = desk.project.marks().unwrap();
    assert!(
        !marks[0].is_present && marks.on(&desk.path("card/a.wav")).is_empty() && marks.notices.is_empty()
    );
    assert_eq!(marks[0].audio.as_ref().map(|audio| (audio.start, audio.end)), Some((3.0, 9.0)));

    fs::write(desk.project.cache().unwrap().join("index.wav"), "no take").unwrap();
    fs::rename(desk.project.root(), desk.path("card/moved")).unwrap();
    assert_eq!(as_learned(&Project::open(desk.path("card/moved")).unwrap().clips().unwrap()), learned);
}

#[test]
fn a_new_row_is_about_the_recording_that_is_there_when_it_is_first_seen() {
    let desk = marked();
    desk.record("card/a.wav", 7);
    desk.append("../card/a.wav,5.127,6.562,owl,wrong,\n");
    for _ in 0..2 {
        let marks = desk.project.marks().unwrap();
        assert_eq!((marks[0].verdict, samples_of(&marks[0])), (Right, stretch_of(1, 5.127, 6.562)));
        assert_eq!((marks[2].verdict, samples_of(&marks[2])), (Wrong, stretch_of(7, 5.127, 6.562)));
    }
}

#[test]
fn recordings_that_are_silent_but_for_one_call_are_told_apart() {
    let desk = Desk::new();
    for seed in [1, 2] {
        let call = stretch_of(seed, 5.0, 5.2);
        let samples = [&[0; 40_000][..], &call, &[0; 100_000]].concat();
        hearken_audio::write_wav(&desk.path("card/a.wav"), RATE, &samples).unwrap();
        assert_eq!(samples_of(&desk.mark("a.wav", 5.0, 5.2, "owl", Right)), call);
    }
    assert_eq!(desk.said().len(), 2);
}

#[test]
fn rows_keep_their_audio_when_a_spreadsheet_sorts_rounds_and_edits_them() {
    for (row, onset, offset) in [("5.13,6.56,owl,right,", 5.13, 6.56), ("5,7,owl,wrong,wren", 5.0, 7.0)] {
        let desk = marked();
        desk.record("card/a.wav", 7);
        let table = format!("{HEADER}../card/b.wav,0.5,1,owl,wrong,\n../card/a.wav,{row}\n");
        fs::write(desk.project.marks_path(), table).unwrap();
        assert_eq!(samples_of(&desk.project.marks().unwrap()[1]), stretch_of(1, onset, offset));
    }
}

#[test]
fn a_mark_can_be_changed_after_its_recording_is_gone() {
    let desk = marked();
    fs::remove_file(desk.path("card/b.wav")).unwrap();
    desk.append("../card/b.wav,0.5,1,owl,right,\n");
    desk.record("card/a.wav", 7);
    let id = desk.project.marks().unwrap()[0].id.clone();
    let error = desk.project.revise(&id, |answer| answer.offset = 12.0).unwrap_err().to_string();
    assert!(error.contains("only 3 to 9.0 s"), "{error}");
    desk.project.revise(&id, |answer| (answer.onset, answer.verdict) = (4.0, Wrong)).unwrap();
    assert_eq!(desk.said(), ["b.wav 0.5-1 owl right", "a.wav 4-6.562 owl wrong"]);
    let marks = desk.project.marks().unwrap();
    assert_eq!(
        [samples_of(&marks[0]), samples_of(&marks[1])],
        [stretch_of(2, 0.5, 1.0), stretch_of(1, 4.0, 6.562)]
    );
}

#[test]
fn marks_follow_a_card_to_another_place() {
    let desk = marked();
    fs::rename(desk.path("card"), desk.path("archive")).unwrap();
    assert_eq!(desk.project.marks().unwrap().on(&desk.path("archive/a.wav")).len(), 1);
    desk.append("../archive/a.wav,5.127,6.562,owl,wrong,\n");
    assert_eq!(desk.said(), ["b.wav 0.5-1 owl wrong", "a.wav 5.127-6.562 owl wrong"]);
}

#[test]
fn a_mark_that_was_never_heard_is_named_and_is_kept_once_its_recording_comes() {
    let desk = marked();
    desk.append("../card/c.wav,1,2,wren,right,\n../card/a.wav,50,51,owl,right,\n");
    let clips = desk.project.clips().unwrap();
    assert_eq!((clips.clips.len(), clips.classes), (2, vec!["owl".to_owned()]));
    let notices = clips.notices.join("\n");
    assert!(notices.contains("c.wav is not there") && notices.contains("ends at 20.00 s"), "{notices}");
    desk.record("card/c.wav", 3);
    assert_eq!(desk.project.clips().unwrap().classes, ["owl", "wren"]);
}

#[test]
fn a_torn_ledger_and_lost_audio_are_mended_while_the_card_is_there() {
    let desk = marked();
    let learned = as_learned(&desk.project.clips().unwrap());
    let ledger = desk.path("project/.hearken/marks.jsonl");
    let bytes = fs::read(&ledger).unwrap();
    fs::write(&ledger, &bytes[..bytes.len() - 30]).unwrap();
    fs::remove_dir_all(desk.path("project/.hearken/audio")).unwrap();
    Project::open(desk.project.root()).unwrap();
    fs::remove_dir_all(desk.path("card")).unwrap();
    assert_eq!(as_learned(&desk.project.clips().unwrap()), learned);
}

#[test]
fn a_project_that_cannot_be_written_is_read_from_the_card() {
    let desk = Desk::new();
    // A folder in the lock's place keeps even root from writing.
    fs::create_dir_all(desk.path("project/.hearken/lock")).unwrap();
    desk.append(format!("{HEADER}../card/a.wav,5.127,6.562,owl,right,\n"));
    assert_eq!(samples_of(&desk.project.marks().unwrap()[0]), stretch_of(1, 5.127, 6.562));
    assert!(!desk.path("project/.hearken/marks.jsonl").exists());
}
