//! The one way in which a computer runs a detector.

use std::cell::RefCell;

use hearken_core::{Batch, ClassId, Detector, Event, Frame, Model, Score};

use crate::ModelFile;

/// The frames that a detector scores at once from a long block. More would not fit the cache.
const BATCH_FRAMES: usize = 32;

/// What a detector has to say, in the order in which it learns it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Report<'a> {
    /// The scores of the next stretch of audio.
    Frame(Frame<'a>),
    /// A sound has started or ended.
    Event(Event),
}

enum Source<'m> {
    Owned(ModelFile),
    Borrowed(Model<'m>),
}

struct Parts<'m> {
    source: Source<'m>,
    /// For the detector, and for its batch.
    memory: self_cell::MutBorrow<[Vec<u8>; 2]>,
}

impl Parts<'_> {
    fn model(&self) -> Model<'_> {
        match &self.source {
            Source::Owned(file) => file.model(),
            Source::Borrowed(model) => *model,
        }
    }
}

struct Working<'a> {
    detector: Detector<'a>,
    batch: Batch<'a>,
}

self_cell::self_cell!(
    struct Running<'m> {
        owner: Parts<'m>,
        #[not_covariant]
        dependent: Working,
    }
);

/// A detector with its own working memory. It takes mono samples at the model's rate, in blocks of any length.
/// Blocks of a second or more are the fastest.
///
/// ```
/// # use hearken_detect::{Driver, ModelFile, Phase, Report};
/// # let model = ModelFile::read("../../core/tests/fixtures/format-1.hkn")?;
/// # let blocks = [[0; 256]; 8];
/// let mut driver = Driver::new(&model);
/// let mut on_report = |report: Report| match report {
///     Report::Event(event) if event.phase == Phase::Started => println!("heard class {}", event.class.0),
///     _ => {}
/// };
/// for block in blocks {
///     driver.push(&block, &mut on_report);
/// }
/// driver.finish(&mut on_report);
/// # Ok::<(), hearken_detect::Error>(())
/// ```
pub struct Driver<'m>(Running<'m>);

impl Driver<'static> {
    /// A driver that keeps its model alive, so it can be stored or sent to another thread.
    pub fn new(file: &ModelFile) -> Self {
        Self::start(Source::Owned(file.clone()))
    }
}

impl<'m> Driver<'m> {
    /// A driver for a model whose bytes are kept elsewhere.
    pub fn borrowing(model: &Model<'m>) -> Self {
        Self::start(Source::Borrowed(*model))
    }

    fn start(source: Source<'m>) -> Self {
        let memory = self_cell::MutBorrow::new(Default::default());
        Self(Running::new(Parts { source, memory }, |parts| {
            let (model, [own, for_batch]) = (parts.model(), parts.memory.borrow_mut());
            own.resize(model.memory_needed(), 0);
            let detector = Detector::new(&model, own).expect("the memory is as large as the model asks");
            for_batch.resize(Batch::memory_needed(&detector, BATCH_FRAMES), 0);
            let batch =
                Batch::new(&detector, BATCH_FRAMES, for_batch).expect("the memory is as large as it asks");
            Working { detector, batch }
        }))
    }

    /// The model that it runs.
    pub fn model(&self) -> Model<'_> {
        self.0.borrow_owner().model()
    }

    /// Samples pushed or skipped so far.
    pub fn position(&self) -> u64 {
        self.0.with_dependent(|_, working| working.detector.position())
    }

    /// Reports a class from this confidence instead of the model's own. An unknown class is ignored.
    pub fn set_threshold(&mut self, class: ClassId, threshold: Score) {
        self.0.with_dependent_mut(|_, working| working.detector.set_threshold(class, threshold));
    }

    /// Reports every class from this confidence.
    pub fn set_all_thresholds(&mut self, threshold: Score) {
        for class in (0..).map(ClassId).take(self.model().class_count()) {
            self.set_threshold(class, threshold);
        }
    }

    /// Takes the next samples.
    pub fn push(&mut self, samples: &[i16], on_report: impl FnMut(Report)) {
        self.run(on_report, |Working { detector, batch }, on_frame, on_event| {
            detector.push_in_batches(samples, batch, on_frame, on_event);
        });
    }

    /// Ends the stream: scores the audio that the model's delay held back, and ends every open event. Later
    /// samples begin a fresh stream, and time runs on.
    pub fn finish(&mut self, on_report: impl FnMut(Report)) {
        self.run(on_report, |Working { detector, .. }, on_frame, on_event| {
            detector.finish_with_frames(on_frame, on_event)
        });
    }

    /// Accounts for samples that were lost: finishes the stream, and moves the time past them.
    pub fn skip(&mut self, samples: u64, on_report: impl FnMut(Report)) {
        self.run(on_report, |Working { detector, .. }, on_frame, on_event| {
            detector.finish_with_frames(on_frame, &mut *on_event);
            detector.skip(samples, on_event);
        });
    }

    /// Takes the band levels of any number of windows in place of their samples, as the trainer keeps its clips.
    #[doc(hidden)]
    pub fn push_levels(&mut self, levels: &[u16], on_report: impl FnMut(Report)) {
        self.run(on_report, |Working { detector, batch }, on_frame, on_event| {
            detector.push_levels(levels, batch, on_frame, on_event);
        });
    }

    pub(crate) fn earliest_open_onset(&self) -> Option<u64> {
        self.0.with_dependent(|_, working| working.detector.earliest_open_onset())
    }

    fn run(
        &mut self,
        on_report: impl FnMut(Report),
        work: impl FnOnce(&mut Working, &mut dyn FnMut(Frame), &mut dyn FnMut(Event)),
    ) {
        let on_report = RefCell::new(on_report);
        let mut on_frame = |frame: Frame| on_report.borrow_mut()(Report::Frame(frame));
        let mut on_event = |event| on_report.borrow_mut()(Report::Event(event));
        self.0.with_dependent_mut(|_, working| work(working, &mut on_frame, &mut on_event));
    }
}
