//! Whether a model fits a board.

use std::fmt;

use hearken_core::Model;
use hearken_edge::firmware::cost::{self, CYCLES_PER_INSTRUCTION};

use crate::Board;

/// What a model needs of a board. It prints as one line for each of the four limits.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    board: Board,
    flash: Demand,
    ram: Demand,
    instructions: Demand,
    sample_rate: u32,
}

#[derive(Clone, Copy, Debug)]
struct Demand {
    needed: u64,
    available: u64,
}

impl Demand {
    fn is_met(self) -> bool {
        self.needed <= self.available
    }

    fn in_bytes(self) -> String {
        format!("needs {} of {} bytes", self.needed, self.available)
    }
}

impl Fit {
    fn of(model: &Model, board: Board) -> Self {
        let (flash, ram) = board.room();
        Self {
            board,
            flash: Demand { needed: model.file_len() as u64, available: flash as u64 },
            ram: Demand { needed: model.memory_needed() as u64, available: ram as u64 },
            instructions: Demand {
                needed: cost::instructions_per_second(model, board.processor()),
                available: board.clock_hertz() / CYCLES_PER_INSTRUCTION,
            },
            sample_rate: model.sample_rate(),
        }
    }

    /// An estimate, from the model's shape, of the instructions that one second of audio takes.
    pub fn instructions_per_second(&self) -> u64 {
        self.instructions.needed
    }

    fn has_rate(&self) -> bool {
        self.board.sample_rates().is_none_or(|rates| rates.contains(&self.sample_rate))
    }

    /// Each limit's name, whether it holds, and the figures.
    fn limits(&self) -> [(&'static str, bool, String); 4] {
        let mut rate = format!("needs {} Hz", self.sample_rate);
        if let Some(rates) = self.board.sample_rates().filter(|_| !self.has_rate()) {
            let rates: Vec<_> = rates.iter().map(u32::to_string).collect();
            rate += &format!(", and the microphone gives {} Hz", rates.join(" or "));
        }
        let [needed, available] =
            [self.instructions.needed, self.instructions.available].map(|n| n as f64 / 1e6);
        let work = format!("needs about {needed:.1} of {available:.1} million instructions a second");
        [
            ("flash", self.flash.is_met(), self.flash.in_bytes()),
            ("RAM", self.ram.is_met(), self.ram.in_bytes()),
            ("sample rate", self.has_rate(), rate),
            ("processor", self.instructions.is_met(), work),
        ]
    }

    fn holds(&self) -> bool {
        self.limits().iter().all(|(_, holds, _)| *holds)
    }
}

impl fmt::Display for Fit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let line = |(name, holds, figures)| {
            format!("  {name:<12} {:<6} {figures}", if holds { "ok" } else { "FAILS" })
        };
        f.write_str(&self.limits().map(line).join("\n"))
    }
}

/// A model does not fit a board. It prints the limits that fail, and the remedy.
#[derive(Clone, Debug)]
pub struct Misfit {
    fit: Fit,
    /// Other hardware that the model fits as it is.
    alternatives: Vec<Board>,
}

impl fmt::Display for Misfit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (board, preset) = (self.fit.board, self.fit.board.preset());
        write!(f, "the model does not fit the board {board}\n{}\n", self.fit)?;
        write!(
            f,
            "The preset `{preset}` is made to fit: run `hearken train CLIPS -o MODEL --board {board}`."
        )?;
        if !self.alternatives.is_empty() {
            let names: Vec<_> = self.alternatives.iter().map(|board| board.name()).collect();
            write!(f, " As it is, the model fits {}.", names.join(", "))?;
        }
        Ok(())
    }
}

impl std::error::Error for Misfit {}

/// Checks a model against a board's flash, RAM, sample rates and processor.
pub fn check(model: &Model, board: Board) -> Result<Fit, Misfit> {
    let fit = Fit::of(model, board);
    if fit.holds() {
        return Ok(fit);
    }
    Err(Misfit { fit, alternatives: boards_for(model) })
}

/// The real boards that a model fits.
pub fn boards_for(model: &Model) -> Vec<Board> {
    let hardware = Board::ALL.iter().copied().filter(|board| board.sample_rates().is_some());
    hardware.filter(|&board| Fit::of(model, board).holds()).collect()
}
