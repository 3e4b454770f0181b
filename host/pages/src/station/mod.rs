//! The page of `hearken listen --serve`. It looks at the station through a [`Watch`] and its folder, and changes only
//! the project, whose model the station then picks up as it would any other.

mod days;
mod examples;
mod retraining;

use std::path::PathBuf;
use std::sync::Arc;

use hearken_project::Project;
use hearken_station::Meter;
use hearken_station::internal::{RECENT_SECONDS, Watch};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::{Value, json};

use crate::assets;
use crate::server::{Asset, Refusal, Reply, Request, Response, Site};
use days::Days;
use examples::Examples;
use retraining::Retraining;

/// Where the marks go, in the station's folder, if its model is not a project's.
const OWN_PROJECT: &str = "project";

/// A station's page.
pub struct StationPage {
    name: String,
    watch: Watch,
    zone: TimeZone,
    days: Days,
    examples: Examples,
    /// The model's own.
    project: Option<Project>,
    spare_project: PathBuf,
    retraining: Arc<Retraining>,
}

impl StationPage {
    /// `dir` is the station's folder, and `project` that of its model, if it has one. Days are those of `zone`.
    pub fn new(name: String, watch: Watch, dir: PathBuf, project: Option<Project>, zone: TimeZone) -> Self {
        Self {
            name,
            spare_project: dir.join(OWN_PROJECT),
            days: Days::new(dir, zone.clone(), watch.clone()),
            examples: Examples::new(watch.clone()),
            watch,
            zone,
            project,
            retraining: Arc::default(),
        }
    }

    /// The project that takes marks and examples, if there is one yet.
    fn project(&self) -> Option<Project> {
        self.project.clone().or_else(|| Project::find(&self.spare_project))
    }

    fn project_to_write(&self) -> Result<Project, Refusal> {
        self.project.clone().map_or_else(|| Project::create(&self.spare_project).map_err(Refusal::failed), Ok)
    }

    /// A training on the marks alone would forget all that the model has learned.
    fn project_to_train(&self) -> Result<&Project, Refusal> {
        self.project.as_ref().ok_or_else(|| Refusal::conflict(self.why_not_retrain()))
    }

    fn why_not_retrain(&self) -> String {
        format!(
            "This model is not a project's, so its training clips are not here. Marks and examples are kept in {0}: \
             run `hearken train {0} CLIPS`, and listen with the model in that folder.",
            self.spare_project.display()
        )
    }

    fn status(&self, request: &Request) -> Reply {
        let state = self.watch.state();
        let (meters, count) = self.watch.meters_after(request.optional("seen")?.unwrap_or(0));
        let local = |time: Timestamp| self.zone.to_datetime(time).strftime("%F %T").to_string();
        let warnings =
            state.warnings.iter().rev().map(|(time, text)| json!({ "time": local(*time), "text": text }));
        let outlets = state.outlets;
        Response::json(&json!({
            "name": self.name,
            "started": state.started.map(local),
            "hasStopped": state.has_stopped,
            "gap": state.gap.map(|reason| reason.to_string()),
            "source": state.source,
            "classes": state.classes,
            "modelSince": state.model_since.map(local),
            "today": self.zone.to_datetime(Timestamp::now()).date().to_string(),
            "revision": state.revision,
            "warnings": Value::from_iter(warnings),
            "disk": { "freeBytes": outlets.free_bytes, "isFailing": outlets.is_disk_failing },
            "broker": outlets.is_connected.map(|is_up| json!({ "isConnected": is_up, "unsent": outlets.unsent })),
            "seen": count,
            "sound": sound(&meters),
            "recentSeconds": RECENT_SECONDS,
            "whyNotRetrain": self.project.is_none().then(|| self.why_not_retrain()),
            "training": self.retraining.status(),
        }))
    }
}

/// The level now, and a column of the spectrogram for each meter, in whole decibels.
fn sound(meters: &[Meter]) -> Option<Value> {
    let last = meters.last()?;
    let alike = meters.iter().filter(|meter| meter.frequencies == last.frequencies);
    let columns = alike.map(|meter| Value::from_iter(meter.bands.iter().map(|level| level.round() as i32)));
    Some(json!({
        "level": last.level.rms_db(),
        "peak": meters.iter().rev().take(8).filter_map(|meter| meter.level.peak_db()).reduce(f64::max),
        "band": last.frequency_range,
        "frequencies": last.frequencies,
        "columns": Value::from_iter(columns),
    }))
}

impl Site for StationPage {
    const ASSETS: &[Asset] = assets![
        "station/index.html",
        "station/days.js",
        "station/event.js",
        "station/keep.js",
        "station/live.js",
        "station/main.js",
        "station/retrain.js",
        "station/style.css",
    ];

    fn respond(&self, request: &Request) -> Reply {
        match request.route() {
            ("GET", "/api/status") => self.status(request),
            ("GET", "/api/days") => self.days.list(),
            ("GET", "/api/day") => self.days.events(request, self.project().as_ref()),
            ("GET", "/api/clip") => self.days.clip(request),
            ("POST", "/api/mark") => self.days.mark(request, &self.project_to_write()?),
            ("POST", "/api/hold") => self.examples.hold(),
            ("GET", "/api/held") => self.examples.held(request),
            ("POST", "/api/keep") => self.examples.keep(request, &self.project_to_write()?),
            ("POST", "/api/retrain") => self.retraining.start(self.project_to_train()?.clone()),
            ("POST", "/api/cancel") => self.retraining.cancel(),
            ("POST", "/api/use") => self.retraining.use_anyway(self.project_to_train()?),
            ("POST", "/api/revert") => self.retraining.revert(self.project_to_train()?),
            _ => Err(Refusal::not_found()),
        }
    }
}
