//! Estimates how long a board runs on a battery. `docs/figures/chip.md` gives the source of each current.

use hearken_core::Model;
use hearken_edge::firmware::cost::instructions_per_second;
use hearken_edge::firmware::{Hours, PicoClock};

use crate::Board;

/// Cold, age and the cut-off voltage leave about this much of what a battery's label says.
const USABLE_CAPACITY: f64 = 0.8;
/// The average, where the fit check allows for the worst.
const TYPICAL_CYCLES_PER_INSTRUCTION: f64 = 1.5;

const XIAO_MICROPHONE_MA: f64 = 0.67;
const XIAO_CRYSTAL_AND_PDM_MA: f64 = 1.3;
const XIAO_BUSY_MA_PER_MHZ: f64 = 3.3 / 64.0;
const XIAO_ASLEEP_MA: f64 = 0.028;
/// The INMP441, which is the hungrier of the two.
const I2S_MICROPHONE_MA: f64 = 2.2;

struct PicoCurrents {
    full_speed: PicoClock,
    /// With every clock stopped.
    fixed_ma: f64,
    /// For the system clock, whether or not the processor works.
    clock_ma_per_mhz: f64,
    /// On top of that, for the cycles in which it does.
    busy_ma_per_mhz: f64,
}

const PICO: PicoCurrents = PicoCurrents {
    full_speed: PicoClock::RP2040,
    fixed_ma: 0.75,
    clock_ma_per_mhz: 0.16,
    busy_ma_per_mhz: 0.07,
};
const PICO_2: PicoCurrents = PicoCurrents {
    full_speed: PicoClock::RP2350,
    fixed_ma: 3.7,
    clock_ma_per_mhz: 0.08,
    busy_ma_per_mhz: 0.0,
};

/// What a board draws from its battery with one model.
#[derive(Clone, Copy, Debug)]
pub struct Drain {
    listening_ma: f64,
    asleep_ma: f64,
}

impl Drain {
    /// `None` for an emulated board, and for one that runs its owner's firmware.
    pub fn of(model: &Model, board: Board) -> Option<Self> {
        let busy_mhz =
            instructions_per_second(model, board.processor()) as f64 * TYPICAL_CYCLES_PER_INSTRUCTION / 1e6;
        let pico = |currents: PicoCurrents| {
            let idle_ma = |hertz: u32| currents.fixed_ma + currents.clock_ma_per_mhz * f64::from(hertz) / 1e6;
            let clock = currents.full_speed.slowest_for(model);
            Self {
                listening_ma: idle_ma(clock.hertz())
                    + currents.busy_ma_per_mhz * busy_mhz
                    + I2S_MICROPHONE_MA,
                asleep_ma: idle_ma(PicoClock::CRYSTAL_HERTZ),
            }
        };
        match board {
            Board::XiaoSense => Some(Self {
                listening_ma: XIAO_MICROPHONE_MA + XIAO_CRYSTAL_AND_PDM_MA + XIAO_BUSY_MA_PER_MHZ * busy_mhz,
                asleep_ma: XIAO_ASLEEP_MA,
            }),
            Board::Pico => Some(pico(PICO)),
            Board::Pico2 => Some(pico(PICO_2)),
            Board::Qemu | Board::QemuM0 | Board::Esp32 | Board::Esp32S3 | Board::Esp32C3 => None,
        }
    }

    /// The average over a day, in milliamperes. Without hours the board listens always.
    pub fn average_ma(&self, hours: Option<&Hours>) -> f64 {
        let listening = hours.map_or(1.0, Hours::share_of_day);
        listening * self.listening_ma + (1.0 - listening) * self.asleep_ma
    }

    /// The days on a battery whose label gives this many milliampere-hours.
    pub fn days(&self, capacity_mah: u32, hours: Option<&Hours>) -> f64 {
        f64::from(capacity_mah) * USABLE_CAPACITY / self.average_ma(hours) / 24.0
    }
}
