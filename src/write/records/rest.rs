//! `--rest`: one more pass over the inputs, which writes every record that is not in the sample.

use anyhow::Result;

use super::drawn::DrawnNumbers;
use super::options::{Listing, OutputOrder, PrintOptions};
use super::printer::{Arrangement, Printer, Sample};
use crate::read::framing::Batch;
use crate::read::inputs::{Checker, Filter, Inputs};
use crate::write::files::{Closed, Output};

/// Whether a design has written the output of `--rest` by the time that it returns its sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RestWriting {
    /// The output of `--rest`, if there is one, needs a pass of its own.
    Pending,
    Done,
}

pub fn write(
    sample: &mut dyn Sample,
    inputs: &mut Inputs<'_>,
    output: &mut Output,
    options: &PrintOptions<'_>,
) -> Result<()> {
    let mut drawn =
        DrawnNumbers::new(inputs.tally().records, options.memory_limit, options.threads);
    sample.list_numbers(&mut drawn)?;
    let header = options.plain_header(inputs.tally(), output.replaces());
    let result = match options.rest_order {
        OutputOrder::Shuffled => {
            let options = options.for_rest();
            let printer =
                Printer::new(&options, Listing::Rest, Arrangement::Final, output, header)?;
            shuffle_all_but(drawn, inputs, printer)
        }
        OutputOrder::Input | OutputOrder::Drawn => copy_all_but(drawn, inputs, output, header),
    };
    result.and_then(|()| output.flush()).map_err(leaving_rest_incomplete)
}

fn copy_all_but(
    drawn: DrawnNumbers,
    inputs: &mut Inputs<'_>,
    output: &mut Output,
    header: Vec<u8>,
) -> Result<()> {
    output.header(|_| header)?;
    for_each_batch(drawn, inputs, |batch, left_out| {
        batch.try_pieces_without(left_out, |piece| output.write(piece))
    })
}

fn shuffle_all_but(
    drawn: DrawnNumbers,
    inputs: &mut Inputs<'_>,
    mut printer: Printer<'_>,
) -> Result<()> {
    for_each_batch(drawn, inputs, |batch, left_out| {
        let (mut records, mut left_out) = (batch.records(), left_out.iter().peekable());
        let mut kept = batch.numbers().filter(|number| left_out.next_if_eq(&number).is_none());
        kept.try_for_each(|number| printer.add(number, records.get(number)))
    })?;
    printer.finish()
}

/// Reads the inputs again. Calls `visit` with each batch of records, and with the numbers of the
/// records in that batch that were drawn.
fn for_each_batch(
    drawn: DrawnNumbers,
    inputs: &mut Inputs<'_>,
    mut visit: impl FnMut(&Batch<'_>, &[u64]) -> Result<()> + Send,
) -> Result<()> {
    let mut drawn = drawn.in_order()?;
    let mut left_out = Vec::new();
    inputs.read(
        || Unchecked,
        |_, delivery| {
            delivery.batches.iter().try_for_each(|batch| {
                left_out.clear();
                drawn.list(batch.numbers(), &mut left_out)?;
                visit(batch, &left_out)
            })
        },
    )
}

/// A filter that validates nothing. The first pass has already validated the records, and the
/// output of `--rest` includes the malformed ones.
struct Unchecked;

impl Filter for Unchecked {
    type Error = anyhow::Error;

    fn filter(&mut self, _: &Batch<'_>, _: &mut Checker<'_>) -> Result<()> {
        Ok(())
    }
}

/// Turns a closed output pipe into a failure. A closed pipe normally ends a run with status 0, but
/// here it leaves `--rest` with only some of its records.
pub fn leaving_rest_incomplete(error: anyhow::Error) -> anyhow::Error {
    Closed::into_failure(error, "--rest would be incomplete")
}
