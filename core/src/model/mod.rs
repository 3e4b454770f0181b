//! The model file: checked once, then used in place.

pub(crate) mod container;
mod error;
pub(crate) mod layer;
pub(crate) mod limits;
pub(crate) mod spec;

pub use error::ModelError;

use crate::softmax::Score;
use error::require;
use layer::Layer;
use limits::{MAX_CLASSES, MAX_DELAY, MAX_LAYERS, MAX_STRIDE};
use spec::{EventRule, FEATURE_CHANNELS, Spec};

/// A class's place in its model, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClassId(pub u16);

impl ClassId {
    /// The place as an index.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// A trained dictionary of sounds, borrowed from its file's bytes at any alignment.
///
/// ```
/// # use hearken_core::Model;
/// let model = Model::from_bytes(include_bytes!("../../tests/fixtures/format-1.hkn"))?;
/// assert_eq!(model.sample_rate(), 16_000);
/// assert_eq!(model.class_names().count(), model.class_count());
/// # Ok::<(), hearken_core::ModelError>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Model<'a> {
    spec: Spec<'a>,
    file_len: usize,
    /// Front-end frames for each score frame.
    stride: u32,
}

impl<'a> Model<'a> {
    /// Checks a model file. Bytes after its end are ignored, so a whole flash region will do.
    pub fn from_bytes(bytes: &'a [u8]) -> Result<Self, ModelError> {
        let body = container::open(bytes)?;
        let Ok((spec, [])) = postcard::take_from_bytes::<Spec>(body) else {
            return Err(ModelError::Invalid("contents"));
        };
        require((1000..=384_000).contains(&spec.sample_rate), "sample rate")?;
        spec.front_end.validate()?;
        require(spec.delay <= MAX_DELAY, "delay")?;
        require((1..=MAX_CLASSES).contains(&spec.classes()) && spec.words_per_class > 0, "classes")?;
        require(spec.event_rules.len() % EventRule::LEN == 0, "classes")?;
        let separators = spec.class_names.bytes().filter(|&byte| byte == b'\n').count();
        require(separators + 1 == spec.classes(), "class names")?;
        let stride = validate_layers(&spec)?;
        Ok(Self { spec, file_len: container::HEADER_LEN + body.len(), stride })
    }

    /// The samples a second that the detector must be given.
    pub fn sample_rate(&self) -> u32 {
        self.spec.sample_rate
    }

    /// The number of classes.
    pub fn class_count(&self) -> usize {
        self.spec.classes()
    }

    /// The classes' names, in the order of their ids.
    pub fn class_names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        // A plain `char` pattern would link a panic into firmware.
        self.spec.class_names.split(['\n'])
    }

    /// One class's name, or `None` if the model has no such class.
    pub fn class_name(&self, class: ClassId) -> Option<&'a str> {
        self.class_names().nth(class.index())
    }

    /// The confidence from which a class is reported, or `None` if the model has no such class.
    pub fn threshold(&self, class: ClassId) -> Option<Score> {
        self.spec.event_rules().nth(class.index()).map(|rule| Score::from_u16(rule.threshold))
    }

    /// The lowest and highest frequency that the model hears, in hertz.
    pub fn frequency_range(&self) -> (u32, u32) {
        let front_end = &self.spec.front_end;
        let hertz = |bin: usize| (bin as u32 * self.sample_rate()) >> front_end.fft_log2;
        (hertz(front_end.first_bin.into()), hertz(front_end.last_bin()))
    }

    /// Samples between score frames: the resolution of onsets and offsets.
    pub fn frame_samples(&self) -> u32 {
        self.stride * u32::from(self.spec.front_end.hop)
    }

    /// Samples from the start of a frame until its scores are known.
    pub fn delay_samples(&self) -> u32 {
        (u32::from(self.spec.delay) + 1) * self.frame_samples() + self.margin_samples()
    }

    /// The length of the model file in bytes.
    pub fn file_len(&self) -> usize {
        self.file_len
    }

    /// The dictionary's multiply-adds for one second of audio.
    pub fn multiply_adds_per_second(&self) -> u64 {
        let mut samples = u64::from(self.spec.front_end.hop);
        let per_second = |layer: Layer| {
            samples *= u64::from(layer.stride);
            layer.multiply_adds() * u64::from(self.sample_rate()) / samples
        };
        self.spec.layers().map(per_second).sum()
    }

    #[doc(hidden)]
    pub fn spec(&self) -> &Spec<'a> {
        &self.spec
    }

    #[doc(hidden)]
    pub fn stride(&self) -> u32 {
        self.stride
    }

    /// How far a window reaches beyond the hop at its middle.
    #[doc(hidden)]
    pub fn margin_samples(&self) -> u32 {
        (self.spec.front_end.window_len() as u32 - u32::from(self.spec.front_end.hop)) / 2
    }
}

/// Checks that each layer fits the one before, and returns their combined stride.
fn validate_layers(spec: &Spec) -> Result<u32, ModelError> {
    let mut shape = (spec.front_end.bands(), FEATURE_CHANNELS);
    let mut bytes = spec.layers;
    let mut previous = None;
    let mut stride = 1;
    for _ in 0..MAX_LAYERS {
        let layer = Layer::take(&mut bytes).ok_or(ModelError::Invalid("layers"))?;
        require((layer.bands.into(), layer.channels.into()) == shape, "layer shapes")?;
        layer.validate(previous.as_ref())?;
        stride *= u32::from(layer.stride);
        require(stride <= MAX_STRIDE, "strides")?;
        shape = (layer.output_bands(), layer.outputs.into());
        if bytes.is_empty() {
            return require(shape.0 == 1 && shape.1 >= spec.words(), "words").map(|()| stride);
        }
        previous = Some(layer);
    }
    Err(ModelError::Invalid("layers"))
}
