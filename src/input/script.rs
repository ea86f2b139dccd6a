//! A pretend pipe for tests and fuzzing.

use std::io;
use std::sync::Arc;

use super::stream::{Ending, Fill, Stream};

#[derive(Clone, Debug)]
pub struct Script {
    bytes: Arc<[u8]>,
    sent: usize,
    /// The most that each read gives, in rotation. Zero is a pause.
    cuts: Vec<usize>,
    /// `None` is a read error.
    ending: Option<Ending>,
}

impl Script {
    pub fn new(bytes: &[u8]) -> Self {
        Self {
            bytes: bytes.into(),
            sent: 0,
            cuts: vec![usize::MAX],
            ending: Some(Ending::Complete),
        }
    }

    pub fn cut(self, cuts: &[usize]) -> Self {
        Self { cuts: [cuts, &[1]].concat(), ..self }
    }

    #[cfg(test)]
    pub fn ending_in(self, ending: Option<Ending>) -> Self {
        Self { ending, ..self }
    }
}

impl Stream for Script {
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<Fill> {
        let rest = &self.bytes[self.sent..];
        if rest.is_empty() {
            return self.ending.map(Fill::Over).ok_or(rustix::io::Errno::IO.into());
        }
        let length = self.cuts[0].min(rest.len()).min(buffer.len());
        buffer[..length].copy_from_slice(&rest[..length]);
        self.sent += length;
        self.cuts.rotate_left(1);
        Ok(Fill::Bytes(length))
    }
}
