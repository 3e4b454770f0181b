//! Where things stand in each machine. The firmware's linker script and the command both read this.
//!
//! A model or a log that is already on a board stays where it is, so these addresses cannot change.

use core::ops::Range;

/// One machine's memory, by address.
#[derive(Debug)]
pub struct Layout {
    /// The firmware.
    pub program: Range<u32>,
    /// The model file, from its first byte.
    pub model: Range<u32>,
    /// All of RAM.
    pub ram: Range<u32>,
    /// The bytes of RAM that the detector may work in.
    pub memory: usize,
    /// The rates its microphone can give, in hertz. Empty if it takes any.
    pub sample_rates: &'static [u32],
}

impl Layout {
    /// On a board, the event log follows the model.
    pub const fn log(&self) -> Range<u32> {
        self.model.end..self.model.end + LOG_LEN
    }
}

/// The bytes of a board's event log.
pub const LOG_LEN: u32 = 480 << 10;

/// The SoftDevice lies below, and the bootloader above the log.
pub const XIAO_SENSE: Layout = Layout {
    program: 0x2_7000..0x5_0000,
    model: 0x5_0000..0x7_0000,
    // The master boot record keeps the address of the vector table in the first bytes.
    ram: 0x2000_0100..0x2004_0000,
    memory: 128 << 10,
    sample_rates: &[16_000, 20_000],
};

/// The Pico, and the Pico 2, which has more of everything.
pub const PICO: Layout = Layout {
    program: 0x1000_0000..0x1004_0000,
    model: 0x1004_0000..0x1008_0000,
    ram: 0x2000_0000..0x2004_0000,
    memory: 128 << 10,
    sample_rates: &[8_000, 12_000, 16_000, 24_000, 32_000, 48_000],
};

/// QEMU's `mps2-an386`, with the room of the XIAO.
pub const QEMU: Layout = Layout {
    program: 0..0x2_0000,
    model: 0x2_0000..0x4_0000,
    ram: 0x2000_0000..0x2004_0000,
    memory: 128 << 10,
    sample_rates: &[],
};

/// QEMU's `microbit`.
pub const QEMU_M0: Layout = Layout { ram: 0x2000_0000..0x2000_4000, memory: 10 << 10, ..QEMU };

/// QEMU's `mps2-an505`, which starts in the secure state.
pub const QEMU_M33: Layout = Layout {
    program: 0x1000_0000..0x1002_0000,
    model: 0x1002_0000..0x1004_0000,
    ram: 0x3800_0000..0x3804_0000,
    ..QEMU
};
