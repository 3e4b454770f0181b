//! Runs rounds of the search, and holds the last one's candidates.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use hearken_project::Project;
use hearken_search::{Examples, Options, Progress};
use serde::{Deserialize, Serialize};

use super::library::{Recording, id_of};
use super::marks::Stretch;
use super::{Desk, locked, recall, remember};
use crate::job::Job;
use crate::server::{Reply, Request, Response};

const FILE: &str = "candidates.json";
const MOST_CANDIDATES: usize = 2000;
/// A large card takes minutes to index. So that there are cards meanwhile, the first round searches this many bytes
/// of it, and each later one so many times more.
const FIRST_BYTES: u64 = 100_000_000;
const GROWTH: u64 = 4;

#[derive(Deserialize)]
struct Wish {
    /// `None` is for every class.
    class: Option<String>,
    top: usize,
}

#[derive(Clone, Serialize, Deserialize)]
struct Candidate {
    recording: String,
    onset: f64,
    offset: f64,
    label: String,
}

/// Kept across restarts, so that there are cards at once.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Rounds {
    /// The last round for each class, and under the empty name that for all.
    last: HashMap<String, Vec<Candidate>>,
    /// The ids of the recordings that have been searched.
    searched: HashSet<String>,
}

impl Rounds {
    pub fn stored_in(project: &Project) -> Self {
        recall(project, FILE).unwrap_or_default()
    }
}

pub(super) fn start(desk: &Arc<Desk>, request: &Request) -> Reply {
    let (wish, worker) = (request.json()?, desk.clone());
    desk.searching.run(move |job| search(&worker, &wish, job))
}

fn search(desk: &Desk, wish: &Wish, job: &Job) -> Result<(), String> {
    let library = desk.library().map_err(|refusal| refusal.to_string())?;
    loop {
        let searched = locked(&desk.rounds).searched.clone();
        let recordings = within_reach(library.recordings(), &searched);
        let is_whole = recordings.len() == library.recordings().len();
        let found = round(desk, &recordings, wish, job)?;
        let mut rounds = locked(&desk.rounds);
        rounds.last.insert(wish.class.clone().unwrap_or_default(), found);
        rounds.searched.extend(recordings.iter().map(|recording| recording.id.clone()));
        remember(&desk.project, FILE, &*rounds);
        if is_whole || job.has_next() {
            return Ok(());
        }
        job.count_run();
    }
}

/// Those that have been searched, and as many more as the next round can take, from all over the card.
fn within_reach<'a>(all: &'a [Recording], searched: &HashSet<String>) -> Vec<&'a Recording> {
    let bytes = |recording: &Recording| recording.file.path.metadata().map_or(0, |file| file.len());
    let (old, mut new): (Vec<_>, Vec<_>) = all.iter().partition(|recording| searched.contains(&recording.id));
    if new.is_empty() {
        return old;
    }
    let mut room = FIRST_BYTES.max((GROWTH - 1) * old.into_iter().map(bytes).sum::<u64>());
    // An id is a hash, so this order is a random one.
    new.sort_by_key(|recording| &recording.id);
    let taken = new.into_iter().take_while(|recording| {
        let had_room = room > 0;
        room = room.saturating_sub(bytes(recording));
        had_room
    });
    let taken: HashSet<_> = taken.map(|recording| &recording.id).collect();
    all.iter().filter(|recording| searched.contains(&recording.id) || taken.contains(&recording.id)).collect()
}

fn round(desk: &Desk, recordings: &[&Recording], wish: &Wish, job: &Job) -> Result<Vec<Candidate>, String> {
    let files = Vec::from_iter(recordings.iter().map(|recording| recording.file.clone()));
    let examples = Examples::of_project(&desk.project).map_err(|error| error.to_string())?;
    let mut options = Options::default();
    options.top = wish.top.clamp(1, MOST_CANDIDATES);
    options.class.clone_from(&wish.class);
    options.stop = Some(job.stop.clone());
    let on_progress = |progress| match progress {
        Progress::Advanced { stage, done, total } => job.advance(stage, done, total),
        Progress::Warning(warning) => job.warn(warning),
        _ => {}
    };
    let found =
        hearken_search::find(&examples, &files, &options, &on_progress).map_err(|error| error.to_string())?;
    let found = found.into_iter().map(|found| Candidate {
        recording: id_of(&found.path),
        onset: found.onset,
        offset: found.offset,
        label: found.label,
    });
    Ok(found.collect())
}

/// The last round's, best first, less those that have been marked since.
pub(super) fn candidates(desk: &Desk, request: &Request) -> Reply {
    let class: String = request.optional("class")?.unwrap_or_default();
    let round = locked(&desk.rounds).last.get(&class).cloned().unwrap_or_default();
    let (library, contents) = (desk.library().unwrap_or_default(), desk.contents());
    let open = round.iter().filter_map(|Candidate { recording, onset, offset, label }| {
        let recording = library.get(recording)?;
        let marks = contents.marks.on(&recording.file.path);
        let is_marked = marks.iter().any(|mark| mark.onset < *offset && *onset < mark.offset);
        (!is_marked).then(|| Stretch::unanswered(recording, *onset, *offset, label))
    });
    Response::json(&Vec::from_iter(open))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_round_reaches_four_times_as_far_until_it_has_the_whole_card() {
        let folder = tempfile::tempdir().unwrap();
        let card = Vec::from_iter((0..40).map(|number| {
            let path = folder.path().join(number.to_string());
            std::fs::File::create(&path).unwrap().set_len(FIRST_BYTES / 2).unwrap();
            Recording::new(&path, "")
        }));
        let mut searched = HashSet::new();
        let sizes = [(); 5].map(|()| {
            let reached = within_reach(&card, &searched);
            searched.extend(reached.iter().map(|recording| recording.id.clone()));
            reached.len()
        });
        assert_eq!(sizes, [2, 8, 32, 40, 40]);
    }
}
