use std::io::{self, Write};
use std::path::Path;

use subtle::ConstantTimeEq;

const RANDOM_BYTES: usize = 16;
const LEAST_LENGTH: usize = 16;

/// What a browser on another computer must show.
pub(super) struct Secret(String);

impl Secret {
    /// Reads the file, or makes it, for its owner alone to read.
    pub fn kept_in(path: &Path) -> io::Result<Self> {
        let text = match std::fs::read_to_string(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Self::create(path),
            text => text?,
        };
        let text = text.trim_start_matches('\u{feff}').trim();
        let is_plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
        if text.len() < LEAST_LENGTH || !is_plain {
            return Err(io::Error::other(format!("a secret is {LEAST_LENGTH} or more letters and digits")));
        }
        Ok(Self(text.to_owned()))
    }

    fn create(path: &Path) -> io::Result<Self> {
        let mut bytes = [0; RANDOM_BYTES];
        getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
        let text: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        writeln!(file, "{text}")?;
        file.as_file().sync_all()?;
        file.persist(path)?;
        Ok(Self(text))
    }

    pub fn text(&self) -> &str {
        &self.0
    }

    pub fn matches(&self, offered: &str) -> bool {
        self.0.as_bytes().ct_eq(offered.as_bytes()).into()
    }
}
