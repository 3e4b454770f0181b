use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use hearken_boards::{Board, check};
use hearken_detect::ModelFile;
use hearken_detect::internal::{check_writable, replace};
use hearken_export::{File, Name, export};

use crate::progress::{self, say};

/// Write a model as C, an ESPHome component or an Arduino library
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The model file
    model: PathBuf,
    /// What to write
    #[arg(long, value_enum, default_value_t = Format::C, ignore_case = true)]
    format: Format,
    /// The folder to write into. Examples there that you have changed are kept
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
    /// Files and functions begin with hearken_NAME. Two models in one program need different names
    /// [default: the model file's]
    #[arg(long)]
    name: Option<String>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// C99 for any microcontroller, which builds with CMake, ESP-IDF or Zephyr
    C,
    /// An external component for ESPHome, with configurations for an ESP32-S3 and a C3
    Esphome,
    /// A library for the Arduino IDE, with a sketch for an ESP32
    Arduino,
}

const EXAMPLES: &str = "Examples:
  hearken export door.hkn --format esphome -o door    for Home Assistant
  hearken export door.hkn --format arduino -o door
  hearken export door.hkn --format c -o components/door";

pub fn run(args: Args) -> Result<()> {
    let file = ModelFile::read(&args.model)?;
    let (model, folder) = (file.model(), &args.output);
    let stem = args.model.file_stem().unwrap_or_default().to_string_lossy();
    let name = Name::new(args.name.as_deref().unwrap_or(&stem));
    let format = match args.format {
        Format::C => hearken_export::Format::C,
        Format::Esphome => hearken_export::Format::Esphome,
        Format::Arduino => hearken_export::Format::Arduino,
    };
    let files = export(&model, &name, format).with_context(|| args.model.display().to_string())?;
    let is_file_name = folder
        .extension()
        .is_some_and(|ending| ["c", "h", "zip", "yaml", "ino"].iter().any(|it| ending == *it));
    ensure!(
        folder.is_dir() || !(folder.exists() || is_file_name),
        "an export is several files, so -o must name a folder and not {}",
        folder.display()
    );
    write(folder, &files)?;

    if args.format != Format::C
        && let Err(misfit) = check(&model, Board::Esp32S3)
    {
        say(format_args!("warning: {misfit}"));
    }
    say(next_step(args.format, folder, &name, model.sample_rate()));
    Ok(())
}

/// Checks every file before it writes one, so that a folder is not left with parts of two models.
fn write(folder: &Path, files: &[File]) -> Result<()> {
    let mut changes = Vec::new();
    for file in files {
        let path = folder.join(&file.path);
        let parent = path.parent().unwrap_or(folder);
        fs::create_dir_all(parent).with_context(|| format!("cannot make the folder {}", parent.display()))?;
        check_writable(&path)?;
        match fs::read(&path) {
            Ok(existing) if !file.may_replace(&existing) => {
                say(format_args!(
                    "Kept your {}. For a fresh one, delete it and export again.",
                    path.display()
                ));
            }
            Err(error) if error.kind() != ErrorKind::NotFound => {
                return Err(error).with_context(|| format!("cannot read {}", path.display()));
            }
            _ => changes.push((path, &file.bytes)),
        }
    }
    for (path, bytes) in &changes {
        replace(path, bytes)?;
    }
    Ok(progress::print(changes.iter().map(|(path, _)| format!("{}\n", path.display())).collect::<String>())?)
}

fn next_step(format: Format, folder: &Path, name: &Name, sample_rate: u32) -> String {
    let (prefix, inside) = (name.prefix(), |file: &str| folder.join(file).display().to_string());
    match format {
        Format::C => format!(
            "Start from {}. The detector takes mono 16-bit samples at {sample_rate} Hz, and main.c shows how.",
            inside(&format!("{prefix}.h"))
        ),
        Format::Esphome => format!(
            "Put your Wi-Fi into {}, and check the pins in {} or in the C3's file. Then give that file to \
             `esphome run`.",
            inside("secrets.yaml"),
            inside(&format!("{name}-esp32-s3.yaml"))
        ),
        Format::Arduino => format!(
            "In the Arduino IDE, choose Sketch > Include Library > Add .ZIP Library, and give it {}. Then open \
             File > Examples > {prefix} > Listen.",
            inside(&format!("{prefix}.zip"))
        ),
    }
}
