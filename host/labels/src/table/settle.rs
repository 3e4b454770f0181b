//! One reading for all the label files of a source.

use std::collections::{BTreeMap, HashSet};

use super::columns::{Columns, Stretch};
use super::grid::Row;
use super::label_source::Labels;
use super::{Table, names, stated, tiers, values};
use crate::text::quoted;
use crate::{ColumnChoice, Error};

/// The rows of the files that are laid out alike, from which their one reading is decided.
pub(super) struct Pool<'a> {
    pub columns: Columns,
    files: Vec<&'a [Row]>,
    pub notices: Vec<String>,
}

/// Decides what the tables' columns and tiers mean. Takes out those that lack a named column which others have, and
/// returns why.
pub(crate) fn settle(tables: &mut Vec<Table>, choice: &ColumnChoice) -> Vec<Error> {
    tiers::settle(tables, &choice.labels);
    let mut groups: BTreeMap<_, Vec<&mut Table>> = BTreeMap::new();
    for table in tables.iter_mut().filter(|table| !table.is_empty() && table.origin.is_none()) {
        let Columns { names, labels, file, presence, verdict, tier, onset, stretch, .. } = &table.columns;
        // With no header, only their tabs tell Audacity's files from a spreadsheet's.
        let has_tabs = names.is_empty() && table.separator == b'\t';
        let roles = [*file, *presence, *verdict, *tier, onset.map(|onset| onset.index)];
        groups.entry((names.clone(), has_tabs, labels.clone(), roles, *stretch)).or_default().push(table);
    }
    groups.values_mut().for_each(|group| settle_alike(group));
    refuse_two_readings(groups.into_values().flatten().collect());

    let has =
        |table: &Table, part: &[String]| part.iter().any(|wanted| table.columns.stated.contains(wanted));
    let mut lacking = Vec::new();
    for (index, part) in choice.parts().into_iter().enumerate().filter(|(_, part)| !part.is_empty()) {
        let is_in_source = tables.iter().any(|table| has(table, part));
        tables.retain_mut(|table| {
            let offered = if index == 0 { table.offered() } else { &table.columns.names };
            if has(table, part) || offered.is_empty() {
                return true;
            }
            let why = stated::lacks(part, offered);
            lacking.extend(is_in_source.then(|| Error::new(&table.path, &why)));
            table.labels = table.labels.clone().map_err(|_| why);
            !is_in_source
        });
    }
    lacking
}

fn settle_alike(group: &mut [&mut Table]) {
    // A file that shows lengths, or numbers that are no confidence, outweighs one that could be read either way.
    let layouts = group.iter().map(|table| &table.columns);
    let Some(surest) =
        layouts.min_by_key(|columns| (columns.duration.is_none(), columns.confidence.is_some()))
    else {
        return;
    };
    let files = group.iter().map(|table| &table.rows[..]).collect();
    let mut pool = Pool { columns: surest.clone(), files, notices: vec![] };
    pool.settle_lengths();
    pool.settle_confidence();
    pool.settle_channels();
    let labels = pool.label_source();
    let Pool { columns, notices, .. } = pool;
    for table in group {
        table.columns = Columns {
            unnamed: table.columns.unnamed,
            stated: std::mem::take(&mut table.columns.stated),
            ..columns.clone()
        };
        table.labels = table.labels.clone().and(labels.clone());
        table.notices.extend(notices.clone());
    }
}

/// A column that gives one file its labels is not passed over in another.
fn refuse_two_readings(tables: Vec<&mut Table>) {
    let chosen = |table: &Table| match &table.labels {
        Ok(Labels::Named { columns, .. }) if table.columns.manual.is_none() => columns.clone(),
        _ => vec![],
    };
    let key = |table: &Table, at: usize| table.columns.names.get(at).map(|name| names::key(name));
    let keys: HashSet<String> =
        tables.iter().flat_map(|table| chosen(table).into_iter().filter_map(|at| key(table, at))).collect();
    for table in tables.into_iter().filter(|table| !table.columns.are_labels_stated && !table.lists_windows())
    {
        let (own, names) = (chosen(table), &table.columns.names);
        let is_rival = |at: &usize| {
            !own.contains(at) && keys.contains(&names::key(&names[*at])) && table.filled(*at).next().is_some()
        };
        if let Some((&own, other)) = own.first().zip((0..names.len()).find(is_rival)) {
            let [first, second] = [own, other].map(|at| stated::flag(names, &[at], true));
            table.labels = Err(format!(
                "its labels would come from {}, and another file's from {}; choose with {first} or {second}",
                table.columns.title(own),
                quoted(&names[other])
            ));
        }
    }
}

impl<'a> Pool<'a> {
    pub fn rows(&self) -> impl Iterator<Item = &'a Row> + Clone {
        self.files.iter().copied().flatten()
    }

    pub fn cells(&self, column: usize) -> impl Iterator<Item = &'a str> + Clone {
        self.rows().map(move |row| row.cell(column))
    }

    pub fn filled(&self, column: usize) -> impl Iterator<Item = &'a str> + Clone {
        self.cells(column).filter(|cell| !values::is_blank(cell))
    }

    /// One end before its start is a slip. Where most are, in any file, they are all lengths.
    fn settle_lengths(&mut self) {
        let is_backwards = |row: &&Row| values::time(row.cell(1)) < values::time(row.cell(0));
        let tallies = self.files.iter().map(|rows| (rows.iter().filter(is_backwards).count(), rows.len()));
        let whole = || (self.rows().filter(is_backwards).count(), self.rows().count());
        let mut tallies = tallies.chain(std::iter::once_with(whole));
        if self.columns.may_hold_lengths
            && tallies.any(|(backwards, rows)| backwards >= 2 && 2 * backwards >= rows)
        {
            drop(tallies);
            self.columns.duration = self.columns.offset.take();
        }
    }

    fn settle_channels(&mut self) {
        let Some(at) = self.columns.channel else { return };
        // BirdNET writes channel 1 for what it heard in the mean of them all.
        let is_formality = self.columns.is_raven && self.columns.stretch == Stretch::Window;
        let is_channel = |cell: &str| {
            values::channel(cell, 0).is_some() || names::is_among(cell, &["both", "all", "mix", "stereo"])
        };
        if is_formality || !self.filled(at).all(is_channel) {
            self.columns.channel = None;
        } else if self.filled(at).any(|cell| values::number(cell) == Some(0.0)) {
            self.columns.first_channel = 0;
        }
    }
}
