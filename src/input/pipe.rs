//! Input that can only be read in order: pipes, terminals, devices, `/proc`.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;

use super::{Ending, Fill, Stream};
use crate::sys::signals::Interrupt;

/// The longest that a stream waits before it reports that nothing has come.
pub const PATIENCE: Duration = Duration::from_millis(50);

pub struct Pipe {
    file: File,
    progress: Arc<AtomicU64>,
    interrupt: Option<Arc<Interrupt>>,
}

impl Pipe {
    pub fn new(file: File, progress: Arc<AtomicU64>, interrupt: Option<Arc<Interrupt>>) -> Self {
        // A larger buffer lets the writer run ahead. It is no loss if this is refused.
        #[cfg(target_os = "linux")]
        let _ = rustix::pipe::fcntl_setpipe_size(&file, 1 << 20);
        interrupt.iter().for_each(|interrupt| interrupt.arm());
        Self { file, progress, interrupt }
    }

    fn read_soon(&mut self, buffer: &mut [u8]) -> io::Result<Fill> {
        let timeout = Timespec { tv_sec: 0, tv_nsec: PATIENCE.subsec_nanos().into() };
        match poll(&mut [PollFd::new(&self.file, PollFlags::IN)], Some(&timeout)) {
            Ok(0) | Err(Errno::INTR) => return Ok(Fill::Bytes(0)),
            result => result?,
        };
        match self.file.read(buffer) {
            Ok(0) => Ok(Fill::Over(Ending::Complete)),
            Ok(length) => {
                self.progress.fetch_add(length as u64, Relaxed);
                Ok(Fill::Bytes(length))
            }
            Err(error)
                if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) =>
            {
                Ok(Fill::Bytes(0))
            }
            Err(error) => Err(error),
        }
    }

    fn interrupted(&self) -> bool {
        self.interrupt.as_ref().is_some_and(|interrupt| interrupt.requested())
    }
}

impl Stream for Pipe {
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<Fill> {
        if !self.interrupted() {
            let fill = self.read_soon(buffer)?;
            // Ctrl-C also kills the writer, so an end of input may really be an interruption.
            if matches!(fill, Fill::Bytes(_)) || !self.interrupted() {
                return Ok(fill);
            }
        }
        Ok(Fill::Over(Ending::Interrupted))
    }
}
