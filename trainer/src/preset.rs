//! The size and shape of each preset's dictionary.

use std::fmt;
use std::str::FromStr;

use fastrand::Rng;

use crate::knob;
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

/// A dictionary with shared layers, and the work that goes into learning it.
pub(crate) struct Design {
    pub bands: usize,
    /// The channels and band stride of each 3 × 3 convolution over time and frequency.
    pub convolutions: Vec<(usize, usize)>,
    /// The channels of the temporal blocks.
    pub width: usize,
    /// Each block's dilation. A block looks ahead while the delay allows.
    pub dilations: Vec<usize>,
    /// In score frames.
    pub delay: usize,
    /// The most score frames to learn from, which bounds the time that a small set takes.
    pub frame_budget: f64,
}

impl Design {
    pub fn of(preset: Preset) -> Self {
        let design = match preset {
            Preset::Tiny => Self {
                bands: 35,
                convolutions: vec![(8, 2), (8, 2)],
                width: 32,
                dilations: vec![1, 2, 4, 8, 16],
                delay: 8,
                frame_budget: 2e7,
            },
            Preset::Micro | Preset::Paper => Self {
                bands: 43,
                convolutions: vec![(16, 2), (16, 2)],
                width: 64,
                dilations: vec![1, 2, 4, 8, 16],
                delay: 8,
                frame_budget: 1.5e7,
            },
            Preset::Large => Self {
                bands: 63,
                convolutions: vec![(24, 2), (32, 2), (48, 2)],
                width: 128,
                dilations: vec![1, 2, 4, 8, 16, 1, 32],
                delay: 32,
                frame_budget: 1.5e7,
            },
        };
        let k = |name, value: usize| knob(name, value as f32) as usize;
        let mut convolutions = design.convolutions;
        convolutions.resize(4, (0, 2));
        let names = [("c1", "s1"), ("c2", "s2"), ("c3", "s3"), ("c4", "s4")];
        let convolutions = convolutions
            .iter()
            .zip(names)
            .map(|(c, n)| (k(n.0, c.0), k(n.1, c.1)))
            .filter(|c| c.0 > 0)
            .collect();
        Self {
            bands: k("bands", design.bands),
            convolutions,
            width: k("width", design.width),
            dilations: design.dilations[..k("blocks", design.dilations.len())].to_vec(),
            delay: k("delay", design.delay),
            frame_budget: f64::from(knob("budget", design.frame_budget as f32)),
        }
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
        for (index, &(outputs, band_stride)) in self.convolutions.iter().enumerate() {
            let stride = if stride >> index > 1 { 2 } else { 1 };
            let taps = if index == 0 { knob("taps1", 3.0) as usize } else { 3 };
            let shape = Shape {
                taps,
                stride,
                span: bands.min(3),
                band_stride,
                ..Shape::dense(bands, channels, outputs)
            };
            (bands, channels) = (shape.output_bands(), shape.outputs);
            shapes.push(shape);
        }
        shapes.push(Shape::dense(bands, channels, self.width));
        let square = Shape::dense(1, self.width, self.width);
        // The convolutions have used one frame of the delay.
        let mut look_ahead = self.delay - 1;
        for &dilation in &self.dilations {
            let shortcut_age = if dilation <= look_ahead { dilation } else { 0 };
            look_ahead -= shortcut_age;
            shapes.push(Shape { kind: Kind::Depthwise, taps: 3, dilation, ..square });
            shapes.push(Shape { shortcut_age: Some(shortcut_age), ..square });
        }
        if knob("memory", 2.0) > 0.0 {
            let kind = Kind::Hold;
            let at = shapes.len() - 2 * knob("memat", 1.0) as usize;
            shapes.splice(
                at..at,
                [
                    Shape { kind, dilation: knob("memlen", 8.0) as usize, ..square },
                    Shape { shortcut_age: Some(0), ..square },
                ],
            );
        }
        shapes.push(Shape::dense(1, self.width, 1 + classes * words_per_class));
        Network::random(shapes, classes, words_per_class, self.delay, rng)
    }
}
