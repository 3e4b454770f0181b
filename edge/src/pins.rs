//! One output pin for each class.

use embedded_hal::digital::{OutputPin, PinState};
use hearken_core::{Event, Phase};

/// Holds each class's pin high while its sound lasts. Classes beyond the last pin have none.
pub struct ClassPins<P, const N: usize>([P; N]);

impl<P: OutputPin, const N: usize> ClassPins<P, N> {
    /// Takes the pins in the order of the model's classes, and sets them low.
    pub fn new(mut pins: [P; N]) -> Result<Self, P::Error> {
        pins.iter_mut().try_for_each(P::set_low)?;
        Ok(Self(pins))
    }

    /// Follows one event.
    pub fn signal(&mut self, event: &Event) -> Result<(), P::Error> {
        let state = PinState::from(event.phase == Phase::Started);
        self.0.get_mut(event.class.index()).map_or(Ok(()), |pin| pin.set_state(state))
    }
}
