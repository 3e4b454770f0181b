//! The PDM microphone. DMA fills two buffers in turn, and a queue takes them to the detector.

use core::convert::Infallible;
use core::ptr::NonNull;

use embassy_nrf::gpio::{Level, Output, OutputDrive};
use embassy_nrf::pdm::{Config, Frequency, Pdm, Ratio, SamplerState};
use embassy_nrf::peripherals::{P0_16, P1_00, P1_10, PDM, PPI_CH0, TIMER1};
use embassy_nrf::ppi::{Event, Ppi};
use embassy_nrf::{Peri, pac, timer};
use embassy_sync::blocking_mutex::raw::NoopRawMutex;
use embassy_sync::channel::Channel;
use hearken_edge::{Block, Source, WideCounter};

/// Erasing a page of the log stops the processor for 85 ms, and a buffer lasts 102 ms or more.
const BUFFER_LEN: usize = 2048;
/// The detector takes this much at a time, so that the driver gets its turn in between.
const BLOCK_LEN: usize = 256;
const SETTLING_MS: u64 = 100;

/// Blocks with their positions.
pub type Queue = Channel<NoopRawMutex, (u64, [i16; BLOCK_LEN]), { 3 * BUFFER_LEN / BLOCK_LEN }>;

pub struct Wiring {
    pub pdm: Peri<'static, PDM>,
    pub power: Peri<'static, P1_10>,
    pub clock: Peri<'static, P1_00>,
    pub data: Peri<'static, P0_16>,
    pub counter: Peri<'static, TIMER1>,
    pub link: Peri<'static, PPI_CH0>,
}

/// Fills the queue for ever. The rate is 16 or 20 kHz.
pub async fn capture(wiring: Wiring, rate: u32, queue: &Queue) {
    let _power = Output::new(wiring.power, Level::High, OutputDrive::HighDrive);
    embassy_time::Timer::after_millis(SETTLING_MS).await;
    // The driver's default clock would give 12.9 kHz.
    let ratio = if rate == 16_000 { Ratio::Ratio80 } else { Ratio::Ratio64 };
    let config = Config { frequency: Frequency::_1280k, ratio, ..Config::default() };
    let mut pdm = Pdm::new(wiring.pdm, crate::Irqs, wiring.clock, wiring.data, config);

    // The driver cannot tell that it missed a buffer, so the hardware counts them.
    let counter = timer::Timer::new_counter(wiring.counter);
    let Some(register) = NonNull::new(pac::PDM.events_end().as_ptr()) else { return };
    // SAFETY: it is the address of an event register.
    let buffer_filled = unsafe { Event::new_unchecked(register) };
    let mut link = Ppi::new_one_to_one(wiring.link, buffer_filled, counter.task_count());
    link.enable();
    counter.start();

    let (mut buffers, mut filled, mut first_unseen) = ([[0; BUFFER_LEN]; 2], WideCounter::<32>::new(), 0);
    let on_buffer = |samples: &[i16; BUFFER_LEN]| {
        // When the driver is late, the hardware refills the other buffer: this one is the oldest.
        let positions = (first_unseen * BUFFER_LEN as u64..).step_by(BLOCK_LEN);
        first_unseen = filled.update(counter.cc(0).capture());
        for (position, block) in positions.zip(samples.as_chunks().0) {
            // A block that finds no room shows as a jump in the positions.
            queue.try_send((position, *block)).ok();
        }
        SamplerState::Sampled
    };
    pdm.run_task_sampler(&mut buffers, on_buffer).await.ok();
}

pub struct Microphone<'a> {
    queue: &'a Queue,
    samples: [i16; BLOCK_LEN],
}

impl<'a> Microphone<'a> {
    pub fn new(queue: &'a Queue) -> Self {
        Self { queue, samples: [0; BLOCK_LEN] }
    }
}

impl Source for Microphone<'_> {
    type Error = Infallible;

    async fn next_block(&mut self) -> Result<Block<'_>, Infallible> {
        let position;
        (position, self.samples) = self.queue.receive().await;
        Ok(Block::new(position, &self.samples))
    }
}
