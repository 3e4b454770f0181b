//! Hands out the caller's working memory in typed, zeroed pieces.

use bytemuck::Pod;

const ALIGNMENT: usize = 8;

pub(crate) struct Arena<'a>(&'a mut [u8]);

impl<'a> Arena<'a> {
    /// The most that aligning the start can waste.
    pub(crate) const SLACK: usize = ALIGNMENT - 1;

    pub(crate) fn new(memory: &'a mut [u8]) -> Self {
        let misalignment = memory.as_ptr().addr().wrapping_neg() % ALIGNMENT;
        Self(memory.get_mut(misalignment..).unwrap_or_default())
    }

    /// The bytes that `take::<T>(count)` uses. It is the same on every target.
    pub(crate) const fn size<T>(count: usize) -> usize {
        (count * size_of::<T>()).next_multiple_of(ALIGNMENT)
    }

    pub(crate) fn take<T: Pod>(&mut self, count: usize) -> Option<&'a mut [T]> {
        let piece = self.0.split_off_mut(..Self::size::<T>(count))?;
        piece.fill(0);
        bytemuck::try_cast_slice_mut(piece.get_mut(..count * size_of::<T>())?).ok()
    }
}
