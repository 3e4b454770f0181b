//! Runs the chip no faster than it must.

use embassy_rp::clocks::{ClockConfig, PllConfig};
use embassy_rp::gpio::{Input, Pull};
use embassy_rp::pac::clocks::vals::ClkSysCtrlSrc;
use embassy_rp::peripherals::PIN_24;
use embassy_rp::{Peri, pac};
use hearken_edge::firmware::PicoClock;

pub const FULL_SPEED: PicoClock = cfg_select! {
    feature = "pico" => { PicoClock::RP2040 }
    _ => { PicoClock::RP2350 }
};

/// This keeps the PLL's oscillator near its lowest frequency, where it draws least.
const POST_DIVIDER: u8 = 6;
const VBUS_PIN: usize = 24;
/// Enough for a pin to follow its pull-up or its divider, or a clock to stop.
const SETTLING_CYCLES: u32 = 300;

/// Full speed with USB, and no clock for the peripherals that are not used.
pub fn at_start() -> ClockConfig {
    let mut config = ClockConfig::crystal(PicoClock::CRYSTAL_HERTZ);
    if let Some(crystal) = &mut config.xosc {
        let fbdiv = (FULL_SPEED.pll_hertz * u32::from(POST_DIVIDER) / PicoClock::CRYSTAL_HERTZ) as u16;
        crystal.sys_pll = Some(PllConfig { refdiv: 1, fbdiv, post_div1: POST_DIVIDER, post_div2: 1 });
    }
    config.peri_clk_src = None;
    config.adc_clk = None;
    #[cfg(feature = "pico")]
    config.rtc_clk.take();
    config
}

pub struct Clocks {
    vbus: Input<'static>,
    usb_is_on: bool,
    /// `None` while the chip runs straight from the crystal.
    system: Option<PicoClock>,
}

impl Clocks {
    /// Takes over from [`at_start`].
    pub fn new(vbus: Peri<'static, PIN_24>) -> Self {
        Self { vbus: Input::new(vbus, Pull::None), usb_is_on: true, system: Some(FULL_SPEED) }
    }

    /// The pin is pulled up, let go, and then read. On a board without the Pico's divider it stays charged and
    /// counts as plugged in, so that USB works. With the pull-up still on, a hot Pico could count as plugged in
    /// too, since its diode then leaks from the battery into the divider.
    ///
    /// An RP2350's input can hold itself high (erratum E9), so it gets no pull-up, and is on only for the reading.
    fn is_plugged_in(&self) -> bool {
        let pad = pac::PADS_BANK0.gpio(VBUS_PIN);
        pad.modify(|pad| pad.set_ie(true));
        if cfg!(feature = "pico") {
            pad.modify(|pad| pad.set_pue(true));
            cortex_m::asm::delay(SETTLING_CYCLES);
            pad.modify(|pad| pad.set_pue(false));
        }
        cortex_m::asm::delay(SETTLING_CYCLES);
        let high = self.vbus.is_high();
        pad.modify(|pad| pad.set_ie(false));
        high
    }

    /// Runs at `wanted`, or from the crystal, unless USB is plugged in: that needs more than 48 MHz.
    /// `follow` is told of a new clock at the moment when the microphone's divider must change.
    pub fn run_at(&mut self, wanted: Option<PicoClock>, follow: impl FnOnce(PicoClock)) {
        let plugged_in = self.is_plugged_in();
        if self.usb_is_on && !plugged_in {
            stop_usb();
        }
        let new = if plugged_in { Some(FULL_SPEED) } else { wanted };
        match (self.system, new) {
            (old, new) if old == new => {}
            (_, None) => leave_pll(),
            // The microphone's clock may pause for a moment, but must never run too fast.
            (Some(old), Some(new)) if new.divider > old.divider => {
                divide_system_clock(new.divider);
                follow(new);
            }
            (old, Some(new)) => {
                follow(new);
                divide_system_clock(new.divider);
                if old.is_none() {
                    return_to_pll();
                }
            }
        }
        if plugged_in && !self.usb_is_on {
            start_usb();
        }
        self.system = new;
        self.usb_is_on = plugged_in;
    }

    /// The present clock, unless it is the crystal.
    pub fn system(&self) -> Option<PicoClock> {
        self.system
    }
}

fn divide_system_clock(divider: u32) {
    pac::CLOCKS.clk_sys_div().write(|register| register.set_int(divider as _));
}

fn choose_source(source: ClkSysCtrlSrc) {
    pac::CLOCKS.clk_sys_ctrl().modify(|control| control.set_src(source));
    let selected = || {
        cfg_select! {
            feature = "pico" => { pac::CLOCKS.clk_sys_selected().read() }
            _ => { pac::CLOCKS.clk_sys_selected().read().0 }
        }
    };
    while selected() != 1 << source as u32 {}
}

fn leave_pll() {
    choose_source(ClkSysCtrlSrc::CLK_REF);
    divide_system_clock(1);
    stop_pll(pac::PLL_SYS);
}

fn return_to_pll() {
    start_pll(pac::PLL_SYS);
    choose_source(ClkSysCtrlSrc::CLKSRC_CLK_SYS_AUX);
}

fn stop_pll(pll: pac::pll::Pll) {
    pll.pwr().modify(|power| {
        power.set_pd(true);
        power.set_vcopd(true);
        power.set_postdivpd(true);
    });
}

fn start_pll(pll: pac::pll::Pll) {
    pll.pwr().modify(|power| {
        power.set_pd(false);
        power.set_vcopd(false);
    });
    while !pll.cs().read().lock() {}
    pll.pwr().modify(|power| power.set_postdivpd(false));
}

/// A computer sees the board only while the pull-up is on, so it never talks to a stopped controller.
fn show_on_bus(shown: bool) {
    pac::USB.sie_ctrl().modify(|control| {
        control.set_pullup_en(shown);
        control.set_pulldown_en(!shown);
    });
}

fn stop_usb() {
    show_on_bus(false);
    cortex_m::asm::delay(SETTLING_CYCLES);
    pac::CLOCKS.clk_usb_ctrl().modify(|control| control.set_enable(false));
    cortex_m::asm::delay(SETTLING_CYCLES);
    stop_pll(pac::PLL_USB);
}

fn start_usb() {
    start_pll(pac::PLL_USB);
    pac::CLOCKS.clk_usb_ctrl().modify(|control| control.set_enable(true));
    show_on_bus(true);
}
