//! Writes a model as source for any microcontroller.
