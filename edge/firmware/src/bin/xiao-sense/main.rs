//! Seeed XIAO nRF52840 Sense.
#![no_std]
#![no_main]

mod microphone;

use embassy_executor::Spawner;
use embassy_futures::join::join;
use embassy_nrf::gpio::{AnyPin, Level, Output, OutputDrive};
use embassy_nrf::nvmc::Nvmc;
use embassy_nrf::usb::vbus_detect::{self, HardwareVbusDetect};
use embassy_nrf::{Peri, bind_interrupts, config, pdm, peripherals, usb, wdt};
use hearken_firmware::board::{self, Parts, WATCHDOG_SECONDS};

use microphone::{Microphone, Queue, Wiring};

bind_interrupts!(struct Irqs {
    PDM => pdm::InterruptHandler<peripherals::PDM>;
    USBD => usb::InterruptHandler<peripherals::USBD>;
    CLOCK_POWER => vbus_detect::InterruptHandler;
});

const WATCHDOG_HERTZ: u32 = 32_768;

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    let mut config = config::Config::default();
    // USB needs the crystal, and so do true times.
    config.hfclk_source = config::HfclkSource::ExternalXtal;
    let p = embassy_nrf::init(config);
    // The instruction cache is off at reset, and flash has wait states.
    embassy_nrf::pac::NVMC.icachecnf().write(|w| w.set_cacheen(true));
    let node = board::start(Nvmc::new(p.NVMC), 0);

    let mut config = wdt::Config::default();
    config.timeout_ticks = WATCHDOG_SECONDS * WATCHDOG_HERTZ;
    let mut watchdog = match wdt::Watchdog::try_new(p.WDT, config) {
        Ok((_, [handle])) => handle,
        // SAFETY: an earlier program left it running, and nothing else holds its first handle.
        Err(_) => unsafe { wdt::WatchdogHandle::steal::<peripherals::WDT>(0) },
    };

    // The red LED, which a low level lights.
    let mut led = Output::new(p.P0_26, Level::High, OutputDrive::Standard);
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
    let parts = Parts {
        usb: usb::Driver::new(p.USBD, Irqs, HardwareVbusDetect::new(Irqs)),
        class_pins: d0_to_d10.map(|pin| Output::new(pin, Level::Low, OutputDrive::Standard)),
        set_led: |lit: bool| led.set_level(Level::from(!lit)),
        feed_watchdog: || watchdog.pet(),
    };

    let (queue, rate) = (Queue::new(), node.sample_rate());
    let wiring = Wiring {
        pdm: p.PDM,
        power: p.P1_10,
        clock: p.P1_00,
        data: p.P0_16,
        counter: p.TIMER1,
        link: p.PPI_CH0,
    };
    let capture = async {
        if let Some(rate) = rate {
            microphone::capture(wiring, rate, &queue).await;
        }
    };
    join(capture, board::run(node, rate.map(|_| Microphone::new(&queue)), parts)).await;
}
