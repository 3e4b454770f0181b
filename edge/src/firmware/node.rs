//! A field detector: it listens in its hours, logs, shows its state and answers commands.
//!
//! Every line it sends is tab-separated, and its first field says what it is. Readers pass over
//! the kinds and the trailing fields that they do not know.
//!
//! The time into a run is the board's uptime. While the microphone is on, its samples carry that time on.

use core::cell::RefCell;
use core::fmt;

use embedded_storage::nor_flash::NorFlash;
use hearken_core::{Detector, Model};

use super::dead_line::DeadLine;
use super::dump::Dump;
use super::reporter::Reporter;
use super::{Command, Entry, Fault, Hours, Log, Outputs, WallClock};
use crate::clock_time::DAY_MINUTES;
use crate::serial::{Thousandths, milliseconds};
use crate::{Block, Listener};

/// A microphone thumps as it gets power, so this much of its audio is passed over.
pub const SETTLING_MS: u64 = 500;

const ALIVE_EVERY_MS: u64 = 3_600_000;
const COMPLAIN_EVERY_MS: u64 = 3_000;
/// With each complaint that it lacks the time, a board lights its LED this long.
const NO_TIME_FLASH_MS: u64 = 50;
/// The LED stays lit this long after a sound, so that the shortest can be seen.
const LED_HOLD_MS: u64 = 200;

/// A time that the log ties to a moment of the run.
#[derive(Clone, Copy)]
struct Reading {
    at_ms: u64,
    unix_ms: u64,
}

/// The state of a board. With a bad model it still answers, and with bad flash it still detects.
pub struct Node<'a, F: NorFlash> {
    listener: Result<Listener<'a>, Fault>,
    reporter: Reporter<F>,
    dump: Option<Dump>,

    /// Where in the run the microphone's first sample stands, in samples.
    origin: u64,
    /// The same for the end of its newest block.
    heard_to: u64,
    dead_line: DeadLine,
    /// The samples that came from a dead microphone.
    dead_samples: u64,

    hours: Option<Hours>,
    clock: WallClock,
    last_reading: Option<Reading>,
    asleep_since_ms: Option<u64>,
    /// The length of the sleeps that are over.
    slept_ms: u64,

    next_alive_ms: u64,
    next_complaint_ms: u64,
    lit_until_ms: u64,
}

impl<'a, F: NorFlash> Node<'a, F> {
    /// Starts a run, with no hours and no time.
    pub fn new(detector: Result<Detector<'a>, Fault>, log: Option<Log<F>>) -> Self {
        Self {
            listener: detector.map(Listener::new),
            reporter: Reporter::new(log),
            dump: None,
            origin: 0,
            heard_to: 0,
            dead_line: DeadLine::default(),
            dead_samples: 0,
            hours: None,
            clock: WallClock::default(),
            last_reading: None,
            asleep_since_ms: None,
            slept_ms: 0,
            next_alive_ms: ALIVE_EVERY_MS,
            next_complaint_ms: 0,
            lit_until_ms: 0,
        }
    }

    /// Takes the hours that follow the model in its region of flash, if there are any.
    pub fn read_hours(&mut self, region: &[u8]) {
        let stored = self.model().and_then(|model| Hours::from_bytes(region.get(model.file_len()..)?));
        self.hours = stored.filter(|hours| hours.minutes() < DAY_MINUTES);
    }

    /// Takes over the clock of the run before, and dates this run by it.
    pub fn resume_clock(&mut self, clock: WallClock, outputs: &mut impl Outputs) {
        self.clock = clock;
        if let Some(unix_ms) = clock.unix_ms(0) {
            self.log_reading(Reading { at_ms: 0, unix_ms }, outputs);
        }
    }

    /// What the board knows of the time.
    pub fn clock(&self) -> WallClock {
        self.clock
    }

    /// The model, if it is usable.
    pub fn model(&self) -> Option<Model<'a>> {
        Some(*self.listener.as_ref().ok()?.detector().model())
    }

    /// What is wrong, if anything.
    pub fn fault(&self) -> Option<Fault> {
        match &self.listener {
            Err(fault) => Some(*fault),
            Ok(listener) => {
                let rate = listener.detector().model().sample_rate();
                self.dead_line.is_dead(rate).then_some(Fault::SilentMicrophone)
            }
        }
    }

    /// Whether the microphone should be on. A board that does not know the local time listens always.
    pub fn should_listen(&self, uptime_ms: u64) -> bool {
        let in_hours =
            |hours: &Hours| self.clock.minute_of_day(uptime_ms).is_none_or(|it| hours.contains(it));
        self.listener.is_ok() && self.hours.as_ref().is_none_or(in_hours)
    }

    fn lacks_time(&self) -> bool {
        self.hours.is_some() && self.clock.minute_of_day(0).is_none()
    }

    /// The time into the run.
    fn now_ms(&self, uptime_ms: u64) -> u64 {
        match &self.listener {
            // Every waking sets the samples by the uptime, so that is the one to date.
            Ok(_) if self.hours.is_some() => uptime_ms,
            Ok(listener) => milliseconds(listener.detector().model(), self.heard_to),
            Err(_) => 0,
        }
    }

    fn lost_ms(&self) -> u64 {
        let Ok(listener) = &self.listener else { return 0 };
        milliseconds(listener.detector().model(), listener.lost_samples() + self.dead_samples)
    }

    /// Call it as the microphone is switched on. Its blocks count their positions from here.
    pub fn wake(&mut self, uptime_ms: u64, outputs: &mut impl Outputs) {
        self.finish(outputs);
        let Ok(listener) = &mut self.listener else { return };
        let detector = listener.detector_mut();
        let rate = u64::from(detector.model().sample_rate());
        self.origin = uptime_ms * rate / 1000;
        self.heard_to = self.origin;
        // The listener passes over whatever lies before the detector's position.
        let settled = self.origin + SETTLING_MS * rate / 1000;
        detector.skip(settled.saturating_sub(detector.position()), |_| {});
        if let Some(since_ms) = self.asleep_since_ms.take() {
            self.slept_ms += uptime_ms.saturating_sub(since_ms);
            outputs.line(format_args!("awake\t{}", Thousandths(uptime_ms)));
            self.reporter.record(uptime_ms, Entry::Awake { slept_ms: self.slept_ms }, outputs);
        }
    }

    /// Call it while the microphone is off. It ends any open event.
    pub fn sleep(&mut self, uptime_ms: u64, outputs: &mut impl Outputs) {
        if self.listener.is_err() || self.asleep_since_ms.is_some() {
            return;
        }
        self.finish(outputs);
        self.dead_line = DeadLine::default();
        self.asleep_since_ms = Some(uptime_ms);
        outputs.line(format_args!("asleep\t{}", Thousandths(uptime_ms)));
        self.reporter.record(uptime_ms, Entry::Asleep { slept_ms: self.slept_ms }, outputs);
    }

    /// Takes a block from the microphone.
    pub fn hear(&mut self, block: Block, outputs: &mut impl Outputs) {
        let Ok(listener) = &mut self.listener else { return };
        let block = Block::new(self.origin + block.position, block.samples);
        let model = *listener.detector().model();
        let gaps_before = listener.gaps();
        let shared = RefCell::new(&mut *outputs);
        listener.hear_with_frames(
            block,
            |frame| shared.borrow_mut().frame(frame),
            |event| self.reporter.event(&model, &event, *shared.borrow_mut()),
        );
        let lost_some = listener.gaps() > gaps_before;
        self.heard_to = block.position + block.samples.len() as u64;
        self.dead_line.hear(block.samples);
        if self.dead_line.is_dead(model.sample_rate()) {
            self.dead_samples += block.samples.len() as u64;
        }
        if lost_some {
            let now = Thousandths(milliseconds(&model, self.heard_to));
            outputs.line(format_args!("lost\t{now}\t{}", Thousandths(self.lost_ms())));
        }
    }

    /// Ends the stream and any open event, as the end of an emulator's recording does.
    pub fn finish(&mut self, outputs: &mut impl Outputs) {
        let Ok(listener) = &mut self.listener else { return };
        let model = *listener.detector().model();
        let shared = RefCell::new(outputs);
        listener.detector_mut().finish_with_frames(
            |frame| shared.borrow_mut().frame(frame),
            |event| self.reporter.event(&model, &event, *shared.borrow_mut()),
        );
    }

    /// Call it twenty times a second. It writes the hourly record, repeats any complaint, and says
    /// whether the LED is lit.
    pub fn tick(&mut self, uptime_ms: u64, outputs: &mut impl Outputs) -> bool {
        let now_ms = self.now_ms(uptime_ms);
        if now_ms >= self.next_alive_ms {
            self.next_alive_ms = now_ms + ALIVE_EVERY_MS;
            self.reporter.record(now_ms, Entry::Alive { lost_ms: self.lost_ms() }, outputs);
            // Repeated, as a full log overwrites the first, and the run would lose its dates.
            if let Some(reading) = self.last_reading {
                self.log_reading(reading, outputs);
            }
        }
        if uptime_ms >= self.next_complaint_ms && (self.fault().is_some() || self.lacks_time()) {
            self.next_complaint_ms = uptime_ms + COMPLAIN_EVERY_MS;
            self.lit_until_ms = self.lit_until_ms.max(uptime_ms + NO_TIME_FLASH_MS);
            self.complain(outputs);
        }
        if self.reporter.take_sounded() {
            self.lit_until_ms = uptime_ms + LED_HOLD_MS;
        }
        self.fault().map_or(uptime_ms < self.lit_until_ms, |fault| fault.is_lit(uptime_ms))
    }

    fn complain(&self, outputs: &mut impl Outputs) {
        if let Some(fault) = self.fault() {
            outputs.line(format_args!("fault\t{}\t{fault}", fault.blinks()));
        }
        if self.lacks_time() {
            outputs.line(format_args!(
                "warning\tthe board does not know the time, so it listens all day; run `hearken log`"
            ));
        }
    }

    fn log_reading(&mut self, reading: Reading, outputs: &mut impl Outputs) -> bool {
        let written = self.reporter.record(reading.at_ms, Entry::Clock { unix_ms: reading.unix_ms }, outputs);
        if written {
            self.last_reading = Some(reading);
        }
        written
    }

    /// Answers a command. A dump is only begun: [`Self::continue_dump`] sends it.
    pub fn obey(&mut self, command: Command, uptime_ms: u64, outputs: &mut impl Outputs) {
        let at_ms = self.now_ms(uptime_ms);
        match command {
            Command::Status => {
                self.complain(outputs);
                let version = env!("CARGO_PKG_VERSION");
                let run = self.reporter.log.as_ref().map_or(0, Log::run);
                let [now, lost] = [at_ms, self.lost_ms()].map(Thousandths);
                let hours = fmt::from_fn(|f| match &self.hours {
                    Some(hours) => write!(f, "{hours}"),
                    None => f.write_str("always"),
                });
                outputs.line(format_args!("status\t{version}\t{run}\t{now}\t{lost}\t{hours}"));
            }
            Command::Time(unix_ms) => {
                // Without a model no samples are counted, so there is no time to tie it to.
                let set = self.listener.is_ok() && self.log_reading(Reading { at_ms, unix_ms }, outputs);
                if set {
                    self.clock.set_time(unix_ms, uptime_ms);
                }
                outputs.line(format_args!("time\t{}", if set { "set" } else { "ignored" }));
            }
            Command::Zone(minutes) => {
                self.clock.set_zone(minutes);
                outputs.line(format_args!("zone\tset"));
            }
            Command::Dump => {
                self.dump = self.reporter.log.as_mut().map(Dump::begin);
                outputs.line(format_args!("dump\t{}", self.reporter.log.as_ref().map_or(0, Log::len)));
            }
        }
    }

    /// Sends the next line of a dump, and says whether one is under way.
    pub fn continue_dump(&mut self, outputs: &mut impl Outputs) -> bool {
        let under_way = self.dump.take().zip(self.reporter.log.as_mut());
        self.dump = under_way.and_then(|(dump, log)| dump.step(log, outputs));
        self.dump.is_some()
    }

    /// Drops a dump whose reader has gone.
    pub fn abandon_dump(&mut self) {
        self.dump = None;
    }
}
