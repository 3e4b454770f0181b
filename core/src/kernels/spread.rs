//! Gathers the taps of each band side by side, so that every patch is one run of bytes.
#![allow(unsafe_code)]

use bytemuck::Pod;

/// Copies each band of `channels` bytes to every `band_len`th byte of `patches`, in pieces of type `T`.
/// The arena and the histories keep both buffers aligned for that, which a Cortex-M0 needs.
#[inline(never)]
pub(crate) fn spread<T: Pod>(
    frame: &[u8],
    bands: usize,
    channels: usize,
    band_len: usize,
    patches: &mut [u8],
) {
    let (from, to) = (frame.as_ptr().cast::<T>(), patches.as_mut_ptr().cast::<T>());
    let (pieces, step) = (channels / size_of::<T>(), band_len / size_of::<T>());
    let reach = |step: usize| bands.wrapping_sub(1).saturating_mul(step).saturating_add(pieces);
    let fits = reach(pieces) <= frame.len() / size_of::<T>() && reach(step) <= patches.len() / size_of::<T>();
    if !(fits && from.is_aligned() && to.is_aligned()) {
        return;
    }
    let end = from.wrapping_add(bands * pieces);
    for piece in 0..pieces {
        let (mut from, mut to) = (from.wrapping_add(piece), to.wrapping_add(piece));
        while from < end {
            // SAFETY: both are aligned, and the last piece of the last band lies within both buffers.
            unsafe { *to = *from };
            (from, to) = (from.wrapping_add(pieces), to.wrapping_add(step));
        }
    }
}
