//! Seeed XIAO nRF52840 Sense.
#![no_std]
#![no_main]

mod kept_time;
mod microphone;

use core::cell::RefCell;

use embassy_executor::Spawner;
use embassy_nrf::gpio::{AnyPin, Level, Output, OutputDrive};
use embassy_nrf::nvmc::Nvmc;
use embassy_nrf::usb::vbus_detect::{self, HardwareVbusDetect};
use embassy_nrf::{Peri, bind_interrupts, config, pac, pdm, peripherals, usb, wdt};
use hearken_firmware::board::{self, Parts, WATCHDOG_PATIENCE};

use microphone::PdmMicrophone;

bind_interrupts!(struct Irqs {
    PDM => pdm::InterruptHandler<peripherals::PDM>;
    USBD => usb::InterruptHandler<peripherals::USBD>;
    CLOCK_POWER => vbus_detect::InterruptHandler;
});

const WATCHDOG_HERTZ: u32 = 32_768;

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    let mut config = config::Config::default();
    config.hfclk_source = config::HfclkSource::ExternalXtal;
    // The uptime keeps the hours, and the internal oscillator can be half an hour a day off.
    config.lfclk_source = config::LfclkSource::ExternalXtal;
    // The board has the inductor for this stage, which halves the processor's current.
    config.dcdc.reg1 = true;
    let p = embassy_nrf::init(config);
    // The instruction cache is off at reset, and flash has wait states.
    pac::NVMC.icachecnf().write(|w| w.set_cacheen(true));
    let kept_time = kept_time::take();

    // This grounds the divider between the battery and P0.31, which a full or charging battery would
    // otherwise take past its limit.
    Output::new(p.P0_14, Level::Low, OutputDrive::Standard).persist();

    // The red LED, which a low level lights.
    let led = RefCell::new(Output::new(p.P0_26, Level::High, OutputDrive::Standard));
    let set_led = |lit: bool| led.borrow_mut().set_level(Level::from(!lit));
    let node = board::start(Nvmc::new(p.NVMC), 0, set_led);

    let mut config = wdt::Config::default();
    config.timeout_ticks = WATCHDOG_PATIENCE.as_secs() as u32 * WATCHDOG_HERTZ;
    let mut watchdog = match wdt::Watchdog::try_new(p.WDT, config) {
        Ok((_, [handle])) => handle,
        // SAFETY: an earlier program left it running, and nothing else holds its first handle.
        Err(_) => unsafe { wdt::WatchdogHandle::steal::<peripherals::WDT>(0) },
    };

    let d0_to_d10: [Peri<AnyPin>; 11] = [
        p.P0_02.into(),
        p.P0_03.into(),
        p.P0_28.into(),
        p.P0_29.into(),
        p.P0_04.into(),
        p.P0_05.into(),
        p.P1_11.into(),
        p.P1_12.into(),
        p.P1_13.into(),
        p.P1_14.into(),
        p.P1_15.into(),
    ];
    let [low, high] = [0, 1].map(|word| u64::from(pac::FICR.deviceid(word).read()));
    let parts = Parts {
        usb: usb::Driver::new(p.USBD, Irqs, HardwareVbusDetect::new(Irqs)),
        serial_number: high << 32 | low,
        class_pins: d0_to_d10.map(|pin| Output::new(pin, Level::Low, OutputDrive::Standard)),
        set_led,
        feed_watchdog: |time| {
            watchdog.pet();
            kept_time::keep(time);
        },
        kept_time,
    };
    let microphone = PdmMicrophone {
        pdm: p.PDM,
        power: Output::new(p.P1_10, Level::Low, OutputDrive::HighDrive),
        clock: p.P1_00,
        data: p.P0_16,
        counter: p.TIMER1,
        link: p.PPI_CH0,
    };
    board::run(node, microphone, parts).await;
}
