//! The `CLIPS` argument.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use hearken_labels::{ClipSet, ColumnChoice, ReadOptions};
use hearken_project::read_sources;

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
    #[command(flatten)]
    columns: ColumnArgs,
}

#[derive(clap::Args, Default)]
struct ColumnArgs {
    /// The column or tier that holds the labels; or those that are classes, as in `owl,fox` or `4-9`; or `none`
    #[arg(long, visible_alias = "tier", value_name = "COLUMN", help_heading = COLUMNS)]
    label_column: Vec<String>,
    /// The column that names the recordings
    #[arg(long, value_name = "COLUMN", help_heading = COLUMNS)]
    file_column: Option<String>,
    /// The column of the times at which labels start
    #[arg(long, value_name = "COLUMN", help_heading = COLUMNS)]
    start_column: Option<String>,
    /// The column of the times at which labels end
    #[arg(long, value_name = "COLUMN", help_heading = COLUMNS)]
    end_column: Option<String>,
    /// The column of the labels' lengths
    #[arg(long, value_name = "COLUMN", help_heading = COLUMNS, conflicts_with = "end_column")]
    length_column: Option<String>,
}

const COLUMNS: &str = "Columns of the labels, by name or by number from 1";

impl ColumnArgs {
    fn choice(&self) -> ColumnChoice {
        let mut choice = ColumnChoice::default();
        choice.labels = self.label_column.clone();
        choice.file = self.file_column.clone();
        choice.start = self.start_column.clone();
        choice.end = self.end_column.clone();
        choice.length = self.length_column.clone();
        choice
    }
}

impl ClipArgs {
    pub fn new(path: &Path) -> Self {
        let ReadOptions { min_confidence, channels, .. } = ReadOptions::default();
        Self {
            sources: vec![path.to_owned()],
            min_confidence,
            channels: ChannelsArg { channel: channels },
            columns: ColumnArgs::default(),
        }
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.sources.iter().map(PathBuf::as_path)
    }

    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.min_confidence = self.min_confidence;
        options.channels = self.channels.channel;
        options.columns = self.columns.choice();
        options
    }

    /// The sources, for a title.
    pub fn names(&self) -> String {
        self.paths().map(Path::to_string_lossy).collect::<Vec<_>>().join(", ")
    }

    /// Reads clips to learn from, which need a class among them.
    pub fn read(&self) -> Result<ClipSet> {
        let clips = read_aloud(&self.sources, &self.options())?;
        ensure!(
            !clips.classes.is_empty(),
            "{}: every clip is background, as no clip has a label; label the clips that hold your sounds in a \
             column named `label`, or name a source of such clips as well",
            self.names()
        );
        Ok(clips)
    }

    /// Reads the clips, and any table of their true events, to both of which the flags apply.
    pub fn read_with_events(&self, events: Option<&Path>) -> Result<(ClipSet, Option<ClipSet>)> {
        let mut options = self.options();
        options.may_lack_columns = events.is_some();
        let clips = read_aloud(&self.sources, &options)?;
        let Some(path) = events else { return Ok((clips, None)) };
        let timed = read_aloud(&[path.to_owned()], &options)?;
        ensure!(
            !timed.classes.is_empty(),
            "{}: no row has a label; name its column with --label-column",
            path.display()
        );
        Ok((clips, Some(timed)))
    }
}

fn read_aloud(sources: &[PathBuf], options: &ReadOptions) -> Result<ClipSet> {
    let clips = read_sources(sources, options)?;
    clips.readings.iter().for_each(|reading| say(format_args!("read {reading}")));
    clips.notices.iter().for_each(|notice| say(format_args!("note: {notice}")));
    Ok(clips)
}
