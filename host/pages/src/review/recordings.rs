//! The routes that list recordings and give their sound.

use std::ops::Range;
use std::path::Path;

use hearken_audio::Reader;
use serde_json::json;

use super::Desk;
use super::marks::Stretch;
use crate::server::{Refusal, Reply, Request, Response};

const PAGE_SIZE: usize = 100;
const LONGEST_SECONDS: f64 = 601.0;
/// A stretch with more is sent at a lower rate.
const MOST_SAMPLES: f64 = 5e6;

/// A page of those whose name holds `name`: from the `first`, or the page with the id `around`.
pub(super) fn list(desk: &Desk, request: &Request) -> Reply {
    let (library, contents) = (desk.library()?, desk.contents());
    let wanted = request.optional::<String>("name")?.unwrap_or_default().to_lowercase();
    let takes = contents.takes.iter().filter(|take| library.get(&take.id).is_none());
    let all = library.recordings().iter().chain(takes);
    let found = Vec::from_iter(all.filter(|recording| recording.file.name.to_lowercase().contains(&wanted)));
    let around = request.optional::<String>("around")?;
    let place = around.and_then(|id| found.iter().position(|recording| recording.id == id));
    let first = place.or(request.optional("first")?).unwrap_or(0) / PAGE_SIZE * PAGE_SIZE;
    let page = found.iter().skip(first).take(PAGE_SIZE).map(|recording| {
        json!({ "id": recording.id, "name": recording.file.name, "isTake": library.get(&recording.id).is_none() })
    });
    Response::json(&json!({
        "total": found.len(),
        "first": first,
        "size": PAGE_SIZE,
        "recordings": Vec::from_iter(page),
    }))
}

pub(super) fn describe(desk: &Desk, request: &Request) -> Reply {
    let recording = desk.recording(&request.query::<String>("id")?)?;
    let path = &recording.file.path;
    let reader = Reader::open(path).map_err(Refusal::failed)?;
    let info = reader.info().clone();
    let seconds = info.seconds().map_or_else(|| measure(reader), Ok).map_err(Refusal::failed)?;
    if seconds == 0.0 {
        return Err(Refusal::failed(format_args!("{} holds no sound", recording.file.name)));
    }
    let contents = desk.contents();
    let marks = contents.marks.on(path).into_iter().map(|mark| Stretch::marked_on(Some(&recording), mark));
    let survey = desk.survey();
    let kept = survey.iter().flat_map(|survey| &survey.recordings).filter(|kept| kept.path == *path);
    let events = kept.flat_map(|kept| &kept.events).map(|event| {
        json!({ "onset": event.onset.as_secs_f64(), "offset": event.offset.as_secs_f64(), "label": event.label })
    });
    Response::json(&json!({
        "id": recording.id,
        "name": recording.file.name,
        "seconds": seconds,
        "rate": info.sample_rate,
        "start": info.start.map(|start| format!("{start:.0}")),
        "marks": Vec::from_iter(marks),
        "events": Vec::from_iter(events),
    }))
}

/// The length in seconds of a recording whose header does not give it.
fn measure(reader: Reader) -> hearken_audio::Result<f64> {
    let rate = reader.info().sample_rate;
    let (mut samples, mut count) = (reader.at_rate(rate)?, 0);
    while let Some(block) = samples.next_block()? {
        count += block.len();
    }
    Ok(count as f64 / f64::from(rate))
}

/// The seconds `from` to `to` of a `recording`, or of the one that a `mark` was made on.
pub(super) fn sound(desk: &Desk, request: &Request) -> Reply {
    let (from, to): (f64, f64) = (request.query("from")?, request.query("to")?);
    if !(0.0 <= from && from < to && to - from <= LONGEST_SECONDS) {
        return Err(Refusal::bad("ask for a stretch of up to 10 minutes"));
    }
    let Some(id) = request.optional::<String>("mark")? else {
        return excerpt(&desk.recording(&request.query::<String>("recording")?)?.file.path, from..to);
    };
    let contents = desk.contents();
    let mark = contents.marks.get(&id).ok_or_else(Refusal::not_found)?;
    let lost =
        || Refusal::conflict(format_args!("{} is not there, and its sound was not kept", mark.filename));
    let audio = mark.audio.as_ref().ok_or_else(lost)?;
    excerpt(&audio.path, from - audio.start..to - audio.start)
}

/// What lies before the file's start is silence, so that the page's times stay true.
fn excerpt(path: &Path, seconds: Range<f64>) -> Reply {
    let reader = Reader::open(path).map_err(Refusal::failed)?;
    let affordable = (MOST_SAMPLES / (seconds.end - seconds.start)) as u32;
    let rate = reader.info().sample_rate.min(affordable / 1000 * 1000);
    let mut samples = vec![0; ((seconds.end.min(0.0) - seconds.start) * f64::from(rate)).round() as usize];
    samples.extend(
        reader.read_excerpt(rate, seconds.start.max(0.0)..seconds.end).map_err(Refusal::failed)?.samples,
    );
    Ok(Response::wav(rate, &samples))
}
