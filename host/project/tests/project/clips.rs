//! What training learns from.

use std::fs;

use hearken_labels::{Clip, ClipSet};
use hearken_project::Verdict::{Right, Unsure, Wrong};
use hearken_project::{Answer, Project, read_sources};

use crate::support::{Desk, RATE, noise};

fn labels(set: &ClipSet) -> Vec<&str> {
    set.clips.iter().map(|clip| clip.tags.first().map_or("", |&class| &set.classes[class])).collect()
}

#[test]
fn takes_go_into_their_class_folder_however_it_is_spelt() {
    let desk = Desk::new();
    assert!(desk.project.takes().unwrap().clips.is_empty() && Project::find(desk.project.root()).is_none());
    assert!(desk.project.clips().unwrap_err().to_string().contains("holds no recordings"));
    let add = |class| desk.project.add_take(class, RATE, &noise(1));
    assert_eq!(add("Tawny owl").unwrap(), desk.path("project/Tawny owl/take-001.wav"));
    assert_eq!(add("tawny-owl").unwrap(), desk.path("project/Tawny owl/take-002.wav"));
    add("../.hearken").unwrap();
    add("background").unwrap();
    assert!(add(" ").is_err() && add("a\nb").is_err());
    assert_eq!(desk.project.classes().unwrap(), ["../.hearken", "Tawny owl"]);
    assert_eq!(Project::of_model(desk.project.model_path()).as_ref(), Some(&desk.project));
}

#[test]
fn takes_marks_and_other_sources_share_their_classes() {
    let desk = Desk::new();
    desk.record("project/wren/example.wav", 3);
    desk.record("more/jay/1.wav", 4);
    desk.mark("a.wav", 1.0, 2.0, "Wren", Right);
    desk.mark("a.wav", 5.0, 6.0, "wren", Wrong);
    desk.mark("a.wav", 9.0, 10.0, "wren", Unsure);
    let corrected = Answer::new(desk.path("card/a.wav"), 13.0, 14.0, "wren", Wrong).corrected_to("owl");
    desk.project.add_marks(&[corrected]).unwrap();
    assert_eq!(labels(&desk.project.clips().unwrap()), ["wren", "wren", "", "owl"]);
    let sources = ["project", "more", "project/marks.csv"].map(|name| desk.path(name));
    let set = read_sources(&sources, &Default::default()).unwrap();
    assert_eq!(labels(&set), ["jay", "wren", "wren", "", "owl"]);
    assert!(set.notices.is_empty(), "{:?}", set.notices);
}

#[test]
fn a_card_inside_the_project_is_no_class() {
    let desk = Desk::new();
    desk.record("project/owl/example.wav", 3);
    fs::rename(desk.path("card"), desk.path("project/meadow")).unwrap();
    desk.append("meadow/a.wav,1,2,owl,wrong,\nowl/example.wav,1,2,owl,right,\n");
    let set = desk.project.clips().unwrap();
    assert_eq!((set.clips.len(), set.classes), (3, vec!["owl".to_owned()]));
    assert!(set.notices[0].contains("`meadow` is no class"));
}

#[test]
fn what_a_station_in_the_project_has_heard_is_no_take() {
    for station in ["project", "project/kitchen"] {
        let desk = Desk::new();
        desk.record("project/owl/example.wav", 3);
        desk.record(format!("{station}/clips/owl/unchecked.wav"), 4);
        fs::write(desk.path(station).join("last-model.hkn"), "").unwrap();
        assert_eq!(labels(&desk.project.clips().unwrap()), ["owl"]);
    }
}

#[test]
fn no_stretch_is_learned_both_as_a_sound_and_as_background() {
    let desk = Desk::new();
    // All begin before 3 s, so that the seconds of the kept audio are those of the recording.
    let marks =
        [(0.5, 1.0, Right), (1.1, 1.4, Right), (1.5, 1.7, Unsure), (0.8, 4.0, Wrong), (2.5, 2.8, Right)];
    marks
        .iter()
        .for_each(|&(onset, offset, verdict)| drop(desk.mark("a.wav", onset, offset, "owl", verdict)));
    let clips = desk.project.clips().unwrap().clips;
    let overlaps = |clip: &Clip, onset: f64, offset: f64| {
        clip.excerpt.as_ref().is_some_and(|seconds| seconds.start < offset && onset < seconds.end)
    };
    assert!(clips.iter().any(|clip| clip.tags.is_empty() && overlaps(clip, 3.0, 4.0)));
    for (onset, offset, verdict) in marks.into_iter().filter(|mark| mark.2 != Wrong) {
        let with_it = Vec::from_iter(clips.iter().filter(|clip| overlaps(clip, onset, offset)));
        let has_its_span =
            |clip: &&Clip| clip.spans.iter().any(|span| (span.onset, span.offset) == (onset, offset));
        assert_eq!(with_it.is_empty(), verdict == Unsure);
        assert!(with_it.iter().all(has_its_span), "{with_it:?}");
    }
}
