//! Each class's random sample, and the precision that its answers show.

use hearken_detect::{ClassId, ModelFile};
use hearken_labels::spreadsheet_field;
use hearken_project::{Event, Sample};
use serde::Deserialize;
use serde_json::{Value, json};

use super::library::id_of;
use super::marks::Stretch;
use super::{Desk, survey};
use crate::server::{Refusal, Reply, Request, Response};

/// The precision that a threshold is suggested for.
const AIM: f64 = 0.9;
const LARGEST_SAMPLE: usize = 10_000;

#[derive(Deserialize)]
struct Wish {
    class: String,
    size: usize,
}

/// Each class's name and the threshold in use.
fn thresholds(file: &ModelFile) -> impl Iterator<Item = (&str, f32)> {
    let model = file.model();
    let threshold = move |class| model.threshold(ClassId(class)).map_or(0.0, |score| score.to_f32());
    model.class_names().zip((0..).map(threshold))
}

fn sample_of(desk: &Desk, class: &str) -> Result<Option<Sample>, Refusal> {
    Ok(desk.project.samples()?.into_iter().find(|sample| sample.class == class))
}

fn figures(sample: &Sample) -> Value {
    json!({
        "threshold": sample.threshold,
        "population": sample.population,
        "drawn": sample.events.len(),
        "answered": sample.events.iter().filter(|event| event.verdict.is_some()).count(),
        "precision": sample.precision(),
        "aim": sample.threshold_for(AIM).map(|(threshold, at)| json!({ "threshold": threshold, "precision": at })),
    })
}

pub(super) fn results(desk: &Desk) -> Reply {
    let (contents, survey) = (desk.contents(), desk.survey());
    let samples = desk.project.samples()?;
    let classes = thresholds(contents.model()?).map(|(name, threshold)| {
        let events = survey.as_ref().map(|survey| survey.recordings.iter().flat_map(|kept| &kept.events));
        json!({
            "name": name,
            "threshold": threshold,
            "events": events.map(|events| events.filter(|event| event.label == name).count()),
            "sample": samples.iter().find(|sample| sample.class == name).map(figures),
        })
    });
    let surveyed = survey.as_ref().map(|survey| {
        let seconds: f64 = survey.recordings.iter().map(|kept| kept.seconds).sum();
        json!({ "recordings": survey.recordings.len(), "seconds": seconds })
    });
    Response::json(&json!({
        "classes": Vec::from_iter(classes),
        "surveyed": surveyed,
        "wasBegun": survey.is_none() && survey::was_begun(desk),
    }))
}

pub(super) fn table(desk: &Desk) -> Reply {
    let mut table = String::from(
        "event_label,threshold,events,drawn,right,wrong,unsure,precision,low_95,high_95,threshold_for_0.9,seed\n",
    );
    for sample in desk.project.samples()? {
        let Some(at) = sample.precision() else { continue };
        let (label, drawn) = (spreadsheet_field(&sample.class, ','), sample.events.len());
        let aim =
            sample.threshold_for(AIM).map(|(threshold, _)| format!("{threshold:.3}")).unwrap_or_default();
        table += &format!("{label},{:.3},{},{drawn},", sample.threshold, sample.population);
        table += &format!(
            "{},{},{},{:.3},{:.3},{:.3},",
            at.right, at.wrong, at.unsure, at.estimate, at.low, at.high
        );
        table += &format!("{aim},{}\n", sample.seed);
    }
    Ok(Response::csv(table))
}

/// Draws a class's sample, or makes it larger.
pub(super) fn draw(desk: &Desk, request: &Request) -> Reply {
    let (Wish { class, size }, survey) = (request.json()?, desk.needed_survey()?);
    let (_, threshold) =
        thresholds(&survey.model).find(|(name, _)| *name == class).ok_or_else(Refusal::not_found)?;
    let seed = sample_of(desk, &class)?.map_or(0, |sample| sample.seed);
    let events = survey.recordings.iter().flat_map(|kept| {
        kept.events.iter().filter(|event| event.label == class).map(|event| {
            Event::new(&kept.path, event.onset.as_secs_f64(), event.offset.as_secs_f64(), event.confidence)
        })
    });
    let size = size.clamp(1, LARGEST_SAMPLE);
    let sample = desk.project.draw_sample(&survey.model, &class, threshold, events, size, seed)?;
    Response::json(&sample.events.len())
}

/// The cards of a class's sample. They do not show the confidence, which would sway the answers.
pub(super) fn sample(desk: &Desk, request: &Request) -> Reply {
    let sample = sample_of(desk, &request.query::<String>("class")?)?.ok_or_else(Refusal::not_found)?;
    let (library, contents) = (desk.library()?, desk.contents());
    let cards = sample.events.iter().map(|event| {
        if let Some(mark) = event.mark.as_ref().and_then(|id| contents.marks.get(id)) {
            return Ok(Stretch::marked(&library, mark));
        }
        let recording = library.get(&id_of(&event.recording)).ok_or_else(|| {
            Refusal::conflict(format_args!(
                "the sample needs {}; start Hearken with that recording too",
                event.filename
            ))
        })?;
        Ok(Stretch::unanswered(recording, event.onset, event.offset, &sample.class))
    });
    Response::json(&cards.collect::<Result<Vec<_>, Refusal>>()?)
}
