use std::path::{Path, PathBuf};
use std::process::Command;

use hearken_labels::{ClipSet, ReadOptions, Result, read_clips};
pub use hearken_test_support::has_python_package;
use tempfile::TempDir;

/// A scratch folder of recordings, each 12 seconds of silence.
pub struct Card(TempDir);

impl Card {
    pub fn with(recordings: &[&str]) -> Self {
        let card = Self(tempfile::tempdir().unwrap());
        for name in recordings {
            card.save(name, hearken_audio::wav_bytes(1_000, &[0; 12_000]));
        }
        card
    }

    pub fn root(&self) -> &Path {
        self.0.path()
    }

    pub fn save(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.root().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, bytes).unwrap();
        path
    }

    pub fn table(&self, bytes: impl AsRef<[u8]>) -> Result<ClipSet> {
        read_clips(&self.save("labels.csv", bytes), &Default::default())
    }

    pub fn read(&self, name: &str) -> Result<ClipSet> {
        read_clips(&self.root().join(name), &Default::default())
    }

    /// Reads a table or the folder with flags such as `label=Bird start=2 channel=each`.
    pub fn read_with(&self, name: &str, flags: &str) -> Result<ClipSet> {
        read_clips(&self.root().join(name), &options(flags))
    }

    pub fn folder(&self) -> Result<ClipSet> {
        read_clips(self.root(), &Default::default())
    }
}

pub fn options(flags: &str) -> ReadOptions {
    let mut options = ReadOptions::default();
    for (flag, value) in flags.split_whitespace().map(|flag| flag.split_once('=').unwrap()) {
        let (columns, value) = (&mut options.columns, value.to_owned());
        match flag {
            "label" => columns.labels.push(value),
            "file" => columns.file = Some(value),
            "start" => columns.start = Some(value),
            "end" => columns.end = Some(value),
            "length" => columns.length = Some(value),
            _ => options.channels = value.parse().unwrap(),
        }
    }
    options
}

/// The summary of a set, or the message of its refusal.
pub fn outcome(set: Result<ClipSet>) -> String {
    set.map_or_else(|error| error.to_string(), |set| summary(&set))
}

/// Each clip as `file[excerpt]#channel: tags class@onset-offset`, joined by ` | `. Every file must exist.
pub fn summary(set: &ClipSet) -> String {
    let line = |clip: &hearken_labels::Clip| {
        assert!(clip.path.is_file(), "{:?}", clip.path);
        let mut line = clip.path.file_stem().unwrap().to_string_lossy().into_owned();
        line.extend(clip.excerpt.iter().map(|seconds| format!("[{}-{}]", seconds.start, seconds.end)));
        if let hearken_audio::Channel::Number(number) = clip.channel {
            line += &format!("#{number}");
        }
        line += ":";
        line.extend(clip.tags.iter().map(|&tag| format!(" {}", set.classes[tag])));
        line.extend(
            clip.spans
                .iter()
                .map(|span| format!(" {}@{}-{}", set.classes[span.class], span.onset, span.offset)),
        );
        line
    };
    set.clips.iter().map(line).collect::<Vec<_>>().join(" | ")
}

pub fn has_reading(set: &ClipSet, text: &str) -> bool {
    set.readings.iter().any(|reading| reading.contains(text))
}

pub fn has_notice(set: &ClipSet, text: &str) -> bool {
    set.notices.iter().any(|notice| notice.contains(text))
}

pub fn python(script: &str, argument: &Path) -> String {
    let output = Command::new("python3").args(["-X", "utf8", "-c", script]).arg(argument).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}
