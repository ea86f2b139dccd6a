//! A stream that can be looked into before it is read.

use std::io;

use super::{Ending, Fill, Stream};

/// Answers depend on the bytes alone, never on how a pipe happened to cut them.
pub struct Lookahead {
    stream: Box<dyn Stream>,
    buffer: Vec<u8>,
    /// `buffer[start..end]` has been read and not consumed.
    start: usize,
    end: usize,
    consumed: u64,
    /// Remembered because a terminal can be read again after its end.
    ending: Option<Ending>,
}

impl Lookahead {
    pub fn new(stream: impl Stream + 'static) -> Self {
        let stream = Box::new(stream);
        Self { stream, buffer: Vec::new(), start: 0, end: 0, consumed: 0, ending: None }
    }

    /// The next `length` bytes, or all that are left.
    pub fn peek(&mut self, length: usize) -> io::Result<&[u8]> {
        while self.end - self.start < length && self.read_more()? {}
        Ok(&self.buffer[self.start..self.end.min(self.start + length)])
    }

    /// The bytes up to and including the first `stop` at or after `from`, but no
    /// more than `limit`. Does not wait for anything beyond them.
    pub fn peek_through(&mut self, stop: u8, from: usize, limit: usize) -> io::Result<&[u8]> {
        let mut searched = from;
        while self.peek(limit.min(searched + 1))?.len() > searched {
            let window = &self.buffer[self.start + searched..self.end.min(self.start + limit)];
            if let Some(found) = memchr::memchr(stop, window) {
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

    fn read_more(&mut self) -> io::Result<bool> {
        if self.end == self.buffer.len() {
            self.buffer.copy_within(self.start.., 0);
            (self.start, self.end) = (0, self.end - self.start);
            self.buffer.resize(self.buffer.len().max(self.end + (self.end / 2).max(8192)), 0);
        }
        while self.ending.is_none() {
            match self.stream.fill(&mut self.buffer[self.end..])? {
                Fill::Bytes(0) => {}
                Fill::Bytes(length) => {
                    self.end += length;
                    return Ok(true);
                }
                Fill::Over(ending) => self.ending = Some(ending),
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
