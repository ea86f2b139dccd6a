//! Helpers that the builders of several jobs share. Each reads some flags from `Choices` and marks
//! them as used. Most return a default if no flag was given.

use std::collections::HashSet;

use crate::cli::choices::{Choices, GroupSizes, Size};
use crate::cli::flag::{self, require};
use crate::cli::numbers::{self, Parsed};
use crate::cli::values::{Count, destination};
use crate::message::{Usage, quoted};
use crate::run::filter::Quota;
use crate::run::plan::{Draws, Sizing};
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

pub fn output(choices: &mut Choices<'_>) -> Destination {
    choices.output.take().map_or(Destination::Stdout, destination)
}

pub fn rest(choices: &mut Choices<'_>) -> Option<Destination> {
    choices.rest.take().map(destination)
}

pub fn sizing(choices: &mut Choices<'_>) -> Result<Sizing, Usage> {
    let size = sample_size(choices);
    let has_groups = choices.allow(flag::GROUP_BY);
    Ok(match (choices.group_sizes.take(), size) {
        (None, _) => Sizing::Each(size.unwrap_or(choices.default_size())),
        (Some(GroupSizes::Smallest), _) => {
            require(has_groups, "-k min needs -g: min means the size of the smallest group")?;
            // `-k min` and `-k max` are stored in both `group_sizes` and `size`, so the flag has to
            // be marked as used in `size` as well.
            choices.size.allow();
            Sizing::Smallest
        }
        (Some(GroupSizes::Largest), _) => {
            require(has_groups, "-k max needs -g: max means the size of the largest group")?;
            choices.size.allow();
            Sizing::Largest
        }
        (Some(GroupSizes::Allocated(allocation)), Some(size)) if has_groups => {
            Sizing::Total(size, allocation)
        }
        (Some(GroupSizes::Allocated(_)), _) => {
            let message = "--allocate needs -g and -k: it divides the total of -k among the groups";
            return Err(Usage(message.into()));
        }
        (Some(GroupSizes::Quotas(quotas)), _) => Sizing::Quotas {
            default: size.unwrap_or(SampleSize::Count(0)),
            quotas: parse_quotas(quotas, has_groups, numbers::sample_size)?,
        },
    })
}

/// Returns the `--quota` options, with each size parsed by `parse`. Marks `--quota` and `-g` as
/// used. `--allocate`, `-k min` and `-k max` are left unused, which makes them usage errors.
pub fn take_quotas<T>(
    choices: &mut Choices<'_>,
    parse: impl Fn(&str) -> Parsed<T>,
) -> Result<Vec<Quota<T>>, Usage> {
    let has_groups = choices.allow(flag::GROUP_BY);
    let quotas = choices.group_sizes.take_if(|sizes| match sizes {
        GroupSizes::Quotas(quotas) => Some(*quotas),
        _ => None,
    });
    quotas.map_or(Ok(Vec::new()), |quotas| parse_quotas(quotas, has_groups, parse))
}

fn parse_quotas<T>(
    quotas: &[Quota<String>],
    has_groups: bool,
    parse: impl Fn(&str) -> Parsed<T>,
) -> Result<Vec<Quota<T>>, Usage> {
    require(has_groups, "--quota needs -g: each quota names the key of a group")?;
    let keys: HashSet<_> = quotas.iter().map(|quota| &quota.key).collect();
    require(
        keys.len() == quotas.len(),
        "--quota needs a different key each time: a group can have only one size",
    )?;
    let parsed = |Quota { key, size }: &Quota<String>| match parse(size) {
        Ok(size) => Ok(Quota { key: key.clone(), size }),
        Err(advice) => {
            let (size, key) = (quoted(size.as_bytes()), quoted(key));
            Err(Usage(format!("--quota cannot give the group {key} the size {size}: {advice}")))
        }
    };
    quotas.iter().map(parsed).collect()
}
