//! The [`Stream`] trait, through which all input is read, and a buffer for peeking at a stream.
//!
//! Files, pipes, decompressors and text decoders each implement the trait, so they can be stacked
//! in any combination. The read loop pulls bytes from the top of the stack.
//!
//! Compression, the encoding and the layout are all detected from an input's first bytes, and a
//! pipe cannot be rewound. So every layer is wrapped in a [`Lookahead`]. Detection peeks at its
//! buffer, and the next layer then reads the same bytes.

use std::io;
use std::time::Duration;

use crate::sys::memory;

/// How long a stream waits for input before it returns `Fill::Bytes(0)`.
pub const PATIENCE: Duration = Duration::from_millis(50);

/// A source of bytes that arrive over time.
///
/// Unlike [`io::Read`], a stream returns after about [`PATIENCE`] even if no bytes have arrived.
/// Its caller can then notice a deadline, a signal or the failure of another thread.
pub trait Stream: Send {
    /// Reads some bytes into the start of `buffer`, which must not be empty.
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<Fill>;
}

/// The result of one call to [`Stream::fill`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fill {
    /// The number of bytes that were read. Zero does not mean the end of the input: no bytes are
    /// ready yet, and the caller should try again.
    Bytes(usize),
    /// The input has ended, and no bytes were read.
    Over(Ending),
}

impl Fill {
    pub fn length_and_ending(self) -> (usize, Option<Ending>) {
        match self {
            Self::Bytes(length) => (length, None),
            Self::Over(ending) => (0, Some(ending)),
        }
    }
}

/// The reason that a stream ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The input was read to its end.
    Complete,
    /// The user pressed Ctrl-C, so the input may stop in the middle of a record.
    Interrupted,
}

impl Stream for io::Cursor<Vec<u8>> {
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<Fill> {
        Ok(match io::Read::read(self, buffer)? {
            0 => Fill::Over(Ending::Complete),
            length => Fill::Bytes(length),
        })
    }
}

/// A stream whose next bytes can be examined without consuming them.
///
/// The peeking methods wait until they have enough bytes. Their results therefore depend only on
/// the contents of the input, and never on how many bytes each read of a pipe returned.
pub struct Lookahead {
    stream: Box<dyn Stream>,
    buffer: Vec<u8>,
    /// `buffer[start..end]` holds the bytes that have been read from the stream but not yet
    /// consumed.
    start: usize,
    end: usize,
    consumed: u64,
    /// When `buffer` is full, at least this many bytes of free space are made for the next read.
    min_read_size: usize,
    /// How the stream ended, once it has. The stream is not read again after that, because a
    /// terminal would wait for more input even after Ctrl-D.
    ending: Option<Ending>,
}

impl Lookahead {
    pub fn new(stream: impl Stream + 'static) -> Self {
        Self {
            stream: Box::new(stream),
            buffer: Vec::new(),
            start: 0,
            end: 0,
            consumed: 0,
            min_read_size: 8192,
            ending: None,
        }
    }

    /// A caller that reads the whole input through the buffer, as a decompressor does, raises the
    /// size to make fewer system calls.
    pub fn with_min_read_size(self, min_read_size: usize) -> Self {
        Self { min_read_size, ..self }
    }

    /// Returns the next `length` bytes without consuming them, and waits for them if necessary. The
    /// result is shorter only if the input ends first.
    pub fn peek(&mut self, length: usize) -> io::Result<&[u8]> {
        while self.end - self.start < length && self.read_more()? {}
        Ok(&self.buffer[self.start..self.end.min(self.start + length)])
    }

    /// Returns the bytes that have been read but not consumed, without waiting for more. How many
    /// there are depends on how fast a pipe has delivered them, which is not true of `peek`.
    pub fn buffered(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Returns the next bytes without consuming them, up to and including the first byte that
    /// equals either of `stops`, and at most `limit` bytes. Does not wait for any input beyond the
    /// bytes that it returns.
    pub fn peek_through(&mut self, stops: [u8; 2], limit: usize) -> io::Result<&[u8]> {
        let mut searched = 0;
        while self.peek(limit.min(searched + 1))?.len() > searched {
            let window = &self.buffer[self.start + searched..self.end.min(self.start + limit)];
            if let Some(found) = memchr::memchr2(stops[0], stops[1], window) {
                return self.peek(searched + found + 1);
            }
            searched += window.len();
        }
        self.peek(searched)
    }

    /// Discards the next `length` bytes, which must already be in the buffer.
    pub fn consume(&mut self, length: usize) {
        debug_assert!(length <= self.end - self.start);
        self.start += length;
        self.consumed += length as u64;
    }

    /// Returns how many bytes have been consumed from the buffer. Bytes that `fill` passed straight
    /// through from the underlying stream are not counted.
    pub fn consumed(&self) -> u64 {
        self.consumed
    }

    /// Returns how the stream ended, or `None` if its end has not been reached. The result is
    /// always `Some` after a peek that returned fewer bytes than were asked for.
    pub fn ending(&self) -> Option<Ending> {
        self.ending
    }

    /// Reads into the buffer once, and waits only briefly for input. Returns whether any bytes were
    /// added. Fails with [`io::ErrorKind::OutOfMemory`] if the buffer is full and cannot grow.
    pub fn poll(&mut self) -> io::Result<bool> {
        if self.ending.is_some() {
            return Ok(false);
        }
        if self.end == self.buffer.len() {
            self.buffer.copy_within(self.start.., 0);
            self.end -= std::mem::take(&mut self.start);
            let wanted = self.end + (self.end / 2).max(self.min_read_size);
            if let Some(more @ 1..) = wanted.checked_sub(self.buffer.len()) {
                let least = (self.end + self.min_read_size).saturating_sub(self.buffer.len());
                let added = memory::extend_capacity(&mut self.buffer, least..=more);
                self.buffer.resize(self.buffer.len() + added.ok_or(io::ErrorKind::OutOfMemory)?, 0);
            }
        }
        let (length, ending) = self.stream.fill(&mut self.buffer[self.end..])?.length_and_ending();
        self.end += length;
        self.ending = ending;
        Ok(length > 0)
    }

    /// Waits until more bytes have been added to the buffer. Returns false if the input ends first.
    pub fn read_more(&mut self) -> io::Result<bool> {
        while self.ending.is_none() {
            if self.poll()? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Stream for Lookahead {
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<Fill> {
        let length = buffer.len().min(self.end - self.start);
        if length > 0 {
            buffer[..length].copy_from_slice(&self.buffer[self.start..][..length]);
            self.consume(length);
            // Free this stream's own buffer once it is empty, since later reads go straight into
            // the buffer that the caller supplies.
            if self.start == self.end {
                (self.buffer, self.start, self.end) = (Vec::new(), 0, 0);
            }
            return Ok(Fill::Bytes(length));
        }
        if let Some(ending) = self.ending {
            return Ok(Fill::Over(ending));
        }
        let fill = self.stream.fill(buffer)?;
        (_, self.ending) = fill.length_and_ending();
        Ok(fill)
    }
}
