//! Calls for each site and hour or day, with the minutes that were recorded.
//!
//! ```no_run
//! use hearken_detect::activity::{Activity, Period, SiteRule};
//! use hearken_detect::batch::{Batch, Options};
//!
//! let model = hearken_detect::ModelFile::read("birds.hkn")?;
//! let options = Options::new(hearken_labels::Format::Csv);
//! let mut activity = Activity::new(options.reported_classes(&model)?, SiteRule::Folder, options.clock.clone());
//! let mut count = |recording| activity.add(&recording, |_| false);
//! Batch::plan(&["survey".into()], options)?.run_with(&model, std::io::sink(), &|_| {}, &mut count)?;
//! activity.write_csv(Period::Hour, std::io::stdout())?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod hour;
mod site;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io::{self, Write};
use std::num::NonZeroU16;
use std::path::Path;
use std::str::FromStr;

use hearken_labels::spreadsheet_field;
use jiff::SignedDuration;
use jiff::civil::Date;

use crate::batch::Kept;
use crate::{Clock, Detection};
use hour::Hour;
pub use site::SiteRule;
use site::{Site, SiteNames};

/// A longer time without recordings gets no rows: it lies between seasons, or a clock was reset.
const LONGEST_GAP: SignedDuration = SignedDuration::from_hours(31 * 24);

/// What a row counts over. As text it is `hour` or `day`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Period {
    /// An hour on the clock.
    #[default]
    Hour,
    /// From midnight to midnight.
    Day,
}

impl FromStr for Period {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "hour" => Ok(Self::Hour),
            "day" => Ok(Self::Day),
            _ => Err("calls are counted by `hour` or by `day`"),
        }
    }
}

/// One class at one site in one period. Recordings that have no date share a row that has none.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Row {
    /// The folder, or the recorder's id.
    pub site: String,
    /// As `2024-05-01`.
    pub date: Option<String>,
    /// From 0 to 23, in rows by the hour.
    pub hour: Option<i8>,
    /// The class.
    pub event_label: String,
    /// The events that began in the period, less those marked wrong. `None` if nothing was recorded.
    pub calls: Option<u64>,
    /// To a thousandth.
    pub minutes_recorded: f64,
    /// The events that were left out.
    pub marked_wrong: u64,
    /// The hour's start in ISO 8601, whose offset tells apart the two hours at the end of summer time.
    pub start: Option<String>,
    /// From 1, if each channel was heard on its own.
    pub channel: Option<NonZeroU16>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Count {
    calls: u64,
    wrong: u64,
}

/// What was recorded and heard in a period.
#[derive(Clone, Debug, Default)]
struct Tally {
    seconds: f64,
    /// By the class's place. Most are absent.
    counts: BTreeMap<usize, Count>,
}

impl Tally {
    fn count(&mut self, class: usize, more: Count) {
        let count = self.counts.entry(class).or_default();
        count.calls += more.calls;
        count.wrong += more.wrong;
    }
}

/// A site's hours. `None` is for its recordings that have no date.
type Hours = BTreeMap<Option<Hour>, Tally>;

/// Counts calls, recording by recording. Its memory grows with the hours, not with the events.
#[derive(Clone, Debug)]
pub struct Activity {
    classes: Vec<String>,
    places: HashMap<String, usize>,
    rule: SiteRule,
    clock: Clock,
    names: SiteNames,
    sites: BTreeMap<(Site, Option<NonZeroU16>), Hours>,
    recorders: BTreeMap<Site, BTreeSet<String>>,
    undated: u64,
}

impl Activity {
    /// An empty table for the classes of these names.
    pub fn new(classes: Vec<String>, rule: SiteRule, clock: Clock) -> Self {
        let places = classes.iter().cloned().zip(0..).collect();
        Self {
            classes,
            places,
            rule,
            clock,
            names: SiteNames::default(),
            sites: BTreeMap::new(),
            recorders: BTreeMap::new(),
            undated: 0,
        }
    }

    /// Names folders as it would if these recordings were added too, so that the tables of shards agree.
    pub fn among<'a>(mut self, recordings: impl IntoIterator<Item = &'a Path>) -> Self {
        recordings.into_iter().for_each(|path| self.names.meet(path));
        self
    }

    /// Adds a recording's minutes and events.
    pub fn add(&mut self, recording: &Kept, mut is_wrong: impl FnMut(&Detection) -> bool) {
        let Kept { path, recorder, .. } = recording;
        self.names.meet(path);
        let site = Site::of(recording, self.rule);
        let start = recording.start.and_then(|start| self.clock.start_of(start, path, recorder.as_deref()));
        self.undated += u64::from(start.is_none() && recording.seconds > 0.0);
        self.recorders.entry(site.clone()).or_default().extend(recorder.clone());
        let channels = recording.channels.map_or(0..=0, |count| 1..=count).map(NonZeroU16::new);
        for channel in channels.filter(|_| recording.seconds > 0.0) {
            let hours = self.sites.entry((site.clone(), channel)).or_default();
            let mut left = recording.seconds;
            for (hour, seconds) in start.into_iter().flat_map(|start| Hour::onwards(start, &self.clock)) {
                hours.entry(Some(hour)).or_default().seconds += left.min(seconds);
                left -= seconds;
                if left <= 0.0 {
                    break;
                }
            }
            if left > 0.0 {
                hours.entry(None).or_default().seconds += left;
            }
        }
        for event in &recording.events {
            let Some(&class) = self.places.get(&event.label) else { continue };
            let hour =
                start.and_then(|start| self.clock.after(start, event.onset.as_secs_f64())).map(Hour::of);
            let wrong = u64::from(is_wrong(event));
            let hours = self.sites.entry((site.clone(), event.channel)).or_default();
            hours.entry(hour).or_default().count(class, Count { calls: 1 - wrong, wrong });
        }
    }

    /// What the reader of the table should know.
    pub fn notes(&self) -> Vec<String> {
        let undated = (self.undated > 0).then(|| {
            format!(
                "recordings with no date in their header or in a name such as 20240501_053000.wav are counted in \
                 rows with no date: {}",
                self.undated
            )
        });
        let shared = self.recorders.iter().find(|(_, ids)| ids.len() > 1).map(|(site, ids)| {
            format!(
                "{} is counted as one site, though it holds {} recorders' files; to part them, set the site to \
                 `recorder`",
                self.names.of(site),
                ids.len()
            )
        });
        undated.into_iter().chain(shared).collect()
    }

    /// By site, channel, time and class. Every period from a site's first recording to its last has its rows, but
    /// for gaps of more than 31 days.
    pub fn rows(&self, period: Period) -> impl Iterator<Item = Row> {
        self.sites.iter().flat_map(move |((site, channel), hours)| {
            let site = self.names.of(site);
            self.periods(hours, period).into_iter().flat_map(move |(date, hour, tally)| {
                let site = site.clone();
                self.classes.iter().enumerate().map(move |(class, label)| {
                    let Count { calls, wrong } = tally.counts.get(&class).copied().unwrap_or_default();
                    Row {
                        site: site.clone(),
                        date: date.map(|date| date.to_string()),
                        hour: hour.map(|hour| hour.local.hour()),
                        event_label: label.clone(),
                        calls: (tally.seconds > 0.0 || calls > 0).then_some(calls),
                        minutes_recorded: (tally.seconds / 0.06).round() / 1000.0,
                        marked_wrong: wrong,
                        start: hour.map(|hour| hour.start().to_string()),
                        channel: *channel,
                    }
                })
            })
        })
    }

    /// Writes the [rows](Self::rows) under a header. A table by the day has no `hour` and `start`, and one that
    /// does not part the channels has no `channel`.
    pub fn write_csv(&self, period: Period, mut output: impl Write) -> io::Result<()> {
        let by_hour = period == Period::Hour;
        let by_channel = self.sites.keys().any(|(_, channel)| channel.is_some());
        let mut write = |fields: [&str; 9]| {
            let is_shown = [true, true, by_hour, true, true, true, true, by_hour, by_channel];
            let shown = fields.into_iter().zip(is_shown).filter_map(|(field, shown)| shown.then_some(field));
            writeln!(output, "{}", Vec::from_iter(shown).join(","))
        };
        write([
            "site",
            "date",
            "hour",
            "event_label",
            "calls",
            "minutes_recorded",
            "marked_wrong",
            "start",
            "channel",
        ])?;
        self.rows(period).try_for_each(|row| {
            write([
                &spreadsheet_field(&row.site, ','),
                &or_blank(row.date),
                &or_blank(row.hour),
                &spreadsheet_field(&row.event_label, ','),
                &or_blank(row.calls),
                &row.minutes_recorded.to_string(),
                &row.marked_wrong.to_string(),
                &or_blank(row.start),
                &or_blank(row.channel),
            ])
        })
    }

    fn periods(&self, recorded: &Hours, period: Period) -> Vec<(Option<Date>, Option<Hour>, Tally)> {
        let mut hours = recorded.clone();
        let dated = recorded.keys().flatten();
        for (&before, &after) in dated.clone().zip(dated.skip(1)) {
            if after.since(before) <= LONGEST_GAP {
                let following = Hour::onwards(before.start(), &self.clock).map(|(hour, _)| hour);
                for hour in following.take_while(|&hour| after.since(hour).is_positive()) {
                    hours.entry(Some(hour)).or_default();
                }
            }
        }
        let date_of = |hour: Option<Hour>| hour.map(|hour| hour.local.date());
        if period == Period::Hour {
            return hours.into_iter().map(|(hour, tally)| (date_of(hour), hour, tally)).collect();
        }
        let mut days = BTreeMap::<_, Tally>::new();
        for (hour, tally) in hours {
            let day = days.entry(date_of(hour)).or_default();
            day.seconds += tally.seconds;
            tally.counts.into_iter().for_each(|(class, count)| day.count(class, count));
        }
        days.into_iter().map(|(date, tally)| (date, None, tally)).collect()
    }
}

fn or_blank(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

#[cfg(test)]
mod tests;
