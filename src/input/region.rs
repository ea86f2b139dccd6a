//! Part of a regular file, which many threads can read at once.
//!
//! It is read with `pread` and never mapped: a log truncated under a mapping would be a SIGBUS.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::stream::{Ending, Fill, Stream};

#[derive(Clone, Debug)]
pub struct Region {
    file: Arc<File>,
    /// The bytes that were there on opening.
    extent: Range<u64>,
    /// Reading stops here, or at the end of the file.
    limit: u64,
    ending: Ending,
    progress: Arc<AtomicU64>,
}

impl Region {
    /// A region that follows the file past `extent` if it grows.
    pub(super) fn new(file: File, extent: Range<u64>, progress: Arc<AtomicU64>) -> Self {
        Self { file: Arc::new(file), extent, limit: u64::MAX, ending: Ending::Complete, progress }
    }

    pub(super) fn up_to(self, limit: u64) -> Self {
        Self { limit, ..self }
    }

    pub(super) fn ending_in(self, ending: Ending) -> Self {
        Self { ending, ..self }
    }

    pub(super) fn skipping(&self, length: u64) -> Self {
        Self { extent: self.extent.start + length..self.extent.end, ..self.clone() }
    }

    /// The part from this offset in the file on.
    pub fn starting_at(self, start: u64) -> Self {
        Self { extent: start..self.extent.end, ..self }
    }

    /// The offset in the file.
    pub fn start(&self) -> u64 {
        self.extent.start
    }

    /// The length on opening.
    pub fn size(&self) -> u64 {
        self.extent.end.saturating_sub(self.extent.start)
    }

    pub fn ending(&self) -> Ending {
        self.ending
    }

    pub fn has_shrunk(&self) -> bool {
        self.file.metadata().is_ok_and(|metadata| metadata.len() < self.extent.end)
    }

    /// Fills `buffer` from `offset` into the region. Comes short only at the end.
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
