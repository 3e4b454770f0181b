//! A project as its users treat it.

mod clips;
mod kept;
mod marks;
mod samples;
mod sheets;
mod support;
