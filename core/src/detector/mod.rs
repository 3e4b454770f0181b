//! Joins the stages and keeps the time.

mod batch;
mod scorer;

use core::fmt;

use crate::arena::Arena;
use crate::dictionary::{Dictionary, Sizes};
use crate::events::{Event, Tracker};
use crate::front_end::{BandMeter, NoiseFloor};
use crate::kernels::Kernels;
use crate::model::spec::FEATURE_CHANNELS;
use crate::model::{ClassId, Model};
use crate::softmax::Score;
pub use batch::Batch;
use scorer::{Callbacks, Scorer};

/// The working memory was too small for the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemoryError {
    /// The bytes that the model needs.
    pub needed: usize,
    /// The bytes that were given.
    pub given: usize,
}

impl fmt::Display for MemoryError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "the model needs {} bytes of working memory and was given {}", self.needed, self.given)
    }
}

impl core::error::Error for MemoryError {}

/// The scores of one stretch of audio. Frames follow each other without gaps.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Frame<'a> {
    /// Its first sample, with the model's delay taken out.
    pub start: u64,
    /// The sample after its last.
    pub end: u64,
    /// The probability of each class. What they leave of one is the background's.
    pub scores: &'a [Score],
    /// The newest level of each band, lowest band first, for a display. It is not delayed.
    /// 256 is a doubling of power, and 1024 is white noise of 1 LSB RMS.
    pub levels: &'a [u16],
}

/// Finds a model's sounds in a stream of 16-bit samples at the model's rate.
///
/// However the stream is cut into blocks, the events are the same.
///
/// ```
/// # use hearken_core::{Detector, Model, Phase};
/// # let model = Model::from_bytes(include_bytes!("../../tests/fixtures/format-1.hkn"))?;
/// # let recording = [0; 4000];
/// let mut memory = vec![0; model.memory_needed()];
/// let mut detector = Detector::new(&model, &mut memory)?;
/// let mut events = Vec::new();
/// for block in recording.chunks(256) {
///     detector.push(block, |event| events.push(event));
/// }
/// detector.finish(|event| events.push(event));
/// events.retain(|event| event.phase == Phase::Ended);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Detector<'a> {
    model: Model<'a>,
    kernels: Kernels,
    meter: BandMeter<'a>,
    floor: NoiseFloor<'a>,
    dictionary: Dictionary<'a>,
    features: &'a mut [u8],
    /// The FFT and the dictionary take turns with this.
    work: &'a mut [i32],
    scorer: Scorer<'a>,
}

impl Model<'_> {
    /// The bytes of working memory that [`Detector::new`] needs, the same on every target.
    pub fn memory_needed(&self) -> usize {
        let front_end = &self.spec().front_end;
        let sizes = Sizes::of(self.spec());
        Arena::SLACK
            + BandMeter::arena_size(front_end)
            + Arena::size::<i32>(front_end.bands())
            + sizes.arena_size()
            + Arena::size::<u8>(front_end.bands() * FEATURE_CHANNELS)
            + Arena::size::<i32>(front_end.fft_len().max(sizes.sums))
            + Scorer::arena_size(self)
    }
}

impl<'a> Detector<'a> {
    /// A detector that works in `memory`, which needs [`Model::memory_needed`] bytes at any alignment.
    pub fn new(model: &Model<'a>, memory: &'a mut [u8]) -> Result<Self, MemoryError> {
        Self::with_kernels(model, memory, Kernels::fastest())
    }

    #[doc(hidden)]
    pub fn with_kernels(
        model: &Model<'a>,
        memory: &'a mut [u8],
        kernels: Kernels,
    ) -> Result<Self, MemoryError> {
        let error = MemoryError { needed: model.memory_needed(), given: memory.len() };
        let memory = memory.get_mut(..error.needed).ok_or(error)?;
        Self::in_arena(model, &mut Arena::new(memory), kernels).ok_or(error)
    }

    fn in_arena(model: &Model<'a>, arena: &mut Arena<'a>, kernels: Kernels) -> Option<Self> {
        let front_end = model.spec().front_end;
        let sizes = Sizes::of(model.spec());
        let scorer = Scorer::new(model, arena)?;
        Some(Self {
            model: *model,
            kernels,
            meter: BandMeter::in_arena(front_end, kernels, arena)?,
            floor: NoiseFloor::new(&front_end, arena.take(front_end.bands())?),
            dictionary: Dictionary::new(&sizes, kernels, arena)?,
            features: arena.take(front_end.bands() * FEATURE_CHANNELS)?,
            work: arena.take(front_end.fft_len().max(sizes.sums))?,
            scorer,
        })
    }

    /// The model that it runs.
    pub fn model(&self) -> &Model<'a> {
        &self.model
    }

    /// Samples pushed or skipped so far.
    pub fn position(&self) -> u64 {
        self.scorer.position()
    }

    /// The earliest onset that an event which has not yet ended may have, among the frames scored so far.
    #[doc(hidden)]
    pub fn earliest_open_onset(&self) -> Option<u64> {
        self.scorer.trackers.iter().filter_map(Tracker::open_onset).min()
    }

    /// Reports a class from this confidence instead of the model's own. An unknown class is ignored.
    pub fn set_threshold(&mut self, class: ClassId, threshold: Score) {
        if let Some(tracker) = self.scorer.trackers.get_mut(class.index()) {
            tracker.threshold = threshold.to_u16();
        }
    }

    /// Takes the next samples, and calls `on_event` as each sound starts and as it ends.
    pub fn push(&mut self, samples: &[i16], on_event: impl FnMut(Event)) {
        self.push_with_frames(samples, |_| {}, on_event);
    }

    /// As [`Self::push`], and also calls `on_frame` with each frame's scores.
    pub fn push_with_frames(
        &mut self,
        samples: &[i16],
        mut on_frame: impl FnMut(Frame),
        mut on_event: impl FnMut(Event),
    ) {
        self.consume(samples, &mut Callbacks { on_frame: &mut on_frame, on_event: &mut on_event });
    }

    /// Ends the stream: scores the audio that the delay held back, and ends every open event.
    /// Later samples begin a fresh stream, and time runs on.
    pub fn finish(&mut self, on_event: impl FnMut(Event)) {
        self.finish_with_frames(|_| {}, on_event);
    }

    /// As [`Self::finish`], and also calls `on_frame` with each frame's scores.
    pub fn finish_with_frames(&mut self, mut on_frame: impl FnMut(Frame), mut on_event: impl FnMut(Event)) {
        self.flush(&mut Callbacks { on_frame: &mut on_frame, on_event: &mut on_event });
    }

    /// Accounts for samples that were lost: finishes the stream, and moves the time past them.
    pub fn skip(&mut self, samples: u64, on_event: impl FnMut(Event)) {
        self.finish(on_event);
        self.scorer.skip(samples);
    }

    fn consume(&mut self, mut samples: &[i16], callbacks: &mut Callbacks) {
        self.scorer.count_samples(samples.len() as u64);
        while self.meter.fill(&mut samples) {
            self.measure_window();
            self.advance(false, callbacks);
        }
    }

    fn flush(&mut self, callbacks: &mut Callbacks) {
        if self.scorer.lacks_a_window() {
            self.meter.pad();
            self.measure_window();
        }
        // The last window's features stand for the future.
        while self.scorer.has_frames_pending() {
            self.advance(true, callbacks);
        }
        self.scorer.finish(callbacks);
        self.meter.restart();
        self.floor.restart();
        self.dictionary.restart();
    }

    fn measure_window(&mut self) {
        let sounding = self.meter.measure(self.work);
        self.floor.push(self.meter.levels(), self.features);
        self.scorer.count_window(sounding);
    }

    /// Runs the current features through the dictionary, and scores a frame if one is due.
    fn advance(&mut self, flushing: bool, callbacks: &mut Callbacks) {
        let logits = self.dictionary.push(self.model.spec(), self.features, self.work);
        if self.scorer.is_frame_due(&self.model) {
            self.scorer.score(&self.model, logits, self.meter.levels(), flushing, callbacks);
        }
    }
}
