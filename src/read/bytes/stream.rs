//! The [`Stream`] trait, through which all input bytes are read.
//!
//! Files, pipes, decompressors and text decoders each implement the trait, so they can be stacked
//! in any combination. The read loop pulls bytes from the top of the stack.

use std::io;
use std::time::Duration;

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
