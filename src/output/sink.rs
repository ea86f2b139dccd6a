//! The [`OutputSink`] trait, for the writers that an output's buffer is flushed to: compressors and
//! files. [`BlockingFile`] is the one that writes to the file.
//!
//! An `Output` writes either straight to a [`BlockingFile`], or to a compressor that wraps one.

use std::fs::File;
use std::io::{self, ErrorKind, Write};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::pipe::PIPE_BUF;

use crate::sys::signals;

/// A writer that must be told when the output is complete.
pub trait OutputSink: Write + Send {
    /// Writes any bytes that are still held back, and the trailer of a compressed format. Call this
    /// once, after the last write.
    fn finish(&mut self) -> io::Result<()> {
        self.flush()
    }
}

/// A file whose writes always wait until there is room. Another process that shares the descriptor
/// may have made it non-blocking, and a plain write to a full pipe would then fail.
pub struct BlockingFile(pub File);

impl OutputSink for BlockingFile {}

impl BlockingFile {
    /// Waits until the file can be written, and returns how many bytes it will take without waiting
    /// again. This is used while fatal signals are being held back. It fails once such a signal has
    /// arrived, so that a long output or a stalled reader cannot keep the process alive.
    fn room_while_deferring_signals(&self) -> io::Result<usize> {
        const INTERVAL: Timespec = Timespec { tv_sec: 0, tv_nsec: 50_000_000 };
        while !signals::has_deferred() {
            match poll(&mut [PollFd::new(&self.0, PollFlags::OUT)], Some(&INTERVAL)) {
                Ok(0) | Err(Errno::INTR) => {}
                Ok(_) if self.0.metadata()?.is_file() => return Ok(usize::MAX),
                Ok(_) => return Ok(PIPE_BUF),
                Err(error) => return Err(error.into()),
            }
        }
        Err(io::Error::other("stopped by a signal, and no file was replaced"))
    }
}

impl Write for BlockingFile {
    fn write(&mut self, mut bytes: &[u8]) -> io::Result<usize> {
        if signals::is_deferring() {
            bytes = &bytes[..bytes.len().min(self.room_while_deferring_signals()?)];
        }
        loop {
            match self.0.write(bytes) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    poll(&mut [PollFd::new(&self.0, PollFlags::OUT)], None)?;
                }
                result => return result,
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
