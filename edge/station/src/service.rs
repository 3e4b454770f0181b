//! The station as a service: its unit, and what it tells systemd. Anywhere else it tells nothing.

#[cfg(unix)]
use sd_notify::NotifyState;

use crate::Entry;

/// A settings file that has every key.
pub const EXAMPLE_SETTINGS: &str = include_str!("../station.example.toml");

/// A systemd unit that runs `program`.
pub fn unit(program: &str) -> String {
    let escaped = program.replace('\\', "\\\\").replace('"', "\\\"").replace('%', "%%");
    let is_plain = !program.contains(|c: char| c.is_whitespace() || "\"'\\".contains(c));
    let program = if is_plain { escaped } else { format!("\"{escaped}\"") };
    include_str!("../hearken.service").replace("/usr/local/bin/hearken", &program)
}

/// A station that is waiting for its microphone is ready too: that is part of its work.
#[cfg(unix)]
pub(crate) fn notice(entry: &Entry) {
    match entry {
        Entry::Start { .. } => sd_notify::notify(&[NotifyState::Ready]),
        Entry::Heartbeat(heartbeat) => {
            let state = heartbeat.gap.map_or("listening".into(), |reason| reason.to_string());
            sd_notify::notify(&[NotifyState::Status(&format!("{state}; {} events", heartbeat.events))])
        }
        Entry::Stop => sd_notify::notify(&[NotifyState::Stopping]),
        _ => Ok(()),
    }
    .ok();
}

#[cfg(unix)]
pub(crate) fn still_alive() {
    if sd_notify::watchdog_enabled().is_some() {
        sd_notify::notify(&[NotifyState::Watchdog]).ok();
    }
}

#[cfg(not(unix))]
pub(crate) fn notice(_: &Entry) {}

#[cfg(not(unix))]
pub(crate) fn still_alive() {}
