//! The hours of the day in which a board listens.
//!
//! In flash they follow the model's last byte: `HOUR`, eight spans of two 16-bit minutes, and the CRC-32
//! of all that, little-endian. A span of two zeros is unused.

use core::fmt;
use core::str::FromStr;

use super::CRC;
use crate::clock_time::{DAY_MINUTES, Span};

const MAGIC: [u8; 4] = *b"HOUR";
const MAX_SPANS: usize = 8;
const SPAN_LEN: usize = 4;
const CHECKED_LEN: usize = MAGIC.len() + MAX_SPANS * SPAN_LEN;

/// Local times of day, such as `04:30-09:00, 20:00-01:00`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hours([Span; MAX_SPANS]);

impl Hours {
    /// The bytes that they take in flash.
    pub const STORED_LEN: usize = CHECKED_LEN + size_of::<u32>();

    /// Whether a board listens in this minute after midnight.
    pub fn contains(&self, minute: u16) -> bool {
        self.0.iter().any(|span| span.contains(minute))
    }

    pub(super) fn minutes(&self) -> u16 {
        (0..DAY_MINUTES).filter(|&minute| self.contains(minute)).count() as u16
    }

    /// The part of a day that they cover, from 0 to 1.
    pub fn share_of_day(&self) -> f64 {
        f64::from(self.minutes()) / f64::from(DAY_MINUTES)
    }

    /// What goes to flash.
    pub fn to_bytes(&self) -> [u8; Self::STORED_LEN] {
        let mut bytes = [0; Self::STORED_LEN];
        let (checked, checksum) = bytes.split_at_mut(CHECKED_LEN);
        let spans = self.0.iter().flat_map(|span| [span.from, span.to]).flat_map(u16::to_le_bytes);
        checked.iter_mut().zip(MAGIC.into_iter().chain(spans)).for_each(|(place, byte)| *place = byte);
        checksum.copy_from_slice(&CRC.checksum(checked).to_le_bytes());
        bytes
    }

    /// The hours at the start of these bytes, if they are there and whole.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (checked, rest) = bytes.split_at_checked(CHECKED_LEN)?;
        let stored = checked.strip_prefix(&MAGIC)?.as_chunks::<SPAN_LEN>().0;
        let mut spans = [Span::default(); MAX_SPANS];
        for (span, &[a, b, c, d]) in spans.iter_mut().zip(stored) {
            *span = Span { from: u16::from_le_bytes([a, b]), to: u16::from_le_bytes([c, d]) };
        }
        rest.starts_with(&CRC.checksum(checked).to_le_bytes()).then_some(Self(spans))
    }
}

impl FromStr for Hours {
    type Err = HoursError;

    fn from_str(text: &str) -> Result<Self, HoursError> {
        let mut spans = [Span::default(); MAX_SPANS];
        for (index, part) in text.split(',').enumerate() {
            *spans.get_mut(index).ok_or(HoursError)? = Span::parse(part).ok_or(HoursError)?;
        }
        Ok(Self(spans))
    }
}

impl fmt::Display for Hours {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (index, Span { from, to }) in self.0.iter().filter(|span| span.from != span.to).enumerate() {
            let comma = if index == 0 { "" } else { ", " };
            write!(f, "{comma}{:02}:{:02}-{:02}:{:02}", from / 60, from % 60, to / 60, to % 60)?;
        }
        Ok(())
    }
}

/// A text is not a list of hours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HoursError;

impl fmt::Display for HoursError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "a board takes up to {MAX_SPANS} spans of clock time, such as \"04:30-09:00, 20:00-01:00\"")
    }
}

impl core::error::Error for HoursError {}
