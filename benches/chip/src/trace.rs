//! What the models of a board's parts saw, which they write as lines of microseconds, a kind and a text.

use std::time::Duration;

use anyhow::{Result, ensure};

/// One thing that a model saw.
#[derive(Debug)]
pub struct Sighting {
    /// Since the emulation began.
    pub at: Duration,
    pub kind: String,
    pub text: String,
}

impl Sighting {
    pub fn parse(line: &str) -> Option<Self> {
        let mut fields = line.splitn(3, '\t');
        let at = Duration::from_micros(fields.next()?.parse().ok()?);
        Some(Self { at, kind: fields.next()?.to_owned(), text: fields.next()?.to_owned() })
    }
}

/// A part of the trace.
#[derive(Clone, Copy)]
pub struct Trace<'a>(pub &'a [Sighting]);

impl<'a> Trace<'a> {
    pub fn step(self, name: &str) -> Self {
        let rest =
            self.0.iter().position(|it| it.kind == "step" && it.text == name).map(|at| &self.0[at + 1..]);
        Self(rest.and_then(|rest| rest.split(|it| it.kind == "step").next()).unwrap_or_default())
    }

    pub fn of(self, kind: &str) -> Vec<&'a Sighting> {
        self.0.iter().filter(|sighting| sighting.kind == kind).collect()
    }

    pub fn texts(self, kind: &str) -> Vec<&'a str> {
        self.of(kind).into_iter().map(|sighting| sighting.text.as_str()).collect()
    }

    pub fn expect(self, kind: &str, expected: &[&str]) -> Result<()> {
        let found = self.texts(kind);
        ensure!(found == expected, "expected {expected:?} of the {kind}, and saw {found:?}");
        Ok(())
    }

    pub fn lines(self, start: &str) -> Vec<&'a str> {
        self.texts("line").into_iter().filter(|line| line.starts_with(start)).collect()
    }
}
