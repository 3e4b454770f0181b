//! Runs a Hearken detector on a microcontroller: samples in, pins and serial lines out.
