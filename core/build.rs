//! Chooses the Cortex-M kernels. Stable Rust does not show Arm's 32-bit features to `cfg`.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(cortex_m, thumb1, dsp)");
    let target = env::var("TARGET").unwrap_or_default();
    let flags = env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default();
    let is = |prefixes: &[&str]| prefixes.iter().any(|prefix| target.starts_with(prefix));

    let thumb1 = is(&["thumbv6m-", "thumbv8m.base-"]);
    // Armv8-M leaves the DSP instructions optional, so the build must ask for them.
    let asks_for_dsp =
        ["+dsp", "cortex-m33", "cortex-m55", "cortex-m85"].iter().any(|word| flags.contains(word));
    let dsp = is(&["thumbv7em-"]) || (is(&["thumbv8m.main-"]) && asks_for_dsp && !flags.contains("-dsp"));
    let cortex_m = thumb1 || is(&["thumbv7m-", "thumbv7em-", "thumbv8m.main-"]);
    for (name, holds) in [("cortex_m", cortex_m), ("thumb1", thumb1), ("dsp", dsp)] {
        if holds {
            println!("cargo::rustc-cfg={name}");
        }
    }
}
