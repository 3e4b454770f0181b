//! The memory of the machine that the build is for.

use core::sync::atomic::{AtomicBool, Ordering};

use hearken_edge::firmware::layout::{self, Layout};

pub const LAYOUT: Layout = cfg_select! {
    feature = "xiao-sense" => { layout::XIAO_SENSE }
    feature = "raspberry-pi" => { layout::PICO }
    feature = "qemu-m0" => { layout::QEMU_M0 }
    feature = "qemu-m33" => { layout::QEMU_M33 }
    _ => { layout::QEMU }
};

/// Whatever the model's region of flash holds.
#[cfg(target_arch = "arm")]
pub fn model_region() -> &'static [u8] {
    // SAFETY: the region is mapped flash, and nothing writes it while the firmware runs.
    unsafe { core::slice::from_raw_parts(LAYOUT.model.start as *const u8, LAYOUT.model.len()) }
}

/// The detector's working memory. Later calls get none.
pub fn take_memory() -> &'static mut [u8] {
    static mut MEMORY: [u8; LAYOUT.memory] = [0; LAYOUT.memory];
    static TAKEN: AtomicBool = AtomicBool::new(false);
    // A Cortex-M0 has no atomic swap. Only `main` calls this, so nothing comes between the two steps.
    if TAKEN.load(Ordering::Relaxed) {
        return &mut [];
    }
    TAKEN.store(true, Ordering::Relaxed);
    // SAFETY: the flag lets one reference be made.
    unsafe { core::slice::from_raw_parts_mut((&raw mut MEMORY).cast(), LAYOUT.memory) }
}
