use fastrand::Rng;
use hearken_core::internal::{HEADER_LEN, Kernels};
use hearken_core::{Model, ModelError};

use crate::random_model::{hear, random_audio, random_model};

#[test]
fn every_truncation_is_named() {
    let file = random_model(0);
    for len in 1..file.len() {
        let expected = if len < HEADER_LEN { HEADER_LEN } else { file.len() };
        assert_eq!(
            Model::from_bytes(&file[..len]).err(),
            Some(ModelError::Truncated { expected, found: len })
        );
    }
}

#[test]
fn every_altered_byte_is_refused() {
    let mut file = random_model(0);
    for at in 0..file.len() {
        file[at] ^= 1 << (at % 8);
        let error = Model::from_bytes(&file).unwrap_err();
        assert!(at < 10 || error == ModelError::Damaged);
        file[at] ^= 1 << (at % 8);
    }
}

#[test]
fn other_files_and_newer_formats_are_told_apart() {
    let error = |bytes: &[u8]| Model::from_bytes(bytes).unwrap_err();
    assert_eq!(error(b""), ModelError::NotAModel);
    assert_eq!(error(&[0xff; 64]), ModelError::NotAModel);
    assert_eq!(error(b"HRKN\x02\0\0\0\0\0\0\0\0\0"), ModelError::NewerFormat { version: 2 });
    assert_eq!(error(b"HRKN\x01\0\xff\xff\xff\xff\0\0\0\0"), ModelError::TooLarge);
    assert_eq!(error(b"HRKN\x01\0\0\0\0\0\0\0\0\0"), ModelError::Invalid("contents"));
}

#[test]
fn a_model_runs_at_any_alignment_with_erased_flash_after_it() {
    let (file, audio) = (random_model(4), random_audio(4, 4000));
    for start in 1..4 {
        let region = [&[0; 3][..start], &file, &[0xff; 100]].concat();
        assert_eq!(Model::from_bytes(&region[start..]).unwrap().file_len(), file.len());
        assert_eq!(
            hear(&region[start..], Kernels::fastest(), [&audio[..]]),
            hear(&file, Kernels::PORTABLE, [&audio[..]])
        );
    }
}

#[test]
fn nonsense_under_a_right_checksum_is_refused_or_runs() {
    let (crc, audio) = (crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC), random_audio(0, 1500));
    let (mut rng, mut ran, mut refused) = (Rng::with_seed(5), 0, 0);
    for seed in 0..20 {
        let original = random_model(seed);
        for _ in 0..100 {
            let mut file = original.clone();
            let reach = if rng.bool() { HEADER_LEN + 60 } else { file.len() };
            file[rng.usize(HEADER_LEN..reach)] = [0, 1, 255, rng.u8(..)][rng.usize(..4)];
            let checksum = crc.checksum(&file[HEADER_LEN..]);
            file[10..HEADER_LEN].copy_from_slice(&checksum.to_le_bytes());
            match Model::from_bytes(&file) {
                Ok(_) => ran += usize::from(!hear(&file, Kernels::fastest(), [&audio[..]]).frames.is_empty()),
                Err(error) => refused += usize::from(matches!(error, ModelError::Invalid(_))),
            }
        }
    }
    assert!(ran > 500 && refused > 200 && ran + refused == 2000, "{ran} ran, {refused} refused");
}
