//! The first step of the read loop: hands out the chunks of an input to the threads.
//!
//! Each chunk is returned with its turn, which is its position in the input, counting from 0. The
//! later steps use the turn to put the chunks back in order.

use std::io;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use crate::input::{Ending, Fill, Lookahead, Region, Stream, Text};

/// The source of chunks that all threads of a scan share.
pub enum Feed {
    /// A byte range of a plain file, which threads read in parallel, each at its own offset. `next`
    /// is the turn of the next chunk to be handed out.
    Region { region: Region, next: AtomicU64 },
    /// A pipe or decoded stream, which one thread reads at a time, and the turn of its next chunk.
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
    /// The buffer starts at the same offset within a memory page as the chunks do within the file's
    /// pages. On AMD processors, the kernel copies at half speed if the destination's offset is a
    /// few bytes past the source's, which is where `malloc` would put the buffer.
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

    /// Reads the next chunk into `buffer`, and returns the chunk's turn with the result. Every call
    /// must pass a buffer of the same length, because file offsets are computed from that length.
    pub fn next(&self, buffer: &mut [u8]) -> (u64, ChunkRead) {
        match self {
            Self::Region { region, next } => {
                let (turn, size) = (next.fetch_add(1, Relaxed), buffer.len());
                let length = region.read_at(buffer, turn * size as u64);
                // The first short chunk is the last, even if the file then grows.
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
