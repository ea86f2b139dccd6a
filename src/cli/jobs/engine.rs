//! Builds the jobs of an `--algorithm` other than the default, and refuses the flags that the
//! engine's row does not support.

use super::take::{output, replacement, rest, sizing};
use crate::cli::choices::{Choices, Size};
use crate::cli::flag::{self, Flag};
use crate::cli::values::Count;
use crate::message::Usage;
use crate::run::engines::{Method, SamplerKind};
use crate::run::plan::{CountDesign, Design, Draws, Job, SeekDesign, SeekWhen, Sizing};
use crate::sampling::{Replacement, SampleSize};

/// Returns `None` for the default engine.
pub fn job(choices: &mut Choices<'_>) -> Result<Option<Job>, Usage> {
    let Some(flag) = choices.engine.flag() else { return Ok(None) };
    // If no flag sets the size, only `--shuffle` can make it more than an engine can draw.
    let size_flag = choices.size.flag().unwrap_or(flag::SHUFFLE_ALL);
    let Some((_, kind)) = take_sampler(choices)? else {
        return seek(choices, flag, size_flag).map(Some);
    };
    if !matches!(choices.size.value(), None | Some(Size::Count(_))) {
        return Err(flag.conflict_with(size_flag));
    }
    choices.allow(flag::ADD);
    choices.allow(flag::ADD_COUNT);
    choices.allow(flag::STRICT);
    let replacement = replacement(choices);
    let design = CountDesign { sizing: sizing(choices)?, draws: Draws::Successive(replacement) };
    if design.oversamples() {
        let size_flag = if size_flag == flag::LARGEST { size_flag } else { flag::OVERSAMPLING };
        let effect = match kind.replacement {
            Replacement::Without => "draws each record at most once",
            Replacement::With => "draws with replacement, which can leave a record out",
        };
        return Err(flag.which(effect).conflict_with(size_flag));
    }
    if replacement != kind.replacement && !design.sizing.all_sizes(is_at_most_one) {
        return Err(match design.sizing {
            Sizing::Each(_) if size_flag == flag::SHUFFLE_ALL => {
                flag.which("can draw a record more than once").conflict_with(size_flag)
            }
            _ => needs_replacement(flag),
        });
    }
    let design = Design::Sampler(kind.clone(), design);
    Ok(Some(Job::Sample { design, output: output(choices), rest: rest(choices) }))
}

fn seek(choices: &mut Choices<'_>, flag: Flag, size_flag: Flag) -> Result<Job, Usage> {
    choices.engine.allow();
    let k = match choices.size.take().unwrap_or(Size::Count(Count::Size(choices.default_size()))) {
        Size::Count(Count::Size(SampleSize::Count(k))) => k,
        _ => return Err(flag.conflict_with(size_flag)),
    };
    let design = SeekDesign { k, replacement: replacement(choices), when: SeekWhen::Always };
    Ok(Job::Seek { design, output: output(choices) })
}

/// Takes `--algorithm` if it names a `Sampler`, and `-w` along with it. Fails if that sampler cannot
/// make the kind of draws that the flags ask for.
pub fn take_sampler<'a>(
    choices: &mut Choices<'a>,
) -> Result<Option<(Flag, &'a SamplerKind)>, Usage> {
    let (Some(flag), Some(Method::Sampler(kind))) =
        (choices.engine.flag(), choices.engine.value().copied())
    else {
        return Ok(None);
    };
    choices.engine.allow();
    if choices.allow(flag::CLUSTER_BY) {
        return Err(flag.conflict_with(flag::CLUSTER_BY));
    }
    if choices.allow(flag::WEIGHT) && !kind.takes_weights {
        return Err(flag.which("takes no weights").conflict_with(flag::WEIGHT));
    }
    if choices.draws.flag() == Some(flag::REPLACE) && kind.replacement == Replacement::Without {
        return Err(flag.which("draws each record at most once").conflict_with(flag::REPLACE));
    }
    Ok(Some((flag, kind)))
}

/// Returns the error for a sampler that could repeat a record although `-r` was not given.
pub fn needs_replacement(flag: Flag) -> Usage {
    Usage(format!(
        "{flag} needs -r to draw more than one record: its draws can repeat a record; \
         for distinct records, leave out --algorithm"
    ))
}

pub fn is_at_most_one(size: SampleSize) -> bool {
    matches!(size, SampleSize::Count(0 | 1))
}
