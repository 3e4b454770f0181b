//! What a column or a tier holds, going by its cells. Only names can be labels.

use std::collections::HashSet;

use super::values::{self, is_blank};
use crate::MAX_LABEL_BYTES;
use crate::text::{is_unknown, words};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Holds {
    #[default]
    Nothing,
    /// `x`, `0`, `1`, `yes` and the like.
    Marks,
    /// Whole numbers from 0 up.
    Counts,
    /// Numbers from 0 to 1.
    Scores,
    /// Any other numbers, and lists of numbers, times and dates.
    Measurements,
    Sentences,
    Names,
}

impl Holds {
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>) -> Self {
        let [mut filled, mut texts, mut counts, mut scores, mut others] = [0_usize; 5];
        let mut sentences = HashSet::new();
        for cell in cells.filter(|cell| !is_blank(cell)) {
            filled += 1;
            if values::mark(cell).is_some() || is_unknown(cell) {
            } else if values::confidence(cell).is_some() {
                scores += 1;
            } else if values::number(cell).is_some_and(|number| number > 0.0 && number.fract() == 0.0) {
                counts += 1;
            } else if is_measurement(cell) {
                others += 1;
            } else {
                texts += 1;
                sentences.extend(cell.split([',', ';', '|']).any(is_sentence).then_some(cell));
            }
        }
        // A few words among marks or numbers are slips, which are reported with their line. Names, however long,
        // come back again and again.
        match (counts, scores, others) {
            _ if filled == 0 => Self::Nothing,
            _ if 2 * sentences.len() > filled => Self::Sentences,
            _ if 4 * texts > filled => Self::Names,
            (0, 0, 0) => Self::Marks,
            (_, 0, 0) => Self::Counts,
            (0, _, 0) => Self::Scores,
            _ => Self::Measurements,
        }
    }
}

/// `-3.9`, `812.5;843.8`, `[0.1, 0.2]`, `4 kHz`, `2024-05-01T05:30:00Z`.
fn is_measurement(cell: &str) -> bool {
    const UNITS: [&str; 12] = ["e", "t", "z", "s", "ms", "hz", "khz", "db", "am", "pm", "inf", "nan"];
    let is_unit = |word: &str| word.is_empty() || UNITS.iter().any(|unit| word.eq_ignore_ascii_case(unit));
    let bare = cell.trim_start_matches(['[', '(', '-', '+', '.']);
    (bare.starts_with(char::is_numeric) && bare.split(|c: char| !c.is_alphabetic()).all(is_unit))
        || matches!(bare, "Inf" | "inf" | "Infinity" | "∞")
}

fn is_sentence(text: &str) -> bool {
    const JOINTS: &str =
        "the an is are was it to by and with then der die das ein eine und ist le les un une et est el una y";
    let length = text.split_whitespace().count();
    let has_grammar = || {
        let words = words(text);
        words.first().is_some_and(|first| first == "a")
            || JOINTS.split(' ').any(|joint| words.iter().any(|word| word == joint))
    };
    text.len() > MAX_LABEL_BYTES
        || length >= 6
        || text.ends_with('。')
        || (length >= 3 && (text.ends_with('.') || has_grammar()))
}

/// Whether a text is as long as a short sentence, or a long name. Chinese and Japanese have no spaces.
pub(super) fn is_phrase(text: &str) -> bool {
    let is_ideograph = |c: &char| ('\u{4E00}'..='\u{9FFF}').contains(c);
    text.split_whitespace().count() >= 3 || text.chars().filter(is_ideograph).count() >= 7
}
