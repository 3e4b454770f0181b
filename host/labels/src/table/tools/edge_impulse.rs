//! Edge Impulse's `info.labels`.

use serde_json::Value;

use super::json::number;
use super::{Annotation, Annotations, UNLABELLED};

/// `None` if it is some other JSON.
pub(super) fn read(root: &Value) -> Option<Result<Annotations, String>> {
    let files = root["files"]
        .as_array()
        .filter(|files| files.iter().any(|file| file["label"]["type"].is_string()))?;
    let all = files.iter().map(annotations).collect::<Option<Vec<_>>>();
    let all = all.ok_or("a sample lacks its path, or a label its times; export the data again".to_owned());
    Some(all.map(|all| {
        Annotations::new(all.concat(), "labels from Edge Impulse's `label`, for training and testing alike")
    }))
}

fn annotations(file: &Value) -> Option<Vec<Annotation>> {
    let path = file["path"].as_str()?;
    let label = &file["label"];
    let Some(periods) = label["labels"].as_array() else {
        return Some(vec![Annotation::whole(path, label["label"].as_str().unwrap_or(UNLABELLED))]);
    };
    let period = |period: &Value| {
        let seconds = |field: &str| Some(number(&period[field])? / 1000.0);
        let seconds = Some(seconds("startIndex")?..seconds("endIndex")?);
        Some(Annotation { seconds, ..Annotation::whole(path, period["label"].as_str()?) })
    };
    periods.iter().map(period).collect()
}
