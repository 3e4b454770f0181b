//! The real time, as far as a board has been told it.

use super::CRC;
use crate::clock_time::DAY_MINUTES;

const NO_ZONE: u32 = 1 << 31;

/// A moment and its zone with a checksum, for memory that a watchdog's restart leaves alone.
pub type KeptTime = [u32; 4];

/// Runs on the board's uptime, which goes on while the microphone is off.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct WallClock {
    /// The Unix milliseconds at an uptime of zero, modulo 2⁶⁴.
    start_ms: Option<u64>,
    /// How far local time is ahead of UTC.
    zone_minutes: Option<i16>,
}

fn checksum(words: [u32; 3]) -> u32 {
    CRC.checksum(words.map(u32::to_le_bytes).as_flattened())
}

impl WallClock {
    /// The clock of a board that restarted `delay_ms` after it kept the time. Damaged words give no time.
    pub fn restored(kept: KeptTime, delay_ms: u64) -> Self {
        let [low, high, zone, expected] = kept;
        if checksum([low, high, zone]) != expected {
            return Self::default();
        }
        Self {
            start_ms: Some((u64::from(high) << 32 | u64::from(low)).wrapping_add(delay_ms)),
            zone_minutes: (zone != NO_ZONE).then_some(zone as i16),
        }
    }

    /// What [`Self::restored`] takes.
    pub fn keep(&self, uptime_ms: u64) -> KeptTime {
        let Some(unix_ms) = self.unix_ms(uptime_ms) else { return KeptTime::default() };
        let [low, high] = [unix_ms as u32, (unix_ms >> 32) as u32];
        let zone = self.zone_minutes.map_or(NO_ZONE, |minutes| minutes as u32);
        [low, high, zone, checksum([low, high, zone])]
    }

    pub(super) fn set_time(&mut self, unix_ms: u64, uptime_ms: u64) {
        self.start_ms = Some(unix_ms.wrapping_sub(uptime_ms));
    }

    pub(super) fn set_zone(&mut self, minutes: i16) {
        self.zone_minutes = Some(minutes);
    }

    pub(super) fn unix_ms(&self, uptime_ms: u64) -> Option<u64> {
        Some(self.start_ms?.wrapping_add(uptime_ms))
    }

    /// Minutes since local midnight, if both the time and the zone are known.
    pub(super) fn minute_of_day(&self, uptime_ms: u64) -> Option<u16> {
        let local = (self.unix_ms(uptime_ms)? / 60_000) as i64 + i64::from(self.zone_minutes?);
        Some(local.rem_euclid(DAY_MINUTES.into()) as u16)
    }
}
