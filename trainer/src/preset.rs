//! The size and shape of each preset's dictionary.

use std::fmt;
use std::str::FromStr;

use fastrand::Rng;

use crate::network::{Kind, Network, Shape};

/// What a model must fit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preset {
    /// A Cortex-M0+.
    Tiny,
    /// A Cortex-M4.
    #[default]
    Micro,
    /// A Raspberry Pi or a laptop. It looks further ahead.
    Large,
    /// The paper's linear words and its learning rule.
    Paper,
}

impl Preset {
    const NAMES: [(Self, &str); 4] =
        [(Self::Tiny, "tiny"), (Self::Micro, "micro"), (Self::Large, "large"), (Self::Paper, "paper")];
}

impl fmt::Display for Preset {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(Self::NAMES.iter().find(|(preset, _)| preset == self).map_or("", |(_, name)| name))
    }
}

impl FromStr for Preset {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = Self::NAMES.iter().find(|(_, name)| name.eq_ignore_ascii_case(text));
        found.map(|&(preset, _)| preset).ok_or_else(|| "the presets are tiny, micro, large and paper".into())
    }
}

/// The shortest memory of the holding layer, in score frames. Its longest is eight times this.
const HOLD_FRAMES: usize = 8;

/// A dictionary with shared layers, and the work that goes into learning it.
pub(crate) struct Design {
    pub bands: usize,
    /// The channels of each 3 × 3 convolution over time and frequency. Each halves the bands.
    convolutions: &'static [usize],
    /// The channels of the temporal blocks.
    width: usize,
    /// Each block's dilation. A block looks ahead while the delay allows.
    dilations: &'static [usize],
    /// In score frames.
    delay: usize,
    /// The most score frames to learn from, which bounds the time that a small set takes.
    pub frame_budget: f64,
    /// Its steps for few takes, against `micro`'s. A smaller dictionary needs more, and they cost less.
    pub pace: f64,
    /// More takes do not raise the steps beyond this; only more sound does.
    pub enough_steps: f64,
}

impl Design {
    pub fn of(preset: Preset) -> Self {
        let micro = Self {
            bands: 43,
            convolutions: &[16, 24],
            width: 64,
            dilations: &[1, 2, 4, 8, 16],
            delay: 8,
            frame_budget: 1.6e7,
            pace: 1.0,
            enough_steps: 6000.0,
        };
        match preset {
            Preset::Micro | Preset::Paper => micro,
            Preset::Tiny => Self {
                bands: 35,
                convolutions: &[8, 8],
                width: 32,
                dilations: &[1, 2, 4, 8],
                frame_budget: 3e7,
                pace: 2.5,
                ..micro
            },
            Preset::Large => Self {
                bands: 79,
                convolutions: &[16, 32, 48],
                width: 160,
                dilations: &[1, 2, 4, 8, 16, 1],
                delay: 32,
                frame_budget: 8e6,
                pace: 1.0,
                enough_steps: 3500.0,
            },
        }
    }

    /// For ranking the stretches of a search, where the time to learn counts and the delay does not.
    pub fn sketch() -> Self {
        Self { convolutions: &[8, 16], width: 32, dilations: &[1, 2, 4, 8], ..Self::of(Preset::Micro) }
    }

    /// `stride` is the feature frames for each score frame: 2 or 4.
    pub fn network(
        &self,
        bands: usize,
        stride: usize,
        classes: usize,
        words_per_class: usize,
        rng: &mut Rng,
    ) -> Network {
        let mut shapes = Vec::new();
        let (mut bands, mut channels) = (bands, 2);
        for (index, &outputs) in self.convolutions.iter().enumerate() {
            let stride = if stride >> index > 1 { 2 } else { 1 };
            let shape = Shape {
                taps: 3,
                stride,
                span: bands.min(3),
                band_stride: 2,
                ..Shape::dense(bands, channels, outputs)
            };
            (bands, channels) = (shape.output_bands(), shape.outputs);
            shapes.push(shape);
        }
        shapes.push(Shape::dense(bands, channels, self.width));
        let square = Shape::dense(1, self.width, self.width);
        // The convolutions have used one frame of the delay.
        let mut look_ahead = self.delay - 1;
        for (index, &dilation) in self.dilations.iter().enumerate() {
            if index + 1 == self.dilations.len() {
                shapes.push(Shape { kind: Kind::Hold, dilation: HOLD_FRAMES, ..square });
                shapes.push(Shape { shortcut_age: Some(0), ..square });
            }
            let shortcut_age = if dilation <= look_ahead { dilation } else { 0 };
            look_ahead -= shortcut_age;
            shapes.push(Shape { kind: Kind::Depthwise, taps: 3, dilation, ..square });
            shapes.push(Shape { shortcut_age: Some(shortcut_age), ..square });
        }
        shapes.push(Shape::dense(1, self.width, 1 + classes * words_per_class));
        Network::random(shapes, classes, words_per_class, self.delay, rng)
    }
}
