//! Saves the comment lines from among an input's records, so that an output that replaces the
//! input can write them back.
//!
//! The read loop gives each such line to a [`CommentSaver`], in input order. These lines can be
//! most of the file: for example, the DNA sequences at the end of a GFF3 file count as comments.
//! They therefore go to a temporary file once they outgrow a small buffer.

use std::io::{self, BufWriter, Read, Seek, Write};
use std::sync::{Mutex, PoisonError};

use tempfile::SpooledTempFile;

use crate::message::temporary_file_error;
use crate::read::formats::{Format, Layout};
use crate::read::framing::Dialect;

/// The most bytes of comments that are kept in memory, and the size of the pieces that are read
/// back.
const BUFFER_SIZE: usize = 256 << 10;

/// Collects the comments of one input, in input order.
pub struct CommentSaver {
    dialect: Dialect,
    /// The keyword that starts the format's last section, such as `##FASTA`, if it has one.
    section_keyword: Option<&'static str>,
    has_seen_keyword: bool,
    directives: Vec<u8>,
    others: BufWriter<SpooledTempFile>,
    /// The lines of the last section. Files that were joined with `cat` each have such a section,
    /// and these are collected into one, without the comments between them.
    section: BufWriter<SpooledTempFile>,
    /// The first failure to write to a temporary file, which `finish` reports.
    written: io::Result<()>,
}

impl CommentSaver {
    pub fn new(layout: &Layout) -> Self {
        let syntax = layout.format.and_then(Format::syntax);
        Self {
            dialect: layout.dialect,
            section_keyword: syntax.and_then(|syntax| syntax.header.last_section()),
            has_seen_keyword: false,
            directives: Vec::new(),
            others: BufWriter::new(SpooledTempFile::new(BUFFER_SIZE)),
            section: BufWriter::new(SpooledTempFile::new(BUFFER_SIZE)),
            written: Ok(()),
        }
    }

    /// Adds a comment line, with its line end.
    pub fn add(&mut self, comment: &[u8]) {
        if self.dialect.directive_test().is_some_and(|is_directive| is_directive(comment)) {
            return self.directives.extend_from_slice(comment);
        }
        let is_keyword =
            self.section_keyword.is_some_and(|word| comment.starts_with(word.as_bytes()));
        let file = match (is_keyword, self.has_seen_keyword) {
            (true, true) => return,
            (true, false) => &mut self.section,
            (false, true) if !self.dialect.is_routine(comment) => &mut self.section,
            (false, _) => &mut self.others,
        };
        self.has_seen_keyword |= is_keyword;
        if self.written.is_ok() {
            self.written = file.write_all(comment);
        }
    }

    pub fn finish(self) -> io::Result<SavedComments> {
        let files =
            self.written.and_then(|()| Ok([self.others.into_inner()?, self.section.into_inner()?]));
        let others = Mutex::new(files.map_err(temporary_file_error)?);
        Ok(SavedComments { directives: self.directives, others })
    }
}

/// All the comment lines from among the records of one input.
#[derive(Debug)]
pub struct SavedComments {
    /// The lines that must come before the records that they describe, such as
    /// `##sequence-region` in GFF3, or the lines of a second header. They are added to the header.
    pub directives: Vec<u8>,
    /// The comment lines that are not in `directives`. They are written back after the last record,
    /// with the format's last section, which is in the second file, at the very end.
    others: Mutex<[SpooledTempFile; 2]>,
}

impl SavedComments {
    /// Passes the text of the saved comments to `write`, in pieces. The lines in `self.directives`
    /// are left out, because they are written separately, before the records.
    pub fn copy_others<E: From<io::Error>>(
        &self,
        mut write: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut piece = vec![0; BUFFER_SIZE];
        for file in self.others.lock().unwrap_or_else(PoisonError::into_inner).iter_mut() {
            file.rewind().map_err(temporary_file_error)?;
            while let length @ 1.. = file.read(&mut piece).map_err(temporary_file_error)? {
                write(&piece[..length])?;
            }
        }
        Ok(())
    }
}
