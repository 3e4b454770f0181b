//! Gives every board's flash one geometry, so that a log has one layout.

use core::ops::Range;

use embedded_storage::nor_flash::{ErrorType, NorFlash};
use embedded_storage_async::nor_flash as asynchronous;

/// The bytes that are erased at once.
pub const PAGE_LEN: usize = 4096;
const WORD_LEN: usize = 4;

pub(super) struct Pages<F> {
    pub(super) flash: F,
    /// How many pages have been erased or begun, modulo 2³².
    pub(super) turns: u32,
}

impl<F: NorFlash> Pages<F> {
    pub(super) fn new(flash: F) -> Self {
        const {
            assert!(F::READ_SIZE == 1 && WORD_LEN.is_multiple_of(F::WRITE_SIZE));
            assert!(PAGE_LEN.is_multiple_of(F::ERASE_SIZE));
        }
        Self { flash, turns: 0 }
    }

    pub(super) fn make_blank(&mut self, page: u32) -> Result<(), F::Error> {
        let (mut bytes, end) = ([0; 64], page + PAGE_LEN as u32);
        for offset in (page..end).step_by(bytes.len()) {
            self.flash.read(offset, &mut bytes)?;
            if bytes != [0xff; 64] {
                return self.flash.erase(page, end);
            }
        }
        Ok(())
    }

    /// An erase that lost power can leave a page looking begun, just after the one that really is. The queue
    /// would never get past it.
    pub(super) fn finish_erase(&mut self, region: Range<u32>) -> Result<(), F::Error> {
        // Of two pages, each comes after the other.
        if region.len() <= 2 * PAGE_LEN {
            return Ok(());
        }
        let mut follows_begun = self.is_begun(region.end - PAGE_LEN as u32)?;
        for page in region.step_by(PAGE_LEN) {
            let is_begun = self.is_begun(page)?;
            if is_begun && follows_begun {
                return self.make_blank(page);
            }
            follows_begun = is_begun;
        }
        Ok(())
    }

    /// As the queue judges it: the first byte is marked, by four cleared bits or more, and the last is not.
    fn is_begun(&mut self, page: u32) -> Result<bool, F::Error> {
        let (mut first, mut last) = ([0], [0]);
        self.flash.read(page, &mut first)?;
        self.flash.read(page + PAGE_LEN as u32 - 1, &mut last)?;
        Ok(first[0].count_zeros() >= 4 && last[0].count_zeros() < 4)
    }
}

impl<F: NorFlash> ErrorType for Pages<F> {
    type Error = F::Error;
}

impl<F: NorFlash> asynchronous::ReadNorFlash for Pages<F> {
    const READ_SIZE: usize = 1;

    async fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), F::Error> {
        self.flash.read(offset, bytes)
    }

    fn capacity(&self) -> usize {
        self.flash.capacity()
    }
}

impl<F: NorFlash> asynchronous::NorFlash for Pages<F> {
    const WRITE_SIZE: usize = WORD_LEN;
    const ERASE_SIZE: usize = PAGE_LEN;

    async fn erase(&mut self, from: u32, to: u32) -> Result<(), F::Error> {
        self.turns = self.turns.wrapping_add(1);
        self.flash.erase(from, to)
    }

    async fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), F::Error> {
        // The queue judges a page by its two ends, and begins it by marking the first.
        // An erase that lost power can leave both ends blank and the middle not.
        if offset.is_multiple_of(PAGE_LEN as u32) {
            self.turns = self.turns.wrapping_add(1);
            self.make_blank(offset)?;
        }
        self.flash.write(offset, bytes)
    }
}
