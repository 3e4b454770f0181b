//! The core and nothing else, to be linked and measured, never run.
//!
//! Its panic handler calls a function that does not exist, so it links only if the compiler has
//! found that no input can make the core panic.
#![no_std]
#![no_main]

use core::hint::black_box;

use hearken_core::{ClassId, Detector, Model, Score};

#[cortex_m_rt::entry]
fn main() -> ! {
    loop {
        let Ok(model) = Model::from_bytes(black_box(&[])) else { continue };
        let Ok(mut detector) = Detector::new(black_box(&model), black_box(&mut [])) else { continue };
        let detector = black_box(&mut detector);
        let on_event = |event: hearken_core::Event| {
            black_box((model.class_name(event.class), event.confidence.per_mille()));
        };
        detector.set_threshold(black_box(ClassId(0)), Score::from_per_mille(black_box(0)));
        detector.push(black_box(&[]), on_event);
        detector.skip(black_box(0), on_event);
        detector.finish(on_event);
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    unsafe extern "C" {
        safe fn the_core_can_panic() -> !;
    }
    the_core_can_panic()
}
