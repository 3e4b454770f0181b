//! Which recordings to read, and what to call the files made from them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use hearken_labels::internal::path_text;
use hearken_labels::list_recordings;

use crate::Result;
use crate::file_name::{shared_folder, with_ending};
use crate::sweep::Listed;

pub struct Job {
    pub path: PathBuf,
    pub absolute: PathBuf,
    pub name: String,
    /// Set if the path is a folder or a table that could not be listed.
    pub fault: Option<String>,
    /// The file's size, which stands for its work in the progress bar.
    pub bytes: u64,
    /// Its path below the folder that holds all the recordings, without the extension unless that alone tells
    /// two apart.
    pub stem: PathBuf,
}

impl Listed for Job {
    fn path(&self) -> &Path {
        &self.path
    }

    fn name(&self) -> &str {
        &self.name
    }

    fn fault(&self) -> Option<&str> {
        self.fault.as_deref()
    }

    fn bytes(&self) -> u64 {
        self.bytes
    }
}

impl Job {
    /// A file made from this recording, under `folder`.
    pub fn derived(&self, folder: &Path, ending: &str) -> PathBuf {
        with_ending(&folder.join(&self.stem), ending)
    }

    /// What a progress file knows it by.
    pub fn key(&self) -> String {
        path_text(&self.absolute)
    }
}

/// Clips that an earlier run saved inside an input folder are left out.
pub fn jobs(inputs: &[PathBuf], clips: Option<&Path>) -> Result<Vec<Job>> {
    let clips =
        clips.map(absolute).filter(|clips| !inputs.iter().any(|input| absolute(input).starts_with(clips)));
    let job = |file: hearken_labels::RecordingFile| Job {
        bytes: file.path.metadata().map_or(0, |metadata| metadata.len()),
        absolute: if file.name == "-" { file.path.clone() } else { absolute(&file.path) },
        path: file.path,
        name: file.name,
        fault: file.fault,
        stem: "stream".into(),
    };
    let mut jobs: Vec<Job> = list_recordings(inputs)?.into_iter().map(job).collect();
    jobs.retain(|job| !clips.as_ref().is_some_and(|clips| job.absolute.starts_with(clips)));

    let folders = inputs.iter().filter(|input| input.is_dir()).map(|folder| absolute(folder));
    let parents = jobs.iter().filter(|job| !job.is_stream()).filter_map(|job| job.absolute.parent());
    let root =
        folders.chain(parents.map(Path::to_owned)).reduce(|a, b| shared_folder(&a, &b)).unwrap_or_default();
    let key = |job: &Job| path_text(job.absolute.with_extension("")).to_lowercase();
    let mut uses: HashMap<String, u32> = HashMap::new();
    jobs.iter().for_each(|job| *uses.entry(key(job)).or_default() += 1);
    for job in jobs.iter_mut().filter(|job| !job.is_stream()) {
        // Only plain names, so that joining it to a folder cannot lead out of that folder.
        let below = job.absolute.strip_prefix(&root).unwrap_or(&job.absolute).components();
        let below: PathBuf = below.filter(|part| matches!(part, std::path::Component::Normal(_))).collect();
        job.stem = if uses[&key(job)] > 1 { below } else { below.with_extension("") };
    }
    Ok(jobs)
}

/// Links stay as they are, unless `..` makes it matter where they lead.
fn absolute(path: &Path) -> PathBuf {
    let goes_up = path.components().any(|part| part == std::path::Component::ParentDir);
    let resolved = if goes_up { path.canonicalize() } else { std::path::absolute(path) };
    resolved.unwrap_or_else(|_| path.to_owned())
}

/// One of several consecutive parts, so that the parts' outputs joined in order are the whole's. It is
/// parsed from text such as `3/20`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    part: u32,
    parts: u32,
}

impl Shard {
    /// Which part this is, counting from 1.
    pub fn part(self) -> u32 {
        self.part
    }

    /// How many parts there are.
    pub fn parts(self) -> u32 {
        self.parts
    }

    pub(super) fn select(self, mut jobs: Vec<Job>) -> Vec<Job> {
        let count = jobs.len() as u64;
        let edge = |part: u32| (count * u64::from(part) / u64::from(self.parts)) as usize;
        jobs.drain(edge(self.part - 1)..edge(self.part)).collect()
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse =
            |(part, parts): (&str, &str)| Some(Self { part: part.parse().ok()?, parts: parts.parse().ok()? });
        let shard =
            text.split_once('/').and_then(parse).filter(|shard| (1..=shard.parts).contains(&shard.part));
        shard.ok_or("give K/N with K from 1 to N, such as 3/20")
    }
}
