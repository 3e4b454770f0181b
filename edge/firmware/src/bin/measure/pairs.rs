//! The detector taking two score frames at once.

use core::hint::black_box;

use hearken_core::{Batch, Detector, Frame, Model};
use hearken_firmware::host::Recording;
use hearken_firmware::machine;
use semihosting::{io, println};

use crate::counter::Counter;
use crate::stack;

/// Two score frames of the presets at 16 kHz.
const BLOCK_LEN: usize = 1024;

pub fn measure(counter: &Counter, memory: &mut [u8]) -> io::Result<()> {
    let (mut recording, mut block) = (Recording::open()?, [0; BLOCK_LEN]);
    let ((total, batch_memory), stack) =
        stack::deepest(|| whole(counter, &mut recording, &mut block, memory, |_| {}));
    println!("pairs_total {total}\npairs_stack {stack}\npairs_memory {batch_memory}");

    let (mut paired, mut single, mut recording) = (0, 0, Recording::open()?);
    whole(counter, &mut recording, &mut block, memory, |frame| digest(&mut paired, frame));
    let model = Model::from_bytes(machine::model_region()).expect("the model is valid");
    let (mut detector, mut recording) =
        (Detector::new(&model, memory).expect("the model fits"), Recording::open()?);
    while let Some(block) = recording.read() {
        detector.push_with_frames(block.samples, |frame| digest(&mut single, frame), |_| {});
    }
    detector.finish_with_frames(|frame| digest(&mut single, frame), |_| {});
    println!("pairs_agree {}", u8::from(paired == single));
    Ok(())
}

fn digest(digest: &mut u64, frame: Frame) {
    for value in frame.scores.iter().map(|score| score.to_bits().into()).chain([frame.end]) {
        *digest = (*digest ^ value).wrapping_mul(0x100_0000_01b3);
    }
}

/// Returns the instructions, and the bytes of the batch.
fn whole(
    counter: &Counter,
    recording: &mut Recording,
    block: &mut [i16; BLOCK_LEN],
    memory: &mut [u8],
    mut on_frame: impl FnMut(Frame),
) -> (u64, usize) {
    let model = Model::from_bytes(machine::model_region()).expect("the model is valid");
    let (own, spare) = memory.split_at_mut(model.memory_needed());
    let mut detector = Detector::new(&model, own).expect("the model fits");
    let mut batch = Batch::new(&detector, 2, spare).expect("the batch fits");
    let mut total = 0;
    while let samples @ [_, ..] = fill(recording, block) {
        counter.add(&mut total, || {
            detector.push_in_batches(samples, &mut batch, &mut on_frame, |event| _ = black_box(event))
        });
    }
    detector.finish_with_frames(on_frame, |event| _ = black_box(event));
    (total, Batch::memory_needed(&detector, 2))
}

/// The recording's own blocks divide this one.
fn fill<'a>(recording: &mut Recording, block: &'a mut [i16]) -> &'a [i16] {
    let mut filled = 0;
    while filled < block.len()
        && let Some(read) = recording.read()
    {
        block[filled..][..read.samples.len()].copy_from_slice(read.samples);
        filled += read.samples.len();
    }
    &block[..filled]
}
