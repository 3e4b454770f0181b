use fastrand::Rng;
use hearken_core::internal::{Convolution, Kernels, Scaling};

use crate::random_model::{hear, random_audio, random_model};

fn random_bytes(rng: &mut Rng, len: usize) -> Vec<u8> {
    let extreme = rng.bool();
    (0..len).map(|_| if extreme { [0, 127, 128, 255][rng.usize(..4)] } else { rng.u8(..) }).collect()
}

#[test]
fn every_set_gives_the_same_scores_and_events() {
    for seed in 0..40 {
        let (file, audio) = (random_model(seed), random_audio(seed, 12_000));
        let expected = hear(&file, Kernels::PORTABLE, [&audio[..]]);
        for kernels in Kernels::available() {
            assert_eq!(hear(&file, kernels, [&audio[..]]), expected, "seed {seed}, {kernels:?}");
        }
    }
}

#[test]
fn every_set_gives_the_same_spectrum() {
    for (fft_log2, window_log2) in (7..=11).flat_map(|fft| (6..=fft).map(move |window| (fft, window))) {
        for seed in 0..10 {
            let window = random_audio(seed, 1 << window_log2);
            let spectrum = |kernels: Kernels| {
                let (sum, low, high) = kernels.survey(&window);
                let mut bins = vec![7; 1 << fft_log2];
                kernels.spectrum(&window, Scaling::new(sum, low, high, window_log2), &mut bins);
                bins
            };
            for kernels in Kernels::available() {
                assert_eq!(spectrum(kernels), spectrum(Kernels::PORTABLE), "{fft_log2}, {kernels:?}");
            }
        }
    }
}

#[test]
fn every_set_convolves_as_the_definition_says() {
    let rng = &mut Rng::with_seed(2);
    for _ in 0..300 {
        let (outputs, patch_groups) = (8 * rng.usize(1..14), rng.usize(1..80));
        let (patches, patch_step) = (rng.usize(1..36), rng.usize(1..50));
        let weights = random_bytes(rng, outputs * patch_groups * 4);
        let input = random_bytes(rng, (patches - 1) * patch_step + patch_groups * 4);
        let weight = |output: usize, k: usize| {
            weights[(output / 8 * patch_groups + k / 4) * 32 + output % 8 * 4 + k % 4]
        };
        let product = |at: usize, k| {
            i32::from(weight(at % outputs, k) as i8) * i32::from(input[at / outputs * patch_step + k])
        };
        let expected: Vec<i32> =
            (0..patches * outputs).map(|at| (0..patch_groups * 4).map(|k| product(at, k)).sum()).collect();
        for kernels in Kernels::available() {
            let mut sums = vec![7; expected.len()];
            kernels.convolve(
                &Convolution { weights: &weights, outputs, patch_groups, patch_step, patches },
                &input,
                &mut sums,
            );
            assert_eq!(sums, expected, "{kernels:?}");
        }
    }
}

#[test]
fn every_set_activates_extreme_sums_alike() {
    let rng = &mut Rng::with_seed(3);
    for _ in 0..200 {
        let channels = 8 * rng.usize(1..5);
        let (biases, scales) = (random_bytes(rng, 4 * channels), random_bytes(rng, 4 * channels));
        let sums: Vec<i32> = (0..3 * channels).map(|_| rng.i32(..) >> rng.u32(..32)).collect();
        let activated = |kernels: Kernels| {
            let mut output = vec![7; sums.len()];
            kernels.activate(biases.as_chunks().0, scales.as_chunks().0, &sums, &mut output);
            output
        };
        assert!(Kernels::available().all(|kernels| activated(kernels) == activated(Kernels::PORTABLE)));
    }
}

#[cfg(target_arch = "x86_64")]
#[test]
fn detection_agrees_with_the_standard_library() {
    let avx512 = is_x86_feature_detected!("avx512vnni")
        && is_x86_feature_detected!("avx512vl")
        && is_x86_feature_detected!("avx512bw");
    let sets = [true, is_x86_feature_detected!("avx2"), is_x86_feature_detected!("avxvnni"), avx512];
    assert_eq!(Kernels::available().count(), sets.iter().filter(|&&present| present).count());
}
