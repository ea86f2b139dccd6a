//! A copy of a pipe's text, for samples that read their input twice.

use std::fs::File;
use std::io::{self, Write};
use std::sync::{Arc, OnceLock};

use super::lookahead::Lookahead;
use super::region::Region;
use super::stream::{Ending, Fill, Stream};
use crate::message::temporary_file_error;

pub struct Spool {
    file: File,
    ending: Arc<OnceLock<Ending>>,
}

impl Spool {
    /// Returns an empty spool, and a stream that fills it with what is read from `original`.
    pub(super) fn start_copying(original: Lookahead) -> io::Result<(Self, impl Stream)> {
        let file = tempfile::tempfile().map_err(temporary_file_error)?;
        let ending = Arc::default();
        let copy = Self { file: file.try_clone()?, ending: Arc::clone(&ending) };
        Ok((Self { file, ending }, Tee { original, copy }))
    }

    /// The same bytes, ending in the same way.
    pub(super) fn replay(&self) -> io::Result<Region> {
        let extent = 0..self.file.metadata()?.len();
        let ending = self.ending.get().copied().unwrap_or(Ending::Complete);
        Ok(Region::new(self.file.try_clone()?, extent, Arc::default()).ending_in(ending))
    }
}

struct Tee {
    original: Lookahead,
    copy: Spool,
}

impl Stream for Tee {
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<Fill> {
        let fill = self.original.fill(buffer)?;
        match fill {
            Fill::Bytes(length) => {
                self.copy.file.write_all(&buffer[..length]).map_err(temporary_file_error)?;
            }
            Fill::Over(ending) => _ = self.copy.ending.set(ending),
        }
        Ok(fill)
    }
}
