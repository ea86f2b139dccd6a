//! A buffered stream whose next bytes can be examined without consuming them.
//!
//! Compression, the encoding and the record layout are all detected from an input's first bytes,
//! and a pipe cannot be rewound. So every layer of input is wrapped in a [`Lookahead`]. Detection
//! peeks at the buffer, and the next layer then reads the same bytes as a [`Stream`].

use std::io;

use super::stream::{Ending, Fill, Stream};
use crate::sys::memory;

/// A stream with a buffer that can be peeked at.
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
    /// The total number of bytes that have been consumed from the buffer.
    consumed: u64,
    /// When `buffer` is full, at least this many bytes of free space are made for the next read.
    min_read_size: usize,
    /// How the stream ended, once it has. The stream is not read again after that, because a
    /// terminal would wait for more input even after Ctrl-D.
    ending: Option<Ending>,
}

impl Lookahead {
    pub fn new(stream: impl Stream + 'static) -> Self {
        let stream = Box::new(stream);
        Self {
            stream,
            buffer: Vec::new(),
            start: 0,
            end: 0,
            consumed: 0,
            min_read_size: 8192,
            ending: None,
        }
    }

    /// Sets the minimum number of bytes of free space that are made for the next read when the
    /// buffer is full. A caller that reads the whole input through the buffer, as a decompressor
    /// does, raises this to make fewer system calls.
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

    /// Returns whether the next bytes are `prefix`. The comparison stops at the first byte that
    /// differs, so a slow pipe is not waited on for bytes that cannot change the answer.
    pub fn starts_with(&mut self, prefix: &[u8]) -> io::Result<bool> {
        for length in 1..=prefix.len() {
            if self.peek(length)? != &prefix[..length] {
                return Ok(false);
            }
        }
        Ok(true)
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
        let before = self.end;
        match self.stream.fill(&mut self.buffer[self.end..])? {
            Fill::Bytes(length) => self.end += length,
            Fill::Over(ending) => self.ending = Some(ending),
        }
        Ok(self.end > before)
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
        let fill = match self.ending {
            Some(ending) => Fill::Over(ending),
            None => self.stream.fill(buffer)?,
        };
        if let Fill::Over(ending) = fill {
            self.ending = Some(ending);
        }
        Ok(fill)
    }
}
