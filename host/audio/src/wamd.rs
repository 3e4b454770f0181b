//! The `wamd` chunk, in which Wildlife Acoustics' recorders and programs kept their metadata before GUANO.

use std::io::{self, Read};

/// The ids of fields.
const SERIAL: u16 = 0x02;
const TIMESTAMP: u16 = 0x05;
const TIME_EXPANSION: u16 = 0x0F;
/// The fields that are wanted are short. Others, such as a voice note, may be megabytes.
const MAX_VALUE_BYTES: u64 = 256;
const MAX_FIELDS: usize = 1_000;

/// The chunk's fields as GUANO would state them, as far as the chunk is whole. Each field is a 16-bit id, a 32-bit
/// length and a value.
pub(crate) fn to_guano(mut chunk: impl Read) -> String {
    let fields = std::iter::from_fn(|| next_field(&mut chunk).ok()).take(MAX_FIELDS);
    let line = |(id, value): (u16, Vec<u8>)| match (id, &value[..]) {
        (SERIAL, text) => Some(format!("Serial: {}\n", String::from_utf8_lossy(text))),
        (TIMESTAMP, text) => Some(format!("Timestamp: {}\n", String::from_utf8_lossy(text))),
        (TIME_EXPANSION, &[low, high, ..]) => Some(format!("TE: {}\n", u16::from_le_bytes([low, high]))),
        _ => None,
    };
    fields.filter_map(line).collect()
}

fn next_field(chunk: &mut impl Read) -> io::Result<(u16, Vec<u8>)> {
    let mut head = [0; 6];
    chunk.read_exact(&mut head)?;
    let [low, high, length @ ..] = head;
    let mut field = chunk.take(u32::from_le_bytes(length).into());
    let mut value = Vec::new();
    field.by_ref().take(MAX_VALUE_BYTES).read_to_end(&mut value)?;
    io::copy(&mut field, &mut io::sink())?;
    Ok((u16::from_le_bytes([low, high]), value))
}
