//! What exported C costs on each processor, and whether it gives the host's results there.

use anyhow::{Error, Result, ensure};
use hearken_boards::{Board, check};
use hearken_core::Model;

use crate::Report;
use crate::bare::{self, Outcome, Processor, Program};
use crate::inputs::{Case, Inputs};
use crate::odd_model::odd_model;
use crate::script::Script;

const ODD_MODELS: u64 = 12;
const MAX_BYTES: u64 = 16_000;
const MAX_MILLION_INSTRUCTIONS_ON_RV32IMC: f64 = 20.0;
const WEIGHTS: [&str; 4] = ["weights_", "biases_", "scales_", "shortcut_"];

pub fn measure(processor: Processor, inputs: &Inputs, report: &mut Report) -> Result<()> {
    let trained = [("micro", &inputs.micro), ("tiny", &inputs.tiny)];
    let odd: Vec<_> = (0..ODD_MODELS).map(odd_model).collect();
    let mut trials = Vec::new();
    // ESPHome, Arduino and Zephyr compile for size.
    for (_, case) in trained {
        trials.push((Model::from_bytes(&case.file)?, Script::plain(&case.audio), "-Os"));
    }
    for (seed, file) in (0..).zip(&odd) {
        let model = Model::from_bytes(file)?;
        trials.push((model, Script::odd(&model, seed), if seed % 2 == 0 { "-Os" } else { "-O2" }));
    }
    let build =
        |(model, script, optimisation): &(_, _, &str)| Program::build(processor, optimisation, model, script);
    let programs = trials.iter().map(build).collect::<Result<Vec<_>>>()?;
    let outcomes = bare::run(processor, &programs)?;

    let mut events = 0;
    for (number, ((model, script, _), outcome)) in trials.iter().zip(&outcomes).enumerate() {
        let explain = |difference| Error::msg(format!("model {number} on {processor:?}: {difference}"));
        events += script.check(model, &outcome.trace).map_err(explain)?;
    }
    ensure!(events > 0, "too little was compared on {processor:?}");
    report.heading(format_args!(
        "Exported C on {processor:?} equals the host with 2 trained and {ODD_MODELS} random models ({events} events)."
    ));
    for (((preset, case), program), outcome) in trained.into_iter().zip(&programs).zip(&outcomes) {
        report.heading(format_args!("{preset} as exported C on {processor:?}"));
        cost(processor, case, program, outcome, report)?;
    }
    Ok(())
}

fn cost(
    processor: Processor,
    case: &Case,
    program: &Program,
    outcome: &Outcome,
    report: &mut Report,
) -> Result<()> {
    let model = Model::from_bytes(&case.file)?;
    let per_second = outcome.instructions as f64 * f64::from(model.sample_rate()) / case.audio.len() as f64;
    let (weights, detector) = (program.symbols_len(&WEIGHTS)?, program.symbols_len(&["subject"])?);
    ensure!(weights > 0 && detector > 0 && outcome.instructions > 0, "the program was not measured");
    report.figure("weights, bytes", weights);
    report.limited("code and tables, bytes", program.flash_len()? - weights, MAX_BYTES);
    report.limited("peak RAM, bytes", detector + outcome.stack, MAX_BYTES);
    report.figure("  stack", outcome.stack);
    let name = "million instructions a second";
    match processor {
        Processor::Rv32imc => report.limited(name, per_second / 1e6, MAX_MILLION_INSTRUCTIONS_ON_RV32IMC),
        _ => report.figure(name, format!("{:.3}", per_second / 1e6)),
    }
    let board = if processor == Processor::Xtensa { Board::Esp32S3 } else { Board::Esp32C3 };
    let estimate = check(&model, board)?.instructions_per_second() as f64;
    report.limited("count ÷ the fit check's estimate", per_second / estimate, 1.0);
    Ok(())
}
