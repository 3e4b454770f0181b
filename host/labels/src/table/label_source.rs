//! Which of a table's columns hold its labels. Where there are two readings, the user chooses.

use std::collections::{BTreeMap, HashSet};

use super::columns::Scale;
use super::contents::Holds;
use super::grid::Row;
use super::settle::Pool;
use super::stated::flag;
use super::{Table, known, names, values};
use crate::Result;
use crate::text::quoted;

/// Where a row's labels are.
#[derive(Clone)]
pub(super) enum Labels {
    /// In the text of these columns, and in any cells from `overflow` on.
    Named { columns: Vec<usize>, overflow: Option<usize> },
    /// In the names of those of these columns whose cell says that the class is there. If the table `is_full`, it
    /// writes absence out, so an empty row was not looked at.
    Classes { columns: Vec<usize>, cells: Cells, is_full: bool },
}

/// What stands under a class.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cells {
    Marks,
    /// `POS`, `NEG` or `UNK` for the event that the row is, as in DCASE's few-shot task.
    Events,
    Counts,
    Scores(Scale),
}

/// The columns that have no other job.
struct Spare(BTreeMap<usize, Holds>);

impl Spare {
    fn holding(&self, kinds: &[Holds]) -> Vec<usize> {
        self.0.iter().filter(|(_, holds)| kinds.contains(holds)).map(|(&at, _)| at).collect()
    }
}

impl Pool<'_> {
    pub fn label_source(&mut self) -> Result<Labels, String> {
        let columns = &self.columns;
        if columns.are_labels_stated {
            return self.as_stated();
        } else if columns.manual.or(columns.tier).is_some() {
            return Ok(Labels::Named { columns: columns.labels.clone(), overflow: None });
        } else if columns.names.is_empty() {
            return self.without_header();
        }
        let mut spare = Spare(columns.spare().into_iter().map(|at| (at, self.holds(at))).collect());
        spare.0.retain(|&at, holds| {
            let is_numeric = matches!(holds, Holds::Counts | Holds::Scores | Holds::Measurements);
            !(is_numeric && names::has_word(&columns.names[at], known::MEASURE))
        });
        let columns = match self.class_columns(&spare)? {
            Some(classes) => return Ok(classes),
            None => self.text_columns(&spare)?,
        };
        Ok(self.named(columns))
    }

    fn holds(&self, column: usize) -> Holds {
        if self.marks_events(column) && !self.columns.labels.contains(&column) {
            Holds::Marks
        } else {
            Holds::of(self.cells(column))
        }
    }

    fn marks_events(&self, column: usize) -> bool {
        let is_word = |cell: &&str| ["pos", "neg", "unk"].iter().any(|word| cell.eq_ignore_ascii_case(word));
        3 * self.filled(column).filter(is_word).count() > self.filled(column).count()
    }

    fn varies(&self, column: usize) -> bool {
        let mut values = self.cells(column).map(|cell| values::mark(cell).ok_or(cell));
        values.next().is_some_and(|first| values.any(|value| value != first))
    }

    fn as_stated(&self) -> Result<Labels, String> {
        let (chosen, names) = (self.columns.labels.clone(), &self.columns.names);
        let kinds = Vec::from_iter(chosen.iter().map(|&at| self.holds(at)));
        let has_text = kinds.contains(&Holds::Names) || kinds.contains(&Holds::Sentences);
        let stem = |at: usize| names[at].trim_end_matches(char::is_numeric);
        // Numbers in one column, or under `label 1` and `label 2`, are the numbers of classes.
        let are_classes = !has_text
            && chosen.iter().any(|&at| at < names.len() && !names::is_among(stem(at), known::LABEL))
            && chosen.iter().all(|&at| at < names.len())
            && (chosen.len() > 1 || !matches!(kinds[0], Holds::Counts | Holds::Nothing));
        let is_negative =
            |at: &usize| self.filled(*at).any(|cell| values::number(cell).is_some_and(|number| number < 0.0));
        let cells = match [Holds::Measurements, Holds::Scores, Holds::Counts]
            .map(|kind| kinds.contains(&kind))
        {
            _ if !are_classes => return Ok(Labels::Named { columns: chosen, overflow: None }),
            [true, ..] if chosen.iter().any(is_negative) => Cells::Scores(Scale::Logit),
            [true, ..] | [_, true, true] => {
                let titles = self.columns.titles(&chosen);
                return Err(format!(
                    "the numbers under {titles} are not all marks, counts, logits or scores from 0 to 1; make them so"
                ));
            }
            [_, true, _] => Cells::Scores(Scale::Fraction),
            [.., true] => Cells::Counts,
            _ => Cells::Marks,
        };
        Ok(self.classes(chosen, cells))
    }

    fn without_header(&self) -> Result<Labels, String> {
        let columns = &self.columns;
        let after_file = columns.file.map(|file| usize::from(file == 0)).filter(|_| columns.onset.is_none());
        let mut chosen = Vec::from_iter(columns.labels.first().copied().or(after_file));
        // Whole numbers may be those of classes.
        chosen.retain(|&at| {
            let is_numeric = matches!(self.holds(at), Holds::Scores | Holds::Measurements);
            !(is_numeric && self.filled(at).any(|cell| cell.contains('.') && !cell.ends_with('.')))
        });
        let is_unclear = match columns.file {
            _ if columns.onset.is_some() => return Ok(Labels::Named { columns: chosen, overflow: None }),
            Some(1..) => self.rows().any(|row| row.width() > 2),
            _ => self.filled(2).any(|cell| values::number(cell).is_some()),
        };
        if is_unclear || chosen.is_empty() {
            return Err(
                "the table has no header; add one, or give the columns' numbers, as in --label-column 2"
                    .into(),
            );
        }
        Ok(if columns.file == Some(0) {
            self.named(chosen)
        } else {
            Labels::Named { columns: chosen, overflow: None }
        })
    }

    fn named(&self, chosen: Vec<usize>) -> Labels {
        // `a.wav,owl,wren` under `file,labels` is a list that lacks its quotation marks.
        let is_last = |last: &&usize| **last + 1 >= self.columns.names.len() && self.columns.onset.is_none();
        Labels::Named { overflow: chosen.last().filter(is_last).map(|last| last + 1), columns: chosen }
    }

    fn classes(&self, columns: Vec<usize>, mut cells: Cells) -> Labels {
        if cells == Cells::Marks && columns.iter().any(|&at| self.marks_events(at)) {
            cells = Cells::Events;
        }
        let in_use = Vec::from_iter(columns.iter().copied().filter(|&at| self.filled(at).next().is_some()));
        let is_full = matches!(cells, Cells::Scores(_))
            || (self
                .rows()
                .all(|row| in_use.windows(2).all(|pair| row.is_blank(pair[0]) == row.is_blank(pair[1])))
                && in_use.iter().any(|&at| self.filled(at).any(|cell| values::mark(cell) == Some(false))));
        Labels::Classes { columns, cells, is_full }
    }

    /// `None` if the table does not have one column a class.
    fn class_columns(&mut self, spare: &Spare) -> Result<Option<Labels>, String> {
        let columns = &self.columns;
        let [marks, empty, scores, texts] =
            [Holds::Marks, Holds::Nothing, Holds::Scores, Holds::Names].map(|kind| spare.holding(&[kind]));
        let are_events = marks.iter().any(|&at| self.marks_events(at));
        let are_labels_classes = columns.labels.iter().all(|at| marks.contains(at) || empty.contains(at));
        if columns.is_raven
            || !are_labels_classes
            || (!columns.labels.is_empty()
                && marks.len() + empty.len() == 1
                && scores.is_empty()
                && !are_events)
        {
            return Ok(None);
        }
        let is_pivot = columns.names.iter().any(|name| names::is_total(name));
        let absences = |at: &usize| self.cells(*at).filter(|cell| values::mark(cell) == Some(false)).count();
        let mut numbers = spare.holding(&[Holds::Counts, Holds::Measurements]);
        numbers.retain(|&at| {
            self.filled(at).any(|cell| values::number(cell).is_some()) && !self.is_sum(at, &marks)
        });
        // A class is absent somewhere. One that never is still counts if rows without it would pass for background.
        let is_unmarked = |row: &Row| marks.iter().all(|&at| values::mark(row.cell(at)) == Some(false));
        let has_background = !marks.is_empty() && self.rows().any(is_unmarked);
        let is_index = |at: usize| self.filled(at).all(|cell| values::number(cell) < Some(10.0));
        let (amounts, measures): (Vec<usize>, Vec<usize>) = numbers.iter().partition(|&&at| {
            is_pivot || absences(&at) > 0 || (has_background && spare.0[&at] == Holds::Counts && is_index(at))
        });
        let figures = scores.len() + amounts.len();
        let varying = marks.iter().filter(|&&at| self.varies(at)).count();
        let sorted = |mut all: Vec<usize>| {
            all.sort_unstable();
            all
        };
        let all = sorted([&marks[..], &empty, &scores, &amounts].concat());
        let ticked = marks.iter().filter(|&&at| absences(&at) < self.rows().count()).count();
        let cells = if are_events {
            return Ok(Some(self.classes(sorted([marks, empty].concat()), Cells::Marks)));
        } else if varying == 0
            && figures < 2
            && (!texts.is_empty() || columns.file.is_none() && marks.is_empty())
        {
            // Beside a column of text, one that is the same in every row is a setting, such as a gain of 0.
            return if texts.is_empty() && numbers.len() > 1 {
                Err(self.unclear(&[], &numbers))
            } else {
                Ok(None)
            };
        } else if marks.is_empty() && figures == 0 {
            // Logits look like measurements.
            return if measures.is_empty() { Ok(None) } else { Err(self.unclear(&[], &measures)) };
        } else if figures == 0 {
            (texts.is_empty() || varying > 1).then_some(Cells::Marks)
        } else if texts.iter().any(|&at| self.varies(at)) {
            None
        } else if amounts.is_empty() {
            (scores.len() > ticked && measures.is_empty()).then_some(Cells::Scores(Scale::Fraction))
        } else {
            // The numbers of classes, or of takes, are seldom 0.
            let is_sparse =
                5 * amounts.iter().map(absences).sum::<usize>() >= amounts.len() * self.rows().count();
            let are_whole = scores.is_empty() && amounts.iter().all(|at| spare.0[at] == Holds::Counts);
            let are_many = marks.len() + amounts.len() > 1 && amounts.len() >= ticked;
            (are_whole && (is_pivot || (is_sparse && are_many))).then_some(Cells::Counts)
        };
        let Some(cells) = cells else {
            return Err(
                self.unclear(&texts, &if marks.is_empty() { sorted([all, measures].concat()) } else { all })
            );
        };
        let others = sorted([texts, measures].concat());
        if !others.is_empty() {
            self.notices.push(format!(
                "not taken as classes, as they hold more than 0 and 1: {}",
                columns.titles(&others)
            ));
        }
        Ok(Some(self.classes(all, cells)))
    }

    /// Whether a column counts the marks in its row.
    fn is_sum(&self, column: usize, marks: &[usize]) -> bool {
        self.rows().all(|row| {
            let ticks = marks.iter().filter(|&&at| values::mark(row.cell(at)) == Some(true)).count();
            values::number(row.cell(column)) == Some(ticks as f64)
        })
    }

    /// The columns whose text is the labels. There are none if timed rows have no text at all.
    fn text_columns(&mut self, spare: &Spare) -> Result<Vec<usize>, String> {
        let columns = &self.columns;
        let named = &columns.labels;
        let others =
            Vec::from_iter(spare.holding(&[Holds::Names]).into_iter().filter(|at| !named.contains(at)));
        let varied = Vec::from_iter(others.iter().copied().filter(|&at| self.varies(at)));
        let in_use = |at: &&usize| self.filled(**at).next().is_some();
        let rivals = Vec::from_iter(columns.rivals.iter().filter(in_use).copied());
        let is_loose = named
            .iter()
            .any(|&at| columns.names.get(at).is_some_and(|name| names::is_among(name, known::LOOSE_LABEL)));
        let is_setting = matches!(named[..], [only] if !self.varies(only) && (is_loose || self.filled(only).any(|cell| values::number(cell).is_some())));
        let is_prose = !columns.has_single_labels
            && (!others.is_empty() || self.rows().nth(2).is_some())
            && named.iter().any(|at| spare.0.get(at) == Some(&Holds::Sentences));
        let stands = named.iter().any(|at| in_use(&at))
            || (!named.is_empty() && rivals.is_empty() && !columns.is_raven);
        let (chosen, passed) = if is_setting && varied.len() == 1 {
            (varied, named.clone())
        } else if stands && !is_prose {
            if is_loose && rivals.iter().any(|at| varied.contains(at)) {
                return Err(self.unclear(&[&named[..], &rivals].concat(), &[]));
            }
            (named.clone(), rivals)
        } else if let [only] = others[..] {
            (vec![only], vec![])
        } else if others.is_empty() && columns.onset.is_some() && !is_prose {
            return Ok(vec![]);
        } else {
            return Err(self.unclear(&spare.holding(&[Holds::Names, Holds::Sentences]), &[]));
        };
        let titles = columns.titles(&chosen);
        if let Some(&first) = passed.first() {
            let (passed, flag) = (columns.titles(&passed), flag(&columns.names, &[first], true));
            self.notices
                .push(format!("labels come from {titles}, not {passed}; to change that, give {flag}"));
        } else if chosen != *named {
            self.notices.push(format!("labels come from the column {titles}"));
        }
        Ok(chosen)
    }

    /// Each of `texts` could hold the labels, or `classes` could be one column a class.
    fn unclear(&self, texts: &[usize], classes: &[usize]) -> String {
        let (columns, names) = (&self.columns, &self.columns.names);
        let mut candidates = [texts, classes].concat();
        let mut ways = Vec::from_iter(texts.iter().take(3).map(|&at| flag(names, &[at], true)));
        ways.extend((classes.len() == 1).then(|| flag(names, classes, true)));
        ways.extend(
            (classes.len() > 1)
                .then(|| format!("{} if each of those is a class", flag(names, classes, true))),
        );
        ways.extend(
            (texts.is_empty() && columns.is_timed())
                .then(|| "--label-column none if all rows are one sound".into()),
        );
        if candidates.is_empty() {
            candidates.extend(0..names.len());
            ways.push("--label-column and its name, or add a column `label`".into());
        }
        let which = if candidates.len() == 1 { "whether" } else { "which of the columns" };
        format!(
            "it is not clear {which} {} holds the labels; give {}",
            columns.titles(&candidates),
            ways.join(", or ")
        )
    }
}

impl Table {
    /// Cells past the last column name may be more labels, or notes. Labels are likely to be met under the name too.
    pub(super) fn check_overflow(&self, source: &Labels) -> Result<Option<String>> {
        let Labels::Named { columns, overflow: Some(first) } = source else { return Ok(None) };
        let mut wide = self.rows.iter().filter(|row| row.width() > *first).peekable();
        if self.columns.names.is_empty() || wide.peek().is_none() {
            return Ok(None);
        }
        let cells = self.rows.iter().flat_map(|row| columns.iter().map(|&at| row.cell(at)));
        let known: HashSet<String> = cells.flat_map(values::labels).collect();
        let stranger = wide.find_map(|row| {
            let label =
                row.cells().skip(*first).flat_map(values::labels).find(|label| !known.contains(label))?;
            Some((row, quoted(&label)))
        });
        let Some((row, label)) = stranger else { return Ok(None) };
        if self.columns.unnamed > 0 {
            let name = quoted(&format!("{} 2", self.columns.names[first - 1]));
            let remedy = format!("name it {name} if it holds labels, or else `notes`");
            return Err(self.fault(row, format!("{label} is in a column with no name; {remedy}")));
        }
        let why = format!("{label} is taken as a label; if it is a note, add the column name `notes`");
        Ok(Some(self.fault(row, why).to_string()))
    }
}
