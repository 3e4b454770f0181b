use std::fmt::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use hearken_boards::internal::boards_for;
use hearken_boards::{Board, check};
use hearken_core::{ClassId, Model};
use hearken_detect::ModelFile;
use hearken_trainer::{WordPicture, word_pictures};
use serde_json::json;

use crate::figures::{self, printable};
use crate::progress;

const PICTURE_ROWS: usize = 10;
const PICTURE_COLUMNS: usize = 16;
const PICTURES_ACROSS: usize = 4;

/// Describe a model: its classes, delay and size, the boards that it fits, and pictures of its words
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  hearken inspect birds.hkn\n  hearken inspect birds.hkn --json\n  hearken inspect birds.hkn --board esp32-c3"
)]
pub struct Args {
    /// The model file
    model: PathBuf,
    /// Print one JSON object, without the pictures
    #[arg(long)]
    json: bool,
    /// Print only what the model needs of this board, and fail if it does not fit
    #[arg(long, conflicts_with = "json")]
    board: Option<Board>,
}

pub fn run(args: Args) -> Result<()> {
    let file = ModelFile::read(&args.model)?;
    let model = file.model();
    if let Some(board) = args.board {
        let fit = check(&model, board).with_context(|| args.model.display().to_string())?;
        return Ok(progress::print(format_args!("{} fits {board}:\n{fit}\n", args.model.display()))?);
    }
    Ok(progress::print(if args.json { as_json(&model) } else { as_text(&model)? })?)
}

fn thresholds(model: &Model) -> Vec<f64> {
    (0..)
        .map_while(|class| model.threshold(ClassId(class)))
        .map(|threshold| f64::from(threshold.per_mille()) / 1000.0)
        .collect()
}

fn boards(model: &Model) -> Vec<&'static str> {
    boards_for(model).into_iter().map(Board::name).collect()
}

fn seconds(model: &Model, samples: u32) -> f64 {
    f64::from(samples) / f64::from(model.sample_rate())
}

fn as_json(model: &Model) -> String {
    let description = json!({
        "classes": model.class_names().collect::<Vec<_>>(),
        "thresholds": thresholds(model),
        "sample_rate": model.sample_rate(),
        "low_hz": model.frequency_range().0,
        "high_hz": model.frequency_range().1,
        "frame_seconds": seconds(model, model.frame_samples()),
        "delay_seconds": seconds(model, model.delay_samples()),
        "flash_bytes": model.file_len(),
        "ram_bytes": model.memory_needed(),
        "multiply_adds_per_second": model.multiply_adds_per_second(),
        "boards": boards(model),
    });
    format!("{description:#}\n")
}

fn as_text(model: &Model) -> Result<String> {
    let mut text = String::new();
    let (low, high) = model.frequency_range();
    writeln!(text, "classes      {}", model.class_count())?;
    writeln!(text, "sample rate  {} Hz, listening from {low} to {high} Hz", model.sample_rate())?;
    let [frame, delay] =
        [model.frame_samples(), model.delay_samples()].map(|samples| 1000.0 * seconds(model, samples));
    writeln!(text, "timing       steps of {frame:.0} ms, known {delay:.0} ms later")?;
    writeln!(text, "size         {}", figures::size(model))?;
    match &boards(model)[..] {
        [] => writeln!(text, "fits         no board; --board says why")?,
        boards => writeln!(text, "fits         {}", boards.join(", "))?,
    }
    writeln!(text, "\nWhat each class responds to (time across, frequency up), and its threshold:")?;
    let classes: Vec<_> = model.class_names().zip(thresholds(model)).zip(word_pictures(model)).collect();
    for group in classes.chunks(PICTURES_ACROSS) {
        let titles = group.iter().map(|((name, threshold), _)| format!("{} {threshold:.2}", printable(name)));
        let titles: Vec<String> =
            titles.map(|title| format!("{title:width$}", width = PICTURE_COLUMNS + 2)).collect();
        writeln!(text, "\n{}", titles.join(" ").trim_end())?;
        for row in (0..PICTURE_ROWS).rev() {
            let line = |((_, picture), title): (&(_, WordPicture), &String)| {
                format!("{:width$}", picture_row(picture, row), width = title.chars().count())
            };
            writeln!(
                text,
                "{}",
                group.iter().zip(&titles).map(line).collect::<Vec<_>>().join(" ").trim_end()
            )?;
        }
    }
    Ok(text)
}

fn picture_row(picture: &WordPicture, row: usize) -> String {
    let share =
        |index: usize, parts: usize, len: usize| index * len / parts..((index + 1) * len).div_ceil(parts);
    let shade = |column: usize| {
        let bands = share(row, PICTURE_ROWS, picture.bands);
        let cells = bands.flat_map(|band| {
            &picture.values[band * picture.frames..][share(column, PICTURE_COLUMNS, picture.frames)]
        });
        [' ', '░', '▒', '▓', '█'][(cells.fold(0.0, |most, cell| cell.max(most)).powi(2) * 4.99) as usize]
    };
    format!("│{}│", (0..PICTURE_COLUMNS).map(shade).collect::<String>())
}
