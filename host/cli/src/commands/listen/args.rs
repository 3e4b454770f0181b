use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::Result;
use clap::builder::PossibleValuesParser;
use hearken_audio::RawFormat;
use hearken_labels::label_key;
use hearken_pages::Address;
use hearken_project::Project;
use hearken_station::{Broker, Command, Config, Entry, Hours, Mqtt, Trigger};

use crate::channel::ChannelArg;

const EXAMPLES: &str = "Examples:
  hearken listen sounds.hkn
  hearken listen sounds/model.hkn --serve 0.0.0.0:8080
  hearken listen sounds.hkn --device USB --dir station --clips --hours 04:00-09:00
  arecord -t raw -f S16_LE -r 48000 | hearken listen sounds.hkn --input - --raw 48000
  hearken listen sounds.hkn --dir station --mqtt mqtt://broker.example
  hearken listen sounds.hkn --cooldown 30 -- ./ring-bell --twice
  hearken listen --config station.toml";

/// Hidden, so that training does not take its unchecked clips for takes.
const DIR_IN_PROJECT: &str = ".station";

/// Detect sounds live: a view on a terminal, a line of JSON an event in a pipe
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The model, or a project's folder; if the file is replaced, the new one is picked up
    #[arg(required_unless_present_any = ["config", "show_settings", "show_unit"])]
    model: Option<PathBuf>,
    /// Read settings from a TOML file; flags override it
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// A microphone's id or part of its name, from `hearken devices`
    #[arg(long, value_name = "NAME", conflicts_with = "input")]
    device: Option<String>,
    #[command(flatten)]
    channel: ChannelArg,
    /// Listen to a recording, or to standard input if FILE is -
    #[arg(long, value_name = "FILE")]
    pub input: Option<PathBuf>,
    /// The input has no header, and is laid out so: 16000, or 48000:2:s32le
    #[arg(long, value_name = "RATE[:CHANNELS[:ENCODING]]", requires = "input")]
    pub raw: Option<RawFormat>,
    /// Print these records as JSON, even on a terminal [default: event]
    #[arg(long, value_name = "TYPES", value_delimiter = ',', value_parser = record_types())]
    pub print: Vec<String>,
    /// Print a settings file that has every key, and exit
    #[arg(long, exclusive = true)]
    pub show_settings: bool,
    /// Print a systemd unit that runs this program, and exit
    #[arg(long, exclusive = true)]
    pub show_unit: bool,

    /// Report from this confidence, for all classes or one; may be repeated
    #[arg(long, value_name = "[CLASS=]0..1", value_parser = rule, help_heading = "Rules")]
    threshold: Vec<Rule>,
    /// Ignore sounds that are shorter, for all classes or one; may be repeated
    #[arg(long, alias = "least-duration", value_name = "[CLASS=]SECONDS", value_parser = rule, help_heading = "Rules")]
    min_duration: Vec<Rule>,
    /// After an onset, ignore that class for this long, for all classes or one; may be repeated
    #[arg(long, value_name = "[CLASS=]SECONDS", value_parser = rule, help_heading = "Rules")]
    cooldown: Vec<Rule>,
    /// Listen only then, as in 04:30-09:00,20:00-01:00 or "sunset-30m to sunrise+1h"
    #[arg(long, help_heading = "Rules")]
    hours: Option<Hours>,
    /// The zone of --hours, such as Europe/Lisbon [default: the computer's]
    #[arg(long, value_name = "ZONE", help_heading = "Rules")]
    timezone: Option<String>,
    /// Degrees north, for --hours that follow the sun
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true, help_heading = "Rules")]
    latitude: Option<f64>,
    /// Degrees east, likewise
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true, help_heading = "Rules")]
    longitude: Option<f64>,

    /// Keep the log, the clips and the MQTT queue in this folder
    #[arg(long, help_heading = "Records")]
    dir: Option<PathBuf>,
    /// Keep a short WAV file of each event
    #[arg(long, help_heading = "Records")]
    clips: bool,
    /// Keep clips, and remove the oldest past this size [default: 500]
    #[arg(long, value_name = "MB", help_heading = "Records")]
    clip_quota: Option<f64>,
    /// The time between heartbeats [default: 60]
    #[arg(long, value_name = "SECONDS", help_heading = "Records")]
    heartbeat: Option<f64>,

    /// Serve a page for a phone: 8080 for this computer, or 0.0.0.0:8080 for your network, with a secret
    #[arg(long, value_name = "[ADDRESS:]PORT", help_heading = "Page")]
    serve: Option<Address>,
    /// The page's name, if that is not an address or a home network's name
    #[arg(long, value_name = "NAME", help_heading = "Page")]
    serve_host: Option<String>,

    /// Report to mqtt://HOST[:PORT], or to mqtts://HOST[:PORT] over TLS
    #[arg(long, value_name = "URL", help_heading = "MQTT")]
    mqtt: Option<String>,
    /// The account; its password comes from a file or HEARKEN_MQTT_PASSWORD
    #[arg(long, value_name = "NAME", help_heading = "MQTT")]
    mqtt_user: Option<String>,
    /// A file that holds only the password
    #[arg(long, value_name = "FILE", help_heading = "MQTT")]
    mqtt_password_file: Option<PathBuf>,
    /// PEM certificates to trust in place of the system's
    #[arg(long, value_name = "FILE", help_heading = "MQTT")]
    mqtt_ca_file: Option<PathBuf>,
    /// The station's name in topics and Home Assistant [default: the computer's]
    #[arg(long, help_heading = "MQTT")]
    name: Option<String>,

    /// When COMMAND is run: onset, event (at its end) or clip [default: onset]
    #[arg(long, value_name = "RECORD")]
    run_on: Option<Trigger>,
    /// A program to run for each event, with HEARKEN_CLASS and more in its environment
    #[arg(last = true)]
    command: Vec<String>,
}

fn record_types() -> PossibleValuesParser {
    PossibleValuesParser::new(Entry::NAMES.iter().chain(&["all"]))
}

/// A value for one class, or for all.
#[derive(Clone)]
struct Rule {
    class: Option<String>,
    value: f64,
}

fn rule(text: &str) -> Result<Rule, &'static str> {
    let (class, value) =
        text.rsplit_once('=').map_or((None, text), |(class, value)| (Some(class.into()), value));
    Ok(Rule { class, value: value.parse().map_err(|_| "give a number, as in 0.8 or owl=0.8")? })
}

/// Lays the rules for single classes over the file's, and returns any for all classes.
fn lay_over(rules: &[Rule], by_class: &mut BTreeMap<String, f64>) -> Option<f64> {
    for Rule { class, value } in rules {
        let Some(class) = class else { continue };
        by_class.retain(|key, _| label_key(key) != label_key(class));
        by_class.insert(class.clone(), *value);
    }
    rules.iter().rfind(|rule| rule.class.is_none()).map(|rule| rule.value)
}

fn wrong_usage(message: impl std::fmt::Display) -> ! {
    clap::Error::raw(clap::error::ErrorKind::ValueValidation, format!("{message}\n")).exit()
}

impl Args {
    /// The file's settings with the flags laid over them.
    pub fn settings(&self) -> Result<Config> {
        let mut config = self.config.as_deref().map_or(Ok(Config::default()), Config::read)?;
        config.model = self.model.clone().or(config.model);
        config.model =
            config.model.map(|path| Project::find(&path).map_or(path, |project| project.model_path()));
        config.device = self.device.clone().or(config.device);
        config.channel = self.channel.channel.unwrap_or(config.channel);
        config.name = self.name.clone().or(config.name);
        config.dir = self.dir.clone().or(config.dir);
        config.hours = self.hours.clone().or(config.hours);
        config.timezone = self.timezone.clone().or(config.timezone);
        config.latitude = self.latitude.or(config.latitude);
        config.longitude = self.longitude.or(config.longitude);
        config.input.take_if(|_| self.device.is_some() || self.input.is_some());
        config.heartbeat = self.heartbeat.unwrap_or(config.heartbeat);
        config.threshold = lay_over(&self.threshold, &mut config.thresholds).or(config.threshold);
        config.min_duration =
            lay_over(&self.min_duration, &mut config.min_durations).unwrap_or(config.min_duration);
        config.cooldown = lay_over(&self.cooldown, &mut config.cooldowns).unwrap_or(config.cooldown);
        config.serve = self.serve.map(|address| address.to_string()).or(config.serve);
        config.serve_host = self.serve_host.clone().or(config.serve_host);
        if config.serve.is_some() && config.dir.is_none() {
            let project = config.model.as_deref().and_then(Project::of_model);
            let project = project.unwrap_or_else(|| {
                wrong_usage("the page needs a folder for its events; give --dir, or set `dir`")
            });
            config.dir = Some(project.root().join(DIR_IN_PROJECT));
        }
        if self.clips || self.clip_quota.is_some() || config.serve.is_some() {
            let clips = config.clips.get_or_insert_default();
            clips.quota_mb = self.clip_quota.unwrap_or(clips.quota_mb);
        }
        self.set_mqtt(&mut config.mqtt);
        if !self.command.is_empty() {
            config.command.get_or_insert(Command::new(Vec::new())).run = self.command.clone();
        }
        if let Some(on) = self.run_on {
            config.command.as_mut().unwrap_or_else(|| wrong_usage("--run-on needs a command, after --")).on =
                on;
        }
        match config.check() {
            Err(error) if self.config.is_none() => wrong_usage(error),
            checked => Ok(checked.map(|()| config)?),
        }
    }

    fn set_mqtt(&self, mqtt: &mut Option<Mqtt>) {
        // Not parsed by clap, whose error would repeat a password that was put in the URL.
        if let Some(url) = &self.mqtt {
            let broker: Broker = url.parse().unwrap_or_else(|error| wrong_usage(error));
            mqtt.get_or_insert(Mqtt::new(broker.clone())).broker = broker.clone();
        }
        let Some(mqtt) = mqtt else {
            if self.mqtt_user.is_some() || self.mqtt_password_file.is_some() || self.mqtt_ca_file.is_some() {
                wrong_usage("the MQTT flags need a broker; give --mqtt URL");
            }
            return;
        };
        mqtt.username = self.mqtt_user.clone().or(mqtt.username.take());
        mqtt.password_file = self.mqtt_password_file.clone().or(mqtt.password_file.take());
        mqtt.ca_file = self.mqtt_ca_file.clone().or(mqtt.ca_file.take());
    }
}
