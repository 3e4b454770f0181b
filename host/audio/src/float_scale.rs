//! Float samples that a script saved on the scale of 16-bit ones, up to 32,768 in place of 1.

const FULL_SCALE_16: f32 = 32_768.0;
/// Float recorders go some way past 1, but not this far.
const LOUDEST_FLOAT: f32 = 100.0;
/// Samples on the scale of 16-bit ones go past it only by a filter's overshoot.
const LOUDEST_SCALED: f32 = 2.0;
/// Fewer samples are no evidence of a scale.
const LEAST_SAMPLES: usize = 16;

/// The first block with any sound in it settles the scale.
#[derive(Default)]
pub(crate) struct FloatScale {
    is_16_bit: Option<bool>,
    has_warned: bool,
}

impl FloatScale {
    /// The samples with a full scale of 1, which are put in `scaled` if they had another.
    pub fn apply<'a>(
        &mut self,
        samples: &'a [f32],
        scaled: &'a mut Vec<f32>,
        warnings: &mut Vec<String>,
    ) -> &'a [f32] {
        if self.is_16_bit.is_none() {
            let sounding = samples.iter().filter(|sample| sample.is_finite() && **sample != 0.0);
            let count = sounding.clone().count();
            let are_whole = sounding.clone().all(|sample| sample.fract() == 0.0)
                && sounding.clone().any(|sample| sample.abs() > 1.0);
            let are_large = 2 * sounding.filter(|sample| sample.abs() > 4.0).count() > count;
            self.is_16_bit = (count >= LEAST_SAMPLES).then_some(are_whole || are_large);
            if self.is_16_bit == Some(true) {
                warnings.push(
                    "its float samples go far past 1, so they are taken to have a full scale of 32,768"
                        .into(),
                );
            }
        }
        let samples = if self.is_16_bit == Some(true) {
            scaled.clear();
            scaled.extend(samples.iter().map(|sample| sample / FULL_SCALE_16));
            scaled
        } else {
            samples
        };
        let loudest = if self.is_16_bit == Some(true) { LOUDEST_SCALED } else { LOUDEST_FLOAT };
        // With no early exit, the loop is vectorised.
        if !self.has_warned && samples.iter().fold(false, |any, sample| any | (sample.abs() > loudest)) {
            self.has_warned = true;
            warnings.push(
                "some float samples are far past full scale, and are clipped; scale them to lie within ±1"
                    .into(),
            );
        }
        samples
    }
}
