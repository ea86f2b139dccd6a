//! Works out the rule for the size of each group's sample, from `-k`, `--allocate` and `--quota`.

use std::collections::HashSet;

use super::take::sample_size;
use crate::cli::choices::{Choices, GroupSizes};
use crate::cli::conflict::require;
use crate::cli::numbers::{self, Parsed};
use crate::message::{Usage, quoted};
use crate::run::plan::{Quota, Sizing, Strata};
use crate::sampling::SampleSize;

pub fn sizing(choices: &mut Choices<'_>, strata: Strata) -> Result<Sizing, Usage> {
    let size = sample_size(choices);
    let has_groups = strata != Strata::Whole;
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
            quotas: parse_quotas(quotas, strata, numbers::sample_size)?,
        },
    })
}

/// Returns the `--quota` options, with each size parsed by `parse`, and marks the flag as used.
/// `--allocate`, `-k min` and `-k max` are left unused, which makes them usage errors.
pub fn take_quotas<T>(
    choices: &mut Choices<'_>,
    strata: Strata,
    parse: impl Fn(&str) -> Parsed<T>,
) -> Result<Vec<Quota<T>>, Usage> {
    let quotas = choices.group_sizes.take_if(|sizes| match sizes {
        GroupSizes::Quotas(quotas) => Some(*quotas),
        _ => None,
    });
    quotas.map_or(Ok(Vec::new()), |quotas| parse_quotas(quotas, strata, parse))
}

fn parse_quotas<T>(
    quotas: &[Quota<String>],
    strata: Strata,
    parse: impl Fn(&str) -> Parsed<T>,
) -> Result<Vec<Quota<T>>, Usage> {
    require(strata != Strata::Whole, "--quota needs -g: each quota names the key of a group")?;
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
