//! Keeps a temporary copy of a pipe's text, for samples that need more than one pass.
//!
//! A pipe can be read only once, but a sample such as `-k 10%` has to count the records before it
//! draws. So the `Opener` copies the text to a [`Spool`] during the first pass, and later passes
//! read the copy.

use std::fs::File;
use std::io::{self, Write};
use std::sync::{Arc, OnceLock};

use super::lookahead::Lookahead;
use super::region::Region;
use super::stream::{Ending, Fill, Stream};
use crate::message::temporary_file_error;

/// A temporary file that holds an input's text, already decompressed and decoded.
pub struct Spool {
    file: File,
    /// How the original input ended. This is set when the first pass reaches the end.
    ending: Arc<OnceLock<Ending>>,
}

impl Spool {
    /// Returns an empty spool, and a stream to read in place of `original`. Every byte that is read
    /// from that stream is also appended to the spool.
    pub(super) fn start_copying(original: Lookahead) -> io::Result<(Self, impl Stream)> {
        let file = tempfile::tempfile().map_err(temporary_file_error)?;
        let ending = Arc::default();
        let copy = Self { file: file.try_clone()?, ending: Arc::clone(&ending) };
        Ok((Self { file, ending }, Tee { original, copy }))
    }

    /// Returns a region that holds the copied text, and that reports the same [`Ending`] as the
    /// original input did.
    pub(super) fn replay(&self) -> io::Result<Region> {
        let extent = 0..self.file.metadata()?.len();
        let ending = self.ending.get().copied().unwrap_or(Ending::Complete);
        Ok(Region::new(self.file.try_clone()?, extent, Arc::default()).ending_in(ending))
    }
}

/// A stream that reads from `original` and writes the same bytes to `copy`, as the `tee` command
/// does.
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
