//! The page of `hearken review`. It joins a project, the search and the detector to a browser, and works nothing out
//! itself.

mod activity;
mod contents;
mod library;
mod marks;
mod precision;
mod recordings;
mod search;
mod survey;
mod training;
mod upload;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use hearken_project::Project;
use serde_json::json;

use crate::assets;
use crate::job::{Job, locked};
use crate::server::{Asset, BODY_LIMIT, Refusal, Reply, Request, Response, Site};
use contents::Contents;
use library::Library;

/// The site for one project and some recordings.
#[derive(Clone)]
pub struct Review(Arc<Desk>);

/// What the routes and the jobs share. All that must last is in the project's folder.
struct Desk {
    project: Project,
    /// Tells an open page that the server was started again.
    run: String,
    /// `None` while the recordings are being listed.
    library: Mutex<Option<Arc<Library>>>,
    contents: Mutex<Option<Arc<Contents>>>,
    rounds: Mutex<search::Rounds>,
    survey: Mutex<Option<Arc<survey::Survey>>>,
    searching: Arc<Job>,
    training: Arc<Job>,
    surveying: Arc<Job>,
}

impl Review {
    /// Returns at once, and lists the recordings in `audio` meanwhile: any mix of files, folders and label tables.
    pub fn new(project: Project, audio: Vec<PathBuf>) -> Self {
        let desk = Arc::new(Desk {
            rounds: Mutex::new(search::Rounds::stored_in(&project)),
            project,
            run: digest(fastrand::u64(..)),
            library: Mutex::default(),
            contents: Mutex::default(),
            survey: Mutex::default(),
            searching: Arc::default(),
            training: Arc::default(),
            surveying: Arc::default(),
        });
        let lister = desk.clone();
        std::thread::spawn(move || {
            let library = Library::list(&lister.project, &audio);
            *locked(&lister.library) = Some(Arc::new(library));
        });
        Self(desk)
    }
}

impl Site for Review {
    const ASSETS: &[Asset] = assets![
        "review/index.html",
        "review/style.css",
        "review/activity.js",
        "review/answers.js",
        "review/card.js",
        "review/deck.js",
        "review/drop.js",
        "review/example.js",
        "review/explorer.js",
        "review/judge.js",
        "review/main.js",
        "review/marks.js",
        "review/prompts.js",
        "review/recordings.js",
        "review/results.js",
        "review/settings.js",
        "review/sounds.js",
        "review/state.js",
        "review/training.js",
    ];

    fn respond(&self, request: &Request) -> Reply {
        let desk = &self.0;
        match request.route() {
            ("GET", "/api/state") => desk.state(),
            ("GET", "/api/recordings") => recordings::list(desk, request),
            ("GET", "/api/recording") => recordings::describe(desk, request),
            ("GET", "/api/sound") => recordings::sound(desk, request),
            ("POST", upload::PATH) => upload::receive(desk, request),
            ("GET", "/api/marks") => marks::list(desk),
            ("GET", "/api/marks.csv") => marks::table(desk),
            ("POST", "/api/marks") => marks::add(desk, request),
            ("POST", "/api/marks/revise") => marks::revise(desk, request),
            ("POST", "/api/marks/withdraw") => marks::withdraw(desk, request),
            ("GET", "/api/example") => marks::example(desk, request),
            ("POST", "/api/search") => search::start(desk, request),
            ("GET", "/api/candidates") => search::candidates(desk, request),
            ("POST", "/api/training") => training::start(desk),
            ("POST", "/api/training/cancel") => desk.training.cancel(),
            ("GET", "/api/models") => training::models(desk),
            ("POST", "/api/models/use") => training::use_model(desk, request),
            ("POST", "/api/models/revert") => training::revert(desk),
            ("POST", "/api/survey") => survey::start(desk),
            ("POST", "/api/survey/cancel") => desk.surveying.cancel(),
            ("GET", "/api/results") => precision::results(desk),
            ("GET", "/api/precision.csv") => precision::table(desk),
            ("GET", "/api/sample") => precision::sample(desk, request),
            ("POST", "/api/sample") => precision::draw(desk, request),
            ("GET", "/api/activity") => activity::hours(desk, request),
            ("GET", "/api/activity.csv") => activity::table(desk, request),
            _ => Err(Refusal::not_found()),
        }
    }

    fn body_limit(&self, path: &str) -> usize {
        if path == upload::PATH { upload::MOST_BYTES } else { BODY_LIMIT }
    }
}

impl Desk {
    fn library(&self) -> Result<Arc<Library>, Refusal> {
        let listing = || Refusal::conflict("the recordings are still being listed; try again in a moment");
        locked(&self.library).clone().ok_or_else(listing)
    }

    /// What the page asks for again and again.
    fn state(&self) -> Reply {
        let (contents, library) = (self.contents(), self.library().ok());
        let faults = library.iter().flat_map(|library| &library.faults);
        let root = self.project.root();
        let root = root.canonicalize().unwrap_or_else(|_| root.to_owned());
        let model = contents.model.as_ref().map(|file| {
            let model = file.model();
            let classes = Vec::from_iter(model.class_names());
            json!({ "id": contents.model_id, "classes": classes, "highestHz": model.frequency_range().1 })
        });
        Response::json(&json!({
            "project": root.file_name().unwrap_or_default().to_string_lossy(),
            "run": self.run,
            "revision": contents.revision,
            "classes": contents.classes,
            "highestHz": Vec::from_iter(locked(&self.rounds).highest_hz.clone()),
            "recordings": library.as_ref().map(|library| library.recordings().len()),
            "model": model,
            "notices": Vec::from_iter(contents.notices.iter().chain(faults)),
            "search": self.searching.status(),
            "training": self.training.status(),
            "survey": self.surveying.status(),
        }))
    }
}

/// A short name for a value, which is the same in each run of one release.
fn digest(value: impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

/// A file or folder in the page's part of the project's cache.
fn cached(project: &Project, name: &str) -> Result<PathBuf, String> {
    let folder = project.cache().map_err(|error| error.to_string())?.join("review");
    std::fs::create_dir_all(&folder).map_err(|error| format!("cannot make {}: {error}", folder.display()))?;
    Ok(folder.join(name))
}

/// Keeps a value for the next run, if it can: without it the page only has less to show at first.
fn remember(project: &Project, name: &str, value: &impl serde::Serialize) {
    if let (Ok(path), Ok(json)) = (cached(project, name), serde_json::to_vec(value)) {
        hearken_detect::internal::replace(&path, &json).ok();
    }
}

fn recall<T: serde::de::DeserializeOwned>(project: &Project, name: &str) -> Option<T> {
    serde_json::from_slice(&std::fs::read(cached(project, name).ok()?).ok()?).ok()
}
