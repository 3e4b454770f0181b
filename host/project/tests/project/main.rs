//! A project as its users treat it.

mod clips;
mod crashes;
mod kept;
mod marks;
mod samples;
mod sheets;
mod stored;
mod support;
mod training;
