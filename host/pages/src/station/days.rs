//! A station's events day by day, their clips, and the marks on them. A request names an event, and never a file.

use std::collections::{BTreeSet, VecDeque};
use std::convert::Infallible;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use hearken_labels::label_key;
use hearken_project::{Answer, Mark, Marks, Project, Verdict};
use hearken_station::internal::{InClip, LogIndex, Watch};
use hearken_station::{GapReason, Logbook, LoggedEvent};
use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::job::locked;
use crate::server::{Refusal, Reply, Request, Response};

const DAYS_IN_MEMORY: usize = 4;
const MOST_EVENTS: usize = 1000;
const MOST_GAPS: usize = 50;

struct Day {
    date: Date,
    /// The station's, when the day was read.
    revision: u64,
    book: Logbook,
}

#[derive(Deserialize)]
struct Judgement {
    day: String,
    id: String,
    /// `None` takes the mark back.
    verdict: Option<Verdict>,
    /// What a wrong event really is.
    sound: Option<String>,
}

pub(super) struct Days {
    dir: PathBuf,
    zone: TimeZone,
    watch: Watch,
    /// However many browsers ask, a day is read once for each change.
    read: Mutex<VecDeque<Arc<Day>>>,
}

fn id_of(LoggedEvent { run, sound, .. }: &LoggedEvent) -> String {
    format!("{run}:{}:{}", sound.onset, sound.class)
}

/// A clip is cut for one event, so any mark of its class on it is about that event.
fn marks_on<'a>(marks: &'a Marks, event: &LoggedEvent) -> Vec<&'a Mark> {
    let mut own = event.clip.as_deref().map_or(Vec::new(), |clip| marks.on(clip));
    own.retain(|mark| label_key(&mark.label) == label_key(&event.sound.class));
    own
}

fn seconds(time: &Range<Timestamp>) -> f64 {
    time.end.duration_since(time.start).as_secs_f64()
}

impl Days {
    pub fn new(dir: PathBuf, zone: TimeZone, watch: Watch) -> Self {
        Self { dir, zone, watch, read: Mutex::default() }
    }

    /// Newest first.
    pub fn list(&self) -> Reply {
        // Until the first record is on the disk, there is no log.
        let log = LogIndex::open(&self.dir, Timestamp::MIN..Timestamp::MIN).ok();
        let times = log.iter().flat_map(LogIndex::times).flat_map(|time| [time.start, time.end]);
        let days = BTreeSet::from_iter(times.map(|time| self.zone.to_datetime(time).date()));
        Response::json(&Vec::from_iter(days.iter().rev().map(Date::to_string)))
    }

    /// The newest `count` events of a day.
    pub fn events(&self, request: &Request, project: Option<&Project>) -> Reply {
        let day = self.day(request.query("day")?, |_| false)?;
        let count = request.optional("count")?.unwrap_or(MOST_EVENTS).min(MOST_EVENTS);
        let skipped = request.optional("skip")?.unwrap_or(0);
        let marks = project.map(Project::marks).transpose()?.unwrap_or_default();
        let clock = |time: Timestamp| self.zone.to_datetime(time).strftime("%T").to_string();
        let event = |event: &LoggedEvent| {
            let (sound, mark) = (&event.sound, marks_on(&marks, event).pop());
            let length = sound.offset - sound.onset;
            json!({
                "id": id_of(event),
                "class": sound.class,
                "time": clock(sound.start),
                "seconds": length,
                "confidence": sound.confidence,
                "inClip": event.clip.as_ref().and(sound.clip_onset).map(|onset| [onset, onset + length]),
                "wasClipRemoved": sound.clip.is_some() && event.clip.is_none(),
                "verdict": mark.map(|mark| mark.verdict),
                "sound": mark.and_then(|mark| mark.correct_label.as_ref()),
            })
        };
        let Logbook { events, gaps, listened, .. } = &day.book;
        let gaps = Vec::from_iter(
            gaps.iter().rev().filter(|it| it.reason != GapReason::Starting || seconds(&it.time) > 2.0),
        );
        let shown_gaps = gaps.iter().take(MOST_GAPS).map(|gap| {
            let reason = if gap.reason == GapReason::Unknown {
                "not in the log".into()
            } else {
                gap.reason.to_string()
            };
            json!({ "time": clock(gap.time.start), "seconds": seconds(&gap.time), "reason": reason })
        });
        Response::json(&json!({
            "count": events.len(),
            "events": Value::from_iter(events.iter().rev().skip(skipped).take(count).map(event)),
            "listened": listened.iter().map(seconds).sum::<f64>(),
            "gapCount": gaps.len(),
            "missed": gaps.iter().map(|gap| seconds(&gap.time)).sum::<f64>(),
            "gaps": Value::from_iter(shown_gaps),
        }))
    }

    pub fn clip(&self, request: &Request) -> Reply {
        let event = self.event(request.query("day")?, &request.query::<String>("id")?)?;
        let path = event.clip.as_deref().ok_or_else(no_clip)?;
        let rate = hearken_audio::Reader::open(path).map_err(|_| no_clip())?.info().sample_rate;
        Ok(Response::wav(rate, &hearken_audio::read_all(path, rate).map_err(Refusal::failed)?.samples))
    }

    pub fn mark(&self, request: &Request, project: &Project) -> Reply {
        let Judgement { day, id, verdict, sound } = request.json()?;
        let event = self.event(day.parse().map_err(Refusal::bad)?, &id)?;
        let clip = InClip::of(&event).ok_or_else(no_clip)?;
        let Some(verdict) = verdict else {
            let marks = project.marks()?;
            marks_on(&marks, &event).iter().try_for_each(|mark| project.withdraw(&mark.id))?;
            return Response::json(&true);
        };
        let mut answer = Answer::new(clip.path, clip.onset, clip.offset, &event.sound.class, verdict);
        if let Some(sound) = sound {
            hearken_project::check_class_name(sound.trim()).map_err(Refusal::bad)?;
            answer = answer.corrected_to(sound.trim());
        }
        project.add_marks(&[answer])?;
        Response::json(&true)
    }

    fn event(&self, date: Date, id: &str) -> Result<LoggedEvent, Refusal> {
        let find = |day: &Day| day.book.events.iter().rfind(|event| id_of(event) == id).cloned();
        let day =
            self.day(date, |day| find(day).and_then(|event| event.clip).is_some_and(|clip| clip.is_file()))?;
        find(&day).ok_or_else(Refusal::not_found)
    }

    /// A copy from before the station's last change is used only if it `will_do`.
    fn day(&self, date: Date, will_do: impl Fn(&Day) -> bool) -> Result<Arc<Day>, Refusal> {
        let mut read = locked(&self.read);
        let revision = self.watch.state().revision;
        if let Some(day) =
            read.iter().find(|day| day.date == date && (day.revision == revision || will_do(day)))
        {
            return Ok(day.clone());
        }
        let midnight = |date: Date| self.zone.to_timestamp(date.into()).map_err(Refusal::bad);
        let time = midnight(date)?..midnight(date.tomorrow().map_err(Refusal::bad)?)?;
        let mut events = Vec::new();
        let Ok(mut book) = LogIndex::open(&self.dir, time).map_err(Refusal::failed)?.read(|event| {
            events.push(event);
            Ok::<_, Infallible>(())
        });
        book.events = events;
        let day = Arc::new(Day { date, revision, book });
        read.retain(|day| day.date != date);
        read.push_front(day.clone());
        read.truncate(DAYS_IN_MEMORY);
        Ok(day)
    }
}

fn no_clip() -> Refusal {
    Refusal::conflict("this event has no clip; it may have made way for newer ones")
}
