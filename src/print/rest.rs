//! `--rest`: one more pass over the inputs, which writes every record that is not in the sample.

use anyhow::Result;

use super::drawn::DrawnNumbers;
use super::options::PrintOptions;
use super::sample::Sample;
use crate::framing::Batch;
use crate::output::{Closed, Output};
use crate::stream::{Checker, Filter, Inputs};

pub fn write(
    sample: &mut dyn Sample,
    inputs: &mut Inputs<'_>,
    output: &mut Output,
    options: &PrintOptions<'_>,
) -> Result<()> {
    let mut drawn =
        DrawnNumbers::new(inputs.tally().records, options.memory_limit, options.threads);
    sample.list_numbers(&mut drawn)?;
    output
        .header(|replaced| options.plain_header(inputs.tally(), replaced))
        .and_then(|()| copy_all_but(drawn, inputs, output))
        .map_err(leaving_rest_incomplete)
}

fn copy_all_but(drawn: DrawnNumbers, inputs: &mut Inputs<'_>, output: &mut Output) -> Result<()> {
    let mut drawn = drawn.in_order()?;
    let mut left_out = Vec::new();
    inputs.read(
        || Unchecked,
        |_, delivery| {
            delivery.batches.iter().try_for_each(|batch| {
                left_out.clear();
                drawn.list(batch.numbers(), &mut left_out)?;
                batch.try_pieces_without(&left_out, |piece| output.write(piece))
            })
        },
    )?;
    output.flush()
}

/// A filter that does nothing. The first pass has already checked the records, and the rest includes
/// the bad ones.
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
