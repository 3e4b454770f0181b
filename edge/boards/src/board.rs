//! What is known of each board.

use std::fmt;
use std::str::FromStr;

use hearken_edge::firmware::PicoClock;
use hearken_edge::firmware::cost::Processor;
use hearken_edge::firmware::layout::{self, Layout};

/// An ESP32 shares its flash and RAM with a network stack, and these are what a detector can count on.
const ESP32_FLASH: usize = 512 << 10;
const ESP32_RAM: usize = 64 << 10;
/// Its clock can give any rate. These are the usual ones that an INMP441 takes.
const ESP32_SAMPLE_RATES: &[u32] = &[8_000, 12_000, 16_000, 20_000, 22_050, 24_000, 32_000, 44_100, 48_000];

/// A board that a model can be fitted to. Hearken has firmware for all but the ESP32s, which take exported C.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Board {
    /// Seeed XIAO nRF52840 Sense, with its own PDM microphone.
    XiaoSense,
    /// Raspberry Pi Pico, with an I2S microphone.
    Pico,
    /// Raspberry Pi Pico 2, with an I2S microphone.
    Pico2,
    /// A Cortex-M4 that QEMU emulates.
    Qemu,
    /// A Cortex-M0 that QEMU emulates.
    QemuM0,
    /// The first ESP32, with an I2S microphone.
    Esp32,
    /// An ESP32-S3, with an I2S microphone.
    Esp32S3,
    /// An ESP32-C3, with an I2S microphone.
    Esp32C3,
}

impl Board {
    /// Every board.
    pub const ALL: &[Self] = &[
        Self::XiaoSense,
        Self::Pico,
        Self::Pico2,
        Self::Qemu,
        Self::QemuM0,
        Self::Esp32,
        Self::Esp32S3,
        Self::Esp32C3,
    ];

    /// Its name on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::XiaoSense => "xiao-sense",
            Self::Pico => "pico",
            Self::Pico2 => "pico2",
            Self::Qemu => "qemu",
            Self::QemuM0 => "qemu-m0",
            Self::Esp32 => "esp32",
            Self::Esp32S3 => "esp32-s3",
            Self::Esp32C3 => "esp32-c3",
        }
    }

    /// The sample rates its microphone can give, in hertz, lowest first. `None` if it takes any.
    pub const fn sample_rates(self) -> Option<&'static [u32]> {
        let rates = match self.layout() {
            Some(layout) => layout.sample_rates,
            None => ESP32_SAMPLE_RATES,
        };
        if rates.is_empty() { None } else { Some(rates) }
    }

    /// The name of the largest preset that is made for its processor.
    pub const fn preset(self) -> &'static str {
        match self.processor() {
            Processor::CortexM0 => "tiny",
            Processor::CortexM4 | Processor::RiscV | Processor::Xtensa => "micro",
        }
    }

    /// Whether `hearken flash` serves it. The others are served by `hearken export`.
    #[doc(hidden)]
    pub const fn has_firmware(self) -> bool {
        self.layout().is_some()
    }

    /// The bytes of flash that a model may take, and those of RAM.
    pub(crate) fn room(self) -> (usize, usize) {
        self.layout().map_or((ESP32_FLASH, ESP32_RAM), |layout| (layout.model.len(), layout.memory))
    }

    pub(crate) const fn layout(self) -> Option<&'static Layout> {
        Some(match self {
            Self::XiaoSense => &layout::XIAO_SENSE,
            Self::Pico | Self::Pico2 => &layout::PICO,
            Self::Qemu => &layout::QEMU,
            Self::QemuM0 => &layout::QEMU_M0,
            Self::Esp32 | Self::Esp32S3 | Self::Esp32C3 => return None,
        })
    }

    pub(crate) const fn processor(self) -> Processor {
        match self {
            Self::Pico | Self::QemuM0 => Processor::CortexM0,
            Self::XiaoSense | Self::Pico2 | Self::Qemu => Processor::CortexM4,
            Self::Esp32 | Self::Esp32S3 => Processor::Xtensa,
            Self::Esp32C3 => Processor::RiscV,
        }
    }

    /// At full speed. The emulated ones stand for common chips: a 64 MHz Cortex-M4 and a 48 MHz Cortex-M0+.
    pub(crate) const fn clock_hertz(self) -> u64 {
        match self {
            Self::XiaoSense | Self::Qemu => 64_000_000,
            Self::Pico => PicoClock::RP2040.hertz() as u64,
            Self::Pico2 => PicoClock::RP2350.hertz() as u64,
            Self::QemuM0 => 48_000_000,
            // The first two can run at 240 MHz, but ESP-IDF sets them to this.
            Self::Esp32 | Self::Esp32S3 | Self::Esp32C3 => 160_000_000,
        }
    }
}

/// What a board's bootloader expects, and how it shows itself.
pub(crate) struct Bootloader {
    pub(crate) family: u32,
    /// Part of the `Board-ID` in its `INFO_UF2.TXT`, in lower case.
    pub(crate) id: &'static str,
    pub(crate) how_to_enter: &'static str,
}

impl Board {
    pub(crate) const fn bootloader(self) -> Option<Bootloader> {
        const BOOTSEL: &str = "hold its BOOTSEL button while you plug it in";
        Some(match self {
            Self::XiaoSense => {
                Bootloader { family: 0xada5_2840, id: "xiao", how_to_enter: "press its reset button twice" }
            }
            Self::Pico => Bootloader { family: 0xe48b_ff56, id: "rpi-rp2", how_to_enter: BOOTSEL },
            Self::Pico2 => Bootloader { family: 0xe48b_ff59, id: "rp2350", how_to_enter: BOOTSEL },
            Self::Qemu | Self::QemuM0 | Self::Esp32 | Self::Esp32S3 | Self::Esp32C3 => return None,
        })
    }

    /// What makes its boot drive appear, as a clause. `None` if it has none.
    #[doc(hidden)]
    pub fn how_to_show_drive(self) -> Option<&'static str> {
        self.bootloader().map(|bootloader| bootloader.how_to_enter)
    }
}

impl fmt::Display for Board {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}

/// No board has that name.
#[derive(Clone, Debug, thiserror::Error)]
#[error("there is no board `{0}`; choose from {names}", names = Board::ALL.iter().map(|board| board.name()).collect::<Vec<_>>().join(", "))]
pub struct UnknownBoard(String);

impl FromStr for Board {
    type Err = UnknownBoard;

    fn from_str(name: &str) -> Result<Self, UnknownBoard> {
        // ESP-IDF and ESPHome write `esp32s3`.
        let plain = |name: &str| name.to_ascii_lowercase().replace(['-', '_'], "");
        let board = Self::ALL.iter().find(|board| plain(board.name()) == plain(name));
        board.copied().ok_or_else(|| UnknownBoard(name.to_owned()))
    }
}
