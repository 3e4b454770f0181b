//! Writes a file under another name and then renames it, so that it appears whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result, advise};

/// A file that is being written. It is removed unless it is committed.
pub struct Draft {
    file: NamedTempFile,
    target: PathBuf,
}

impl Draft {
    /// A draft of `target` with a name of its own, so that several programs can write at once.
    pub fn beside(target: &Path) -> io::Result<Self> {
        // Not the default of a private file: a service under another user may have to read it.
        let file = tempfile::Builder::new().make_in(folder_of(target), |path| File::create_new(path))?;
        Ok(Self { file, target: target.to_owned() })
    }

    /// A draft of `target` at `path`. It replaces what a killed run left there, so no litter builds up.
    pub fn at(path: &Path, target: &Path) -> io::Result<Self> {
        let mut builder = tempfile::Builder::new();
        builder.prefix(path.file_name().unwrap_or_default()).rand_bytes(0);
        let file = builder.make_in(folder_of(path), |path| File::create(path))?;
        Ok(Self { file, target: target.to_owned() })
    }

    /// The open draft.
    pub fn file(&mut self) -> &mut File {
        self.file.as_file_mut()
    }

    /// Where the draft is.
    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// Where it will be once committed.
    pub fn target(&self) -> &Path {
        &self.target
    }

    /// Puts the draft in the target's place. To survive a power cut, it must be synced first.
    pub fn commit(self) -> io::Result<()> {
        self.file.persist(&self.target).map(drop).map_err(|failure| failure.error)
    }

    /// Writes, syncs and commits.
    pub fn commit_with(mut self, bytes: &[u8]) -> io::Result<()> {
        self.file().write_all(bytes)?;
        self.file().sync_all()?;
        self.commit()
    }
}

/// Replaces a file in one step, so that a failure or a kill leaves the old one whole.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    replace_with(path, |file| file.write_all(bytes))
}

/// As [`replace`], for contents that are too large to hold.
pub fn replace_with(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    // A link stays a link, and a device stays a device.
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let fill = |file: &File| {
        let mut buffered = BufWriter::new(file);
        write(&mut buffered).and_then(|()| buffered.flush())
    };
    let written = if target.exists() && !target.is_file() {
        File::create(target).and_then(|device| fill(&device))
    } else {
        Draft::beside(&target).and_then(|mut draft| fill(draft.file()).and_then(|()| draft.commit_with(&[])))
    };
    written.map_err(advise(|| unwritable(path)))
}

/// Fails now if [`replace`] would fail later, after long work.
pub fn check_writable(path: &Path) -> Result<()> {
    if path.is_dir() {
        return Err(Error::Refused(format!("{} is a folder; name a file to write", path.display())));
    }
    if path.exists() && !path.is_file() {
        return Ok(());
    }
    Draft::beside(path).map(drop).map_err(advise(|| unwritable(path)))
}

/// Fails now if `output` could not be written after long work, or would replace a recording or one of `inputs`.
pub fn check_output(output: &Path, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
    check_harmless(output, inputs)?;
    check_writable(output)
}

/// The half of [`check_output`] that is the user's mistake. An input may be a file that is yet to be written.
pub fn check_harmless(output: &Path, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
    let is_same = |a: &Path, b: &Path| same_file::is_same_file(a, b).unwrap_or(false);
    // Telling whether two files are one opens them, which would hang on a named pipe.
    let is_output = |input: &Path| match output.metadata() {
        Ok(metadata) => metadata.is_file() && input.is_file() && is_same(input, output),
        Err(_) => input.file_name() == output.file_name() && is_same(folder_of(input), folder_of(output)),
    };
    let is_recording = output.is_file() && hearken_audio::is_audio_file(output);
    if is_recording || inputs.into_iter().any(|input| is_output(input.as_ref())) {
        return Err(Error::Refused(format!(
            "{} is an input or a recording, and writing would replace it; name another file",
            output.display()
        )));
    }
    Ok(())
}

fn unwritable(path: &Path) -> String {
    format!("cannot write {}; check that its folder exists and has room", path.display())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn an_output_may_not_be_an_input_under_any_name() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        fs::create_dir(path("sub")).unwrap();
        ["model.hkn", "old.csv", "dawn.wav"].iter().for_each(|name| fs::write(path(name), "").unwrap());
        fs::hard_link(path("model.hkn"), path("linked")).unwrap();
        let is_refused =
            |name| check_output(&path(name), [path("model.hkn"), path("unwritten.csv")]).is_err();
        for name in
            ["sub/../model.hkn", "linked", "sub/../unwritten.csv", "dawn.wav", "sub", "absent/new.csv"]
        {
            assert!(is_refused(name), "{name}");
        }
        assert!(!["old.csv", "new.csv", "sub/unwritten.csv"].into_iter().any(is_refused));
    }

    #[test]
    fn the_old_file_stays_until_a_draft_is_committed_and_no_draft_is_left() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("file");
        let part = folder.path().join("file.part");
        replace(&target, b"old").unwrap();
        fs::write(&part, "left by a killed run").unwrap();

        Draft::at(&part, &target).unwrap().file().write_all(b"dropped").unwrap();
        assert_eq!(fs::read(&target).unwrap(), b"old");
        assert!(!part.exists());

        Draft::at(&part, &target).unwrap().commit_with(b"new").unwrap();
        assert_eq!(fs::read(&target).unwrap(), b"new");
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }
}
