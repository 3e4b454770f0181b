//! Users' text on its way into and out of other programs.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::path::Path;

use unicode_normalization::UnicodeNormalization;

const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// Labels with the same key are one class. They differ only by case, spaces or Unicode form, by a hyphen or an
/// underscore between words, or by a full stop or the like at the end.
pub fn label_key(label: &str) -> String {
    let letters: Vec<char> = fold(label).nfkc().filter(|c| !c.is_whitespace()).collect();
    let is_letter = |at: Option<usize>| at.and_then(|at| letters.get(at)).is_some_and(|c| c.is_alphabetic());
    let joins_words = |at: usize| {
        matches!(letters[at], '-' | '_') && is_letter(at.checked_sub(1)) && is_letter(Some(at + 1))
    };
    let key: String = (0..letters.len()).filter(|&at| !joins_words(at)).map(|at| letters[at]).collect();
    match key.trim_end_matches(['.', ',', ';', ':', '!', '。']) {
        "" => key,
        bare => bare.to_owned(),
    }
}

/// Whether a label, such as `noise` or `background`, stands for no class.
pub fn is_background(label: &str) -> bool {
    const NAMES: [&str; 7] = ["background", "noise", "other", "silence", "none", "nocall", "backgroundnoise"];
    NAMES.contains(&label_key(label).replace('_', "").as_str())
}

/// Whether a label, such as `NoID`, says that nobody knows what the sound is.
pub(crate) fn is_unknown(label: &str) -> bool {
    const NAMES: [&str; 8] = ["noid", "unk", "unlabelled", "unlabeled", "unsorted", "?", "??", "???"];
    // Tables of marks ask this of millions of cells.
    (1..20).contains(&label.len())
        && !label.starts_with(char::is_numeric)
        && NAMES.contains(&label_key(label).as_str())
}

/// Lower case, with accents composed: macOS stores file names with them apart.
pub(crate) fn fold(text: &str) -> String {
    if text.is_ascii() { text.to_ascii_lowercase() } else { text.to_lowercase().nfc().collect() }
}

/// The runs of letters and digits, folded.
pub(crate) fn words(text: &str) -> Vec<String> {
    fold(text)
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

/// Single spaces between words, and nothing invisible.
pub fn tidy(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join(" ").nfc().filter(|&c| !is_invisible(c)).collect()
}

pub(crate) fn is_invisible(c: char) -> bool {
    matches!(c, '\u{FEFF}' | '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}')
}

/// A field for a table with this delimiter that a spreadsheet will show as text.
///
/// What would start a formula gets an apostrophe in front, which [`read_clips`](crate::read_clips) takes off
/// again. Control characters become spaces, and the field is quoted if it needs to be.
///
/// ```
/// use hearken_labels::spreadsheet_field;
/// assert_eq!(spreadsheet_field("=1+1", '\t'), "'=1+1");
/// assert_eq!(spreadsheet_field("owl, tawny", ','), "\"owl, tawny\"");
/// ```
pub fn spreadsheet_field(text: &str, delimiter: char) -> Cow<'_, str> {
    let mut field = one_line(text);
    if starts_formula(&field) {
        field = format!("'{field}").into();
    }
    // Spreadsheets in many locales split comma-separated files at semicolons.
    if field.contains([delimiter, '"']) || (delimiter == ',' && field.contains(';')) {
        field = format!("\"{}\"", field.replace('"', "\"\"")).into();
    }
    field
}

fn starts_formula(text: &str) -> bool {
    text.trim_start_matches(['\'', ' ']).starts_with(FORMULA_STARTS)
}

/// Undoes the apostrophe of [`spreadsheet_field`].
pub fn unguard(field: &str) -> &str {
    field.strip_prefix('\'').filter(|rest| starts_formula(rest)).unwrap_or(field)
}

pub(crate) fn one_line(text: &str) -> Cow<'_, str> {
    if text.contains(char::is_control) { text.replace(char::is_control, " ").into() } else { text.into() }
}

/// One file or folder name for any text, valid on Linux, macOS and Windows.
///
/// Whatever could mean something else is percent-encoded, so different texts get different names.
///
/// ```
/// assert_eq!(hearken_labels::safe_file_name("Tawny owl"), "Tawny owl");
/// assert_eq!(hearken_labels::safe_file_name("../x"), "%2E.%2Fx");
/// ```
pub fn safe_file_name(text: &str) -> String {
    let stem = text.split('.').next().unwrap_or_default().to_ascii_uppercase();
    let is_device = matches!(stem.as_bytes(), b"CON" | b"PRN" | b"AUX" | b"NUL")
        || matches!(stem.as_bytes(), [b'C', b'O', b'M', b'0'..=b'9'] | [b'L', b'P', b'T', b'0'..=b'9']);
    let mut name = String::new();
    for (at, c) in text.char_indices() {
        let bad_first = at == 0 && (is_device || ".- ".contains(c));
        let bad_last = at + 1 == text.len() && ". ".contains(c);
        if bad_first || bad_last || c.is_ascii_control() || "/\\:*?\"<>|%,".contains(c) {
            name += &format!("%{:02X}", u32::from(c));
        } else {
            name.push(c);
        }
    }
    if name.is_empty() { "%".into() } else { name }
}

/// Undoes [`safe_file_name`]; any other name comes back as it is.
pub(crate) fn from_file_name(name: &str) -> String {
    let mut parts = name.split('%');
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let Some((Ok(code), rest)) =
            part.split_at_checked(2).map(|(hex, rest)| (u8::from_str_radix(hex, 16), rest))
        else {
            return name.to_owned();
        };
        text.push(code.into());
        text += rest;
    }
    if safe_file_name(&text) == name { text } else { name.to_owned() }
}

/// A value for a message: quoted, on one line, and short.
pub(crate) fn quoted(value: &str) -> String {
    let short: String = value.chars().take(60).collect();
    format!("`{}{}`", one_line(&short), if short.len() < value.len() { "…" } else { "" })
}

/// The first few of many values, for a message.
pub(crate) fn some_of<T: AsRef<str>>(values: impl IntoIterator<Item = T>) -> String {
    listed(values.into_iter().map(|value| quoted(value.as_ref())))
}

/// As [`some_of`], for values that need no quoting.
pub(crate) fn listed(mut values: impl Iterator<Item = String>) -> String {
    const SHOWN: usize = 8;
    let list = values.by_ref().take(SHOWN).collect::<Vec<_>>().join(", ");
    match values.count() {
        0 => list,
        more => format!("{list} and {more} more"),
    }
}

/// `1 row`, `2 rows`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A path as tables write it on any system.
pub(crate) fn slashed(path: &Path) -> String {
    path_text(path).replace('\\', "/")
}

/// A path or a part of one as text. Bytes that are not UTF-8 are written like `%E9`, so that two names stay two.
pub fn path_text(path: impl AsRef<OsStr>) -> String {
    let mut text = String::new();
    for run in path.as_ref().as_encoded_bytes().utf8_chunks() {
        text += run.valid();
        text.extend(run.invalid().iter().map(|byte| format!("%{byte:02X}")));
    }
    text
}
