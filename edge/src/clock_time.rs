//! Times of day as people write them, for the hours of boards and of stations.

/// The minutes in a day.
pub const DAY_MINUTES: u16 = 24 * 60;

/// The minutes since midnight of a time such as `4:30` or `9`, up to `24:00`.
pub fn minutes(time: &str) -> Option<u16> {
    let (hour, minute) = time.trim().split_once(':').unwrap_or((time.trim(), "0"));
    let minute = minute.parse::<u8>().ok().filter(|&minute| minute < 60)?;
    Some(u16::from(hour.parse::<u8>().ok()?) * 60 + u16::from(minute))
        .filter(|&minutes| minutes <= DAY_MINUTES)
}

/// A part of every day, in minutes since local midnight. It may cross midnight.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    /// Its first minute.
    pub from: u16,
    /// The minute after its last.
    pub to: u16,
}

impl Span {
    /// From a text such as `4:30-9` or `20:00 to 1:00`.
    pub fn parse(text: &str) -> Option<Self> {
        let (from, to) = text.split_once(['-', '–']).or_else(|| text.split_once("to"))?;
        let span = Self { from: minutes(from)?, to: minutes(to)? };
        (span.from != span.to && span.from < DAY_MINUTES).then_some(span)
    }

    /// Whether it holds this minute after midnight.
    pub fn contains(self, minute: u16) -> bool {
        let Self { from, to } = self;
        if from <= to { (from..to).contains(&minute) } else { !(to..from).contains(&minute) }
    }
}
