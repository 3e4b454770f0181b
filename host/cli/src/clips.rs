//! The `CLIPS` argument.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use hearken_labels::{ClipSet, ReadOptions, read_clip_sources};

use crate::channel::ChannelsArg;
use crate::commands::detect::parse_confidence;
use crate::progress::say;

#[derive(clap::Args)]
pub struct ClipArgs {
    /// Label tables, folders of class folders, or folders of recordings with label files beside them
    #[arg(value_name = "CLIPS", required = true)]
    sources: Vec<PathBuf>,
    /// The least confidence at which a classifier's result, such as BirdNET's, counts as a label
    #[arg(long, value_name = "P", default_value_t = ReadOptions::default().min_confidence)]
    #[arg(value_parser = parse_confidence)]
    min_confidence: f64,
    #[command(flatten)]
    channels: ChannelsArg,
}

impl ClipArgs {
    pub fn new(path: &Path) -> Self {
        let ReadOptions { min_confidence, channels, .. } = ReadOptions::default();
        Self { sources: vec![path.to_owned()], min_confidence, channels: ChannelsArg { channel: channels } }
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.sources.iter().map(PathBuf::as_path)
    }

    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.min_confidence = self.min_confidence;
        options.channels = self.channels.channel;
        options
    }

    /// The sources, for a title.
    pub fn names(&self) -> String {
        self.paths().map(Path::to_string_lossy).collect::<Vec<_>>().join(", ")
    }

    /// Reads clips to learn from, which need a class among them.
    pub fn read(&self) -> Result<ClipSet> {
        let clips = self.read_even_if_background()?;
        ensure!(
            !clips.classes.is_empty(),
            "{}: every clip is background, as no clip has a label; label the clips that hold your sounds in a \
             column named `label`, or name a source of such clips as well",
            self.names()
        );
        Ok(clips)
    }

    /// Reads the labels, and says how they were understood.
    pub fn read_even_if_background(&self) -> Result<ClipSet> {
        let clips = read_clip_sources(&self.sources, &self.options())?;
        clips.readings.iter().for_each(|reading| say(format_args!("read {reading}")));
        clips.notices.iter().for_each(|notice| say(format_args!("note: {notice}")));
        Ok(clips)
    }
}
