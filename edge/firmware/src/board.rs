//! The program of every real board: listen, signal, log, and talk over USB.
//!
//! All of it runs on one executor, which sleeps whenever nothing is ready.

use core::cell::{Cell, RefCell};
use core::convert::Infallible;
use core::fmt::{Arguments, Write};

use embassy_futures::join::join5;
use embassy_futures::yield_now;
use embassy_sync::blocking_mutex::raw::NoopRawMutex;
use embassy_sync::pipe::Pipe;
use embassy_time::{Instant, Timer};
use embassy_usb::class::cdc_acm::{CdcAcmClass, Receiver, Sender, State};
use embassy_usb::driver::Driver;
use embedded_hal::digital::OutputPin;
use embedded_storage::nor_flash::NorFlash;
use hearken_core::Event;
use hearken_edge::firmware::{CommandReader, Log, MAX_LINE_LEN, Node, Outputs, USB_ID, load};
use hearken_edge::{ClassPins, Source};

use crate::machine::{self, LAYOUT};

/// The watchdog restarts a board that has not heard its microphone for this long.
pub const WATCHDOG_SECONDS: u32 = 8;

const PACKET_LEN: usize = 64;
const TICK_MS: u64 = 50;

type Outbox = Pipe<NoopRawMutex, 2048>;

/// What a board has, besides its microphone and its flash.
pub struct Parts<D, P, L, W, const PINS: usize> {
    pub usb: D,
    pub class_pins: [P; PINS],
    pub set_led: L,
    pub feed_watchdog: W,
}

/// Loads the model and opens the log. The first time may erase for seconds, so start the watchdog later.
/// `flash_address` is where offset 0 of the flash is mapped.
pub fn start<F: NorFlash>(flash: F, flash_address: u32) -> Node<'static, F> {
    let log = LAYOUT.log();
    let log = Log::open(flash, log.start - flash_address..log.end - flash_address);
    Node::new(load(machine::model_region(), machine::take_memory(), LAYOUT.sample_rates), log.ok())
}

struct Signals<'a, P, const PINS: usize> {
    pins: ClassPins<P, PINS>,
    outbox: &'a Outbox,
}

impl<P: OutputPin<Error = Infallible>, const PINS: usize> Outputs for Signals<'_, P, PINS> {
    /// A line is sent whole or not at all, so a terminal that does not read holds nothing up.
    fn line(&mut self, text: Arguments) {
        let mut line = heapless::Vec::<u8, MAX_LINE_LEN>::new();
        write!(line, "{text}").ok();
        line.truncate(MAX_LINE_LEN - 2);
        line.extend(*b"\r\n");
        let mut rest = if line.len() <= self.outbox.free_capacity() { &line[..] } else { &[] };
        // A write stops where the ring wraps.
        while let Ok(written @ 1..) = self.outbox.try_write(rest) {
            rest = &rest[written..];
        }
    }

    fn event(&mut self, event: &Event) {
        let Ok(()) = self.pins.signal(event);
    }
}

/// Runs for ever. Without a usable model there is no microphone, and the board only reports why.
pub async fn run<D, F, P, const PINS: usize>(
    node: Node<'static, F>,
    microphone: Option<impl Source<Error = Infallible>>,
    parts: Parts<D, P, impl FnMut(bool), impl FnMut(), PINS>,
) where
    D: Driver<'static>,
    F: NorFlash,
    P: OutputPin<Error = Infallible>,
{
    let Parts { usb, class_pins, mut set_led, mut feed_watchdog } = parts;
    let mut config = embassy_usb::Config::new(USB_ID.0, USB_ID.1);
    (config.manufacturer, config.product) = (Some("Hearken"), Some("Hearken sound detector"));
    let Some(([descriptors, capabilities, control], state)) = usb_memory() else { return };
    let mut builder = embassy_usb::Builder::new(usb, config, descriptors, capabilities, &mut [], control);
    let (sender, receiver) = CdcAcmClass::new(&mut builder, state, PACKET_LEN as u16).split();
    let mut usb = builder.build();

    let (outbox, Ok(pins)) = (Outbox::new(), ClassPins::new(class_pins));
    // No borrow of this lasts across an `await`.
    let shared = RefCell::new((node, Signals { pins, outbox: &outbox }));
    let (has_microphone, heard) = (microphone.is_some(), Cell::new(false));

    let listen = async {
        let Some(mut microphone) = microphone else { return };
        loop {
            let Ok(block) = microphone.next_block().await;
            {
                let (node, signals) = &mut *shared.borrow_mut();
                node.hear(block, signals);
            }
            heard.set(true);
            // When blocks are waiting, nothing else would get a turn.
            yield_now().await;
        }
    };
    let show = async {
        loop {
            if heard.take() || !has_microphone {
                feed_watchdog();
            }
            {
                let (node, signals) = &mut *shared.borrow_mut();
                set_led(node.tick(Instant::now().as_millis(), signals));
            }
            Timer::after_millis(TICK_MS).await;
        }
    };
    let mut commands = CommandReader::default();
    let answer = receive(receiver, |byte| {
        if let Some(command) = commands.push(byte) {
            let (node, signals) = &mut *shared.borrow_mut();
            node.obey(command, signals);
        }
    });
    let talk = send(sender, &outbox, || {
        let (node, signals) = &mut *shared.borrow_mut();
        node.continue_dump(signals);
    });
    join5(usb.run(), listen, show, answer, talk).await;
}

fn usb_memory() -> Option<(&'static mut [[u8; 256]; 3], &'static mut State<'static>)> {
    cortex_m::singleton!(: [[u8; 256]; 3] = [[0; 256]; 3]).zip(cortex_m::singleton!(: State = State::new()))
}

async fn receive<D: Driver<'static>>(mut receiver: Receiver<'static, D>, mut on_byte: impl FnMut(u8)) {
    let mut packet = [0; PACKET_LEN];
    loop {
        receiver.wait_connection().await;
        while let Ok(len) = receiver.read_packet(&mut packet).await {
            packet[..len].iter().copied().for_each(&mut on_byte);
        }
        yield_now().await;
    }
}

/// `refill` may add a line to the outbox, and is called whenever that is empty.
async fn send<D: Driver<'static>>(mut sender: Sender<'static, D>, outbox: &Outbox, mut refill: impl FnMut()) {
    // A full packet would be held back by the computer until a shorter one followed.
    let mut packet = [0; PACKET_LEN - 1];
    loop {
        if outbox.is_empty() {
            refill();
        }
        let len = outbox.read(&mut packet).await;
        // DTR is raised while a program has the port open. Old lines would only mislead the next one.
        if sender.dtr() {
            sender.write_packet(&packet[..len]).await.ok();
        }
        yield_now().await;
    }
}

/// A restart loses less than waiting for the watchdog would.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    cortex_m::peripheral::SCB::sys_reset()
}
