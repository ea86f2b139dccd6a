//! Random access to the records of several plain files, as if the files were joined into one.
//!
//! An offset here counts bytes from the first record of the first file. Headers are left out.

use std::cell::RefCell;

use anyhow::{Context, Result, bail};
use memchr::{memchr, memchr_iter};

use crate::message::Name;
use crate::read::bytes::Region;
use crate::read::framing::Role;
use crate::read::inputs::{Inputs, PlainFile};
use crate::read::syntax::{Error, LineEnd};

pub struct JoinedFiles<'a> {
    files: Vec<JoinedFile>,
    /// The total number of bytes in the records of all the files.
    pub size: u64,
    inputs: &'a Inputs<'a>,
    /// The file that is currently open: its offset in the joined files, and a handle to read it.
    /// Only one file is kept open, because there may be more inputs than the process can open at
    /// once.
    open: RefCell<Option<(u64, Region)>>,
}

/// One input file, and the range of byte offsets that it occupies when the files are joined.
struct JoinedFile {
    file: PlainFile,
    /// The offset of this file's first record, counted in bytes from the start of the joined files.
    start: u64,
}

impl JoinedFile {
    fn size(&self) -> u64 {
        self.file.extent.end.saturating_sub(self.file.extent.start)
    }

    fn line_end(&self) -> LineEnd {
        self.file.dialect.line_end
    }
}

impl<'a> JoinedFiles<'a> {
    pub fn new(found: Vec<PlainFile>, inputs: &'a Inputs<'a>) -> Self {
        let mut all = Self { files: Vec::new(), size: 0, inputs, open: RefCell::default() };
        for file in found {
            let joined = JoinedFile { file, start: all.size };
            all.size += joined.size();
            all.files.push(joined);
        }
        all
    }

    /// Returns the name of a file whose records may have several lines, if there is one.
    pub fn file_with_multiline_records(&self) -> Option<&Name> {
        let is_multiline = |file: &&PlainFile| {
            file.dialect.framing.rule().is_some_and(|rule| rule.line_count() != Some(1))
        };
        self.files.iter().map(|joined| &joined.file).find(is_multiline).map(|file| &file.name)
    }

    /// Reads bytes at `offset` into `buffer`, but not past the end of `joined`.
    fn read<'b>(&self, joined: &JoinedFile, buffer: &'b mut [u8], offset: u64) -> Result<&'b [u8]> {
        let mut open = self.open.borrow_mut();
        let region = match open.take().filter(|(start, _)| *start == joined.start) {
            Some((_, region)) => region,
            None => self.inputs.region(&joined.file)?,
        };
        let length = region
            .read_at(buffer, offset - joined.start)
            .with_context(|| joined.file.name.clone())?;
        *open = Some((joined.start, region));
        Ok(&buffer[..length])
    }

    fn file_at(&self, offset: u64) -> &JoinedFile {
        &self.files[self.files.partition_point(|joined| joined.start <= offset) - 1]
    }

    /// Returns false if a file whose lines end in CR also contains an LF. Sampling at random
    /// offsets looks for only one kind of line end, so it would miss the lines that follow the
    /// other kind.
    pub fn has_one_line_end(&self) -> Result<bool> {
        for joined in self.files.iter().filter(|joined| joined.line_end().is_cr()) {
            let mut buffer = vec![0; 256 << 10];
            for offset in (0..joined.size()).step_by(buffer.len()) {
                if memchr(b'\n', self.read(joined, &mut buffer, joined.start + offset)?).is_some() {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Estimates the mean length of a line, from the first lines of the largest file.
    pub fn line_length(&self) -> Result<u64> {
        let Some(joined) =
            self.files.iter().filter(|joined| joined.size() > 0).max_by_key(|joined| joined.size())
        else {
            return Ok(1);
        };
        let mut buffer = [0; 16 << 10];
        let head = self.read(joined, &mut buffer, joined.start)?;
        let lines = memchr_iter(joined.line_end().terminator(), head).count();
        Ok(head.len().checked_div(lines).map_or(u64::MAX, |length| length as u64))
    }

    pub fn has_record_at(&self, offset: u64, max_record: usize) -> Result<bool> {
        let joined = self.file_at(offset);
        let starts_line = offset == joined.start
            || self.read(joined, &mut [0], offset - 1)? == [joined.line_end().terminator()];
        Ok(starts_line && self.is_record(offset, max_record)?)
    }

    pub fn into_warnings(self) -> impl Iterator<Item = Error> {
        self.files.into_iter().flat_map(|joined| joined.file.warnings)
    }

    /// Returns whether the line at `start` is a record, and not a blank line or a comment of a
    /// format that has those.
    fn is_record(&self, start: u64, max_record: usize) -> Result<bool> {
        let joined = self.file_at(start);
        let Some(rule) = joined.file.dialect.framing.rule() else { return Ok(true) };
        let line = self.line_at(start, max_record)?;
        Ok(rule.role(joined.line_end().strip(&line), &mut Default::default()) == Ok(Role::Ends))
    }

    /// Returns the line that starts at `start`, with its line end.
    pub fn line_at(&self, start: u64, max_record: usize) -> Result<Vec<u8>> {
        let (joined, mut line, mut buffer) = (self.file_at(start), Vec::new(), [0; 4096]);
        loop {
            let piece = self.read(joined, &mut buffer, start + line.len() as u64)?;
            let end = memchr(joined.line_end().terminator(), piece);
            line.extend_from_slice(&piece[..end.map_or(piece.len(), |end| end + 1)]);
            if line.len() > max_record {
                let (name, offset) = (&joined.file.name, start - joined.start);
                bail!(
                    "{name}: the line that starts {offset} bytes after the first record is longer \
                     than {max_record} bytes; raise --max-record-size to read it"
                );
            }
            match (end, piece.is_empty()) {
                (Some(_), _) => return Ok(line),
                (None, true) if line.is_empty() => {
                    bail!(
                        "{}: the file was truncated while it was being read; run again",
                        joined.file.name
                    )
                }
                (None, true) => {
                    joined.line_end().complete(&mut line);
                    return Ok(line);
                }
                (None, false) => {}
            }
        }
    }
}
