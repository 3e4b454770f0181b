use std::ops::Range;
use std::path::{Path, PathBuf};

use hearken_audio::{Channel, Channels, Reader};

/// Labelled clips and their classes.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ClipSet {
    /// The class names, sorted.
    pub classes: Vec<String>,
    /// Sorted by path, then by excerpt, then by channel.
    pub clips: Vec<Clip>,
    /// Which columns or folders became labels, times and confidence: a line for each layout that was met.
    pub readings: Vec<String>,
    /// What else the user should know about how the labels were read.
    pub notices: Vec<String>,
}

impl ClipSet {
    /// A set with no notices.
    pub fn new(classes: Vec<String>, clips: Vec<Clip>) -> Self {
        Self { classes, clips, readings: vec![], notices: vec![] }
    }

    /// Chooses every clip's channel, as [`ReadOptions::channels`](crate::ReadOptions::channels) does.
    pub fn on_channels(self, channels: Channels) -> Self {
        let by_channel = |clip: Clip| {
            channels_of(&clip.path, channels)
                .into_iter()
                .map(move |channel| clip.clone().with_channel(channel))
        };
        Self { clips: self.clips.into_iter().flat_map(by_channel).collect(), ..self }
    }
}

/// The ways in which a recording is heard. One that cannot be opened stays one clip, to be reported when it is read.
pub(crate) fn channels_of(path: &Path, channels: Channels) -> Vec<Channel> {
    let reader = (channels == Channels::Each).then(|| Reader::open(path).ok()).flatten();
    channels.of(reader.map_or(1, |reader| reader.info().channels))
}

/// A recording, or a stretch of one, and the classes heard in it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Clip {
    /// Where the recording is.
    pub path: PathBuf,
    /// The recording as the table wrote it, or its path within the folder.
    pub name: String,
    /// Sorted indices into [`ClipSet::classes`]; none for background.
    pub tags: Vec<usize>,
    /// Timed labels, sorted by onset. A class that has spans is absent outside them.
    pub spans: Vec<Span>,
    /// The seconds of the recording that are the clip, if not all. They may reach past its end.
    pub excerpt: Option<Range<f64>>,
    /// How the recording's channels become one.
    pub channel: Channel,
}

impl Clip {
    /// A whole recording with tags alone.
    pub fn new(path: impl Into<PathBuf>, name: impl Into<String>, mut tags: Vec<usize>) -> Self {
        tags.sort_unstable();
        tags.dedup();
        Self {
            path: path.into(),
            name: name.into(),
            tags,
            spans: vec![],
            excerpt: None,
            channel: Channel::default(),
        }
    }

    /// Sets the timed labels and adds their classes to the tags.
    pub fn with_spans(mut self, mut spans: Vec<Span>) -> Self {
        spans.sort_by(|a, b| {
            a.onset.total_cmp(&b.onset).then(a.offset.total_cmp(&b.offset)).then(a.class.cmp(&b.class))
        });
        spans.dedup();
        self.tags.extend(spans.iter().map(|span| span.class));
        Self {
            spans,
            excerpt: self.excerpt,
            channel: self.channel,
            ..Self::new(self.path, self.name, self.tags)
        }
    }

    /// Narrows the clip to these seconds of its recording.
    pub fn with_excerpt(self, seconds: Range<f64>) -> Self {
        Self { excerpt: Some(seconds), ..self }
    }

    /// Chooses how the recording's channels become one.
    pub fn with_channel(self, channel: Channel) -> Self {
        Self { channel, ..self }
    }

    /// Opens the whole recording, on the clip's channel.
    pub fn open(&self) -> hearken_audio::Result<Reader> {
        Ok(Reader::open(&self.path)?.with_channel(self.channel))
    }

    /// Reads the clip's audio, or only its excerpt, as mono at `rate`.
    pub fn read(&self, rate: u32) -> hearken_audio::Result<hearken_audio::Recording> {
        self.open()?.read_excerpt(rate, self.excerpt.clone().unwrap_or(0.0..f64::INFINITY))
    }
}

/// A timed label.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Span {
    /// An index into [`ClipSet::classes`].
    pub class: usize,
    /// Seconds from the start of the file.
    pub onset: f64,
    /// Seconds from the start of the file.
    pub offset: f64,
}

impl Span {
    /// A label from `onset` to `offset` seconds.
    pub fn new(class: usize, onset: f64, offset: f64) -> Self {
        Self { class, onset, offset }
    }
}
