//! The [`OutputSink`] trait for the layers below an output's buffer, and the lowest of those
//! layers.
//!
//! An `Output` writes either straight to a [`BlockingFile`], or to a compressor that wraps one.

use std::fs::File;
use std::io::{self, ErrorKind, Write};

use rustix::event::{PollFd, PollFlags, poll};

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

impl Write for BlockingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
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
