//! Builds exported C for a bare processor, and runs it under an emulator.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use hearken_core::Model;
use hearken_export::{Format, Name, export};
use tempfile::TempDir;

use crate::renode;
use crate::script::Script;

const BARE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/bare");
const HEAR: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../edge/export/tests/export/hear.c");
const XTENSA_PLATFORM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/renode/esp32s3.repl");
const PARTS: [&str; 4] = ["", "_dictionary", "_front_end", "_tables"];
/// A program that faults never stops by itself.
const PATIENCE_SECONDS: &str = "300";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Processor {
    Rv32imc,
    CortexM4,
    Xtensa,
}

impl Processor {
    /// The start of its tools' names, and the Debian package that has them.
    fn tools(self) -> (&'static str, &'static str) {
        match self {
            Self::Rv32imc => ("riscv64-unknown-elf", "gcc-riscv64-unknown-elf"),
            Self::CortexM4 => ("arm-none-eabi", "gcc-arm-none-eabi"),
            Self::Xtensa => ("xtensa-lx106-elf", "gcc-xtensa-lx106"),
        }
    }

    fn flags(self) -> [&'static str; 3] {
        match self {
            Self::Rv32imc => ["-march=rv32imc", "-mabi=ilp32", "-Wl,--defsym=BASE=0x80000000"],
            Self::CortexM4 => ["-mcpu=cortex-m4", "-mthumb", "-Wl,--defsym=BASE=0"],
            Self::Xtensa => ["-mtext-section-literals", "-mlongcalls", "-Wl,--defsym=BASE=0x3ff00000"],
        }
    }
}

/// One model and one script, linked.
pub struct Program {
    processor: Processor,
    folder: TempDir,
}

pub struct Outcome {
    pub stack: u64,
    pub instructions: u64,
    pub trace: Vec<u8>,
}

fn output_of(command: &mut Command, package: &str) -> Result<String> {
    let output =
        command.stdin(Stdio::null()).output().with_context(|| format!("install the package {package}"))?;
    let said = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?}, of the package {package}: {}: {said}", output.status);
    Ok(String::from_utf8(output.stdout)?)
}

impl Program {
    pub fn build(processor: Processor, optimisation: &str, model: &Model, script: &Script) -> Result<Self> {
        let program = Self { processor, folder: tempfile::tempdir()? };
        for file in
            export(model, &Name::new("model"), Format::C)?.iter().filter(|it| it.path.starts_with("hearken"))
        {
            fs::write(program.folder.path().join(&file.path), &file.bytes)?;
        }
        fs::write(program.folder.path().join("script.bin"), script.to_bytes())?;
        let sources = PARTS.map(|part| format!("hearken_model{part}.c"));
        let ours = [
            format!("-I{BARE}"),
            format!("-T{BARE}/program.ld"),
            format!("{BARE}/start.c"),
            format!("{BARE}/string.c"),
        ];
        let mut arguments =
            vec![optimisation, "-std=c99", "-Wall", "-Wextra", "-Werror", "-ffreestanding", "-nostdlib"];
        arguments
            .extend(processor.flags().into_iter().chain(ours.iter().chain(&sources).map(String::as_str)));
        program.tool("gcc", &[&arguments[..], &["-I.", HEAR, "-lgcc", "-o", "program.elf"]].concat())?;
        Ok(program)
    }

    fn tool(&self, name: &str, arguments: &[&str]) -> Result<String> {
        let (prefix, package) = self.processor.tools();
        output_of(Command::new(format!("{prefix}-{name}")).args(arguments).current_dir(&self.folder), package)
    }

    /// The bytes of all code and constants.
    pub fn flash_len(&self) -> Result<u64> {
        let sections = self.tool("size", &["-A", "program.elf"])?;
        let text = sections.lines().find_map(|line| line.strip_prefix(".text")?.split_whitespace().next());
        Ok(text.context("the program has no code")?.parse()?)
    }

    /// The bytes of the symbols whose names start in one of these ways.
    pub fn symbols_len(&self, starts: &[&str]) -> Result<u64> {
        let symbols = self.tool("nm", &["--print-size", "--radix=d", "program.elf"])?;
        let len = |line: &str| {
            let [_, len, _, name] = line.split(' ').collect::<Vec<_>>()[..] else { return None };
            len.parse::<u64>().ok().filter(|_| starts.iter().any(|start| name.starts_with(start)))
        };
        Ok(symbols.lines().filter_map(len).sum())
    }

    fn outcome(&self) -> Result<Outcome> {
        let bytes = fs::read(self.folder.path().join("output.bin"))?;
        let (head, trace) = bytes.split_first_chunk::<8>().context("the program did not finish")?;
        let [stack, instructions] = [0, 1].map(|word| u32::from_le_bytes(head.as_chunks().0[word]).into());
        Ok(Outcome { stack, instructions, trace: trace.to_vec() })
    }

    fn under_qemu(&self, qemu: &[&str], package: &str) -> Result<Outcome> {
        let mut command = Command::new("timeout");
        command.arg(PATIENCE_SECONDS).args(qemu).args(["-display", "none", "-monitor", "none", "-no-reboot"]);
        command.args(["-icount", "shift=0", "-serial", "file:output.bin", "-kernel", "program.elf"]);
        output_of(command.current_dir(&self.folder), package)?;
        self.outcome()
    }
}

/// Runs programs that were built for one processor.
pub fn run(processor: Processor, programs: &[Program]) -> Result<Vec<Outcome>> {
    let (qemu, package): (&[&str], _) = match processor {
        // With no other instructions, an atomic or a float would stop the program.
        Processor::Rv32imc => (
            &["qemu-system-riscv32", "-M", "virt", "-bios", "none", "-cpu", "lowrisc-ibex"],
            "qemu-system-misc",
        ),
        Processor::CortexM4 => (&["qemu-system-arm", "-M", "mps2-an386"], "qemu-system-arm"),
        Processor::Xtensa => return under_renode(programs),
    };
    programs.iter().map(|program| program.under_qemu(qemu, package)).collect()
}

/// Renode is slow to start, so one run serves them all.
fn under_renode(programs: &[Program]) -> Result<Vec<Outcome>> {
    let commands = |folder: &Path| {
        let folder = folder.display();
        format!(
            "mach create
logLevel 3
machine LoadPlatformDescription @{XTENSA_PLATFORM}
emulation SetGlobalQuantum \"0.01\"
emulation SetAdvanceImmediately true
uart CreateFileBackend @{folder}/output.bin
sysbus LoadELF @{folder}/program.elf
emulation RunFor \"30\"
cpu ExecutedInstructions
Clear
"
        )
    };
    let folder = tempfile::tempdir()?;
    let said = renode::execute(
        folder.path(),
        &programs.iter().map(|it| commands(it.folder.path())).collect::<String>(),
    )?;
    let counts: Vec<u64> = said
        .lines()
        .filter_map(|line| u64::from_str_radix(line.trim().strip_prefix("0x")?, 16).ok())
        .collect();
    ensure!(counts.len() == programs.len(), "renode did not finish its script:\n{said}");
    programs
        .iter()
        .zip(counts)
        .map(|(program, instructions)| Ok(Outcome { instructions, ..program.outcome()? }))
        .collect()
}
