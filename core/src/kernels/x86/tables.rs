//! What the FFTs look up, laid out so that neighbours lie together.

use crate::fixed::{TURN, cos, hann, sin};

/// The window of each length `n` starts at index `n`.
pub(super) static WINDOWS: [i32; 2 * TURN] = {
    let mut table = [0; 2 * TURN];
    let mut index = 1;
    while index < table.len() {
        let len = 1 << index.ilog2();
        table[index] = hann((index - len) * (TURN / len));
        index += 1;
    }
    table
};

/// Cosines and sines of 1, 2 and 3 times the angles in the first quarter of a turn of `4n` steps,
/// starting at index `n`.
pub(super) static ROTATIONS: [[[i32; TURN / 2 + 8]; 2]; 3] = {
    let mut table = [[[0; TURN / 2 + 8]; 2]; 3];
    let mut entry = 3;
    while entry < 3 * TURN / 2 {
        let (index, multiple) = (entry / 3, entry % 3);
        let quarter = 1 << index.ilog2();
        let angle = (multiple + 1) * (index - quarter) * (TURN / 4 / quarter);
        table[multiple][0][index] = cos(angle);
        table[multiple][1][index] = sin(angle);
        entry += 1;
    }
    table
};

/// Each index of the longest transform, with its bits in reverse.
pub(super) static REVERSED: [u16; TURN / 2] = {
    let mut table = [0; TURN / 2];
    let mut index = 0;
    while index < table.len() {
        table[index] = (index as u16).reverse_bits() >> (u16::BITS - table.len().ilog2());
        index += 1;
    }
    table
};
