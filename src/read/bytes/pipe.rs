//! Reads input that can only be read in order: pipes, terminals, devices and files in `/proc`.
//!
//! The `Opener` uses a [`Pipe`] for every file that cannot be read at arbitrary offsets. Each read
//! has a timeout, so that Ctrl-C and the deadlines of `--window` are noticed while the writer is
//! idle.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::stream::{Ending, Fill, PATIENCE, Stream};
use crate::sys::descriptors::{Direction, wait_until_ready};
use crate::sys::signals::Interrupt;

/// The default size of a pipe's kernel buffer on Linux. A read of this many bytes means that the
/// pipe was full.
const USUAL_CAPACITY: usize = 64 << 10;
/// The size in bytes to which a pipe's kernel buffer is enlarged if reads keep finding it full, so
/// that the writing program blocks less often.
const ENLARGED_CAPACITY: usize = 1 << 20;
/// Once this many reads have found a pipe full, it counts as busy and its buffer is enlarged.
const FULL_READS_UNTIL_BUSY: u32 = 8;
/// Once this many reads in a row have timed out, a pipe counts as idle and its buffer goes back to
/// its original size.
const PAUSES_UNTIL_IDLE: u32 = 20;

/// A stream that reads a file descriptor in order, and ends early if the user presses Ctrl-C.
pub struct Pipe {
    file: File,
    /// The shared count of bytes read, for the progress bar.
    progress: Arc<AtomicU64>,
    interrupt: Option<Arc<Interrupt>>,
    resizer: PipeResizer,
}

/// Enlarges a pipe's kernel buffer while the pipe is busy, and restores it when the pipe goes idle.
///
/// Linux limits the total size of all of a user's pipe buffers. Enlarging every pipe would use up
/// that allowance and slow down the user's other programs.
#[derive(Default)]
struct PipeResizer {
    /// The number of reads that found the pipe full since it was last idle.
    full_reads: u32,
    /// The number of consecutive reads that have timed out.
    pauses: u32,
    /// The capacity to restore later. This is `Some` only while the pipe is enlarged.
    original: Option<usize>,
}

impl PipeResizer {
    /// Takes note of a read that returned `read` bytes, and resizes the pipe if it has become busy
    /// or idle.
    fn adapt(&mut self, pipe: &File, read: usize) {
        self.pauses = if read == 0 { self.pauses.saturating_add(1) } else { 0 };
        self.full_reads = self.full_reads.saturating_add(u32::from(read >= USUAL_CAPACITY));
        if self.pauses == PAUSES_UNTIL_IDLE {
            self.full_reads = 0;
            self.original.take().map(|original| resize(pipe, |_| original));
        } else if self.full_reads == FULL_READS_UNTIL_BUSY
            && self.original.is_none()
            && read >= USUAL_CAPACITY
        {
            self.original = resize(pipe, |original| original.max(ENLARGED_CAPACITY));
        }
    }
}

/// Sets the pipe's capacity to `size(current capacity)`, and returns the previous capacity. Returns
/// `None` if the kernel refuses, which affects only speed.
#[cfg(target_os = "linux")]
fn resize(pipe: &File, size: impl FnOnce(usize) -> usize) -> Option<usize> {
    let original = rustix::pipe::fcntl_getpipe_size(pipe).ok()?;
    rustix::pipe::fcntl_setpipe_size(pipe, size(original)).ok().map(|_| original)
}

#[cfg(not(target_os = "linux"))]
fn resize(_: &File, _: impl FnOnce(usize) -> usize) -> Option<usize> {
    None
}

impl Pipe {
    /// Wraps `file` and activates the Ctrl-C handler `interrupt`, so that Ctrl-C ends this input
    /// instead of the process.
    pub fn new(file: File, progress: Arc<AtomicU64>, interrupt: Option<Arc<Interrupt>>) -> Self {
        interrupt.iter().for_each(|interrupt| interrupt.arm());
        Self { file, progress, interrupt, resizer: PipeResizer::default() }
    }

    /// Reads once, or returns `Fill::Bytes(0)` if no input is ready within [`PATIENCE`].
    fn read_with_timeout(&mut self, buffer: &mut [u8]) -> io::Result<Fill> {
        if !wait_until_ready(&self.file, Direction::In, PATIENCE)? {
            return Ok(Fill::Bytes(0));
        }
        match self.file.read(buffer) {
            Ok(0) => Ok(Fill::Over(Ending::Complete)),
            Ok(length) => {
                self.progress.fetch_add(length as u64, Relaxed);
                Ok(Fill::Bytes(length))
            }
            Err(error)
                if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) =>
            {
                Ok(Fill::Bytes(0))
            }
            Err(error) => Err(error),
        }
    }

    fn interrupted(&self) -> bool {
        self.interrupt.as_ref().is_some_and(|interrupt| interrupt.requested())
    }
}

impl Stream for Pipe {
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<Fill> {
        if !self.interrupted() {
            let fill = self.read_with_timeout(buffer)?;
            if let Fill::Bytes(length) = fill {
                self.resizer.adapt(&self.file, length);
            }
            // Ctrl-C also kills the program that writes to the pipe. So check again for Ctrl-C
            // before reporting an ordinary end of input.
            if matches!(fill, Fill::Bytes(_)) || !self.interrupted() {
                return Ok(fill);
            }
        }
        Ok(Fill::Over(Ending::Interrupted))
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::io::Write;
    use std::os::fd::OwnedFd;

    use super::*;

    #[test]
    fn only_a_busy_pipe_is_enlarged() {
        let (reader, mut writer) = io::pipe().unwrap();
        let mut pipe = Pipe::new(OwnedFd::from(reader).into(), Arc::default(), None);
        let mut capacity_after = |lengths: &[usize]| {
            for &length in lengths {
                writer.write_all(&vec![b'x'; length]).unwrap();
                assert_eq!(
                    pipe.fill(&mut vec![0; ENLARGED_CAPACITY]).unwrap(),
                    Fill::Bytes(length)
                );
            }
            rustix::pipe::fcntl_getpipe_size(&writer).unwrap()
        };
        let usual = capacity_after(&[]);
        assert_eq!(capacity_after(&[4096; 500]), usual);
        assert_eq!(
            capacity_after(&[USUAL_CAPACITY; FULL_READS_UNTIL_BUSY as usize]),
            ENLARGED_CAPACITY
        );
        assert_eq!(capacity_after(&[0; PAUSES_UNTIL_IDLE as usize]), usual);
    }
}
