//! A station's settings, and the TOML file that holds them.

mod broker;
mod hours;
mod sun;
mod tables;

use std::collections::BTreeMap;
use std::io::Read;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use hearken_audio::Channel;
use jiff::tz::TimeZone;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

use crate::secrets::without_accounts;
use crate::{Error, Result};
pub use broker::Broker;
pub use hours::Hours;
pub(crate) use hours::Schedule;
pub use tables::{Clips, Command, InputCommand, Mqtt, Trigger};

const FORMAT_VERSION: u32 = 1;
const MAX_MIN_DURATION: f64 = 600.0;
/// Those that have a key in common.
const TABLES: [&str; 5] = ["input", "command", "thresholds", "cooldowns", "min_durations"];
const MAX_FILE_BYTES: u64 = 1 << 20;

/// Everything a station is told. Times are in seconds.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Config {
    version: u32,
    /// The model file, which is watched for replacement.
    pub model: Option<PathBuf>,
    /// A microphone's id, or part of its name. The default is the system's.
    pub device: Option<String>,
    /// How the channels become the one that is heard.
    #[serde(deserialize_with = "number_or_text")]
    pub channel: Channel,
    /// A program that gives the audio, in place of a microphone.
    pub input: Option<InputCommand>,
    /// The longest wait before a microphone, an input command or a broker is tried again.
    pub retry: f64,
    /// The station's name in MQTT topics. The default is the computer's.
    pub name: Option<String>,
    /// The folder for the log, the clips and the MQTT queue.
    pub dir: Option<PathBuf>,
    /// The time between heartbeats.
    pub heartbeat: f64,
    /// After a reported onset, the time for which that class's further onsets are ignored.
    pub cooldown: f64,
    /// The same for single classes.
    pub cooldowns: BTreeMap<String, f64>,
    /// A sound that is shorter is not reported, and the onset of a longer one waits this long.
    pub min_duration: f64,
    /// The same for single classes.
    pub min_durations: BTreeMap<String, f64>,
    /// When to listen.
    pub hours: Option<Hours>,
    /// The IANA zone of `hours`. The default is the computer's.
    pub timezone: Option<String>,
    /// Degrees north of the equator, for `hours` that follow the sun.
    pub latitude: Option<f64>,
    /// Degrees east of Greenwich, likewise.
    pub longitude: Option<f64>,
    /// The confidence from which every class is reported, in place of the model's own.
    pub threshold: Option<f64>,
    /// The same for single classes.
    pub thresholds: BTreeMap<String, f64>,
    /// Keeps a WAV file of each event.
    pub clips: Option<Clips>,
    /// Reports to a broker.
    pub mqtt: Option<Mqtt>,
    /// Runs a program for each event.
    pub command: Option<Command>,
    /// `[ADDRESS:]PORT`, at which the `hearken` command serves the station's page. This crate serves nothing.
    #[serde(deserialize_with = "address")]
    pub serve: Option<String>,
    /// The name by which that page is reached, if it is not the computer's own.
    pub serve_host: Option<String>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            version: FORMAT_VERSION,
            model: None,
            device: None,
            channel: Channel::Auto,
            input: None,
            retry: 60.0,
            name: None,
            dir: None,
            heartbeat: 60.0,
            cooldown: 0.0,
            cooldowns: BTreeMap::new(),
            min_duration: 0.0,
            min_durations: BTreeMap::new(),
            hours: None,
            timezone: None,
            latitude: None,
            longitude: None,
            threshold: None,
            thresholds: BTreeMap::new(),
            clips: None,
            mqtt: None,
            command: None,
            serve: None,
            serve_host: None,
        }
    }
}

impl Config {
    /// Reads a TOML file. Paths in it are relative to the file.
    pub fn read(path: &Path) -> Result<Self> {
        let text = read_text(path)?;
        let mut config = Self::parse(&text).map_err(|message| Error::in_file(path, message))?;
        config.check_values().map_err(|(key, message)| match line_of(&key, &text) {
            Some(index) => Error::in_file(path, format!("line {}: {message}", index + 1)),
            None => Error::in_file(path, message),
        })?;
        config.resolve_paths(path.parent().unwrap_or(Path::new("")));
        Ok(config)
    }

    fn parse(text: &str) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Versioned {
            version: Option<u32>,
        }
        let explain = |error: toml::de::Error| {
            let before = &text.as_bytes()[..error.span().map_or(0, |span| span.start)];
            let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
            format!("line {line}: {}", without_accounts(error.message()))
        };
        // First, because a later format's keys would be called unknown.
        match toml::from_str::<Versioned>(text).map_err(explain)?.version {
            Some(version) if version > FORMAT_VERSION => Err(format!(
                "it has version {version} and this release reads {FORMAT_VERSION}; update Hearken"
            )),
            _ => toml::from_str(text).map_err(explain),
        }
    }

    fn resolve_paths(&mut self, folder: &Path) {
        let secrets = self.mqtt.iter_mut().flat_map(|mqtt| [&mut mqtt.password_file, &mut mqtt.ca_file]);
        for path in [&mut self.model, &mut self.dir].into_iter().chain(secrets).flatten() {
            *path = folder.join(&path);
        }
        let runs =
            self.command.iter_mut().map(|it| &mut it.run).chain(self.input.iter_mut().map(|it| &mut it.run));
        for program in runs.filter_map(|run| run.first_mut()) {
            if Path::new(program).components().count() > 1 {
                *program = folder.join(&program).to_string_lossy().into_owned();
            }
        }
    }

    /// Finds the faults that can be seen without opening anything.
    pub fn check(&self) -> Result<()> {
        self.check_values().map_err(|(_, message)| Error::new(message))?;
        let on_clip = self.command.as_ref().is_some_and(|command| command.on == Trigger::Clip);
        Err(Error::new(match self {
            Self { model: None, .. } => "no model is named; give MODEL, or set `model`",
            Self { dir: None, clips: Some(_), .. } => "clips need a folder; give --dir, or set `dir`",
            Self { dir: None, mqtt: Some(_), .. } => {
                "MQTT needs a folder for its queue; give --dir, or set `dir`"
            }
            Self { clips: None, .. } if on_clip => {
                "the command waits for clips; give --clips, or add [clips]"
            }
            Self { hours: Some(hours), latitude, longitude, .. }
                if hours.follows_sun() && latitude.and(*longitude).is_none() =>
            {
                "sunrise and sunset need the station's place; give --latitude and --longitude, or set both"
            }
            _ => return Ok(()),
        }))
    }

    /// The error has the key at fault, and the message.
    fn check_values(&self) -> Result<(), (String, String)> {
        within("version", self.version.into(), 1.0..=FORMAT_VERSION.into())?;
        within("heartbeat", self.heartbeat, 1.0..=86_400.0)?;
        within("cooldown", self.cooldown, 0.0..=86_400.0)?;
        within("min_duration", self.min_duration, 0.0..=MAX_MIN_DURATION)?;
        within("retry", self.retry, 0.001..=3600.0)?;
        self.latitude.map_or(Ok(()), |degrees| within("latitude", degrees, -90.0..=90.0))?;
        self.longitude.map_or(Ok(()), |degrees| within("longitude", degrees, -180.0..=180.0))?;
        self.threshold.map_or(Ok(()), |threshold| within("threshold", threshold, 0.0..=1.0))?;
        for (table, values, most) in [
            ("thresholds", &self.thresholds, 1.0),
            ("cooldowns", &self.cooldowns, 86_400.0),
            ("min_durations", &self.min_durations, MAX_MIN_DURATION),
        ] {
            values
                .iter()
                .try_for_each(|(class, &value)| within(&format!("{table}.{class}"), value, 0.0..=most))?;
        }
        self.zone().map_err(|error| ("timezone".to_owned(), error.to_string()))?;
        let is_plain = |name: &String| (1..=64).contains(&name.len()) && name.chars().all(is_name_character);
        require(
            "name",
            self.name.as_ref().is_none_or(is_plain),
            "may hold only 1 to 64 letters, digits, `-` and `_`",
        )?;
        if let Some(clips) = &self.clips {
            within("quota_mb", clips.quota_mb, 0.1..=1e7)?;
            within("before", clips.before, 0.0..=30.0)?;
            within("after", clips.after, 0.0..=30.0)?;
            within("longest", clips.longest, 0.1..=120.0)?;
        }
        if let Some(mqtt) = &self.mqtt {
            let is_topic = |topic: &String| {
                topic.len() <= 200
                    && !topic.starts_with('$')
                    && !topic.contains(|c: char| "#+".contains(c) || c.is_control())
            };
            const TOPIC: &str = "must be a topic of at most 200 bytes, without `#`, `+` or a leading `$`";
            require(
                "topic",
                mqtt.topic.as_ref().is_none_or(|topic| !topic.is_empty() && is_topic(topic)),
                TOPIC,
            )?;
            require("discovery", is_topic(&mqtt.discovery), TOPIC)?;
            require(
                "ca_file",
                mqtt.ca_file.is_none() || mqtt.broker.tls,
                "needs a URL that starts with mqtts://",
            )?;
            require(
                "password_file",
                mqtt.password_file.is_none() || mqtt.username.is_some(),
                "needs a user name too",
            )?;
            within("queue", mqtt.queue as f64, 1.0..=100_000.0)?;
        }
        if let Some(input) = &self.input {
            require("device", self.device.is_none(), "cannot be used with [input]; remove one of them")?;
            require("input.run", !input.run.is_empty(), "must name a program")?;
            within("input.timeout", input.timeout, 0.1..=3600.0)?;
        }
        if let Some(command) = &self.command {
            require("command.run", !command.run.is_empty(), "must name a program")?;
            within("command.timeout", command.timeout, 0.1..=86_400.0)?;
        }
        Ok(())
    }

    /// The zone that `timezone` names, or else the computer's.
    #[doc(hidden)]
    pub fn zone(&self) -> Result<TimeZone> {
        let Some(name) = &self.timezone else { return Ok(TimeZone::system()) };
        hearken_detect::parse_zone(name).map_err(|error| Error::new(format!("unknown time zone: {error}")))
    }

    /// `name`, or else the computer's.
    #[doc(hidden)]
    pub fn station_name(&self) -> String {
        self.name.clone().unwrap_or_else(|| {
            let host = gethostname::gethostname();
            let name = host
                .to_string_lossy()
                .split('.')
                .next()
                .unwrap_or_default()
                .replace(|c| !is_name_character(c), "_");
            if name.is_empty() { "station".into() } else { name }
        })
    }
}

/// What Home Assistant allows in a node's id.
fn is_name_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || "-_".contains(c)
}

/// The index of the line that sets a key. One that two tables have is given as `table.key`.
fn line_of(key: &str, text: &str) -> Option<usize> {
    let (table, key) = split_key(key);
    let header =
        text.lines().position(|line| line.replace([' ', '\t'], "").starts_with(&format!("[{table}]")));
    let sets_key =
        |line: &str| line.split('=').next().is_some_and(|left| left.trim_matches([' ', '\t', '"']) == key);
    let first = header.unwrap_or(0);
    Some(first + text.lines().skip(first).position(sets_key)?)
}

fn split_key(key: &str) -> (&str, &str) {
    key.split_once('.').filter(|(table, _)| TABLES.contains(table)).unwrap_or(("", key))
}

fn require(key: &str, holds: bool, rule: &str) -> Result<(), (String, String)> {
    if holds {
        Ok(())
    } else {
        Err((key.to_owned(), format!("`{}` {rule}", split_key(key).1.escape_debug())))
    }
}

fn within(key: &str, value: f64, range: RangeInclusive<f64>) -> Result<(), (String, String)> {
    require(
        key,
        range.contains(&value),
        &format!("is {value}; give a number from {} to {}", range.start(), range.end()),
    )
}

fn parsed<'de, D: Deserializer<'de>, T: FromStr<Err = Error>>(deserializer: D) -> Result<T, D::Error> {
    String::deserialize(deserializer)?.parse().map_err(D::Error::custom)
}

/// For a value that may be a bare number, as in `channel = 2`.
fn number_or_text<'de, D: Deserializer<'de>, T: FromStr<Err: std::fmt::Display>>(
    deserializer: D,
) -> Result<T, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "give a whole number, or text in quotes")]
    enum Written {
        Number(i64),
        Text(String),
    }
    let text = match Written::deserialize(deserializer)? {
        Written::Number(number) => number.to_string(),
        Written::Text(text) => text,
    };
    text.parse().map_err(D::Error::custom)
}

/// `8080` or `"0.0.0.0:8080"`.
fn address<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    number_or_text(deserializer).map(Some)
}

/// A small text file, in any of the encodings that Notepad marks.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| Error::in_file(path, format!("{error}; check the path")))?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(Error::in_file(path, "it is over the limit of 1 MiB; check the path"));
    }
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16(&bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>()).ok()
    };
    let text = match &bytes[..] {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => String::from_utf8(rest.to_vec()).ok(),
    };
    let text = text.ok_or_else(|| Error::in_file(path, "it is not Unicode text; save it as UTF-8"))?;
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

#[cfg(test)]
mod tests;
