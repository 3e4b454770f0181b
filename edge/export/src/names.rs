//! Turns the user's text into identifiers, string literals and titles.

use std::collections::HashSet;
use std::fmt;

use hearken_core::Model;

const MAX_IDENTIFIER_LEN: usize = 40;
/// ESPHome takes 120, and a number may follow.
const MAX_TITLE_BYTES: usize = 100;

/// An export's name. Its files, functions and macros all begin with `hearken_` and this.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name(String);

impl Name {
    /// From any text, of which the letters and digits are kept.
    pub fn new(text: &str) -> Self {
        Self(identifier(text, "model"))
    }

    /// The start of every name in the export, such as `hearken_door`.
    pub fn prefix(&self) -> String {
        format!("hearken_{self}")
    }

    /// Gives a template this name in place of `model`, and fills its slots. A slot is `{{name}}`, which in C
    /// stands in a comment so that the template can be formatted. What fills a slot is not searched again.
    pub(crate) fn fill(&self, template: &str, slots: &[(&str, &str)]) -> String {
        let prefix = self.prefix();
        let named =
            template.replace("hearken_model", &prefix).replace("HEARKEN_MODEL", &prefix.to_uppercase());
        let named = named.replace("\r\n", "\n").replace("/* {{", "{{").replace("}} */", "}}");
        let mut pieces = named.split("{{");
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let (slot, rest) = piece.split_once("}}").expect("a template closes its slots");
            text += slots.iter().find(|(name, _)| *name == slot).expect("every slot is given").1;
            text += rest;
        }
        text
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// One class, in each form that an export needs.
pub(crate) struct Class {
    /// As the model has it, but for a zero byte, which would end a C string.
    pub(crate) name: String,
    /// Lower-case ASCII letters, digits and underscores. No two classes share one.
    pub(crate) identifier: String,
    /// Safe in a comment and between YAML's double quotes. ESPHome can tell every two apart.
    pub(crate) title: String,
}

pub(crate) fn classes(model: &Model) -> Vec<Class> {
    let names: Vec<&str> = model.class_names().collect();
    let identifiers = distinct(&names, |name| identifier(name, "sound"), '_', str::to_owned);
    let titles = distinct(&names, title, ' ', esphome_object_id);
    let class = |((name, identifier), title): ((&&str, _), _)| Class {
        name: name.replace('\0', "\u{fffd}"),
        identifier,
        title,
    };
    names.iter().zip(identifiers).zip(titles).map(class).collect()
}

/// Numbers the forms that would share a key. A name that needs no change is served first, so that `a_b` keeps
/// its identifier whether or not the model also has `a b`.
fn distinct(names: &[&str], form: fn(&str) -> String, joint: char, key: fn(&str) -> String) -> Vec<String> {
    let mut forms: Vec<String> = names.iter().map(|name| form(name)).collect();
    let mut order: Vec<usize> = (0..names.len()).collect();
    order.sort_by_key(|&index| forms[index] != names[index]);
    let mut taken = HashSet::new();
    order.retain(|&index| !taken.insert(key(&forms[index])));
    for index in order {
        let mut numbered = (2..).map(|number| format!("{}{joint}{number}", forms[index]));
        forms[index] = numbered.find(|form| taken.insert(key(form))).expect("the numbers have no end");
    }
    forms
}

fn identifier(text: &str, fallback: &str) -> String {
    let ascii = deunicode::deunicode(text).to_ascii_lowercase();
    let words: Vec<&str> =
        ascii.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let joined: String = words.join("_").chars().take(MAX_IDENTIFIER_LEN).collect();
    if joined.is_empty() { fallback } else { joined.trim_end_matches('_') }.to_owned()
}

fn title(name: &str) -> String {
    let is_safe = |c: char| match c {
        // Marks of direction, separators of lines and non-characters, which compilers and YAML refuse.
        '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => false,
        '\u{feff}' | '\u{fffe}' | '\u{ffff}' => false,
        _ if c.is_ascii() => c.is_ascii_alphanumeric() || "-_'.,:()+&!#".contains(c),
        _ => !c.is_control(),
    };
    let title = name.split(|c| !is_safe(c)).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    match title[..title.floor_char_boundary(MAX_TITLE_BYTES)].trim() {
        "" => "Sound".to_owned(),
        // ESPHome takes this word to mean that the entity has no name.
        none if none.eq_ignore_ascii_case("none") => format!("{none} (sound)"),
        title => title.to_owned(),
    }
}

/// ESPHome refuses two entities whose names agree in this.
fn esphome_object_id(title: &str) -> String {
    title.to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_")
}

/// Octal escapes end after three digits, and an escaped `?` starts no trigraph.
pub(crate) fn c_string(text: &str) -> String {
    let escape = |byte: u8| match byte {
        b'"' | b'\\' | b'?' => format!("\\{}", byte as char),
        b' '..=b'~' => (byte as char).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", text.bytes().map(escape).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn identifiers_are_readable_and_distinct() {
        let names = ["a b", "a_b", "A-B", "a_b_2", "Türklingel", "собака", "?!", ""];
        assert_eq!(
            distinct(&names, |name| identifier(name, "sound"), '_', str::to_owned),
            ["a_b_3", "a_b", "a_b_4", "a_b_2", "turklingel", "sobaka", "sound", "sound_2"]
        );
    }

    #[test]
    fn titles_differ_in_what_esphome_keeps_of_them() {
        let names = ["кот", "пёс", "Dog", "dog", "a/b */ ${c}", "None"];
        assert_eq!(
            distinct(&names, title, ' ', esphome_object_id),
            ["кот", "пёс 2", "Dog", "dog 2", "a b c", "None (sound)"]
        );
    }

    #[test]
    fn what_fills_a_slot_is_left_as_it_is() {
        let filled = Name::new("door")
            .fill("hearken_model /* {{a}} */ {{b}}", &[("a", "{{b}}"), ("b", "hearken_model")]);
        assert_eq!(filled, "hearken_door {{b}} hearken_model");
    }
}
