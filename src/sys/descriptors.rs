//! Works with file descriptors, above all those that the process inherited, such as standard input.
//!
//! `read/bytes` and `write/files` call [`resolve`] to find out whether a path such as `/dev/stdout`
//! really names an inherited descriptor, and [`duplicate`] to use one as a `File`. A descriptor
//! that is closed, or is open in the wrong direction, gives an error instead of silently losing
//! data. They call [`wait_until_ready`] to put a time limit on a read or a write.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::os::fd::{BorrowedFd, RawFd};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::event::Timespec;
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

/// Waits until `file` is ready for `direction`, and returns true. The end of an input counts as
/// ready. Returns false if `timeout` passes or a signal arrives first.
///
/// Most systems do this with `poll`. On macOS, `poll` does not work on devices such as `/dev/tty`,
/// and never reports that the last writer of a named pipe has closed it. So `select` is used there.
pub fn wait_until_ready(file: &File, direction: Direction, timeout: Duration) -> io::Result<bool> {
    let timeout = Timespec::try_from(timeout).map_err(io::Error::other)?;
    #[cfg(target_os = "macos")]
    let result = with_select(file, direction, &timeout);
    #[cfg(not(target_os = "macos"))]
    let result = with_poll(file, direction, &timeout);
    if result == Err(Errno::INTR) { Ok(false) } else { Ok(result?) }
}

#[cfg(any(test, not(target_os = "macos")))]
fn with_poll(file: &File, direction: Direction, timeout: &Timespec) -> Result<bool, Errno> {
    use rustix::event::{PollFd, PollFlags, poll};

    let event = if direction == Direction::In { PollFlags::IN } else { PollFlags::OUT };
    Ok(poll(&mut [PollFd::new(file, event)], Some(timeout))? > 0)
}

#[cfg(any(test, target_os = "macos"))]
fn with_select(file: &File, direction: Direction, timeout: &Timespec) -> Result<bool, Errno> {
    use std::os::fd::AsRawFd;

    use rustix::event::{FdSetElement, fd_set_insert, fd_set_num_elements, select};

    let bound = file.as_raw_fd() + 1;
    let mut set = vec![FdSetElement::default(); fd_set_num_elements(1, bound)];
    fd_set_insert(&mut set, file.as_raw_fd());
    let (readers, writers) = match direction {
        Direction::In => (Some(&mut set[..]), None),
        Direction::Out => (None, Some(&mut set[..])),
    };
    // SAFETY: The set has room for `bound` descriptors. It holds only one, which `file` keeps open.
    Ok(unsafe { select(bound, readers, writers, None, Some(timeout)) }? > 0)
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};
    use std::os::fd::OwnedFd;

    use super::*;

    #[test]
    fn poll_and_select_both_report_data_room_and_the_end_of_a_pipe() {
        for (name, method) in [("poll", with_poll as fn(&_, _, &_) -> _), ("select", with_select)] {
            let (reader, writer) = io::pipe().unwrap();
            let [mut reader, mut writer] = [OwnedFd::from(reader), writer.into()].map(File::from);
            let is_ready = |file: &File, direction, tv_sec| {
                method(file, direction, &Timespec { tv_sec, tv_nsec: 0 }).unwrap()
            };
            assert!(!is_ready(&reader, Direction::In, 0), "{name}: an empty pipe");
            assert!(is_ready(&writer, Direction::Out, 0), "{name}: room to write");
            writer.write_all(b"x").unwrap();
            assert!(is_ready(&reader, Direction::In, 0), "{name}: data to read");
            reader.read_exact(&mut [0]).unwrap();
            drop(writer);
            assert!(is_ready(&reader, Direction::In, 60), "{name}: the end of the input");
        }
    }
}
