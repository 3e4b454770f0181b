//! Reads the label files of field recordists, and writes event tables for their tools.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let table = folder.path().join("clips.csv");
//! std::fs::write(&table, "File;Species\nb.wav;wren, owl\na.wav;\n")?;
//!
//! let set = hearken_labels::read_clips(&table, &Default::default())?;
//! assert_eq!(set.classes, ["owl", "wren"]);
//! assert_eq!((set.clips[1].name.as_str(), &set.clips[1].tags[..]), ("b.wav", &[0, 1][..]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod choice;
mod clips;
mod collect;
mod error;
mod events;
mod folder;
mod locate;
mod recordings;
mod sources;
mod table;
mod text;
mod walk;

use std::path::{Path, PathBuf};

use hearken_audio::Channels;

pub use choice::ColumnChoice;
pub use clips::{Clip, ClipSet, Span};
pub use error::{Error, Result};
pub use events::{EventRow, EventSource, EventWriter, Format};
pub use recordings::{RecordingFile, list_recordings};
pub use text::{is_background, label_key, safe_file_name, spreadsheet_field};

/// What Hearken's other crates share with the label reader. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::table::values::{is_blank, time, verdict};
    pub use crate::text::{counted, path_text, tidy, unguard};

    /// Text in any encoding that spreadsheets save, with lines that end in `\n`. `None` if it is not text.
    pub fn decode(bytes: &[u8]) -> Option<String> {
        crate::table::decode::decode(bytes).map(|text| text.content)
    }
}

/// The most classes that one set of clips may have: as many as a model.
pub const MAX_CLASSES: usize = hearken_core::internal::MAX_CLASSES;
/// The longest label, in bytes of UTF-8.
pub const MAX_LABEL_BYTES: usize = 100;
/// The largest label file, in bytes.
pub const MAX_TABLE_BYTES: u64 = 64 << 20;
/// The most rows that a label file may have.
pub const MAX_TABLE_ROWS: usize = 1_000_000;

/// Choices in reading labels.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The least confidence at which a classifier's result, such as BirdNET's, becomes a label.
    pub min_confidence: f64,
    /// Which channel of each recording is its clip. [`Channels::Each`] makes a clip of every channel.
    pub channels: Channels,
    /// The columns or tiers that the user has named.
    pub columns: ColumnChoice,
    /// A named column that no source has gets only a notice, as it may be meant for other labels.
    #[doc(hidden)]
    pub may_lack_columns: bool,
    /// Files and folders within a source that are passed over without a word.
    #[doc(hidden)]
    pub left_out: Vec<PathBuf>,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            min_confidence: 0.5,
            channels: Channels::default(),
            columns: ColumnChoice::default(),
            may_lack_columns: false,
            left_out: vec![],
        }
    }
}

/// Reads a label table, a folder of class folders, or a folder of recordings with label files beside them.
///
/// Formats are recognised by content. The same labels give the same classes and clips, in the same order,
/// whatever their format and the order of their rows. A recording that is not found stays in the set, with a
/// notice.
pub fn read_clips(path: &Path, options: &ReadOptions) -> Result<ClipSet> {
    read_clip_sources(&[path], options)
}

/// Reads several sources, each as [`read_clips`] does, into one set.
///
/// Classes are matched by name, as within one source. A clip that several sources name is there once, with the
/// labels of them all. A source may hold only background. A folder of recordings with no labels is a class
/// folder if it is named after background or a class of another source, or if all the sources are such folders.
pub fn read_clip_sources(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<ClipSet> {
    sources::read(&paths.iter().map(AsRef::as_ref).collect::<Vec<_>>(), options)
}

/// Makes a set of recordings and their tags, by the rules for a table of them.
///
/// Each text is read as a table's cell: labels between `,`, `;` or `|`, or a JSON list, or nothing for background.
pub fn read_tagged_clips(clips: &[(PathBuf, String)], options: &ReadOptions) -> Result<ClipSet> {
    let mut collector = collect::Collector::new(Path::new("the list of clips"), options);
    for (path, cell) in clips {
        collector.add_whole(path.clone(), &text::path_text(path), &table::values::labels(cell.trim()))?;
    }
    collector.finish()
}
