//! [`Output`], the buffered writer for one destination.
//!
//! The `print` module writes the header and the records to an output, and then calls
//! [`Output::finish`]. That returns a [`Finished`], which is committed together with the run's
//! other outputs.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::sync::Arc;

use anyhow::{Context, Result};

use super::commit::Finished;
use super::compress::{Compressors, OutputCompression};
use super::destination::{Destination, Direct};
use super::error::write_error;
use super::replacement::{PendingFile, ReplacedInput};
use super::sink::{BlockingFile, OutputSink};
use super::watched::{Audience, WatchedSink, WriteListener};
use crate::message::Name;
use crate::sys::descriptors::{self, Direction, Resolved};
use crate::sys::file_id::FileId;

/// One open output, such as the sample, the undrawn records for `--rest`, or one part of a
/// `--split`.
pub struct Output {
    name: Name,
    writer: BufWriter<WatchedSink>,
    /// The temporary file that will become the destination. This is `None` if the destination is
    /// written directly, as a pipe or a device is.
    pending_file: Option<PendingFile>,
    /// The file or pipe that this output writes to directly. This is `None` if the output goes to a
    /// temporary file first.
    direct: Option<Direct>,
    /// Whether the destination is `/dev/null`.
    is_discarded: bool,
    /// Whether [`Self::header`] has been called.
    has_header: bool,
    /// The number of records that have been written.
    records: u64,
}

impl Output {
    /// Opens `destination` for writing. A regular file that is named by its path is not changed
    /// until [`Finished::commit`]. `input` is the input at `destination`, if there is one.
    pub fn open(
        destination: &Destination,
        compressors: &Compressors,
        input: Option<ReplacedInput>,
    ) -> Result<Self> {
        let name = match destination {
            Destination::Path(path) => Name::of(path),
            _ => Name::from("standard output"),
        };
        let opened = Self::open_named(name.clone(), destination, compressors, input);
        opened.with_context(|| format!("cannot write {name}"))
    }

    fn open_named(
        name: Name,
        destination: &Destination,
        compressors: &Compressors,
        input: Option<ReplacedInput>,
    ) -> io::Result<Self> {
        let new = |sink, audience| Self {
            name,
            writer: BufWriter::with_capacity(
                128 << 10,
                WatchedSink { sink, audience, listener: None },
            ),
            pending_file: None,
            direct: None,
            is_discarded: destination.is_null(),
            has_header: false,
            records: 0,
        };
        let mut pending_file = None;
        let mut compression = match destination {
            Destination::Path(path) => OutputCompression::of(path),
            _ => None,
        };
        let file = match (destination.resolve()?, destination) {
            (Resolved::File(target), _) => {
                // If the path is a symbolic link to a name such as `a.gz`, that name's extension
                // also selects compression.
                compression = compression.or(OutputCompression::of(&target));
                pending_file.insert(PendingFile::new(target, input)?).writer()?
            }
            (Resolved::Descriptor(number), _) => descriptors::duplicate(number, Direction::Out)?,
            (Resolved::Other, Destination::Path(path)) => {
                File::options().append(true).open(path)?
            }
            (Resolved::Other, Destination::Stdout) => descriptors::duplicate(1, Direction::Out)?,
            #[cfg(test)]
            (_, Destination::Captured(capture)) => {
                return Ok(new(Box::new(capture.clone()), Audience::Elsewhere));
            }
        };
        let (direct, audience) = match pending_file {
            Some(_) => (None, Audience::Elsewhere),
            None => (Direct::of(&file)?, Audience::of(&file)?),
        };
        let sink = match compression {
            Some(compression) => compressors.wrap(compression, BlockingFile(file))?,
            None => Box::new(BlockingFile(file)),
        };
        Ok(Self { pending_file, direct, ..new(sink, audience) })
    }

    /// Returns this output, changed to tell `listener` about every write.
    pub fn watched_by(mut self, listener: Option<&Arc<dyn WriteListener>>) -> Self {
        self.writer.get_mut().listener = listener.cloned();
        self
    }

    /// Returns the input file that this output will replace, if the destination is also an input.
    pub fn replaces(&self) -> Option<FileId> {
        self.pending_file.as_ref()?.input().map(ReplacedInput::file)
    }

    /// Returns the file or pipe that this output writes to directly. Returns `None` if the output
    /// goes to a temporary file first.
    pub fn direct(&self) -> Option<Direct> {
        self.direct
    }

    /// Writes the bytes that `header` returns, which may be empty. Only the first call has any
    /// effect.
    ///
    /// `header` is given the input file that this output replaces, if any, so that it can keep the
    /// titles and comments from the top of that file.
    pub fn header(&mut self, header: impl FnOnce(Option<FileId>) -> Vec<u8>) -> Result<()> {
        if !std::mem::replace(&mut self.has_header, true) {
            self.write(&header(self.replaces()))?;
        }
        Ok(())
    }

    /// Writes one record, and adds it to the count of records written.
    #[inline]
    pub fn record(&mut self, record: &[u8]) -> Result<()> {
        self.records += 1;
        self.write(record)
    }

    /// Writes bytes without adding to the count of records written.
    #[inline]
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer.write_all(bytes).map_err(|error| self.write_error(error))
    }

    pub fn records(&self) -> u64 {
        self.records
    }

    pub fn flush(&mut self) -> Result<()> {
        self.writer.flush().map_err(|error| self.write_error(error))
    }

    /// Returns whether the bytes go to a temporary file, so that the destination does not change
    /// until the output is committed.
    pub fn is_pending(&self) -> bool {
        self.pending_file.is_some()
    }

    /// Returns whether no other program can see the bytes while they are being written, because
    /// they go to a temporary file or are discarded.
    pub fn is_unwatched(&self) -> bool {
        self.is_pending() || self.is_discarded
    }

    /// Flushes the buffer, ends the compressed stream if there is one, and syncs a temporary file
    /// to disk. The destination file is still unchanged until the result is committed.
    pub fn finish(mut self) -> Result<Finished> {
        self.flush()?;
        self.writer.get_mut().finish().map_err(|error| self.write_error(error))?;
        self.pending_file
            .iter()
            .try_for_each(PendingFile::sync)
            .map_err(|error| self.write_error(error))?;
        Ok(Finished { name: self.name, pending_file: self.pending_file })
    }

    fn write_error(&self, error: io::Error) -> anyhow::Error {
        write_error(&self.name, error)
    }
}
