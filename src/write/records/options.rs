//! The settings that say where a run writes, when it writes, and in what form.

use std::sync::Arc;

use crate::read::formats::{Added, Annotator, Sortedness};
use crate::read::inputs::Tally;
use crate::sampling::Streams;
use crate::store::MemoryLimit;
use crate::sys::file_id::FileId;
use crate::sys::threads::Threads;
use crate::write::files::{Compressors, Destination, WriteListener};

/// Everything that a run writes to.
pub struct Destinations<'a> {
    /// Where the sample goes. With `--split` or `--folds`, this is the first of their outputs.
    pub first: &'a Destination,
    pub later_parts: Vec<&'a Destination>,
    pub rest: Option<&'a Destination>,
}

/// How the records of a sample are printed.
#[derive(Clone, Copy)]
pub struct PrintOptions<'a> {
    /// The fields that `--add` appends to the records drawn. The output of `--rest` never gets
    /// them.
    pub added: &'a [Added],
    pub order: OutputOrder,
    /// The order of the records in the output of `--rest`. It is never [`OutputOrder::Drawn`].
    pub rest_order: OutputOrder,
    /// The random numbers for [`OutputOrder::Shuffled`].
    pub shuffles: Streams,
    /// Whether records that are printed in input order still have the sort order that the input's
    /// header declares, such as `SO:coordinate` in a SAM file. If not, the header is corrected.
    pub input_sortedness: Sortedness,
    pub timing: Timing,
    /// The memory limit for each buffer of records that are waiting to be sorted and printed.
    pub memory_limit: MemoryLimit,
    pub threads: Threads,
    pub compressors: &'a Compressors,
    pub listener: Option<&'a Arc<dyn WriteListener>>,
}

/// The order in which a sample is printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputOrder {
    Drawn,
    /// The order of the input (`--keep-order`).
    Input,
    /// A random order that is independent of the draw (`--shuffle`).
    Shuffled,
}

/// Says which output a printer is writing: a sample, or the rest. Under `--shuffle`, this selects
/// the random stream, so that each output is shuffled independently.
#[derive(Clone, Copy, Debug)]
pub enum Listing {
    Rest,
    /// One part, or one period of `--window`, by its index from 0. A run with a single sample has
    /// only index 0.
    Sample(u64),
}

/// When a run starts to write its output. This decides whether the output may safely be one of the
/// input files, as in `rsample data >> data`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    AfterReading,
    /// Writing starts during a second reading of the inputs, which stops at the length that each
    /// input had in the first reading.
    OnLaterPass,
    /// Writing starts while the inputs are being read for the first time.
    WhileReading,
}

impl PrintOptions<'_> {
    /// Returns the text that an output starts with: the header, with a column name for each field
    /// of `--add`. If the output replaces the input file `replaced`, the titles and comments from
    /// the top of that file come first.
    pub fn header(&self, tally: &Tally, replaced: Option<FileId>) -> Vec<u8> {
        let Some(layout) = &tally.layout else { return tally.text_above_records(replaced) };
        let with_names = Annotator::chain(layout, self.added).pop().map(|last| last.header());
        let header = with_names.unwrap_or_else(|| layout.header_bytes().into());
        let sortedness = match self.order {
            OutputOrder::Drawn | OutputOrder::Shuffled => Sortedness::Unsorted,
            OutputOrder::Input if tally.has_directives(replaced) => Sortedness::Unsorted,
            OutputOrder::Input => self.input_sortedness,
        };
        tally.text_above_records_with_header(sortedness.correct(layout.format, header), replaced)
    }

    /// Returns the text that the output of `--rest` starts with. Its header has no column names for
    /// the fields of `--add`.
    pub fn plain_header(&self, tally: &Tally, replaced: Option<FileId>) -> Vec<u8> {
        self.for_rest().header(tally, replaced)
    }

    pub(super) fn for_rest(&self) -> Self {
        Self { added: &[], order: self.rest_order, ..*self }
    }
}
