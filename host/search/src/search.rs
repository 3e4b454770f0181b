//! A search from start to end.

use std::collections::HashMap;
use std::ops::Range;

use hearken_audio::Reader;
use hearken_labels::{RecordingFile, label_key};
use rayon::prelude::*;

use crate::bounds::Outline;
use crate::examples::{Example, Picture};
use crate::index::Card;
use crate::lent::Loan;
use crate::options::Caller;
use crate::rank::{Sought, Task};
use crate::spectrogram::{BANDS, Ear, above_floor, frame_at, frames_in, seconds_at};
use crate::spread::{Answers, Place, Queue};
use crate::texture::CELL_FRAMES;
use crate::trust::{Offer, Record};
use crate::{Candidate, Error, Examples, Lender, MAX_TOP, Options, Progress, Result};

/// More classes than this wait for a later round.
const MOST_SOUGHT: usize = 12;
/// Cells on either side of a place within which its bounds are sought.
const BOUNDS_REACH: usize = 32;
/// What a candidate keeps clear of a mark or of another candidate, and the least that it lasts.
const CLEARANCE_SECONDS: f64 = 0.03;
const SHORTEST_SECONDS: f64 = 0.04;

/// Lists the stretches of `recordings` that are most worth an answer, best first.
///
/// A recording that cannot be read gets a warning and is passed over.
pub fn find(
    examples: &Examples,
    recordings: &[RecordingFile],
    options: &Options,
    on_progress: &(dyn Fn(Progress) + Sync),
) -> Result<Vec<Candidate>> {
    let caller = Caller { on_progress, stop: options.stop.as_deref() };
    if !(1..=MAX_TOP).contains(&options.top) {
        return Err(Error::Invalid(format!("a search gives 1 to {MAX_TOP} candidates, not {}", options.top)));
    }
    examples.notices.iter().for_each(|notice| caller.warn(notice));
    let files = Vec::from_iter(recordings.iter().filter(|file| !examples.is_take(file)));
    let ear = Ear::new(examples.rate_for(&files));
    let pictures = pictures(examples, &ear, caller);
    let sought = sought(examples, &pictures, options, caller)?;
    let card = Card::open(&files, &ear, &examples.cache, caller)?;
    if card.pieces.is_empty() {
        let remedy = "there is nothing to search; name recordings that can be read, besides the examples";
        return Err(Error::Invalid(remedy.into()));
    }
    let marks = card.entries.iter().map(|entry| examples.marks.on(&entry.file.path)).collect();
    let answers = Answers { card: &card, marks };
    let holds_sound = |piece| answers.in_piece(piece).any(|mark| mark.sound().is_some());
    let holds_sound = (0..card.pieces.len()).map(holds_sound).collect();
    let task = Task { card: &card, ear: &ear, pictures: &pictures, sought: &sought, holds_sound, caller };
    let scores = task.rank(Loan::find(&examples.cache).as_ref())?;

    let record = Record::read(&examples.cache);
    let entries: HashMap<u64, usize> = card.entries.iter().map(|entry| entry.identity).zip(0..).collect();
    let marks_on = |identity| entries.get(&identity).map_or(&[][..], |&entry| &answers.marks[entry]);
    let most_in_piece = 2 + 4 * options.top.div_ceil(card.pieces.len());
    let queue = |(sought, scores): (&Sought, _)| {
        let label = &examples.classes[sought.class];
        Queue::new(&answers, label, scores, record.weights(label, marks_on), most_in_piece)
    };
    let queues = sought.iter().zip(scores).map(queue).collect();
    let (candidates, offers) = take_turns(&task, &answers, &examples.classes, queues, options.top)?;
    if examples.is_project {
        record.add(offers);
    }
    Ok(candidates)
}

/// Has a larger model listen to the recordings and the examples. Every later search uses its vectors.
pub fn lend(
    examples: &Examples,
    recordings: &[RecordingFile],
    lender: &Lender,
    options: &Options,
    on_progress: &(dyn Fn(Progress) + Sync),
) -> Result<()> {
    let mut own = Vec::from_iter(examples.all.iter().map(|example| &example.clip.path));
    own.sort();
    own.dedup();
    let card = recordings.iter().filter(|file| !examples.is_take(file)).cloned();
    let files = Vec::from_iter(own.into_iter().map(RecordingFile::new).chain(card));
    Loan::take(lender, &files, &examples.cache, Caller { on_progress, stop: options.stop.as_deref() })
}

fn pictures<'a>(examples: &'a Examples, ear: &Ear, caller: Caller) -> Vec<Picture<'a>> {
    let read: Vec<_> = examples.all.par_iter().map(|example| (example, example.picture(ear))).collect();
    let usable = |(example, picture): (&Example, hearken_audio::Result<Option<Picture<'a>>>)| {
        match &picture {
            Err(error) => caller.warn(format_args!("passed over {error}")),
            Ok(None) if example.class.is_some() => {
                caller.warn(format_args!("{} is silent", example.clip.name))
            }
            Ok(_) => {}
        }
        picture.ok().flatten()
    };
    read.into_iter().filter_map(usable).collect()
}

fn sought(
    examples: &Examples,
    pictures: &[Picture],
    options: &Options,
    caller: Caller,
) -> Result<Vec<Sought>> {
    let own = |class: usize| pictures.iter().filter(move |picture| picture.example.class == Some(class));
    let mut classes = Vec::from_iter(0..examples.classes.len());
    if let Some(name) = &options.class {
        classes.retain(|&class| label_key(&examples.classes[class]) == label_key(name));
        if classes.is_empty() {
            return Err(Error::Invalid(format!(
                "there is no class `{name}`; choose from {}",
                examples.classes.join(", ")
            )));
        }
    }
    classes.retain(|&class| own(class).next().is_some());
    if classes.is_empty() {
        return Err(Error::Invalid("no example holds any sound to look for; give a recording of it".into()));
    }
    let asked = |class: usize| {
        let key = label_key(&examples.classes[class]);
        examples.marks.iter().filter(|mark| label_key(&mark.label) == key).count()
    };
    classes.sort_by_cached_key(|&class| asked(class));
    let most = MOST_SOUGHT.min(options.top);
    if classes.len() > most {
        let notice = format!("looking for the {most} of {} classes with the fewest marks", classes.len());
        (caller.on_progress)(Progress::Notice(notice));
    }
    Ok(classes
        .into_iter()
        .take(most)
        .map(|class| Sought { class, outline: Outline::of(own(class)) })
        .collect())
}

/// Each class in turn gives its next place that still has room for a candidate.
fn take_turns(
    task: &Task,
    answers: &Answers,
    classes: &[String],
    mut queues: Vec<Queue>,
    top: usize,
) -> Result<(Vec<Candidate>, Vec<Offer>)> {
    let stretches =
        |marks: &Vec<&hearken_project::Mark>| marks.iter().map(|mark| mark.onset..mark.offset).collect();
    let mut taken: Vec<Vec<Range<f64>>> = answers.marks.iter().map(stretches).collect();
    let (mut candidates, mut offers) = (Vec::<Candidate>::new(), Vec::new());
    let peaks = Vec::from_iter(task.ear.front_end.band_peaks());
    for turn in (0..queues.len()).cycle().take(top * queues.len()) {
        let (sought, queue) = (&task.sought[turn], &mut queues[turn]);
        while candidates.len() < top
            && let Some(place) = queue.pop()
        {
            let index = task.card.pieces[place.piece].entry;
            let Some(seconds) = bounds(task.card, &sought.outline, &place, &taken[index])? else { continue };
            queue.visit(&place);
            taken[index].push(seconds.clone());
            let (entry, label, votes) =
                (&task.card.entries[index], &classes[sought.class], place.votes.iter().sum::<f32>());
            let [low, high] = sought.outline.bands();
            let shares = place.votes.map(|vote| vote / votes);
            offers.push(Offer {
                recording: entry.identity,
                label: label.clone(),
                onset: seconds.start,
                offset: seconds.end,
                shares,
            });
            candidates.push(Candidate {
                path: entry.file.path.clone(),
                name: entry.file.name.clone(),
                onset: seconds.start,
                offset: seconds.end,
                label: label.clone(),
                score: votes.min(candidates.last().map_or(1.0, |last| last.score)),
                band: (peaks[low.saturating_sub(1)] as u32, peaks[(high + 1).min(BANDS - 1)] as u32),
                start: Reader::open(&entry.file.path).ok().and_then(|reader| reader.info().start),
                recording_seconds: entry.seconds(),
            });
            break;
        }
    }
    Ok((candidates, offers))
}

/// `None` if the place is silent, or lies in or at the edge of a stretch that is taken.
fn bounds(card: &Card, outline: &Outline, place: &Place, taken: &[Range<f64>]) -> Result<Option<Range<f64>>> {
    let entry = &card.entries[card.pieces[place.piece].entry];
    let first = place.cell.saturating_sub(BOUNDS_REACH);
    let frames = entry.frames(first..place.cell + BOUNDS_REACH)?;
    let (origin, middle) = (first * CELL_FRAMES, (place.cell - first) * CELL_FRAMES);
    let time = seconds_at(origin + middle);
    let mut free = 0..frames.len().min(frame_at(entry.seconds()).saturating_sub(origin));
    for stretch in taken {
        if stretch.start <= time {
            free.start =
                free.start.max((frame_at(stretch.end + CLEARANCE_SECONDS) + 1).saturating_sub(origin));
        } else {
            free.end = free.end.min(frame_at(stretch.start - CLEARANCE_SECONDS).saturating_sub(origin));
        }
    }
    if !free.contains(&middle) || frames[middle] == [0; BANDS] {
        return Ok(None);
    }
    let found = outline.around(&above_floor(&frames), middle, free.clone());
    // What runs up to a stretch that is taken, and is much shorter than the sound, is only its tail.
    let is_cut = (found.start == free.start && free.start > 0) || found.end == free.end;
    let least = if is_cut && !taken.is_empty() { outline.frames * 2 / 3 } else { 0 };
    let seconds = |frame: usize| (seconds_at(origin + frame) * 1000.0).round() / 1000.0;
    Ok((found.len() >= least.max(frames_in(SHORTEST_SECONDS)))
        .then(|| seconds(found.start)..seconds(found.end)))
}
