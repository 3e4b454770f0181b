//! The real supervisor, detector and store, in a world whose microphone, clocks and disk do as a test says.

mod broker;
mod month;
mod rules;
mod tone_model;
mod world;

use std::fs;
use std::path::Path;
use std::sync::Arc;

use tempfile::TempDir;

use crate::source::{Delivery, Kind, Source, WholeBursts};
use crate::store::Store;
use crate::supervisor::{Audience, Prepared, Supervisor};
use crate::{Config, Record};
use tone_model::{CLASSES, RATE, tone_model};
pub(crate) use world::SimulatedDisk;
use world::{Ailment, Microphone, Shared};

/// A station that is stepped by hand. Without `running` it is dead.
struct Rig {
    world: Shared,
    disk: Arc<SimulatedDisk>,
    config: Config,
    folder: TempDir,
    running: Option<(Supervisor, Store)>,
}

impl Rig {
    fn new(seed: u64, configure: impl FnOnce(&mut Config)) -> Self {
        let (folder, mut config) = (tempfile::tempdir().unwrap(), Config::default());
        (config.model, config.dir) = (Some(folder.path().join("model.hkn")), Some(folder.path().into()));
        configure(&mut config);
        let mut rig = Self { world: Shared::new(seed), disk: Arc::default(), config, folder, running: None };
        rig.write_model(&tone_model(RATE, CLASSES));
        rig.start();
        rig
    }

    fn write_model(&self, bytes: &[u8]) {
        fs::write(self.folder.path().join("model.hkn"), bytes).unwrap();
    }

    fn start(&mut self) {
        let (now, prepared) = (self.world.get().now(), Prepared::new(&self.config).unwrap());
        let store = Store::open(&self.config, self.disk.clone(), now.stamp()).unwrap();
        let source = Microphone::new(self.world.clone());
        let source: Box<dyn Source> = if source.kind() == Kind::Microphone {
            Box::new(source)
        } else {
            Box::new(WholeBursts::new(source))
        };
        self.running = Some((
            Supervisor::new(self.config.clone(), prepared, source, Audience::default(), now).unwrap(),
            store,
        ));
    }

    /// Moves the time on, lets the station catch up, and returns what it reported.
    fn step(&mut self, seconds: f64) -> Vec<Record> {
        self.world.get().time += seconds;
        let is_awake = self.world.get().ailment != Some(Ailment::Suspended);
        self.world.get().was_suspended |= !is_awake;
        let Some((supervisor, store)) = self.running.as_mut().filter(|_| is_awake) else { return Vec::new() };
        let now = self.world.get().now();
        while supervisor.step(now) != Delivery::Nothing {}
        store.take(now.stamp(), std::mem::take(&mut supervisor.out.outputs), drop);
        store.commit()
    }

    /// Stops the station in good order, as a signal does.
    fn stop(&mut self) -> Vec<Record> {
        let now = self.world.get().now();
        self.running.iter_mut().for_each(|(supervisor, _)| supervisor.stop(now));
        let Some((supervisor, mut store)) = self.running.take() else { return Vec::new() };
        store.take(now.stamp(), supervisor.out.outputs, drop);
        store.commit()
    }

    fn run(&mut self, seconds: u32) -> Vec<Record> {
        (0..seconds * 25).flat_map(|_| self.step(0.04)).collect()
    }
}

/// Every record in order. Each line must be whole, and in the file of its day.
pub(crate) fn read_log(dir: &Path) -> Vec<Record> {
    let mut records = Vec::new();
    for file in fs::read_dir(dir.join("log")).unwrap().flatten() {
        for line in fs::read_to_string(file.path()).unwrap().lines() {
            let record: Record = serde_json::from_str(line).unwrap();
            assert_eq!(file.file_name(), *record.time.strftime("%F.jsonl").to_string());
            records.push(record);
        }
    }
    records.sort_by_key(|record| record.seq);
    records
}
