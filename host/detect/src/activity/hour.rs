//! An hour on the clock.

use hearken_audio::StartTime;
use jiff::SignedDuration;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use crate::Clock;

/// Hours are ordered as they happened. The one that is repeated when summer time ends is two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Hour {
    /// Its start in UTC, or on the recorder's clock if the zone is not known.
    instant: DateTime,
    pub local: DateTime,
    offset: Option<Offset>,
}

impl Hour {
    pub fn of(time: StartTime) -> Self {
        let local = time.local.date().at(time.local.hour(), 0, 0, 0);
        let ahead = SignedDuration::from_secs(time.offset.map_or(0, Offset::seconds).into());
        Self { instant: local.saturating_sub(ahead), local, offset: time.offset }
    }

    pub fn start(self) -> StartTime {
        StartTime::new(self.local, self.offset)
    }

    pub fn since(self, earlier: Self) -> SignedDuration {
        self.instant.duration_since(earlier.instant)
    }

    /// The hours from `time` on, each with the seconds that are left of it.
    pub fn onwards(time: StartTime, clock: &Clock) -> impl Iterator<Item = (Self, f64)> {
        let left = |time: StartTime| {
            let left = SignedDuration::from_hours(1) - time.local.duration_since(Self::of(time).local);
            let left = clock.next_change(time).map_or(left, |change| change.min(left));
            // Times move on by whole milliseconds.
            (left.as_nanos() as u64).div_ceil(1_000_000) as f64 / 1000.0
        };
        std::iter::successors(Some(time), move |&time| clock.after(time, left(time)))
            .map(move |time| (Self::of(time), left(time)))
    }
}
