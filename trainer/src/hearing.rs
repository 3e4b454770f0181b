//! Running a model over a clip is `hearken-detect`'s job. These are the names under which this crate offers it.

pub(crate) use hearken_detect::internal::hear_levels;
pub use hearken_detect::{Heard, hear, hear_with};
