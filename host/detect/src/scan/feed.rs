//! Runs a detector over samples that its caller pushes.

use std::collections::BTreeSet;

use hearken_core::{ClassId, Event, Frame, Phase};

use super::bounds::Bounds;
use super::{Detection, Found};
use crate::{Driver, Report};

/// Gives the events that [`detect`](crate::detect) would, each as soon as it ends.
///
/// ```
/// # use hearken_detect::{Driver, Feed, ModelFile};
/// # let model = ModelFile::read("../../core/tests/fixtures/format-1.hkn")?;
/// let mut feed = Feed::new(Driver::new(&model));
/// feed.push(&[0; 16_000]);
/// feed.finish();
/// assert_eq!(feed.take_events(), []);
/// # Ok::<(), hearken_detect::Error>(())
/// ```
pub struct Feed<'m> {
    driver: Driver<'m>,
    collector: Collector,
}

/// Gathers what a driver reports. Streams, recordings and clips all get their events from it.
#[derive(Default)]
struct Collector {
    /// `None` saves the time that measuring each event's frequencies takes.
    bounds: Option<Bounds>,
    /// The end of the newest frame.
    scored: u64,
    sounding: BTreeSet<ClassId>,
    /// Each with its band in hertz.
    ended: Vec<(Event, (u32, u32))>,
}

impl Collector {
    fn take(&mut self, report: Report, mut on_frame: impl FnMut(Frame)) {
        match report {
            Report::Frame(frame) => {
                self.scored = frame.end;
                self.bounds.iter_mut().for_each(|bounds| bounds.follow(&frame));
                on_frame(frame);
            }
            Report::Event(event) if event.phase == Phase::Started => _ = self.sounding.insert(event.class),
            Report::Event(event) => {
                self.sounding.remove(&event.class);
                let band = self.bounds.as_ref().map_or((0, 0), |bounds| bounds.of(event.onset, event.offset));
                self.ended.push((event, band));
            }
        }
    }
}

impl<'m> Feed<'m> {
    /// The driver must not have been given any samples yet.
    pub fn new(driver: Driver<'m>) -> Self {
        assert_eq!(driver.position(), 0, "a feed needs a fresh driver");
        let bounds = Some(Bounds::new(&driver.model()));
        Self { driver, collector: Collector { bounds, ..Collector::default() } }
    }

    /// Takes the next mono samples at the model's rate.
    pub fn push(&mut self, samples: &[i16]) {
        self.push_with_frames(samples, |_| {});
    }

    /// Ends the stream, as [`Driver::finish`] does.
    pub fn finish(&mut self) {
        self.finish_with_frames(|_| {});
    }

    /// The classes that have started and not yet ended.
    pub fn sounding(&self) -> impl Iterator<Item = ClassId> {
        self.collector.sounding.iter().copied()
    }

    /// The events that have ended since the last call, in the order in which they ended.
    pub fn take_events(&mut self) -> Vec<Detection> {
        let model = self.driver.model();
        let ended = self.collector.ended.drain(..);
        ended.map(|(event, band)| Found::new(&event, band).to_detection(&model)).collect()
    }

    pub(crate) fn without_frequencies(driver: Driver<'m>) -> Self {
        Self { driver, collector: Collector::default() }
    }

    pub(super) fn leave_out_frequencies(&mut self) {
        self.collector.bounds = None;
    }

    pub(crate) fn push_with_frames(&mut self, samples: &[i16], mut on_frame: impl FnMut(Frame)) {
        self.driver.push(samples, |report| self.collector.take(report, &mut on_frame));
    }

    pub(crate) fn push_levels(&mut self, levels: &[u16], mut on_frame: impl FnMut(Frame)) {
        self.driver.push_levels(levels, |report| self.collector.take(report, &mut on_frame));
    }

    pub(crate) fn finish_with_frames(&mut self, mut on_frame: impl FnMut(Frame)) {
        self.driver.finish(|report| self.collector.take(report, &mut on_frame));
    }

    pub(crate) fn take_ended(&mut self) -> impl Iterator<Item = (Event, (u32, u32))> {
        self.collector.ended.drain(..)
    }

    pub(crate) fn driver(&self) -> &Driver<'m> {
        &self.driver
    }

    pub(super) fn scored(&self) -> u64 {
        self.collector.scored
    }
}
