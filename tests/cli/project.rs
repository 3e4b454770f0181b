//! A project from the command line: `train FOLDER`, `revert` and `precision`.

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use assert_cmd::Command;
use hearken_audio::write_wav;
use hearken_trainer::synthetic::{CLASSES, SAMPLE_RATE, scene};
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{demo, error_of, hearken, output_of};

/// The project `birds`, with a take of each of the demo's sounds, beside a card.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        for (class, name) in CLASSES.iter().enumerate().take(4) {
            desk.record(&format!("birds/{name}/take-001.wav"), class as u64, 2.0, &[class]);
        }
        desk.record("card/a.wav", 10, 8.0, &[0, 1]);
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn record(&self, name: &str, seed: u64, seconds: f32, sounds: &[usize]) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        write_wav(&self.path(name), SAMPLE_RATE, &scene(seed, seconds, sounds).0).unwrap();
    }

    fn mark(&self, rows: &str) {
        let file = fs::File::options().append(true).create(true).open(self.path("birds/marks.csv"));
        file.unwrap().write_all(rows.as_bytes()).unwrap();
    }

    fn run(&self, line: &str) -> Command {
        let mut command = hearken();
        command.current_dir(&self.0).args(line.split(' '));
        command
    }

    /// Standard output, and standard error.
    fn said(&self, line: &str) -> [String; 2] {
        let output = self.run(line).assert().success().get_output().clone();
        [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap())
    }

    fn model(&self) -> Vec<u8> {
        fs::read(self.path("birds/model.hkn")).unwrap()
    }
}

#[test]
fn marks_are_learned_and_give_the_same_model_without_their_card() {
    let desk = Desk::new();
    desk.said("train birds --preset tiny --epochs 1");
    let unmarked = desk.model();
    desk.mark("../card/a.wav,1,1.5,chirp,right,\n../card/a.wav,5,6,chirp,wrong,owl\n../card/a.wav,3,4,hiss,wrong,\n");
    assert!(desk.said("check birds").concat().contains("3 marks (1 right, 2 wrong, 0 unsure)"));
    fs::copy(demo("scene.wav"), desk.path("card/a.wav")).unwrap();
    desk.record("birds/ring/take-002.wav", 20, 2.0, &[2]);
    let [summary, _] = desk.said("train birds --epochs 1");
    assert!(summary.contains("beside the last model, on 5 takes and 3 marks"), "{summary}");
    assert!(
        summary.contains("on the 1 take and 3 marks that the last model had not learned from"),
        "{summary}"
    );
    assert!(summary.contains("owl (new)") && desk.model() != unmarked, "{summary}");

    let marked = desk.model();
    fs::remove_dir_all(desk.path("card")).unwrap();
    fs::rename(desk.path("birds"), desk.path("moved")).unwrap();
    let [summary, _] = desk.said("train moved -o other.hkn --preset tiny --epochs 1");
    assert!(fs::read(desk.path("other.hkn")).unwrap() == marked);
    assert!(summary.contains("had learned from all of those too"), "{summary}");
}

#[test]
fn a_worse_model_is_named_and_one_command_goes_back() {
    let desk = Desk::new();
    assert!(error_of(&mut desk.run("revert birds")).contains("no earlier model"));
    fs::copy(demo("model.hkn"), desk.path("birds/model.hkn")).unwrap();
    let good = desk.model();
    let [_, notes] = desk.said("train birds --preset tiny --epochs 1 --unless-worse");
    assert!(
        notes.contains("lost ground") && notes.contains("revert birds --to 2") && desk.model() == good,
        "{notes}"
    );
    let [summary, notes] = desk.said("train birds --preset tiny --epochs 1");
    assert!(summary.contains("(before: 1)") && summary.contains("files' dates"), "{summary}");
    assert!(
        notes.contains("warning: the new model is worse") && notes.contains("hearken revert birds"),
        "{notes}"
    );
    let poor = desk.model();

    assert!(desk.said("revert birds")[0].starts_with("model 1 is in use") && desk.model() == good);
    assert!(error_of(&mut desk.run("revert birds")).contains("no earlier model"));
    assert!(error_of(&mut desk.run("revert birds --to 9")).contains("no model 9"));
    desk.said("revert birds --to 3");
    assert!(desk.model() == poor && poor != good);
    let [list, _] = desk.said("revert birds --list");
    assert!(
        list.lines().count() == 3 && list.contains("model 3 is in use") && list.contains("--preset tiny"),
        "{list}"
    );
}

#[test]
fn a_project_is_trained_as_it_was_the_last_time() {
    let desk = Desk::new();
    fs::write(
        desk.path("reviewed.csv"),
        "filename,onset,offset,event_label,verdict\ncard/a.wav,3,4,hiss,wrong\n",
    )
    .unwrap();
    desk.said("train birds reviewed.csv -o birds/model.hkn --board pico --epochs 1");
    let first = desk.model();
    let [_, notes] = desk.said("train birds --epochs 1");
    assert!(
        desk.model() == first && notes.contains("--board pico") && notes.contains("on 5 clips"),
        "{notes}"
    );

    fs::remove_file(desk.path("reviewed.csv")).unwrap();
    let [_, notes] = desk.said("train birds --epochs 1");
    assert!(notes.contains("reviewed.csv, which is gone") && notes.contains("preset tiny"), "{notes}");
    assert!(error_of(&mut desk.run("train birds mistyped.csv --epochs 1")).contains("mistyped.csv"));
    let [_, notes] = desk.said("train birds --fresh --epochs 1");
    assert!(!notes.contains("reviewed.csv") && notes.contains("preset micro"), "{notes}");
}

#[test]
fn only_a_project_can_do_without_an_output_and_its_marks_are_never_the_output() {
    let desk = Desk::new();
    desk.mark("../card/a.wav,1,1.5,chirp,right,\n");
    desk.run("train birds/chirp birds/hiss").assert().code(2);
    desk.run("train").arg(demo("train.tsv")).assert().code(2);
    assert!(error_of(&mut desk.run("train brids")).contains("brids"));
    assert!(error_of(&mut desk.run("train birds -o birds/marks.csv")).contains("would replace"));
}

#[test]
fn precision_comes_from_the_answers_to_a_random_sample() {
    let desk = Desk::new();
    fs::copy(demo("model.hkn"), desk.path("birds/model.hkn")).unwrap();
    desk.record("card/a.wav", 10, 40.0, &[0; 20]);
    assert!(error_of(&mut desk.run("precision birds")).contains("no sample yet"));
    assert!(error_of(&mut desk.run("precision birds card --class owl")).contains("no class `owl`"));
    let [questions, _] =
        desk.said("precision birds card --class Chirp --size 12 --threshold 0.5 --unanswered");
    desk.mark(&questions.replacen("chirp,,", "chirp,wrong,", 3).replacen("chirp,,", "chirp,right,", 8));

    let figures: Value = serde_json::from_str(&output_of(&mut desk.run("precision birds --json"))).unwrap();
    let events = desk.said("detect birds/model.hkn card --threshold 0.5 --format jsonl")[0]
        .matches("\"chirp\"")
        .count();
    assert_eq!(
        ["events", "drawn", "unanswered"].map(|key| figures[0][key].as_u64().unwrap()),
        [events as u64, 12, 1]
    );
    let [text, _] = desk.said("precision birds");
    assert!(text.contains("precision 0.73 (95% interval 0.43 to 0.90; 8 right of 11)"), "{text}");
}
