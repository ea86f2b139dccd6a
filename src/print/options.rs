//! The settings that say where a run writes, when it writes, and in what form.

use crate::formats::{Added, Annotator, Sortedness};
use crate::output::Destination;
use crate::sampling::Streams;
use crate::store::MemoryLimit;
use crate::stream::Tally;
use crate::sys::file_id::FileId;
use crate::sys::threads::Threads;

/// Everything that a run writes to.
pub struct Destinations<'a> {
    /// The sample, or the first part of `--split` or `--folds`.
    pub first: &'a Destination,
    pub later_parts: Vec<&'a Destination>,
    pub rest: Option<&'a Destination>,
}

/// How the records of a sample are printed.
#[derive(Clone, Copy)]
pub struct PrintOptions<'a> {
    /// The fields that `--add` appends to the records drawn. The rest never gets them.
    pub added: &'a [Added],
    pub order: OutputOrder,
    /// The order of the rest, which is never [`OutputOrder::Drawn`].
    pub rest_order: OutputOrder,
    /// The random numbers for [`OutputOrder::Shuffled`].
    pub shuffles: Streams,
    /// Whether the records are sorted as the input's header says, if they are left in input order.
    pub input_sortedness: Sortedness,
    pub timing: Timing,
    /// The limit for each store of records that are waiting to be printed.
    pub memory_limit: MemoryLimit,
    pub threads: Threads,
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

/// Identifies a list of records that is printed as a whole. Under `--shuffle`, each listing is
/// shuffled with its own random numbers.
#[derive(Clone, Copy, Debug)]
pub enum Listing {
    Rest,
    /// A part or a window, by its index from 0. A run with a single sample has only index 0.
    Sample(u64),
}

/// When a run starts to write. That decides whether it is safe to write directly to an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// After the inputs have been read for the last time.
    AfterReading,
    /// During a second pass, which reads each input only up to the length that it had in the first.
    OnLaterPass,
    /// During the first pass.
    WhileReading,
}

impl PrintOptions<'_> {
    /// Returns the text above the drawn records of an output: the header, with a name for each added
    /// field. If the output replaces the input `replaced`, that input's preamble comes first.
    pub fn header(&self, tally: &Tally, replaced: Option<FileId>) -> Vec<u8> {
        let Some(layout) = &tally.layout else { return tally.text_above_records(replaced) };
        let with_names = Annotator::chain(layout, self.added).pop().map(|last| last.header());
        let header = with_names.as_deref().unwrap_or(layout.header_bytes());
        let sortedness = match self.order {
            OutputOrder::Drawn | OutputOrder::Shuffled => Sortedness::Unsorted,
            OutputOrder::Input => self.input_sortedness,
        };
        tally.text_above_records_with_header(&sortedness.correct(layout.format, header), replaced)
    }

    /// Returns the text above records that have no added fields and are in the order of the rest.
    pub fn plain_header(&self, tally: &Tally, replaced: Option<FileId>) -> Vec<u8> {
        self.for_rest().header(tally, replaced)
    }

    pub(super) fn for_rest(&self) -> Self {
        Self { added: &[], order: self.rest_order, ..*self }
    }
}
