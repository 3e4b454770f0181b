//! The detector, tested through its public interface on random models.

mod batches;
mod front_end;
mod kernels;
mod model_file;
mod odd_model;
mod random_model;
mod streaming;
