//! Takes single choices out of their slots, with the default for an empty slot. These are the steps
//! that the functions for several jobs share.

use crate::cli::choices::{Choices, Size};
use crate::cli::values::{Count, destination};
use crate::output::Destination;
use crate::plan::{ChanceField, Draws, Strata, Unit};
use crate::sampling::{Replacement, SampleSize};

/// Takes the value of `-k` if it is a count, a share or `all`.
pub fn sample_size(choices: &mut Choices<'_>) -> Option<SampleSize> {
    choices.size.take_if(|size| match size {
        Size::Count(Count::Size(size)) => Some(*size),
        _ => None,
    })
}

/// Takes the value of `-k` if it is a count or `all`.
pub fn count_or_all(choices: &mut Choices<'_>) -> Option<SampleSize> {
    choices.size.take_if(|size| match size {
        Size::Count(Count::Size(size @ (SampleSize::Count(_) | SampleSize::All))) => Some(*size),
        _ => None,
    })
}

/// Takes `-r`, but leaves `--pps` in the slot that the two flags share.
pub fn replacement(choices: &mut Choices<'_>) -> Replacement {
    let stated = choices.draws.take_if(|draws| match draws {
        Draws::Successive(replacement) => Some(*replacement),
        Draws::Pps => None,
    });
    stated.unwrap_or(Replacement::Without)
}

pub fn unit(choices: &mut Choices<'_>) -> Unit {
    choices.unit.take().unwrap_or(Unit::Record)
}

pub fn strata(choices: &mut Choices<'_>) -> Strata {
    choices.strata.take().unwrap_or(Strata::Whole)
}

pub fn chance_field(choices: &mut Choices<'_>) -> ChanceField {
    choices.chance_field.take().map_or(ChanceField::Omitted, |()| ChanceField::Added)
}

pub fn output(choices: &mut Choices<'_>) -> Destination {
    choices.output.take().map_or(Destination::Stdout, destination)
}

pub fn rest(choices: &mut Choices<'_>) -> Option<Destination> {
    choices.rest.take().map(destination)
}
