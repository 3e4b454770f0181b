//! What was chosen for the user, and is no damage.

use std::fmt;

/// A choice that the user may want to know of.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Note {
    /// A channel has a fault, which the text names.
    ChannelLeftOut(String),
    /// The level was raised, by at most this much.
    Raised {
        /// Rounded to a whole number.
        decibels: f32,
    },
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::ChannelLeftOut(why) => f.write_str(why),
            Self::Raised { decibels } => write!(f, "it is very quiet, so it is raised by {decibels:.0} dB"),
        }
    }
}
