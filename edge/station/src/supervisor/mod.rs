//! Watches over a source and turns its audio into entries. It is told the time and touches no disk but to read
//! the model, so a test can run it for a month.

mod empty_bands;
mod excerpts;
mod flatline;
mod gaps;
mod hearing;
mod lead;
mod level;
mod model;
mod opener;
mod rules;
mod timeline;

use std::mem::{Discriminant, discriminant};
use std::ops::Range;

use hearken_audio::Note;
use hearken_detect::ModelFile;
use jiff::{SignedDuration, Timestamp};

use crate::clock::{Moment, Now, Position, length_of, samples_in, seconds};
use crate::config::Schedule;
use crate::record::to_thousandths;
use crate::source::{Delivery, Kind, Source};
use crate::{Config, Entry, GapReason, Heartbeat, Result, Watch};
pub(crate) use excerpts::Excerpt;
use flatline::Flatline;
use gaps::Gaps;
use hearing::Hearing;
pub use hearing::Meter;
pub use level::Level;
pub(crate) use model::KEPT_MODEL;
use model::{LoadedModel, ModelWatch, refusal};
use opener::Opener;
use timeline::{LEAST_STALL, Missing, Timeline};

/// No working microphone holds one value for this long.
const FLATLINE: SignedDuration = SignedDuration::from_secs(5);
/// Reopening can wake a driver that gives a flat line.
const FLATLINE_RETRY: SignedDuration = SignedDuration::from_secs(60);
const LEAST_JUMP: SignedDuration = SignedDuration::from_millis(50);
/// How often the hours and the model's file are looked at.
const POLL: SignedDuration = SignedDuration::from_secs(1);
/// How long a new model waits for a sound to end.
const MODEL_PATIENCE: SignedDuration = SignedDuration::from_secs(5);

pub(crate) enum Output {
    Entry(Entry),
    Excerpt(Excerpt),
    Meter(Meter),
    /// The file of a model that has come into use.
    Model(ModelFile),
}

/// What is said of a source once, and not each time that it is noticed.
#[derive(PartialEq)]
enum Remark {
    Note(Discriminant<Note>),
    HighSoundsMissed,
    FasterThanItsRate,
    SlowerThanItsRate,
}

/// Who is looking on.
#[derive(Default)]
pub(crate) struct Audience {
    pub wants_meters: bool,
    pub watch: Option<Watch>,
}

pub(crate) struct Outbox {
    pub now: Now,
    pub outputs: Vec<Output>,
}

impl Outbox {
    fn report(&mut self, entry: Entry) {
        self.outputs.push(Output::Entry(entry));
    }
}

/// A model that is read and checked, with which a [`Supervisor`] can start.
pub(crate) struct Prepared {
    watch: ModelWatch,
    model: LoadedModel,
    warning: Option<String>,
}

impl Prepared {
    pub fn new(config: &Config) -> Result<Self> {
        let watch = ModelWatch::new(config.model.clone().unwrap_or_default());
        let (model, warning) = watch.first(config)?;
        Ok(Self { watch, model, warning })
    }

    pub fn rate(&self) -> u32 {
        self.model.rate
    }
}

pub(crate) struct Supervisor {
    config: Config,
    schedule: Option<Schedule>,
    source: Box<dyn Source>,
    source_rate: u32,
    last_source: Option<Entry>,
    told: Vec<Remark>,
    opener: Opener,
    samples: Vec<i16>,
    timeline: Timeline,
    gaps: Gaps,
    flatline: Flatline,
    hearing: Hearing,
    watch: ModelWatch,
    onlooker: Option<Watch>,
    /// A replacement, and since when it has waited.
    next_model: Option<(LoadedModel, Moment)>,
    /// When the samples last changed.
    signal_until: Moment,
    is_off_hours: bool,
    started: Moment,
    next_poll: Moment,
    next_heartbeat: Moment,
    was_hearing: bool,
    level: Level,
    dropped_samples: u64,
    pub out: Outbox,
}

impl Supervisor {
    pub fn new(
        config: Config,
        prepared: Prepared,
        mut source: Box<dyn Source>,
        audience: Audience,
        now: Now,
    ) -> Result<Self> {
        let Prepared { watch, model, warning } = prepared;
        let mut out = Outbox { now, outputs: Vec::new() };
        out.report(Entry::Start { version: env!("CARGO_PKG_VERSION").into() });
        warning.into_iter().for_each(|warning| out.report(Entry::warning(warning)));
        out.outputs.push(Output::Model(model.file.clone()));
        out.report(watch.entry(&model));
        source.set_rate(model.rate);
        Ok(Self {
            schedule: Schedule::of(&config)?,
            opener: Opener::new(source.kind(), seconds(config.retry), now.steady),
            source,
            source_rate: model.rate,
            last_source: None,
            told: Vec::new(),
            samples: Vec::new(),
            timeline: Timeline::default(),
            gaps: Gaps::starting(now.steady),
            flatline: Flatline::default(),
            hearing: Hearing::new(model, &config, audience.wants_meters),
            onlooker: audience.watch,
            watch,
            next_model: None,
            signal_until: now.steady,
            is_off_hours: false,
            started: now.steady,
            next_poll: now.steady,
            next_heartbeat: now.steady + seconds(config.heartbeat),
            was_hearing: false,
            level: Level::default(),
            dropped_samples: 0,
            config,
            out,
        })
    }

    pub fn position(&self) -> Position {
        self.hearing.position()
    }

    /// Whether only a restart of the whole program can bring the audio back.
    pub fn needs_restart(&self) -> bool {
        self.source.is_beyond_help()
            || !self.opener.can_reopen() && self.gaps.reason() == Some(GapReason::Stalled)
    }

    /// Deals with one thing from the source, and says what it was.
    pub fn step(&mut self, now: Now) -> Delivery {
        self.set_time(now);
        if now.steady >= self.next_poll {
            self.next_poll = now.steady + POLL;
            self.follow_hours(now.utc);
            self.follow_model_file();
        }
        if self.opener.is_due(now.steady) && !self.is_off_hours {
            self.source.open();
            self.opener.note_opening(now.steady);
        }
        let heard = self.source.read(&mut self.samples);
        match &heard {
            Delivery::Nothing => self.check_for_stall(),
            Delivery::Opened { name, rate, channels } => self.note_opening(name, *rate, *channels),
            Delivery::Audio { rate, captured } => self.hear(*rate, *captured),
            Delivery::Break if self.gaps.reason().is_some() => self.cut(),
            Delivery::Break => {
                self.cut();
                self.gaps.begin(
                    self.timeline.end_time(self.position()),
                    GapReason::Dropped,
                    "",
                    &mut self.out,
                );
            }
            Delivery::Warning(message) => self.out.report(Entry::warning(message)),
            Delivery::Notes(notes) => notes.iter().for_each(|note| {
                self.tell_once(Remark::Note(discriminant(note)), || format!("the audio: {note}"));
            }),
            Delivery::Failed(detail) => {
                self.warn_if_racing(true);
                let is_microphone = !self.is_pipe();
                self.interrupt(
                    if is_microphone { GapReason::NoMicrophone } else { GapReason::NoInput },
                    detail,
                );
                self.close_source();
            }
            Delivery::End(_) => self.warn_if_racing(true),
        }
        self.gaps.flush_if_due(&mut self.out);
        self.beat();
        heard
    }

    pub fn stop(&mut self, now: Now) {
        self.set_time(now);
        self.source.close();
        self.cut();
        let heard_until = self.timeline.end_time(self.position());
        if self.is_pipe() && self.gaps.reason().is_none() && now.steady - heard_until >= LEAST_STALL {
            self.gaps.report(heard_until..now.steady, GapReason::Stalled, &mut self.out);
        }
        self.gaps.end(now.steady, &mut self.out);
        self.gaps.flush(&mut self.out);
        self.out.report(Entry::Stop);
    }

    fn set_time(&mut self, now: Now) {
        let before = std::mem::replace(&mut self.out.now, now);
        let jump = now.utc.duration_since(before.utc) - (now.steady - before.steady);
        if jump.abs() >= LEAST_JUMP {
            self.out.report(Entry::Clock { jump: to_thousandths(jump.as_secs_f64()) });
        }
    }

    fn follow_hours(&mut self, utc: Timestamp) {
        let Some(schedule) = &mut self.schedule else { return };
        let is_off = !schedule.contains(utc);
        match (std::mem::replace(&mut self.is_off_hours, is_off), is_off) {
            (false, true) => {
                self.interrupt(GapReason::OffHours, "");
                self.close_source();
            }
            (true, false) => self.gaps.begin(self.out.now.steady, GapReason::Starting, "", &mut self.out),
            _ => {}
        }
    }

    fn follow_model_file(&mut self) {
        match self.watch.poll(&self.config) {
            Some(Ok(model)) => {
                self.out.outputs.extend(model.complaint().map(Entry::warning).map(Output::Entry));
                self.next_model = Some((model, self.out.now.steady));
            }
            Some(Err(error)) => self.out.report(Entry::warning(refusal(&error))),
            None => {}
        }
        let Some((model, since)) = &self.next_model else { return };
        if !self.hearing.is_sounding() || self.out.now.steady - *since >= MODEL_PATIENCE {
            self.source.set_rate(model.rate);
            if model.rate == self.hearing.model.rate {
                self.take_next_model(model.rate);
            }
        }
    }

    fn take_next_model(&mut self, rate: u32) {
        if let Some((model, _)) = self.next_model.take_if(|(model, _)| model.rate == rate) {
            self.out.outputs.push(Output::Model(model.file.clone()));
            let entry = self.watch.entry(&model);
            if model.frequency_range.1 > self.hearing.model.frequency_range.1 {
                self.told.retain(|remark| *remark != Remark::HighSoundsMissed);
            }
            self.hearing.replace_model(model, &self.timeline, &mut self.out);
            self.out.report(entry);
        }
    }

    fn note_opening(&mut self, name: &str, rate: u32, channels: u16) {
        let entry = Entry::Source { name: name.to_owned(), rate, channels };
        // A faulty microphone may be reopened every second for weeks.
        if self.last_source.replace(entry.clone()).as_ref() == Some(&entry) {
            return;
        }
        self.source_rate = rate;
        self.told.clear();
        self.out.report(entry);
        let highest = self.hearing.model.frequency_range.1;
        if rate / 2 < highest {
            self.tell_once(Remark::HighSoundsMissed, || {
                format!("{name} runs at {rate} Hz, but the model listens up to {highest} Hz; higher sounds will be missed")
            });
        }
    }

    fn tell_once(&mut self, remark: Remark, message: impl FnOnce() -> String) {
        if !self.told.contains(&remark) {
            self.told.push(remark);
            self.out.report(Entry::warning(message()));
        }
    }

    fn is_pipe(&self) -> bool {
        self.opener.kind != Kind::Microphone
    }

    /// A file or a pipe is never really opened again.
    fn opened(&self) -> Moment {
        self.opener.open_since().filter(|_| self.opener.can_reopen()).unwrap_or(self.started)
    }

    /// A pipe that ends further ahead of the clock than it ran for was a recording, and no live source with a backlog.
    fn warn_if_racing(&mut self, has_ended: bool) {
        let now = self.out.now.steady;
        let is_ahead =
            || self.timeline.end_time(self.position()) - now >= LEAST_STALL.max(now - self.opened());
        if self.timeline.is_racing() || has_ended && self.is_pipe() && is_ahead() {
            let rate = self.source_rate;
            self.tell_once(Remark::FasterThanItsRate, || {
                format!(
                    "the audio comes faster than its rate of {rate} Hz, so its events are dated ahead of the clock; \
                     check the rate and the channels, and give a recording as --input FILE"
                )
            });
        }
    }

    fn warn_of_empty_bands(&mut self) {
        let highest = self.hearing.model.frequency_range.1;
        if let Some(edge) = self.hearing.empty_bands.take_edge() {
            self.tell_once(Remark::HighSoundsMissed, || {
                format!(
                    "the audio holds nothing above about {} Hz, but the model listens up to {highest} Hz; higher \
                     sounds will be missed. Raise the rate at the camera or microphone, or train on its own audio",
                    (edge + 50) / 100 * 100
                )
            });
        }
    }

    fn place_in_time(&mut self, block: Range<Position>, captured: Moment) -> Option<Missing> {
        if !self.is_pipe() {
            return self.timeline.observe(block, captured);
        }
        if self.gaps.reason() == Some(GapReason::Stalled) {
            self.timeline.note_stall();
        }
        let missing = self.timeline.observe_pipe(block, captured, self.opened(), !self.hearing.is_sounding());
        self.warn_if_racing(false);
        if self.timeline.is_dragging() {
            let rate = self.source_rate;
            self.tell_once(Remark::SlowerThanItsRate, || {
                format!("the audio comes slower than its rate of {rate} Hz; check the rate, the channels and the network")
            });
        }
        missing
    }

    fn hear(&mut self, rate: u32, captured: Moment) {
        if rate != self.hearing.model.rate {
            self.take_next_model(rate);
        }
        self.opener.note_audio(self.out.now.steady);
        let start = self.position();
        let count = self.samples.len();
        let position = |index: usize| start + length_of(index as u64, rate);
        // Another rate here means that the model was replaced twice within the source's delay.
        if rate != self.hearing.model.rate {
            self.source
                .set_rate(self.next_model.as_ref().map_or(&self.hearing.model, |(model, _)| model).rate);
            return;
        }
        let missing = self.place_in_time(start..position(count), captured);
        if self.is_off_hours {
            return self.hearing.skip(count, &self.timeline, &mut self.out);
        }
        if let Some(Missing { time, reason }) = missing {
            if reason == GapReason::Dropped {
                self.count_dropped(time.end - time.start);
            }
            self.gaps.report(time, reason, &mut self.out);
        }

        let changes = self.flatline.changes_in(&self.samples);
        match (self.gaps.reason(), &changes) {
            (None, _) | (Some(GapReason::Zeros | GapReason::Stuck), None) => {}
            (Some(GapReason::Zeros | GapReason::Stuck), Some(changes)) => {
                self.gaps.end(self.timeline.start_time(position(changes.start)), &mut self.out);
            }
            (Some(reason), _) => {
                self.signal_until = self.timeline.start_time(start);
                let length = self.gaps.end(self.signal_until, &mut self.out);
                if reason == GapReason::Dropped {
                    self.count_dropped(length);
                }
            }
        }
        let level = Level::of(&self.samples).before_gain(self.source.conversion().gain_db);
        self.level.add(level);
        self.hearing.push(&self.samples, level, &self.timeline, &mut self.out);
        self.onlooker.iter().for_each(|watch| watch.note_audio(rate, &self.samples));
        self.warn_of_empty_bands();
        match changes {
            Some(Range { end: 0, .. }) => self.signal_until = self.timeline.start_time(start),
            Some(changes) => self.signal_until = self.timeline.end_time(position(changes.end)),
            None => self.check_flatline(),
        }
    }

    fn count_dropped(&mut self, length: SignedDuration) {
        self.dropped_samples += samples_in(length, self.source_rate);
    }

    fn check_flatline(&mut self) {
        let until = self.timeline.end_time(self.position());
        if until - self.signal_until >= FLATLINE && self.gaps.reason().is_none() {
            let is_zero = self.samples.iter().all(|&sample| sample == 0);
            let reason = if is_zero { GapReason::Zeros } else { GapReason::Stuck };
            self.gaps.begin(self.signal_until, reason, "", &mut self.out);
        }
        let is_due = |since: Moment| until - since.max(self.signal_until) >= FLATLINE_RETRY;
        if self.opener.can_reopen() && self.opener.open_since().is_some_and(is_due) {
            self.cut();
            self.close_source();
        }
    }

    fn check_for_stall(&mut self) {
        if !self.opener.has_stalled(self.out.now.steady) || self.is_off_hours {
            return;
        }
        if self.opener.can_reopen() {
            self.interrupt(GapReason::Stalled, "");
            self.close_source();
        } else {
            // Nothing is cut: a pipe's timing must not change its events, and a backlog may yet arrive.
            self.gaps.begin(self.gap_start(), GapReason::Stalled, "", &mut self.out);
        }
    }

    /// When a gap that is noticed now began.
    fn gap_start(&self) -> Moment {
        if self.gaps.reason().is_some() { self.out.now.steady } else { self.signal_until }
    }

    fn interrupt(&mut self, reason: GapReason, detail: &str) {
        self.cut();
        self.gaps.begin(self.gap_start(), reason, detail, &mut self.out);
    }

    fn cut(&mut self) {
        self.hearing.skip(0, &self.timeline, &mut self.out);
        self.timeline.cut();
    }

    fn close_source(&mut self) {
        self.source.close();
        self.opener.note_closing(self.out.now.steady);
    }

    /// A heartbeat is due at its interval, and whenever hearing stops or resumes for more than a moment.
    fn beat(&mut self) {
        let now = self.out.now;
        let gap = self.gaps.reason();
        let is_hearing = matches!(gap, None | Some(GapReason::Dropped));
        if std::mem::replace(&mut self.was_hearing, is_hearing) == is_hearing
            && now.steady < self.next_heartbeat
        {
            return;
        }
        self.next_heartbeat = now.steady + seconds(self.config.heartbeat);
        self.gaps.flush(&mut self.out);
        let level = std::mem::take(&mut self.level);
        let heard_until = self.gaps.since().unwrap_or(self.signal_until - self.hearing.model.delay);
        self.out.report(Entry::Heartbeat(Heartbeat {
            gap,
            heard_until: now.utc_at(heard_until.max(self.started)),
            level_db: level.rms_db(),
            peak_db: level.peak_db(),
            dropped_samples: self.dropped_samples,
            events: self.hearing.events,
            uptime: (now.steady - self.started).as_secs() as u64,
        }));
    }
}
