//! The first step of the read loop: hands out the chunks of an input to the threads.
//!
//! Each chunk is returned with its sequence number, counting from 0, which the code calls its turn.
//! The later steps use that number to put the chunks back in input order.

use std::io;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use crate::read::bytes::{Ending, Fill, Lookahead, Region, Stream, Text};

/// The source of chunks that all threads of a scan share.
pub enum Feed {
    /// A byte range of a plain file, which threads read in parallel, each at its own offset. `next`
    /// is the sequence number of the next chunk to be handed out.
    Region { region: Region, next: AtomicU64 },
    /// A pipe or decoded stream, which one thread reads at a time. The `u64` is the sequence number
    /// of its next chunk.
    Stream(Mutex<(Lookahead, u64)>),
}

/// The result of reading a chunk: its length and, if it is the last chunk, how the input ended.
pub type ChunkRead = io::Result<(usize, Option<Ending>)>;

impl Feed {
    pub fn new(text: Text) -> Self {
        match text.region() {
            Some(region) => Self::Region { region, next: AtomicU64::new(0) },
            None => Self::Stream(Mutex::new((text.bytes, 0))),
        }
    }

    /// Allocates `storage`, and returns a slice of it to use as the buffer for chunks of `size`
    /// bytes.
    ///
    /// The buffer is placed at the same offset within a 4 KiB memory page as the chunks have within
    /// the file's pages. On AMD processors, a read from the page cache runs at half speed if the
    /// buffer's page offset is a few bytes greater than the data's, as it would be with plain
    /// `malloc`.
    pub fn buffer<'a>(&self, storage: &'a mut Vec<u8>, size: usize) -> &'a mut [u8] {
        const PAGE: usize = 4096;
        let start = match self {
            Self::Region { region, .. } => region.start() as usize,
            Self::Stream(_) => 0,
        };
        *storage = vec![0; size + PAGE];
        let shift = start.wrapping_sub(storage.as_ptr().addr()) % PAGE;
        &mut storage[shift..shift + size]
    }

    /// Reads the next chunk into `buffer`, and returns the chunk's sequence number with the result.
    /// Every call must pass a buffer of the same length, because file offsets are computed from
    /// that length.
    pub fn next(&self, buffer: &mut [u8]) -> (u64, ChunkRead) {
        match self {
            Self::Region { region, next } => {
                let (turn, size) = (next.fetch_add(1, Relaxed), buffer.len());
                let length = region.read_at(buffer, turn * size as u64);
                // A chunk that does not fill the buffer marks the end of the input, even if the
                // file grows afterwards.
                (turn, length.map(|length| (length, (length < size).then(|| region.ending()))))
            }
            Self::Stream(shared) => {
                let (stream, turns) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
                *turns += 1;
                let read = stream.fill(buffer).map(|fill| match fill {
                    Fill::Bytes(length) => (length, None),
                    Fill::Over(ending) => (0, Some(ending)),
                });
                (*turns - 1, read)
            }
        }
    }
}
