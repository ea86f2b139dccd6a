//! Waits until a file can be read or written without blocking.
//!
//! Most systems do this with `poll`. On macOS, `poll` does not work on devices such as `/dev/tty`,
//! and never reports that the last writer of a named pipe has closed it. So `select` is used there.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::time::Duration;

use rustix::event::Timespec;
use rustix::io::Errno;

use super::descriptors::Direction;

/// Waits until `file` is ready for `direction`, and returns true. The end of an input counts as
/// ready. Returns false if `timeout` passes or a signal arrives first.
pub fn wait(file: &File, direction: Direction, timeout: Duration) -> io::Result<bool> {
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
