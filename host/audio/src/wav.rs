//! WAV headers as recorders leave them. No length in a header is trusted, and none sizes an allocation.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use crate::error::{ErrorKind, check_limits};
use crate::input::Input;
use crate::pcm::{Encoding, RawFormat};
use crate::trailer::{MAX_KEPT_BYTES, WRONG_LENGTH, is_chunk_id, is_tag};
use crate::{guano, names, wamd};

/// `RIFF`, a size that is never needed, and `WAVE`.
const SIGNATURE_BYTES: usize = 12;
/// The format tag of Wildlife Acoustics' compression.
const W4V: u16 = 0x5741;
const MAX_CHUNKS: usize = 1_000;
/// Programs that write to a pipe state a length of about 2 or 4 GiB, as they cannot know it.
const PLACEHOLDER_LENGTHS: std::ops::RangeInclusive<u64> = 0x7FFF_0000..=0xFFFF_FFFF;

#[derive(Default)]
pub(crate) struct Header {
    /// The `fmt ` chunk.
    layout: Vec<u8>,
    /// The data length of an RF64 file.
    long_length: Option<u64>,
    pub data_start: u64,
    pub data_length: Option<u64>,
    pub comment: String,
    pub artist: String,
    /// The `guan` chunk, and after it what any `wamd` chunk says.
    pub guano: String,
    /// The Broadcast Wave origination date and time.
    pub origination: String,
    pub warnings: Vec<String>,
}

impl Header {
    /// Reads from just after the signature up to the first sample.
    pub fn read(input: &mut Input) -> Result<Self, ErrorKind> {
        let mut header = Self { data_start: SIGNATURE_BYTES as u64, ..Self::default() };
        let mut after_odd = false;
        for _ in 0..MAX_CHUNKS {
            let (id, size, read) = next_chunk(input, after_odd).map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => ErrorKind::malformed("the WAV file ends within its header"),
                _ => error.into(),
            })?;
            header.data_start += read;
            if &id == b"data" {
                header.data_length = Some(header.long_length.filter(|_| size == 0xFFFF_FFFF).unwrap_or(size));
                return Ok(header);
            }
            header.absorb(input, id, size)?;
            header.data_start += size;
            after_odd = size % 2 == 1;
        }
        Err(ErrorKind::malformed("the WAV file has no data chunk"))
    }

    /// `None` if the samples are compressed. The rate is the true one, if the sound was slowed down.
    pub fn format(&self) -> Result<Option<RawFormat>, ErrorKind> {
        let Some(fields) = self.layout.first_chunk::<16>() else {
            return Err(ErrorKind::malformed("the WAV file does not say how its samples are stored"));
        };
        let short = |at: usize| u16::from_le_bytes([fields[at], fields[at + 1]]);
        let (channels, block_align, bits) = (short(2), short(12), short(14));
        let sample_rate = u32::from_le_bytes([fields[4], fields[5], fields[6], fields[7]]);
        let frames = self.data_length.and_then(|length| length.checked_div(block_align.into()));
        let sample_rate = guano::true_rate(&self.guano, sample_rate, frames);
        check_limits(sample_rate, channels)?;
        let tag = match (short(0), self.layout.get(24..26)) {
            (0xFFFE, Some(&[low, high])) => u16::from_le_bytes([low, high]),
            (tag, _) => tag,
        };
        // Samples may be narrower than their slots, as 24 bits in 32 are.
        let width = if bits == 24 && block_align == 4 * channels { 4 } else { bits.div_ceil(8) };
        let encoding = match (tag, width) {
            (1, 1) => Encoding::U8,
            (1, 2) => Encoding::S16,
            (1, 3) => Encoding::S24,
            (1, 4) => Encoding::S32,
            (3, 4) => Encoding::F32,
            (3, 8) => Encoding::F64,
            (6, 1) => Encoding::ALaw,
            (7, 1) => Encoding::MuLaw,
            (1 | 3, _) => return Err(ErrorKind::Unsupported(format!("it has samples of {bits} bits"))),
            (W4V, _) => return Err(ErrorKind::NeedsProgram(names::W4V_REMEDY.into())),
            _ => return Ok(None),
        };
        Ok(Some(RawFormat::new(sample_rate, channels, encoding)))
    }

    /// A header with nothing odd in it, for a decoder that would trust this one's lengths.
    pub fn clean(&self, data_length: u64) -> Vec<u8> {
        let layout = [&self.layout[..], &[0][..self.layout.len() % 2]].concat();
        let overhead = layout.len() as u32 + 20;
        let data_length = data_length.min(u64::from(u32::MAX - 1 - overhead)) as u32;
        let [whole, format, data] =
            [data_length + overhead, self.layout.len() as u32, data_length].map(u32::to_le_bytes);
        [&b"RIFF"[..], &whole, b"WAVEfmt ", &format, &layout, b"data", &data].concat()
    }

    /// A stream whose header cannot know its length is read to its end.
    pub fn settle_for_stream(&mut self) {
        self.data_length = self.data_length.filter(|n| *n != 0 && !PLACEHOLDER_LENGTHS.contains(n));
    }

    /// Settles the data length against the file's, reads the metadata after the samples, and returns to them.
    pub fn settle_for_file(&mut self, file: &mut File) -> io::Result<u64> {
        let end = file.metadata()?.len();
        let present = end.saturating_sub(self.data_start);
        let stated = self.data_length.unwrap_or(0);
        let mut length = stated.min(present);
        if stated > present && !PLACEHOLDER_LENGTHS.contains(&stated) {
            let percent = present as f64 / stated as f64 * 100.0;
            self.warnings.push(format!(
                "the file is cut short; using the {:.0}% of its audio that is there",
                percent.floor()
            ));
        } else if stated > present || (stated < present && !self.read_trailer(file, stated, end)?) {
            length = present;
            self.warnings.push(WRONG_LENGTH.into());
        }
        self.data_length = Some(length);
        file.seek(SeekFrom::Start(self.data_start))?;
        Ok(length)
    }

    /// Reads the chunks after the samples. False if what follows them is more samples.
    fn read_trailer(&mut self, file: &mut File, stated: u64, end: u64) -> io::Result<bool> {
        let mut at = self.data_start + stated;
        let mut input = Input::File(file.try_clone()?);
        file.seek(SeekFrom::Start(at))?;
        let mut after_odd = stated % 2 == 1;
        for index in 0..MAX_CHUNKS {
            match next_chunk(&mut input, after_odd) {
                Ok((id, ..)) if &id == b"RIFF" => {
                    self.warnings.push("another WAV file is joined to its end, and is left out; join them with an audio editor".into());
                    break;
                }
                Ok((id, size, read)) if is_chunk_id(id) && (at + read + size <= end || is_metadata(id)) => {
                    self.absorb(&mut input, id, size)?;
                    at += read + size;
                    after_odd = size % 2 == 1;
                }
                Ok(_) if index == 0 => {
                    let mut start = Vec::new();
                    file.seek(SeekFrom::Start(at))?;
                    file.take(4096).read_to_end(&mut start)?;
                    return Ok(stated > 0 && (is_tag(&start) || start.iter().all(|&byte| byte == 0)));
                }
                _ => break,
            }
        }
        Ok(true)
    }

    /// Keeps what is wanted from a chunk's body and passes over the rest.
    fn absorb(&mut self, input: &mut Input, id: [u8; 4], size: u64) -> io::Result<()> {
        if &id == b"wamd" {
            let mut chunk = io::BufReader::new(input.take(size));
            self.guano += &wamd::to_guano(&mut chunk);
            let rest = chunk.into_inner().limit();
            return input.skip(rest);
        }
        let mut body = Vec::new();
        if is_metadata(id) {
            input.take(size.min(MAX_KEPT_BYTES)).read_to_end(&mut body)?;
        }
        input.skip(size - body.len() as u64)?;
        let text = |bytes: Option<&[u8]>| String::from_utf8_lossy(bytes.unwrap_or_default()).into_owned();
        match &id {
            b"fmt " if self.layout.is_empty() => self.layout = body,
            b"ds64" => {
                self.long_length =
                    body.get(8..).and_then(<[u8]>::first_chunk).map(|n| u64::from_le_bytes(*n));
            }
            b"guan" => self.guano.insert_str(0, &(text(Some(&body)) + "\n")),
            b"bext" => self.origination = text(body.get(320..338)),
            b"LIST" if self.comment.is_empty() => {
                [self.comment, self.artist] = [b"ICMT", b"IART"].map(|id| text(info_tag(&body, id)));
            }
            _ => {}
        }
        Ok(())
    }
}

fn is_metadata(id: [u8; 4]) -> bool {
    matches!(&id, b"fmt " | b"ds64" | b"guan" | b"wamd" | b"bext" | b"LIST")
}

/// The id, the size and the bytes read. The pad byte after a chunk of odd size is often left out.
fn next_chunk(input: &mut Input, after_odd: bool) -> io::Result<([u8; 4], u64, u64)> {
    let mut head = [0; 8];
    input.read_exact(&mut head)?;
    let padded = after_odd && !head[0].is_ascii_alphabetic();
    if padded {
        head.rotate_left(1);
        input.read_exact(&mut head[7..])?;
    }
    let [a, b, c, d, size @ ..] = head;
    Ok(([a, b, c, d], u32::from_le_bytes(size).into(), 8 + u64::from(padded)))
}

fn info_tag<'a>(list: &'a [u8], wanted: &[u8; 4]) -> Option<&'a [u8]> {
    let list = list.strip_prefix(b"INFO")?;
    let at = list.windows(4).position(|id| id == wanted)?;
    let (size, text) = list[at + 4..].split_first_chunk()?;
    Some(&text[..text.len().min(u32::from_le_bytes(*size) as usize)])
}
