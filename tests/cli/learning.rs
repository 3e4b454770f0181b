//! What `train` chooses, and what it says of the result.

use std::f32::consts::TAU;
use std::fs;

use hearken_audio::write_wav;
use hearken_trainer::synthetic::{SAMPLE_RATE, scene};
use tempfile::{TempDir, tempdir};

use crate::support::{hearken, output_of};

fn record(root: &TempDir, class: &str, rate: u32, takes: impl IntoIterator<Item = Vec<i16>>) {
    let folder = root.path().join("clips").join(class);
    fs::create_dir_all(&folder).unwrap();
    for (take, samples) in takes.into_iter().enumerate() {
        write_wav(&folder.join(format!("{take}.wav")), rate, &samples).unwrap();
    }
}

/// Standard output and standard error together.
fn train(root: &TempDir, flags: &str) -> String {
    let mut command = hearken();
    command.current_dir(root).args(["train", "clips", "-o", "model.hkn"]).args(flags.split(' '));
    let output = command.assert().success().get_output().clone();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

fn chirps(seeds: std::ops::Range<u64>) -> impl Iterator<Item = Vec<i16>> {
    seeds.map(|seed| scene(seed, 1.5, &[0]).0)
}

#[test]
fn a_faint_high_call_decides_the_bands_and_not_the_loud_hum_under_it() {
    let root = tempdir().unwrap();
    let take = |seed: u64| {
        let mut rng = fastrand::Rng::with_seed(seed);
        let sample = |index: usize| {
            let time = index as f32 / 44_100.0;
            let call = if (0.6..1.0).contains(&time) { 60.0 * (TAU * 8059.0 * time).sin() } else { 0.0 };
            (call + 2000.0 * (TAU * 200.0 * time).sin() + 40.0 * (rng.f32() - 0.5)) as i16
        };
        Vec::from_iter((0..70_000).map(sample))
    };
    record(&root, "blackbird", 44_100, (0..3).map(take));
    assert!(!train(&root, "--epochs 1").contains("lies around"));
    let facts = output_of(hearken().current_dir(&root).args(["inspect", "model.hkn", "--json"]));
    assert_eq!(serde_json::from_str::<serde_json::Value>(&facts).unwrap()["sample_rate"], 32_000);
    let said = train(&root, "--epochs 1 --sample-rate 8000");
    assert!(said.contains("blackbird lies around") && said.contains("--sample-rate 32000"), "{said}");
}

#[test]
fn silent_short_and_twice_labelled_takes_get_their_own_cause() {
    let root = tempdir().unwrap();
    record(&root, "chirp", SAMPLE_RATE, chirps(0..5));
    record(&root, "copy", SAMPLE_RATE, chirps(4..9));
    record(&root, "mute", SAMPLE_RATE, vec![vec![0; 16_000]; 5]);
    record(&root, "tick", SAMPLE_RATE, chirps(20..25).map(|take| take[..800].to_vec()));
    let said = train(&root, "--epochs 1");
    for cause in ["takes of mute are silent", "takes of tick are too short", "under both chirp and copy"] {
        assert!(said.contains(cause), "{said}");
    }
    let more_takes = said.lines().find(|line| line.contains("record more takes")).unwrap_or_default();
    assert!(!more_takes.contains("mute") && !more_takes.contains("tick"), "{said}");
}

#[test]
fn two_classes_of_one_sound_are_named_and_two_held_out_takes_give_no_figure() {
    let root = tempdir().unwrap();
    record(&root, "robin", SAMPLE_RATE, chirps(0..6));
    record(&root, "wren", SAMPLE_RATE, chirps(10..16));
    let said = train(&root, "--preset tiny --epochs 900");
    assert!(said.contains("confuses robin and wren"), "{said}");
    assert!(said.contains("found: too few takes"), "{said}");
}

#[test]
fn wrong_marks_that_share_the_low_part_of_a_sound_do_not_cost_it_the_low_bands() {
    let root = tempdir().unwrap();
    let take = |seed: u64, pitches: &[f32]| {
        let mut rng = fastrand::Rng::with_seed(seed);
        let sample = |index: usize| {
            let time = index as f32 / SAMPLE_RATE as f32;
            let chord = pitches.iter().map(|hertz| 800.0 * (TAU * hertz * time).sin()).sum::<f32>();
            (chord * f32::from((1.0..1.4).contains(&time)) + 40.0 * (rng.f32() - 0.5)) as i16
        };
        Vec::from_iter((0..40_000).map(sample))
    };
    let mut marks = String::from("filename,onset,offset,event_label,verdict,correct_label\n");
    for seed in 0..8 {
        let (pitches, verdict) =
            [(&[500.0, 750.0, 1000.0, 5000.0][..], "right"), (&[500.0, 750.0, 1000.0], "wrong")][seed % 2];
        write_wav(&root.path().join(format!("{seed}.wav")), SAMPLE_RATE, &take(seed as u64, pitches))
            .unwrap();
        marks += &format!("../{seed}.wav,1,1.4,dog,{verdict},\n");
    }
    fs::create_dir(root.path().join("clips")).unwrap();
    fs::write(root.path().join("clips/marks.csv"), marks).unwrap();
    let said = train(&root, "--epochs 1");
    assert!(said.contains("bands from 31 to 7593 Hz"), "{said}");
}
