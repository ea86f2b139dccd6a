//! The writers that an output's buffer is flushed to.
//!
//! The bytes first reach a [`WatchedSink`], which lets the command show progress, and remove its
//! progress bar before any records reach the screen. They then go through a compressor, if there is
//! one, to a [`BlockingFile`]. Each of those two is an [`OutputSink`].

use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::os::unix::fs::FileTypeExt;
use std::sync::Arc;
use std::time::Duration;

use rustix::pipe::PIPE_BUF;

use crate::sys::descriptors::{self, Direction, wait_until_ready};
use crate::sys::file_id::FileId;
use crate::sys::signals;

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
            if wait_until_ready(&self.0, Direction::Out, INTERVAL)? {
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
                    wait_until_ready(&self.0, Direction::Out, INTERVAL)?;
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

/// Receives a call before and after each write to an output.
pub trait WriteListener: Send + Sync {
    fn before_write(&self, audience: Audience);

    /// Reports that `bytes` bytes have been written. They are counted before compression.
    fn after_write(&self, bytes: usize);
}

/// Whether the bytes of an output can end up in the same place as those of standard error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audience {
    /// The output is a terminal, or the same file as standard error, or a pipe on standard output.
    /// The program at the end of a pipeline usually prints to the terminal.
    Screen,
    Elsewhere,
}

impl Audience {
    /// Classifies an output that writes directly to `file`.
    pub(super) fn of(file: &File) -> io::Result<Self> {
        let metadata = file.metadata()?;
        let is_same_as = |descriptor| {
            let other = descriptors::duplicate(descriptor, Direction::Out);
            let other = other.and_then(|file| file.metadata());
            other.is_ok_and(|other| FileId::of(&other) == FileId::of(&metadata))
        };
        let is_pipe = metadata.file_type().is_fifo() || metadata.file_type().is_socket();
        let may_be_seen = file.is_terminal() || is_same_as(2) || (is_pipe && is_same_as(1));
        Ok(if may_be_seen { Self::Screen } else { Self::Elsewhere })
    }
}

/// A sink that calls its listener, if it has one, around each write.
pub(super) struct WatchedSink {
    pub sink: Box<dyn OutputSink>,
    pub audience: Audience,
    pub listener: Option<Arc<dyn WriteListener>>,
}

impl WatchedSink {
    fn announce(&self) {
        self.listener.iter().for_each(|listener| listener.before_write(self.audience));
    }

    /// Calls [`OutputSink::finish`], which may also write.
    pub fn finish(&mut self) -> io::Result<()> {
        self.announce();
        self.sink.finish()
    }
}

impl Write for WatchedSink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.announce();
        let written = self.sink.write(bytes)?;
        self.listener.iter().for_each(|listener| listener.after_write(written));
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }
}
