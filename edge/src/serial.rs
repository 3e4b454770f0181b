//! Events as lines of text.

use core::fmt::{self, Write as _};

use embedded_hal_nb::{nb, serial};
use hearken_core::{Event, Model, Phase};

/// Sends a line for each event: `started` or `ended`, onset and offset in seconds, confidence and
/// class, separated by tabs and closed by CR LF.
pub struct SerialLine<S>(S);

impl<S: serial::Write> SerialLine<S> {
    /// Takes over a port.
    pub const fn new(port: S) -> Self {
        Self(port)
    }

    /// Sends one event of this model, and waits while the port is busy.
    pub fn signal(&mut self, model: &Model, event: &Event) -> Result<(), S::Error> {
        let mut text = PortText { port: &mut self.0, outcome: Ok(()) };
        // Only the port can fail, and `outcome` has its error.
        write!(text, "{}\r\n", EventText { model, event }).ok();
        text.outcome
    }
}

struct PortText<'a, S: serial::Write> {
    port: &'a mut S,
    outcome: Result<(), S::Error>,
}

impl<S: serial::Write> fmt::Write for PortText<'_, S> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.outcome = text.bytes().try_for_each(|byte| nb::block!(self.port.write(byte)));
        if self.outcome.is_ok() { Ok(()) } else { Err(fmt::Error) }
    }
}

pub(crate) struct EventText<'a> {
    pub(crate) model: &'a Model<'a>,
    pub(crate) event: &'a Event,
}

impl fmt::Display for EventText<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { model, event } = self;
        let phase = if event.phase == Phase::Started { "started" } else { "ended" };
        let [onset, offset] = [event.onset, event.offset].map(|at| Thousandths(milliseconds(model, at)));
        write!(f, "{phase}\t{onset}\t{offset}\t{}\t", Thousandths(event.confidence.per_mille().into()))?;
        // A tab or an escape in a name must not pass for a column or reach a terminal.
        let name = model.class_name(event.class).unwrap_or_default();
        name.chars().try_for_each(|letter| f.write_char(if letter.is_control() { ' ' } else { letter }))
    }
}

/// Samples as milliseconds, rounded to the nearest.
pub(crate) fn milliseconds(model: &Model, samples: u64) -> u64 {
    let rate = u64::from(model.sample_rate());
    samples.saturating_mul(1000).saturating_add(rate / 2) / rate
}

pub(crate) struct Thousandths(pub(crate) u64);

impl fmt::Display for Thousandths {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}.{:03}", self.0 / 1000, self.0 % 1000)
    }
}
