//! Builds the jobs of `--split` and `--folds`.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use regex::bytes::{Captures, Regex};

use super::take::rest;
use crate::cli::choices::{Assignment, Choices};
use crate::cli::flag::{self, require};
use crate::message::Usage;
use crate::read::detect::BadRecords;
use crate::run::plan::{Dealing, Division, Job, Split};
use crate::sampling::{SampleSize, Share};
use crate::write::files::Destination;

pub fn split(choices: &mut Choices<'_>, splits: &[Split]) -> Result<Job, Usage> {
    let is_unnamed = |split: &Split| match &split.output {
        Destination::Path(path) => path.as_os_str().is_empty(),
        _ => false,
    };
    require(
        !splits.iter().any(is_unnamed),
        "--split needs a file name before the =: write - for standard output",
    )?;
    let sizes = splits.iter().map(|split| split.size);
    let shares: Vec<_> = sizes.filter(|size| matches!(size, SampleSize::Share(_))).collect();
    require(
        !SampleSize::sum_of_shares(&shares).is_some_and(|sum| sum.exceeds_whole()),
        "--split needs shares that add up to at most 100%: no record goes to two parts",
    )?;
    if takes_stable(choices) {
        choices.allow(flag::CLUSTER_BY);
        let outputs = splits.iter().map(|split| split.output.clone()).collect();
        return Ok(Job::Stable { ends: running_shares(splits)?, outputs, rest: rest(choices) });
    }
    choices.allow(flag::WEIGHT);
    choices.allow(flag::STRICT);
    Ok(Job::Parts {
        division: Division::Splits(splits.into()),
        dealing: dealing(choices)?,
        rest: rest(choices),
    })
}

pub fn folds(choices: &mut Choices<'_>, count: u64, bad_records: BadRecords) -> Result<Job, Usage> {
    let names = choices.output.take().and_then(FoldNames::new).ok_or_else(|| {
        Usage(
            "--folds needs -o with {} in the name: \
             the {} is replaced by the number of each fold, as in -o 'fold-{}.csv', \
             and {:05} pads the number to five digits"
                .into(),
        )
    })?;
    let outputs = (1..=count).map(|fold| Destination::Path(names.path(fold))).collect();
    // Every valid record goes to a fold, so `--rest` is accepted only with `--skip-bad`, where it
    // receives the skipped records.
    let rest = if bad_records == BadRecords::Skip { rest(choices) } else { None };
    if takes_stable(choices) {
        choices.allow(flag::CLUSTER_BY);
        let ends = (1..=count).map(|fold| fold as f64 / count as f64).collect();
        return Ok(Job::Stable { ends, outputs, rest });
    }
    Ok(Job::Parts { division: Division::Folds(outputs), dealing: dealing(choices)?, rest })
}

fn takes_stable(choices: &mut Choices<'_>) -> bool {
    choices.assignment.take_if(|&how| (how == Assignment::Stable).then_some(())).is_some()
}

/// Returns the cumulative shares of `splits`, where `all` means up to 100%. For example, 10%, 20%
/// and `all` give 0.1, 0.3 and 1.
fn running_shares(splits: &[Split]) -> Result<Vec<f64>, Usage> {
    let sizes: Vec<_> = splits.iter().map(|split| split.size).collect();
    require(
        !sizes.iter().any(|size| matches!(size, SampleSize::Count(_))),
        "--stable needs a share such as 10% for each --split: to keep a count exact, \
         records would have to change parts when others are added",
    )?;
    require(
        sizes.iter().rev().skip(1).all(|&size| size != SampleSize::All),
        "--stable needs all to be the last --split: it leaves nothing for a later part",
    )?;
    let total = |count| SampleSize::sum_of_shares(&sizes[..count]).map_or(1.0, Share::to_rate);
    Ok((1..=sizes.len()).map(total).collect())
}

fn dealing(choices: &mut Choices<'_>) -> Result<Dealing, Usage> {
    choices.allow(flag::GROUP_BY);
    choices.allow(flag::ADD_COUNT);
    let (has_clusters, is_balanced) = (choices.allow(flag::CLUSTER_BY), choices.assignment.allow());
    require(
        has_clusters || !is_balanced,
        "--balance needs --cluster-by: without clusters, the parts are already even",
    )?;
    Ok(if is_balanced { Dealing::Balanced } else { Dealing::Random })
}

/// A file name with placeholders for the number of a fold. `{}` stands for the plain number, and
/// `{:05}` for the number padded with zeros to five digits.
struct FoldNames<'a> {
    pattern: &'a [u8],
    placeholder: Regex,
}

impl<'a> FoldNames<'a> {
    /// Returns `None` if `pattern` has no placeholder, since all folds would then have one name.
    fn new(pattern: &'a Path) -> Option<Self> {
        let pattern = pattern.as_os_str().as_bytes();
        // `{}` is tried first. If the name contains it, anything like `{:05}` in the same name is
        // left as literal text. Existing commands rely on that.
        let forms = [r"\{\}", r"\{:0([0-9]{1,2})d?\}"];
        let mut placeholders = forms.into_iter().map(|form| Regex::new(form).expect("it is valid"));
        let placeholder = placeholders.find(|placeholder| placeholder.is_match(pattern))?;
        Some(Self { pattern, placeholder })
    }

    fn path(&self, fold: u64) -> PathBuf {
        let name = self.placeholder.replace_all(self.pattern, |found: &Captures<'_>| {
            let width = found.get(1).and_then(|digits| str::from_utf8(digits.as_bytes()).ok());
            let width: usize = width.and_then(|digits| digits.parse().ok()).unwrap_or(0);
            format!("{fold:0width$}")
        });
        OsString::from_vec(name.into_owned()).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn placeholders_become_the_number_of_the_fold() {
        let name = |pattern: &str| FoldNames::new(pattern.as_ref()).map(|names| names.path(12));
        for (pattern, expected) in [
            ("{}/fold-{}.csv", "12/fold-12.csv"),
            ("shard-{:05}.jsonl", "shard-00012.jsonl"),
            ("{:03d}-{:01}", "012-12"),
            ("{}-{:05}", "12-{:05}"),
        ] {
            assert_eq!(name(pattern), Some(expected.into()));
        }
        assert!(["fold", "{:5}", "{:0}", "{:0100}"].iter().all(|pattern| name(pattern).is_none()));
    }
}
