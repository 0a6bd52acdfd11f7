//! Writing files so that a reader, or a crash, never meets half of one.

use crate::error::{Error, Result};
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::time::UNIX_EPOCH;

/// A name under which to write a file. It matches no pattern for finished files, and is never used
/// twice: Open MPI names a semaphore after it, which a killed run can leave locked for good.
pub(super) fn temporary_name(path: &Path) -> String {
    let (name, now) =
        (path.file_name().unwrap_or_default().to_string_lossy(), UNIX_EPOCH.elapsed().unwrap_or_default());
    format!(".{name}.partial-{}-{:x}", std::process::id(), now.as_micros())
}

/// Puts `partial` on disk, and then in its place.
pub(super) fn publish(partial: &Path, path: &Path) -> io::Result<()> {
    File::open(partial)?.sync_all()?;
    std::fs::rename(partial, path)?;
    // Older files may be deleted next, so the new name must be on disk too. Some file systems cannot sync a directory.
    match File::open(path.with_file_name(".")).and_then(|directory| directory.sync_all()) {
        Err(cause) if matches!(cause.raw_os_error(), Some(libc::EIO | libc::ENOSPC | libc::EDQUOT)) => Err(cause),
        _ => Ok(()),
    }
}

/// A file that is not there is no error.
pub(super) fn if_present<T>(path: &Path, read: impl FnOnce(&Path) -> io::Result<T>) -> Result<Option<T>> {
    match read(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some).map_err(|cause| Error::output("read", path, cause)),
    }
}

pub(crate) fn replace_file(path: &Path, contents: &[u8]) -> Result<()> {
    replace_file_with(path, |file| file.write_all(contents))
}

/// An `Error` that `write` wraps in its `io::Error` is passed on as it is.
pub(crate) fn replace_file_with(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let partial = path.with_file_name(temporary_name(path));
    let written = File::create(&partial).map(io::BufWriter::new).and_then(|mut file| {
        write(&mut file)?;
        file.flush()?;
        publish(&partial, path)
    });
    written.map_err(|cause| {
        let _ = std::fs::remove_file(&partial);
        cause.downcast().unwrap_or_else(|cause| Error::output("write", path, cause))
    })
}

/// Tries whether a file of this size fits. MPI-IO may not report a full disk.
pub(super) fn try_space(path: &Path, bytes: u64) -> io::Result<()> {
    let file = File::create(path)?;
    file.set_len(bytes)?;
    #[cfg(target_os = "linux")]
    {
        use std::os::fd::AsRawFd;
        // SAFETY: the descriptor is open, and no memory is passed.
        let failed = unsafe { libc::fallocate(file.as_raw_fd(), 0, 0, bytes as libc::off_t) } != 0;
        let error = io::Error::last_os_error();
        if failed && matches!(error.raw_os_error(), Some(libc::ENOSPC | libc::EDQUOT | libc::EFBIG)) {
            return Err(error);
        }
    }
    file.set_len(0)
}

/// Calls `use_path` with a name for `path` that HDF5 and MPI-IO can take. They need UTF-8, read a
/// colon as a file system's prefix, and have short buffers, so we may step into its directory.
pub(super) fn with_plain_name<T>(path: &Path, use_path: impl FnOnce(&Path) -> T) -> io::Result<T> {
    let is_plain = path.to_str().is_some_and(|text| text.len() < 150 && !text.contains(':'));
    let (Some(directory), Some(name), false) =
        (path.parent().filter(|parent| !parent.as_os_str().is_empty()), path.file_name(), is_plain)
    else {
        return Ok(use_path(path));
    };
    let home = std::env::current_dir()?;
    std::env::set_current_dir(directory)?;
    let value = use_path(Path::new(name));
    std::env::set_current_dir(home).map(|()| value)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_temporary_name_is_not_used_twice() {
        let first = super::temporary_name("a.h5".as_ref());
        std::thread::sleep(std::time::Duration::from_millis(1));
        assert!(first.starts_with(".a.h5.partial") && first != super::temporary_name("a.h5".as_ref()));
    }
}
