//! Builds the plan's [`Job`] from the [`Choices`] that the flags make.
//!
//! There is one function for each kind of job. It removes from `Choices` the flags that the job can
//! use, and [`job`] reports any flag that is left as a usage error. To let a job accept another
//! flag, `take` its slot or `allow` it in the job's function.

mod engine;
mod parts;
mod sample;
mod stream;
mod take;

use parts::{folds, split};
use sample::{budget, chances, merge, sample, shard, windows};
use stream::{bernoulli, stream};

use super::choices::{Assignment, Choices, Product, Size};
use super::flag;
use super::flag::require;
use crate::message::Usage;
use crate::read::detect::BadRecords;
use crate::run::plan::{Job, StreamRule};

pub fn job(mut choices: Choices<'_>, bad_records: BadRecords) -> Result<Job, Usage> {
    let (leading_flag, size_flag) = (choices.leading_flag(), choices.size.flag());
    let job = build(&mut choices, bad_records)?;
    let Some(unused) = choices.unused_flag() else { return Ok(job) };
    // `--split` names its own outputs, so it is what rules out `-o`, even with `--stable`.
    let is_split_output = size_flag == Some(flag::SPLIT) && unused == flag::OUTPUT;
    Err(if is_split_output { flag::SPLIT } else { leading_flag }.conflict_with(unused))
}

fn build(choices: &mut Choices<'_>, bad_records: BadRecords) -> Result<Job, Usage> {
    match choices.product.take() {
        Some(Product::Windows(period)) => return windows(choices, period),
        Some(Product::Chances) => return chances(choices),
        Some(Product::Shard) => return shard(choices),
        Some(Product::Merge { into_shard }) => return Ok(merge(choices, into_shard)),
        None => {}
    }
    let has_seed = choices.allow(flag::SEED);
    require(
        has_seed || choices.assignment.value() != Some(&Assignment::Stable),
        "--stable needs --seed: only runs with the same seed put a record in the same part",
    )?;
    choices.order.allow();
    if let Some(job) = engine::job(choices)? {
        return Ok(job);
    }
    choices.allow(flag::ADD);
    match choices.size.take_if(|&size| (!matches!(size, Size::Count(_))).then_some(size)) {
        None | Some(Size::Count(_)) => sample(choices),
        Some(Size::Rate(rate)) => bernoulli(choices, rate),
        Some(Size::Every(step)) => Ok(stream(choices, StreamRule::Systematic { step })),
        Some(Size::Splits(splits)) => split(choices, splits),
        Some(Size::Folds(count)) => folds(choices, count, bad_records),
        Some(Size::Budget(limit)) => budget(choices, limit),
    }
}
