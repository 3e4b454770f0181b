//! With `-icount`, QEMU's clock advances by instructions, so SysTick counts them.

use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;

const TICK_MASK: u32 = 0xff_ffff;
const KNOWN_INSTRUCTIONS: u32 = 2_000_000;

pub struct Counter {
    /// The ticks that [`KNOWN_INSTRUCTIONS`] take.
    known_ticks: u32,
}

impl Counter {
    pub fn start() -> Self {
        // SAFETY: nothing else uses the processor's peripherals.
        let mut timer = unsafe { cortex_m::Peripherals::steal() }.SYST;
        timer.set_clock_source(SystClkSource::Core);
        timer.set_reload(TICK_MASK);
        timer.clear_current();
        timer.enable_counter();
        let ((), known_ticks) = ticks(|| {
            // SAFETY: a loop of two instructions on one register.
            unsafe { core::arch::asm!("2: subs {0}, #1", "bne 2b", inout(reg) KNOWN_INSTRUCTIONS / 2 => _) }
        });
        Self { known_ticks }
    }

    /// Adds the instructions of `work` to `total`. A tick is some 50, and the rounding evens out.
    pub fn add<T>(&self, total: &mut u64, work: impl FnOnce() -> T) -> T {
        let (result, ticks) = ticks(work);
        *total += u64::from(ticks) * u64::from(KNOWN_INSTRUCTIONS) / u64::from(self.known_ticks);
        result
    }
}

#[inline(never)]
fn ticks<T>(work: impl FnOnce() -> T) -> (T, u32) {
    let before = SYST::get_current();
    let result = core::hint::black_box(core::hint::black_box(work)());
    (result, before.wrapping_sub(SYST::get_current()) & TICK_MASK)
}
