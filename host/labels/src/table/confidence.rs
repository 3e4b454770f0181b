//! How sure a classifier was of a row.

use super::columns::{ConfidenceColumn, Scale, Stretch};
use super::grid::Row;
use super::header::Header;
use super::settle::Pool;
use super::{Table, known, names, values};
use crate::text::quoted;
use crate::{ReadOptions, Result};

impl ConfidenceColumn {
    pub fn find(header: &Header) -> Option<Self> {
        // Kaleidoscope's own `TOP1DIST` is a distance, but BirdNET puts its confidence there.
        let borrowed = header.find(&["top1dist"]).filter(|_| header.has("scientificname"));
        let index = header.find(known::CONFIDENCE).or(borrowed)?;
        let scale = if header.keys[index].starts_with("logit") { Scale::Logit } else { Scale::Fraction };
        Some(Self { index, scale })
    }
}

impl Scale {
    /// The confidence that a cell stands for.
    pub fn value(self, cell: &str) -> Option<f64> {
        match self {
            Scale::Fraction => values::confidence(cell),
            Scale::Percent => values::number(cell.trim_end_matches('%')).map(|percent| percent / 100.0),
            Scale::Logit => values::number(cell).map(|logit| 1.0 / (1.0 + (-logit).exp())),
            Scale::AfterLabel => split_confidence(cell).map(|(_, confidence)| confidence),
        }
    }
}

pub(super) fn split_confidence(cell: &str) -> Option<(&str, f64)> {
    let (label, confidence) = cell.rsplit_once(';').filter(|(_, number)| number.contains('.'))?;
    Some((label, values::confidence(confidence)?))
}

impl Pool<'_> {
    /// Goes by the column's values: they may be percentages, or grades and measures that are no confidence.
    pub(super) fn settle_confidence(&mut self) {
        let Some(column) = self.columns.confidence.filter(|column| column.scale == Scale::Fraction) else {
            return;
        };
        let name = self.columns.names.get(column.index).map_or("", String::as_str);
        let cells: Vec<&str> = self.filled(column.index).collect();
        let numbers: Vec<f64> = cells.iter().filter_map(|cell| values::number(cell)).collect();
        let highest = numbers.iter().copied().fold(0.0, f64::max);
        let are_fractions = numbers.iter().all(|value| (0.0..=1.0).contains(value));
        let others = cells.iter().filter(|cell| values::confidence(cell).is_none()).count();
        // A few words among fractions are slips, which are reported with their line.
        let has_slips_only = 4 * others <= cells.len();
        let is_percent =
            name.contains('%') || (highest > 10.0 && !has_slips_only && names::key(name) != "score");
        if is_percent && numbers.iter().all(|value| (0.0..=100.0).contains(value)) {
            self.columns.confidence = Some(ConfidenceColumn { scale: Scale::Percent, ..column });
        } else if !(has_slips_only && (are_fractions || self.columns.stretch == Stretch::Window)) {
            let title = self.columns.title(column.index);
            self.notices
                .push(format!("{title} is not used as a confidence, as its values are not all from 0 to 1"));
            self.columns.confidence = None;
        }
    }
}

impl Table {
    /// The column that decides which rows count. Hearken's own events have passed their model's thresholds, so
    /// they are weighed again only if more than the default is asked for.
    pub(super) fn confidence_in_use(&self, min_confidence: f64) -> Option<ConfidenceColumn> {
        let is_weighed = !self.columns.is_own || min_confidence > ReadOptions::default().min_confidence;
        self.columns.confidence.filter(|_| is_weighed && self.columns.verdict.is_none())
    }

    /// A row with no confidence was added by a person, and counts.
    pub(super) fn is_weak(&self, row: &Row, min_confidence: f64) -> Result<bool> {
        let Some(column) = self.confidence_in_use(min_confidence) else { return Ok(false) };
        let cell = row.cell(column.index);
        if values::is_blank(cell) {
            return Ok(false);
        }
        let wrong =
            || self.fault(row, format!("{} is not a confidence from 0 to 1; correct it", quoted(cell)));
        Ok(column.scale.value(cell).ok_or_else(wrong)? < min_confidence)
    }
}
