//! What follows the samples in a WAV or AIFF file, and how it is told from more samples.

use std::io::Read;

use crate::input::Input;
use crate::{guano, wamd};

/// How much of a metadata chunk is looked at.
pub(crate) const MAX_KEPT_BYTES: u64 = 1 << 16;
pub(crate) const WRONG_LENGTH: &str =
    "the header does not state the true length; using all the audio there is";
/// A pad byte and the head of a chunk.
pub(crate) const TRAILER_HEAD_BYTES: usize = 9;

/// A warning if a stream's trailer, which starts with `head`, says that its sound was slowed down.
pub(crate) fn late_expansion(head: Vec<u8>, rest: &mut Input) -> Option<String> {
    // A live source may never send more, so nothing is read that has not been announced.
    let head = head.strip_prefix(&[0]).unwrap_or(&head);
    let (id, head) = head.split_first_chunk().filter(|(id, _)| matches!(*id, b"guan" | b"wamd"))?;
    let (size, start) = head.split_first_chunk()?;
    let mut body = Vec::new();
    let size = u64::from(u32::from_le_bytes(*size)).min(MAX_KEPT_BYTES);
    start.chain(rest).take(size).read_to_end(&mut body).ok()?;
    let text = if id == b"wamd" { wamd::to_guano(&body[..]) } else { String::from_utf8_lossy(&body).into() };
    let factor = guano::time_expansion(&text)?;
    Some(format!(
        "only its end says that it was slowed down {factor} times, so it was heard slowed down; name the file \
         instead of piping it"
    ))
}

/// Whether what follows a stream's stated length is metadata, and not more samples.
pub(crate) fn is_trailer(head: &[u8]) -> bool {
    let is_chunk = |head: &[u8]| head.first_chunk().is_some_and(|&id| is_chunk_id(id));
    head.len() < TRAILER_HEAD_BYTES || is_tag(head) || is_chunk(head.strip_prefix(&[0]).unwrap_or(head))
}

pub(crate) fn is_tag(start: &[u8]) -> bool {
    [&b"ID3"[..], b"TAG", b"APETAGEX"].iter().any(|tag| start.starts_with(tag))
}

pub(crate) fn is_chunk_id(id: [u8; 4]) -> bool {
    id.iter().all(|&byte| byte.is_ascii_alphanumeric() || b" _-".contains(&byte))
}
