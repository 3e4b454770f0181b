//! Gives the supervisor and the store a thread each, and joins them to the outputs.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, SyncSender, TrySendError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use hearken_audio::{Channel, Reader};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::clock::{Moment, Now, Position, later, seconds};
use crate::command::Runner;
use crate::mqtt::Publisher;
use crate::source::{self, Delivery, Program, Stream, Timing, WholeBursts};
use crate::store::{RealDisk, Store};
use crate::supervisor::{Audience, Output, Prepared, Supervisor};
use crate::watch::OutletState;
use crate::{Config, Entry, Error, Meter, Record, Result, Watch, service};

/// How often the microphone's queue is emptied.
const POLL: Duration = Duration::from_millis(40);
/// How often the store hears from an idle supervisor. It then retries the disk and feeds the watchdog.
const TICK: Duration = Duration::from_secs(1);
const MAX_BATCHES: usize = 64;
const MAX_UPDATES: usize = 1024;
/// How long a station that is told to stop still waits for its updates to be read.
const FAREWELL: Duration = Duration::from_secs(1);

/// What a station listens to.
#[non_exhaustive]
pub enum Input {
    /// The configuration's device, or its input command if it has one.
    Microphone,
    /// Audio that is being captured as it is read. It is timed by its arrival.
    Live(Reader),
    /// It is timed from its own start time if it has one, or else from now.
    Recording(Reader),
}

/// News from a running station.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Update {
    /// It is already in the log, unless the disk is full.
    Record(Record),
    /// Only for a station that is [watched](Builder::watched).
    Meter(Meter),
}

/// A station that has not started.
pub struct Builder {
    config: Config,
    input: Input,
    is_watched: bool,
    watch: Option<Watch>,
    link: Option<String>,
    stop: Arc<AtomicBool>,
    waiting_since: Option<Instant>,
}

impl Builder {
    /// For a display: sends meters, plays a recording at its own speed, and keeps commands off the terminal.
    pub fn watched(self, is_watched: bool) -> Self {
        Self { is_watched, ..self }
    }

    /// Keeps `watch` up to date, and plays a recording at its own speed. Home Assistant is given the `link`.
    #[doc(hidden)]
    pub fn watch(self, watch: Watch, link: Option<String>) -> Self {
        Self { watch: Some(watch), link, ..self }
    }

    /// When the wait for a live input's header began. The audio that came with it may be from as early as that.
    #[doc(hidden)]
    pub fn waiting_since(self, began: Instant) -> Self {
        Self { waiting_since: Some(began), ..self }
    }

    /// The station stops once this is set, as by a signal handler.
    pub fn stop_flag(self, stop: Arc<AtomicBool>) -> Self {
        Self { stop, ..self }
    }

    /// Fails for a fault in the settings, the model or the folder. It waits for microphones and brokers.
    pub fn start(self) -> Result<Station> {
        let Self { config, input, is_watched, watch, link, stop, waiting_since } = self;
        config.check()?;
        let prepared = Prepared::new(&config)?;
        let channel = config.channel;
        let stream = |reader: Reader, timing| -> Result<Box<dyn source::Source>> {
            // A reader may come with a choice of its own.
            let reader = if channel == Channel::Auto { reader } else { reader.with_channel(channel) };
            let stream = Stream::start(reader, prepared.rate(), timing)?;
            Ok(if timing == Timing::Live { Box::new(WholeBursts::new(stream)) } else { Box::new(stream) })
        };
        let audience = Audience { wants_meters: is_watched || watch.is_some(), watch: watch.clone() };
        let playing = if audience.wants_meters { Timing::Paced } else { Timing::Recorded };
        let is_microphone = matches!(input, Input::Microphone);
        let waiting_since = waiting_since.filter(|_| matches!(input, Input::Live(_)));
        let (clock, source) = match input {
            Input::Microphone => match &config.input {
                Some(command) => (Clock::System, Box::new(Program::new(command, channel)?) as _),
                None => (Clock::System, source::microphone(config.device.clone(), channel)?),
            },
            Input::Live(reader) => (Clock::System, stream(reader, Timing::Live)?),
            Input::Recording(reader) => {
                (Clock::of_recording(&reader, config.zone()?), stream(reader, playing)?)
            }
        };
        let now = clock.now(Position::ZERO);
        let waited = seconds(waiting_since.map_or(0.0, |began| began.elapsed().as_secs_f64()));
        let now = Now { steady: now.steady - waited, utc: later(now.utc, -waited) };
        let store = Store::open(&config, Arc::new(RealDisk), now.stamp())?;

        let (batches, inbox) = mpsc::sync_channel(MAX_BATCHES);
        let (sender, updates) = mpsc::sync_channel(MAX_UPDATES);
        let (report, reports) = mpsc::channel();
        let start_runner =
            |command| Runner::start(command, &config, is_watched, stop.clone(), report.clone());
        let start_publisher =
            |(mqtt, queue)| Publisher::start(&config, mqtt, link, store.run(), queue, report.clone());
        let outlets = Outlets {
            runner: config.command.as_ref().map(start_runner).transpose()?,
            publisher: config.mqtt.as_ref().zip(store.queue()).map(start_publisher).transpose()?,
            store,
            reports,
            updates: sender,
            sends_meters: is_watched,
            watch,
            stop: stop.clone(),
            may_wait: !is_microphone,
            is_skipping: false,
        };
        // Other inputs wait for their samples themselves.
        let pause =
            if is_microphone { POLL.min(Duration::from_secs_f64(config.retry)) } else { Duration::ZERO };
        let supervisor = Supervisor::new(config, prepared, source, audience, now)?;
        let supervisor_stop = stop.clone();
        let writer = thread::spawn(move || outlets.serve(&inbox));
        let thread = thread::spawn(move || {
            let outcome = listen(supervisor, clock, pause, &supervisor_stop, batches);
            outcome.and(writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        Ok(Station { updates, stop: StopOnDrop(stop), thread })
    }
}

struct StopOnDrop(Arc<AtomicBool>);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

/// A running station. Dropping it stops it without waiting.
pub struct Station {
    updates: Receiver<Update>,
    stop: StopOnDrop,
    thread: JoinHandle<Result<()>>,
}

impl Station {
    /// Prepares a station.
    pub fn builder(config: Config, input: Input) -> Builder {
        Builder {
            config,
            input,
            is_watched: false,
            watch: None,
            link: None,
            stop: Arc::default(),
            waiting_since: None,
        }
    }

    /// Ends when the station has. If it is not read, a microphone's updates are skipped and other inputs wait.
    pub fn updates(&self) -> &Receiver<Update> {
        &self.updates
    }

    /// Stops it, waits until all is written, and tells whether its input failed or records could not be written.
    pub fn finish(self) -> Result<()> {
        drop((self.stop, self.updates));
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

#[derive(Clone, Copy)]
enum Clock {
    System,
    /// Time is the position in a recording that began then.
    Recording(Timestamp),
}

impl Clock {
    fn of_recording(reader: &Reader, zone: TimeZone) -> Self {
        let start = reader
            .info()
            .start
            .and_then(|start| start.offset.map_or(zone, TimeZone::fixed).to_timestamp(start.local).ok());
        Self::Recording(start.unwrap_or_else(|| Now::read().stamp()))
    }

    fn now(self, position: Position) -> Now {
        match self {
            Self::System => Now::read(),
            Self::Recording(start) => {
                let elapsed = position - Position::ZERO;
                Now { steady: Moment::ZERO + elapsed, utc: later(start, elapsed) }
            }
        }
    }
}

struct Batch {
    time: Timestamp,
    outputs: Vec<Output>,
    needs_restart: bool,
}

fn listen(
    mut supervisor: Supervisor,
    clock: Clock,
    pause: Duration,
    stop: &AtomicBool,
    batches: SyncSender<Batch>,
) -> Result<()> {
    let send = |supervisor: &mut Supervisor| {
        let outputs = std::mem::take(&mut supervisor.out.outputs);
        let time = supervisor.out.now.stamp();
        batches.send(Batch { time, outputs, needs_restart: supervisor.needs_restart() }).is_ok()
    };
    // The start keeps its own time, which no audio precedes.
    send(&mut supervisor);
    let mut last_batch = Instant::now();
    let outcome = loop {
        let heard = supervisor.step(clock.now(supervisor.position()));
        if !supervisor.out.outputs.is_empty() || last_batch.elapsed() >= TICK {
            last_batch = Instant::now();
            if !send(&mut supervisor) {
                break Ok(());
            }
        }
        match heard {
            Delivery::End(outcome) => break outcome.map_err(Error::new),
            _ if stop.load(Relaxed) => break Ok(()),
            Delivery::Nothing => thread::sleep(pause),
            _ => {}
        }
    };
    supervisor.stop(clock.now(supervisor.position()));
    send(&mut supervisor);
    outcome
}

struct Outlets {
    store: Store,
    publisher: Option<Publisher>,
    runner: Option<Runner>,
    /// From the publisher and the runner.
    reports: Receiver<Entry>,
    updates: SyncSender<Update>,
    sends_meters: bool,
    watch: Option<Watch>,
    stop: Arc<AtomicBool>,
    /// Whether a slow reader of the updates may hold up the input.
    may_wait: bool,
    is_skipping: bool,
}

impl Outlets {
    fn serve(mut self, inbox: &Receiver<Batch>) -> Result<()> {
        let (mut last_sign, mut last_look) = (None::<Instant>, None::<Instant>);
        for first in inbox {
            // A batch proves the supervisor alive, and being here proves the store so.
            if !first.needs_restart && last_sign.is_none_or(|last| last.elapsed() >= TICK / 2) {
                last_sign = Some(Instant::now());
                service::still_alive();
            }
            if last_look.is_none_or(|last| last.elapsed() >= TICK / 2) {
                last_look = Some(Instant::now());
                self.watch.iter().for_each(|watch| watch.note_outlets(self.state()));
            }
            for Batch { time, outputs, .. } in [first].into_iter().chain(inbox.try_iter().take(MAX_BATCHES)) {
                self.store.take(time, outputs, |meter| {
                    self.watch.iter().for_each(|watch| watch.note_meter(meter.clone()));
                    if self.sends_meters {
                        self.updates.try_send(Update::Meter(meter)).ok();
                    }
                });
            }
            self.deliver();
        }
        self.publisher.take().into_iter().for_each(Publisher::finish);
        self.runner.take().into_iter().for_each(Runner::finish);
        self.deliver();
        self.store.finish()
    }

    fn state(&self) -> OutletState {
        OutletState {
            free_bytes: self.store.free_bytes(),
            is_disk_failing: self.store.is_failing(),
            is_connected: self.publisher.as_ref().map(Publisher::is_connected),
            unsent: self.store.queue().map_or(0, |queue| queue.waiting()),
        }
    }

    /// Returns whether there was room for it.
    fn offer(&mut self, mut update: Update) -> bool {
        let mut stopping_since = None;
        while let Err(TrySendError::Full(unsent)) = self.updates.try_send(update) {
            if self.stop.load(Relaxed) {
                self.may_wait &= stopping_since.get_or_insert_with(Instant::now).elapsed() < FAREWELL;
            }
            if !self.may_wait {
                return false;
            }
            update = unsent;
            thread::sleep(POLL / 4);
        }
        true
    }

    fn deliver(&mut self) {
        self.reports.try_iter().for_each(|entry| self.store.add(entry));
        for record in self.store.commit() {
            self.runner.iter().for_each(|runner| runner.notice(&record));
            self.publisher.iter().for_each(|publisher| publisher.notice(&record));
            service::notice(&record.entry);
            self.watch.iter().for_each(|watch| watch.note_record(&record));
            let is_full = !self.offer(Update::Record(record));
            if !std::mem::replace(&mut self.is_skipping, is_full) && is_full {
                self.store.add(Entry::warning("the output is not being read, so records are left out of it"));
            }
        }
    }
}
