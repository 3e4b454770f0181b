//! Measures the `hearken` command from outside, on Linux. `docs/figures/station.md` has the methods.

mod log;
mod memory;
mod product;

use anyhow::{Result, bail};

use product::Product;

const USAGE: &str = "usage: hearken-bench-station log | memory [HOURS]
The variable HEARKEN may name a built command; otherwise a release is built.";

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        ["log"] => log::run(&Product::new()?),
        ["memory"] => memory::run(&Product::new()?, 24),
        ["memory", hours] => memory::run(&Product::new()?, hours.parse()?),
        _ => bail!(USAGE),
    }
}
