//! From what a recorder's clock showed to the time where it stood.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use hearken_audio::StartTime;
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Span, SpanRelativeTo, Timestamp};

/// How to read recorders' clocks. The default takes each at its word.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Clock {
    /// The zone in which times are given, with its summer time.
    pub zone: Option<TimeZone>,
    /// The zone of a recording that states none. By default it is [`Self::zone`].
    pub recorder_zone: Option<TimeZone>,
    /// Corrections. One for a site wins over one for all, and a later one over an earlier.
    pub offsets: Vec<ClockOffset>,
}

impl Clock {
    /// When a recording truly began, given the time that it states, its absolute path and its recorder's id.
    /// `None` past the year 9999.
    pub fn start_of(&self, stated: StartTime, path: &Path, recorder: Option<&str>) -> Option<StartTime> {
        let fitting = self.offsets.iter().filter(|offset| offset.is_for(path, recorder));
        let correction = fitting.max_by_key(|offset| offset.site.is_some()).map(|offset| offset.by);
        let local = stated.local.checked_add(correction.unwrap_or_default()).ok()?;
        let start = match (stated.offset, self.recorder_zone.as_ref().or(self.zone.as_ref())) {
            (None, Some(zone)) => in_zone(zone.to_timestamp(local).ok()?, zone),
            (offset, _) => StartTime::new(local, offset),
        };
        self.after(start, 0.0)
    }

    /// The time so many seconds after one from [`Self::start_of`]. Summer time may begin or end in between.
    pub fn after(&self, start: StartTime, seconds: f64) -> Option<StartTime> {
        let later = start.after(seconds)?;
        match (&self.zone, later.offset) {
            (Some(zone), Some(offset)) => Some(in_zone(offset.to_timestamp(later.local).ok()?, zone)),
            _ => Some(later),
        }
    }

    /// How long after `time` the clocks are next put forward or back, if they ever are.
    pub fn next_change(&self, time: StartTime) -> Option<SignedDuration> {
        let instant = time.offset?.to_timestamp(time.local).ok()?;
        Some(self.zone.as_ref()?.following(instant).next()?.timestamp().duration_since(instant))
    }
}

fn in_zone(instant: Timestamp, zone: &TimeZone) -> StartTime {
    StartTime::new(zone.to_datetime(instant), Some(zone.to_offset(instant)))
}

/// All that it does, or nothing for the default. Progress files store this text.
impl fmt::Display for Clock {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (role, zone) in [("zone", &self.zone), ("recorder", &self.recorder_zone)] {
            let Some(zone) = zone else { continue };
            match zone.iana_name() {
                Some(name) => write!(f, "{role} {name};")?,
                None => write!(f, "{role} {}s;", zone.to_offset(Timestamp::UNIX_EPOCH).seconds())?,
            }
        }
        self.offsets.iter().try_for_each(|ClockOffset { site, by }| {
            write!(f, "{}={}ms;", site.as_deref().unwrap_or_default(), by.as_millis())
        })
    }
}

/// Reads a zone's name such as `Europe/Lisbon`, or a fixed offset such as `UTC`, `UTC+2` or `-03:30`.
pub fn parse_zone(text: &str) -> Result<TimeZone, String> {
    let upper = text.trim().to_ascii_uppercase();
    let zone = match upper.strip_prefix("UTC").or(upper.strip_prefix("GMT")) {
        Some("") => Some(TimeZone::UTC),
        offset => fixed_offset(offset.unwrap_or(&upper)).map(TimeZone::fixed),
    };
    zone.or_else(|| TimeZone::get(text.trim()).ok()).ok_or_else(|| {
        format!("this computer knows no time zone {text:?}; give one such as Europe/Lisbon, UTC or +02:00")
    })
}

fn fixed_offset(text: &str) -> Option<Offset> {
    let (sign, rest) =
        text.strip_prefix('+').map(|rest| (1, rest)).or(text.strip_prefix('-').map(|rest| (-1, rest)))?;
    let without_colon = || if rest.len() == 4 { rest.split_at_checked(2) } else { Some((rest, "0")) };
    let (hours, minutes) = rest.split_once(':').or_else(without_colon)?;
    let below =
        |digits: &str, limit| digits.parse::<u8>().ok().filter(|&number| number < limit).map(i32::from);
    Offset::from_seconds(sign * (below(hours, 24)? * 3600 + below(minutes, 60)? * 60)).ok()
}

/// A correction of a recorder's clock. It is parsed from text such as `+1h`, `pond=-4m30s` or
/// `1970-01-01T00:00 was 2024-05-01T06:12`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ClockOffset {
    /// A folder that the recordings are under, or their recorder's id. `None` is for all.
    pub site: Option<String>,
    /// What is added to the recorder's times.
    pub by: SignedDuration,
}

impl ClockOffset {
    pub(crate) fn is_for(&self, path: &Path, recorder: Option<&str>) -> bool {
        self.site.as_deref().is_none_or(|site| {
            recorder.is_some_and(|id| id.eq_ignore_ascii_case(site))
                || path.ancestors().skip(1).any(|folder| folder.ends_with(site))
        })
    }
}

impl FromStr for ClockOffset {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (site, amount) = text.rsplit_once('=').unwrap_or(("", text));
        let by = parse_amount(amount.trim()).ok_or(
            "give what to add to the recorder's times, such as +1h, -90s or pond=+4m30s, or what its clock \
             showed and the true time, as in \"1970-01-01T00:00 was 2024-05-01T06:12\"",
        )?;
        Ok(Self { site: (!site.is_empty()).then(|| site.to_owned()), by })
    }
}

fn parse_amount(text: &str) -> Option<SignedDuration> {
    if let Some((shown, truth)) = text.split_once(" was ") {
        return Some(truth.trim().parse::<DateTime>().ok()?.duration_since(shown.trim().parse().ok()?));
    }
    match text.parse() {
        Ok(seconds) => SignedDuration::try_from_secs_f64(seconds).ok(),
        Err(_) => text.parse::<Span>().ok()?.to_duration(SpanRelativeTo::days_are_24_hours()).ok(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lisbon() -> TimeZone {
        TimeZone::posix("WET0WEST,M3.5.0/1,M10.5.0").unwrap()
    }

    fn time(clock: &Clock, path: &str, stated: &str, offset: Option<Offset>, seconds: f64) -> String {
        let start =
            clock.start_of(StartTime::new(stated.parse().unwrap(), offset), path.as_ref(), Some("SMA1"));
        clock.after(start.unwrap(), seconds).unwrap().to_string()
    }

    #[test]
    fn summer_time_may_begin_or_end_within_a_recording() {
        let clock = Clock { zone: Some(lisbon()), ..Clock::default() };
        let utc = |stated, seconds| time(&clock, "a.wav", stated, Some(Offset::UTC), seconds);
        assert_eq!(utc("2024-03-31T00:59", 59.0), "2024-03-31T00:59:59+00:00");
        assert_eq!(utc("2024-03-31T00:59", 60.0), "2024-03-31T02:00:00+01:00");
        assert_eq!(utc("2024-10-27T00:59", 60.0), "2024-10-27T01:00:00+00:00");
    }

    #[test]
    fn a_recording_that_states_no_zone_is_in_the_recorders_or_else_the_one_asked_for() {
        let mut clock = Clock::default();
        let noon = |clock: &Clock| time(clock, "a.wav", "2024-07-01T12:00", None, 0.0);
        assert_eq!(noon(&clock), "2024-07-01T12:00:00");
        clock.zone = Some(lisbon());
        assert_eq!(noon(&clock), "2024-07-01T12:00:00+01:00");
        clock.recorder_zone = parse_zone("utc").ok();
        assert_eq!(noon(&clock), "2024-07-01T13:00:00+01:00");
    }

    #[test]
    fn a_sites_own_offset_wins() {
        let at = |offsets: &[&str], path| {
            let clock =
                Clock { offsets: offsets.iter().map(|it| it.parse().unwrap()).collect(), ..Clock::default() };
            time(&clock, path, "1970-01-02T12:00", None, 0.0)
        };
        assert_eq!(at(&["pond=-4m30s", "+1h"], "/card/pond/Data/a.wav"), "1970-01-02T11:55:30");
        assert_eq!(at(&["pond=-4m30s", "+1h"], "/card/millpond/a.wav"), "1970-01-02T13:00:00");
        assert_eq!(at(&["sma1=2d", "-90"], "/a.wav"), "1970-01-04T12:00:00");
        assert_eq!(at(&["1970-01-01T00:00 was 2024-05-01 06:12"], "/a.wav"), "2024-05-02T18:12:00");
        assert!(
            ["", "pond", "1 month", "nan", "1e300"].iter().all(|text| text.parse::<ClockOffset>().is_err())
        );
    }

    #[test]
    fn utc_plus_two_is_east_of_greenwich() {
        let seconds =
            |text| parse_zone(text).ok().map(|zone| zone.to_offset(Timestamp::UNIX_EPOCH).seconds());
        assert_eq!(["UTC+2", "gmt+02", "+0200", "+02:00"].map(seconds), [Some(7200); 4]);
        assert_eq!(["-03:30", "+25", "Lisbon", "UTC+"].map(seconds), [Some(-12_600), None, None, None]);
    }
}
