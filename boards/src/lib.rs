//! Fits Hearken models to microcontroller boards and flashes them.
