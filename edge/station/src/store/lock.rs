//! Keeps a second station out of a folder, even if the folder is removed under the first.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

pub(super) struct FolderLock {
    path: PathBuf,
    _file: File,
    _claim: Option<Claim>,
}

impl FolderLock {
    /// Fails with `WouldBlock` if another station has the folder. Also returns why, if its file system has no locks.
    pub fn take(dir: &Path) -> io::Result<(Self, Option<io::Error>)> {
        fs::create_dir_all(dir)?;
        let (claim, path) = (claim(dir)?, dir.join("lock"));
        let (file, flaw) = lock(&path)?;
        Ok((Self { path, _file: file, _claim: claim }, flaw))
    }

    /// Takes the lock again if its file has gone.
    pub fn renew(&mut self) {
        if !self.path.exists()
            && self.path.parent().is_some_and(|dir| fs::create_dir_all(dir).is_ok())
            && let Ok((file, _)) = lock(&self.path)
        {
            self._file = file;
        }
    }
}

fn lock(path: &Path) -> io::Result<(File, Option<io::Error>)> {
    // Windows will not lock a file that is opened only to append.
    let file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
    match file.try_lock() {
        Ok(()) => Ok((file, None)),
        Err(TryLockError::WouldBlock) => Err(io::ErrorKind::WouldBlock.into()),
        Err(TryLockError::Error(error)) => Ok((file, Some(error))),
    }
}

#[cfg(target_os = "linux")]
type Claim = std::os::unix::net::UnixDatagram;

/// A name for the folder that the kernel holds for as long as this process lives, and that no `rm` reaches.
#[cfg(target_os = "linux")]
fn claim(dir: &Path) -> io::Result<Option<Claim>> {
    use std::os::linux::net::SocketAddrExt;
    use std::os::unix::fs::MetadataExt;

    // Two containers may share these names, and mean different folders by one path.
    let root = fs::metadata("/")?;
    let path = crate::checksum(dir.canonicalize()?.as_os_str().as_encoded_bytes());
    let name = format!("hearken-station-{:x}-{:x}-{path:016x}", root.dev(), root.ino());
    match Claim::bind_addr(&std::os::unix::net::SocketAddr::from_abstract_name(name)?) {
        Err(error) if error.kind() == io::ErrorKind::AddrInUse => Err(io::ErrorKind::WouldBlock.into()),
        claim => Ok(claim.ok()),
    }
}

#[cfg(not(target_os = "linux"))]
type Claim = ();

#[cfg(not(target_os = "linux"))]
fn claim(_: &Path) -> io::Result<Option<Claim>> {
    Ok(None)
}
