//! C interface to the Hearken detector.
