//! Streaming integer sound event detector: no_std, no allocator.
