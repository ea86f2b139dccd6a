//! A simulated pipe for tests and fuzzing.
//!
//! A real pipe delivers its bytes in unpredictable pieces. A [`Script`] lets a test choose the
//! pieces, the pauses between them and the way that the input ends, in order to check that results
//! do not depend on timing. Tests pass one in as `Source::Scripted`.

use std::io;
use std::sync::Arc;

use super::stream::{Ending, Fill, Stream};

/// A stream that delivers fixed bytes in pieces of chosen sizes.
#[derive(Clone, Debug)]
pub struct Script {
    bytes: Arc<[u8]>,
    sent: usize,
    /// The most bytes that each successive read returns. The list repeats, and a zero simulates a
    /// read that times out.
    cuts: Vec<usize>,
    /// How the stream ends after its last byte. `None` simulates an I/O error.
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

    /// Limits successive reads to the sizes in `cuts`, in bytes. A one-byte read is added to the
    /// list, so that the stream makes progress even if every size is zero.
    pub fn cut(self, cuts: &[usize]) -> Self {
        Self { cuts: [cuts, &[1]].concat(), ..self }
    }

    /// Sets how the stream ends. `None` makes it fail with an I/O error after its last byte.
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
