//! Reads validated layers again for every frame. Postcard's own decoder, which must explain bad
//! bytes, would take a twentieth of a small dictionary's time.

use crate::model::layer::{Layer, Operation};

/// The next layer, as postcard stores it. A test holds the two together.
#[inline(always)]
pub(super) fn take_layer<'a>(bytes: &mut &'a [u8]) -> Option<Layer<'a>> {
    Some(Layer {
        operation: match number(bytes)? {
            0 => Operation::Convolve,
            1 => Operation::Depthwise,
            2 => Operation::Hold,
            _ => return None,
        },
        bands: number(bytes)? as u16,
        channels: number(bytes)? as u16,
        outputs: number(bytes)? as u16,
        taps: *bytes.split_off_first()?,
        dilation: *bytes.split_off_first()?,
        stride: *bytes.split_off_first()?,
        span: number(bytes)? as u16,
        band_stride: *bytes.split_off_first()?,
        shortcut_age: number(bytes)? as u16,
        weights: array(bytes)?,
        biases: array(bytes)?,
        scales: array(bytes)?,
        shortcut: array(bytes)?,
    })
}

/// Seven bits a byte, lowest first. The top bit says that more follow.
#[inline(always)]
fn number(bytes: &mut &[u8]) -> Option<usize> {
    let (mut byte, mut shift) = (*bytes.split_off_first()?, 0);
    let mut value = usize::from(byte);
    while byte >= 0x80 {
        (byte, shift) = (*bytes.split_off_first()?, shift + 7);
        // The one takes the last byte's top bit out again.
        value = value.wrapping_add(usize::from(byte).wrapping_sub(1).wrapping_shl(shift));
    }
    Some(value)
}

#[inline(always)]
fn array<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let len = number(bytes)?;
    bytes.split_off(..len)
}

#[cfg(test)]
mod tests {
    extern crate std;
    use super::*;
    use std::{format, vec};

    #[test]
    fn layers_are_read_as_postcard_reads_them() {
        let mut rng = fastrand::Rng::with_seed(5);
        let mut compared = 0;
        for _ in 0..3000 {
            let mut bytes = vec![0; 2000];
            bytes[..300].fill_with(|| [0, 0, 1, 2, 3, 0x7f, 0x80, 0x81, 0xff][rng.usize(..9)]);
            if let Ok((expected, rest)) = postcard::take_from_bytes::<Layer>(&bytes) {
                let mut left = &bytes[..];
                assert_eq!(format!("{:?}", take_layer(&mut left).unwrap()), format!("{expected:?}"));
                assert_eq!(left.len(), rest.len());
                compared += 1;
            }
        }
        assert!(compared > 100);
    }
}
