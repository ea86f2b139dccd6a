//! Statistical tests that compare each library engine with exact probabilities.
//!
//! The last module runs the same checks on deliberately biased engines, to show that the checks can
//! fail.

use rand::Rng;

use super::random::uniform;
use super::*;
use crate::testing::statistics::*;

/// An engine under test. The function takes the items' weights, `k` and a seed, and returns the
/// indexes of the items in the order in which they were drawn.
type DrawFunction = fn(&[f64], usize, u64) -> Vec<usize>;

fn draw(sampler: impl Sampler<usize, Weight = Weight>, weights: &[f64]) -> Vec<usize> {
    sampler.sample(weights.iter().map(|&weight| Weight::new(weight).unwrap()).zip(0..)).collect()
}

const KEYS: DrawFunction = |weights, k, seed| draw(Keys::new(k as u64, seed), weights);
const KEYS_REPLACING: DrawFunction =
    |weights, k, seed| draw(Keys::new(k as u64, seed).with_replacement(), weights);
const RUNNING_TOTAL: DrawFunction =
    |weights, k, seed| draw(RunningTotal::new(k as u64, seed), weights);
const ALGORITHM_R: DrawFunction = |weights, k, seed| {
    AlgorithmR::new(k as u64, seed).sample((0..weights.len()).map(|item| ((), item))).collect()
};

/// The weights of the six faces of a loaded die.
const DIE: [f64; 6] = [5.0, 5.0, 10.0, 10.0, 20.0, 50.0];

/// Checks that, with equal weights, every ordered sample of `k` out of `n` is equally likely.
fn check_ordered_samples(engine: DrawFunction) -> Result<(), String> {
    [(2, 1), (3, 2), (4, 3), (5, 4), (4, 4), (3, 5), (5, 2), (7, 1)].into_iter().try_for_each(
        |(n, k)| {
            let weights = vec![1.0; n];
            check(&successive(&weights, k), 6000, |seed| engine(&weights, k, seed))
        },
    )
}

/// Checks how often each item is drawn against the published tables of inclusion chances, for
/// sample sizes up to `largest_k`.
fn check_published_tables(engine: DrawFunction, largest_k: usize) -> Result<(), String> {
    let mut rows = inclusion_tables().into_iter().filter(|&(_, k, _)| k <= largest_k);
    rows.try_for_each(|(weights, k, chances)| {
        check_inclusion(&chances, 20_000, |seed| engine(&weights, k, seed))
    })
}

/// Checks that weights in the ratio 1 to 9 are drawn in that ratio, however tiny or huge they are.
fn check_weight_ratio_at_any_scale(engine: DrawFunction) -> Result<(), String> {
    [1e-6, 1e-300, 1e300, 5e-324, 1.9e307].into_iter().try_for_each(|scale| {
        check(&Law::from([(vec![0], 0.1), (vec![1], 0.9)]), 6000, |seed| {
            engine(&[scale, 9.0 * scale], 1, seed)
        })
    })
}

/// Checks that draws with replacement are independent, both in short samples from many seeds and
/// within one long sample.
fn check_independent_rolls(engine: DrawFunction) -> Result<(), String> {
    check(&independent(&DIE, 3), 30_000, |seed| engine(&DIE, 3, seed))?;
    check(&independent(&DIE[3..], 5), 30_000, |seed| engine(&DIE[3..], 5, seed))?;
    let rolls = engine(&DIE, 60_000, 7);
    check(&independent(&DIE, 2), 30_000, |pair| rolls[2 * pair as usize..][..2].to_vec())
}

/// Checks that the samples for the seeds `2i` and `2i + 1` are independent of each other.
fn check_consecutive_seeds(engine: DrawFunction) -> Result<(), String> {
    let (weights, law) = ([1.0; 8], successive(&[1.0; 8], 1));
    check(&product(&law, &law), 10_000, |pair| {
        (engine(&weights, 1, 2 * pair), engine(&weights, 1, 2 * pair + 1))
    })
}

#[test]
fn every_ordered_sample_is_equally_likely() {
    assert_eq!([KEYS, ALGORITHM_R].map(check_ordered_samples), [Ok(()), Ok(())]);
}

#[test]
fn each_draw_is_in_proportion_to_weight_among_the_remaining_items() {
    let cases: [&[f64]; 3] =
        [&[1.0, 2.0, 3.0, 4.0], &[3.0, 0.0, 0.5, 1.0], &[5e-324, 1.7e308, 1e-323, 1e308]];
    for weights in cases {
        assert_follows(&successive(weights, 3), 10_000, |seed| KEYS(weights, 3, seed));
        for engine in [KEYS_REPLACING, RUNNING_TOTAL] {
            assert_follows(&independent(weights, 2), 10_000, |seed| engine(weights, 2, seed));
        }
    }
}

#[test]
fn inclusion_follows_the_published_tables() {
    assert_eq!(check_published_tables(KEYS, 10), Ok(()));
    assert_eq!(check_published_tables(RUNNING_TOTAL, 1), Ok(()));
}

#[test]
fn positions_across_block_boundaries_are_equally_likely() {
    let weights = [1.0; 520];
    for engine in [KEYS, ALGORITHM_R, RUNNING_TOTAL] {
        assert_follows(&successive(&weights, 1), 15_000, |seed| engine(&weights, 1, seed));
    }
    // Arrival times are generated in blocks of 256 items. The relative order of items must be
    // uniform both within a block and across the boundaries between blocks.
    let watched = [0, 254, 255, 256, 512];
    assert_follows(&successive(&[1.0; 5], 5), 6000, |seed| {
        KEYS(&weights, 520, seed)
            .iter()
            .filter_map(|item| watched.iter().position(|w| w == item))
            .collect()
    });
}

#[test]
fn a_weighted_die_rolls_independently() {
    assert_eq!([KEYS_REPLACING, RUNNING_TOTAL].map(check_independent_rolls), [Ok(()), Ok(())]);
}

#[test]
fn only_the_ratio_of_weights_matters() {
    assert_eq!(
        [KEYS, KEYS_REPLACING, RUNNING_TOTAL].map(check_weight_ratio_at_any_scale),
        [Ok(()), Ok(()), Ok(())]
    );
}

#[test]
fn weight_zero_is_never_drawn() {
    for seed in 0..200 {
        let mut sample = KEYS(&[0.0, 1.0, 2.0], 3, seed);
        sample.sort();
        assert_eq!(sample, [1, 2]);
        for engine in [KEYS, KEYS_REPLACING, RUNNING_TOTAL] {
            assert_eq!(engine(&[0.0, 0.0], 3, seed), [0; 0]);
            assert_eq!(engine(&[1.0, 2.0], 0, seed), [0; 0]);
        }
    }
}

#[test]
fn consecutive_seeds_give_independent_samples() {
    for engine in [KEYS, KEYS_REPLACING, ALGORITHM_R, RUNNING_TOTAL] {
        assert_eq!(check_consecutive_seeds(engine), Ok(()));
    }
}

#[test]
fn a_huge_k_costs_no_memory() {
    let items = || [(Weight::ONE, 'a'), (Weight::ONE, 'b')];
    assert_eq!(Keys::new(u64::MAX, 1).sample(items()).count(), 2);
    assert_eq!(AlgorithmR::new(u64::MAX, 1).sample([((), 'a')]).count(), 1);
    assert_eq!(Keys::new(u64::MAX, 1).with_replacement().sample(items()).take(9).count(), 9);
    assert_eq!(RunningTotal::new(u64::MAX, 1).sample(items()).take(9).count(), 9);
}

/// Each test here builds an engine with a known bias, and asserts that one of this file's `check_`
/// functions rejects it. This shows that the checks are sensitive enough to find real faults.
mod biased_engines_are_rejected {
    use super::*;

    fn rng(seed: u64) -> impl Rng {
        Streams::new(&seed.into(), Purpose::Engine("r")).get(0)
    }

    /// Draws the `k` items with the largest keys. `key` takes a uniform random number and a weight.
    fn top_by(weights: &[f64], k: usize, seed: u64, key: fn(f64, f64) -> f64) -> Vec<usize> {
        let mut rng = rng(seed);
        let mut keyed: Vec<_> =
            weights.iter().map(|&weight| key(uniform(rng.next_u64()), weight)).zip(0..).collect();
        keyed.sort_by(|a, b| b.0.total_cmp(&a.0));
        keyed.into_iter().take(k).map(|(_, item)| item).collect()
    }

    #[test]
    fn a_reservoir_that_is_off_by_one() {
        let engine: DrawFunction = |weights, k, seed| {
            let (mut slots, mut rng) = (KEYS(&weights[..k.min(weights.len())], k, seed), rng(seed));
            for item in k..weights.len() {
                if let Some(slot) = slots.get_mut(below(&mut rng, item as u64) as usize) {
                    *slot = item;
                }
            }
            slots
        };
        assert!(check_ordered_samples(engine).is_err());
    }

    #[test]
    fn a_fair_sample_in_input_order() {
        let engine: DrawFunction = |weights, k, seed| {
            let mut sample = KEYS(weights, k, seed);
            sample.sort();
            sample
        };
        assert!(check_ordered_samples(engine).is_err());
    }

    #[test]
    fn weights_that_are_a_little_flattened() {
        let engine: DrawFunction =
            |weights, k, seed| top_by(weights, k, seed, |u, weight| u.ln() / weight.powf(0.95));
        assert!(check_published_tables(engine, 10).is_err());
    }

    #[test]
    fn keys_that_underflow() {
        let engine: DrawFunction =
            |weights, k, seed| top_by(weights, k, seed, |u, weight| u.powf(1.0 / weight));
        assert_eq!(check_published_tables(engine, 2), Ok(()));
        assert!(check_weight_ratio_at_any_scale(engine).is_err());
    }

    #[test]
    fn rolls_that_sometimes_copy_the_previous_roll() {
        let engine: DrawFunction = |weights, k, seed| {
            let (mut rolls, mut rng) = (RUNNING_TOTAL(weights, k, seed), rng(seed));
            (1..k)
                .filter(|_| below(&mut rng, 20) == 0)
                .for_each(|roll| rolls[roll] = rolls[roll - 1]);
            rolls
        };
        assert!(check_independent_rolls(engine).is_err());
    }

    #[test]
    fn a_seed_that_is_not_mixed() {
        assert!(
            check_consecutive_seeds(|weights, _, seed| vec![
                (seed * 48_271 / 7) as usize % weights.len()
            ])
            .is_err()
        );
    }
}
