//! `find`.

use std::fs;
use std::path::PathBuf;

use assert_cmd::Command;
use hearken_audio::write_wav;
use hearken_trainer::synthetic::{SAMPLE_RATE, scene};
use serde::Deserialize;
use tempfile::TempDir;

use crate::support::{error_of, hearken};

const CHIRP: usize = 0;

#[derive(Debug, Deserialize, PartialEq)]
struct Found {
    filename: String,
    onset: f64,
    offset: f64,
    event_label: String,
}

/// The project `birds` with one chirp, beside a card of two sites.
struct Desk {
    root: TempDir,
    chirps: Vec<(String, f64)>,
}

impl Desk {
    fn new() -> Self {
        let mut desk = Self { root: tempfile::tempdir().unwrap(), chirps: Vec::new() };
        desk.record("birds/chirp/first.wav", 0, 1.5, &[CHIRP]);
        desk.record("card/north/a.wav", 1, 12.0, &[CHIRP, 1, CHIRP, CHIRP]);
        desk.record("card/north/b.wav", 2, 12.0, &[2, 3, 5]);
        desk.record("card/south/c.wav", 3, 12.0, &[4, CHIRP, 7]);
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    fn record(&mut self, name: &str, seed: u64, seconds: f32, sounds: &[usize]) {
        let (samples, placed) = scene(seed, seconds, sounds);
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        write_wav(&self.path(name), SAMPLE_RATE, &samples).unwrap();
        self.chirps.retain(|(file, _)| file != name);
        let chirps = placed.iter().filter(|sound| sound.class == CHIRP);
        self.chirps.extend(chirps.map(|sound| (name.to_owned(), sound.seconds.start)));
    }

    fn run(&self, line: &str) -> Command {
        let mut command = hearken();
        command.current_dir(&self.root).env("XDG_CACHE_HOME", self.path("cache")).args(line.split(' '));
        command
    }

    /// The candidates, and standard error.
    fn find(&self, line: &str) -> (Vec<Found>, String) {
        let output = self.run(&format!("find {line} --format jsonl")).assert().success().get_output().clone();
        let rows = serde_json::Deserializer::from_slice(&output.stdout).into_iter();
        (rows.map(Result::unwrap).collect(), String::from_utf8(output.stderr).unwrap())
    }

    fn is_chirp(&self, found: &Found) -> bool {
        let is_here =
            |(file, onset): &(String, f64)| *file == found.filename && (found.onset - onset).abs() < 0.15;
        self.chirps.iter().any(is_here) && found.offset - found.onset < 0.7
    }
}

#[test]
fn one_recording_finds_its_like_at_each_site_and_a_bad_file_is_named() {
    let desk = Desk::new();
    fs::write(desk.path("card/north/broken.wav"), "not audio").unwrap();
    let (found, said) = desk.find("birds/chirp/first.wav card --top 2");
    assert!(found.iter().all(|found| desk.is_chirp(found) && found.event_label == "first"), "{found:?}");
    assert_ne!(found[0].filename, found[1].filename);
    assert!(said.contains("broken.wav"), "{said}");
}

#[test]
fn a_marked_stretch_is_not_offered_again_and_the_index_follows_the_card() {
    let mut desk = Desk::new();
    let (first, _) = desk.find("birds card --top 3");
    let row = |found: &Found| {
        let verdict = if desk.is_chirp(found) { "right" } else { "wrong" };
        format!("../{},{},{},chirp,{verdict},\n", found.filename, found.onset, found.offset)
    };
    let marks = String::from_iter(first.iter().map(row));
    fs::write(
        desk.path("birds/marks.csv"),
        format!("filename,onset,offset,event_label,verdict,correct_label\n{marks}"),
    )
    .unwrap();
    fs::remove_file(desk.path("card/north/b.wav")).unwrap();
    desk.record("card/south/d.wav", 4, 10.0, &[8, CHIRP]);
    for kept in fs::read_dir(desk.path("birds/.cache/search/index")).unwrap() {
        fs::File::options().write(true).open(kept.unwrap().path()).unwrap().set_len(1000).unwrap();
    }

    let (second, _) = desk.find("birds card --top 6");
    assert!(desk.is_chirp(&second[0]) && second[0].filename.ends_with("d.wav"), "{second:?}");
    assert_eq!(second.iter().filter(|found| desk.is_chirp(found)).count(), 3, "{second:?}");
    for (new, old) in second.iter().flat_map(|new| first.iter().map(move |old| (new, old))) {
        assert!(
            new.filename != old.filename || new.offset <= old.onset || old.offset <= new.onset,
            "{new:?}"
        );
    }
    assert_eq!(fs::read_dir(desk.path("birds/.cache/search/index")).unwrap().count(), 3);
}

#[test]
fn a_search_that_cannot_start_says_why() {
    let desk = Desk::new();
    fs::create_dir(desk.path("empty")).unwrap();
    write_wav(&desk.path("silent.wav"), SAMPLE_RATE, &[0; 8000]).unwrap();
    for (line, cause) in [
        ("find empty card", "no example of a sound"),
        ("find silent.wav card", "silent.wav is silent"),
        ("find birds card --class owl", "choose from chirp"),
        ("find birds birds/chirp", "nothing to search"),
        ("find birds card -o card/north/a.wav", "a.wav"),
    ] {
        let error = error_of(&mut desk.run(line));
        assert!(error.contains(cause), "{line}: {error}");
    }
}
