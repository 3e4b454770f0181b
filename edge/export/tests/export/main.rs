//! What is exported, compiled by a C compiler and compared with the core.

mod agreement;
mod builds;
#[path = "../../../../core/tests/core/odd_model.rs"]
mod odd_model;
#[allow(dead_code)]
#[path = "../../../../core/tests/core/random_model.rs"]
mod random_model;
mod script;
mod support;
