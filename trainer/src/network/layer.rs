//! One layer's forward and backward pass over a stream of frames.
//!
//! An input starts with `reach` copies of its first frame, as the detector's history does.

use super::kernels::{Gathered, add_product, add_scaled, offsets};
use super::shape::{Kind, Shape};

/// Where each output's patch starts, and where each of its values lies from there.
fn patch_offsets(shape: &Shape, frames: usize) -> (Vec<u32>, Vec<u32>) {
    let (run, bands) = (shape.span * shape.channels, shape.output_bands());
    let mut rows = Vec::with_capacity(frames * bands);
    for frame in 0..frames {
        let start = ((frame + 1) * shape.stride - 1) * shape.input_len();
        rows.extend((0..bands).map(|band| (start + band * shape.band_stride * shape.channels) as u32));
    }
    let tap = |tap: usize| (0..run).map(move |at| (tap * shape.dilation * shape.input_len() + at) as u32);
    (rows, (0..shape.taps).flat_map(tap).collect())
}

/// Adds the weighted sums to `output`.
#[inline(always)]
pub(super) fn forward(shape: &Shape, weights: &[f32], input: &[f32], output: &mut [f32]) {
    let width = shape.outputs;
    match shape.kind {
        Kind::Convolve => {
            let (rows, columns) = patch_offsets(shape, output.len() / shape.output_len());
            let patches = Gathered { values: input, rows: &rows, columns: &columns };
            add_product(patches, weights, width, output, &offsets(rows.len(), width));
        }
        Kind::Depthwise => {
            for (frame, sums) in output.chunks_exact_mut(width).enumerate() {
                for (tap, weights) in weights.chunks_exact(width).enumerate() {
                    add_products(sums, weights, &input[(frame + tap * shape.dilation) * width..]);
                }
            }
        }
        Kind::Hold => {
            let rates = shape.forgetting();
            let mut state = input[..width].to_vec();
            for (out, values) in output.chunks_exact_mut(width).zip(input.chunks_exact(width)) {
                for ((state, &value), &rate) in state.iter_mut().zip(values).zip(&rates) {
                    let next = *state + (value - *state) * rate + 1e-20;
                    *state = if next > value { next } else { value };
                }
                out.copy_from_slice(&state);
            }
        }
    }
}

#[inline(always)]
fn add_products(sums: &mut [f32], a: &[f32], b: &[f32]) {
    for ((sum, a), b) in sums.iter_mut().zip(a).zip(b) {
        *sum += a * b;
    }
}

/// Adds the gradient of the weights and biases to `gradient`.
#[inline(always)]
pub(super) fn parameter_gradient(shape: &Shape, input: &[f32], upstream: &[f32], gradient: &mut [f32]) {
    let width = shape.outputs;
    let (weights, biases) = gradient.split_at_mut(shape.weight_count());
    match shape.kind {
        Kind::Convolve => {
            let (rows, columns) = patch_offsets(shape, upstream.len() / shape.output_len());
            let patches = Gathered { values: input, rows: &rows, columns: &columns };
            add_product(patches.transposed(), upstream, width, weights, &offsets(columns.len(), width));
            // Summing whole frames first keeps the loop long enough to vectorise.
            let mut totals = vec![0.0; shape.output_len()];
            upstream.chunks_exact(totals.len()).for_each(|frame| add_scaled(&mut totals, frame, 1.0));
            totals.chunks_exact(width).for_each(|band| add_scaled(biases, band, 1.0));
        }
        Kind::Depthwise => {
            for (frame, row) in upstream.chunks_exact(width).enumerate() {
                for (tap, weights) in weights.chunks_exact_mut(width).enumerate() {
                    add_products(weights, row, &input[(frame + tap * shape.dilation) * width..]);
                }
            }
        }
        Kind::Hold => {}
    }
}

/// Adds the gradient of the input to `downstream`.
#[inline(always)]
pub(super) fn input_gradient(
    shape: &Shape,
    weights: &[f32],
    (input, output): (&[f32], &[f32]),
    upstream: &[f32],
    downstream: &mut [f32],
) {
    let width = shape.outputs;
    match shape.kind {
        Kind::Convolve => {
            let (patch_rows, _) = patch_offsets(shape, upstream.len() / shape.output_len());
            let (rows, columns) = (offsets(patch_rows.len(), width), offsets(width, 1));
            let run = shape.span * shape.channels;
            let mut transposed = vec![0.0; run * width];
            for (tap, weights) in weights.chunks_exact(run * width).enumerate() {
                for (output, row) in transposed.chunks_exact_mut(run).enumerate() {
                    row.iter_mut().zip(weights.chunks_exact(width)).for_each(|(to, from)| *to = from[output]);
                }
                let left = Gathered { values: upstream, rows: &rows, columns: &columns };
                let downstream = &mut downstream[tap * shape.dilation * shape.input_len()..];
                add_product(left, &transposed, run, downstream, &patch_rows);
            }
        }
        Kind::Depthwise => {
            for (frame, row) in upstream.chunks_exact(width).enumerate() {
                for (tap, weights) in weights.chunks_exact(width).enumerate() {
                    add_products(&mut downstream[(frame + tap * shape.dilation) * width..], weights, row);
                }
            }
        }
        Kind::Hold => {
            let rates = shape.forgetting();
            let mut carried = vec![0.0; width];
            for frame in (0..upstream.len() / width).rev() {
                let at = frame * width..(frame + 1) * width;
                let (input, output, upstream) =
                    (&input[at.clone()], &output[at.clone()], &upstream[at.clone()]);
                let downstream = &mut downstream[at];
                for channel in 0..width {
                    let total = carried[channel] + upstream[channel];
                    let fresh = frame == 0 || input[channel] >= output[channel];
                    let share = if fresh { 1.0 } else { rates[channel] };
                    downstream[channel] += total * share;
                    carried[channel] = total * (1.0 - share) + 1e-20;
                }
            }
        }
    }
}
