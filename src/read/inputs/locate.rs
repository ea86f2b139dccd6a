//! Inspects the inputs without reading through their records.
//!
//! `designs` uses these methods to find out whether the inputs are plain files, and where their
//! records lie, so that it can sample at random offsets instead of making a full pass.

use std::ops::Range;

use super::Inputs;
use crate::message::Name;
use crate::read::bytes::{Region, Replay, Source};
use crate::read::detect::{Detection, Found};
use crate::read::framing::Dialect;
use crate::read::syntax::Error;

/// The largest number of input files for which it is worth opening each file an extra time, just to
/// find where its records start.
pub const FEW_INPUTS: usize = 200;

/// An input that can be read at any offset: a regular file that needs no decompressing or decoding.
pub struct PlainFile {
    /// The file's position in the list of inputs.
    index: usize,
    pub name: Name,
    /// The range of byte offsets that holds the records, which excludes the header.
    pub extent: Range<u64>,
    pub dialect: Dialect,
    /// The warnings from detecting the file's layout. Normally a full read of the inputs reports
    /// them, so a caller that only reads at random offsets has to report them itself.
    pub warnings: Vec<Error>,
}

impl Inputs<'_> {
    /// Returns the total size of the inputs in bytes, if they are all regular files and there are
    /// at most [`FEW_INPUTS`] of them.
    pub fn size_if_few(&self) -> Option<u64> {
        let sources = Some(self.plan.sources).filter(|sources| sources.len() <= FEW_INPUTS)?;
        sources.iter().map(Source::size).sum()
    }

    /// Finds the byte range of each input's records, without keeping any input open. If an input
    /// cannot be read at arbitrary offsets, the inner result is an error that holds its name.
    pub fn locate_records(&mut self) -> Result<Result<Vec<PlainFile>, Name>, Error> {
        let sources = self.plan.sources;
        if let Some(stream) = sources.iter().find(|source| source.size().is_none()) {
            return Ok(Err(stream.name()));
        }
        self.may_reopen = true;
        self.start_pass();
        let mut files = Vec::new();
        for (index, source) in sources.iter().enumerate() {
            let Detection { found, notes: warnings, .. } = self.open(index)?;
            let Found::Body(mut body) = found else { continue };
            let is_file = matches!(self.replays[index], Replay::File { .. });
            let Some(region) = body.text.region().filter(|_| is_file) else {
                return Ok(Err(source.name()));
            };
            let extent = region.start()..region.start() + region.size();
            let dialect = body.layout.dialect;
            // If an output will overwrite this file, its comments must be saved. A full read
            // normally does that, but the caller may only read at random offsets, so save them
            // here.
            let may_have_comments = body.layout.format.is_some() || dialect.comment.is_some();
            self.keep_comments_if_replaced(source, &mut body);
            if may_have_comments && body.keeps_comments {
                let saved = self.read_comments(*body)?;
                self.store_comments(source, saved);
            }
            files.push(PlainFile { index, name: source.name(), extent, dialect, warnings });
        }
        Ok(Ok(files))
    }

    /// Detects the layout of the first input that is not empty, and returns that input's index. If
    /// all are empty, returns the number of inputs. The inputs must be regular files, since they
    /// will be opened again.
    pub(super) fn find_layout(&mut self) -> Result<usize, Error> {
        self.start_pass();
        for index in 0..self.plan.sources.len() {
            self.open(index)?;
            if self.layout().is_some() {
                return Ok(index);
            }
        }
        Ok(self.plan.sources.len())
    }

    /// Reopens a file that [`locate_records`](Self::locate_records) found, for reading its records
    /// at any offset.
    pub fn region(&self, file: &PlainFile) -> Result<Region, Error> {
        let region = self.opener.region(&self.plan.sources[file.index], &self.replays[file.index]);
        Ok(region.map_err(|error| Error::io(&file.name, error))?.starting_at(file.extent.start))
    }
}
