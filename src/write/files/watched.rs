//! Tells a listener about each write to an output, so that the command can show progress and can
//! remove its progress bar before any records reach the screen.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::unix::fs::FileTypeExt;
use std::sync::Arc;

use super::sink::OutputSink;
use crate::sys::descriptors::{self, Direction};
use crate::sys::file_id::FileId;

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

impl OutputSink for WatchedSink {
    fn finish(&mut self) -> io::Result<()> {
        self.announce();
        self.sink.finish()
    }
}
