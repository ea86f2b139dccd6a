//! Computes each record's exact chance of being in a weighted sample, for `--chances` and
//! `--add chance`.
//!
//! The caller in `designs` counts the records of each distinct weight, and gets back one chance for
//! each weight. Most cases have a closed formula. Drawing without replacement from unequal weights
//! needs the numerical integration in `integral.rs`, which `docs/methods.md` derives.

mod integral;
mod poisson_binomial;

use super::Weight;

/// The largest number of distinct weights for which one run computes chances. A weight that occurs
/// in several groups counts once for each group.
pub const MAX_DISTINCT_WEIGHTS: usize = 1_000_000;
/// The limit on the sample size when chances are computed for unequal weights without replacement.
/// For `k` draws from `n` records, the limit applies to the smaller of `k` and `n − k`, because
/// that number bounds the width of the distributions that have to be computed.
pub const MAX_DRAWS: u64 = 100_000;

/// A weight class: one positive weight, and the number of records that have it. All the records of
/// a class have the same chance.
#[derive(Clone, Copy, Debug)]
pub struct Class {
    pub weight: Weight,
    pub records: u64,
}

/// The error for a sample that exceeds the limit of [`MAX_DRAWS`].
#[derive(Debug, PartialEq, Eq)]
pub struct TooManyDraws;

/// Returns, for each class (the records of one weight), the chance that a given record of that
/// class is among `k` distinct draws. `classes` must be sorted by decreasing weight.
pub fn without_replacement(classes: &[Class], k: u64) -> Result<Vec<f64>, TooManyDraws> {
    let n: u64 = classes.iter().map(|class| class.records).sum();
    if k == 0 || k >= n || classes.len() == 1 {
        Ok(vec![(k as f64 / n as f64).min(1.0); classes.len()])
    } else if k == 1 {
        Ok(shares(classes).collect())
    } else if k.min(n - k) > MAX_DRAWS {
        Err(TooManyDraws)
    } else {
        Ok(integral::chances(classes, k))
    }
}

/// Returns, for each class (the records of one weight), the chance that a given record of that
/// class appears at least once in `k` independent draws. `classes` must be sorted by decreasing
/// weight.
pub fn with_replacement(classes: &[Class], k: u64) -> Vec<f64> {
    let chance =
        |share: f64| if k == 0 { 0.0 } else { -libm::expm1(k as f64 * libm::log1p(-share)) };
    shares(classes).map(chance).collect()
}

/// Returns, for each distinct weight, that weight divided by the total weight of all the records.
fn shares(classes: &[Class]) -> impl Iterator<Item = f64> {
    // Dividing every weight by the largest one keeps the total from overflowing.
    let relative = |class: &Class| class.weight.get() / classes[0].weight.get();
    let total: f64 = classes.iter().rev().map(|class| relative(class) * class.records as f64).sum();
    classes.iter().map(move |class| relative(class) / total)
}

#[cfg(test)]
mod tests;
