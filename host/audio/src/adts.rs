//! Bare AAC files that were joined end to end. Symphonia would decode every part at the first one's rate.

use std::fs::File;
use std::io::{BufReader, Read, Seek};

const RATES: [u32; 12] =
    [96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8_000];
const FRAMES_A_PACKET: f64 = 1024.0;
/// Enough of a packet's header to hold its rate, its channels and its length.
const HEADER_BYTES: usize = 6;

/// The second at which the rate or the channels first change, if it is bare AAC and they do.
pub(crate) fn first_change(file: &mut File) -> Option<f64> {
    file.rewind().ok()?;
    let (mut file, mut header) = (BufReader::new(file), [0; HEADER_BYTES]);
    let (mut first, mut packets) = (None, 0.0);
    loop {
        file.read_exact(&mut header).ok()?;
        let rest = match header {
            [b'I', b'D', b'3', ..] => {
                let mut size = [0; 4];
                file.read_exact(&mut size).ok()?;
                size.iter().fold(0, |sum, &seven_bits| sum << 7 | i64::from(seven_bits))
            }
            [0xFF, 0xF0 | 0xF1 | 0xF8 | 0xF9, a, b, c, d] => {
                let layout = (*RATES.get(usize::from(a >> 2 & 0xF))?, (a & 1) << 2 | b >> 6);
                let (rate, channels) = *first.get_or_insert(layout);
                if layout != (rate, channels) {
                    return Some(packets * FRAMES_A_PACKET / f64::from(rate));
                }
                packets += 1.0;
                let length = i64::from(b & 3) << 11 | i64::from(c) << 3 | i64::from(d >> 5);
                Some(length - HEADER_BYTES as i64).filter(|&rest| rest > 0)?
            }
            _ => return None,
        };
        file.seek_relative(rest).ok()?;
    }
}
