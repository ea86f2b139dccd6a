//! Works out the rule for the size of each group's sample, from `-k`, `--allocate` and `--quota`.

use std::collections::HashSet;

use super::take::sample_size;
use crate::cli::choices::{Choices, GroupSizes};
use crate::cli::conflict::require;
use crate::message::Usage;
use crate::plan::{Sizing, Strata};
use crate::sampling::SampleSize;

pub fn sizing(choices: &mut Choices<'_>, strata: Strata) -> Result<Sizing, Usage> {
    let size = sample_size(choices);
    let has_groups = strata != Strata::Whole;
    Ok(match (choices.group_sizes.take(), size) {
        (None, _) => Sizing::Each(size.unwrap_or(choices.default_size())),
        (Some(GroupSizes::Smallest), _) => {
            require(has_groups, "-k min needs -g: min means the size of the smallest group")?;
            // `-k min` and `-k max` fill both slots.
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
        (Some(GroupSizes::Quotas(quotas)), _) => {
            require(has_groups, "--quota needs -g: each quota names the key of a group")?;
            let keys: HashSet<_> = quotas.iter().map(|quota| &quota.key).collect();
            require(
                keys.len() == quotas.len(),
                "--quota needs a different key each time: a group can have only one size",
            )?;
            Sizing::Quotas { default: size.unwrap_or(SampleSize::Count(0)), quotas: quotas.into() }
        }
    })
}
