//! Finds how deep the stack has been, by painting it first.

const PAINT: u32 = 0xa5c3_5a3c;

unsafe extern "C" {
    /// The linker puts this after the statics. The stack grows down towards it.
    static mut __sheap: u32;
}

/// The result of `work`, and the bytes of stack that it used.
#[inline(never)]
pub fn deepest<T>(work: impl FnOnce() -> T) -> (T, usize) {
    #[inline(never)]
    fn call<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    let (bottom, top) = (&raw mut __sheap, cortex_m::register::msp::read() as *mut u32);
    let mut word = bottom;
    // SAFETY: the words between the statics and the stack pointer are free, and no interrupt is enabled.
    unsafe {
        while word < top {
            word.write_volatile(PAINT);
            word = word.add(1);
        }
        let result = call(work);
        word = bottom;
        while word < top && word.read_volatile() == PAINT {
            word = word.add(1);
        }
        (result, top.addr() - word.addr())
    }
}
