//! Works with the file descriptors that the process inherited, such as standard input and output.
//!
//! The `input` and `output` modules call [`resolve`] to find out whether a path such as
//! `/dev/stdout` really names one of these descriptors, and [`duplicate`] to use one as a `File`. A
//! descriptor that is closed, or is open in the wrong direction, gives an error instead of silently
//! losing data.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::os::fd::{BorrowedFd, RawFd};
use std::path::{Path, PathBuf};

use rustix::fs::{OFlags, fcntl_getfl};
use rustix::io::Errno;

/// Whether a descriptor is wanted for reading (`In`) or for writing (`Out`).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    In,
    Out,
}

/// If standard input or standard output is closed, opens `/dev/null` in its place so that every
/// attempt to use it fails: write-only for the input, and read-only for the output.
///
/// `main.rs` has the loader run this before Rust's own start-up code. That code would put a working
/// `/dev/null` there, so a closed input would read as empty and a closed output would silently
/// discard the sample.
pub extern "C" fn plug_closed_streams() {
    for (descriptor, wrong_direction) in [(0, libc::O_WRONLY), (1, libc::O_RDONLY)] {
        // SAFETY: The only memory that these calls access is the path, which is a C string literal.
        // `open` returns the lowest free descriptor, which is the one just found to be closed. It
        // is deliberately left open.
        unsafe {
            if libc::fcntl(descriptor, libc::F_GETFD) == -1 {
                libc::open(c"/dev/null".as_ptr(), wrong_direction);
            }
        }
    }
}

/// Duplicates an inherited descriptor. The duplicate shares its file offset with the original.
/// Fails with "Bad file descriptor" unless the descriptor was inherited and is open for
/// `direction`.
pub fn duplicate(descriptor: RawFd, direction: Direction) -> io::Result<File> {
    // SAFETY: `F_GETFD` accesses no memory, and returns -1 if the descriptor is not open.
    let flags = unsafe { libc::fcntl(descriptor, libc::F_GETFD) };
    // The files that rsample opens itself have the close-on-exec flag, and an inherited descriptor
    // cannot have it. Checking the flag stops `/dev/fd/3` from naming one of rsample's own files.
    if flags == -1 || flags & libc::FD_CLOEXEC != 0 {
        return Err(Errno::BADF.into());
    }
    // SAFETY: The descriptor is open, and this crate never closes an inherited descriptor.
    let borrowed = unsafe { BorrowedFd::borrow_raw(descriptor) };
    let wrong_direction = if direction == Direction::In { OFlags::WRONLY } else { OFlags::RDONLY };
    if fcntl_getfl(borrowed)? & OFlags::ACCMODE == wrong_direction {
        return Err(Errno::BADF.into());
    }
    Ok(borrowed.try_clone_to_owned()?.into())
}

/// What a path refers to once its symbolic links have been followed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Resolved {
    /// One of this process's descriptors, named by a path such as `/dev/stdout` or `/dev/fd/3`.
    Descriptor(RawFd),
    /// A regular file, or a file that does not exist yet. The path is absolute and has no symbolic
    /// links.
    File(PathBuf),
    /// A device, a FIFO, a folder, or a file under `/proc` that is not one of this process's
    /// descriptors.
    Other,
}

/// Finds out what `path` refers to.
///
/// Links are followed one at a time, because `canonicalize` would follow `/dev/stdout` all the way
/// to the file behind the descriptor. It would also fail on a link to a file that does not exist
/// yet.
pub fn resolve(path: &Path) -> io::Result<Resolved> {
    let mut path = path.to_owned();
    // Give up after 40 symbolic links, as Linux does.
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
