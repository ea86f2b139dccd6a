//! The outputs of all the parts but the first.
//!
//! There may be more parts than the process can have open files. So each file is opened once at the
//! start, only to check that it can be written, and again when its turn comes. A job that prints
//! while it reads has few parts, and keeps them all open.

use anyhow::Result;

use super::open::{finish, open};
use super::options::{PrintOptions, Timing};
use crate::read::bytes::Source;
use crate::read::inputs::Tally;
use crate::sys::file_id::FileId;
use crate::sys::signals;
use crate::write::files::{Closed, Destination, Finished, Output, ReplacedInput};

/// With at most this many output files, each is kept open as an unnamed temporary file until all
/// are moved to their final paths. With more, each finished file is given a temporary name and
/// closed, to save file descriptors.
const MOST_KEPT_OPEN: usize = 4;

/// The most parts that are written at the same time. Each takes file descriptors, a buffer and
/// possibly a compressor. With more, the records are stored and the parts are written one by one.
pub const MOST_OPEN_PARTS: usize = 16;

pub struct LaterParts<'a> {
    parts: Vec<Part<'a>>,
}

struct Part<'a> {
    destination: &'a Destination,
    /// The input that this part replaces. It is looked up only once, at the start, because another
    /// file may have taken its name by the time that the part is written.
    input: Option<ReplacedInput>,
    /// The open output, unless it can be closed and reopened later. A pipe or a device, for
    /// example, has to stay open.
    output: Option<Output>,
}

impl Part<'_> {
    fn reopen(&self, options: &PrintOptions<'_>) -> Result<Output> {
        let output = Output::open(self.destination, options.compressors, self.input.clone())?;
        Ok(output.watched_by(options.listener))
    }
}

impl<'a> LaterParts<'a> {
    pub fn check(
        destinations: Vec<&'a Destination>,
        options: &PrintOptions<'_>,
        sources: &[Source],
    ) -> Result<Self> {
        let mut parts = Vec::new();
        for destination in destinations {
            let input = ReplacedInput::find(destination, sources);
            let output = open(destination, input.clone(), options, sources)?;
            let input = input.filter(|_| output.is_pending());
            let stays_open = !output.is_pending() || options.timing == Timing::WhileReading;
            parts.push(Part { destination, input, output: stays_open.then_some(output) });
        }
        Ok(Self { parts })
    }

    /// Returns the input files that these parts will replace.
    pub fn replaced(&self) -> impl Iterator<Item = FileId> {
        self.parts.iter().filter_map(|part| part.input.as_ref().map(ReplacedInput::file))
    }

    pub fn len(&self) -> usize {
        self.parts.len()
    }

    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// Returns the outputs that are open. Under [`Timing::WhileReading`], that is all of them.
    pub fn open_outputs(&mut self) -> impl Iterator<Item = &mut Output> {
        self.parts.iter_mut().filter_map(|part| part.output.as_mut())
    }

    /// Opens the outputs that are closed. Returns false, having opened none, if there are too many
    /// parts, if another program can watch one of them being written, or if one cannot be opened.
    pub fn try_to_open_all(&mut self, options: &PrintOptions<'_>) -> bool {
        if 1 + self.len() > MOST_OPEN_PARTS || !self.open_outputs().all(|open| open.is_unwatched())
        {
            return false;
        }
        let closed: Vec<_> = self.parts.iter_mut().filter(|part| part.output.is_none()).collect();
        let opened = closed.iter().map(|part| part.reopen(options));
        let Ok(opened) = opened.collect::<Result<Vec<_>>>() else { return false };
        closed.into_iter().zip(opened).for_each(|(part, output)| part.output = Some(output));
        true
    }

    /// Calls `write` with the index and the output of each part after the first. Then moves these
    /// files, and those that are already `finished`, to their final paths. Returns the number of
    /// records in the parts after the first.
    pub fn write_and_commit(
        self,
        mut write: impl FnMut(usize, &mut Output) -> Result<()>,
        mut finished: Vec<Finished>,
        options: &PrintOptions<'_>,
        tally: &Tally,
    ) -> Result<u64> {
        if self.is_empty() {
            return Finished::commit(finished).map(|()| 0);
        }
        let Self { parts } = self;
        let uses_temporary_names = 1 + parts.len() > MOST_KEPT_OPEN;
        let write_all = || {
            let mut records = 0;
            for (index, mut part) in (1..).zip(parts) {
                let mut output = part.output.take().map_or_else(|| part.reopen(options), Ok)?;
                write(index, &mut output)?;
                records += output.records();
                let mut output = finish(output, tally)?;
                if uses_temporary_names {
                    output.close()?;
                }
                finished.push(output);
            }
            Finished::commit(finished).map(|()| records)
        };
        // Signals are held back, so that the temporary files are removed before the process dies.
        let result =
            if uses_temporary_names { signals::uninterrupted(write_all)? } else { write_all() };
        result.map_err(leaving_parts_unwritten)
    }
}

/// Turns a closed output pipe into a failure. A closed pipe normally ends a run with status 0, but
/// here it leaves the other files of `--split` or `--folds` unwritten.
pub fn leaving_parts_unwritten(error: anyhow::Error) -> anyhow::Error {
    Closed::into_failure(error, "the other parts were not written")
}
