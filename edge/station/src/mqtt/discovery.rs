//! The topics, and the messages that make a station appear in Home Assistant.
//! Class names are only ever inside JSON, never in a topic or a template.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::{Entry, Mqtt, Record, checksum};

/// Passes an onset on unless the entity has just had it. `heard` is an attribute that holds the latest ids. An older
/// one may have come before Home Assistant had started its automations, and so may come again.
const ONCE: &str = "{% set heard = this.attributes.get('heard', []) if (now() - this.last_updated).total_seconds() < 15 \
    else [] %}{% if WANTED and value_json.id not in heard %}\
    {{ dict(value_json, heard=heard[-40:] + [value_json.id]) | to_json }}{% endif %}";
const CLASS_ENTITY: &str = "class_";

pub(crate) struct Topics {
    name: String,
    prefix: String,
    discovery: String,
    link: Option<String>,
}

impl Topics {
    pub fn new(name: &str, mqtt: &Mqtt, link: Option<String>) -> Self {
        let prefix =
            mqtt.topic.as_ref().map_or(format!("hearken/{name}"), |topic| topic.trim_end_matches('/').into());
        Self { name: name.to_owned(), prefix, discovery: mqtt.discovery.trim_end_matches('/').into(), link }
    }

    pub fn of(&self, leaf: &str) -> String {
        format!("{}/{leaf}", self.prefix)
    }

    /// Whether Home Assistant says there that it has come or gone. Its status topic is a setting of its own, which
    /// may or may not have been changed with its discovery prefix.
    pub fn is_of_home_assistant(&self, topic: &str) -> bool {
        topic.strip_suffix("/status").is_some_and(|start| start == self.discovery || start == "homeassistant")
    }

    /// What the station subscribes to.
    pub fn watched(&self) -> BTreeSet<String> {
        let mut topics = BTreeSet::from([self.of("status"), self.of("heartbeat")]);
        if !self.discovery.is_empty() {
            topics.extend([&self.discovery, "homeassistant"].map(|start| format!("{start}/status")));
            topics.insert(self.of_entity("event", "+"));
        }
        topics
    }

    /// Whether a message gives this station's sound entity to one with other topics.
    pub fn is_discovery_of_another(&self, json: &[u8]) -> bool {
        let config: Value = serde_json::from_slice(json).unwrap_or_default();
        config["state_topic"].as_str().is_some_and(|topic| topic != self.of("onset"))
    }

    pub fn is_entity_of_a_class(&self, topic: &str) -> bool {
        let object = topic.rsplit('/').nth(1).unwrap_or_default();
        object.starts_with(CLASS_ENTITY) && topic == self.of_entity("event", object)
    }

    fn of_entity(&self, platform: &str, object: &str) -> String {
        format!("{}/{platform}/hearken_{}/{object}/config", self.discovery, self.name)
    }

    /// The topic and payload of a record.
    pub fn message(&self, record: &Record) -> (String, String) {
        let mut json = record.to_json();
        if let Entry::Onset(sound) | Entry::Event(sound) = &record.entry {
            let (class, key) = (json!(sound.class), key_of(&sound.class));
            json.insert_str(json.len() - 1, &format!(",\"event_type\":{class},\"class_key\":\"{key}\""));
        }
        (self.of(record.entry.name()), json)
    }

    /// The topic and payload of each entity.
    pub fn discovery(&self, classes: &[String]) -> Vec<(String, String)> {
        if self.discovery.is_empty() {
            return Vec::new();
        }
        let sensor = |name: &str, field: &str, unit: &str, state_class: &str| {
            json!({
                "name": name,
                "value_template": format!("{{{{ value_json.{field} }}}}"),
                "unit_of_measurement": unit,
                "state_class": state_class,
                "entity_category": "diagnostic",
            })
        };
        let listening = json!({
            "name": "Listening",
            "device_class": "running",
            "value_template": "{{ 'OFF' if value_json.gap else 'ON' }}",
        });
        let event = |name: &str, classes: &[String], wanted: &str| json!({ "name": name, "event_types": classes, "value_template": ONCE.replace("WANTED", wanted) });
        let keys = Vec::from_iter(classes.iter().map(|class| key_of(class)));
        let objects = Vec::from_iter(keys.iter().map(|key| format!("{CLASS_ENTITY}{key}")));
        let each_class = classes.iter().zip(&keys).zip(&objects).map(|((class, key), object)| {
            let wanted = format!("value_json.class_key == '{key}'");
            ("event", object.as_str(), "onset", event(class, std::slice::from_ref(class), &wanted))
        });
        let entities = [
            ("event", "sound", "onset", event("Sound", classes, "true")),
            ("binary_sensor", "listening", "heartbeat", listening),
            ("sensor", "level", "heartbeat", sensor("Level", "level_db", "dBFS", "measurement")),
            (
                "sensor",
                "dropped",
                "heartbeat",
                sensor("Dropped", "dropped_samples", "samples", "total_increasing"),
            ),
            ("sensor", "uptime", "heartbeat", sensor("Uptime", "uptime", "s", "total_increasing")),
        ];
        let node = format!("hearken_{}", self.name);
        let describe = |(platform, object, leaf, mut config): (&str, &str, &str, Value)| {
            config["unique_id"] = json!(format!("{node}_{object}"));
            config["state_topic"] = json!(self.of(leaf));
            config["availability_topic"] = json!(self.of("status"));
            config["qos"] = json!(1);
            config["device"] = json!({
                "identifiers": [node],
                "name": format!("Hearken {}", self.name),
                "sw_version": env!("CARGO_PKG_VERSION"),
            });
            self.link.iter().for_each(|link| config["device"]["configuration_url"] = json!(link));
            (self.of_entity(platform, object), config.to_string())
        };
        entities.into_iter().chain(each_class).map(describe).collect()
    }
}

/// Stands for a class where its name cannot.
fn key_of(class: &str) -> String {
    format!("{:012x}", checksum(class.as_bytes()) >> 16)
}
