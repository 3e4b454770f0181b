//! A faster way through the same detector, for a caller with many samples at hand and memory to spare.

use super::scorer::Callbacks;
use super::{Detector, Frame, MemoryError};
use crate::arena::Arena;
use crate::dictionary::BatchSizes;
use crate::events::Event;
use crate::front_end::BandMeter;
use crate::kernels::copy;

/// The sound in a batch's windows is noted in one `u64`.
const MOST_WINDOWS: usize = u64::BITS as usize;
/// A large model takes fewer windows at once, so that its frames stay in the cache and its sizes within 32 bits.
const MOST_FRAME_BYTES: usize = 1 << 18;
/// A vector that lies across two lines of the cache is slow to load.
const ALIGNMENT: usize = if cfg!(target_arch = "x86_64") { 64 } else { 8 };

/// Room for a detector to score several frames at once, which takes less time for the same events.
///
/// It holds nothing from one push to the next, so the gain needs blocks of that many frames. A Cortex-M4 gains with
/// two, and a computer most with 32.
///
/// ```
/// # use hearken_core::{Batch, Detector, Model};
/// # let model = Model::from_bytes(include_bytes!("../../tests/fixtures/format-1.hkn"))?;
/// # let (mut memory, recording) = (vec![0; model.memory_needed()], [0; 4000]);
/// let mut detector = Detector::new(&model, &mut memory)?;
/// let mut spare = vec![0; Batch::memory_needed(&detector, 2)];
/// let mut batch = Batch::new(&detector, 2, &mut spare)?;
/// for block in recording.chunks(2 * model.frame_samples() as usize) {
///     detector.push_in_batches(block, &mut batch, |_frame| {}, |event| println!("{event:?}"));
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Batch<'a> {
    levels: &'a mut [u16],
    frames: [&'a mut [u8]; 2],
    /// Empty where the detector's own is long enough.
    work: &'a mut [i32],
    /// The layers of its model. They stay borrowed, so that no other model can come to have their address.
    layers: &'a [u8],
}

/// The lengths of a batch's buffers.
struct Lengths {
    levels: usize,
    frames: usize,
    work: usize,
}

impl Lengths {
    fn of(detector: &Detector, frames: usize) -> Self {
        let (spec, windows) =
            (detector.model.spec(), frames.saturating_mul(detector.model.stride() as usize));
        let windows =
            windows.min(MOST_FRAME_BYTES / BatchSizes::of(spec, 1).frames.max(1)).clamp(1, MOST_WINDOWS);
        let sizes = BatchSizes::of(spec, windows);
        let work = sizes.work.max(BandMeter::work_len(&spec.front_end, detector.kernels));
        Self {
            levels: windows * spec.front_end.bands(),
            frames: sizes.frames.next_multiple_of(ALIGNMENT),
            work: if work > detector.work.len() { work } else { 0 },
        }
    }
}

impl<'a> Batch<'a> {
    /// The bytes that [`Self::new`] needs. They depend on the processor.
    pub fn memory_needed(detector: &Detector, frames: usize) -> usize {
        let Lengths { levels, frames, work } = Lengths::of(detector, frames);
        ALIGNMENT - 1 + 2 * frames + Arena::size::<i32>(work) + Arena::size::<u16>(levels)
    }

    /// Room for this detector to score up to `frames` frames at once, in `memory` at any alignment.
    pub fn new(detector: &Detector<'a>, frames: usize, memory: &'a mut [u8]) -> Result<Self, MemoryError> {
        let error = MemoryError { needed: Self::memory_needed(detector, frames), given: memory.len() };
        let misalignment = memory.as_ptr().addr().wrapping_neg() % ALIGNMENT;
        let memory = memory.get_mut(misalignment..error.needed).ok_or(error)?;
        Self::in_arena(detector.model.spec().layers, Lengths::of(detector, frames), &mut Arena::new(memory))
            .ok_or(error)
    }

    fn in_arena(layers: &'a [u8], lengths: Lengths, arena: &mut Arena<'a>) -> Option<Self> {
        let frames = [arena.take(lengths.frames)?, arena.take(lengths.frames)?];
        Some(Self { frames, work: arena.take(lengths.work)?, levels: arena.take(lengths.levels)?, layers })
    }
}

impl Detector<'_> {
    /// As [`Self::push_with_frames`], with the same frames and events, but faster. It can take turns with the other
    /// ways to push. A batch that was made for another model is left unused.
    pub fn push_in_batches(
        &mut self,
        samples: &[i16],
        batch: &mut Batch,
        mut on_frame: impl FnMut(Frame),
        mut on_event: impl FnMut(Event),
    ) {
        let callbacks = &mut Callbacks { on_frame: &mut on_frame, on_event: &mut on_event };
        if core::ptr::eq(batch.layers, self.model.spec().layers) {
            self.consume_in_batches(samples, batch, callbacks);
        } else {
            self.consume(samples, callbacks);
        }
    }

    fn consume_in_batches(&mut self, mut samples: &[i16], batch: &mut Batch, callbacks: &mut Callbacks) {
        self.scorer.count_samples(samples.len() as u64);
        let Batch { levels, frames, work, .. } = batch;
        while let (count @ 1.., sounding) =
            self.meter.measure_many(&mut samples, longer(work, self.work), levels)
        {
            let levels = levels.get(..count * self.meter.levels().len()).unwrap_or_default();
            self.hear(levels, sounding, frames, work, callbacks);
        }
    }

    /// Takes the band levels of any number of windows in place of their samples, as the trainer keeps its clips.
    #[doc(hidden)]
    pub fn push_levels(
        &mut self,
        levels: &[u16],
        batch: &mut Batch,
        on_frame: &mut dyn FnMut(Frame),
        on_event: &mut dyn FnMut(Event),
    ) {
        let front_end = self.model.spec().front_end;
        for levels in levels.chunks(batch.levels.len()) {
            let windows = levels.chunks_exact(front_end.bands());
            let margins = if self.scorer.is_fresh() { 2 * self.model.margin_samples() } else { 0 };
            self.scorer.count_samples(u64::from(margins) + windows.len() as u64 * u64::from(front_end.hop));
            let sounding = windows
                .rev()
                .fold(0, |bits, window| bits << 1 | u64::from(window.iter().any(|&level| level > 0)));
            self.hear(levels, sounding, &mut batch.frames, batch.work, &mut Callbacks { on_frame, on_event });
        }
    }

    /// Takes windows from their levels to events. `sounding` has a bit for each, the first lowest.
    #[inline(never)]
    fn hear(
        &mut self,
        levels: &[u16],
        mut sounding: u64,
        frames: &mut [&mut [u8]; 2],
        work: &mut [i32],
        callbacks: &mut Callbacks,
    ) {
        let Self { model, floor, dictionary, features, scorer, .. } = self;
        let (spec, work, [input, output]) = (model.spec(), longer(work, self.work), frames);
        let windows = levels.chunks_exact(spec.front_end.bands().max(1));
        self.kernels.vectorised(
            #[inline(always)]
            || {
                for (levels, frame) in windows.clone().zip(input.chunks_exact_mut(features.len().max(1))) {
                    floor.push(levels, frame);
                }
                // The end of a stream repeats the last window's features.
                copy(
                    input.get(windows.len().saturating_sub(1) * features.len()..).unwrap_or_default(),
                    features,
                );
                let mut outputs = dictionary.push_batch(spec, windows.len(), [input, output], work);
                for levels in windows {
                    scorer.count_window(sounding & 1 == 1);
                    sounding >>= 1;
                    if scorer.is_frame_due(model) {
                        let logits = outputs.as_mut().and_then(|outputs| outputs.next()?.get(..spec.words()));
                        scorer.score(model, logits, levels, false, callbacks);
                    }
                }
            },
        );
    }
}

fn longer<'a>(a: &'a mut [i32], b: &'a mut [i32]) -> &'a mut [i32] {
    if a.len() > b.len() { a } else { b }
}
