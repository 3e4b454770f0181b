//! The truth: the time, the sounds, and what is wrong with the microphone and the disk.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};

use fastrand::Rng;

use super::tone_model::{RATE, TONES};
use crate::clock::{Moment, Now, later, seconds};
use crate::source::choice::{Choice, Offer, Role};
use crate::source::{Delivery, Kind, Source};
use crate::store::Disk;

pub const EPOCH: &str = "2026-05-01T00:00:00Z";
pub const TONE_SECONDS: f64 = 1.0;
const OURS: &str = "usb microphone";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ailment {
    /// Another microphone, which matches the same words and hears no tones, is still there. A program fails.
    Unplugged,
    /// It stays so until it is reopened.
    Stalled,
    Zeros,
    Stuck,
    /// Samples are lost, and the driver says so.
    Overrun,
    /// Samples are lost, and it does not.
    Leaking,
    /// A program delivers every 2 to 8 s, and loses nothing.
    Bursts,
    /// The station is stopped by a signal. The samples wait, and come a moment after it has woken.
    Suspended,
    /// A pipe gives a recording, with a tone every 3 s, three times as fast as its rate.
    Racing,
}

pub struct World {
    /// True seconds since the epoch, which the steady clock shows.
    pub time: f64,
    /// How far the wall clock is ahead of the truth.
    pub wall_error: f64,
    pub ailment: Option<Ailment>,
    /// The start and class of each tone, in order.
    pub tones: Vec<(f64, usize)>,
    /// What the next station to start listens to.
    pub kind: Kind,
    pub is_open: bool,
    pub was_suspended: bool,
    /// Each unbroken stretch of audio given to the running station: its position, true start and speed.
    stretches: Vec<(f64, f64, f64)>,
    epoch: jiff::Timestamp,
    rng: Rng,
}

impl World {
    pub fn now(&self) -> Now {
        Now { steady: moment(self.time), utc: later(self.epoch, seconds(self.time + self.wall_error)) }
    }

    /// When the audio at a position was really captured.
    pub fn true_time(&self, position: f64) -> f64 {
        let (start, time, speed) =
            self.stretches.iter().rfind(|stretch| stretch.0 <= position + 1e-4).unwrap();
        time + (position - start) / speed
    }
}

pub fn moment(time: f64) -> Moment {
    Moment::ZERO + seconds(time)
}

#[derive(Clone)]
pub struct Shared(Arc<Mutex<World>>);

impl Shared {
    pub fn new(seed: u64) -> Self {
        Self(Arc::new(Mutex::new(World {
            time: 0.0,
            wall_error: 0.0,
            ailment: None,
            tones: Vec::new(),
            kind: Kind::Microphone,
            is_open: false,
            was_suspended: false,
            stretches: Vec::new(),
            epoch: EPOCH.parse().unwrap(),
            rng: Rng::with_seed(seed),
        })))
    }

    pub fn get(&self) -> MutexGuard<'_, World> {
        self.0.lock().unwrap()
    }
}

/// Its crystal is up to 300 ppm out, and its blocks are stamped up to 30 ms late.
pub struct Microphone {
    world: Shared,
    kind: Kind,
    choice: Choice,
    /// The id of the device that is open.
    device: Option<String>,
    has_met: bool,
    rate: u32,
    speed: f64,
    noise: Vec<i16>,
    position: f64,
    /// The true time of the next sample.
    next: f64,
    is_new: bool,
    is_stalled: bool,
    is_joined: bool,
    owes_break: bool,
    burst: f64,
    has_backlog: bool,
}

impl Microphone {
    pub fn new(world: Shared) -> Self {
        world.get().stretches.clear();
        world.get().is_open = false;
        let kind = world.get().kind;
        let noise = (0..1 << 14).map(|_| world.get().rng.i16(-9..=9)).collect();
        Self {
            world,
            kind,
            choice: Choice::new(Some("usb".into())),
            device: None,
            has_met: false,
            rate: RATE,
            speed: 1.0,
            noise,
            position: 0.0,
            next: 0.0,
            is_new: false,
            is_stalled: false,
            is_joined: false,
            owes_break: false,
            burst: 0.0,
            has_backlog: false,
        }
    }

    fn add_tones(tones: &[(f64, usize)], times: Range<f64>, samples: &mut [i16]) {
        let first = tones.partition_point(|&(start, _)| start + TONE_SECONDS < times.start);
        let step = (times.end - times.start) / samples.len() as f64;
        for &(start, class) in tones[first..].iter().take_while(|(start, _)| *start < times.end) {
            for (index, sample) in samples.iter_mut().enumerate() {
                let age = times.start + index as f64 * step - start;
                if (0.0..TONE_SECONDS).contains(&age) {
                    *sample += (8000.0 * (std::f64::consts::TAU * TONES[class] * age).sin()) as i16;
                }
            }
        }
    }
}

impl Source for Microphone {
    fn open(&mut self) {
        let mut world = self.world.get();
        assert!(!world.is_open, "what was opened before is still held");
        let is_there = |id: &&str| *id != OURS || world.ailment != Some(Ailment::Unplugged);
        let offer = |id: &str| Offer { id: id.into(), name: id.into(), role: Role::Microphone, device: () };
        // A station that has never met its microphone could not tell it from the other.
        let other = self.has_met.then_some("usb camera");
        let offers: Vec<_> =
            ["built-in", OURS].into_iter().filter(is_there).chain(other).map(offer).collect();
        let best = self.choice.candidates(&offers).first().copied();
        self.choice = best.map_or(self.choice.clone(), |best| self.choice.after_opening(best, &offers));
        self.has_met |= best.is_some();
        self.device = best.map(|best| best.id.clone());
        (world.is_open, self.is_new, self.is_stalled, self.is_joined) = (true, true, false, false);
        (self.next, self.speed) = (world.time + 0.1, 1.0 + 6e-4 * (world.rng.f64() - 0.5));
        self.speed *= if world.ailment == Some(Ailment::Racing) { 3.0 } else { 1.0 };
        self.burst = 2.0 + 6.0 * world.rng.f64();
    }

    fn close(&mut self) {
        self.world.get().is_open = false;
    }

    fn kind(&self) -> Kind {
        self.kind
    }

    fn set_rate(&mut self, rate: u32) {
        self.rate = rate;
    }

    fn read(&mut self, samples: &mut Vec<i16>) -> Delivery {
        let mut world = self.world.get();
        let is_ours = self.device.as_deref() == Some(OURS);
        match world.ailment {
            _ if !world.is_open => return Delivery::Nothing,
            _ if self.device.is_none() => return Delivery::Failed("absent".into()),
            Some(Ailment::Unplugged) if is_ours => return Delivery::Failed("unplugged".into()),
            _ if std::mem::take(&mut self.is_new) => {
                return Delivery::Opened { name: "simulated".into(), rate: self.rate, channels: 1 };
            }
            Some(Ailment::Stalled) => self.is_stalled = true,
            Some(loss @ (Ailment::Overrun | Ailment::Leaking)) => {
                (self.next, self.is_joined, self.owes_break) = (world.time, false, loss == Ailment::Overrun);
            }
            _ => {}
        }
        if std::mem::take(&mut world.was_suspended) {
            self.has_backlog = true;
            return Delivery::Nothing;
        }
        let is_bursty = world.ailment == Some(Ailment::Bursts) && self.kind != Kind::Microphone;
        self.has_backlog |= is_bursty;
        let released = if is_bursty { (world.time / self.burst).floor() * self.burst } else { world.time };
        let count = ((released - self.next) * self.speed * f64::from(self.rate)) as usize;
        let count = count.min(if self.has_backlog { self.rate as usize / 4 } else { self.noise.len() - 1 });
        if self.is_stalled || count == 0 {
            self.has_backlog &= is_bursty;
            return Delivery::Nothing;
        }
        if std::mem::take(&mut self.owes_break) {
            return Delivery::Break;
        }
        if !std::mem::replace(&mut self.is_joined, true) {
            world.stretches.push((self.position, self.next, self.speed));
        }
        let seconds = count as f64 / f64::from(self.rate);
        let times = self.next..self.next + seconds / self.speed;
        (self.position, self.next) = (self.position + seconds, times.end);
        samples.clear();
        samples.extend(&self.noise[world.rng.usize(..self.noise.len() - count)..][..count]);
        match world.ailment {
            _ if !is_ours => {}
            Some(Ailment::Zeros) => samples.fill(0),
            Some(Ailment::Stuck) => samples.fill(-1234),
            Some(Ailment::Racing) => {
                let tones = Vec::from_iter((0..100).map(|tone| (3.0 * f64::from(tone), 0)));
                Self::add_tones(&tones, self.position - seconds..self.position, samples);
            }
            _ => Self::add_tones(&world.tones, times, samples),
        }
        let arrived = if self.has_backlog { released } else { self.next };
        Delivery::Audio { rate: self.rate, captured: moment(arrived + 0.03 * world.rng.f64()) }
    }
}

/// Real files, without the wait for a real sync.
#[derive(Default)]
pub struct SimulatedDisk {
    pub is_full: AtomicBool,
    /// Whether a power cut now would undo a write.
    pub is_unsynced: AtomicBool,
}

impl Disk for SimulatedDisk {
    fn write(&self, file: &mut File, bytes: &[u8]) -> io::Result<()> {
        if self.is_full.load(Relaxed) {
            file.write_all(&bytes[..bytes.len().min(20)])?;
            return Err(io::ErrorKind::StorageFull.into());
        }
        assert!(!self.is_unsynced.swap(true, Relaxed), "the write before this one was not synced");
        file.write_all(bytes)
    }

    fn sync(&self, _: &File) -> io::Result<()> {
        self.is_unsynced.store(false, Relaxed);
        Ok(())
    }

    fn sync_folder(&self, _: &Path) {}

    fn free_bytes(&self, _: &Path) -> Option<u64> {
        Some(if self.is_full.load(Relaxed) { 0 } else { u64::MAX })
    }
}
