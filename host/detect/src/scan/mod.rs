//! Runs a detector over one recording.

mod bounds;
mod clips;
mod feed;
mod found;
mod onset_order;

use std::num::NonZeroU16;
use std::path::Path;
use std::time::Duration;

use hearken_audio::{Info, Reader, Samples};
use hearken_core::{ClassId, Frame};

use crate::blocks::Blocks;
use crate::{Driver, ModelFile, Result};
pub(crate) use clips::ClipSaver;
pub use feed::Feed;
pub use found::Detection;
pub(crate) use found::Found;
use found::duration_of;
use onset_order::OnsetOrder;

/// How long an event waits for one that began before it and goes on. It bounds the memory of the waiting events.
const PATIENCE: Duration = Duration::from_secs(86_400);

/// What a model found in a whole recording.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Findings {
    /// In order of onset.
    pub events: Vec<Detection>,
    /// The length of the audio that was read.
    pub duration: Duration,
    /// What was wrong with the recording, without its name.
    pub warnings: Vec<String>,
    /// What was chosen for the user: a channel left out for a fault, or a raised level.
    pub notes: Vec<String>,
}

/// Finds a model's sounds in a recording of any sample rate and length.
pub fn detect(model: &ModelFile, recording: impl AsRef<Path>) -> Result<Findings> {
    let mut scan = Scan::new(Driver::new(model), Reader::open(recording.as_ref())?)?;
    while scan.advance(|_| {})? {}
    Ok(scan.into_findings())
}

/// A recording that is read a block at a time, in constant memory. To cancel it, stop advancing it.
///
/// ```
/// # use hearken_detect::{Driver, ModelFile, Scan, Score};
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("dawn.wav");
/// # hearken_audio::write_wav(&path, 48_000, &[0; 48_000])?;
/// # let model = ModelFile::read("../../core/tests/fixtures/format-1.hkn")?;
/// let mut driver = Driver::new(&model);
/// driver.set_all_thresholds(Score::from_f32(0.9));
/// let mut scan = Scan::new(driver, hearken_audio::Reader::open(&path)?)?;
/// let mut first_class = Vec::new();
/// while scan.advance(|frame| first_class.push(frame.scores[0].to_f32()))? {
///     eprintln!("{:?} read", scan.elapsed());
/// }
/// let events = scan.take_events();
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Scan<'m> {
    feed: Feed<'m>,
    samples: Samples,
    blocks: Blocks,
    order: OnsetOrder,
    ready: Vec<Found>,
    is_over: bool,
    clips: Option<ClipSaver>,
    channel: Option<NonZeroU16>,
    /// The classes whose events are dropped.
    unwanted: Vec<ClassId>,
}

impl<'m> Scan<'m> {
    /// Prepares to read a file or a stream. The driver must not have been given any samples yet.
    pub fn new(driver: Driver<'m>, reader: Reader) -> Result<Self> {
        let rate = driver.model().sample_rate();
        Ok(Self {
            feed: Feed::new(driver),
            blocks: Blocks::new(&reader),
            samples: reader.at_rate(rate)?,
            order: OnsetOrder::new(PATIENCE.as_secs() * u64::from(rate)),
            ready: Vec::new(),
            is_over: false,
            clips: None,
            channel: None,
            unwanted: Vec::new(),
        })
    }

    /// Reads the next block, shows its frames to `on_frame`, and returns whether there may be more.
    ///
    /// After an error, the events of the audio before it can still be taken.
    pub fn advance(&mut self, on_frame: impl FnMut(Frame)) -> Result<bool> {
        if self.is_over {
            return Ok(false);
        }
        let Self { feed, clips, .. } = self;
        let block = self.blocks.next(&mut self.samples);
        match block {
            Ok(Some(block)) => feed.push_with_frames(block, on_frame),
            _ => feed.finish_with_frames(on_frame),
        }
        for (event, band) in feed.take_ended().filter(|(event, _)| !self.unwanted.contains(&event.class)) {
            let found = Found { channel: self.channel, ..Found::new(&event, band) };
            self.order.hold(found);
            clips.iter_mut().for_each(|clips| clips.add(found));
        }
        self.order.release(feed.driver().earliest_open_onset(), feed.scored(), &mut self.ready);
        self.is_over = !matches!(block, Ok(Some(_)));
        clips.iter_mut().try_for_each(|clips| match block {
            Ok(Some(block)) => clips.advance(block, feed.driver().position()),
            _ => clips.finish(),
        })?;
        Ok(block?.is_some())
    }

    /// The events that have ended since the last call, in order of onset. An event is held back for as long as a
    /// sound that began before it goes on.
    pub fn take_events(&mut self) -> Vec<Detection> {
        let model = self.feed.driver().model();
        self.ready.drain(..).map(|found| found.to_detection(&model)).collect()
    }

    /// What the recording's header says, such as its length and when it began.
    pub fn info(&self) -> &Info {
        self.samples.info()
    }

    /// The length of the audio read so far.
    pub fn elapsed(&self) -> Duration {
        duration_of(self.feed.driver().position(), &self.feed.driver().model())
    }

    /// What is wrong with the recording, without its name. The list is complete at the end.
    pub fn warnings(&self) -> Vec<String> {
        self.rate_warning().into_iter().chain(self.reader_warnings().iter().cloned()).collect()
    }

    /// What has been chosen for the user so far: a channel left out for a fault, or a raised level.
    pub fn notes(&self) -> Vec<String> {
        self.samples.notes()
    }

    pub(crate) fn rate_warning(&self) -> Option<String> {
        self.info().rate_warning(self.feed.driver().model().frequency_range().1.into())
    }

    pub(crate) fn reader_warnings(&self) -> &[String] {
        self.samples.warnings()
    }

    /// As [`Self::elapsed`], in seconds that are not rounded to a nanosecond.
    pub(crate) fn seconds(&self) -> f64 {
        self.feed.driver().position() as f64 / f64::from(self.feed.driver().model().sample_rate())
    }

    /// The share that has been read, or 0 if the length is not known.
    pub(crate) fn share(&self) -> f64 {
        self.info().seconds().map_or(0.0, |length| (self.seconds() / length).min(1.0))
    }

    pub(crate) fn into_findings(mut self) -> Findings {
        Findings {
            events: self.take_events(),
            duration: self.elapsed(),
            warnings: self.warnings(),
            notes: self.notes(),
        }
    }

    pub(crate) fn ready(&mut self) -> &mut Vec<Found> {
        &mut self.ready
    }

    pub(crate) fn set_patience(&mut self, patience: Duration) {
        self.order.patience = patience.as_secs() * u64::from(self.feed.driver().model().sample_rate());
    }

    /// Saves the time that measuring each event's frequencies takes.
    pub(crate) fn leave_out_frequencies(&mut self) {
        self.feed.leave_out_frequencies();
    }

    pub(crate) fn leave_out_classes(&mut self, unwanted: Vec<ClassId>) {
        self.unwanted = unwanted;
    }

    pub(crate) fn mark_events_with(&mut self, channel: NonZeroU16) {
        self.channel = Some(channel);
    }

    pub(crate) fn save_clips(&mut self, saver: ClipSaver) {
        self.clips = Some(saver);
    }
}
