//! An I2S microphone on the left channel, such as the INMP441 or the ICS-43434.
//!
//! DMA fills a ring and needs no interrupt, since interrupts are off while the log's flash is erased.

use core::convert::Infallible;
use core::sync::atomic::{AtomicU32, Ordering};

use embassy_rp::gpio::Pull;
use embassy_rp::pac::dma::vals::{DataSize, TreqSel};
use embassy_rp::peripherals::{DMA_CH0, DMA_CH1, PIN_18, PIN_19, PIN_20, PIO0};
use embassy_rp::pio::program::pio_asm;
use embassy_rp::pio::{Common, Config, Direction, FifoJoin, Pio, ShiftConfig, ShiftDirection, StateMachine};
use embassy_rp::{Peri, clocks, pac};
use embassy_time::Timer;
use hearken_edge::firmware::{RingReader, i2s_sample};
use hearken_edge::{Block, Source, WideCounter};

/// The largest ring that DMA can wrap: half a second at 16 kHz.
const RING_LEN: usize = 8192;
const BLOCK_LEN: usize = 256;
/// The channel counts down from 2 to this power, and is then started again.
const COUNT_BITS: u32 = 27;
/// These microphones need 64 clocks a frame, and each takes two instructions.
const INSTRUCTIONS_PER_SAMPLE: u64 = 128;

#[repr(align(32768))]
struct Ring([AtomicU32; RING_LEN]);

static RING: Ring = Ring([const { AtomicU32::new(0) }; RING_LEN]);

pub struct Wiring {
    pub pio: Peri<'static, PIO0>,
    pub clock: Peri<'static, PIN_18>,
    pub word_select: Peri<'static, PIN_19>,
    pub data: Peri<'static, PIN_20>,
    pub dma: (Peri<'static, DMA_CH0>, Peri<'static, DMA_CH1>),
}

pub struct Microphone {
    /// Dropping these would stop the capture.
    _pio: (Common<'static, PIO0>, StateMachine<'static, PIO0, 0>),
    _dma: (Peri<'static, DMA_CH0>, Peri<'static, DMA_CH1>),
    rate: u32,
    written: WideCounter<COUNT_BITS>,
    reader: RingReader<RING_LEN, BLOCK_LEN>,
    samples: [i16; BLOCK_LEN],
}

impl Microphone {
    pub fn start(wiring: Wiring, rate: u32) -> Self {
        let Pio { mut common, sm0: mut machine, .. } = Pio::new(wiring.pio, crate::Irqs);
        // The side-set bits are word select and clock. Data changes as the clock falls and is read as it
        // rises, and word select changes one clock before a word. The right word is clocked and ignored.
        let program = pio_asm!(
            ".side_set 2",
            "    nop            side 0b00",
            "    set x, 29      side 0b01",
            "    nop            side 0b00",
            "left:",
            "    in pins, 1     side 0b01",
            "    jmp x-- left   side 0b00",
            "    in pins, 1     side 0b01",
            "    set x, 30      side 0b10",
            "    in pins, 1     side 0b11",
            "right:",
            "    nop            side 0b10",
            "    jmp x-- right  side 0b11",
        );
        let clock = common.make_pio_pin(wiring.clock);
        let word_select = common.make_pio_pin(wiring.word_select);
        let mut data = common.make_pio_pin(wiring.data);
        data.set_pull(Pull::Down);

        let mut config = Config::default();
        config.use_program(&common.load_program(&program.program), &[&clock, &word_select]);
        config.set_in_pins(&[&data]);
        let hertz = u64::from(rate) * INSTRUCTIONS_PER_SAMPLE;
        let in_256ths = (u64::from(clocks::clk_sys_freq()) * 256 + hertz / 2) / hertz;
        config.clock_divider = fixed::FixedU32::from_bits(in_256ths as u32);
        config.shift_in = ShiftConfig { threshold: 32, direction: ShiftDirection::Left, auto_fill: true };
        config.fifo_join = FifoJoin::RxOnly;
        machine.set_config(&config);
        machine.set_pin_dirs(Direction::In, &[&data]);
        machine.set_pin_dirs(Direction::Out, &[&clock, &word_select]);
        start_dma(machine.rx_fifo_ptr(), machine.rx_treq());
        machine.set_enable(true);

        let (written, reader) = Default::default();
        Self { _pio: (common, machine), _dma: wiring.dma, rate, written, reader, samples: [0; BLOCK_LEN] }
    }
}

fn set_count(channel: pac::dma::Channel, count: u32) {
    #[cfg(feature = "pico")]
    channel.trans_count().write_value(count);
    #[cfg(feature = "pico2")]
    channel.trans_count().write(|register| register.set_count(count));
}

fn count_left(channel: pac::dma::Channel) -> u32 {
    cfg_select! {
        feature = "pico" => { channel.trans_count().read() }
        _ => { channel.trans_count().read().count() }
    }
}

/// Channel 0 fills the ring. A channel cannot chain to itself, so channel 1 makes one idle transfer
/// and starts it again.
fn start_dma(fifo: *mut u32, request: TreqSel) {
    static IDLE: AtomicU32 = AtomicU32::new(0);
    let (filler, restarter) = (pac::DMA.ch(0), pac::DMA.ch(1));
    let mut control = pac::dma::regs::CtrlTrig(0);
    control.set_data_size(DataSize::SIZE_WORD);
    control.set_irq_quiet(true);
    control.set_en(true);

    restarter.read_addr().write_value(IDLE.as_ptr() as u32);
    restarter.write_addr().write_value(IDLE.as_ptr() as u32);
    set_count(restarter, 1);
    control.set_treq_sel(TreqSel::PERMANENT);
    control.set_chain_to(0);
    // This alias of the control register does not start the channel.
    restarter.al1_ctrl().write_value(control.0);

    filler.read_addr().write_value(fifo as u32);
    filler.write_addr().write_value(RING.0.as_ptr() as u32);
    set_count(filler, 1 << COUNT_BITS);
    control.set_treq_sel(request);
    control.set_chain_to(1);
    control.set_incr_write(true);
    control.set_ring_sel(true);
    control.set_ring_size(size_of::<Ring>().ilog2() as u8);
    filler.ctrl_trig().write_value(control);
}

impl Source for Microphone {
    type Error = Infallible;

    async fn next_block(&mut self) -> Result<Block<'_>, Infallible> {
        loop {
            let written = self.written.update(count_left(pac::DMA.ch(0)).wrapping_neg());
            match self.reader.next_block(written) {
                Ok(position) => {
                    for (at, sample) in (position..).zip(&mut self.samples) {
                        *sample = i2s_sample(RING.0[at as usize % RING_LEN].load(Ordering::Relaxed));
                    }
                    return Ok(Block::new(position, &self.samples));
                }
                Err(lacking) => Timer::after_micros((lacking + 1) * 1_000_000 / u64::from(self.rate)).await,
            }
        }
    }
}
