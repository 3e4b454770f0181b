//! A clip's weights, checked and scaled so that each row sums to 1.

use crate::Error;

/// Rows of probabilities: background in column 0, then the classes.
#[derive(Clone)]
pub(super) struct Frames {
    pub values: Vec<f64>,
    pub columns: usize,
    /// The log of the product of the factors taken out of the rows.
    pub log_scale: f64,
}

impl Frames {
    pub fn new(weights: &[f64], classes: usize) -> Result<Self, Error> {
        let columns = classes.saturating_add(1);
        if !weights.len().is_multiple_of(columns) {
            return Err(Error::Shape { values: weights.len(), columns });
        }
        if let Some(index) = weights.iter().position(|weight| !(0.0..=f64::MAX).contains(weight)) {
            return Err(Error::Weight { frame: index / columns, value: weights[index] });
        }
        let mut values = weights.to_vec();
        let mut scale = LogProduct::default();
        for row in values.chunks_exact_mut(columns) {
            let mut sum: f64 = row.iter().sum();
            if !(1e-100..1e100).contains(&sum) {
                let largest = row.iter().copied().fold(0.0, f64::max);
                if largest == 0.0 {
                    return Err(Error::Impossible);
                }
                row.iter_mut().for_each(|value| *value /= largest);
                scale.multiply(largest);
                sum = row.iter().sum();
            }
            let inverse = sum.recip();
            row.iter_mut().for_each(|value| *value *= inverse);
            scale.multiply(sum);
        }
        Ok(Self { values, columns, log_scale: scale.ln() })
    }

    pub fn len(&self) -> usize {
        self.values.len() / self.columns
    }

    pub fn row(&self, frame: usize) -> &[f64] {
        &self.values[frame * self.columns..][..self.columns]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.values.chunks_exact(self.columns)
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = f64> {
        self.rows().map(move |row| row[column])
    }

    /// Checks that each of the first `tags` classes can have a frame of its own: a bipartite matching.
    pub fn check_feasible(&self, tags: usize) -> Result<(), Error> {
        if tags > self.len() {
            return Err(Error::Impossible);
        }
        let mut owner = vec![0; self.len()];
        let possible = (1..=tags).all(|column| self.claim_frame(column, &mut owner, &mut Vec::new()));
        possible.then_some(()).ok_or(Error::Impossible)
    }

    /// Gives `column` a frame, moving other columns to other frames if need be. Owner 0 is nobody.
    fn claim_frame(&self, column: usize, owner: &mut [usize], moved: &mut Vec<usize>) -> bool {
        let allowed = || (0..self.len()).filter(move |&frame| self.row(frame)[column] > 0.0);
        let frame = allowed().find(|&frame| owner[frame] == 0).or_else(|| {
            moved.push(column);
            allowed()
                .find(|&frame| !moved.contains(&owner[frame]) && self.claim_frame(owner[frame], owner, moved))
        });
        frame.inspect(|&frame| owner[frame] = column).is_some()
    }
}

/// The log of a long product, taking a logarithm only when the product nears the end of its range.
pub(super) struct LogProduct {
    log: f64,
    pending: f64,
}

impl Default for LogProduct {
    fn default() -> Self {
        Self { log: 0.0, pending: 1.0 }
    }
}

impl LogProduct {
    pub fn multiply(&mut self, factor: f64) {
        let product = self.pending * factor;
        if (1e-200..1e200).contains(&product) {
            self.pending = product;
        } else {
            *self = Self { log: self.ln() + factor.ln(), pending: 1.0 };
        }
    }

    pub fn ln(&self) -> f64 {
        self.log + self.pending.ln()
    }
}

/// Scales a row to sum to 1.
pub(super) fn normalise(row: &mut [f64]) {
    let inverse = row.iter().sum::<f64>().recip();
    row.iter_mut().for_each(|value| *value *= inverse);
}
