//! Keeps the time in RAM across a restart by the watchdog.

use core::mem::MaybeUninit;

use embassy_nrf::pac;
use hearken_edge::firmware::KeptTime;

/// The start-up code leaves this section alone. It lies above the detector's memory, and so between the
/// bootloader's data and its stack.
#[unsafe(link_section = ".uninit.kept_time")]
static mut KEPT: MaybeUninit<KeptTime> = MaybeUninit::uninit();

pub fn keep(time: KeptTime) {
    // SAFETY: only the one executor reaches it, and never through a reference.
    unsafe { (&raw mut KEPT).cast::<KeptTime>().write_volatile(time) }
}

/// What was kept, if the watchdog began this run. After any other start, an unknown time has passed.
pub fn take() -> Option<KeptTime> {
    let reasons = pac::POWER.resetreas().read();
    // The reasons add up until they are cleared, by writing a one. While the button's is set, the bootloader
    // waits half a second at every restart, which the kept time would lose.
    pac::POWER.resetreas().write_value(reasons);
    // SAFETY: as above. The read is volatile, any bits are valid words, and they carry a checksum.
    let time = unsafe { (&raw const KEPT).cast::<KeptTime>().read_volatile() };
    keep(KeptTime::default());
    reasons.dog().then_some(time)
}
