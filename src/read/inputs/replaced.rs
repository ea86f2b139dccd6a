//! Makes sure that nothing is lost from an input that an output will replace.
//!
//! Such an input has lines that a sample normally leaves out: titles above its table, comments
//! among its records, and its header if it is not the first input. The titles and comments are
//! saved as [`KeptLines`], which `records` writes back. A header cannot be merged with another in
//! general, so the run is refused if the header has lines that would not be printed. It is also
//! refused if the input is read as the wrong kind, such as a JSON array as lines.
//!
//! A replaced input is always a regular file, so it can be opened an extra time to read its first
//! lines before the run reads any record. This is called a preview. Any refusal therefore comes
//! before any output, and a mode that prints as it reads knows in time what to write above its
//! records.

use super::Inputs;
use crate::read::bytes::Source;
use crate::read::columns::Header;
use crate::read::detect::{Body, Depth, Detector, Found};
use crate::read::framing::Batch;
use crate::read::scan::{BatchConsumer, SavedComments, scan};
use crate::read::syntax::{Cause, Error, Problem};
use crate::sys::file_id::FileId;

/// The lines of an input file that are neither records nor its header. They are saved because an
/// output will overwrite the file, and are written back to that output.
#[derive(Debug)]
pub(super) struct KeptLines {
    pub file: FileId,
    pub preamble: Vec<u8>,
    /// The comment lines among the records, or `None` until the file has been read to its end.
    pub comments: Option<SavedComments>,
}

impl Inputs<'_> {
    /// If an output will overwrite `source`, saves the titles and comments above its header, and
    /// fails if the file would be damaged. Does nothing if that has been done already.
    pub(super) fn preview_if_replaced(&mut self, source: &Source) -> Result<(), Error> {
        let replaced = self.replaced_file(source);
        let Some(file) = replaced.filter(|_| self.tally.kept(replaced).is_none()) else {
            return Ok(());
        };
        let name = source.name();
        let text = self.opener.preview(source).map_err(|error| Error::io(&name, error))?;
        let detection =
            Detector::new(text, self.plan.options, self.layout()).keeping_all_lines().start()?;
        for note in &detection.notes {
            let refusal = match note.cause() {
                Cause::Text(Problem::ExtraHeaderLines(line)) => {
                    Problem::LostHeaderLines(line.clone())
                }
                Cause::Text(problem)
                    if problem.is_of_wrong_kind() && !self.plan.options.is_format_stated =>
                {
                    Problem::WouldDamage(Box::new(problem.clone()))
                }
                _ => continue,
            };
            return Err(Error::new(Some(&name), None, refusal));
        }
        // Directives must be written back before the records. A mode that prints records as it
        // reads them would find a directive too late, so the whole file is searched for them first.
        let prints_while_reading = self.plan.options.depth == Depth::FirstRecord;
        let comments = match detection.found {
            Found::Body(body)
                if prints_while_reading && body.layout.dialect.directive_test().is_some() =>
            {
                self.read_comments(*body)?
            }
            _ => None,
        };
        self.tally.kept.push(KeptLines { file, preamble: detection.preamble, comments });
        Ok(())
    }

    /// Makes the read loop save the comments of `body`, if an output will replace `source` and they
    /// have not been saved yet.
    pub(super) fn keep_comments_if_replaced(&self, source: &Source, body: &mut Body) {
        let kept = self.tally.kept(self.replaced_file(source));
        let Some(kept) = kept.filter(|kept| kept.comments.is_none()) else { return };
        body.keeps_comments = true;
        // The comments will move below the records. If one is a `#Fields:` line with other names,
        // that would leave its records under the wrong names, even if no name is being read.
        let layout = &body.layout;
        if layout.format.is_none() {
            let mut above = [layout.header_bytes(), &kept.preamble].into_iter();
            body.fixed_fields = above.find_map(|text| Header::of_directive(text, layout.dialect));
        }
    }

    /// Stores `comments`, which were collected while reading `source`, so that they can be written
    /// back. Does nothing if `comments` is `None`.
    pub(super) fn store_comments(&mut self, source: &Source, comments: Option<SavedComments>) {
        let file = comments.as_ref().and_then(|_| self.replaced_file(source));
        if let Some(kept) = self.tally.kept.iter_mut().find(|kept| Some(kept.file) == file) {
            kept.comments = comments;
        }
    }

    /// Reads `body` to its end only to save its comments.
    pub(super) fn read_comments(&self, body: Body) -> Result<Option<SavedComments>, Error> {
        let body = Body { keeps_comments: true, ..body };
        let scanned = scan(body, 0, self.plan.tuning, || IgnoreRecords, |_, _| Ok::<_, Error>(()));
        Ok(scanned?.saved_comments)
    }

    /// Returns the identity of the source's file if an output will replace that file.
    pub(super) fn replaced_file(&self, source: &Source) -> Option<FileId> {
        if self.replaced.is_empty() {
            return None;
        }
        source.file_id().filter(|file| self.replaced.contains(file))
    }
}

struct IgnoreRecords;

impl BatchConsumer for IgnoreRecords {
    type Error = Error;

    fn consume(&mut self, _: &Batch<'_>) -> Result<(), Error> {
        Ok(())
    }
}
