//! The columns of a table that has no header, or one in words that are not known.

use super::columns::{Columns, ConfidenceColumn, Scale, Stretch, TimeColumn};
use super::confidence::split_confidence;
use super::grid::Row;
use super::header::ticks_by_name;
use super::known;
use super::names::{has_word, is_recording_name};
use super::values::{self, number};

/// Audacity starts a row that holds a label's frequencies with this.
pub(super) const FREQUENCY_ROW: &str = "\\";

/// A table whose row `data` names a recording.
pub(super) fn naming_files(top: &[Row], data: usize) -> Columns {
    let file = top[data].cells().position(is_recording_name);
    let width = top[data..].iter().map(Row::width).min().unwrap_or(0);
    let header = top[..data].last().filter(|row| row.width() >= width && row.filled() >= 2);
    let names = header.map_or(vec![], |row| row.cells().map(str::to_owned).collect());
    let columns = Columns { names, first_row: data, file, ..Columns::default() };
    // DCASE's strong labels often come without their header.
    let is_timed = |row: &Row| {
        let times = number(row.cell(1)).zip(number(row.cell(2)));
        row.width() == 4
            && times.is_some_and(|(onset, offset)| onset <= offset)
            && number(row.cell(3)).is_none()
    };
    if file == Some(0) && top[data..].iter().any(is_timed) { from_to(1, 2, 3, columns) } else { columns }
}

/// Times and labels for one recording, as Audacity, Sonic Visualiser, ELAN and scripts write them.
pub(super) fn timed(top: &[Row]) -> Option<Columns> {
    let Some(mut columns) = times_first(top) else {
        let names_files = top.iter().any(|row| row.cells().any(is_recording_name));
        return if names_files { None } else { points(top).or_else(|| text_first(top)) };
    };
    // Under names that are not known, only two numbers can be taken for times, and only if the names allow it.
    let numbers = columns.labels[0];
    if let Some(header) =
        top[..columns.first_row].last().filter(|row| row.filled() >= numbers && row.filled() > 2)
    {
        if numbers > 2 || (0..2).any(|at| has_word(header.cell(at), known::MEASURE)) {
            return None;
        } else if has_word(header.cell(1), known::DURATION) {
            columns = Columns { offset: None, may_hold_lengths: false, ..lasting(1, 2, columns) };
        }
        for time in [&mut columns.onset, &mut columns.offset, &mut columns.duration].into_iter().flatten() {
            time.ticks_per_second = ticks_by_name(header.cell(time.index));
        }
    }
    Some(columns)
}

fn time(row: &Row, column: usize) -> Option<f64> {
    let cell = row.cell(column);
    // With spaces between the columns and decimal commas, `0,1 0,3` would hold the number `1 0`.
    values::time(cell).filter(|_| !cell.trim_end_matches(['s', ' ']).contains(' '))
}

/// How many times or other numbers stand side by side from this column on.
fn run_of_numbers(row: &Row, from: usize) -> usize {
    (from..).take_while(|&at| time(row, at).is_some()).count()
}

fn from_to(onset: usize, offset: usize, label: usize, base: Columns) -> Columns {
    let [onset, offset] = [onset, offset].map(|at| Some(TimeColumn::seconds(at)));
    Columns { onset, offset, labels: vec![label], ..base }
}

fn lasting(duration: usize, label: usize, base: Columns) -> Columns {
    let [onset, duration] = [0, duration].map(|at| Some(TimeColumn::seconds(at)));
    Columns { onset, duration, labels: vec![label], ..base }
}

fn times_first(top: &[Row]) -> Option<Columns> {
    let rows: Vec<&Row> = top.iter().filter(|row| run_of_numbers(row, 0) >= 2).collect();
    let frequency_rows = top.iter().filter(|row| row.cell(0) == FREQUENCY_ROW).count();
    if 2 * (rows.len() + frequency_rows) < top.len()
        || rows.iter().any(|row| row.cells().any(is_recording_name))
    {
        return None;
    }
    // A faulty first label is data to report, not a title to pass over.
    let first_row = top.iter().position(|row| {
        run_of_numbers(row, 0) >= 2 || (row.width() > 2 && row.cells().any(|cell| number(cell).is_some()))
    })?;
    let base = Columns { first_row, ..Columns::default() };
    let numbers = rows.iter().map(|row| run_of_numbers(row, 0)).min()?;
    let has_text = rows.iter().any(|row| row.width() > numbers);
    let value = |row: &Row, column: usize| time(row, column).unwrap_or_default();
    let all = |holds: &dyn Fn(&Row) -> bool| rows.iter().all(|row| holds(row));
    let is_fraction =
        |row: &Row, at: usize| number(row.cell(at)).is_some_and(|value| (0.0..=1.0).contains(&value));
    // Sonic Visualiser writes times and durations, and no other numbers, with nine decimals.
    let is_sonic_time =
        |row: &Row, at: usize| row.cell(at).split_once(['.', ',']).is_some_and(|(_, part)| part.len() == 9);
    let has_sonic_duration = |at: usize| all(&|row| is_sonic_time(row, 0) && is_sonic_time(row, at));
    let ends_after_start = all(&|row| value(row, 1) >= value(row, 0));
    let results = |index: usize, scale: Scale, base: Columns| Columns {
        confidence: Some(ConfidenceColumn { index, scale }),
        stretch: Stretch::Window,
        has_single_labels: true,
        ..from_to(0, 1, 2, base)
    };
    Some(match numbers {
        3 | 4 if has_sonic_duration(2) && !has_sonic_duration(1) => lasting(2, numbers, base),
        3 if has_text => {
            if !ends_after_start || all(&|row| !row.cell(1).contains(['.', ',', ':'])) {
                lasting(2, 3, base)
            } else {
                let is_duration = all(&|row| (value(row, 1) - value(row, 0) - value(row, 2)).abs() < 0.011);
                let is_confidence = !is_duration && all(&|row| is_fraction(row, 2));
                let confidence =
                    is_confidence.then_some(ConfidenceColumn { index: 2, scale: Scale::Fraction });
                Columns { confidence, ..from_to(0, 1, 3, base) }
            }
        }
        // Boxes: two times and two frequencies.
        4 if has_text && ends_after_start && all(&|row| value(row, 3) > value(row, 2)) => {
            from_to(0, 1, 4, base)
        }
        _ if rows[0].width() == 4 && is_fraction(rows[0], 3) => results(3, Scale::Fraction, base),
        _ if rows[0].width() > 3 => return None,
        _ if all(&|row| split_confidence(row.cell(2)).is_some()) => results(2, Scale::AfterLabel, base),
        _ if has_sonic_duration(1) => lasting(1, 2, base),
        _ => Columns { may_hold_lengths: true, ..from_to(0, 1, 2, base) },
    })
}

/// A time and a label.
fn points(top: &[Row]) -> Option<Columns> {
    let is_point =
        |row: &Row| row.width() == 2 && run_of_numbers(row, 0) == 1 && row.cell(0).contains(['.', ',']);
    top.iter().all(is_point).then(|| from_to(0, 0, 1, Columns::default())).filter(|_| !top.is_empty())
}

/// A label and then its times, or ELAN's tier, participant, times and label. ELAN may give each time twice.
fn text_first(top: &[Row]) -> Option<Columns> {
    let first = top.first()?;
    let onset = (1..=2).find(|&at| run_of_numbers(first, at) >= 2).filter(|_| time(first, 0).is_none())?;
    let numbers = run_of_numbers(first, onset);
    let is_doubled = numbers >= 4 && top.iter().all(|row| time(row, onset) == time(row, onset + 1));
    let offset = onset + if is_doubled { 2 } else { 1 };
    let in_order =
        |row: &Row| time(row, onset).zip(time(row, offset)).is_some_and(|(start, end)| start <= end);
    let width = top.iter().map(Row::width).max()?;
    let label = if width > onset + numbers { onset + numbers } else { 0 };
    let fits = width == onset + numbers + 1 || (width == 3 && onset == 1);
    let base = Columns { tier: (label > 0).then_some(0), ..Columns::default() };
    (fits && top.iter().all(in_order)).then(|| from_to(onset, offset, label, base))
}
