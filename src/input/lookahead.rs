//! A stream that can be looked into before it is read.

use std::io;

use super::stream::{Ending, Fill, Stream};

/// Answers depend on the bytes alone, never on how a pipe happened to cut them.
pub struct Lookahead {
    stream: Box<dyn Stream>,
    buffer: Vec<u8>,
    /// `buffer[start..end]` has been read and not consumed.
    start: usize,
    end: usize,
    consumed: u64,
    /// The least room that is made when `buffer` is full.
    min_read_size: usize,
    /// Remembered because a terminal can be read again after its end.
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

    /// For a reader that takes everything through the buffer.
    pub fn with_min_read_size(self, min_read_size: usize) -> Self {
        Self { min_read_size, ..self }
    }

    /// The next `length` bytes, or all that are left.
    pub fn peek(&mut self, length: usize) -> io::Result<&[u8]> {
        while self.end - self.start < length && self.read_more()? {}
        Ok(&self.buffer[self.start..self.end.min(self.start + length)])
    }

    /// What has been read and not consumed. This alone depends on how a pipe cut the bytes.
    pub fn buffered(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// The bytes up to and including the first of `stops`, but no more than `limit`. Does not wait
    /// for anything beyond them.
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

    /// Waits only for as long as the bytes so far match.
    pub fn starts_with(&mut self, prefix: &[u8]) -> io::Result<bool> {
        for length in 1..=prefix.len() {
            if self.peek(length)? != &prefix[..length] {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Drops bytes that have been peeked at.
    pub fn consume(&mut self, length: usize) {
        debug_assert!(length <= self.end - self.start);
        self.start += length;
        self.consumed += length as u64;
    }

    pub fn consumed(&self) -> u64 {
        self.consumed
    }

    /// How the stream ended. To be asked after a peek that came short.
    pub fn ending(&self) -> Option<Ending> {
        self.ending
    }

    /// Reads once more, waiting only a moment. Returns whether any bytes came.
    pub fn poll(&mut self) -> io::Result<bool> {
        if self.ending.is_some() {
            return Ok(false);
        }
        if self.end == self.buffer.len() {
            self.buffer.copy_within(self.start.., 0);
            self.end -= std::mem::take(&mut self.start);
            self.buffer.resize(
                self.buffer.len().max(self.end + (self.end / 2).max(self.min_read_size)),
                0,
            );
        }
        let before = self.end;
        match self.stream.fill(&mut self.buffer[self.end..])? {
            Fill::Bytes(length) => self.end += length,
            Fill::Over(ending) => self.ending = Some(ending),
        }
        Ok(self.end > before)
    }

    /// Waits for more bytes, and returns false if there are none.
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
