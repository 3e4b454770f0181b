//! Bytes to text, in the encodings that spreadsheets and editors save.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub(crate) struct Text {
    /// Lines end in `\n`.
    pub content: String,
    /// The bytes were not Unicode, and nothing marks which code page they are in.
    pub is_guessed: bool,
}

/// `None` if the bytes are not text.
pub(crate) fn decode(bytes: &[u8]) -> Option<Text> {
    let mut is_guessed = false;
    let content = if let Some(rest) = bytes.strip_prefix(b"\xFF\xFE\0\0") {
        rest.as_chunks()
            .0
            .iter()
            .map(|&unit| char::from_u32(u32::from_le_bytes(unit)))
            .collect::<Option<_>>()?
    } else {
        let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
        match encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]) {
            Some(text) => text.into_owned(),
            None if encoding == UTF_8 => {
                is_guessed = true;
                // What is valid UTF-8 stays, since rows get pasted together from files saved in different ways.
                let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
                bytes[mark..]
                    .utf8_chunks()
                    .flat_map(|run| [run.valid().into(), legacy(run.invalid())])
                    .collect()
            }
            None => return None,
        }
    };
    let content: String = content;
    // DOS ends files with Ctrl-Z, and a card that lost power with zeros.
    let content = content.trim_end_matches(['\0', '\x1A']);
    (!content.contains('\0'))
        .then(|| Text { content: content.replace("\r\n", "\n").replace('\r', "\n"), is_guessed })
}

/// In UTF-16, every other byte of Latin text is zero.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    let pairs = bytes[..bytes.len().min(512)].as_chunks::<2>().0;
    let mostly = |zero: usize| {
        2 * pairs.iter().filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0).count() > pairs.len()
    };
    match (mostly(1), mostly(0)) {
        (true, _) => UTF_16LE,
        (_, true) => UTF_16BE,
        _ => UTF_8,
    }
}
