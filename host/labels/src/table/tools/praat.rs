//! Praat's TextGrid, in its long, short and chronological text forms.

use std::path::Path;

use super::{Annotation, Annotations};
use crate::{Error, Result};

/// What Praat's own search for silences writes where there is no sound.
const SILENT: [&str; 2] = ["silent", "sil"];

pub(super) fn read(path: &Path, text: &str) -> Result<Annotations> {
    let mut values = Values { rest: text, line: 1 };
    let is_chronological = values.text().is_some_and(|kind| kind.contains("chronological"));
    if !is_chronological && values.text().as_deref() != Some("TextGrid") {
        return Err(Error::new(path, "it is a Praat file but no TextGrid; save the TextGrid").foreign());
    }
    text_grid(&mut values, is_chronological).ok_or_else(|| {
        Error::at(path, values.line, "the TextGrid is damaged or cut short; save it again in Praat")
    })
}

fn text_grid(values: &mut Values, is_chronological: bool) -> Option<Annotations> {
    let mut read = Annotations::new(vec![], "Praat's TextGrid");
    let [first_second, _] = values.times()?;
    if first_second > 0.0 {
        read.notices.push(format!("a TextGrid begins at {first_second} s; its times are taken from the start of its recording all the same"));
    }
    let mut add = |values: &mut Values, (name, has_intervals): &(String, bool)| {
        let start = values.number()?;
        let end = if *has_intervals { values.number()? } else { start };
        let label = values.text()?;
        if !label.trim().is_empty() && !SILENT.contains(&label.trim()) {
            read.all.push(Annotation {
                line: values.line,
                ..Annotation::timed(start..end, &label).in_tier(name, "")
            });
        }
        Some(())
    };
    let mut tiers = Vec::new();
    for _ in 0..values.number()? as usize {
        let has_intervals = values.text()? == "IntervalTier";
        let tier = (values.text()?, has_intervals);
        values.times()?;
        for _ in 0..if is_chronological { 0 } else { values.number()? as usize } {
            add(values, &tier)?;
        }
        tiers.push(tier);
    }
    // Here the tiers come first, and then each interval after the number of its tier.
    while let Some(number) = values.number().filter(|_| is_chronological) {
        add(values, tiers.get((number as usize).checked_sub(1)?)?)?;
    }
    Some(Annotations { tiers: tiers.into_iter().map(|(name, _)| name).collect(), ..read })
}

enum Value {
    Number(f64),
    Text(String),
}

/// Only free-standing numbers and quoted texts count. The long form's other words are there for people.
struct Values<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Values<'a> {
    fn number(&mut self) -> Option<f64> {
        if let Value::Number(number) = self.next()? { Some(number) } else { None }
    }

    fn times(&mut self) -> Option<[f64; 2]> {
        Some([self.number()?, self.number()?])
    }

    fn text(&mut self) -> Option<String> {
        if let Value::Text(text) = self.next()? { Some(text) } else { None }
    }

    fn take(&mut self, bytes: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(bytes);
        self.line += taken.matches('\n').count();
        taken
    }

    fn take_until(&mut self, ends: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(ends).unwrap_or(self.rest.len()))
    }

    fn next(&mut self) -> Option<Value> {
        loop {
            self.take_until(|c| !c.is_whitespace() && c != '=');
            match self.rest.chars().next()? {
                '"' => return self.quoted().map(Value::Text),
                '!' => drop(self.take_until(|c| c == '\n')),
                _ => {
                    let word = self.take_until(|c| c.is_whitespace() || c == '=');
                    if let Some(number) = word.parse().ok().filter(|number: &f64| number.is_finite()) {
                        return Some(Value::Number(number));
                    }
                }
            }
        }
    }

    /// A quotation mark within a text is doubled.
    fn quoted(&mut self) -> Option<String> {
        let mut parts = Vec::new();
        while self.rest.starts_with('"') {
            let part = self.take(self.rest[1..].find('"')? + 2);
            parts.push(&part[1..part.len() - 1]);
        }
        Some(parts.join("\""))
    }
}
