//! When a station listens.

use std::ops::Range;
use std::str::FromStr;

use hearken_edge::clock_time;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Span as Days, Timestamp};
use serde::{Deserialize, Deserializer};
use solar_positioning::Location;

use super::sun::Daylight;
use crate::clock::later;
use crate::{Config, Error, Result};

const NOON: SignedDuration = SignedDuration::from_hours(12);
const DAY: SignedDuration = SignedDuration::from_hours(24);
const LONGEST_OFFSET: SignedDuration = SignedDuration::from_hours(12);

/// Times of day, such as `04:30-09:00, 20:00-01:00` or `sunset-30m to sunrise+1h`. A span includes its start and not
/// its end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hours {
    /// These follow the clock's face when summer time begins or ends.
    by_clock: Vec<clock_time::Span>,
    by_sun: Vec<Span>,
}

/// It has sunrise or sunset at one end or both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Span {
    from: Mark,
    to: Mark,
}

/// So long after something that happens daily.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Mark {
    anchor: Anchor,
    offset: SignedDuration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Anchor {
    Midnight,
    Sunrise,
    Sunset,
}

impl Hours {
    pub(super) fn follows_sun(&self) -> bool {
        !self.by_sun.is_empty()
    }
}

impl Span {
    fn parse(text: &str) -> Option<Self> {
        // A dash also takes time off a sunrise, but only one reading leaves a time on both sides.
        let mut separators = ["to", "–", "-"].into_iter().flat_map(|word| text.match_indices(word));
        let span = separators.find_map(|(at, word)| {
            Some(Self { from: Mark::parse(&text[..at])?, to: Mark::parse(&text[at + word.len()..])? })
        })?;
        (span.from != span.to && span.from.offset < DAY).then_some(span)
    }

    /// This is decided by the words and not by the season, or `sunrise to 06:00` would last 23 hours in winter.
    fn ends_next_day(&self) -> bool {
        match (self.from.anchor, self.to.anchor) {
            (from, to) if from == to => self.to.offset < self.from.offset,
            (Anchor::Sunset, Anchor::Midnight) => self.to.offset <= NOON,
            (Anchor::Midnight, Anchor::Sunrise) => self.from.offset >= NOON,
            (from, _) => from == Anchor::Sunset,
        }
    }

    fn starting_on(&self, date: Date, zone: &TimeZone, place: Location) -> Option<Range<Timestamp>> {
        let last_date = if self.ends_next_day() { date.tomorrow().ok()? } else { date };
        Some(self.from.on(date, zone, place)?..self.to.on(last_date, zone, place)?)
    }
}

impl Mark {
    fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let named = [("sunrise", Anchor::Sunrise), ("sunset", Anchor::Sunset)];
        let Some((rest, anchor)) =
            named.iter().find_map(|&(name, anchor)| Some((text.strip_prefix(name)?, anchor)))
        else {
            return Some(Self { anchor: Anchor::Midnight, offset: since_midnight(text)? });
        };
        let offset = match rest.trim_start().split_at_checked(1) {
            None if rest.is_empty() => SignedDuration::ZERO,
            Some(("+", amount)) => length(amount.trim_start())?,
            Some(("-", amount)) => -length(amount.trim_start())?,
            _ => return None,
        };
        Some(Self { anchor, offset })
    }

    fn on(self, date: Date, zone: &TimeZone, place: Location) -> Option<Timestamp> {
        match self.anchor {
            Anchor::Midnight => zone.to_timestamp(date.at(0, 0, 0, 0).checked_add(self.offset).ok()?).ok(),
            Anchor::Sunrise => Some(later(Daylight::on(date, zone, place)?.sunrise, self.offset)),
            Anchor::Sunset => Some(later(Daylight::on(date, zone, place)?.sunset, self.offset)),
        }
    }
}

fn since_midnight(time: &str) -> Option<SignedDuration> {
    clock_time::minutes(time).map(|minutes| SignedDuration::from_mins(minutes.into()))
}

/// `30m`, `1h30m` or `1:30`. A bare number could be hours or minutes, and is refused.
fn length(text: &str) -> Option<SignedDuration> {
    let length = if text.contains(':') { since_midnight(text)? } else { text.parse().ok()? };
    (SignedDuration::ZERO..=LONGEST_OFFSET).contains(&length).then_some(length)
}

impl FromStr for Hours {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let wrong = || {
            Error::new(format!(
                "{text:?} is not a list of hours, such as \"04:30-09:00, 20:00-01:00\" or \"sunset-30m to sunrise+1h\""
            ))
        };
        let mut hours = Self { by_clock: Vec::new(), by_sun: Vec::new() };
        for span in text.to_lowercase().split(',') {
            match clock_time::Span::parse(span) {
                Some(span) => hours.by_clock.push(span),
                None => hours.by_sun.push(Span::parse(span).ok_or_else(wrong)?),
            }
        }
        Ok(hours)
    }
}

impl<'de> Deserialize<'de> for Hours {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        super::parsed(deserializer)
    }
}

/// Hours at a place.
pub(crate) struct Schedule {
    by_clock: Vec<clock_time::Span>,
    by_sun: Vec<Span>,
    zone: TimeZone,
    place: Location,
    /// The times of `by_sun` that can reach into `date`.
    windows: Vec<Range<Timestamp>>,
    date: Option<Date>,
}

impl Schedule {
    pub fn of(config: &Config) -> Result<Option<Self>> {
        let Some(hours) = &config.hours else { return Ok(None) };
        let Hours { by_clock, by_sun } = hours.clone();
        let place =
            Location { latitude: config.latitude.unwrap_or(0.0), longitude: config.longitude.unwrap_or(0.0) };
        Ok(Some(Self { by_clock, by_sun, zone: config.zone()?, place, windows: Vec::new(), date: None }))
    }

    pub fn contains(&mut self, time: Timestamp) -> bool {
        let local = self.zone.to_datetime(time);
        if self.date.replace(local.date()) != Some(local.date()) {
            let dates = (-3..=2).map(|days| local.date().saturating_add(Days::new().days(days)));
            let pairs = dates.flat_map(|date| self.by_sun.iter().map(move |span| (date, span)));
            // A clock that is thousands of years out is no reason not to listen.
            let window = |(date, span): (Date, &Span)| {
                span.starting_on(date, &self.zone, self.place).unwrap_or(Timestamp::MIN..Timestamp::MAX)
            };
            self.windows = pairs.map(window).collect();
        }
        let minute = local.hour() as u16 * 60 + local.minute() as u16;
        self.by_clock.iter().any(|span| span.contains(minute))
            || self.windows.iter().any(|window| window.contains(&time))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LONDON: (f64, f64, &str) = (51.5074, -0.1278, "Europe/London");
    const TROMSO: (f64, f64, &str) = (69.6492, 18.9553, "Europe/Oslo");

    /// The state at midnight, and each local time in the day at which it changes.
    fn day(hours: &str, (latitude, longitude, zone): (f64, f64, &str), date: &str) -> String {
        let config = Config {
            hours: Some(hours.parse().unwrap()),
            timezone: Some(zone.into()),
            latitude: Some(latitude),
            longitude: Some(longitude),
            ..Config::default()
        };
        let mut schedule = Schedule::of(&config).unwrap().unwrap();
        let midnight = date.parse::<Date>().unwrap().in_tz(zone).unwrap();
        let mut was_on = None;
        // Half a minute in, so that a change is given to the nearest minute.
        let times = (0..24 * 60).map(|minute| &midnight + SignedDuration::from_secs(minute * 60 + 30));
        let changes = times.filter_map(|time| {
            let is_on = schedule.contains(time.timestamp());
            let word = if is_on { "on" } else { "off" };
            (was_on.replace(is_on) != Some(is_on)).then(|| format!("{} {word}", time.strftime("%H:%M")))
        });
        changes.collect::<Vec<_>>().join(", ")
    }

    #[test]
    fn spans_may_cross_midnight() {
        let expected = "00:00 on, 01:00 off, 04:30 on, 09:00 off, 22:00 on";
        assert_eq!(day("4:30-9, 22:00-01:00", LONDON, "2026-01-01"), expected);
        assert_eq!(day("0-24", LONDON, "2026-01-01"), "00:00 on");
    }

    #[test]
    fn the_sun_is_followed_on_both_sides_of_the_equator_and_the_date_line() {
        for (place, date, expected) in [
            (LONDON, "2026-06-21", "00:00 off, 04:43 on, 21:22 off"),
            (LONDON, "2026-12-21", "00:00 off, 08:04 on, 15:53 off"),
            ((-33.8688, 151.2093, "Australia/Sydney"), "2026-12-21", "00:00 off, 05:41 on, 20:05 off"),
            ((1.8721, -157.4278, "Pacific/Kiritimati"), "2026-03-20", "00:00 off, 06:34 on, 18:41 off"),
        ] {
            assert_eq!(day("sunrise to sunset", place, date), expected, "{place:?}");
        }
    }

    #[test]
    fn offsets_may_be_written_in_several_ways() {
        for hours in [
            "sunset-30m to sunrise+1h30m",
            "Sunset - 30 min – Sunrise + 1.5h",
            "sunset-30m-sunrise+90m",
            "sunset-0:30-sunrise+01:30",
        ] {
            assert_eq!(day(hours, LONDON, "2026-06-21"), "00:00 on, 06:13 off, 20:52 on", "{hours}");
        }
    }

    #[test]
    fn a_span_that_the_season_turns_round_is_empty() {
        assert_eq!(day("sunrise-06:00", LONDON, "2026-06-21"), "00:00 off, 04:43 on, 06:00 off");
        assert_eq!(day("sunrise-06:00", LONDON, "2026-12-21"), "00:00 off");
        assert_eq!(day("sunset to 21:00", LONDON, "2026-06-21"), "00:00 off");
        assert_eq!(day("sunset to 02:00", LONDON, "2026-12-21"), "00:00 on, 02:00 off, 15:53 on");
        assert_eq!(day("22:00 to sunrise", LONDON, "2026-12-21"), "00:00 on, 08:04 off, 22:00 on");
    }

    #[test]
    fn a_polar_day_is_all_day_and_a_polar_night_all_night() {
        assert_eq!(day("sunrise to sunset", TROMSO, "2026-06-21"), "00:00 on");
        assert_eq!(day("sunset to sunrise", TROMSO, "2026-06-21"), "00:00 off");
        assert_eq!(day("sunset to sunrise", TROMSO, "2026-12-21"), "00:00 on");
        assert_eq!(day("sunrise-1h to sunrise+1h", TROMSO, "2026-12-21"), "00:00 off, 10:44 on, 12:44 off");
    }

    #[test]
    fn nonsense_is_refused() {
        let by_sun =
            ["sunrise", "sunrise+30 to sunset", "sunrise+13h to sunset", "sunset-sunset", "sunriseé-9"];
        for text in ["", "6", "6-6", "6:60-7", "6-24:01", "24-3", "6am-9am", "6-9,"].into_iter().chain(by_sun)
        {
            assert!(text.parse::<Hours>().is_err(), "{text}");
        }
    }
}
