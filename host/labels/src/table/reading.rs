//! Tells the user which columns became what.

use super::Table;
use super::columns::Scale;
use super::grid::Row;
use super::label_source::{Cells, Labels};

impl Table {
    pub(super) fn reading(&self, source: &Labels, min_confidence: f64) -> String {
        if let Some(origin) = &self.origin {
            return format!("{origin}{}", self.tier_reading);
        }
        let columns = &self.columns;
        let title = |at: usize| columns.title(at);
        let (Labels::Named { columns: labels, .. } | Labels::Classes { columns: labels, .. }) = source;
        let mut parts = vec![match (source, columns.manual) {
            (Labels::Classes { cells, .. }, _) => self.classes_reading(labels, *cells, min_confidence),
            (_, Some(manual)) if labels.is_empty() => format!("labels from {}", title(manual)),
            (_, Some(manual)) => {
                format!("labels from {}, or else {}", title(manual), self.columns.titles(labels))
            }
            (_, None) if labels.is_empty() => "no labels".to_owned(),
            (_, None) => format!("labels from {}", self.columns.titles(labels)),
        }];
        let mut used = labels.clone();
        let mut add = |role: &str, at: Option<usize>| {
            used.extend(at);
            parts.extend(at.map(|at| format!("{role} from {}", title(at))));
        };
        add("recordings", columns.file);
        add("their folders", columns.folder.filter(|_| self.names_files()));
        if columns.is_timed() {
            let onset = columns.file_offset.filter(|_| self.names_files()).or(columns.onset);
            add("starts", onset.map(|at| at.index));
            add("ends", columns.offset.map(|at| at.index));
            add("lengths", columns.duration.filter(|_| columns.offset.is_none()).map(|at| at.index));
        }
        add("confidence", self.confidence_in_use(min_confidence).map(|column| column.index));
        add(
            if columns.first_channel == 0 { "channels, counted from 0," } else { "channels" },
            columns.channel,
        );
        add("tiers", columns.tier);
        add("verdicts", columns.verdict);
        add("corrections", columns.correction.filter(|_| columns.verdict.is_some()));
        add("presence", columns.presence.filter(|at| !labels.contains(at)));
        used.extend(columns.manual);
        used.extend(columns.onset.filter(|_| columns.is_timed()).map(|at| at.index));

        let width = columns.names.len().max(self.rows.iter().map(Row::width).max().unwrap_or(0));
        let end = if let Labels::Named { overflow: Some(first), .. } = source { *first } else { width };
        let unused = (0..width.min(end)).filter(|at| !used.contains(at) && self.filled(*at).next().is_some());
        let unused: Vec<usize> = unused.collect();
        let mut reading = parts.join("; ");
        if !unused.is_empty() {
            reading += &format!("; not used: {}", self.columns.titles(&unused));
        }
        reading + &self.tier_reading
    }

    fn classes_reading(&self, marked: &[usize], cells: Cells, min_confidence: f64) -> String {
        let what = match cells {
            Cells::Marks | Cells::Events => "the marks".to_owned(),
            Cells::Counts => "the counts above 0".to_owned(),
            Cells::Scores(Scale::Logit) => format!("the logits that stand for {min_confidence} or more"),
            Cells::Scores(_) => format!("scores of {min_confidence} or more"),
        };
        let in_use = marked.iter().copied().filter(|&at| self.filled(at).next().is_some());
        let (background, classes): (Vec<usize>, Vec<usize>) =
            in_use.partition(|&at| self.marks_background(at));
        let mut reading = format!("labels from {what} under {}", self.columns.titles(&classes));
        if !background.is_empty() {
            reading += &format!("; background from {}", self.columns.titles(&background));
        }
        reading
    }
}
