//! Where an output's bytes go.

use std::fs::File;
use std::io::{self, ErrorKind, Write};

use rustix::event::{PollFd, PollFlags, poll};

/// Where an output's bytes go.
pub trait OutputSink: Write + Send {
    /// Writes whatever must come last.
    fn finish(&mut self) -> io::Result<()> {
        self.flush()
    }
}

/// Waits for room even if another process has made the descriptor non-blocking.
pub struct BlockingFile(pub File);

impl OutputSink for BlockingFile {}

impl Write for BlockingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        loop {
            match self.0.write(bytes) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    poll(&mut [PollFd::new(&self.0, PollFlags::OUT)], None)?;
                }
                result => return result,
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
