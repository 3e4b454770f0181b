use std::f64::consts::TAU;

use fastrand::Rng;
use hearken_core::internal::{ABOVE_FLOOR_ZERO, BandMeter, FrontEndSpec, Kernels, NoiseFloor};
use realfft::RealFftPlanner;

use crate::random_model::front_end;

/// Each band's level in decibels above white noise of 1 LSB RMS, in floats.
fn reference(spec: &FrontEndSpec, window: &[i16]) -> Vec<f64> {
    let len = window.len() as f64;
    let mean = window.iter().copied().map(f64::from).sum::<f64>() / len;
    let mut input = vec![0.0; spec.fft_len()];
    for (index, &sample) in window.iter().enumerate() {
        input[index] = (f64::from(sample) - mean) * (0.5 - 0.5 * (TAU * index as f64 / len).cos());
    }
    let fft = RealFftPlanner::new().plan_fft_forward(input.len());
    let mut bins = fft.make_output_vec();
    fft.process(&mut input, &mut bins).unwrap();
    let mut start = usize::from(spec.first_bin);
    let level = |slopes: &[u8]| {
        let (rise, fall) = (usize::from(slopes[0]), usize::from(slopes[1]));
        let weights =
            (0..rise).map(|i| i as f64 / rise as f64).chain((0..fall).map(|i| 1.0 - i as f64 / fall as f64));
        let power: f64 = weights.zip(&bins[start..]).map(|(weight, bin)| weight * bin.norm_sqr()).sum();
        start += rise;
        10.0 * (power / ((rise + fall) as f64 / 2.0) / (0.375 * len)).log10()
    };
    spec.band_slopes.windows(2).map(level).collect()
}

fn assert_close_to_reference(spec: FrontEndSpec, window: &[i16]) {
    let mut memory = vec![0; BandMeter::memory_needed(&spec)];
    let mut meter = BandMeter::new(spec, Kernels::fastest(), &mut memory).unwrap();
    assert!(meter.fill(&mut &window[..]));
    meter.measure(&mut vec![0; spec.fft_len()]);
    let exact = reference(&spec, window);
    let loudest = exact.iter().copied().fold(f64::MIN, f64::max);
    for (&level, &exact) in meter.levels().iter().zip(&exact) {
        let decibels = (f64::from(level) / 256.0 - 4.0) * 10.0 * 2_f64.log10();
        let allowed = if exact > loudest - 90.0 { 0.05 } else { 2.0 };
        assert!((decibels - exact.max(-12.04)).abs() < allowed, "{decibels} for {exact} with {spec:?}");
    }
}

#[test]
fn levels_follow_a_float_spectrum_from_10_lsb_to_full_scale() {
    let mut rng = Rng::with_seed(1);
    for (fft_log2, window_log2) in [(7, 7), (8, 8), (9, 8), (9, 9), (10, 10), (11, 11)] {
        let slopes: Vec<u8> = (0..20).map(|band| 1 + ((band << (fft_log2 - 7)) / 5) as u8).collect();
        for (rms, tone_share) in
            [10.0, 30.0, 300.0, 3000.0, 18_000.0].into_iter().flat_map(|rms| [(rms, 0.0), (rms, 0.99)])
        {
            let (pitch, dc) = (rng.f64() * 2.0, rng.f64() * 500.0);
            let sample = |i| {
                (f64::from(i) * pitch).sin() * 1.41 * tone_share
                    + (rng.f64() - 0.5) * 3.46 * (1.0 - tone_share)
            };
            let window: Vec<i16> =
                (0..1 << window_log2).map(sample).map(|x| (x * rms + dc).round() as i16).collect();
            assert_close_to_reference(front_end(&slopes, fft_log2, window_log2), &window);
        }
    }
}

#[test]
fn clipping_overflows_nothing_even_in_the_widest_bands() {
    for period in [2, 3, 4, 7, 8, 16, 64, 1000, 2048] {
        for high_share in [1, period / 2, period - 1] {
            let square = |i: usize| if i % period < high_share { i16::MAX } else { i16::MIN };
            assert_close_to_reference(
                front_end(&[255; 4], 11, 11),
                &(0..2048).map(square).collect::<Vec<_>>(),
            );
            assert_close_to_reference(front_end(&[127; 2], 9, 9), &(0..512).map(square).collect::<Vec<_>>());
        }
    }
}

#[test]
fn the_floor_settles_at_once_and_does_not_drift_over_days() {
    let (mut floors, mut rng) = ([0], Rng::with_seed(1));
    let mut floor = NoiseFloor::new(&front_end(&[1, 1], 9, 9), &mut floors);
    let mut above = |level: u16| {
        let mut features = [0; 2];
        floor.push(&[level], &mut features);
        i32::from(features[1]) - ABOVE_FLOOR_ZERO
    };
    above(1000);
    assert!(
        (0..15).map(|_| above(3000)).last().unwrap() <= 4,
        "within 1.5 dB a quarter of a second after a bad start"
    );
    let day = 86_400 * 1000 / 16;
    let mut daily_mean =
        || (0..day).map(|_| f64::from(above(rng.u16(2500..3500)))).sum::<f64>() / f64::from(day);
    let means = [daily_mean(), daily_mean(), daily_mean()];
    assert!((means[0] - means[2]).abs() < 0.05, "{means:?}");
}
