//! Runs rounds of the search, and holds the last one's candidates.

use std::collections::{BTreeMap, HashSet};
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
    /// The page is running out of cards, so a round on what is indexed goes before more indexing.
    #[serde(default, rename = "isShort")]
    is_short: bool,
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
    last: BTreeMap<String, Vec<Candidate>>,
    /// The ids of the recordings that have been searched.
    searched: HashSet<String>,
    /// The top of each class's examples, in hertz, to which its cards are fitted.
    #[serde(default)]
    pub highest_hz: BTreeMap<String, u32>,
}

impl Rounds {
    pub fn stored_in(project: &Project) -> Self {
        recall(project, FILE).unwrap_or_default()
    }

    /// Until a class, or all classes, have had a round of their own, another round that holds them stands in.
    fn last_for(&self, class: &str) -> Vec<Candidate> {
        let is_wanted = |candidate: &&Candidate| class.is_empty() || candidate.label == class;
        let mut others =
            self.last.values().map(|round| Vec::from_iter(round.iter().filter(is_wanted).cloned()));
        self.last.get(class).cloned().or_else(|| others.find(|round| !round.is_empty())).unwrap_or_default()
    }
}

pub(super) fn start(desk: &Arc<Desk>, request: &Request) -> Reply {
    let (wish, worker): (Wish, _) = (request.json()?, desk.clone());
    let can_hurry = wish.is_short && !locked(&desk.rounds).searched.is_empty();
    let reply = desk.searching.run(move |job| search(&worker, &wish, job));
    if can_hurry {
        // What it has indexed is kept.
        desk.searching.give_way_at("indexing");
    }
    reply
}

fn search(desk: &Desk, wish: &Wish, job: &Job) -> Result<(), String> {
    let library = desk.library().map_err(|refusal| refusal.to_string())?;
    let mut is_hurried = wish.is_short;
    loop {
        let searched = locked(&desk.rounds).searched.clone();
        let recordings = within_reach(library.recordings(), &searched, std::mem::take(&mut is_hurried));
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

/// Those that have been searched, and as many more as the next round can take, from all over the card. A round
/// in a hurry takes no more, unless it is the first.
fn within_reach<'a>(
    all: &'a [Recording],
    searched: &HashSet<String>,
    is_hurried: bool,
) -> Vec<&'a Recording> {
    let bytes = |recording: &Recording| recording.file.path.metadata().map_or(0, |file| file.len());
    let (old, mut new): (Vec<_>, Vec<_>) = all.iter().partition(|recording| searched.contains(&recording.id));
    if new.is_empty() || (is_hurried && !old.is_empty()) {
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
    locked(&desk.rounds).highest_hz.extend(found.iter().map(|found| (found.label.clone(), found.band.1)));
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
    let round = locked(&desk.rounds).last_for(&class);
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
    fn another_round_stands_in_until_a_class_has_its_own() {
        let round = |labels: &[&str]| {
            let candidate = |label: &&str| Candidate {
                recording: String::new(),
                onset: 0.0,
                offset: 1.0,
                label: (*label).into(),
            };
            Vec::from_iter(labels.iter().map(candidate))
        };
        let counts = |rounds: &Rounds| ["", "owl", "frog"].map(|class| rounds.last_for(class).len());
        let mut rounds = Rounds::default();
        rounds.last.insert("owl".into(), round(&["owl"]));
        assert_eq!(counts(&rounds), [1, 1, 0]);
        rounds.last.insert(String::new(), round(&["frog", "owl", "frog", "owl"]));
        assert_eq!(counts(&rounds), [4, 1, 2]);
    }

    #[test]
    fn each_round_reaches_four_times_as_far_unless_it_is_hurried() {
        let folder = tempfile::tempdir().unwrap();
        let card = Vec::from_iter((0..40).map(|number| {
            let path = folder.path().join(number.to_string());
            std::fs::File::create(&path).unwrap().set_len(FIRST_BYTES / 2).unwrap();
            Recording::new(&path, "")
        }));
        let mut searched = HashSet::new();
        let sizes = [true, false, true, false, false, false].map(|is_hurried| {
            let reached = within_reach(&card, &searched, is_hurried);
            searched.extend(reached.iter().map(|recording| recording.id.clone()));
            reached.len()
        });
        assert_eq!(sizes, [2, 8, 8, 32, 40, 40]);
    }
}
