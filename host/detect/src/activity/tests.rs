use std::time::Duration;

use hearken_audio::StartTime;
use jiff::tz::{Offset, TimeZone};

use super::*;
use crate::ClassId;

/// A recording whose start is in UTC, with an owl at each of these minutes.
fn recording(path: &str, start: &str, minutes: f64, owls: &[u64]) -> Kept {
    let owl = |&minute: &u64| Detection {
        class: ClassId(0),
        label: "owl".into(),
        onset: Duration::from_secs(60 * minute),
        offset: Duration::from_secs(60 * minute + 1),
        samples: 0..0,
        confidence: 0.9,
        low_hz: 0,
        high_hz: 0,
        channel: None,
    };
    Kept {
        name: path.into(),
        path: path.into(),
        seconds: 60.0 * minutes,
        events: owls.iter().map(owl).collect(),
        start: start.parse().ok().map(|local| StartTime::new(local, Some(Offset::UTC))),
        recorder: None,
        channels: None,
    }
}

fn activity(rule: SiteRule, zone: &str, recordings: &[Kept]) -> Activity {
    let clock = Clock { zone: TimeZone::posix(zone).ok(), ..Clock::default() };
    let mut activity = Activity::new(vec!["owl".into()], rule, clock);
    recordings.iter().for_each(|recording| activity.add(recording, |event| event.onset.as_secs() == 13 * 60));
    activity
}

fn csv(activity: &Activity, period: Period) -> String {
    let mut bytes = Vec::new();
    activity.write_csv(period, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[test]
fn an_hour_without_calls_is_zero_and_one_without_audio_is_blank() {
    let recordings = [
        recording("/survey/=pond/20240501/a.wav", "2024-05-01T22:50", 15.0, &[9, 10, 13]),
        recording("/survey/=pond/2024-05-02/b.wav", "2024-05-02T01:00", 0.5, &[]),
        recording("/survey/=pond/flat.wav", "2024-05-09T01:00", 0.0, &[]),
        recording("/survey/wood/Data/undated.wav", "", 2.0, &[1]),
    ];
    let activity = activity(SiteRule::Folder, "", &recordings);
    let by_hour = "site,date,hour,event_label,calls,minutes_recorded,marked_wrong,start
'=pond,2024-05-01,22,owl,1,10,0,2024-05-01T22:00:00+00:00
'=pond,2024-05-01,23,owl,1,5,1,2024-05-01T23:00:00+00:00
'=pond,2024-05-02,0,owl,,0,0,2024-05-02T00:00:00+00:00
'=pond,2024-05-02,1,owl,0,0.5,0,2024-05-02T01:00:00+00:00
wood,,,owl,1,2,0,
";
    assert_eq!(csv(&activity, Period::Hour), by_hour);
    let by_day = "site,date,event_label,calls,minutes_recorded,marked_wrong
'=pond,2024-05-01,owl,2,15,1
'=pond,2024-05-02,owl,0,0.5,0
wood,,owl,1,2,0
";
    assert_eq!(csv(&activity, Period::Day), by_day);
}

#[test]
fn the_days_on_which_the_clocks_change_are_shorter_and_longer() {
    let lisbon = "WET0WEST,M3.5.0/1,M10.5.0";
    let lord_howe = "<+1030>-10:30<+11>-11,M10.1.0,M4.1.0";
    for (zone, start, day, minutes, hours) in [
        (lisbon, "2024-03-29T12:00", "2024-03-31", 1380.0, [0, 2, 3]),
        (lisbon, "2024-10-25T12:00", "2024-10-27", 1500.0, [0, 1, 1]),
        (lord_howe, "2024-04-05T00:00", "2024-04-07", 1470.0, [0, 1, 1]),
        (lord_howe, "2024-10-04T00:00", "2024-10-06", 1410.0, [0, 1, 2]),
    ] {
        let activity = activity(SiteRule::Folder, zone, &[recording("/pond/a.wav", start, 5000.0, &[])]);
        let rows = |period| activity.rows(period).filter(|row| row.date.as_deref() == Some(day));
        assert_eq!(Vec::from_iter(rows(Period::Day).map(|row| row.minutes_recorded)), [minutes], "{day}");
        assert_eq!(Vec::from_iter(rows(Period::Hour).take(3).filter_map(|row| row.hour)), hours, "{day}");
    }
}

#[test]
fn no_minute_and_no_call_is_lost_or_counted_twice() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut one = |_| {
        let start =
            format!("2024-10-{}T{:02}:{:02}:07.0004", random.u8(25..30), random.u8(..24), random.u8(..60));
        let minutes = random.u64(1..200);
        let path = format!("/survey/{}/a.wav", random.u8(..3));
        recording(&path, &start, minutes as f64, &[random.u64(..minutes), random.u64(..minutes)])
    };
    let recordings: Vec<Kept> = (0..100).map(&mut one).collect();
    let activity = activity(SiteRule::Folder, "<+1245>-12:45<+1345>,M9.5.0/2:45,M10.5.0/3:45", &recordings);
    for period in [Period::Hour, Period::Day] {
        let events: u64 = activity.rows(period).map(|row| row.calls.unwrap_or(0) + row.marked_wrong).sum();
        let minutes: f64 = activity.rows(period).map(|row| row.minutes_recorded).sum();
        assert_eq!(events, 200);
        assert!((minutes - recordings.iter().map(|it| it.seconds / 60.0).sum::<f64>()).abs() < 0.1);
    }
}

#[test]
fn a_clock_that_was_reset_does_not_fill_the_years_between() {
    let recordings =
        ["1970-01-01T00:00", "2024-05-01T05:00"].map(|start| recording("/pond/a.wav", start, 1.0, &[]));
    assert_eq!(activity(SiteRule::Folder, "", &recordings).rows(Period::Hour).count(), 2);
}

#[test]
fn sites_have_the_shortest_names_that_tell_them_apart() {
    let mut recordings =
        ["/survey/north/pond/a.wav", "/survey/south/pond/a.wav"].map(|path| recording(path, "", 1.0, &[]));
    recordings[1].recorder = Some("SMA1".into());
    let sites = |activity: Activity| Vec::from_iter(activity.rows(Period::Day).map(|row| row.site));
    assert_eq!(sites(activity(SiteRule::Folder, "", &recordings)), ["north/pond", "south/pond"]);
    assert_eq!(sites(activity(SiteRule::Recorder, "", &recordings)), ["SMA1", "north/pond"]);
    let shard = activity(SiteRule::Folder, "", &recordings[..1]);
    assert_eq!(sites(shard.clone()), ["pond"]);
    assert_eq!(sites(shard.among([recordings[1].path.as_path()])), ["north/pond"]);
}
