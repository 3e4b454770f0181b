//! Speech from text-to-speech voices, which is nearer to real talk than our own syllables are.
//!
//! `speech/make_pack.py` makes the pack and describes it, and `speech/CREDITS` names the voices.

use std::sync::LazyLock;

use opus_pure::OpusDecoder;

use super::synth::Synth;

const PACK: &[u8] = include_bytes!("../../speech/pack.bin");
const RATE: f32 = 16_000.0;
const PACKET_SAMPLES: usize = 960;
/// The most that a voice is made higher and faster, or lower and slower, in octaves.
const SPEED_OCTAVES: f32 = 0.15;

/// Each phrase's Opus packets.
static PHRASES: LazyLock<Vec<Vec<&[u8]>>> = LazyLock::new(|| {
    let mut rest = PACK;
    let packets = std::iter::from_fn(|| {
        let length = *rest.split_off_first()?;
        rest.split_off(..usize::from(length))
    });
    let packets: Vec<&[u8]> = packets.collect();
    packets.split(|packet| packet.is_empty()).filter(|phrase| !phrase.is_empty()).map(<[_]>::to_vec).collect()
});

pub(super) fn count() -> usize {
    PHRASES.len()
}

pub(super) fn phrase(synth: &mut Synth, index: usize) -> Vec<f32> {
    let packets = &PHRASES[index];
    let mut decoder = OpusDecoder::new(RATE as i32, 1).expect("Opus has this rate");
    let mut said = vec![0.0; packets.len() * PACKET_SAMPLES];
    for (packet, samples) in packets.iter().zip(said.chunks_exact_mut(PACKET_SAMPLES)) {
        decoder.decode(packet, PACKET_SAMPLES, samples).expect("a test decodes the whole pack");
    }
    // A straight line between samples leaves faint images above 8 kHz, where real speech is faint too.
    let step = RATE / synth.rate * synth.factor(SPEED_OCTAVES);
    let sample = |index: usize| {
        let place = index as f32 * step;
        let before = (place as usize).min(said.len() - 2);
        said[before] + (said[before + 1] - said[before]) * (place - before as f32)
    };
    (0..((said.len() - 1) as f32 / step) as usize).map(sample).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_phrase_decodes_to_sound_and_the_pack_is_small() {
        assert!(PACK.len() <= 3_000_000 && count() > 1000);
        let synth = &mut Synth { rng: fastrand::Rng::with_seed(0), rate: 4000.0 };
        for index in 0..count() {
            assert!(phrase(synth, index).iter().any(|sample| sample.abs() > 0.05), "{index}");
        }
    }
}
