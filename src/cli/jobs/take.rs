//! Helpers that the builders of several jobs share. Each reads one option from `Choices` and marks
//! it as used. Most return a default if the option was not given.

use crate::cli::choices::{Choices, Size};
use crate::cli::values::{Count, destination};
use crate::run::plan::{ChanceField, Draws, Strata, Unit};
use crate::sampling::{Replacement, SampleSize};
use crate::write::files::Destination;

/// Returns the value of `-k` and marks the flag as used, if the value is a count, a percentage or
/// `all`.
pub fn sample_size(choices: &mut Choices<'_>) -> Option<SampleSize> {
    choices.size.take_if(|size| match size {
        Size::Count(Count::Size(size)) => Some(*size),
        _ => None,
    })
}

/// Returns the value of `-k` and marks the flag as used, if the value is a count or `all`.
pub fn count_or_all(choices: &mut Choices<'_>) -> Option<SampleSize> {
    choices.size.take_if(|size| match size {
        Size::Count(Count::Size(size @ (SampleSize::Count(_) | SampleSize::All))) => Some(*size),
        _ => None,
    })
}

/// Returns whether `-r` was given, and marks it as used. `--pps` is stored in the same field of
/// `Choices`, and is left unused.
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
