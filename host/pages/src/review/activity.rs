//! The table of calls by site and time, less the events that were marked wrong.

use hearken_detect::Clock;
use hearken_detect::activity::{Activity, Period};
use hearken_project::Verdict;
use serde_json::json;

use super::Desk;
use crate::server::{Refusal, Reply, Request, Response};

/// For the request's `class` or else for all, by its `site` rule, and in its `zone`.
fn count(desk: &Desk, request: &Request) -> Result<Activity, Refusal> {
    let (survey, contents) = (desk.needed_survey()?, desk.contents());
    let every = || survey.model.model().class_names().map(str::to_owned).collect();
    let classes = request.optional("class")?.map_or_else(every, |class| vec![class]);
    let mut clock = Clock::default();
    let zone = request.optional::<String>("zone")?.map(|zone| hearken_detect::parse_zone(&zone));
    clock.zone = zone.transpose().map_err(Refusal::bad)?;
    let mut activity = Activity::new(classes, request.optional("site")?.unwrap_or_default(), clock);
    for recording in &survey.recordings {
        let verdict = contents.marks.verdicts_on(&recording.path);
        activity.add(recording, |event| verdict(event) == Some(Verdict::Wrong));
    }
    Ok(activity)
}

pub(super) fn hours(desk: &Desk, request: &Request) -> Reply {
    let activity = count(desk, request)?;
    let rows = activity.rows(Period::Hour);
    let rows =
        rows.map(|row| (row.site, row.date, row.hour, row.calls, row.minutes_recorded, row.marked_wrong));
    Response::json(&json!({ "rows": Vec::from_iter(rows), "notes": activity.notes() }))
}

pub(super) fn table(desk: &Desk, request: &Request) -> Reply {
    let mut table = vec![];
    let period = request.optional("period")?.unwrap_or_default();
    count(desk, request)?.write_csv(period, &mut table).map_err(Refusal::failed)?;
    Ok(Response::csv(table))
}
