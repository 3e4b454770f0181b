use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use hearken_audio::write_wav;
use hearken_labels::ClipSet;
use hearken_project::{Answer, Mark, Project, Verdict};
use tempfile::TempDir;

pub const RATE: u32 = 8000;
pub const HEADER: &str = "filename,onset,offset,event_label,verdict,correct_label\n";

/// An empty project, beside a card with the recordings `a.wav` and `b.wav`.
pub struct Desk {
    folder: TempDir,
    pub project: Project,
}

impl Desk {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let desk = Self { project: Project::create(folder.path().join("project")).unwrap(), folder };
        desk.record("card/a.wav", 1);
        desk.record("card/b.wav", 2);
        desk
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn record(&self, name: impl AsRef<Path>, seed: u32) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        write_wav(&path, RATE, &noise(seed)).unwrap();
    }

    /// Appends as a script does.
    pub fn append(&self, text: impl AsRef<[u8]>) {
        let file = fs::File::options().append(true).create(true).open(self.project.marks_path());
        file.unwrap().write_all(text.as_ref()).unwrap();
    }

    pub fn table(&self) -> String {
        fs::read_to_string(self.project.marks_path()).unwrap()
    }

    pub fn mark(&self, name: &str, onset: f64, offset: f64, label: &str, verdict: Verdict) -> Mark {
        let answer = Answer::new(self.path(format!("card/{name}")), onset, offset, label, verdict);
        self.project.add_marks(&[answer]).unwrap().remove(0)
    }

    /// Each mark in force, in brief.
    pub fn said(&self) -> Vec<String> {
        let brief = |mark: &Mark| {
            let name = mark.filename.rsplit('/').next().unwrap();
            let correction = mark.correct_label.as_deref().unwrap_or_default();
            let text =
                format!("{name} {}-{} {} {} {correction}", mark.onset, mark.offset, mark.label, mark.verdict);
            text.trim().to_owned()
        };
        self.project.marks().unwrap().iter().map(brief).collect()
    }
}

/// 20 s, in which no stretch is like another.
pub fn noise(seed: u32) -> Vec<i16> {
    let next = |state: &u32| Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    let states = std::iter::successors(Some(seed), next);
    states.take(20 * RATE as usize).map(|state| (state >> 16) as i16 / 8).collect()
}

pub fn stretch_of(seed: u32, onset: f64, offset: f64) -> Vec<i16> {
    let at = |seconds: f64| (seconds * f64::from(RATE)).round() as usize;
    noise(seed)[at(onset)..at(offset)].to_vec()
}

pub fn samples_of(mark: &Mark) -> Vec<i16> {
    let audio = mark.audio.as_ref().unwrap();
    let seconds = mark.onset - audio.start..mark.offset - audio.start;
    hearken_audio::read_excerpt(&audio.path, RATE, seconds).unwrap().samples
}

/// All that a trainer sees of each clip.
pub fn as_learned(set: &ClipSet) -> Vec<(String, Vec<i16>)> {
    let seen = |clip: &hearken_labels::Clip| {
        (format!("{:?} {:?} {:?}", set.classes, clip.tags, clip.spans), clip.read(RATE).unwrap().samples)
    };
    set.clips.iter().map(seen).collect()
}
