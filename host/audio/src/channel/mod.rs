//! From several channels to one.

mod chooser;
mod mixer;
mod spectra;

use std::fmt;
use std::num::NonZeroU16;
use std::str::FromStr;

use crate::MAX_CHANNELS;
pub(crate) use mixer::Mixer;

/// How a recording's channels become the one that a detector hears. As text it is `auto`, `mix` or a number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Channel {
    /// The mean of the channels while that does no harm. When they cancel each other, or one is dead or noisy,
    /// the clearest channel alone.
    #[default]
    Auto,
    /// The mean of the channels, whatever they hold.
    Mix,
    /// One channel, counted from 1.
    Number(NonZeroU16),
}

impl FromStr for Channel {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().to_ascii_lowercase().as_str() {
            "auto" => Ok(Self::Auto),
            "mix" => Ok(Self::Mix),
            number => (number.parse().ok())
                .filter(|number: &NonZeroU16| number.get() <= MAX_CHANNELS)
                .map(Self::Number)
                .ok_or_else(|| format!("give a channel's number from 1 to {MAX_CHANNELS}, `mix` or `auto`")),
        }
    }
}

impl fmt::Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.pad("auto"),
            Self::Mix => f.pad("mix"),
            Self::Number(number) => number.fmt(f),
        }
    }
}

/// Whether a recording is heard once, or once for each channel. As text it is `each` or a [`Channel`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Channels {
    /// Once, in this way.
    One(Channel),
    /// Each channel as a recording of its own.
    Each,
}

impl Channels {
    /// The ways in which to read a recording that has `count` channels.
    pub fn of(self, count: u16) -> Vec<Channel> {
        match self {
            Self::One(channel) => vec![channel],
            Self::Each => (1..=count).filter_map(NonZeroU16::new).map(Channel::Number).collect(),
        }
    }
}

impl Default for Channels {
    fn default() -> Self {
        Self::One(Channel::Auto)
    }
}

impl FromStr for Channels {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.trim().eq_ignore_ascii_case("each") {
            return Ok(Self::Each);
        }
        let wrong = |_| format!("give a channel's number from 1 to {MAX_CHANNELS}, `mix`, `each` or `auto`");
        text.parse().map(Self::One).map_err(wrong)
    }
}

impl fmt::Display for Channels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::One(channel) => channel.fmt(f),
            Self::Each => f.pad("each"),
        }
    }
}
