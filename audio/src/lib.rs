//! Reads recordings as the mono 16-bit samples that a Hearken detector takes.
