//! Files that outlast a kill, a full disk or a second writer, and paths that outlast a move.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Component, Path, PathBuf};

use hearken_detect::internal::Draft;
use hearken_labels::internal::path_text;

use crate::Result;
use crate::error::{unreadable, unwritable};

pub(crate) const CRC: crc::Crc<u64, crc::Table<16>> = crc::Crc::<u64, crc::Table<16>>::new(&crc::CRC_64_XZ);

/// A short name for a text, the same in every release.
pub(crate) fn digest(text: &str) -> String {
    format!("{:016x}", CRC.checksum(text.as_bytes()))
}

/// Keeps other threads and programs out until it is dropped, or its program dies.
pub(crate) struct Lock(#[expect(dead_code, reason = "held for its lock")] File);

impl Lock {
    pub fn wait_for(path: &Path) -> Result<Self> {
        let file = Self::open(path)?;
        // Some network file systems have no locks. Appends are still single writes there.
        while file.lock().is_err_and(|error| error.kind() == ErrorKind::Interrupted) {}
        Ok(Self(file))
    }

    /// `None` if somebody holds it.
    pub fn try_for(path: &Path) -> Result<Option<Self>> {
        let file = Self::open(path)?;
        Ok((!matches!(file.try_lock(), Err(TryLockError::WouldBlock))).then_some(Self(file)))
    }

    fn open(path: &Path) -> Result<File> {
        make_parent(path)
            .and_then(|()| File::options().append(true).create(true).open(path))
            .map_err(unwritable(path))
    }
}

/// `None` if there is no such file.
pub(crate) fn read_if_there(path: &Path) -> Result<Option<Vec<u8>>> {
    match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        bytes => bytes.map(Some).map_err(unreadable(path)),
    }
}

/// Writes a whole file or none, and its folder if need be. The caller holds the project's lock, so one name serves
/// for every draft, and kills leave no litter.
pub(crate) fn store(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || {
        make_parent(path)?;
        Draft::at(&path.with_file_name(".draft"), path)?.commit_with(bytes)
    };
    write().map(|()| sync_parent(path)).map_err(unwritable(path))
}

/// Adds all of `bytes` to the end of a file and syncs it, or else takes back the part that was written.
pub(crate) fn append(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || {
        let mut file = File::options().append(true).create(true).open(path)?;
        let length = file.metadata()?.len();
        if let Err(error) = file.write_all(bytes).and_then(|()| file.sync_data()) {
            take_back(path, length, bytes).ok();
            return Err(error);
        }
        if length == 0 {
            sync_parent(path);
        }
        Ok(())
    };
    write().map_err(unwritable(path))
}

/// A script takes no lock, so the end is cut off only if it is ours alone.
fn take_back(path: &Path, length: u64, ours: &[u8]) -> io::Result<()> {
    let (mut file, mut end) = (File::options().read(true).write(true).open(path)?, Vec::new());
    file.seek(SeekFrom::Start(length))?;
    file.read_to_end(&mut end)?;
    if !end.is_empty() && ours.starts_with(&end) { file.set_len(length) } else { Ok(()) }
}

fn make_parent(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)
}

/// Makes a new name outlast a power cut, on the systems that can.
fn sync_parent(path: &Path) {
    path.parent().map(|folder| File::open(Path::new(".").join(folder)).and_then(|folder| folder.sync_all()));
}

/// The numbers of the files `N.extension` in a folder, in rising order.
pub(crate) fn numbered(folder: &Path, extension: &str) -> Vec<u32> {
    let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let paths = paths.filter(|path| path.extension().is_some_and(|found| found == extension));
    let mut numbers = Vec::from_iter(paths.filter_map(|path| path.file_stem()?.to_str()?.parse().ok()));
    numbers.sort_unstable();
    numbers
}

/// An absolute path with no link, `.` or `..` in it, as far as it exists.
pub(crate) fn real(path: &Path) -> PathBuf {
    let path = std::path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.to_owned());
    let known = path
        .ancestors()
        .find_map(|above| Some(above.canonicalize().ok()?.join(path.strip_prefix(above).ok()?)));
    flatten(&known.unwrap_or(path))
}

fn flatten(path: &Path) -> PathBuf {
    let mut flat = PathBuf::new();
    for part in path.components() {
        match part {
            Component::ParentDir => drop(flat.pop()),
            part => flat.push(part),
        }
    }
    flat
}

/// What a file in `folder` calls `path`: relative where that can be, and with forward slashes.
pub(crate) fn name_from(folder: &Path, path: &Path) -> String {
    // A link keeps its own name, which may hold the time of the recording.
    let path = match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) => real(parent).join(name),
        _ => real(path),
    };
    let folder = real(folder);
    let shared = folder.components().zip(path.components()).take_while(|(a, b)| a == b).count();
    let ups = folder.components().skip(shared).map(|_| Component::ParentDir);
    let name = if shared == 0 { path.clone() } else { ups.chain(path.components().skip(shared)).collect() };
    path_text(name).trim_start_matches(r"\\?\").replace('\\', "/")
}

/// Undoes [`name_from`].
pub(crate) fn path_from(folder: &Path, name: &str) -> PathBuf {
    let usual = flatten(&real(folder).join(name));
    // A script works out `..` from the text of the folder's path, even where that leads through a link.
    let by_text = || std::path::absolute(folder.join(name)).ok().map(|path| flatten(&path));
    let by_bytes = || Some(flatten(&real(folder).join(with_odd_bytes(name)?)));
    if usual.exists() {
        return usual;
    }
    by_text().into_iter().chain(by_bytes()).find(|path| path.exists()).unwrap_or(usual)
}

/// Undoes the `%E9` that stands for a byte that is not UTF-8.
#[cfg(unix)]
fn with_odd_bytes(name: &str) -> Option<PathBuf> {
    use std::os::unix::ffi::OsStringExt;
    let (mut bytes, mut rest) = (Vec::new(), name);
    while let Some((before, after)) = rest.split_once('%') {
        let odd =
            after.get(..2).and_then(|hex| u8::from_str_radix(hex, 16).ok()).filter(|byte| !byte.is_ascii());
        bytes.extend(before.bytes().chain([odd.unwrap_or(b'%')]));
        rest = &after[odd.map_or(0, |_| 2)..];
    }
    bytes.extend(rest.bytes());
    Some(std::ffi::OsString::from_vec(bytes).into())
}

#[cfg(not(unix))]
fn with_odd_bytes(_: &str) -> Option<PathBuf> {
    None
}
