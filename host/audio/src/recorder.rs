//! Which recorder made a recording.

use crate::guano;

/// The serial number in GUANO or in AudioMoth's comment or `IART` tag, or else the name that a Song Meter was given.
pub(crate) fn in_metadata(text: &str) -> Option<String> {
    let is_id = |word: &&str| word.len() == 16 && word.bytes().all(|byte| byte.is_ascii_hexdigit());
    let audiomoth = text.split("AudioMoth ").skip(1).find_map(|rest| rest.get(..16).filter(is_id));
    let field = |key| guano::field(text, key).filter(|value| !value.is_empty());
    audiomoth.or(field("Serial")).or(field("WA|Song Meter|Prefix")).map(str::to_owned)
}
