//! The [`OutputSink`] trait, for the writers that an output's buffer is flushed to: compressors and
//! files. [`BlockingFile`] is the one that writes to the file.
//!
//! An `Output` writes either straight to a [`BlockingFile`], or to a compressor that wraps one.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::time::Duration;

use rustix::pipe::PIPE_BUF;

use crate::sys::descriptors::Direction;
use crate::sys::{descriptors, signals};

/// The longest that a write waits for room before it checks again for a deferred signal.
const INTERVAL: Duration = Duration::from_millis(50);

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
        while !signals::has_deferred() {
            if descriptors::wait_until_ready(&self.0, Direction::Out, INTERVAL)? {
                return Ok(if self.0.metadata()?.is_file() { usize::MAX } else { PIPE_BUF });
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
                    descriptors::wait_until_ready(&self.0, Direction::Out, INTERVAL)?;
                    // The caller retries after this error, which repeats the check for signals.
                    if signals::is_deferring() {
                        return Err(ErrorKind::Interrupted.into());
                    }
                }
                result => return result,
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
