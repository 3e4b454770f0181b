//! What the name of a column tells.

use std::path::Path;

use hearken_audio::is_audio_file;

use super::known;
use crate::text::{fold, words};

/// Lower-case letters and digits, without any unit in brackets: `Begin Time (s)` is `begintime`.
pub(super) fn key(name: &str) -> String {
    let name = name.split(['(', '[']).next().filter(|_| name.len() < 200).unwrap_or_default();
    fold(name).replace(|c: char| !c.is_alphanumeric(), "")
}

pub(super) fn is_among(name: &str, keys: &[&str]) -> bool {
    keys.contains(&key(name).as_str())
}

pub(super) fn has_word(name: &str, wanted: &[&str]) -> bool {
    words(name).iter().any(|word| wanted.contains(&word.as_str()))
}

/// Whether a column of this name holds neither labels nor classes.
pub(super) fn is_aside(name: &str) -> bool {
    let key = key(name);
    key.is_empty()
        || is_total(name)
        || [known::ASIDE, known::NOTES, known::FILE].iter().any(|keys| keys.contains(&key.as_str()))
        || ["duration", "length", "samplerate", "channels"].iter().any(|measure| key.ends_with(measure))
}

/// `Sum`, `Grand Total`, `a.wav Total`, `Total général`, and a pivot table's `(blank)`.
pub(super) fn is_total(name: &str) -> bool {
    let is_phrase = name.contains(' ') && !is_recording_name(name) && has_word(name, &["total", "totale"]);
    is_phrase || name == "(blank)" || is_among(name, known::TOTAL)
}

pub(super) fn is_recording_name(cell: &str) -> bool {
    !cell.contains(['\t', '\n']) && is_audio_file(Path::new(cell))
}
