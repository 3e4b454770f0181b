//! The routes that read and write marks.

use hearken_labels::label_key;
use hearken_project::{Answer, Mark, Verdict};
use serde::{Deserialize, Serialize};

use super::Desk;
use super::library::{Library, Recording, id_of};
use crate::server::{Refusal, Reply, Request, Response};

const EXAMPLE_SECONDS: f64 = 5.0;

/// What a card shows: a candidate, an event or a mark.
#[derive(Serialize)]
pub(super) struct Stretch {
    /// `None` if only the project's copy of a mark's sound can be had.
    recording: Option<String>,
    name: String,
    mark: Option<String>,
    onset: f64,
    offset: f64,
    label: String,
    verdict: Option<Verdict>,
    correct: Option<String>,
}

impl Stretch {
    pub fn unanswered(recording: &Recording, onset: f64, offset: f64, label: &str) -> Self {
        let (name, label) = (recording.file.name.clone(), label.to_owned());
        let recording = Some(recording.id.clone());
        Self { recording, name, mark: None, onset, offset, label, verdict: None, correct: None }
    }

    pub fn marked_on(recording: Option<&Recording>, mark: &Mark) -> Self {
        Self {
            recording: recording.map(|recording| recording.id.clone()),
            name: recording.map_or(&mark.filename, |recording| &recording.file.name).clone(),
            mark: Some(mark.id.clone()),
            onset: mark.onset,
            offset: mark.offset,
            label: mark.label.clone(),
            verdict: Some(mark.verdict),
            correct: mark.correct_label.clone(),
        }
    }

    pub fn marked(library: &Library, mark: &Mark) -> Self {
        Self::marked_on(mark.is_present.then(|| library.get(&id_of(&mark.recording))).flatten(), mark)
    }
}

#[derive(Deserialize)]
struct Said {
    onset: f64,
    offset: f64,
    label: String,
    verdict: Verdict,
    correct: Option<String>,
}

#[derive(Deserialize)]
struct NewMark {
    recording: Option<String>,
    #[serde(flatten)]
    said: Said,
}

#[derive(Deserialize)]
struct Revision {
    mark: String,
    /// Where the page shows it, which for a card that was moved is not where the mark says.
    recording: Option<String>,
    #[serde(flatten)]
    said: Said,
}

#[derive(Deserialize)]
struct Withdrawal {
    mark: String,
}

pub(super) fn list(desk: &Desk) -> Reply {
    let library = desk.library().unwrap_or_default();
    Response::json(&Vec::from_iter(desk.contents().marks.iter().map(|mark| Stretch::marked(&library, mark))))
}

/// The start of a class's first take, or else its first right mark.
pub(super) fn example(desk: &Desk, request: &Request) -> Reply {
    let (key, contents) = (label_key(&request.query::<String>("class")?), desk.contents());
    let class =
        contents.classes.iter().find(|class| label_key(&class.name) == key).ok_or_else(Refusal::not_found)?;
    let take = class
        .first_take
        .map(|at| Stretch::unanswered(&contents.takes[at], 0.0, EXAMPLE_SECONDS, &class.name));
    let mark = contents.marks.iter().find(|mark| mark.sound().is_some_and(|sound| label_key(sound) == key));
    Response::json(&take.or(mark.map(|mark| Stretch::marked_on(None, mark))).ok_or_else(Refusal::not_found)?)
}

pub(super) fn table(desk: &Desk) -> Reply {
    Ok(Response::csv(std::fs::read(desk.project.marks_path()).map_err(|_| Refusal::not_found())?))
}

pub(super) fn add(desk: &Desk, request: &Request) -> Reply {
    let (mut recordings, mut answers) = (vec![], vec![]);
    for NewMark { recording, said } in request.json::<Vec<_>>()? {
        let recording = desk.recording(&recording.unwrap_or_default())?;
        let mut answer = Answer::new(&recording.file.path, said.onset, said.offset, said.label, said.verdict);
        answer.correct_label = said.correct;
        answers.push(answer);
        recordings.push(recording);
    }
    let marks = desk.project.add_marks(&answers)?;
    let shown =
        recordings.iter().zip(&marks).map(|(recording, mark)| Stretch::marked_on(Some(recording), mark));
    Response::json(&Vec::from_iter(shown))
}

pub(super) fn revise(desk: &Desk, request: &Request) -> Reply {
    let Revision { mark, recording, said } = request.json()?;
    let change = |answer: &mut Answer| {
        (answer.onset, answer.offset, answer.verdict) = (said.onset, said.offset, said.verdict);
        (answer.label, answer.correct_label) = (said.label, said.correct);
    };
    let mark = desk.project.revise(&mark, change)?;
    Response::json(&Stretch::marked_on(recording.and_then(|id| desk.recording(&id).ok()).as_ref(), &mark))
}

pub(super) fn withdraw(desk: &Desk, request: &Request) -> Reply {
    desk.project.withdraw(&request.json::<Withdrawal>()?.mark)?;
    Response::json(&true)
}
