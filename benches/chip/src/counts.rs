//! What the measuring firmware printed, by name.

use std::collections::HashMap;

use anyhow::{Context, Result};

#[derive(Default)]
pub struct Counts(HashMap<String, u64>);

impl Counts {
    pub fn read_line(&mut self, line: &str) {
        self.0
            .extend(line.split_once(' ').and_then(|(name, count)| Some((name.into(), count.parse().ok()?))));
    }

    pub fn get(&self, name: &str) -> Result<f64> {
        self.0
            .get(name)
            .map(|&count| count as f64)
            .with_context(|| format!("the firmware did not print {name}"))
    }
}
