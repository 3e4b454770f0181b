//! `detect`'s choices of class, threshold and clock, and its summary.
