//! Handles the comment lines among an input's records, which the read loop passes on in input
//! order.
//!
//! A [`CommentSaver`] keeps them, so that an output that replaces the input can write them back.
//! They can be most of the file: for example, the DNA sequences at the end of a GFF3 file count as
//! comments. They therefore go to a temporary file once they outgrow a small buffer.
//!
//! When files are joined with `cat`, the headers of the later ones count as comments too. Their
//! lines are left out of the sample, so a [`SecondHeaderCheck`] makes sure that they declare the
//! same columns as the first header.

use std::io::{self, BufWriter, Read, Seek, Write};
use std::sync::{Arc, Mutex, PoisonError};

use tempfile::SpooledTempFile;

use crate::message::temporary_file_error;
use crate::read::columns::Header;
use crate::read::formats::{Format, Layout};
use crate::read::framing::{Dialect, LineRule};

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

/// Compares a header that appears among the records with the input's first header. The lines that
/// declare columns, such as `@attribute` in ARFF, must be the same and in the same order.
pub struct SecondHeaderCheck {
    header: Option<Arc<Header>>,
    /// The lines of the input's first header that declare columns. This is `None` until they are
    /// first needed.
    expected: Option<Vec<Vec<u8>>>,
    /// How many lines of `expected` the repeated header has matched so far. This is `None` at the
    /// start, because a slow pipe is scanned in pieces, and a piece may begin in the middle of a
    /// header.
    matched: Option<usize>,
}

impl SecondHeaderCheck {
    pub fn new(header: Option<Arc<Header>>) -> Self {
        Self { header, expected: None, matched: None }
    }

    /// Checks the next comment line from among the records. Returns false if the line shows that a
    /// repeated header declares different columns from the first header. `rule` is `None` for a
    /// table.
    pub fn accepts(&mut self, rule: Option<&dyn LineRule>, comment: &[u8]) -> bool {
        let Some(rule) = rule else {
            return !self.header.as_ref().is_some_and(|header| header.is_contradicted_by(comment));
        };
        if !rule.names_columns(comment) {
            // A header line that declares no column, such as `@data` in ARFF, ends the list of
            // declarations. By then the repeated header must have matched all the expected lines,
            // or none. Ordinary comments are ignored.
            let count = self.expected.as_ref().map_or(0, Vec::len);
            return rule.is_routine(comment)
                || self.matched.replace(0).is_none_or(|matched| matched == 0 || matched == count);
        }
        let expected = self.expected.get_or_insert_with(|| {
            let lines = self.header.iter().flat_map(|header| header.other_lines());
            let declaring = lines.filter(|line| rule.names_columns(line));
            declaring.map(|line| line.trim_ascii().into()).collect()
        });
        let comment = comment.trim_ascii();
        let place = match self.matched {
            Some(matched) => matched.checked_rem(expected.len()),
            None => expected.iter().position(|line| line == comment),
        };
        self.matched = place.map(|place| place + 1);
        place.is_some_and(|place| expected[place] == comment)
    }
}
