//! What a preset costs on its processor.

use anyhow::{Context, Result, ensure};
use hearken_boards::Board;
use hearken_boards::internal::{Emulator, Machine};
use hearken_core::Model;

use crate::counts::Counts;
use crate::inputs::Case;
use crate::{Report, fft, firmware};

pub struct Budget {
    board: Board,
    model_bytes: u64,
    ram_bytes: u64,
    million_instructions: f64,
    each_multiply_add: Option<f64>,
}

pub const MICRO: Budget = Budget {
    board: Board::Qemu,
    model_bytes: 64 << 10,
    ram_bytes: 16 << 10,
    million_instructions: 7.0,
    each_multiply_add: Some(1.6),
};

const EACH_MULTIPLY_ADD_IN_PAIRS: f64 = 1.25;

pub const TINY: Budget = Budget {
    board: Board::QemuM0,
    model_bytes: 16 << 10,
    ram_bytes: 8 << 10,
    million_instructions: 10.0,
    each_multiply_add: None,
};

pub fn measure(budget: &Budget, case: &Case, report: &mut Report) -> Result<()> {
    let (model, machine) =
        (Model::from_bytes(&case.file)?, Machine::of(budget.board).context("no emulator")?);
    let (mut emulator, mut counts) = (Emulator::new(machine, &case.file)?, Counts::default());
    emulator.add_audio(&case.audio)?;
    let healthy = emulator.run(&firmware(machine, Some("measure"))?, |line| {
        counts.read_line(line);
        true
    })?;
    ensure!(healthy, "the firmware refused the model");

    let seconds = case.audio.len() as f64 / f64::from(model.sample_rate());
    let millions = |name| counts.get(name).map(|count| count / seconds / 1e6);
    let (total, front_end, layers) = (millions("total")?, millions("front_end")?, millions("dictionary")?);
    let (multiply_adds, stack) = (model.multiply_adds_per_second() as f64 / 1e6, counts.get("stack")? as u64);
    let (preset, rate, classes) = (budget.board.preset(), model.sample_rate(), model.class_count());
    report.heading(format_args!(
        "{preset} on {machine:?}: {rate} Hz, {classes} classes, {seconds:.1} s of audio"
    ));
    report.limited("model, bytes", model.file_len() as u64, budget.model_bytes);
    report.limited("peak RAM, bytes", model.memory_needed() as u64 + stack, budget.ram_bytes);
    report.figure("  working memory", model.memory_needed());
    report.figure("  stack, with the Model and the Detector", stack);
    report.limited("million instructions a second", total, budget.million_instructions);
    report.figure("  window and FFT", format!("{:.3}", millions("fft")?));
    report.figure("  rest of the front end", format!("{:.3}", front_end - millions("fft")?));
    report.figure("  dictionary", format!("{layers:.3}"));
    report.figure("  softmax and events", format!("{:.3}", total - front_end - layers));
    report.figure("million multiply-adds a second", format!("{multiply_adds:.3}"));
    let each = "dictionary, instructions a multiply-add";
    match budget.each_multiply_add {
        Some(limit) => report.limited(each, layers / multiply_adds, limit),
        None => report.figure(each, format!("{:.3}", layers / multiply_adds)),
    }
    if machine == Machine::CortexM4 {
        ensure!(counts.get("pairs_agree")? == 1.0, "frames in pairs have other scores than single ones");
        let (paired, batch) = (millions("pairs_total")?, counts.get("pairs_memory")? as u64);
        let ram = model.memory_needed() as u64 + batch + counts.get("pairs_stack")? as u64;
        report.limited("two frames at once: peak RAM, bytes", ram, budget.ram_bytes);
        report.figure("  million instructions a second", format!("{paired:.3}"));
        // The other stages are the same, so all that differs is counted as the dictionary's.
        let each_paired = (layers + paired - total) / multiply_adds;
        report.limited(&format!("  {each}"), each_paired, EACH_MULTIPLY_ADD_IN_PAIRS);
    }
    let estimate = hearken_boards::check(&model, budget.board)?.instructions_per_second() as f64 / 1e6;
    report.limited("count ÷ the fit check's estimate", total / estimate, 1.0);
    if machine == Machine::CortexM4 {
        fft::compare(&counts, &std::fs::read(emulator.file("spectra.bin"))?, &case.audio, report)?;
    }
    Ok(())
}
