//! The classes that labels name, however they are spelled.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::table::values::mark;
use crate::text::{is_background, label_key, quoted, some_of, tidy};
use crate::{MAX_CLASSES, MAX_LABEL_BYTES};

/// Classes are numbered in the order they were met.
#[derive(Default)]
pub(super) struct Classes {
    number_of_key: HashMap<String, usize>,
    /// For each class, how often each spelling occurs.
    spellings: Vec<BTreeMap<String, usize>>,
    taken_as_background: BTreeSet<String>,
}

impl Classes {
    pub fn is_empty(&self) -> bool {
        self.spellings.is_empty()
    }

    pub fn knows(&self, label: &str) -> bool {
        self.number_of_key.contains_key(&label_key(label))
    }

    /// The classes of these labels, which background has none of.
    pub fn of(&mut self, labels: &[String]) -> Result<Vec<usize>, String> {
        let mut classes = Vec::new();
        for label in labels {
            // Checked first, so that a huge cell is not normalised.
            let label = if label.len() > 4 * MAX_LABEL_BYTES { label.to_string() } else { tidy(label) };
            if label.len() > MAX_LABEL_BYTES {
                return Err(format!(
                    "the label {} is longer than {MAX_LABEL_BYTES} bytes; shorten it",
                    quoted(&label)
                ));
            }
            if is_background(&label) {
                self.taken_as_background.insert(label);
            } else if !label.is_empty() {
                classes.push(self.number(label, 1)?);
            }
        }
        Ok(classes)
    }

    pub fn number(&mut self, spelling: String, uses: usize) -> Result<usize, String> {
        let class = *self.number_of_key.entry(label_key(&spelling)).or_insert(self.spellings.len());
        if class == MAX_CLASSES {
            return Err(format!("there are more than {MAX_CLASSES} classes; merge or drop some"));
        }
        self.spellings.resize_with(self.number_of_key.len(), BTreeMap::new);
        *self.spellings[class].entry(spelling).or_default() += uses;
        Ok(class)
    }

    /// Adds another source's classes, and returns their numbers here.
    pub fn absorb(&mut self, other: Self) -> Result<Vec<usize>, String> {
        self.taken_as_background.extend(other.taken_as_background);
        let mut numbers = vec![0; other.spellings.len()];
        for (number, spellings) in numbers.iter_mut().zip(other.spellings) {
            for (spelling, uses) in spellings {
                *number = self.number(spelling, uses)?;
            }
        }
        Ok(numbers)
    }

    /// Each class takes its commonest spelling.
    pub fn names(&self) -> Vec<String> {
        self.spellings.iter().map(|spellings| commonest(spellings).to_owned()).collect()
    }

    pub fn notices(&self) -> Vec<String> {
        let merge = |spellings: &BTreeMap<String, usize>| {
            let name = commonest(spellings);
            let others = some_of(spellings.keys().filter(|other| *other != name));
            format!("{others} merged into {}: they differ only by case, spaces or punctuation", quoted(name))
        };
        let mut notices: Vec<String> = self.spellings.iter().filter(|all| all.len() > 1).map(merge).collect();
        notices.sort();
        let mut names = self.names();
        names.sort_by_key(|name| mark(name));
        if let [no, yes] = &names[..]
            && (mark(no), mark(yes)) == (Some(false), Some(true))
        {
            notices.push(format!(
                "`{no}` and `{yes}` are two classes; if {yes} marks one sound, name the column after it"
            ));
        }
        if !self.taken_as_background.is_empty() {
            notices
                .push(format!("taken as background, not as a class: {}", some_of(&self.taken_as_background)));
        }
        notices
    }
}

fn commonest(spellings: &BTreeMap<String, usize>) -> &str {
    let rank = |(name, uses): &(&String, &usize)| (**uses, name.ends_with(char::is_alphanumeric));
    spellings.iter().max_by_key(rank).map_or("", |(name, _)| name)
}
