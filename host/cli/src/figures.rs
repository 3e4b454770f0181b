//! How figures and names are put to the user.

use hearken_core::Model;
use hearken_trainer::metrics::Evaluation;

/// Three decimals, or a dash if the figure is undefined.
pub fn figure(value: Option<f64>) -> String {
    value.map_or_else(|| "-".to_owned(), |value| format!("{value:.3}"))
}

/// With a single class there is nothing to rank, and top-1 and the like would be perfect for any model.
pub fn ranks_classes(evaluation: &Evaluation) -> bool {
    evaluation.classes().len() > 1
}

pub fn headline(evaluation: &Evaluation) -> String {
    let scores = evaluation.scores();
    let clips = evaluation.total().clips;
    let [auc, top1, precision, recall] =
        [scores.micro_auc(), scores.top1(), clips.precision(), clips.recall()].map(figure);
    let top1 = if ranks_classes(evaluation) { format!(", top-1 {top1}") } else { String::new() };
    format!("AUC {auc}{top1}, precision {precision}, recall {recall}")
}

pub fn size(model: &Model) -> String {
    format!(
        "{:.1} kB, {:.1} kB of working memory, {:.1} million multiply-adds a second",
        model.file_len() as f64 / 1e3,
        model.memory_needed() as f64 / 1e3,
        model.multiply_adds_per_second() as f64 / 1e6
    )
}

/// A name from a user's file, with nothing that a terminal would act on.
pub fn printable(name: &str) -> String {
    name.replace(char::is_control, "\u{fffd}")
}
