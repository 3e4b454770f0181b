//! Numbers, times, marks and lists as people type them.

use std::borrow::Cow;
use std::num::NonZeroU16;

use unicode_normalization::UnicodeNormalization;

use crate::MAX_CLASSES;
use crate::text::unguard;

/// East Asian keyboards type full-width letters and digits.
fn narrow(cell: &str) -> Cow<'_, str> {
    let is_wide = |c: char| ('\u{FF01}'..='\u{FF5E}').contains(&c);
    if cell.contains(is_wide) { cell.nfkc().collect() } else { cell.into() }
}

/// With a decimal point or comma. Where both occur, the first groups thousands.
pub(super) fn number(cell: &str) -> Option<f64> {
    if cell.len() > 64 {
        return None;
    }
    let mut text = narrow(cell).replace([' ', '\u{A0}', '\u{202F}', '\''], "").replace('−', "-");
    if let (Some(point), Some(comma)) = (text.rfind('.'), text.rfind(',')) {
        text = text.replace(if point < comma { '.' } else { ',' }, "");
    }
    text.replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite())
}

/// The mark in a number that has only one, and whether it could as well be grouping thousands, as in `1,234`.
pub(super) fn lone_mark(cell: &str) -> Option<(char, bool)> {
    let (whole, fraction) = cell.split_once(['.', ','])?;
    let could_group = (1..=3).contains(&whole.len()) && !whole.starts_with('0') && fraction.len() == 3;
    let mark = if cell.contains('.') { '.' } else { ',' };
    (!fraction.contains(['.', ','])).then_some((mark, could_group))
}

/// A number of seconds, or `m:ss.s`, or `h:mm:ss.s`.
pub fn time(cell: &str) -> Option<f64> {
    let cell = cell.strip_suffix('s').unwrap_or(cell);
    let add = |sum: f64, part: &str| Some(sum * 60.0 + number(part)?);
    (cell.split(':').count() <= 3).then(|| cell.split(':').try_fold(0.0, add))?
}

/// From 0 to 1, or a percentage.
pub(super) fn confidence(cell: &str) -> Option<f64> {
    let value = match cell.strip_suffix('%') {
        Some(percent) => number(percent)? / 100.0,
        None => number(cell)?,
    };
    (0.0..=1.0).contains(&value).then_some(value)
}

/// How R, pandas and people write that a cell holds nothing.
pub fn is_blank(cell: &str) -> bool {
    matches!(cell, "" | "NA" | "N/A" | "n/a" | "#N/A" | "NaN" | "nan" | "NULL" | "null" | "-" | "–" | "—")
}

/// Whether a class is marked as present.
pub(crate) fn mark(cell: &str) -> Option<bool> {
    let bare = narrow(cell);
    let is_any =
        |words: &[&str]| words.iter().any(|word| bare.trim_end_matches('.').eq_ignore_ascii_case(word));
    if is_any(&["1", "true", "yes", "y", "x", "+", "*", "✓", "✔", "wahr", "vrai", "pos", "present"]) {
        Some(true)
    } else if is_any(&["0", "false", "no", "n", "falsch", "faux", "neg", "absent", "not_present"])
        || is_blank(cell)
    {
        Some(false)
    } else {
        number(cell).filter(|&value| value == 0.0 || value == 1.0).map(|value| value == 1.0)
    }
}

/// A channel counted from 1, in a column that calls the first one `first`.
pub(super) fn channel(cell: &str, first: u16) -> Option<NonZeroU16> {
    let side =
        [["l", "left"], ["r", "right"]].iter().position(|side| side.contains(&cell.to_lowercase().as_str()));
    let number = number(cell).filter(|number| number.fract() == 0.0 && *number >= 0.0);
    NonZeroU16::new(
        side.map(|side| side as f64)
            .or(number.map(|number| number - f64::from(first)))
            .map(|at| (at + 1.0) as u16)?,
    )
}

/// Whether a result was right; `Some(None)` if the reviewer has not said.
pub fn verdict(cell: &str) -> Option<Option<bool>> {
    match cell.to_lowercase().as_str() {
        _ if is_blank(cell) => Some(None),
        "?" | "unsure" => Some(None),
        "right" | "correct" => Some(Some(true)),
        "wrong" | "incorrect" => Some(Some(false)),
        other => mark(other).map(Some),
    }
}

/// Labels are separated by commas, semicolons or bars, or written as a JSON or Python list.
pub(crate) fn labels(cell: &str) -> Vec<String> {
    let list = cell.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).map(str::trim);
    let parts: Box<dyn Iterator<Item = &str>> = match list {
        Some(list) if list.is_empty() || list.starts_with(['\'', '"']) => {
            if let Ok(labels) = serde_json::from_str::<Vec<String>>(cell) {
                return labels;
            }
            Box::new(quoted_items(list))
        }
        _ => Box::new(cell.split([',', ';', '|'])),
    };
    let labels = parts.map(|label| unguard(label.trim())).filter(|label| !is_blank(label));
    labels.take(MAX_CLASSES + 1).map(str::to_owned).collect()
}

fn quoted_items(mut list: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let start = list.find(['\'', '"'])?;
        let (quote, rest) = list[start..].split_at(1);
        let item;
        (item, list) = rest.split_once(quote).unwrap_or((rest, ""));
        Some(item)
    })
}

/// Whether a cell holds a record in JSON or Python, which is no label.
pub(super) fn is_structured(cell: &str) -> bool {
    let inner = cell.trim_start_matches(['[', ' ']);
    (inner.starts_with('{') && inner.contains(':')) || cell.starts_with("[[") || cell.contains("{\"")
}
