//! Logistic regression from a few examples, against marks that were wrong and against the card at large.

use hearken_inference::kernels::{add_scaled, wide};

use crate::texture::dot;

/// Vectors are drawn from the card to stand for it. They may hold the sound, so together they count as few.
pub(super) const DRAWN: usize = 800;
const DRAWN_WEIGHT: f32 = 30.0;
const SHRINKAGE: f32 = 0.1;
const BIAS: f32 = -3.0;
const STEPS: usize = 120;

/// The vectors of one example, which share its weight.
pub(super) struct Known {
    pub class: Option<usize>,
    pub vectors: Vec<Vec<f32>>,
}

/// The direction in which vectors of `class` lie. The other classes count as wrong.
pub(super) fn direction(class: usize, known: &[Known], drawn: &[Vec<f32>]) -> Vec<f32> {
    let length = drawn.first().map_or(0, Vec::len);
    let mut mean = vec![0.0; length];
    drawn.iter().for_each(|vector| add_scaled(&mut mean, vector, 1.0 / drawn.len() as f32));
    let spread =
        drawn.iter().map(|vector| dot(vector, vector)).sum::<f32>() / drawn.len() as f32 - dot(&mean, &mean);
    let scale = 1.0 / spread.max(1e-4).sqrt();
    let row = |vector: &Vec<f32>, weight: f32, is_right: bool| {
        let centred = vector.iter().zip(&mean).map(|(value, mean)| (value - mean) * scale);
        // The last value lets the bias move a little.
        (Vec::from_iter(centred.chain([0.3])), weight, f32::from(is_right))
    };
    let of_example = |known: &Known| {
        let weight = 1.0 / known.vectors.len() as f32;
        Vec::from_iter(known.vectors.iter().map(|vector| row(vector, weight, known.class == Some(class))))
    };
    let card = drawn.iter().map(|vector| row(vector, DRAWN_WEIGHT / drawn.len() as f32, false));
    let rows = Vec::from_iter(known.iter().flat_map(of_example).chain(card));

    // Nesterov's method. The bound on the curvature makes every step safe.
    let curvature =
        SHRINKAGE + rows.iter().map(|(row, weight, _)| 0.25 * weight * dot(row, row)).sum::<f32>();
    let root = (curvature / SHRINKAGE).sqrt();
    let (mut weights, mut ahead) = (vec![0.0; length + 1], vec![0.0; length + 1]);
    wide(
        #[inline(always)]
        || {
            for _ in 0..STEPS {
                let mut next =
                    Vec::from_iter(ahead.iter().map(|value| value * (1.0 - SHRINKAGE / curvature)));
                for (row, weight, truth) in &rows {
                    let probability = 1.0 / (1.0 + (-BIAS - dot(row, &ahead)).exp());
                    add_scaled(&mut next, row, weight * (truth - probability) / curvature);
                }
                for ((ahead, next), last) in ahead.iter_mut().zip(&next).zip(&weights) {
                    *ahead = next + (next - last) * (root - 1.0) / (root + 1.0);
                }
                weights = next;
            }
        },
    );
    weights.truncate(length);
    weights
}
