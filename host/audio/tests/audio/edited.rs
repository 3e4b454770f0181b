//! Files that were joined, trimmed or rewrapped without being encoded again.

use std::path::Path;
use std::process::Command;

use hearken_audio::{read_all, read_excerpt, wav_bytes};
use tempfile::TempDir;

use crate::support::*;

/// Six seconds of a sweep in `source.wav`, and its samples. `None` without ffmpeg.
fn source() -> Option<(TempDir, Vec<i16>)> {
    let clean = rounded(&sweep(RATE, 6.0, 9_000.0));
    can_run(&["ffmpeg", "-version"], "ffmpeg")
        .then(|| (saved("source.wav", &wav_bytes(RATE, &clean)).0, clean))
}

fn ffmpeg(folder: &Path, arguments: &str) {
    let mut command = Command::new("ffmpeg");
    assert!(
        command
            .current_dir(folder)
            .args(["-v", "error", "-y"])
            .args(arguments.split(' '))
            .status()
            .unwrap()
            .success()
    );
}

/// The least RMS difference between `part` and `whole` from a sample within `near` on.
fn best_fit(part: &[i16], whole: &[i16], near: std::ops::Range<usize>) -> f64 {
    near.map(|at| rms_difference(&part[..800], &whole[at..])).fold(f64::INFINITY, f64::min)
}

#[test]
fn parts_with_other_channels_or_rates_are_all_read() {
    let Some((folder, clean)) = source() else { return };
    let folder = folder.path();
    ffmpeg(
        folder,
        "-i source.wav mono.mp3 -af pan=stereo|c0=c0|c1=c0 stereo.mp3 -ar 8000 slow.mp3 -write_xing 0 bare.mp3 mono.ogg -ar 8000 -af pan=stereo|c0=c0|c1=c0 slow.ogg",
    );
    for names in [
        ["mono.mp3", "stereo.mp3"],
        ["stereo.mp3", "mono.mp3"],
        ["mono.mp3", "slow.mp3"],
        ["bare.mp3", "slow.mp3"],
        ["mono.ogg", "slow.ogg"],
    ] {
        let (_joined, path) =
            saved(names[0], &names.map(|name| std::fs::read(folder.join(name)).unwrap()).concat());
        let whole = read_all(&path, RATE).unwrap();
        assert_eq!(whole.warnings, [""; 0], "{names:?}");
        assert!((192_000..200_000).contains(&whole.samples.len()), "{names:?}: {}", whole.samples.len());
        assert!(best_fit(&clean[48_000..], &whole.samples, 144_000..150_000) < 2_000.0, "{names:?}");
        let excerpt = read_excerpt(&path, RATE, 8.0..9.0).unwrap().samples;
        assert!(
            excerpt.len() == 16_000 && rms_difference(&excerpt, &whole.samples[128_000..]) < 300.0,
            "{names:?}"
        );
    }
}

#[test]
fn bare_aac_ends_with_a_warning_where_another_kind_is_joined_to_it() {
    let Some((folder, clean)) = source() else { return };
    let folder = folder.path();
    ffmpeg(
        folder,
        "-i source.wav -ar 48000 -write_id3v2 1 a.aac -ar 44100 slow.aac -ar 48000 -ac 2 stereo.aac",
    );
    for (second, parts) in [("a.aac", 2), ("slow.aac", 1), ("stereo.aac", 1)] {
        let bytes = ["a.aac", second].map(|name| std::fs::read(folder.join(name)).unwrap()).concat();
        let (_joined, path) = saved("joined.aac", &bytes);
        let whole = read_all(&path, RATE).unwrap();
        assert!(whole.samples.len().abs_diff(parts * clean.len()) < 2_000, "{second}");
        let is_expected = |warning: &String| warning.contains("joined to it at 6.0 s");
        assert!(whole.warnings.len() == 2 - parts && whole.warnings.iter().all(is_expected), "{second}");
    }
}

#[test]
fn a_film_is_heard_as_a_player_has_it() {
    let Some((folder, clean)) = source() else { return };
    let folder = folder.path();
    ffmpeg(folder, "-i source.wav -f lavfi -i color=s=16x16:d=6:r=2 -c:v mpeg4 -g 99 -c:a aac film.mp4");
    ffmpeg(folder, "-ss 3 -i film.mp4 -c copy trimmed.mp4");
    ffmpeg(folder, "-i film.mp4 -itsoffset 2 -i source.wav -map 0:v -map 1 -c:v copy -c:a alac late.mp4");
    let trimmed = read_all(&folder.join("trimmed.mp4"), RATE).unwrap();
    assert!(
        trimmed.warnings.is_empty() && trimmed.samples.len().abs_diff(48_000) < 500,
        "{}",
        trimmed.samples.len()
    );
    assert!(rms_difference(&trimmed.samples, &clean[48_000..]) < 900.0);
    let excerpt = read_excerpt(&folder.join("trimmed.mp4"), RATE, 2.5..2.8).unwrap().samples;
    assert!(excerpt.len() == 4_800 && rms_difference(&excerpt, &clean[88_000..]) < 900.0);

    let late = [&[0; 32_000][..], &clean].concat();
    assert!(read_all(&folder.join("late.mp4"), RATE).unwrap().samples == late);
    for start in [1, 6] {
        let excerpt = read_excerpt(&folder.join("late.mp4"), RATE, f64::from(start)..9.0).unwrap().samples;
        assert!(excerpt == late[start as usize * 16_000..], "from {start} s");
    }

    // The sound's one edit is shortened to a second, in the film's milliseconds.
    let mut bytes = std::fs::read(folder.join("trimmed.mp4")).unwrap();
    let list = bytes.windows(4).rposition(|name| name == b"elst").unwrap();
    bytes[list + 12..list + 16].copy_from_slice(&1_000_u32.to_be_bytes());
    let cut = read(&bytes).unwrap();
    assert!(cut.warnings.is_empty() && cut.samples.len().abs_diff(16_000) < 20, "{}", cut.samples.len());
}

#[test]
fn whole_files_are_not_called_damaged() {
    let Some((folder, clean)) = source() else { return };
    let folder = folder.path();
    ffmpeg(
        folder,
        "-i source.wav -af volume=gte(t\\,3):eval=frame -q:a 2 bare.aac -output_ts_offset 600 late.opus -output_ts_offset 600 late.ogg",
    );
    for name in ["bare.aac", "late.opus", "late.ogg"] {
        let recording = read_all(&folder.join(name), RATE).unwrap();
        assert_eq!(recording.warnings, [""; 0], "{name}");
        assert!(recording.samples.len().abs_diff(clean.len()) < 2_100, "{name}: {}", recording.samples.len());
        let excerpt = read_excerpt(&folder.join(name), RATE, 4.0..5.0).unwrap().samples;
        assert!(
            excerpt.len() == 16_000 && rms_difference(&excerpt, &recording.samples[64_000..]) < 300.0,
            "{name}"
        );
    }
}

#[test]
fn both_laws_of_telephony_give_ffmpegs_samples_under_any_header() {
    let Some((folder, _)) = source() else { return };
    let folder = folder.path();
    let codes = Vec::from_iter(0..=255);
    for tag in [6, 7] {
        let data = chunk(b"data", &codes);
        let extension = [&[22, 0, 8, 0, 4, 0, 0, 0, tag, 0][..], &[0; 14]].concat();
        let plain = riff(&[&chunk(b"fmt ", &layout(tag.into(), 1, RATE, 8)), &data]);
        let extensible = riff(&[&chunk(b"fmt ", &[layout(0xFFFE, 1, RATE, 8), extension].concat()), &data]);
        std::fs::write(folder.join("law.wav"), &plain).unwrap();
        ffmpeg(folder, "-i law.wav -c:a pcm_s16le linear.wav -c:a copy -rf64 always long.wav");
        let expected = read_all(&folder.join("linear.wav"), RATE).unwrap();
        for bytes in [plain, extensible, std::fs::read(folder.join("long.wav")).unwrap()] {
            assert_eq!(read(&bytes).unwrap(), expected, "{tag}");
        }
    }
}

#[test]
fn a_second_wav_file_on_the_end_is_not_lost_without_a_word() {
    let recording = read(&wav_bytes(RATE, &[5; 1_000]).repeat(2)).unwrap();
    assert!(recording.samples == [5; 1_000] && recording.warnings[0].contains("another WAV file"));
}
