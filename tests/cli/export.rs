//! `export`, and the C that it writes.
