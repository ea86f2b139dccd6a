//! Computes the exact distributions of samples, and tests whether a sampler follows one.

use std::collections::BTreeMap;
use std::fmt::Debug;

/// A probability distribution, which maps each outcome to its chance.
pub type Law<T> = BTreeMap<T, f64>;

/// A test fails if its statistic is more than this many standard deviations above the mean. That
/// happens to a correct sampler about once in three million tests.
const LIMIT: f64 = 5.0;

/// Calls `draw` with each seed in `0..trials`, and applies Pearson's chi-square test to check that
/// the outcomes follow `law`. The seeds are consecutive, as they would be in a user's shell loop.
pub fn check<T: Ord + Debug>(
    law: &Law<T>,
    trials: u64,
    mut draw: impl FnMut(u64) -> T,
) -> Result<(), String> {
    assert!((law.values().sum::<f64>() - 1.0).abs() < 1e-9, "the law does not add up");
    let mut counts = BTreeMap::new();
    for seed in 0..trials {
        *counts.entry(draw(seed)).or_insert(0.0) += 1.0;
    }
    if let Some(outcome) =
        counts.keys().find(|outcome| law.get(outcome).is_none_or(|&chance| chance == 0.0))
    {
        return Err(format!("{outcome:?} is impossible"));
    }
    // Rare outcomes are merged into shared bins (`cells`), rarest first, because the chi-square
    // test is valid only if every bin has a large enough expected count.
    let mut outcomes: Vec<_> = law.iter().collect();
    outcomes.sort_by(|a, b| a.1.total_cmp(b.1));
    let mut cells = vec![(0.0, 0.0)];
    for (outcome, chance) in outcomes {
        if cells.last().unwrap().0 >= 10.0 {
            cells.push((0.0, 0.0));
        }
        let (expected, seen) = cells.last_mut().unwrap();
        *expected += chance * trials as f64;
        *seen += counts.get(outcome).unwrap_or(&0.0);
    }
    if cells.len() == 1 {
        return Ok(());
    }
    let statistic: f64 =
        cells.iter().map(|(expected, seen)| (seen - expected).powi(2) / expected).sum();
    // This is the Wilson-Hilferty approximation: the cube root of a chi-square variable is nearly
    // normally distributed.
    let freedom = (cells.len() - 1) as f64;
    let variance = 2.0 / (9.0 * freedom);
    let z = ((statistic / freedom).cbrt() - 1.0 + variance) / variance.sqrt();
    if z < LIMIT {
        Ok(())
    } else {
        Err(format!("chi-square {statistic:.1} on {freedom} degrees of freedom"))
    }
}

#[track_caller]
pub fn assert_follows<T: Ord + Debug>(law: &Law<T>, trials: u64, draw: impl FnMut(u64) -> T) {
    assert_eq!(check(law, trials, draw), Ok(()));
}

/// Draws `trials` samples, and tests whether each item `i` appears in about the fraction
/// `chances[i]` of them.
pub fn check_inclusion(
    chances: &[f64],
    trials: u64,
    draw: impl Fn(u64) -> Vec<usize>,
) -> Result<(), String> {
    let mut counts = vec![0.0; chances.len()];
    (0..trials).flat_map(draw).for_each(|item| counts[item] += 1.0);
    for (item, (count, chance)) in counts.iter().zip(chances).enumerate() {
        let expected = chance * trials as f64;
        // Allow `LIMIT` standard deviations plus 2. The extra 2 is for items that are very rarely
        // drawn, whose counts are far from normally distributed.
        if (count - expected).abs() > LIMIT * (expected * (1.0 - chance)).sqrt() + 2.0 {
            return Err(format!("item {item} came {count} times, not about {expected:.0}"));
        }
    }
    Ok(())
}

/// Returns the distribution of ordered samples of `k` distinct items. It follows the definition:
/// each draw takes one of the remaining items in proportion to its weight.
pub fn successive(weights: &[f64], k: usize) -> Law<Vec<usize>> {
    let k = k.min(weights.iter().filter(|&&weight| weight > 0.0).count());
    sequences(k, |drawn| {
        weights
            .iter()
            .enumerate()
            .map(|(item, &weight)| if drawn.contains(&item) { 0.0 } else { weight })
            .collect()
    })
}

/// Returns the distribution of sequences of `k` independent draws.
pub fn independent(weights: &[f64], k: usize) -> Law<Vec<usize>> {
    sequences(k, |_| weights.to_vec())
}

fn sequences(length: usize, weights_after: impl Fn(&[usize]) -> Vec<f64>) -> Law<Vec<usize>> {
    let mut law = Law::from([(Vec::new(), 1.0)]);
    for _ in 0..length {
        let mut longer = Law::new();
        for (drawn, chance) in law {
            let weights = weights_after(&drawn);
            let largest = weights.iter().copied().fold(0.0, f64::max);
            let total: f64 = weights.iter().map(|weight| weight / largest).sum();
            for (item, weight) in
                weights.into_iter().enumerate().filter(|&(_, weight)| weight > 0.0)
            {
                longer.insert([&drawn[..], &[item]].concat(), chance * (weight / largest / total));
            }
        }
        law = longer;
    }
    law
}

/// Returns the joint distribution of two independent outcomes.
pub fn product<A: Ord + Clone, B: Ord + Clone>(a: &Law<A>, b: &Law<B>) -> Law<(A, B)> {
    a.iter()
        .flat_map(|(a, p)| b.iter().map(move |(b, q)| ((a.clone(), b.clone()), p * q)))
        .collect()
}

/// Returns the distribution of a function of the outcome.
pub fn mapped<A, B: Ord>(law: Law<A>, function: impl Fn(A) -> B) -> Law<B> {
    let mut result = Law::new();
    for (outcome, chance) in law {
        *result.entry(function(outcome)).or_default() += chance;
    }
    result
}

/// Returns test cases for the weights 1 to 10 and for the powers of two from 1 to 512. Each case has
/// the weights, a sample size, and each item's chance of being in the sample.
///
/// The chances are computed by enumerating subsets, so they share no code with the samplers or with
/// `--chances`. To six digits they are the tables that Calf published (blog.gocalf.com, 2011).
pub fn inclusion_tables() -> Vec<(Vec<f64>, usize, Vec<f64>)> {
    let arithmetic: Vec<f64> = (1..=10).map(f64::from).collect();
    let geometric: Vec<f64> = (0..10).map(|power| f64::from(1 << power)).collect();
    let rows =
        |weights: Vec<f64>| (1..=10).map(move |k| (weights.clone(), k, inclusion(&weights, k)));
    [arithmetic, geometric].into_iter().flat_map(rows).collect()
}

/// Returns each item's chance of being among `k` distinct draws, by brute force.
pub fn inclusion(weights: &[f64], k: usize) -> Vec<f64> {
    // For each subset of the items, this holds the chance that the first draws are that subset.
    let mut reached = vec![0.0; 1 << weights.len()];
    reached[0] = 1.0;
    let mut chances = vec![0.0; weights.len()];
    for subset in (0..reached.len()).filter(|subset| (subset.count_ones() as usize) < k) {
        let left = || {
            (0..weights.len()).filter(move |&item| subset >> item & 1 == 0 && weights[item] > 0.0)
        };
        let largest = left().map(|item| weights[item]).fold(0.0, f64::max);
        let total: f64 = left().map(|item| weights[item] / largest).sum();
        for item in left() {
            let chance = reached[subset] * (weights[item] / largest / total);
            reached[subset | 1 << item] += chance;
            chances[item] += chance;
        }
    }
    chances.into_iter().map(|chance: f64| chance.min(1.0)).collect()
}
