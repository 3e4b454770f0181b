//! Thirty days of audio, with faults of every kind that overlap at random.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::io::Write;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use jiff::{SignedDuration, Timestamp};

use super::broker::Broker;
use super::tone_model::{CLASSES, FRAME_SECONDS, RATE, tone_model};
use super::world::{Ailment, EPOCH, TONE_SECONDS};
use super::{Rig, read_log};
use crate::GapReason::{Dropped, NoInput, NoMicrophone, NotRunning, Stalled, Stuck, Zeros};
use crate::source::Kind;
use crate::{Clips, Entry, GapReason, Logbook, Mqtt, Record};

const HOUR: f64 = 3600.0;
const MONTH: f64 = 30.0 * 24.0 * HOUR;
const QUOTA_MB: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    Microphone(Ailment),
    /// Home Assistant comes back some time after the broker.
    BrokerLoss,
    /// Home Assistant runs on.
    BrokerRestart,
    HomeAssistantRestart,
    Namesake,
    FullDisk,
    ClockJump,
    /// The terminal is closed, or the service is stopped.
    Hangup,
    Kill,
    PowerCut,
    BadModel,
}

/// Each fault, and the shortest and longest that it lasts.
const FAULTS: [(Fault, f64, f64); 19] = [
    (Fault::Microphone(Ailment::Unplugged), 0.5, 600.0),
    (Fault::Microphone(Ailment::Stalled), 0.5, 600.0),
    (Fault::Microphone(Ailment::Zeros), 6.0, 600.0),
    (Fault::Microphone(Ailment::Stuck), 6.0, 600.0),
    (Fault::Microphone(Ailment::Overrun), 0.1, 5.0),
    (Fault::Microphone(Ailment::Leaking), 0.15, 1.5),
    (Fault::Microphone(Ailment::Bursts), 20.0, 600.0),
    (Fault::Microphone(Ailment::Suspended), 3.0, 20.0),
    (Fault::Microphone(Ailment::Racing), 10.0, 60.0),
    (Fault::BrokerRestart, 1.0, 30.0),
    (Fault::BrokerLoss, 10.0, 24.0 * HOUR),
    (Fault::HomeAssistantRestart, 30.0, 1800.0),
    (Fault::Namesake, 300.0, 4.0 * HOUR),
    (Fault::Hangup, 1.0, 600.0),
    (Fault::FullDisk, 60.0, 8.0 * HOUR),
    (Fault::ClockJump, 1.0, 2.0),
    (Fault::Kill, 1.0, 600.0),
    (Fault::PowerCut, 30.0, HOUR),
    (Fault::BadModel, 5.0, 60.0),
];
const EACH_FAULT: usize = 40;

fn log_uniform(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(rng.f64())
}

/// A fault's beginning or end.
struct Change {
    time: f64,
    fault: Fault,
    begins: bool,
    span: Range<f64>,
}

/// Those of one kind take turns, as do the microphone's.
fn plan_faults(rng: &mut Rng) -> Vec<Change> {
    let kind = |fault| match fault {
        Fault::Microphone(_) => Fault::Microphone(Ailment::Zeros),
        Fault::PowerCut | Fault::Hangup | Fault::BadModel => Fault::Kill,
        Fault::HomeAssistantRestart | Fault::BrokerRestart => Fault::BrokerLoss,
        other => other,
    };
    let holds_the_process = |fault| matches!(fault, Fault::Microphone(Ailment::Suspended | Ailment::Racing));
    let excludes =
        |one, other| kind(one) == kind(other) || holds_the_process(one) && kind(other) == Fault::Kill;
    let mut spans: Vec<(Fault, Range<f64>)> = Vec::new();
    for (fault, shortest, longest) in FAULTS {
        let wanted = spans.len() + EACH_FAULT;
        while spans.len() < wanted {
            let start = HOUR + rng.f64() * (MONTH - 26.0 * HOUR);
            let end = start + log_uniform(rng, shortest, longest);
            if !spans.iter().any(|(other, span)| {
                (excludes(*other, fault) || excludes(fault, *other))
                    && start < span.end + 30.0
                    && span.start < end + 30.0
            }) {
                spans.push((fault, start..end));
            }
        }
    }
    let mut changes: Vec<_> = spans
        .into_iter()
        .flat_map(|(fault, span)| {
            [(span.start, true), (span.end, false)].map(|(time, begins)| Change {
                time,
                fault,
                begins,
                span: span.clone(),
            })
        })
        .collect();
    changes.sort_by(|a, b| a.time.total_cmp(&b.time));
    changes
}

/// One every quarter of an hour, one close to each fault's beginning and end, and many while Home Assistant
/// comes back.
fn plan_tones(rng: &mut Rng, changes: &[Change]) -> Vec<(f64, usize)> {
    let mut starts: Vec<f64> = changes.iter().map(|change| change.time + 8.0 * (rng.f64() - 0.4)).collect();
    for change in changes.iter().filter(|change| !change.begins) {
        if matches!(change.fault, Fault::BrokerRestart | Fault::HomeAssistantRestart) {
            starts.extend((0..6).map(|tone| change.time + 3.1 * f64::from(tone)));
        }
    }
    starts.extend((0..30 * 96).map(|_| 10.0 + rng.f64() * (MONTH - 30.0)));
    starts.sort_by(f64::total_cmp);
    starts.dedup_by(|later, earlier| *later - *earlier < 3.0);
    starts.into_iter().map(|start| (start, rng.usize(..2))).collect()
}

struct Trial {
    rig: Rig,
    rng: Rng,
    broker: Broker,
    /// The wall clock's error when each record was made.
    wall_errors: HashMap<String, f64>,
    /// Records that the log must hold, and those that a kill would still excuse.
    promised: Vec<String>,
    in_memory: Vec<String>,
    worst_time_error: f64,
    events_on_full_disk: usize,
    /// What the station has reported of the pipe that is too fast, and the ids of all such records.
    race: Vec<(Entry, f64)>,
    raced: HashSet<String>,
}

impl Trial {
    fn change(&mut self, &Change { fault, begins, ref span, .. }: &Change) {
        let rig = &mut self.rig;
        let time = rig.world.get().time;
        match fault {
            Fault::Microphone(Ailment::Racing) if begins => {
                self.hang_up();
                self.rig.world.get().ailment = Some(Ailment::Racing);
                self.rig.world.get().kind = Kind::Stream;
                self.rig.start();
            }
            Fault::Microphone(Ailment::Racing) => {
                self.hang_up();
                self.check_race(span.start);
                self.rig.world.get().ailment = None;
                self.restart();
            }
            Fault::Microphone(ailment) => rig.world.get().ailment = begins.then_some(ailment),
            Fault::BrokerLoss => self.broker.set_down(begins, false, time),
            Fault::BrokerRestart => self.broker.set_down(begins, true, time),
            Fault::HomeAssistantRestart if begins => {
                self.broker.restart_home_assistant(span.end - time, time)
            }
            Fault::HomeAssistantRestart => {}
            Fault::Namesake => self.broker.has_namesake = begins,
            Fault::FullDisk => rig.disk.is_full.store(begins, Relaxed),
            // A jump that nothing can record could not be told from downtime.
            Fault::ClockJump if !begins || rig.running.is_none() || rig.disk.is_full.load(Relaxed) => {}
            Fault::ClockJump => {
                let sign = if self.rng.bool() { 1.0 } else { -1.0 };
                rig.world.get().wall_error += sign * log_uniform(&mut self.rng, 0.2, 72.0 * HOUR);
            }
            Fault::Kill | Fault::PowerCut | Fault::Hangup if !begins => self.restart(),
            Fault::Hangup => self.hang_up(),
            Fault::Kill | Fault::PowerCut => {
                rig.running = None;
                self.in_memory.clear();
                if fault == Fault::PowerCut {
                    let today = rig.world.get().now().utc.strftime("log/%F.jsonl").to_string();
                    let mut file = fs::File::options()
                        .append(true)
                        .create(true)
                        .open(rig.folder.path().join(today))
                        .unwrap();
                    file.write_all(b"{\"type\":\"event\",\"cla\0\0\0\0").unwrap();
                }
            }
            Fault::BadModel if begins => rig.write_model(&tone_model(RATE, CLASSES)[..40]),
            Fault::BadModel => rig.write_model(&tone_model(RATE, CLASSES)),
        }
    }

    fn restart(&mut self) {
        let program = Kind::Program { timeout: SignedDuration::from_secs(15) };
        self.rig.world.get().kind = if self.rng.bool() { Kind::Microphone } else { program };
        self.rig.start();
    }

    fn hang_up(&mut self) {
        let records = self.rig.stop();
        assert!(records.iter().any(|record| record.entry == Entry::Stop));
        self.account_for(records);
        self.in_memory.clear();
    }

    /// Its sounds are dated from the start by their samples, and it is warned of once.
    fn check_race(&mut self, began: f64) {
        let (mut sounds, mut warnings) = (0, 0);
        for (entry, wall_error) in self.race.drain(..) {
            match entry {
                Entry::Event(sound) => {
                    let origin = since_epoch(sound.start) - wall_error - sound.onset;
                    assert!((began..began + 0.2).contains(&origin), "{sound:?} is {} s out", origin - began);
                    sounds += 1;
                }
                Entry::Warning { message } => {
                    warnings += usize::from(message.contains("faster than its rate"))
                }
                _ => {}
            }
        }
        assert!(sounds >= 9 && warnings == 1, "{sounds} sounds and {warnings} warnings");
    }

    fn step(&mut self, seconds: f64) {
        let records = self.rig.step(seconds);
        let store = self.rig.running.as_ref().map(|(_, store)| store);
        self.broker.serve(&self.rig.config, store, &records, self.rig.world.get().time);
        self.account_for(records);
    }

    fn account_for(&mut self, records: Vec<Record>) {
        let (world, is_full) = (self.rig.world.get(), self.rig.disk.is_full.load(Relaxed));
        assert!(!self.rig.disk.is_unsynced.load(Relaxed), "a record was reported before it was synced");
        for record in records {
            if world.ailment == Some(Ailment::Racing) {
                self.race.push((record.entry.clone(), world.wall_error));
                self.raced.insert(record.id.clone());
            } else if let Entry::Onset(sound) | Entry::Event(sound) = &record.entry {
                let error = since_epoch(sound.start) - world.wall_error - world.true_time(sound.onset);
                self.worst_time_error = self.worst_time_error.max(error.abs());
                self.events_on_full_disk += usize::from(is_full);
            }
            assert!(!(is_full && matches!(record.entry, Entry::Clip(_))));
            self.in_memory.push(record.id.clone());
            assert_eq!(self.wall_errors.insert(record.id, world.wall_error), None, "ids are unique");
        }
        if !is_full {
            self.promised.append(&mut self.in_memory);
        }
    }

    /// Long steps while nothing happens, and a microphone's own 40 ms around whatever does.
    fn run_until(&mut self, end: f64, last_change: f64) {
        loop {
            let world = self.rig.world.get();
            let (time, left) = (world.time, end - world.time);
            let tone = world.tones.get(world.tones.partition_point(|tone| tone.0 < time - 3.0));
            let calm = if time - last_change < 15.0 {
                0.0
            } else {
                tone.map_or(left, |tone| tone.0 - time).min(left) - 1.0
            };
            drop(world);
            if left < 1e-6 {
                return;
            }
            self.step(calm.clamp(0.04, 8.0).min(left));
        }
    }

    /// Every logged gap, in true time.
    fn gaps(&self, log: &[Record]) -> Vec<(Range<f64>, GapReason)> {
        let gap = |record: &Record| match record.entry {
            Entry::Gap { start, end, reason } => {
                let true_time = |time| since_epoch(time) - self.wall_errors[&record.id];
                Some((true_time(start)..true_time(end), reason))
            }
            _ => None,
        };
        log.iter().filter_map(gap).collect()
    }
}

fn since_epoch(time: Timestamp) -> f64 {
    time.duration_since(EPOCH.parse().unwrap()).as_secs_f64()
}

#[test]
fn a_month_of_faults_loses_no_logged_event_and_keeps_time() {
    let seed = std::env::var("HEARKEN_SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut rng = Rng::with_seed(seed);
    let changes = plan_faults(&mut rng);
    let tones = plan_tones(&mut rng, &changes);
    let rig = Rig::new(seed, |config| {
        config.clips = Some(Clips { quota_mb: QUOTA_MB, ..Clips::default() });
        config.mqtt = Some(Mqtt::new("mqtt://127.0.0.1".parse().unwrap()));
    });
    rig.world.get().tones = tones.clone();
    let mut trial = Trial {
        rig,
        rng,
        broker: Broker::new(seed),
        wall_errors: HashMap::new(),
        promised: Vec::new(),
        in_memory: Vec::new(),
        worst_time_error: 0.0,
        events_on_full_disk: 0,
        race: Vec::new(),
        raced: HashSet::new(),
    };
    let mut last_change = 0.0;
    for change in &changes {
        trial.run_until(change.time, last_change);
        trial.change(change);
        last_change = change.time;
    }
    trial.run_until(MONTH + 60.0, last_change);

    let log = read_log(trial.rig.folder.path());
    assert!(log.iter().map(|record| &record.id).eq(&trial.promised), "the log holds just what was reported");
    assert!(log.windows(2).all(|pair| pair[0].seq < pair[1].seq));
    assert!(trial.worst_time_error < 0.1, "times were {} s out", trial.worst_time_error);
    assert!(trial.events_on_full_disk > 0);

    let is_sent =
        |record: &&Record| matches!(record.entry, Entry::Onset(_) | Entry::Event(_) | Entry::Gap { .. });
    let (sent, mut seen) =
        (Vec::from_iter(log.iter().filter(is_sent).map(|record| &record.id)), HashSet::new());
    let logged: HashSet<_> = sent.iter().copied().collect();
    let received = trial.broker.received.iter().filter(|id| logged.contains(id) && seen.insert(*id));
    assert!(received.eq(sent.iter().copied()), "the broker got every logged event, in order");

    trial.broker.check();

    let gaps = trial.gaps(&log);
    let spans_of = |ailment| {
        let is_of = move |change: &&Change| change.begins && change.fault == Fault::Microphone(ailment);
        changes.iter().filter(is_of).map(|change| &change.span)
    };
    for late in spans_of(Ailment::Bursts).chain(spans_of(Ailment::Suspended)) {
        let is_blamed = |(gap, reason): &&(Range<f64>, GapReason)| {
            let is_last =
                gaps.iter().any(|(next, why)| *why == NotRunning && (next.start - gap.end).abs() < 0.01);
            [Dropped, Stalled].contains(reason)
                && (late.start..late.end + 25.0).contains(&gap.start)
                && !is_last
        };
        assert_eq!(gaps.iter().find(is_blamed), None, "late audio is not lost audio");
    }
    let mut heard = vec![false; tones.len()];
    for record in log.iter().filter(|record| !trial.raced.contains(&record.id)) {
        let Entry::Onset(sound) = &record.entry else { continue };
        let start = since_epoch(sound.start) - trial.wall_errors[&record.id];
        // The tone began within the onset's frame, which may itself span lost samples.
        let spanned = gaps.iter().find(|(gap, _)| (start..start + FRAME_SECONDS).contains(&gap.start));
        let frame_end = spanned.map_or(start, |(gap, _)| gap.end) + FRAME_SECONDS;
        let index = tones.partition_point(|tone| tone.0 < frame_end) - 1;
        let (tone, class) = tones[index];
        assert!(start < tone + TONE_SECONDS && sound.class == CLASSES[class], "{sound:?} was never made");
        heard[index] = true;
    }
    for (&(start, _), _) in tones.iter().zip(&heard).filter(|(_, heard)| !**heard) {
        let is_in_gap = gaps.iter().any(|(gap, _)| gap.start < start + TONE_SECONDS && start < gap.end);
        let was_elsewhere =
            spans_of(Ailment::Racing).any(|race| race.start < start + TONE_SECONDS && start < race.end);
        assert!(is_in_gap || was_elsewhere, "the tone at {start} s was neither logged nor in a gap");
    }
    let gap_hours: f64 = gaps.iter().map(|(gap, _)| (gap.end - gap.start) / HOUR).sum();
    let heard_count = heard.iter().filter(|&&heard| heard).count();
    assert!(gap_hours < 100.0 && heard_count > tones.len() * 3 / 4, "gaps must not explain everything away");
    assert!(
        [Dropped, NoInput, NoMicrophone, NotRunning, Stalled, Stuck, Zeros]
            .iter()
            .all(|reason| gaps.iter().any(|gap| gap.1 == *reason))
    );

    let logbook = Logbook::read(trial.rig.folder.path()).unwrap();
    let count = |name| log.iter().filter(|record| record.entry.name() == name).count();
    assert!((count("onset")..count("onset") + EACH_FAULT).contains(&logbook.events.len()));

    let entries = |folder| fs::read_dir(folder).unwrap().flatten();
    let clips = entries(trial.rig.folder.path().join("clips")).flat_map(|class| entries(class.path()));
    let megabytes = clips.map(|clip| clip.metadata().unwrap().len() as f64 / 1e6).sum::<f64>();
    assert!((0.9 * QUOTA_MB..=QUOTA_MB).contains(&megabytes));

    println!(
        "seed {seed}: {} faults; {heard_count} of {} tones logged, the rest in {gap_hours:.1} h of gaps; \
         {} records logged, {} of them sent; worst time error {:.0} ms",
        changes.len() / 2,
        tones.len(),
        log.len(),
        sent.len(),
        trial.worst_time_error * 1000.0
    );
}
