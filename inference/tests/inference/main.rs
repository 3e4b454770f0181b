//! Inference and learning, checked against references that share no code with them.

mod exactness;
mod reference;
