//! The models and the recording: the user's, or made on the spot.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use hearken_core::Model;

use crate::Args;

const MAX_SECONDS: f64 = 60.0;

/// A model file, and the recording at its rate.
pub struct Case {
    pub file: Vec<u8>,
    pub audio: Vec<i16>,
}

pub struct Inputs {
    pub micro: Case,
    pub tiny: Case,
}

impl Inputs {
    pub fn gather(args: Args) -> Result<Self> {
        let scratch = tempfile::tempdir()?;
        let demo = scratch.path().join("demo");
        let hearken =
            |arguments: &[&str], paths: &[&Path]| run_hearken(args.hearken.as_deref(), arguments, paths);
        if args.micro.is_none() || args.tiny.is_none() || args.audio.is_none() {
            hearken(&["demo", "--classes", "11", "--keep"], &[&demo])?;
        }
        let audio = args.audio.unwrap_or_else(|| demo.join("scene.wav"));
        let micro = args.micro.unwrap_or_else(|| demo.join("model.hkn"));
        let tiny = args.tiny.clone().unwrap_or_else(|| scratch.path().join("tiny.hkn"));
        if args.tiny.is_none() {
            // Only the Pico's check needs a model that finds sounds.
            let epochs = if args.boot_rom.is_some() { "30" } else { "1" };
            hearken(
                &["train", "--preset", "tiny", "--epochs", epochs, "-o"],
                &[&tiny, &demo.join("train.tsv")],
            )?;
        }
        let case = |path: PathBuf| -> Result<Case> {
            let file = fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?;
            let rate = Model::from_bytes(&file).with_context(|| path.display().to_string())?.sample_rate();
            let audio = hearken_audio::read_excerpt(&audio, rate, 0.0..MAX_SECONDS)?.samples;
            ensure!(audio.len() >= rate as usize, "the recording must last a second or more");
            Ok(Case { file, audio })
        };
        Ok(Self { micro: case(micro)?, tiny: case(tiny)? })
    }
}

fn run_hearken(program: Option<&Path>, arguments: &[&str], paths: &[&Path]) -> Result<()> {
    let mut command = Command::new(program.unwrap_or(Path::new("cargo")));
    if program.is_none() {
        let manifest = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../host/cli/Cargo.toml");
        command.args(["run", "--quiet", "--manifest-path"]).arg(manifest).arg("--");
    }
    let status = command.args(arguments).args(paths).stdout(Stdio::null()).status();
    ensure!(status.context("cannot run hearken")?.success(), "`hearken {}` failed", arguments[0]);
    Ok(())
}
