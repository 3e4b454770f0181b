//! Decides all that is said to a broker, and when. It is told the time and touches no socket, so a test can run it for
//! a month. One message is in flight at a time, which keeps them in order.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use jiff::SignedDuration;

use super::discovery::Topics;
use super::home_assistant::HomeAssistant;
use super::namesake::NamesakeWatch;
use crate::clock::{Moment, seconds};
use crate::store::Queue;
use crate::{Broker, Config, Entry, Mqtt, Record};

const ACKNOWLEDGEMENT: SignedDuration = SignedDuration::from_secs(30);
/// Home Assistant subscribes up to half a second after it has read a discovery message.
pub(super) const SETTLING: SignedDuration = SignedDuration::from_secs(2);
/// By now the broker has given up on any earlier run of this station, and has sent its will of `offline`.
const OLD_WILLS: SignedDuration = SignedDuration::from_secs(90);
/// Some brokers hang up on a subscription that they forbid. After so many hang-ups in a row, none is made.
const MAX_REFUSALS: u32 = 3;
const FIRST_RETRY: SignedDuration = SignedDuration::from_millis(500);
/// A connection that breaks sooner counts as a failure.
const SOUND_CONNECTION: SignedDuration = SignedDuration::from_secs(60);

/// What matters only in its newest form, and so is never queued.
#[derive(Clone, Default)]
pub(crate) struct Latest {
    classes: Option<Vec<String>>,
    heartbeat: Option<Record>,
    pub is_stopping: bool,
}

impl Latest {
    pub fn notice(&mut self, record: &Record) {
        match &record.entry {
            Entry::Model { classes, .. } => self.classes = Some(classes.clone()),
            Entry::Heartbeat(_) => self.heartbeat = Some(record.clone()),
            _ => {}
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Message {
    pub topic: String,
    pub payload: String,
    pub is_retained: bool,
}

impl Message {
    fn retained((topic, payload): (String, String)) -> Self {
        Self { topic, payload, is_retained: true }
    }
}

/// What is to be done next.
pub(crate) enum Action {
    Subscribe(BTreeSet<String>),
    Publish(Message),
    /// For news from the broker or the station, and at most until then.
    Wait(Option<Moment>),
    /// The station has stopped, and has said all that it will.
    Disconnect,
}

/// What the broker has yet to acknowledge.
enum InFlight {
    Subscription,
    Retained { is_discovery: bool },
    Record(Box<Record>),
}

/// The retained messages that are to be sent, or sent again.
#[derive(Default)]
struct Owed {
    discovery: bool,
    status: bool,
    heartbeat: bool,
}

impl Owed {
    const ALL: Self = Self { discovery: true, status: true, heartbeat: true };
}

/// What lasts for one connection.
#[derive(Default)]
struct Session {
    since: Option<Moment>,
    has_subscribed: bool,
    /// With the time at which to give up on it.
    in_flight: Option<(InFlight, Moment)>,
    owed: Owed,
    sent: Latest,
    /// Each with whether it is for discovery.
    retained: VecDeque<(Message, bool)>,
    /// When Home Assistant can be taken to have acted on the last discovery message.
    settled: Moment,
    old_wills: Option<Moment>,
    has_said_offline: bool,
}

pub(crate) struct Dispatcher {
    broker: Broker,
    pub topics: Topics,
    queue: Arc<Queue>,
    home_assistant: HomeAssistant,
    namesakes: NamesakeWatch,
    session: Session,
    /// The topics of the entities that the model in use has.
    entities: BTreeSet<String>,
    /// Those of entities that an earlier model may have left.
    old_entities: BTreeSet<String>,
    /// How many connections in a row have ended on subscribing.
    refusals: u32,
    failures: u32,
    last_fault: String,
    longest_wait: SignedDuration,
    rng: fastrand::Rng,
    /// For the log.
    pub reports: Vec<Entry>,
}

impl Dispatcher {
    /// `link` leads to the station's page. `rng` spreads the retries, so that a fleet does not come back all at once.
    pub fn new(
        config: &Config,
        mqtt: &Mqtt,
        link: Option<String>,
        run: &str,
        queue: Arc<Queue>,
        rng: fastrand::Rng,
    ) -> Self {
        let name = &config.station_name();
        Self {
            broker: mqtt.broker.clone(),
            topics: Topics::new(name, mqtt, link),
            queue,
            home_assistant: HomeAssistant::new(if mqtt.discovery.is_empty() { 0 } else { mqtt.queue }),
            namesakes: NamesakeWatch::new(name, run),
            session: Session::default(),
            entities: BTreeSet::new(),
            old_entities: BTreeSet::new(),
            refusals: 0,
            failures: 0,
            last_fault: String::new(),
            longest_wait: seconds(config.retry),
            rng,
            reports: Vec::new(),
        }
    }

    pub fn note_connection(&mut self, now: Moment) {
        self.reports.push(Entry::Broker { url: self.broker.to_string() });
        self.home_assistant.note_connection(now, self.failures > 0);
        self.session = Session {
            since: Some(now),
            owed: Owed::ALL,
            old_wills: Some(now + OLD_WILLS),
            ..Session::default()
        };
    }

    /// A connection has failed or ended. Returns how long to wait before the next.
    pub fn note_failure(&mut self, fault: String, now: Moment) -> SignedDuration {
        if self.session.since.take().is_some_and(|since| now - since > SOUND_CONNECTION) {
            (self.failures, self.last_fault) = (0, String::new());
        }
        if fault != self.last_fault {
            self.reports.push(Entry::warning(format!("{}: {fault}. Events wait on the disk", self.broker)));
        }
        let wait = retry_delay(self.failures, self.longest_wait, &mut self.rng);
        (self.failures, self.last_fault) = (self.failures.saturating_add(1), fault);
        wait
    }

    pub fn note_acknowledgement(&mut self, now: Moment) {
        match self.session.in_flight.take() {
            Some((InFlight::Subscription, _)) => self.refusals = 0,
            Some((InFlight::Retained { is_discovery: true }, _)) => self.session.settled = now + SETTLING,
            Some((InFlight::Record(record), _)) => {
                self.queue.remove(record.seq);
                self.home_assistant.note_sent(*record, now);
            }
            _ => {}
        }
    }

    pub fn note_message(&mut self, message: &Message, now: Moment) {
        let (Message { topic, payload, .. }, topics) = (message, &self.topics);
        // A retained message may be from any time.
        if message.is_retained {
            self.old_entities.extend(topics.is_entity_of_a_class(topic).then(|| topic.clone()));
            return;
        }
        let is_of_home_assistant = topics.is_of_home_assistant(topic) && *topic != topics.of("status");
        let warning = match payload.as_str() {
            "online" if is_of_home_assistant => {
                self.home_assistant.note_online(now);
                self.session.owed = Owed::ALL;
                None
            }
            "offline" if is_of_home_assistant => {
                self.home_assistant.note_offline(now);
                None
            }
            // It is the will of an earlier run or of a namesake.
            "offline" if *topic == topics.of("status") => {
                self.session.owed.status = true;
                None
            }
            json if *topic == topics.of("heartbeat") => self.namesakes.note_heartbeat(json.as_bytes(), now),
            json if topics.is_discovery_of_another(json.as_bytes()) => self.namesakes.warning(now),
            _ => None,
        };
        if let Some(warning) = warning {
            self.reports.push(warning);
            // So that the other station finds out as soon.
            self.session.owed = Owed::ALL;
        }
    }

    /// An error ends the connection.
    pub fn next(&mut self, latest: &Latest, now: Moment) -> Result<Action, String> {
        match self.session.in_flight {
            Some((_, deadline)) if now >= deadline => return Err("the broker does not answer".into()),
            Some((_, deadline)) => return Ok(Action::Wait(Some(deadline))),
            None if self.session.has_said_offline => return Ok(Action::Disconnect),
            None => {}
        }
        if !std::mem::replace(&mut self.session.has_subscribed, true) {
            self.refusals = (self.refusals + 1) % (MAX_REFUSALS + 1);
            if self.refusals > 0 {
                return self.begin(InFlight::Subscription, Action::Subscribe(self.topics.watched()), now);
            }
        }
        // Discovery must come before the events that it explains.
        if latest.classes.is_none() && !latest.is_stopping {
            return Ok(Action::Wait(None));
        }
        if self.session.retained.is_empty() {
            self.plan_retained(latest, now);
        }
        if let Some((message, is_discovery)) = self.session.retained.pop_front() {
            return self.begin(InFlight::Retained { is_discovery }, Action::Publish(message), now);
        }
        let held_until = self.home_assistant.held_until(now);
        let ready_at = self.session.settled.max(held_until.unwrap_or(now));
        let record = if held_until.is_some() { None } else { self.next_record()? };
        match record {
            Some(record) if now >= ready_at => {
                let (topic, payload) = self.topics.message(&record);
                let message = Message { topic, payload, is_retained: false };
                self.begin(InFlight::Record(Box::new(record)), Action::Publish(message), now)
            }
            // What is held waits on the disk for the next run.
            None if latest.is_stopping => {
                self.session.has_said_offline = true;
                self.begin(
                    InFlight::Retained { is_discovery: false },
                    Action::Publish(self.status("offline")),
                    now,
                )
            }
            _ => Ok(Action::Wait(
                (ready_at > now).then_some(ready_at).into_iter().chain(self.session.old_wills).min(),
            )),
        }
    }

    fn begin(&mut self, what: InFlight, action: Action, now: Moment) -> Result<Action, String> {
        self.session.in_flight = Some((what, now + ACKNOWLEDGEMENT));
        Ok(action)
    }

    fn status(&self, status: &str) -> Message {
        Message::retained((self.topics.of("status"), status.into()))
    }

    fn plan_retained(&mut self, latest: &Latest, now: Moment) {
        let owed = std::mem::take(&mut self.session.owed);
        let mut plan = VecDeque::new();
        if let Some(classes) = &latest.classes
            && (owed.discovery || latest.classes != self.session.sent.classes)
        {
            let entities = self.topics.discovery(classes);
            self.old_entities.append(&mut self.entities);
            self.entities.extend(entities.iter().map(|(topic, _)| topic.clone()));
            plan.extend(entities.into_iter().map(|entity| (Message::retained(entity), true)));
            self.session.sent.classes.clone_from(&latest.classes);
        }
        if latest.classes.is_some() {
            let old = std::mem::take(&mut self.old_entities).into_iter();
            let gone = old.filter(|topic| !self.entities.contains(topic));
            plan.extend(gone.map(|topic| (Message::retained((topic, String::new())), false)));
        }
        if self.session.old_wills.take_if(|due| now >= *due).is_some() || owed.status {
            plan.push_back((self.status("online"), false));
        }
        if let Some(heartbeat) = &latest.heartbeat
            && (owed.heartbeat || latest.heartbeat != self.session.sent.heartbeat)
        {
            plan.push_back((Message::retained(self.topics.message(heartbeat)), false));
            self.session.sent.heartbeat.clone_from(&latest.heartbeat);
        }
        self.session.retained = plan;
    }

    fn next_record(&self) -> Result<Option<Record>, String> {
        match self.home_assistant.next_repeat() {
            Some(record) => Ok(Some(record.clone())),
            None => self.queue.first().map_err(|error| format!("cannot read the queue: {error}")),
        }
    }
}

fn retry_delay(failures: u32, longest: SignedDuration, rng: &mut fastrand::Rng) -> SignedDuration {
    (FIRST_RETRY * (1 << failures.min(16))).min(longest).mul_f64(0.75 + rng.f64() / 4.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retries_back_off_to_a_minute() {
        let retry_delay =
            |failures| retry_delay(failures, SignedDuration::from_secs(60), &mut fastrand::Rng::with_seed(1));
        let delays: Vec<_> = (0..7).map(retry_delay).collect();
        assert!(delays[0] <= FIRST_RETRY && delays.is_sorted());
        assert!((45..=60).contains(&retry_delay(u32::MAX).as_secs()));
    }
}
