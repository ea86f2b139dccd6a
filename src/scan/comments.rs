//! Saves the comment lines from among an input's records, so that an output that replaces the
//! input can write them back.
//!
//! The read loop gives each such line to a [`CommentSaver`], in input order. These lines can be
//! most of the file: for example, the DNA sequences at the end of a GFF3 file count as comments.
//! They therefore go to a temporary file once they outgrow a small buffer.

use std::io::{self, BufWriter, Read, Seek, Write};
use std::sync::{Mutex, PoisonError};

use tempfile::SpooledTempFile;

use crate::framing::{Dialect, LineTest};
use crate::message::temporary_file_error;

/// The most bytes of comments that are kept in memory, and the size of the pieces that are read
/// back.
const BUFFER_SIZE: usize = 256 << 10;

/// Collects the comments of one input, in input order.
pub struct CommentSaver {
    is_directive: Option<LineTest>,
    directives: Vec<u8>,
    others: BufWriter<SpooledTempFile>,
    /// The first failure to write to the temporary file, which `finish` reports.
    written: io::Result<()>,
}

impl CommentSaver {
    pub fn new(dialect: &Dialect) -> Self {
        Self {
            is_directive: dialect.directive_test(),
            directives: Vec::new(),
            others: BufWriter::new(SpooledTempFile::new(BUFFER_SIZE)),
            written: Ok(()),
        }
    }

    /// Adds a comment line, with its line end.
    pub fn add(&mut self, comment: &[u8]) {
        if self.is_directive.is_some_and(|is_directive| is_directive(comment)) {
            self.directives.extend_from_slice(comment);
        } else if self.written.is_ok() {
            self.written = self.others.write_all(comment);
        }
    }

    pub fn finish(self) -> io::Result<SavedComments> {
        let others = self.written.and_then(|()| Ok(self.others.into_inner()?));
        let others = Mutex::new(others.map_err(temporary_file_error)?);
        Ok(SavedComments { directives: self.directives, others })
    }
}

/// All the comment lines from among the records of one input.
#[derive(Debug)]
pub struct SavedComments {
    /// The lines that must come before the records that they describe, such as
    /// `##sequence-region` in GFF3. They are written back directly below the header.
    pub directives: Vec<u8>,
    /// The comment lines that are not in `directives`. They are written back after the last record.
    others: Mutex<SpooledTempFile>,
}

impl SavedComments {
    /// Passes the text of the saved comments to `write`, in pieces. The lines in `self.directives`
    /// are left out, because they are written separately, before the records.
    pub fn copy_others<E: From<io::Error>>(
        &self,
        mut write: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut others = self.others.lock().unwrap_or_else(PoisonError::into_inner);
        others.rewind().map_err(temporary_file_error)?;
        let mut piece = vec![0; BUFFER_SIZE];
        while let length @ 1.. = others.read(&mut piece).map_err(temporary_file_error)? {
            write(&piece[..length])?;
        }
        Ok(())
    }
}
