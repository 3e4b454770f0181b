//! What the core alone puts in flash. That it links at all shows that it cannot panic.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use hearken_boards::internal::{Firmware, Machine, build_firmware};

use crate::Report;

const MAX_BYTES: usize = 24 << 10;

fn is_formatting(symbol: &str) -> bool {
    ["core::fmt", "core::panicking", "rust_begin_unwind"].iter().any(|part| symbol.contains(part))
}

/// The run-time routines are named as in `__aeabi_fmul`, `__aeabi_ui2d` and `compiler_builtins::float`.
fn is_float_routine(symbol: &str) -> bool {
    let arm = |name: &str| name.starts_with(['f', 'd']) || name.ends_with("2f") || name.ends_with("2d");
    symbol.strip_prefix("__aeabi_").is_some_and(arm)
        || symbol.contains("::float::")
        || symbol.contains("libm")
}

/// A line of the disassembly is an address, a tab and the instruction. Only the FPU's start with `v`.
fn is_float_instruction(line: &str) -> bool {
    line.split('\t').nth(1).is_some_and(|instruction| instruction.starts_with('v'))
}

pub fn measure(report: &mut Report) -> Result<()> {
    for machine in [Machine::CortexM4, Machine::CortexM0, Machine::CortexM33] {
        let path = build_firmware(machine.name(), Some("footprint"))
            .context("if `the_core_can_panic` is undefined, a path to a panic has entered the core")?;
        let output =
            Command::new("arm-none-eabi-objdump").args(["-dC", "--no-show-raw-insn"]).arg(&path).output();
        let listing = String::from_utf8(output.context("needs the package binutils-arm-none-eabi")?.stdout)?;
        let symbols: Vec<_> =
            listing.lines().filter_map(|line| line.strip_suffix(">:")?.split_once('<')).collect();
        ensure!(
            symbols.iter().any(|(_, name)| name.contains("hearken_core")),
            "{} has no core",
            path.display()
        );
        let count = |matches: fn(&str) -> bool| symbols.iter().filter(|(_, name)| matches(name)).count();
        report
            .heading(format_args!("The core alone on {machine:?}, with start-up code and run-time routines"));
        report.limited("code and tables, bytes", Firmware::read(&path)?.flash_len(), MAX_BYTES);
        report.limited("panic and formatting routines", count(is_formatting), 0);
        report.limited("float routines", count(is_float_routine), 0);
        report.limited(
            "float instructions",
            listing.lines().filter(|line| is_float_instruction(line)).count(),
            0,
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forbidden_code_is_recognised() {
        assert!(
            ["__aeabi_fmul", "__aeabi_ui2d", "compiler_builtins::float::add::add"].map(is_float_routine)
                == [true; 3]
        );
        assert!(["__aeabi_uidiv", "__aeabi_memcpy4", "__aeabi_lmul"].map(is_float_routine) == [false; 3]);
        assert!(is_formatting("core::fmt::write") && !is_formatting("hearken_core::softmax::softmax"));
        assert!(
            is_float_instruction(" 4a0:\tvmul.f32\ts0, s0, s2")
                && !is_float_instruction(" 4a0:\tmvn\tr0, r1")
        );
    }
}
