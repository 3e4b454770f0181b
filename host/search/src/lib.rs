//! Finds the stretches of recordings that are most worth a person's next answers, from as little as one example.
//!
//! ```no_run
//! let examples = hearken_search::Examples::of_recording("owl.wav".as_ref(), None)?;
//! let card = hearken_labels::list_recordings(&["card/".into()])?;
//! for found in hearken_search::find(&examples, &card, &Default::default(), &|_| {})? {
//!     println!("{} from {:.1} s", found.name, found.onset);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Recordings are read once, into an index. Each search then trains two or three rankers on the examples, lets them
//! vote by how right each has been so far, and spreads the result over recordings and sites.

mod bounds;
mod error;
mod examples;
mod index;
mod lent;
mod options;
mod rank;
mod search;
mod spectrogram;
mod spread;
mod texture;
mod trust;

pub use error::{Error, Result};
pub use examples::Examples;
pub use lent::{Embed, Lender};
pub use options::{Candidate, MAX_TOP, Options, Progress};
pub use search::{find, lend};
