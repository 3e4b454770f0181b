//! Quiet recordings of more than 16 bits.

use std::io::Cursor;

use hearken_audio::{Encoding, RawFormat, Reader, Recording, read_all};

use crate::encoded::encode;
use crate::support::*;

const SECOND: usize = RATE as usize;
/// The RMS level to which a quiet background is raised, in steps of a 16-bit sample.
const USUAL: f64 = 65.0;

fn scene() -> Vec<f64> {
    with_calls(background(1, 6, USUAL), &[2, 4])
}

fn float_wav(samples: &[f64]) -> Vec<u8> {
    let data: Vec<u8> = samples.iter().flat_map(|sample| ((sample / 32768.0) as f32).to_le_bytes()).collect();
    riff(&[&chunk(b"fmt ", &layout(3, 1, RATE, 32)), &chunk(b"data", &data)])
}

fn wav_of_24_bits(samples: &[f64]) -> Vec<u8> {
    let bytes = |sample: &f64| ((sample * 256.0).round() as i32).to_le_bytes().into_iter().take(3);
    let data: Vec<u8> = samples.iter().flat_map(bytes).collect();
    riff(&[&chunk(b"fmt ", &layout(1, 1, RATE, 24)), &chunk(b"data", &data)])
}

fn piped(bytes: Vec<u8>) -> Recording {
    Reader::from_stream(Cursor::new(bytes), "pipe", None)
        .unwrap()
        .read_excerpt(RATE, 0.0..f64::INFINITY)
        .unwrap()
}

/// The level of `found` against `expected`, and that of what differs in any other way, in decibels.
fn gain_and_error(found: &[i16], expected: &[f64]) -> (f64, f64) {
    let offset = found.iter().map(|&sample| f64::from(sample)).sum::<f64>() / found.len() as f64;
    let pairs = || found.iter().map(|&sample| f64::from(sample) - offset).zip(expected);
    let energy: f64 = expected.iter().map(|sample| sample * sample).sum();
    let gain = pairs().map(|(found, expected)| found * expected).sum::<f64>() / energy;
    let error: f64 = pairs().map(|(found, expected)| (found / gain - expected).powi(2)).sum();
    (20.0 * gain.log10(), 10.0 * (error / energy).log10())
}

#[test]
fn a_quiet_recording_keeps_its_detail() {
    let loud = scene();
    let offset: Vec<_> = loud.iter().map(|sample| sample * 1e-3 + 100.0).collect();
    for (name, bytes) in [
        ("float, 30 dB down", float_wav(&scaled(&loud, 0.03))),
        ("float, 60 dB down", float_wav(&scaled(&loud, 1e-3))),
        ("float, 100 dB down", float_wav(&scaled(&loud, 1e-5))),
        ("float with an offset", float_wav(&offset)),
        ("24 bits, 50 dB down", wav_of_24_bits(&scaled(&loud, 0.003))),
    ] {
        for recording in [read(&bytes).unwrap(), piped(bytes)] {
            let (gain, error) = gain_and_error(&recording.samples, &loud);
            assert!(gain.abs() < 1.5 && error < -35.0, "{name}: {gain} dB, error {error} dB");
            assert!(recording.warnings.is_empty() && recording.notes[0].contains("raised by"), "{name}");
        }
    }
}

#[test]
fn what_needs_no_gain_gets_none() {
    let faint: Vec<_> = scaled(&scene(), 0.03).iter().map(|sample| sample.round()).collect();
    let wide = added(&with_calls(vec![0.0; 6 * SECOND], &[0]), &background(1, 6, 0.3));
    for (name, samples) in [
        ("a copy of a faint 16-bit file", faint),
        ("an ordinary level", scene()),
        ("a quiet place", scaled(&scene(), 0.4)),
        ("a loud sound in a silent studio", scaled(&wide, 8.0)),
    ] {
        for bytes in [float_wav(&samples), wav_of_24_bits(&samples)] {
            for recording in [read(&bytes).unwrap(), piped(bytes)] {
                assert!(rms_difference(&recording.samples, &rounded(&samples)) < 0.1, "{name}");
                assert_eq!(recording.notes, [""; 0], "{name}");
            }
        }
    }
}

#[test]
fn a_click_or_a_silent_start_does_not_set_the_gain() {
    let loud = scene();
    let mut clicked = scaled(&loud, 1e-3);
    clicked[100..120].fill(30_000.0);
    let after_silence = [vec![0.0; 12 * SECOND], scaled(&loud, 1e-3)].concat();
    for (name, samples) in [("click", clicked), ("silence", after_silence)] {
        let bytes = float_wav(&samples);
        for recording in [read(&bytes).unwrap(), piped(bytes)] {
            let (gain, error) =
                gain_and_error(&recording.samples[samples.len() - 5 * SECOND..], &loud[SECOND..]);
            assert!(gain.abs() < 1.5 && error < -30.0, "{name}: {gain} dB, error {error} dB");
        }
    }
}

#[test]
fn a_stream_that_turns_loud_is_soon_left_as_it_is() {
    let loud = sweep(RATE, 2.0, 20_000.0);
    let samples = piped(float_wav(&[scaled(&scene(), 1e-3), loud.clone()].concat())).samples;
    assert!(samples.iter().all(|sample| sample.unsigned_abs() < 32_000), "nothing is clipped");
    assert!(rms_difference(&samples[6 * SECOND + SECOND / 2..], &rounded(&loud[SECOND / 2..])) < 0.1);
}

#[test]
fn samples_in_memory_are_read_as_their_file_is() {
    let quiet = scaled(&scene(), 1e-3);
    let bytes: Vec<u8> = quiet.iter().flat_map(|sample| (sample / 32768.0).to_le_bytes()).collect();
    let reader = Reader::from_memory(bytes, "array", RawFormat::new(RATE, 1, Encoding::F64)).unwrap();
    assert_eq!(reader.info().seconds(), Some(6.0));
    let file = open("x.wav", &float_wav(&quiet)).unwrap();
    assert!(drain(reader.at_rate(22_050).unwrap()) == drain(file.at_rate(22_050).unwrap()));
}

#[test]
fn other_lossless_formats_are_raised_too() {
    if !can_run(&["ffmpeg", "-version"], "ffmpeg") {
        return;
    }
    let (_folder, source) = saved("source.wav", &wav_of_24_bits(&scaled(&scene(), 0.01)));
    let formats = [
        ("a.flac", "flac", 0.0),
        ("a.aiff", "pcm_s24be", 0.0),
        ("a.caf", "pcm_f32le", 0.0),
        ("a.m4a", "alac", 0.0),
    ];
    let expected = read_all(&source, RATE).unwrap();
    assert_eq!(expected.notes.len(), 1);
    for path in encode(&source, formats.iter()) {
        assert!(read_all(&path, RATE).unwrap() == expected, "{path:?}");
    }
}

#[test]
fn floats_on_the_scale_of_16_bits_are_brought_down_with_a_warning() {
    let wav = |samples: &[f64]| {
        let bytes = Vec::from_iter(samples.iter().flat_map(|&sample| (sample as f32).to_le_bytes()));
        read(&riff(&[&chunk(b"fmt ", &layout(3, 1, RATE, 32)), &chunk(b"data", &bytes)])).unwrap()
    };
    let loud = sweep(RATE, 1.0, 9_000.0);
    let whole = Vec::from_iter(white(1, 16_000, 2.0).iter().chain(&loud).map(|sample| sample.round()));
    for samples in [&loud, &whole] {
        let recording = wav(samples);
        assert!(rms_difference(&recording.samples, &rounded(samples)) < 1.0);
        assert!(recording.warnings.len() == 1 && recording.warnings[0].contains("32,768"));
    }
    for factor in [256.0, 1e5] {
        assert!(wav(&scaled(&loud, factor)).warnings[1].contains("clipped"));
    }
    assert!(wav(&[scaled(&loud, 1e-5), loud.clone()].concat()).warnings[0].contains("clipped"));
    assert_eq!(wav(&sweep(RATE, 1.0, 2.0)).warnings, [""; 0]);
}
