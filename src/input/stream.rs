//! The trait that every layer of input implements.

use std::io;
use std::time::Duration;

/// The longest that a stream waits before it reports that nothing has come.
pub const PATIENCE: Duration = Duration::from_millis(50);

/// Bytes that arrive over time. Unlike [`io::Read`], a stream never blocks for long, so that its
/// reader can notice a deadline, a signal or another thread's failure.
pub trait Stream: Send {
    /// Reads into `buffer`, which is not empty.
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<Fill>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fill {
    /// This many bytes were read. Zero means that nothing has come for a moment.
    Bytes(usize),
    Over(Ending),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Complete,
    /// Ctrl-C ended the reading, perhaps in the middle of a record.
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
