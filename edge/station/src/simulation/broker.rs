//! A broker for the station's own [`Dispatcher`], with two subscribers: one that the broker keeps messages for, and a
//! Home Assistant, which hears only what is sent while it is subscribed, and says `online` 5 s or more after that.

use std::collections::{BTreeSet, HashSet};

use fastrand::Rng;

use super::world::moment;
use crate::mqtt::{Action, Dispatcher, Latest, Message};
use crate::store::Store;
use crate::{Config, Entry, Record};

/// As in Home Assistant's source: it tries the broker this often, subscribes, and waits for discovery to go quiet.
const RECONNECTION: f64 = 10.0;
const SUBSCRIBING: f64 = 0.5;
const COOLDOWN: f64 = 5.0;
const STATUS: &str = "homeassistant/status";

/// The running station's end.
struct Client {
    run: String,
    dispatcher: Dispatcher,
    latest: Latest,
    is_connected: bool,
    retry_at: f64,
    subscriptions: BTreeSet<String>,
}

#[derive(Default)]
struct HomeAssistant {
    subscribes_at: f64,
    online_at: Option<f64>,
    /// Whether it is coming back soon enough, and the station has seen enough, for no onset to reach it twice.
    is_awaited: bool,
    heard: HashSet<String>,
    /// Onsets that it heard before it said `online`, when the station could not know to wait, or whose
    /// acknowledgement was lost. Its entities' template drops their repeats.
    may_hear_again: HashSet<String>,
    /// Onsets that were sent in its absence, and that it is still to get.
    missed: HashSet<String>,
    missed_until: Option<f64>,
}

pub struct Broker {
    /// The ids that the first subscriber got, in order.
    pub received: Vec<String>,
    pub has_namesake: bool,
    rng: Rng,
    down_since: Option<f64>,
    client: Option<Client>,
    home_assistant: HomeAssistant,
    made_up: usize,
    /// Onsets that the station made while Home Assistant was awaited.
    awaited: usize,
    repeated: usize,
    warnings: usize,
}

impl Broker {
    pub fn new(seed: u64) -> Self {
        Self {
            received: Vec::new(),
            has_namesake: false,
            rng: Rng::with_seed(seed),
            down_since: None,
            client: None,
            home_assistant: HomeAssistant::default(),
            made_up: 0,
            awaited: 0,
            repeated: 0,
            warnings: 0,
        }
    }

    /// With `is_alone`, Home Assistant runs on meanwhile. Otherwise it takes up to five minutes longer to start.
    pub fn set_down(&mut self, is_down: bool, is_alone: bool, time: f64) {
        match std::mem::replace(&mut self.down_since, is_down.then_some(time)) {
            None => {
                self.expect_home_assistant(f64::INFINITY, false);
                self.cut_off(time);
            }
            Some(since) if is_alone => {
                self.expect_home_assistant(
                    since + RECONNECTION * ((time - since) / RECONNECTION).ceil(),
                    true,
                );
            }
            Some(_) => {
                let starting = 5.0 + 300.0 * self.rng.f64();
                self.expect_home_assistant(time + starting, false);
            }
        }
    }

    /// It is away for `length`.
    pub fn restart_home_assistant(&mut self, length: f64, time: f64) {
        let was_there = self.home_assistant.online_at.is_none();
        let is_seen = was_there && self.tell(STATUS, "offline", time);
        self.expect_home_assistant(time + length, is_seen && length < 45.0);
    }

    fn expect_home_assistant(&mut self, connects_at: f64, is_awaited: bool) {
        let home = &mut self.home_assistant;
        (home.subscribes_at, home.is_awaited) = (connects_at + SUBSCRIBING, is_awaited);
        (home.online_at, home.missed_until) = (Some(home.subscribes_at + COOLDOWN), None);
    }

    fn cut_off(&mut self, time: f64) {
        // A second loss before Home Assistant is back is not made up for.
        self.home_assistant.missed.clear();
        if let Some(client) = &mut self.client {
            let wait = client.dispatcher.note_failure("cut off".into(), moment(time));
            (client.is_connected, client.retry_at) = (false, time + wait.as_secs_f64());
            client.subscriptions.clear();
        }
    }

    /// Returns whether the station was subscribed.
    fn tell(&mut self, topic: &str, payload: &str, time: f64) -> bool {
        let client = self.client.as_mut().filter(|client| client.subscriptions.contains(topic));
        let message = Message { topic: topic.into(), payload: payload.into(), is_retained: false };
        client.map(|client| client.dispatcher.note_message(&message, moment(time))).is_some()
    }

    /// Takes whatever a station has to send. `records` are those that it has just made.
    pub fn serve(&mut self, config: &Config, store: Option<&Store>, records: &[Record], time: f64) {
        if self.client.as_ref().map(|client| client.run.as_str()) != store.map(Store::run) {
            // What a station keeps for Home Assistant ends with it.
            self.home_assistant.missed.clear();
            self.home_assistant.is_awaited = false;
            self.client = store.map(|store| {
                let (mqtt, queue) = (config.mqtt.as_ref().unwrap(), store.queue().unwrap());
                Client {
                    run: store.run().into(),
                    dispatcher: Dispatcher::new(config, mqtt, None, store.run(), queue, self.rng.fork()),
                    latest: Latest::default(),
                    is_connected: false,
                    retry_at: time,
                    subscriptions: BTreeSet::new(),
                }
            });
        }
        if self.home_assistant.online_at.take_if(|due| time >= *due).is_some() {
            self.tell(STATUS, "online", time);
            (self.home_assistant.is_awaited, self.home_assistant.missed_until) = (false, Some(time + 3.0));
        }
        let Some(client) = &mut self.client else { return };
        records.iter().for_each(|record| client.latest.notice(record));
        if self.home_assistant.is_awaited {
            self.awaited += records.iter().filter(|record| record.entry.name() == "onset").count();
        }
        match client.is_connected {
            false if time < client.retry_at => return,
            false if self.down_since.is_some() => return self.cut_off(time),
            false => client.dispatcher.note_connection(moment(time)),
            true => {}
        }
        client.is_connected = true;
        self.converse(time);
        let home = &mut self.home_assistant;
        if home.missed_until.take_if(|due| time >= *due).is_some() {
            assert!(home.missed.is_empty(), "Home Assistant missed {:?}", home.missed);
        }
    }

    fn converse(&mut self, time: f64) {
        while let Some(client) = self.client.as_mut().filter(|client| client.is_connected) {
            for report in client.dispatcher.reports.drain(..) {
                if matches!(report, Entry::Warning { message } if message.contains("same name")) {
                    assert!(self.has_namesake, "it took its own messages for another's");
                    self.warnings += 1;
                }
            }
            match client.dispatcher.next(&client.latest, moment(time)).unwrap() {
                Action::Subscribe(topics) => client.subscriptions = topics,
                Action::Publish(message) if self.take(&message, time) => {}
                Action::Publish(_) => return self.cut_off(time),
                Action::Wait(_) | Action::Disconnect => return,
            }
            self.client.iter_mut().for_each(|client| client.dispatcher.note_acknowledgement(moment(time)));
        }
    }

    /// Returns whether the acknowledgement gets back.
    fn take(&mut self, message: &Message, time: f64) -> bool {
        self.tell(&message.topic, &message.payload, time);
        let home = &mut self.home_assistant;
        if message.topic.ends_with("/config") && time >= home.subscribes_at {
            home.online_at = home.online_at.map(|due| due.max(time + COOLDOWN));
        }
        if message.is_retained {
            if self.has_namesake && message.topic.ends_with("/heartbeat") {
                let other =
                    Record { id: "other-1".into(), ..serde_json::from_str(&message.payload).unwrap() };
                self.tell(&message.topic, &other.to_json(), time);
            }
            return true;
        }
        let Record { id, entry, .. } = serde_json::from_str(&message.payload).unwrap();
        let is_acknowledged = self.rng.u8(..) > 0;
        self.received.push(id.clone());
        if matches!(entry, Entry::Onset(_)) {
            assert!(!home.is_awaited, "{id} was sent while Home Assistant was on its way back");
            if time < home.subscribes_at {
                home.missed.insert(id);
            } else {
                self.made_up += usize::from(home.missed.remove(&id));
                if !home.heard.insert(id.clone()) {
                    assert!(home.may_hear_again.contains(&id), "Home Assistant was sent {id} again");
                    self.repeated += 1;
                }
                home.may_hear_again.extend((home.online_at.is_some() || !is_acknowledged).then_some(id));
            }
        }
        is_acknowledged
    }

    pub fn check(&self) {
        let Self { made_up, awaited, repeated, warnings, .. } = *self;
        println!(
            "for Home Assistant, {awaited} onsets held back, {made_up} sent again, and {repeated} that it got twice; \
             {warnings} warnings of a namesake"
        );
        assert!(made_up > 100 && awaited > 100 && (10..200).contains(&warnings));
    }
}
