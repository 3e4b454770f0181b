//! Describes each sixth of a second by the slopes and rhythms of its spectrogram, in zones of frequency.
//!
//! The filters are fixed, so the description of a recording never depends on the rest of its card.

use std::f32::consts::{PI, TAU};
use std::sync::LazyLock;

use hearken_inference::kernels::{Gathered, add_product, add_scaled, offsets, wide};

use crate::spectrogram::{BANDS, FRAME_SECONDS};

pub(crate) const CELL_FRAMES: usize = 10;
pub(crate) const CELL_SECONDS: f64 = CELL_FRAMES as f64 * FRAME_SECONDS;
const PATCH_FRAMES: usize = 6;
const PATCH_BANDS: usize = 8;
const PATCH: usize = PATCH_FRAMES * PATCH_BANDS;
/// Patches lie two frames and two bands apart.
const PLACES: usize = BANDS.div_ceil(2);
const RIPPLES: usize = 12;
/// Each ripple's cosine and sine, the patch's mean, the mean of its middle, and padding.
const FILTERS: usize = 32;
/// The ripples' strengths, and then the level.
const MEASURES: usize = RIPPLES + 1;
const ZONES: usize = 16;
const ZONE_REACH: f32 = 1.3;
/// In decibels. A patch that varies by less counts as faint, and one that varies by more only for its shape.
const FAINT: f32 = 6.0;
const BYTES_A_UNIT: f32 = 48.0;
const ZONE_BYTES: usize = ZONES * MEASURES;
/// After the zones, a cell says for each place how clearly a steady tone runs through it.
pub(crate) const CELL_BYTES: usize = ZONE_BYTES + PLACES;
/// In decibels above the bands beside it: a tone this high is about as clear as any.
const CLEAR_TONE: f32 = 2.5;
const TONE_WEIGHT: f32 = 0.11;
/// A vector describes two cells closely, and this many around them less so.
const CONTEXT_CELLS: usize = 16;
const CONTEXT_WEIGHT: f32 = 0.7;
pub(crate) const VECTOR_LEN: usize = 2 * ZONE_BYTES + PLACES;

pub(crate) type Cell = [u8; CELL_BYTES];

/// Gabor filters, as a matrix of `PATCH` rows.
static BANK: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let mut bank = vec![0.0; PATCH * FILTERS];
    let place = |at: usize| {
        let (frame, band) = ((at / PATCH_BANDS) as f32, (at % PATCH_BANDS) as f32);
        (frame - (PATCH_FRAMES - 1) as f32 / 2.0, band - (PATCH_BANDS - 1) as f32 / 2.0)
    };
    let ripples =
        (0..3).flat_map(|time| (-2..3).map(move |pitch| (time, pitch))).filter(|&ripple| ripple > (0, 0));
    for (index, (in_time, in_pitch)) in ripples.enumerate() {
        let wave = |at: usize| {
            let (frame, band) = place(at);
            let window =
                (PI * frame / (PATCH_FRAMES + 1) as f32).cos() * (PI * band / (PATCH_BANDS + 1) as f32).cos();
            let turns =
                in_time as f32 * frame / PATCH_FRAMES as f32 + in_pitch as f32 * band / PATCH_BANDS as f32;
            let (sine, cosine) = (0.8 * TAU * turns).sin_cos();
            [window * cosine, window * sine]
        };
        let mean = (0..PATCH).map(|at| wave(at)[0]).sum::<f32>() / PATCH as f32;
        let waves = Vec::from_iter((0..PATCH).map(wave).map(|[cosine, sine]| [cosine - mean, sine]));
        let length = waves.as_flattened().iter().map(|value| value * value).sum::<f32>().sqrt();
        for (row, wave) in bank.chunks_exact_mut(FILTERS).zip(waves) {
            [row[index], row[RIPPLES + index]] = wave.map(|value| value / length);
        }
    }
    for (at, row) in bank.chunks_exact_mut(FILTERS).enumerate() {
        let (frame, band) = place(at);
        row[2 * RIPPLES] = 1.0 / PATCH as f32;
        row[2 * RIPPLES + 1] = if frame.abs() < 1.0 && band.abs() < 1.0 { 0.25 } else { 0.0 };
    }
    bank
});

/// How much each place counts in each zone.
static ZONE_WEIGHTS: LazyLock<[[f32; PLACES]; ZONES]> = LazyLock::new(|| {
    let width = PLACES as f32 / ZONES as f32;
    std::array::from_fn(|zone| {
        let middle = (zone as f32 + 0.5) * width - 0.5;
        let weights: [f32; PLACES] = std::array::from_fn(|place| {
            (1.0 - (place as f32 - middle).abs() / (ZONE_REACH * width)).max(0.0)
        });
        weights.map(|weight| weight / weights.iter().sum::<f32>())
    })
});

/// One cell for each ten frames, and for what is left over. `above` is in decibels above the floor.
pub(crate) fn cells(above: &[[f32; BANDS]]) -> Vec<Cell> {
    const WIDTH: usize = BANDS + PATCH_BANDS - 1;
    const STEPS: usize = CELL_FRAMES / 2;
    let count = above.len().div_ceil(CELL_FRAMES);
    let mut padded = Vec::with_capacity((count * CELL_FRAMES + PATCH_FRAMES) * WIDTH);
    for frame in (0..count * CELL_FRAMES + PATCH_FRAMES).filter(|_| count > 0) {
        let row = &above[mirrored(frame.abs_diff(PATCH_FRAMES / 2), above.len())];
        padded.extend(
            [row[0]; PATCH_BANDS / 2 - 1].iter().chain(row).chain(&[row[BANDS - 1]; PATCH_BANDS / 2]),
        );
    }
    let squares = Vec::from_iter(padded.iter().map(|value| value * value));
    let rows = Vec::from_iter((0..STEPS * PLACES).map(|at| (2 * (at / PLACES * WIDTH + at % PLACES)) as u32));
    let columns = Vec::from_iter((0..PATCH).map(|at| (at / PATCH_BANDS * WIDTH + at % PATCH_BANDS) as u32));
    let [filtered_rows, power_rows] = [FILTERS, 8].map(|width| offsets(rows.len(), width));
    let cell = |cell: usize| {
        let patches = |values| Gathered { values, rows: &rows, columns: &columns };
        let (mut filtered, mut powers) = ([0.0; STEPS * PLACES * FILTERS], [0.0; STEPS * PLACES * 8]);
        let start = cell * CELL_FRAMES * WIDTH;
        add_product(patches(&padded[start..]), &BANK, FILTERS, &mut filtered, &filtered_rows);
        add_product(
            patches(&squares[start..]),
            &[1.0 / PATCH as f32; PATCH * 8],
            8,
            &mut powers,
            &power_rows,
        );
        // Fourth powers let the clearest moment speak for the cell.
        let mut sums = [[0.0; MEASURES]; PLACES];
        for (at, (filtered, power)) in
            filtered.chunks_exact(FILTERS).zip(powers.iter().step_by(8)).enumerate()
        {
            let (sums, mean) = (&mut sums[at % PLACES], filtered[2 * RIPPLES]);
            let scale = 1.0 / (power - mean * mean + FAINT * FAINT);
            for ((sum, cosine), sine) in sums.iter_mut().zip(&filtered[..RIPPLES]).zip(&filtered[RIPPLES..]) {
                *sum += ((cosine * cosine + sine * sine) * scale).powi(2);
            }
            sums[RIPPLES] += (1.5 * (1.0 + filtered[2 * RIPPLES + 1] / 3.0).ln()).powi(4);
        }
        let mut zones = [[0.0; MEASURES]; ZONES];
        for (zone, weights) in zones.iter_mut().zip(&*ZONE_WEIGHTS) {
            let near = sums.iter().zip(weights).filter(|(_, weight)| **weight > 0.0);
            near.for_each(|(sums, weight)| add_scaled(zone, sums, weight / STEPS as f32));
        }
        let frames = cell.saturating_sub(1) * CELL_FRAMES..above.len().min((cell + 2) * CELL_FRAMES);
        let tones = tones(&above[frames]);
        std::array::from_fn(|at| match zones.as_flattened().get(at) {
            Some(sum) => (sum.sqrt().sqrt() * BYTES_A_UNIT + 0.5) as u8,
            None => (tones[at - ZONE_BYTES] * 255.0) as u8,
        })
    };
    (0..count).map(cell).collect()
}

/// Past the end, frames run backwards. Repeating the last one would look like a chord of steady tones.
fn mirrored(frame: usize, count: usize) -> usize {
    if frame < count { frame } else { (2 * count).saturating_sub(frame + 2) }
}

/// From 0 to 1. Over half a second, a tone shows that is too faint for any one frame.
fn tones(above: &[[f32; BANDS]]) -> [f32; PLACES] {
    let mut means = [0.0; BANDS];
    above.iter().for_each(|row| add_scaled(&mut means, row, 1.0 / above.len() as f32));
    let clarity = |band: usize| {
        let beside = means[band.saturating_sub(2)].max(means[(band + 2).min(BANDS - 1)]);
        let height = (means[band.min(BANDS - 1)] - beside).max(0.0);
        height / height.hypot(CLEAR_TONE)
    };
    std::array::from_fn(|place| {
        let band = 2 * place;
        (clarity(band) + clarity(band + 1) + 0.4 * (clarity(band.saturating_sub(1)) + clarity(band + 2)))
            / 2.8
    })
}

/// Shows `on_vector` a vector of about unit length for the start of each cell.
pub(crate) fn each_vector(cells: &[Cell], mut on_vector: impl FnMut(usize, &[f32; VECTOR_LEN])) {
    // Whole numbers, so that what is taken out of a running sum leaves nothing behind.
    let fourth_powers = |cell: Option<usize>| -> [i32; ZONE_BYTES] {
        let powers = |cell: &Cell| std::array::from_fn(|at| (u32::from(cell[at]).pow(4) >> 6) as i32);
        cell.and_then(|cell| cells.get(cell)).map_or([0; ZONE_BYTES], powers)
    };
    const REACH: usize = CONTEXT_CELLS / 2;
    wide(
        #[inline(always)]
        || {
            let mut context = [0; ZONE_BYTES];
            for cell in 0..REACH - 1 {
                context.iter_mut().zip(fourth_powers(Some(cell))).for_each(|(sum, power)| *sum += power);
            }
            let (mut vector, mut before) = ([0.0; VECTOR_LEN], fourth_powers(Some(0)));
            for (cell, bytes) in cells.iter().enumerate() {
                let entering = fourth_powers(Some(cell + REACH - 1));
                let leaving = fourth_powers(cell.checked_sub(REACH + 1));
                let now = fourth_powers(Some(cell));
                let share = 1.0 / (cells.len().min(cell + REACH) - cell.saturating_sub(REACH)) as f32;
                for at in 0..ZONE_BYTES {
                    context[at] += entering[at] - leaving[at];
                    vector[at] = ((before[at] + now[at]) as f32 / 2.0).sqrt().sqrt();
                    vector[ZONE_BYTES + at] = (context[at] as f32 * share).sqrt().sqrt() * CONTEXT_WEIGHT;
                }
                before = now;
                let (zones, tones) = vector.split_at_mut(2 * ZONE_BYTES);
                normalise(zones);
                let tone = |(to, &byte): (&mut f32, &u8)| *to = f32::from(byte) * (2.8 / 255.0) * TONE_WEIGHT;
                tones.iter_mut().zip(&bytes[ZONE_BYTES..]).for_each(tone);
                on_vector(cell, &vector);
            }
        },
    );
}

#[inline(always)]
pub(crate) fn normalise(vector: &mut [f32]) {
    let scale = 1.0 / dot(vector, vector).sqrt().max(1e-9);
    vector.iter_mut().for_each(|value| *value *= scale);
}

/// In 16 separate sums, which lets it use vector instructions.
#[inline(always)]
pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut sums = [0.0; 16];
    for (a, b) in a.iter().zip(b) {
        (0..16).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}
