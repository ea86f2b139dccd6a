//! Takes an output from its opening to its commit, and words the errors on the way.
//!
//! `write/records` writes the header and the records to an [`Output`], and then calls
//! [`Output::finish`]. Once every output is [`Finished`], it calls [`Finished::commit`] to put all
//! the files in place together.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail};

use super::compress::{Compressors, OutputCompression};
use super::destination::{Destination, Direct};
use super::replacement::{PendingFile, ReplacedInput};
use super::sink::{Audience, BlockingFile, WatchedSink, WriteListener};
use crate::message::Name;
use crate::sys::descriptors::{self, Direction, Resolved};
use crate::sys::file_id::FileId;
use crate::sys::{allocator, signals};

/// One open output, such as the sample, the rest or a part.
pub struct Output {
    name: Name,
    writer: BufWriter<WatchedSink>,
    /// The temporary file that will become the destination. This is `None` if the destination is
    /// written directly, as a pipe or a device is.
    pending_file: Option<PendingFile>,
    direct: Option<Direct>,
    /// Whether the destination is `/dev/null`.
    is_discarded: bool,
    /// Whether [`Self::header`] has been called.
    has_header: bool,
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
        self.writer.write_all(bytes).map_err(|error| write_error(&self.name, error))
    }

    pub fn records(&self) -> u64 {
        self.records
    }

    pub fn flush(&mut self) -> Result<()> {
        self.writer.flush().map_err(|error| write_error(&self.name, error))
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
        self.writer.get_mut().finish().map_err(|error| write_error(&self.name, error))?;
        if let Some(file) = &self.pending_file {
            file.sync().map_err(|error| write_error(&self.name, error))?;
        }
        Ok(Finished { name: self.name, pending_file: self.pending_file })
    }
}

/// An output that has been written in full. If it was written to a temporary file, that file has
/// yet to replace the destination.
pub struct Finished {
    name: Name,
    pending_file: Option<PendingFile>,
}

impl Finished {
    /// Closes the temporary file, so that a run can have more outputs than it can have open
    /// descriptors. The file has to be given a name first, so a crash would leave it behind. See
    /// [`PendingFile::close`].
    pub fn close(&mut self) -> Result<()> {
        let closed = self.pending_file.iter_mut().try_for_each(PendingFile::close);
        closed.map_err(|error| write_error(&self.name, error))
    }

    /// Replaces each destination file with its new contents. Outputs that were written directly
    /// need no such step, and are skipped.
    ///
    /// The system cannot rename several files atomically. So every step that can fail without harm
    /// is done first for all the files, and signals are deferred during the renames. If a rename
    /// still fails, the error says which files were replaced.
    pub fn commit(outputs: impl IntoIterator<Item = Self>) -> Result<()> {
        let mut pending: Vec<_> = outputs
            .into_iter()
            .filter_map(|output| Some((output.pending_file?, output.name)))
            .collect();
        if pending.is_empty() {
            return Ok(());
        }
        pending.sort_by_key(|(file, _)| file.commit_order());
        // The closure takes ownership of the temporary files. If it fails, they are therefore
        // deleted while signals are still held back, before a signal can end the process.
        signals::uninterrupted(move || replace_all(pending))?
    }
}

/// Gives all the temporary files their permissions and names, and then replaces the destination
/// files in order, stopping at the first failure.
fn replace_all(mut pending: Vec<(PendingFile, Name)>) -> Result<()> {
    for (file, name) in &mut pending {
        file.prepare().map_err(|error| write_error(name, error))?;
    }
    // Each input is checked here, while no file has been touched, and again right before its own
    // rename, because putting the other outputs in place takes time.
    for (file, name) in &pending {
        file.check_input()
            .map_err(|error| anyhow!("{:#}; no file was replaced", write_error(name, error)))?;
    }
    for index in 0..pending.len() {
        let (done, left) = pending.split_at_mut(index);
        // Once an input is replaced, the remaining temporary files may hold the only copy of some
        // of its records, so they must outlast a failed allocation too.
        if left[0].0.input().is_some() {
            allocator::keep_temporaries();
        }
        let Err(error) = left[0].0.commit() else { continue };
        let mut message = format!("{:#}", write_error(&left[0].1, error));
        for (_, name) in done.iter() {
            message += &format!("; {name} has already been replaced");
        }
        // If an input has already been replaced, the remaining temporary files may hold the only
        // copy of some of its records. Keep those files, and tell the user where they are.
        if done.iter().any(|(file, _)| file.input().is_some()) {
            for name in left.iter_mut().filter_map(|(file, _)| file.rescue()) {
                message +=
                    &format!("; an output that could not be put in place was saved as {name}");
            }
        }
        bail!(message);
    }
    Ok(())
}

/// The error for an output pipe whose reader has exited, as `head` does once it has enough lines.
/// This is usually not a failure, and the command then exits quietly.
#[derive(Debug, thiserror::Error)]
#[error("{0} was closed")]
pub struct Closed(Name);

impl Closed {
    /// Turns a `Closed` error into an ordinary failure, for use when stopping quietly would leave
    /// another output incomplete. `loss` says what is incomplete. Any other error is returned
    /// unchanged.
    pub fn into_failure(error: anyhow::Error, loss: &str) -> anyhow::Error {
        match error.downcast::<Self>() {
            Ok(closed) => anyhow!("{closed} before all of its records were written, so {loss}"),
            Err(other) => other,
        }
    }
}

/// Adds the output's name to an error from writing it. A broken pipe becomes [`Closed`].
#[cold]
fn write_error(name: &Name, error: io::Error) -> anyhow::Error {
    match error.kind() {
        ErrorKind::BrokenPipe => Closed(name.clone()).into(),
        _ => anyhow::Error::new(error).context(format!("cannot write {name}")),
    }
}
