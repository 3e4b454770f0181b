//! Label Studio's exports: whole tasks in JSON, and the CSV and JSON-MIN that hold regions within a cell.

use serde_json::Value;

use super::json::number;
use super::{Annotation, Annotations, UNLABELLED};
use crate::Result;
use crate::table::Table;
use crate::table::names::is_recording_name;
use crate::table::values::{self, is_structured};

/// The fields of a result that may hold labels. The first that the export has comes before the others, as a choice beside
/// labelled regions is more often about quality than about a sound.
const LABEL_FIELDS: [&str; 5] = ["labels", "timeserieslabels", "label", "choices", "taxonomy"];

/// The labels that a result's value has in this field, with its times if it has any.
fn annotations(file: &str, value: &Value, field: &str) -> Vec<Annotation> {
    let seconds = number(&value["start"]).zip(number(&value["end"])).map(|(start, end)| start..end);
    // A taxonomy gives each label as a path from its root.
    let text = |label: &Value| {
        let leaf = label.as_array().and_then(|path| path.last()).unwrap_or(label);
        leaf.as_str().map(|label| Annotation { seconds: seconds.clone(), ..Annotation::whole(file, label) })
    };
    one_or_many(&value[field]).iter().filter_map(text).collect()
}

pub(super) fn one_or_many(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

fn label_field<'a>(values: impl Iterator<Item = &'a Value> + Clone) -> Option<&'static str> {
    LABEL_FIELDS.into_iter().find(|field| values.clone().any(|value| value.get(field).is_some()))
}

/// `None` if it is some other JSON.
pub(super) fn from_tasks(root: &Value) -> Option<Result<Annotations, String>> {
    let tasks = one_or_many(root);
    let is_task = |task: &Value| {
        task["data"].is_object()
            && ["annotations", "completions", "predictions"].iter().any(|key| task[key].is_array())
    };
    tasks.iter().any(is_task).then(|| read_tasks(tasks))
}

/// The annotations of a task that were not skipped. Older versions call them completions.
fn finished(task: &Value) -> impl Iterator<Item = &Value> + Clone {
    let all = ["annotations", "completions"].into_iter().filter_map(|key| task[key].as_array()).flatten();
    all.filter(|annotation| annotation["was_cancelled"] != true && annotation["skipped"] != true)
}

fn results(task: &Value) -> impl Iterator<Item = &Value> + Clone {
    finished(task).filter_map(|annotation| annotation["result"].as_array()).flatten()
}

/// Each control of the labelling interface is a tier.
fn control<'a>(result: &'a Value, field: &'a str) -> &'a str {
    result["from_name"].as_str().unwrap_or(field)
}

fn read_tasks(tasks: &[Value]) -> Result<Annotations, String> {
    let every_result = tasks.iter().flat_map(results);
    let field = label_field(every_result.clone().map(|result| &result["value"]))
        .ok_or("no task has a label or a choice; submit the annotations in Label Studio, and export again")?;
    let main = every_result
        .clone()
        .find(|result| result["value"].get(field).is_some())
        .map_or(field, |result| control(result, field));
    let mut all = Vec::new();
    for task in tasks {
        let data = &task["data"];
        let mut texts =
            data.as_object().into_iter().flat_map(|fields| fields.values()).filter_map(Value::as_str);
        let file =
            data["audio"].as_str().or(texts.find(|text| is_recording_name(text))).or(data["url"].as_str());
        let file = file.ok_or_else(|| {
            format!("task {} names no recording; its data needs a field `audio`", task["id"])
        })?;
        all.push(Annotation::whole(file, if finished(task).next().is_some() { "" } else { UNLABELLED }));
        for (result, own) in results(task).flat_map(|result| LABEL_FIELDS.map(|own| (result, own))) {
            let in_tier =
                |found: Annotation| found.in_tier(control(result, own), if own == field { "" } else { main });
            all.extend(annotations(file, &result["value"], own).into_iter().map(in_tier));
        }
    }
    let mut read = Annotations::new(all, "Label Studio's annotations");
    if tasks.iter().any(|task| finished(task).count() > 1) {
        read.notices.push("a Label Studio task with several annotations has the labels of them all".into());
    }
    Ok(read)
}

/// Python writes its own records with other quotation marks.
fn parse(cell: &str) -> Option<Value> {
    let python =
        || cell.replace('\'', "\"").replace("True", "true").replace("False", "false").replace("None", "null");
    serde_json::from_str(cell).or_else(|_| serde_json::from_str(&python())).ok()
}

/// `None` if no column holds results.
pub(in crate::table) fn from_table(table: &Table) -> Result<Option<Annotations>> {
    let columns = &table.columns;
    let field_of = |at: usize| {
        let cells: Vec<Value> =
            table.filled(at).filter(|cell| is_structured(cell)).filter_map(parse).collect();
        let values = cells.iter().flat_map(one_or_many);
        // Records with other times than `start` and `end` would lose them.
        let is_result = |value: &Value| {
            value.get("start").is_some() || value.as_object().is_some_and(|fields| fields.len() == 1)
        };
        let field = label_field(values.clone().filter(|value| is_result(value)))?;
        Some((LABEL_FIELDS.iter().position(|known| *known == field), at, field))
    };
    let best = (0..columns.names.len())
        .filter(|at| !columns.are_labels_stated || columns.labels.contains(at))
        .filter_map(field_of)
        .min();
    let (Some((_, column, field)), Some(file_column)) = (best, columns.file) else { return Ok(None) };
    let mut all = Vec::new();
    for row in &table.rows {
        table.file_name(row)?;
        let file = row.cell(file_column);
        let cell = row.cell(column);
        let mut own: Vec<Annotation> = if is_structured(cell) {
            let results = parse(cell)
                .ok_or_else(|| table.fault(row, "the JSON in the row is damaged; export it again"))?;
            one_or_many(&results).iter().flat_map(|value| annotations(file, value, field)).collect()
        } else {
            // A single choice is written as it is.
            let labels = if cell.starts_with('[') { values::labels(cell) } else { vec![cell.to_owned()] };
            labels
                .iter()
                .filter(|label| !values::is_blank(label))
                .map(|label| Annotation::whole(file, label))
                .collect()
        };
        if own.is_empty() {
            let is_undone = columns.annotation_id.is_some_and(|at| row.cell(at).is_empty());
            own.push(Annotation::whole(file, if is_undone { UNLABELLED } else { "" }));
        }
        all.extend(own.into_iter().map(|annotation| Annotation { line: row.line, ..annotation }));
    }
    let [labels, files] = [column, file_column].map(|at| columns.title(at));
    let unused = Vec::from_iter(columns.spare().into_iter().filter(|&at| at != column));
    let unused =
        if unused.is_empty() { String::new() } else { format!("; not used: {}", columns.titles(&unused)) };
    Ok(Some(Annotations::new(
        all,
        format!("labels and any times from the JSON under {labels}; recordings from {files}{unused}"),
    )))
}
