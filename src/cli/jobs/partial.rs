//! Builds the jobs of `--shard`, which samples one piece of the data, and of `--merge`, which
//! combines such samples.

use super::take::{count_or_all, output, replacement, strata};
use crate::cli::choices::Choices;
use crate::cli::flag;
use crate::message::Usage;
use crate::run::plan::{Job, ShardDesign, ShardSize};
use crate::sampling::{Replacement, SampleSize};

pub fn shard(choices: &mut Choices<'_>) -> Result<Job, Usage> {
    choices.weights.allow();
    choices.seed.allow();
    let replacement = replacement(choices);
    let size = match (count_or_all(choices).unwrap_or(SampleSize::Count(1)), replacement) {
        (SampleSize::Count(k), _) => ShardSize::Count(k, replacement),
        (_, Replacement::Without) => ShardSize::All,
        (_, Replacement::With) => return Err(flag::SHARD.conflict_with(flag::BOOTSTRAP)),
    };
    let design = ShardDesign { size, strata: strata(choices) };
    Ok(Job::Shard { design, output: output(choices) })
}

pub fn merge(choices: &mut Choices<'_>, into_shard: Option<&str>) -> Job {
    // `--keep-order` and `--shuffle` are accepted only if this merge prints the final sample. With
    // `--shard` it writes another partial sample, whose order has no meaning.
    if into_shard.is_none() {
        choices.order.allow();
    }
    let k = count_or_all(choices).map(|size| size.of(u64::MAX));
    Job::Merge { k, into_shard: into_shard.map(String::from), output: output(choices) }
}
