//! The names of files that are made from other files.

use std::path::{Path, PathBuf};

use crate::batch::checksum::CRC;

/// The longest name that common file systems take.
const LONGEST_BYTES: usize = 255;

/// `path` with more text after its name. A name that would grow too long loses its middle to a checksum of
/// itself, so that two names stay two.
pub fn with_ending(path: &Path, ending: &str) -> PathBuf {
    let name = path.file_name().unwrap_or_default();
    if name.len() + ending.len() <= LONGEST_BYTES {
        let mut path = path.to_owned();
        path.as_mut_os_string().push(ending);
        return path;
    }
    let tail = format!("~{:08x}{ending}", CRC.checksum(name.as_encoded_bytes()));
    let head = name.to_string_lossy();
    let head = &head[..head.floor_char_boundary(LONGEST_BYTES.saturating_sub(tail.len()))];
    path.with_file_name(format!("{head}{tail}"))
}

/// The deepest folder that holds both.
pub fn shared_folder(a: &Path, b: &Path) -> PathBuf {
    a.iter().zip(b).take_while(|(a, b)| a == b).map(|(a, _)| a).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_names_fit_and_stay_apart() {
        let named = |last: &str| with_ending(&Path::new("card").join("é".repeat(124) + last), "_1.000s.wav");
        for path in [named("a"), named("b")] {
            let name = path.strip_prefix("card").unwrap().to_str().unwrap();
            assert!(name.len() <= 255 && name.starts_with("éé") && name.ends_with("_1.000s.wav"), "{name}");
        }
        assert_ne!(named("a"), named("b"));
        assert_eq!(with_ending("card/a.b".as_ref(), ".txt"), Path::new("card/a.b.txt"));
    }
}
