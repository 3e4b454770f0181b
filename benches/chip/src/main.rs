//! Runs the firmware under emulators: to count what it costs, and to compare it with the host.

mod agreement;
mod bare;
mod budget;
mod counts;
mod exported;
mod fft;
mod footprint;
mod inputs;
#[path = "../../../core/tests/core/odd_model.rs"]
mod odd_model;
mod pico;
#[allow(dead_code)]
#[path = "../../../core/tests/core/random_model.rs"]
mod random_model;
mod renode;
mod riscv;
mod scene;
#[path = "../../../edge/export/tests/export/script.rs"]
mod script;
mod trace;
mod xiao;

use std::fmt::Display;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Parser;
use hearken_boards::internal::{Firmware, Machine, build_firmware};
use hearken_test_support::has_program;

use bare::Processor;
use inputs::Inputs;

/// Fails if an emulated processor's results differ from the host's, or a limit is passed.
#[derive(Parser)]
struct Args {
    /// A model of the preset `micro`, for the Cortex-M4 [default: the demo's]
    #[arg(long, value_name = "MODEL")]
    micro: Option<PathBuf>,
    /// A model of the preset `tiny`, for the Cortex-M0 [default: train one on synthetic clips]
    #[arg(long, value_name = "MODEL")]
    tiny: Option<PathBuf>,
    /// The recording to listen to, of which a minute is used [default: a synthetic scene]
    #[arg(long, value_name = "FILE")]
    audio: Option<PathBuf>,
    /// The command that makes the defaults [default: build it with cargo]
    #[arg(long, value_name = "PROGRAM")]
    hearken: Option<PathBuf>,
    /// The RP2040's boot ROM, as a binary or as rp2040js's `bootrom.ts` [default: do not run the Pico]
    #[arg(long, value_name = "FILE", required_if_eq("only", "pico"))]
    boot_rom: Option<PathBuf>,
    /// Run only these parts [default: all]
    #[arg(long, value_name = "PART", value_delimiter = ',')]
    only: Vec<Part>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    /// Costs and agreement on Arm processors, under QEMU
    Arm,
    /// The C library on RV32IMC, under QEMU
    Riscv,
    /// Exported C on RV32IMC and a Cortex-M4, under QEMU
    Export,
    /// Exported C on an ESP32-S3's processor, under Renode
    Xtensa,
    /// The XIAO's UF2 file under Renode. It needs a `micro` model that finds sounds in the recording
    Xiao,
    /// The Pico's UF2 file under rp2040js. It needs the boot ROM, and a `tiny` model that finds sounds
    Pico,
}

/// Prints figures, and remembers those that pass their limits.
#[derive(Default)]
struct Report {
    failures: Vec<String>,
}

impl Report {
    fn heading(&self, text: impl Display) {
        println!("\n{text}");
    }

    fn figure(&self, name: &str, value: impl Display) {
        println!("  {name:<44} {value:>10}");
    }

    fn limited<T: PartialOrd + Display>(&mut self, name: &str, value: T, limit: T) {
        let holds = value <= limit;
        println!("  {name:<44} {value:>10.3}   {} {limit:.3}", if holds { "within" } else { "FAILS: over" });
        if !holds {
            self.failures.push(format!("{} is {value:.3}, over {limit:.3}", name.trim()));
        }
    }
}

fn firmware(machine: Machine, program: Option<&str>) -> Result<Firmware> {
    Ok(Firmware::read(&build_firmware(machine.name(), program)?)?)
}

fn main() -> Result<()> {
    let args = Args::parse();
    let (only, boot_rom) = (args.only.clone(), args.boot_rom.clone());
    let runs = |part| only.is_empty() || only.contains(&part);
    let inputs = Inputs::gather(args)?;
    let mut report = Report::default();
    if runs(Part::Arm) {
        budget::measure(&budget::MICRO, &inputs.micro, &mut report)?;
        budget::measure(&budget::TINY, &inputs.tiny, &mut report)?;
        footprint::measure(&mut report)?;
        agreement::check(&inputs, &report)?;
    }
    if runs(Part::Riscv) {
        riscv::check(&inputs, &report)?;
    }
    if runs(Part::Export) {
        exported::measure(Processor::Rv32imc, &inputs, &mut report)?;
        exported::measure(Processor::CortexM4, &inputs, &mut report)?;
    }
    let has_renode = || has_program("renode", "Renode, which scripts/firmware-renode installs");
    if runs(Part::Xtensa) && has_renode() {
        exported::measure(Processor::Xtensa, &inputs, &mut report)?;
    }
    if runs(Part::Xiao) && has_renode() {
        xiao::check(&inputs.micro, &mut report)?;
    }
    if let Some(boot_rom) = boot_rom.filter(|_| runs(Part::Pico)) {
        pico::check(&inputs.tiny, &boot_rom, &report)?;
    }
    ensure!(report.failures.is_empty(), "limits were passed: {}", report.failures.join("; "));
    Ok(())
}
