//! Keeps what was just heard as an example. It is held at the tap, since naming it takes a while.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use hearken_project::Project;
use hearken_station::internal::Watch;
use serde::Deserialize;
use serde_json::json;

use crate::job::locked;
use crate::server::{Refusal, Reply, Request, Response};

const MOST_HELD: usize = 4;
const LEAST_SECONDS: f64 = 0.25;

struct Held {
    number: u32,
    rate: u32,
    samples: Vec<i16>,
}

#[derive(Deserialize)]
struct Example {
    sound: String,
    /// From `hold`. The default is what has been heard up to now.
    number: Option<u32>,
    /// The part of it to keep, in seconds.
    span: Option<(f64, f64)>,
}

pub(super) struct Examples {
    watch: Watch,
    held: Mutex<VecDeque<Arc<Held>>>,
}

impl Examples {
    pub fn new(watch: Watch) -> Self {
        Self { watch, held: Mutex::default() }
    }

    pub fn hold(&self) -> Reply {
        let now = self.now()?;
        let (number, mut held) = (now.number, locked(&self.held));
        held.push_front(now);
        held.truncate(MOST_HELD);
        Response::json(&json!({ "number": number }))
    }

    pub fn held(&self, request: &Request) -> Reply {
        self.find(request.query("number")?).map(|held| Response::wav(held.rate, &held.samples))
    }

    pub fn keep(&self, request: &Request, project: &Project) -> Reply {
        let Example { sound, number, span } = request.json()?;
        hearken_project::check_class_name(sound.trim()).map_err(Refusal::bad)?;
        let Held { rate, samples, .. } = &*number.map_or_else(|| self.now(), |number| self.find(number))?;
        let at = |seconds: f64| ((seconds * f64::from(*rate)) as usize).min(samples.len());
        let (start, end) = span.map_or((0, samples.len()), |(start, end)| (at(start), at(end)));
        let seconds = end.saturating_sub(start) as f64 / f64::from(*rate);
        if seconds < LEAST_SECONDS {
            return Err(Refusal::bad(format_args!("an example must last {LEAST_SECONDS} s or more")));
        }
        project.add_take(sound.trim(), *rate, &samples[start..end])?;
        Response::json(&json!({ "seconds": seconds }))
    }

    fn now(&self) -> Result<Arc<Held>, Refusal> {
        let (rate, samples) = self.watch.recent_audio();
        if samples.iter().all(|&sample| sample == samples[0]) {
            return Err(Refusal::conflict(
                "the station has heard nothing lately, so there is nothing to keep",
            ));
        }
        // Not counted, so that a page from before a restart cannot name another's audio.
        Ok(Arc::new(Held { number: fastrand::u32(..), rate, samples }))
    }

    fn find(&self, number: u32) -> Result<Arc<Held>, Refusal> {
        let held = locked(&self.held).iter().find(|held| held.number == number).cloned();
        held.ok_or_else(|| Refusal::conflict("that audio is no longer held; the station may have restarted"))
    }
}
