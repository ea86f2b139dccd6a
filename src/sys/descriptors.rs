//! The descriptors that the process was started with.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::os::fd::{BorrowedFd, RawFd};
use std::path::{Path, PathBuf};

use rustix::fs::{OFlags, fcntl_getfl};
use rustix::io::Errno;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    In,
    Out,
}

/// Fills a closed standard input or output with a descriptor that cannot be used that way round.
///
/// To be run before Rust's own start-up code, which would open `/dev/null` there, so that a closed
/// input would read as empty and a closed output would swallow the sample.
pub extern "C" fn plug_closed_streams() {
    for (descriptor, wrong_direction) in [(0, libc::O_WRONLY), (1, libc::O_RDONLY)] {
        // SAFETY: neither call touches memory but the literal path. A new descriptor takes the lowest
        // free number, which is this one, and is meant to stay open.
        unsafe {
            if libc::fcntl(descriptor, libc::F_GETFD) == -1 {
                libc::open(c"/dev/null".as_ptr(), wrong_direction);
            }
        }
    }
}

/// A duplicate of an inherited descriptor, which shares its offset. Fails unless it is open in
/// `direction`.
pub fn duplicate(descriptor: RawFd, direction: Direction) -> io::Result<File> {
    // SAFETY: the call only asks about a number, and fails if that is not an open descriptor.
    let flags = unsafe { libc::fcntl(descriptor, libc::F_GETFD) };
    // All that this process opens is closed on exec, and nothing inherited can be.
    if flags == -1 || flags & libc::FD_CLOEXEC != 0 {
        return Err(Errno::BADF.into());
    }
    // SAFETY: the descriptor is open, and no code here closes one that was inherited.
    let borrowed = unsafe { BorrowedFd::borrow_raw(descriptor) };
    let wrong_direction = if direction == Direction::In { OFlags::WRONLY } else { OFlags::RDONLY };
    if fcntl_getfl(borrowed)? & OFlags::ACCMODE == wrong_direction {
        return Err(Errno::BADF.into());
    }
    Ok(borrowed.try_clone_to_owned()?.into())
}

/// What a path names, once its links are followed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Resolved {
    /// One of this process's descriptors, as `/dev/stdout` and `/dev/fd/3` are.
    Descriptor(RawFd),
    /// A regular file, or a name for a new one, by its real path.
    File(PathBuf),
    /// A device, a FIFO, a folder or anything under `/proc`.
    Other,
}

pub fn resolve(path: &Path) -> io::Result<Resolved> {
    let mut path = path.to_owned();
    for _ in 0..40 {
        let name =
            path.file_name().filter(|_| !path.as_os_str().as_encoded_bytes().ends_with(b"/"));
        let Some(name) = name else { return Ok(Resolved::Other) };
        let folder =
            path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        let folder = folder.canonicalize()?;
        if folder.starts_with("/proc") || folder == Path::new("/dev/fd") {
            let is_ours = ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"]
                .iter()
                .any(|ours| Path::new(ours).canonicalize().is_ok_and(|ours| ours == folder));
            let number = name.to_str().and_then(|name| name.parse().ok()).filter(|_| is_ours);
            return Ok(number.map_or(Resolved::Other, Resolved::Descriptor));
        }
        path = folder.join(name);
        match path.symlink_metadata() {
            Ok(metadata) if metadata.is_symlink() => path = folder.join(path.read_link()?),
            Ok(metadata) if !metadata.is_file() => return Ok(Resolved::Other),
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            _ => return Ok(Resolved::File(path)),
        }
    }
    Err(Errno::LOOP.into())
}
