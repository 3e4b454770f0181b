//! Raspberry Pi Pico and Pico 2.
#![no_std]
#![no_main]

mod microphone;

use embassy_executor::Spawner;
use embassy_rp::flash::{Blocking, Flash};
use embassy_rp::gpio::{AnyPin, Level, Output};
use embassy_rp::watchdog::Watchdog;
use embassy_rp::{Peri, bind_interrupts, peripherals, pio, usb};
use embassy_time::Duration;
use hearken_firmware::board::{self, Parts, WATCHDOG_SECONDS};
use hearken_firmware::machine::LAYOUT;

use microphone::{Microphone, Wiring};

bind_interrupts!(struct Irqs {
    PIO0_IRQ_0 => pio::InterruptHandler<peripherals::PIO0>;
    USBCTRL_IRQ => usb::InterruptHandler<peripherals::USB>;
});

/// The Pico's. The Pico 2 has twice as much.
const FLASH_LEN: usize = 2 << 20;

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    let p = embassy_rp::init(Default::default());
    let node = board::start(Flash::<_, Blocking, FLASH_LEN>::new_blocking(p.FLASH), LAYOUT.program.start);

    let (mut watchdog, patience) = (Watchdog::new(p.WATCHDOG), Duration::from_secs(WATCHDOG_SECONDS.into()));
    watchdog.start(patience);

    let mut led = Output::new(p.PIN_25, Level::Low);
    let gp0_to_gp15: [Peri<AnyPin>; 16] = [
        p.PIN_0.into(),
        p.PIN_1.into(),
        p.PIN_2.into(),
        p.PIN_3.into(),
        p.PIN_4.into(),
        p.PIN_5.into(),
        p.PIN_6.into(),
        p.PIN_7.into(),
        p.PIN_8.into(),
        p.PIN_9.into(),
        p.PIN_10.into(),
        p.PIN_11.into(),
        p.PIN_12.into(),
        p.PIN_13.into(),
        p.PIN_14.into(),
        p.PIN_15.into(),
    ];
    let parts = Parts {
        usb: usb::Driver::new(p.USB, Irqs),
        class_pins: gp0_to_gp15.map(|pin| Output::new(pin, Level::Low)),
        set_led: |lit: bool| led.set_level(lit.into()),
        feed_watchdog: || watchdog.feed(patience),
    };
    let wiring = Wiring {
        pio: p.PIO0,
        clock: p.PIN_18,
        word_select: p.PIN_19,
        data: p.PIN_20,
        dma: (p.DMA_CH0, p.DMA_CH1),
    };
    let microphone = node.sample_rate().map(|rate| Microphone::start(wiring, rate));
    board::run(node, microphone, parts).await;
}
