//! Learns Hearken models from tagged recordings.
