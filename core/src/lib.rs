//! Samples in, timed sound events out, in integers, with no allocator.
//!
//! Files, microphones and firmware all run this code and get the same events, bit for bit.
//!
//! ```
//! use hearken_core::{Detector, Model, Phase};
//!
//! let model = Model::from_bytes(include_bytes!("../tests/fixtures/format-1.hkn"))?;
//! let mut memory = [0; 16 * 1024];
//! let mut detector = Detector::new(&model, &mut memory)?;
//!
//! let mut led = false;
//! detector.push(&[0; 16_000], |event| led = event.phase == Phase::Started);
//! assert!(!led);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![no_std]

mod arena;
mod detector;
mod dictionary;
mod events;
mod fixed;
mod front_end;
mod kernels;
mod model;
mod softmax;

pub use detector::{Batch, Detector, Frame, MemoryError};
pub use events::{Event, Phase};
pub use model::{ClassId, Model, ModelError};
pub use softmax::Score;

/// The parts that Hearken's own trainer, exporter, tests and benchmarks share with the detector.
/// They are no part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::fixed::{MANTISSA_LOG, OCTAVE_DECAY, TURN, hann, sin};
    pub use crate::front_end::{
        ABOVE_FLOOR_STEPS, ABOVE_FLOOR_ZERO, BandMeter, LEVEL_OCTAVE, LEVEL_STEPS, LEVEL_ZERO, NoiseFloor,
    };
    pub use crate::kernels::{Convolution, Kernels, OUTPUT_BLOCK, PATCH_GROUP, Scaling};
    pub use crate::model::container::{HEADER_LEN, seal};
    pub use crate::model::layer::{Layer, Operation};
    pub use crate::model::limits::{FORMAT_VERSION, MAX_CLASSES, MAX_DELAY, MAX_FILE_LEN};
    pub use crate::model::spec::{EventRule, FrontEndSpec, Spec};
    pub use crate::softmax::LOGIT_OCTAVE;
}
