//! The M-step: Muon for the hidden matrices, and Adam for the rest.
//!
//! Muon steps along the momentum with its singular values evened out. It trains these small
//! networks without batch normalisation, so every stream of a batch stays independent.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::network::kernels::{Gathered, add_product, add_scaled, offsets};
use crate::network::{Kind, Network};

const MOMENTUM: f32 = 0.9;
const SQUARE_MOMENTUM: f32 = 0.99;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Optimiser {
    means: Vec<f32>,
    squares: Vec<f32>,
    steps: i32,
}

impl Optimiser {
    pub fn new(network: &Network) -> Self {
        let zeros = vec![0.0; network.parameters.len()];
        Self { means: zeros.clone(), squares: zeros, steps: 0 }
    }

    /// Takes one step down `gradient`, which it uses up.
    pub fn step(&mut self, network: &mut Network, gradient: &mut [f32], rate: f32, decay: f32) {
        self.steps = self.steps.saturating_add(1);
        let (mean_bias, square_bias) =
            (1.0 - MOMENTUM.powi(self.steps), 1.0 - SQUARE_MOMENTUM.powi(self.steps));
        let clip = 1.0 / norm(gradient).max(1.0);
        let (mut rest, mut layers) =
            ((&mut network.parameters[..], gradient, &mut self.means[..], &mut self.squares[..]), Vec::new());
        for shape in &network.shapes {
            let parts = [&mut rest.0, &mut rest.1, &mut rest.2, &mut rest.3];
            layers.push((
                shape,
                parts.map(|part| part.split_off_mut(..shape.parameter_count()).unwrap_or_default()),
            ));
        }
        let hidden = 1..layers.len() - 1;
        layers.into_par_iter().enumerate().for_each(
            |(index, (shape, [parameters, steps, means, squares]))| {
                let evened = if shape.kind == Kind::Convolve && hidden.contains(&index) {
                    shape.weight_count()
                } else {
                    0
                };
                for (step, mean) in steps.iter_mut().zip(&mut *means) {
                    *step *= clip;
                    // The tiny term keeps a dead unit's means out of the slow subnormal range.
                    *mean = MOMENTUM * *mean + (1.0 - MOMENTUM) * *step + 1e-18;
                }
                for ((step, mean), square) in steps.iter_mut().zip(&*means).zip(squares).skip(evened) {
                    *square = SQUARE_MOMENTUM * *square + (1.0 - SQUARE_MOMENTUM) * *step * *step + 1e-20;
                    *step = mean / mean_bias / ((*square / square_bias).sqrt() + 1e-8);
                }
                if evened > 0 {
                    let matrix = &mut steps[..evened];
                    matrix
                        .iter_mut()
                        .zip(&*means)
                        .for_each(|(step, mean)| *step = MOMENTUM * mean + (1.0 - MOMENTUM) * *step + 1e-12);
                    orthogonalise(matrix, shape.outputs);
                    // This makes the step about as large as Adam's.
                    let size = 0.2 * (shape.fan_in().max(shape.outputs) as f32).sqrt();
                    matrix.iter_mut().for_each(|step| *step *= size);
                }
                if shape.kind == Kind::Convolve {
                    add_scaled(steps, &parameters[..shape.weight_count()], decay);
                }
                add_scaled(parameters, steps, -rate);
            },
        );
    }
}

fn norm(values: &[f32]) -> f32 {
    values.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>().sqrt() as f32
}

/// Brings every singular value near 1 with five Newton-Schulz steps.
fn orthogonalise(matrix: &mut [f32], width: usize) {
    const POLYNOMIAL: [f32; 3] = [3.4445, -4.7750, 2.0315];
    let scale = 1.0 / norm(matrix).max(1e-20);
    matrix.iter_mut().for_each(|value| *value *= scale);
    let (rows, square_rows, columns) =
        (offsets(matrix.len() / width, width), offsets(width, width), offsets(width, 1));
    for _ in 0..5 {
        let before = matrix.to_vec();
        let left = Gathered { values: &before, rows: &rows, columns: &columns };
        let mut gram = vec![0.0; width * width];
        add_product(left.transposed(), &before, width, &mut gram, &square_rows);
        let [mut factor, scaled] =
            [POLYNOMIAL[1], POLYNOMIAL[2]].map(|by| gram.iter().map(|value| value * by).collect::<Vec<_>>());
        add_product(
            Gathered { values: &gram, rows: &square_rows, columns: &columns },
            &scaled,
            width,
            &mut factor,
            &square_rows,
        );
        matrix.iter_mut().for_each(|value| *value *= POLYNOMIAL[0]);
        add_product(left, &factor, width, matrix, &rows);
    }
}
