//! A field detector: it listens, logs, shows its state and answers commands.
//!
//! Every line it sends is tab-separated, and its first field says what it is. Readers pass over
//! the kinds and the trailing fields that they do not know.

use core::fmt::{self, Arguments};

use embedded_storage::nor_flash::NorFlash;
use hearken_core::{Detector, Event, Frame, Model, Phase};

use super::{Command, Entry, Fault, Log};
use crate::serial::{EventText, Thousandths, milliseconds};
use crate::{Block, Listener};

/// The bytes of the log in one `data` line.
pub const DUMP_LINE_BYTES: usize = 64;
/// No line is longer, unless it holds a very long class name.
pub const MAX_LINE_LEN: usize = 256;

const ALIVE_EVERY_MS: u64 = 3_600_000;
const FAULT_EVERY_MS: u64 = 3_000;
const SILENT_AFTER_SECONDS: u64 = 5;
/// The LED stays lit this long after a sound, so that the shortest can be seen.
const LED_HOLD_MS: u64 = 200;

/// Where a [`Node`]'s results go. None of these may wait for a reader.
pub trait Outputs {
    /// A line for the serial port, without its ending.
    fn line(&mut self, text: Arguments);
    /// An event, for the pins.
    fn event(&mut self, _event: &Event) {}
    /// A frame's scores.
    fn frame(&mut self, _frame: Frame) {}
}

/// The state of a board. With a bad model it still answers, and with bad flash it still detects.
pub struct Node<'a, F: NorFlash> {
    listener: Result<Listener<'a>, Fault>,
    reporter: Reporter<F>,
    /// The newest sample, and for how many samples it has not changed.
    held: (i16, u64),
    /// The samples that came from a dead microphone.
    dead_samples: u64,
    /// When a computer last told the time, and what it was.
    clock: Option<(u64, u64)>,
    next_alive_ms: u64,
    next_fault_ms: u64,
    lit_until_ms: u64,
    /// The offset that a dump has reached, and the log's page turns when it began.
    dump: Option<(u32, u32)>,
}

struct Reporter<F: NorFlash> {
    log: Option<Log<F>>,
    open_events: u32,
    heard_since_tick: bool,
}

impl<F: NorFlash> Reporter<F> {
    fn event(&mut self, model: &Model, event: &Event, outputs: &mut impl Outputs) {
        outputs.event(event);
        outputs.line(format_args!("{}", EventText { model, event }));
        self.heard_since_tick = true;
        if event.phase == Phase::Started {
            self.open_events += 1;
            return;
        }
        self.open_events = self.open_events.saturating_sub(1);
        let [onset, offset] = [event.onset, event.offset].map(|at| milliseconds(model, at));
        let (per_mille, class) = (event.confidence.per_mille(), model.class_name(event.class));
        let duration_ms = offset.saturating_sub(onset);
        self.record(
            onset,
            Entry::Event { duration_ms, per_mille, class: class.unwrap_or_default() },
            outputs,
        );
    }

    fn record(&mut self, at_ms: u64, entry: Entry, outputs: &mut impl Outputs) -> bool {
        let written = self.log.as_mut().is_some_and(|log| log.append(at_ms, entry).is_ok());
        if !written {
            outputs.line(format_args!("warning\tthe log cannot be written"));
        }
        written
    }
}

impl<'a, F: NorFlash> Node<'a, F> {
    /// Starts a run.
    pub fn new(detector: Result<Detector<'a>, Fault>, log: Option<Log<F>>) -> Self {
        Self {
            listener: detector.map(Listener::new),
            reporter: Reporter { log, open_events: 0, heard_since_tick: false },
            held: (0, 0),
            dead_samples: 0,
            clock: None,
            next_alive_ms: ALIVE_EVERY_MS,
            next_fault_ms: 0,
            lit_until_ms: 0,
            dump: None,
        }
    }

    /// The rate to run the microphone at, or `None` if there is no usable model.
    pub fn sample_rate(&self) -> Option<u32> {
        Some(self.listener.as_ref().ok()?.detector().model().sample_rate())
    }

    /// What is wrong, if anything.
    pub fn fault(&self) -> Option<Fault> {
        let silent = |rate| self.held.1 >= SILENT_AFTER_SECONDS * u64::from(rate);
        let microphone = self.sample_rate().is_some_and(silent).then_some(Fault::SilentMicrophone);
        self.listener.as_ref().err().copied().or(microphone)
    }

    /// The audio since the start, and how much of it was lost, in milliseconds.
    fn progress(&self) -> (u64, u64) {
        let Ok(listener) = &self.listener else { return (0, 0) };
        let (model, position) = (listener.detector().model(), listener.detector().position());
        (milliseconds(model, position), milliseconds(model, listener.lost_samples() + self.dead_samples))
    }

    /// Takes a block from the microphone.
    pub fn hear(&mut self, block: Block, outputs: &mut impl Outputs) {
        let Ok(listener) = &mut self.listener else { return };
        let (model, gaps) = (*listener.detector().model(), listener.gaps());
        let shared = core::cell::RefCell::new(&mut *outputs);
        listener.hear_with_frames(
            block,
            |frame| shared.borrow_mut().frame(frame),
            |event| self.reporter.event(&model, &event, *shared.borrow_mut()),
        );
        let lost_some = listener.gaps() > gaps;
        let unchanged = block.samples.iter().all(|&sample| sample == self.held.0);
        self.held = match block.samples.last() {
            Some(&last) if !unchanged => (last, 0),
            _ => (self.held.0, self.held.1 + block.samples.len() as u64),
        };
        if self.fault() == Some(Fault::SilentMicrophone) {
            self.dead_samples += block.samples.len() as u64;
        }
        let (now_ms, lost_ms) = self.progress();
        if lost_some {
            outputs.line(format_args!("lost\t{}\t{}", Thousandths(now_ms), Thousandths(lost_ms)));
        }
        if now_ms >= self.next_alive_ms {
            self.next_alive_ms = now_ms + ALIVE_EVERY_MS;
            self.reporter.record(now_ms, Entry::Alive { lost_ms }, outputs);
            // Repeated, as a full log overwrites the first, and the run would lose its dates.
            if let Some((at_ms, unix_ms)) = self.clock {
                self.reporter.record(at_ms, Entry::Clock { unix_ms }, outputs);
            }
        }
    }

    /// Ends the stream, as the end of an emulator's recording does.
    pub fn finish(&mut self, outputs: &mut impl Outputs) {
        let Ok(listener) = &mut self.listener else { return };
        let (model, shared) = (*listener.detector().model(), core::cell::RefCell::new(outputs));
        listener.detector_mut().finish_with_frames(
            |frame| shared.borrow_mut().frame(frame),
            |event| self.reporter.event(&model, &event, *shared.borrow_mut()),
        );
    }

    /// Call it ten times a second or more. Repeats any fault's message, and says whether the LED is lit.
    pub fn tick(&mut self, uptime_ms: u64, outputs: &mut impl Outputs) -> bool {
        if let Some(fault) = self.fault() {
            if uptime_ms >= self.next_fault_ms {
                self.next_fault_ms = uptime_ms + FAULT_EVERY_MS;
                self.report_fault(outputs);
            }
            return fault.is_lit(uptime_ms);
        }
        if core::mem::take(&mut self.reporter.heard_since_tick) || self.reporter.open_events > 0 {
            self.lit_until_ms = uptime_ms + LED_HOLD_MS;
        }
        uptime_ms < self.lit_until_ms
    }

    fn report_fault(&self, outputs: &mut impl Outputs) {
        if let Some(fault) = self.fault() {
            outputs.line(format_args!("fault\t{}\t{fault}", fault.blinks()));
        }
    }

    /// Answers a command. A dump is only begun: [`Self::continue_dump`] sends it.
    pub fn obey(&mut self, command: Command, outputs: &mut impl Outputs) {
        let (now_ms, lost_ms) = self.progress();
        match command {
            Command::Status => {
                self.report_fault(outputs);
                let run = self.reporter.log.as_ref().map_or(0, Log::run);
                let (now, lost) = (Thousandths(now_ms), Thousandths(lost_ms));
                outputs.line(format_args!("status\t{}\t{run}\t{now}\t{lost}", env!("CARGO_PKG_VERSION")));
            }
            // Without a model no samples are counted, so there is no time to tie it to.
            Command::Time(unix_ms) => {
                let set =
                    self.listener.is_ok() && self.reporter.record(now_ms, Entry::Clock { unix_ms }, outputs);
                if set {
                    self.clock = Some((now_ms, unix_ms));
                }
                outputs.line(format_args!("time\t{}", if set { "set" } else { "ignored" }));
            }
            Command::Dump => {
                self.dump = self.reporter.log.as_mut().map(|log| (0, log.page_turns()));
                outputs.line(format_args!("dump\t{}", self.reporter.log.as_ref().map_or(0, Log::len)));
            }
        }
    }

    /// Sends the next line of a dump, and says whether one is under way. The bytes go as they are, so
    /// the computer does the decoding and the board keeps listening.
    pub fn continue_dump(&mut self, outputs: &mut impl Outputs) -> bool {
        let (Some((offset, turns)), Some(log)) = (self.dump.take(), &mut self.reporter.log) else {
            return false;
        };
        let mut bytes = [0; DUMP_LINE_BYTES];
        if offset >= log.len() || log.read_bytes(offset, &mut bytes).is_err() {
            let whole = offset >= log.len() && turns == log.page_turns();
            outputs.line(format_args!("end\t{}", if whole { "whole" } else { "changed" }));
            return false;
        }
        // Erased bytes at the end of a line are left out.
        let used = bytes.iter().rposition(|&byte| byte != 0xff).map_or(0, |last| last + 1);
        let hex = fmt::from_fn(|f| bytes.iter().take(used).try_for_each(|byte| write!(f, "{byte:02x}")));
        outputs.line(format_args!("data\t{offset}\t{hex}"));
        self.dump = Some((offset + DUMP_LINE_BYTES as u32, turns));
        true
    }
}
