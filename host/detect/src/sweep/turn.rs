//! What the work on one recording can tell its sweep.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::ops::Range;

use hearken_audio::Reader;
use hearken_core::Frame;

use super::{Failure, Progress};
use crate::hearing::{Hearing, stream};
use crate::{Driver, Error, Findings, Heard, Scan};

/// One recording's turn on a worker thread.
pub struct Turn<'a> {
    pub(super) name: &'a str,
    pub(super) bytes: u64,
    pub(super) on_progress: &'a dyn Fn(Progress),
    /// Passes news on once the recordings before this one are done.
    pub(super) in_order: &'a dyn Fn(Progress),
    pub(super) is_stopped: &'a dyn Fn() -> bool,
    pub(super) shown_bytes: Cell<u64>,
    /// Each channel's reader has the same to say about the file.
    pub(super) said: RefCell<HashSet<String>>,
}

impl Turn<'_> {
    /// Says what share of the recording is done. It fails if the sweep has been stopped.
    pub fn reach<E>(&self, share: f64) -> Result<(), Failure<E>> {
        self.show(share);
        if (self.is_stopped)() { Err(Failure::Stopped) } else { Ok(()) }
    }

    /// Says what is wrong with the recording, each thing once. Its name is put in front.
    pub fn warn(&self, warnings: impl IntoIterator<Item = String>) {
        self.say(warnings, Progress::Warning);
    }

    /// Says what was chosen for the user, likewise.
    pub fn note(&self, notes: impl IntoIterator<Item = String>) {
        self.say(notes, Progress::Note);
    }

    /// Gives `take` the whole recording as mono at `rate`, and sees to progress, warnings, notes and stopping.
    pub fn read<E>(&self, reader: Reader, rate: u32, take: impl FnMut(&[i16])) -> Result<(), Failure<E>> {
        self.read_part(reader, rate, None, take)
    }

    /// As [`detect`](crate::detect), with a fresh driver. The warnings and notes have been passed on.
    pub fn detect<E: From<Error>>(&self, driver: Driver, reader: Reader) -> Result<Findings, Failure<E>> {
        let mut scan = Scan::new(driver, reader)?;
        while scan.advance(|_| {})? {
            self.reach::<E>(scan.share())?;
        }
        self.warn(scan.warnings());
        self.note(scan.notes());
        Ok(scan.into_findings())
    }

    /// As [`hear_with`](crate::hear_with), for the whole recording or some seconds of it.
    pub fn hear<E>(
        &self,
        driver: Driver,
        reader: Reader,
        excerpt: Option<Range<f64>>,
        on_frame: impl FnMut(Frame),
    ) -> Result<Heard, Failure<E>> {
        let rate = driver.model().sample_rate();
        self.warn(reader.info().rate_warning(driver.model().frequency_range().1.into()));
        let mut hearing = Hearing::new(driver, on_frame);
        self.read_part::<E>(reader, rate, excerpt, |block| hearing.push(block))?;
        Ok(hearing.finish())
    }

    fn read_part<E>(
        &self,
        reader: Reader,
        rate: u32,
        excerpt: Option<Range<f64>>,
        mut take: impl FnMut(&[i16]),
    ) -> Result<(), Failure<E>> {
        let remarks = stream(reader, rate, excerpt, |block, share| {
            take(block);
            self.reach::<E>(share)
        })?;
        self.warn(remarks.warnings);
        self.note(remarks.notes);
        Ok(())
    }

    pub(super) fn show(&self, share: f64) {
        let reached = ((share * self.bytes as f64) as u64).clamp(self.shown_bytes.get(), self.bytes);
        (self.on_progress)(Progress::Read { bytes: reached - self.shown_bytes.replace(reached) });
    }

    fn say(&self, texts: impl IntoIterator<Item = String>, news: fn(String) -> Progress) {
        for text in texts.into_iter().filter(|text| self.said.borrow_mut().insert(text.clone())) {
            (self.in_order)(news(format!("{}: {text}", self.name)));
        }
    }
}
