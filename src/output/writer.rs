//! One open output.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use anyhow::{Context, Result};

use super::commit::Finished;
use super::compress::OutputCompression;
use super::destination::{Destination, Direct};
use super::error::write_error;
use super::replacement::PendingFile;
use super::sink::{BlockingFile, OutputSink};
use crate::message::Name;
use crate::sys::descriptors::{self, Direction, Resolved};
use crate::sys::file_id::FileId;
use crate::sys::threads::Threads;

pub struct Output {
    name: Name,
    writer: BufWriter<Box<dyn OutputSink>>,
    pending_file: Option<PendingFile>,
    /// The input that this output replaces, if it does.
    replaces: Option<FileId>,
    direct: Option<Direct>,
    has_header: bool,
    records: u64,
}

impl Output {
    /// A file that exists is left alone until [`Finished::commit`]. `is_input` says whether a
    /// file is one of the inputs.
    pub fn open(
        destination: &Destination,
        threads: Threads,
        is_input: impl Fn(FileId) -> bool,
    ) -> Result<Self> {
        let name = match destination {
            Destination::Path(path) => Name::of(path),
            _ => Name::from("standard output"),
        };
        let opened = Self::open_named(name.clone(), destination, threads, is_input);
        opened.with_context(|| format!("cannot write {name}"))
    }

    fn open_named(
        name: Name,
        destination: &Destination,
        threads: Threads,
        is_input: impl Fn(FileId) -> bool,
    ) -> io::Result<Self> {
        let new = |sink| Self {
            name,
            writer: BufWriter::with_capacity(128 << 10, sink),
            pending_file: None,
            replaces: None,
            direct: None,
            has_header: false,
            records: 0,
        };
        let mut pending_file = None;
        let mut replaces = None;
        let mut compression = match destination {
            Destination::Path(path) => OutputCompression::of(path),
            _ => None,
        };
        let file = match (destination.resolve()?, destination) {
            (Resolved::File(target), _) => {
                compression = compression.or(OutputCompression::of(&target));
                replaces = destination.existing_file().filter(|&file| is_input(file));
                pending_file.insert(PendingFile::new(target, replaces.is_some())?).writer()?
            }
            (Resolved::Descriptor(number), _) => descriptors::duplicate(number, Direction::Out)?,
            (Resolved::Other, Destination::Path(path)) => {
                File::options().append(true).open(path)?
            }
            (Resolved::Other, Destination::Stdout) => descriptors::duplicate(1, Direction::Out)?,
            #[cfg(test)]
            (_, Destination::Captured(capture)) => return Ok(new(Box::new(capture.clone()))),
        };
        let direct = if pending_file.is_some() { None } else { Direct::of(&file)? };
        let sink = match compression {
            Some(compression) => compression.wrap(BlockingFile(file), threads)?,
            None => Box::new(BlockingFile(file)),
        };
        Ok(Self { pending_file, replaces, direct, ..new(sink) })
    }

    pub fn replaces(&self) -> Option<FileId> {
        self.replaces
    }

    pub fn direct(&self) -> Option<Direct> {
        self.direct
    }

    /// Writes a header, which may be empty, unless one has been written already. `header` gets the
    /// file that this output replaces.
    pub fn header(&mut self, header: impl FnOnce(Option<FileId>) -> Vec<u8>) -> Result<()> {
        if !std::mem::replace(&mut self.has_header, true) {
            self.write(&header(self.replaces))?;
        }
        Ok(())
    }

    #[inline]
    pub fn record(&mut self, record: &[u8]) -> Result<()> {
        self.records += 1;
        self.write(record)
    }

    /// Writes bytes that do not count as a record.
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

    /// Whether the file is left alone until the output is committed.
    pub fn is_pending(&self) -> bool {
        self.pending_file.is_some()
    }

    /// Writes whatever must come last, and sees it safely on disk.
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
