//! `--rest`: a second pass that writes every record but those drawn.

use anyhow::Result;

use super::drawn::Drawn;
use crate::output::{Closed, Output};
use crate::records::Batch;
use crate::stream::{Checker, Filter, Inputs};

pub fn write(inputs: &mut Inputs<'_>, drawn: Drawn, output: &mut Output) -> Result<()> {
    output.header(|replaced| inputs.tally().top(replaced))?;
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

/// The first pass has checked the records, and bad ones belong in the rest too.
struct Unchecked;

impl Filter for Unchecked {
    type Error = anyhow::Error;

    fn filter(&mut self, _: &Batch<'_>, _: &mut Checker<'_>) -> Result<()> {
        Ok(())
    }
}

/// A closed pipe is a quiet end, unless it leaves `--rest` with part of its records.
pub fn leaving_rest_incomplete(error: anyhow::Error) -> anyhow::Error {
    Closed::into_failure(error, "--rest would be incomplete")
}
