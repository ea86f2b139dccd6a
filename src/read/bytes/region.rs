//! A byte range of a regular file, which several threads can read at once.
//!
//! The read loop fetches chunks of a [`Region`] in parallel, and `--algorithm seek` reads it at
//! random offsets. A region is also a [`Stream`], for the layers that read in order.
//!
//! The file is read with `pread`, and is never memory-mapped. If a mapped log file were truncated
//! while it was being read, the process would die of SIGBUS.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::stream::{Ending, Fill, Stream};
use crate::sys::file_id::FileId;

/// A byte range of an open regular file. Clones share the descriptor.
#[derive(Clone, Debug)]
pub struct Region {
    file: Arc<File>,
    /// The file offsets from the start of the region to where the file ended when it was opened.
    extent: Range<u64>,
    /// The file offset at which reading stops, unless the file ends first. This is `u64::MAX` if
    /// bytes that are appended to the file should be read too.
    limit: u64,
    /// What to report after the last byte: that the input was complete, or was interrupted. If this
    /// region is the temporary copy of a pipe that was stopped by Ctrl-C, it reports `Interrupted`,
    /// as the pipe did.
    ending: Ending,
    /// The shared count of bytes read, for the progress bar.
    progress: Arc<AtomicU64>,
}

impl Region {
    /// Creates a region that covers `extent`. If the file grows, reading continues past the end of
    /// `extent`.
    pub(super) fn new(file: File, extent: Range<u64>, progress: Arc<AtomicU64>) -> Self {
        Self { file: Arc::new(file), extent, limit: u64::MAX, ending: Ending::Complete, progress }
    }

    /// Makes reading stop at the file offset `limit`, even if the file grows.
    pub(super) fn up_to(self, limit: u64) -> Self {
        Self { limit, ..self }
    }

    pub(super) fn ending_in(self, ending: Ending) -> Self {
        Self { ending, ..self }
    }

    /// Moves the start of the region to `start`, which is an offset from the start of the file.
    pub fn starting_at(self, start: u64) -> Self {
        Self { extent: start..self.extent.end, ..self }
    }

    /// Returns the file offset at which the region starts.
    pub fn start(&self) -> u64 {
        self.extent.start
    }

    /// Returns the length of the region in bytes, not counting any that were appended to the file
    /// after it was opened.
    pub fn size(&self) -> u64 {
        self.extent.end.saturating_sub(self.extent.start)
    }

    pub fn ending(&self) -> Ending {
        self.ending
    }

    pub(super) fn file_id(&self) -> io::Result<FileId> {
        Ok(FileId::of(&self.file.metadata()?))
    }

    /// Returns whether the file is shorter than it was when it was opened.
    pub fn has_shrunk(&self) -> bool {
        self.file.metadata().is_ok_and(|metadata| metadata.len() < self.extent.end)
    }

    /// Fills `buffer` with the bytes that start `offset` bytes into the region, and returns how
    /// many were read. That is less than the buffer's length only at the end of the region.
    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let at = self.extent.start + offset;
        let wanted = self.limit.saturating_sub(at).min(buffer.len() as u64) as usize;
        let mut length = 0;
        while length < wanted {
            match self.file.read_at(&mut buffer[length..wanted], at + length as u64) {
                Ok(0) => break,
                Ok(more) => length += more,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        self.progress.fetch_add(length as u64, Relaxed);
        Ok(length)
    }
}

impl Stream for Region {
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<Fill> {
        let length = self.read_at(buffer, 0)?;
        self.extent.start += length as u64;
        Ok(if length == 0 { Fill::Over(self.ending) } else { Fill::Bytes(length) })
    }
}
