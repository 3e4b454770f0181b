//! JSON and JSON Lines: a known tool's export, or records whose fields are a table's columns.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Map, Value};

use super::{Annotation, Annotations, Content, UNLABELLED, edge_impulse, label_studio};
use crate::table::grid::{self, Row};
use crate::table::names::is_recording_name;
use crate::text::quoted;
use crate::{Error, Result};

/// Fields under which a file lists what is in one recording. An empty list there means that nothing is.
const EVENT_LISTS: [&str; 4] = ["annotation", "annotations", "events", "detections"];
const OTHER_LISTS: [&str; 9] =
    ["labels", "regions", "segments", "results", "data", "files", "clips", "recordings", "items"];

/// `None` if the text only starts like JSON, as a table's title may.
pub(super) fn read(path: &Path, text: &str) -> Result<Option<Content>> {
    let mut values = match serde_json::Deserializer::from_str(&without_nan(text))
        .into_iter()
        .collect::<Result<Vec<Value>, _>>()
    {
        Ok(values) => values,
        Err(error) if text.trim_start_matches(['[', ' ', '\t', '\n']).starts_with('{') => {
            return Err(
                Error::at(path, error.line(), "the JSON is damaged or cut short; export it again").foreign()
            );
        }
        Err(_) => return Ok(None),
    };
    let has_lines =
        values.len() > 1 || path.extension().is_some_and(|found| found.eq_ignore_ascii_case("jsonl"));
    let root = if has_lines { Value::Array(values) } else { values.pop().unwrap_or_default() };
    let known = label_studio::from_tasks(&root)
        .or_else(|| edge_impulse::read(&root))
        .or_else(|| jams(&root))
        .or_else(|| avianz(path, &root));
    if root["data"]["collection_type"].is_string() {
        let why = "it is from Whombat, whose JSON is not read; load it in Python with `soundevent.io.load`, and save a \
                   table with the columns `filename`, `onset`, `offset` and `label`";
        return Err(Error::new(path, why).foreign());
    }
    if let Some(annotations) = known {
        return annotations.map(|all| Some(Content::Annotations(all))).map_err(|why| Error::new(path, why));
    }
    let why =
        "it is JSON, but holds no list of labels; save them as CSV with the columns `filename` and `label`";
    let records = records(root).ok_or_else(|| Error::new(path, why).foreign())?;
    rows(&records).map(|rows| Some(Content::Records(rows))).map_err(|why| Error::new(path, why))
}

/// Python writes `NaN` and `Infinity`, which JSON does not have.
fn without_nan(text: &str) -> String {
    let mut is_quoted = false;
    let mend = |part: &str| {
        let mended = if is_quoted {
            part.to_owned()
        } else {
            ["NaN", "-Infinity", "Infinity"]
                .iter()
                .fold(part.to_owned(), |part, word| part.replace(word, "null"))
        };
        let escapes = part.bytes().rev().skip(1).take_while(|&byte| byte == b'\\').count();
        is_quoted ^= escapes % 2 == 0;
        mended
    };
    text.split_inclusive('"').map(mend).collect()
}

/// A number, which some tools write as text.
pub(super) fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.parse().ok())
}

/// JAMS, as Scaper writes it beside a soundscape. Each namespace is a tier, and tags come before any others.
fn jams(root: &Value) -> Option<Result<Annotations, String>> {
    root.get("file_metadata")?;
    fn space(annotation: &Value) -> &str {
        annotation["namespace"].as_str().unwrap_or_default()
    }
    let annotations = root["annotations"].as_array()?;
    let is_tags = |space: &&str| space.starts_with("tag") || *space == "scaper";
    let tags = annotations.iter().map(space).find(is_tags).unwrap_or_default();
    let mut read = Annotations::new(vec![], "the JAMS observations");
    for annotation in annotations {
        let space = space(annotation);
        let observations =
            annotation["data"].as_array().map_or(std::slice::from_ref(&Value::Null), Vec::as_slice);
        for observation in
            observations.iter().filter(|observation| observation["value"]["role"] != "background")
        {
            let Some(label) = observation["value"].as_str().or(observation["value"]["label"].as_str()) else {
                let notice =
                    format!("left out, as their values are not text: JAMS observations of {}", quoted(space));
                read.notices.extend((!read.notices.contains(&notice)).then_some(notice));
                continue;
            };
            let Some(start) = number(&observation["time"]) else {
                return Some(Err("an observation lacks its time; export the labels as CSV".into()));
            };
            let timed =
                Annotation::timed(start..start + number(&observation["duration"]).unwrap_or(0.0), label);
            read.all.push(timed.in_tier(space, if is_tags(&space) { "" } else { tags }));
        }
    }
    // It would otherwise mark its recording as background.
    read.all
        .extend((read.all.is_empty() && !read.notices.is_empty()).then(|| Annotation::whole("", UNLABELLED)));
    Some(Ok(read))
}

/// AviaNZ's `.data`: a header, then segments of two times, two frequencies and their labels.
fn avianz(path: &Path, root: &Value) -> Option<Result<Annotations, String>> {
    let items = root
        .as_array()
        .filter(|_| path.extension().is_some_and(|found| found.eq_ignore_ascii_case("data")))?;
    let mut all = Vec::new();
    // Early versions wrote the header as a segment that starts at -1, and labels as plain text.
    for segment in items.iter().filter(|item| item.is_array() && item[0] != -1) {
        for label in label_studio::one_or_many(&segment[4]) {
            let name = label["species"].as_str().or(label.as_str())?;
            let is_sure = name != "Don't Know"
                && !name.ends_with('?')
                && number(&label["certainty"]).is_none_or(|percent| percent >= 50.0);
            all.push(Annotation::timed(
                number(&segment[0])?..number(&segment[1])?,
                if is_sure { name } else { UNLABELLED },
            ));
        }
    }
    Some(Ok(Annotations::new(all, "labels and times from the `species` of AviaNZ's segments")))
}

fn objects(list: Value) -> Option<Vec<Map<String, Value>>> {
    let Value::Array(items) = list else { return None };
    items.into_iter().map(|item| if let Value::Object(fields) = item { Some(fields) } else { None }).collect()
}

fn records(root: Value) -> Option<Vec<Map<String, Value>>> {
    let Value::Object(mut fields) = root else { return objects(root) };
    if !fields.is_empty() && fields.keys().all(|key| is_recording_name(key)) {
        let record = |(file, labels): (String, Value)| {
            Map::from_iter([("filename".to_owned(), file.into()), ("label".to_owned(), labels)])
        };
        return Some(fields.into_iter().map(record).collect());
    }
    let mut take = |key: &str| objects(fields.remove(key)?);
    let events = EVENT_LISTS.into_iter().find_map(&mut take);
    events.or_else(|| OTHER_LISTS.into_iter().filter_map(take).find(|records| !records.is_empty()))
}

fn rows(records: &[Map<String, Value>]) -> Result<Vec<Row>, String> {
    let fields: BTreeSet<&String> = records.iter().flat_map(Map::keys).collect();
    grid::check_shape(records.len(), fields.len())?;
    let cell = |value: Option<&Value>| match value {
        None | Some(Value::Null) => String::new(),
        Some(Value::String(text)) => text.clone(),
        Some(other) => other.to_string(),
    };
    let rows = records.iter().map(|record| Row::new(0, fields.iter().map(|&field| cell(record.get(field)))));
    Ok([Row::new(0, &fields)].into_iter().chain(rows).filter(|row| row.width() > 0).collect())
}
