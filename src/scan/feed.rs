//! Handing out an input's chunks, each with its place in the order.

use std::io;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use crate::input::{Ending, Fill, Lookahead, Region, Stream, Text};

pub enum Feed {
    /// Threads read their chunks at the same time.
    Region { region: Region, next: AtomicU64 },
    /// Threads take turns to read.
    Stream(Mutex<(Lookahead, u64)>),
}

/// The length of a chunk and, if it is the last, how the input ended.
pub type Read = io::Result<(usize, Option<Ending>)>;

impl Feed {
    pub fn new(text: Text) -> Self {
        match text.region() {
            Some(region) => Self::Region { region, next: AtomicU64::new(0) },
            None => Self::Stream(Mutex::new((text.bytes, 0))),
        }
    }

    /// A buffer for chunks of `size` bytes, inside `storage`.
    ///
    /// It lies at the same place in its page as the chunks do in theirs. On AMD processors, the
    /// kernel copies at half speed to a place a few bytes later, which is where `malloc` puts it.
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

    /// Reads the next chunk, and returns its turn. Every `buffer` must have the same length.
    pub fn next(&self, buffer: &mut [u8]) -> (u64, Read) {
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
