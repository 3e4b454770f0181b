//! The start time in a file's name.

use std::ops::Range;
use std::path::Path;

use jiff::tz::Offset;

use crate::StartTime;
use crate::start_time::{from_digits, parse_offset};

/// The widths of the numbers that make up a date and a time.
const SPELLINGS: [&[usize]; 6] =
    [&[8, 6], &[4, 2, 2, 2, 2, 2], &[4, 2, 2, 6], &[14], &[8, 2, 2, 2], &[4, 2, 2, 1, 2, 2]];

impl StartTime {
    /// Finds `YYYYMMDD_HHMMSS` in a file name, as AudioMoth, Song Meter and many others write it, with any `AM`,
    /// `PM` or zone that follows.
    pub fn from_file_name(path: &Path) -> Option<Self> {
        find(&path.file_stem()?.to_string_lossy()).map(|(_, start)| start)
    }
}

/// What stands before the date in a file's name, which is where recorders write their own name.
pub(crate) fn prefix(path: &Path) -> Option<String> {
    let stem = path.file_stem()?.to_string_lossy();
    let prefix = stem[..find(&stem)?.0].trim_end_matches(is_separator);
    // Song Meters add the channels that they recorded.
    let bare = ["_0+1", "__0", "__1"].iter().find_map(|channels| prefix.strip_suffix(channels));
    Some(bare.unwrap_or(prefix).to_owned()).filter(|prefix| !prefix.is_empty())
}

/// The time, and the byte at which it starts.
fn find(stem: &str) -> Option<(usize, StartTime)> {
    let numbers = numbers(stem);
    SPELLINGS.iter().find_map(|widths| {
        let mut runs =
            numbers.windows(widths.len()).filter(|run| run.iter().map(Range::len).eq(widths.iter().copied()));
        runs.find_map(|run| Some((run[0].start, read(stem, run)?)))
    })
}

fn numbers(text: &str) -> Vec<Range<usize>> {
    let mut numbers: Vec<Range<usize>> = Vec::new();
    for (at, _) in text.match_indices(|c: char| c.is_ascii_digit()) {
        match numbers.last_mut() {
            Some(number) if number.end == at => number.end += 1,
            _ => numbers.push(at..at + 1),
        }
    }
    numbers
}

fn read(stem: &str, run: &[Range<usize>]) -> Option<StartTime> {
    let digits: String = run.iter().map(|number| format!("{:0>2}", &stem[number.clone()])).collect();
    let mut start = from_digits(&digits)?;
    let whole = run.first()?.start..run.last()?.end;
    let mut rest = &stem[whole.end..];
    let hour = start.local.hour();
    match half_of_day(rest) {
        Some((first_hour, after)) if (1..=12).contains(&hour) => {
            start.local = start.local.with().hour(first_hour + hour % 12).build().ok()?;
            rest = after;
        }
        // An hour of one digit is too likely a serial number, unless it reads as macOS writes it.
        _ if run.iter().any(|number| number.len() == 1) && !stem[whole.clone()].contains(" at ") => {
            return None;
        }
        _ => {}
    }
    // Digits after a full stop may be the number of a part, unless a zone follows them.
    let fraction_end = rest.strip_prefix('.').map_or(0, |fraction| 1 + leading_digits(fraction).len());
    let (fraction, rest) = rest.split_at(fraction_end);
    match zone(rest, stem[whole].contains('T')) {
        Some(offset) => StartTime::new(start.local, Some(offset)).after(format!("0{fraction}").parse().ok()?),
        None => Some(start),
    }
}

/// The hour at which an `AM` or `PM` begins, and what follows it.
fn half_of_day(text: &str) -> Option<(i8, &str)> {
    let word = text.trim_start_matches(is_separator);
    [("am", 0), ("pm", 12), ("a.m", 0), ("p.m", 12)].into_iter().find_map(|(name, first_hour)| {
        let rest = strip_word(word, name)?;
        // `_AM01` and `_AM_01` name an AudioMoth.
        let may_be_unit = name == "am" && text.starts_with('_');
        let next = if may_be_unit { rest.trim_start_matches(['_', '-']) } else { rest };
        leading_digits(next).is_empty().then_some((first_hour, rest.trim_start_matches('.')))
    })
}

/// `Z`, `UTC`, `+1000`, `-03:30`, `UTC+2` and the like. `is_iso` says that a `T` stood before the time.
fn zone(text: &str, is_iso: bool) -> Option<Offset> {
    if strip_word(text, "z").is_some_and(|rest| leading_digits(rest).is_empty()) {
        return Some(Offset::UTC);
    }
    let word = text.trim_start_matches(|c| is_separator(c) || c == '(');
    if let Some(rest) = strip_word(word, "utc").or_else(|| strip_word(word, "gmt")) {
        return signed_offset(rest, true).or(Some(Offset::UTC));
    }
    let signed = text.strip_prefix([' ', '_']).unwrap_or(text);
    signed_offset(signed, is_iso && signed.starts_with('+'))
}

/// A hyphen and digits are often a serial number, so only an offset that some place has is taken for one.
fn signed_offset(text: &str, allows_hours_alone: bool) -> Option<Offset> {
    let (sign, rest) = text.split_at_checked(1).filter(|(sign, _)| matches!(*sign, "+" | "-"))?;
    let digits = leading_digits(rest);
    let minutes = rest[digits.len()..].strip_prefix([':', '_', '-', '.']).map(leading_digits);
    let is_minutes = |digits: &str| matches!(digits, "00" | "30" | "45");
    let (hours, minutes) = match (digits.len(), minutes) {
        (4, _) if is_minutes(&digits[2..]) => digits.split_at(2),
        (1 | 2, Some(minutes)) if is_minutes(minutes) => (digits, minutes),
        (1 | 2, _) if allows_hours_alone => (digits, "00"),
        _ => return None,
    };
    let known_hours = if sign == "+" { 0..=14 } else { 1..=12 };
    known_hours
        .contains(&hours.parse::<u8>().ok()?)
        .then(|| parse_offset(&format!("{sign}{hours}:{minutes}")))?
}

/// What follows a word in any letter case, unless that is more letters.
fn strip_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (head, rest) = text.split_at_checked(word.len())?;
    (head.eq_ignore_ascii_case(word) && !rest.starts_with(char::is_alphabetic)).then_some(rest)
}

fn leading_digits(text: &str) -> &str {
    &text[..text.bytes().take_while(u8::is_ascii_digit).count()]
}

/// macOS writes a narrow no-break space before `PM`.
fn is_separator(c: char) -> bool {
    c.is_whitespace() || matches!(c, '_' | '-' | '.')
}
