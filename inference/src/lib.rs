//! Exact inference of frame labels from clip tags, and dictionary learning on any signal.
