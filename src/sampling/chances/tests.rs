//! Tests the computed inclusion chances against published tables and brute force. For inputs that
//! are too large for brute force, the tests check that the chances add up to `k`.

use proptest::prelude::*;

use super::*;
use crate::testing::seeded;
use crate::testing::statistics::{inclusion, inclusion_tables};

fn classes(weights: impl IntoIterator<Item = (f64, u64)>) -> Vec<Class> {
    weights
        .into_iter()
        .map(|(weight, records)| Class { weight: Weight::new(weight).unwrap(), records })
        .collect()
}

/// Returns each record's chance of being among `k` distinct draws. `weights` must be positive and
/// sorted in decreasing order.
fn chances(weights: &[f64], k: usize) -> Vec<f64> {
    let classes = classes(weights.chunk_by(PartialEq::eq).map(|run| (run[0], run.len() as u64)));
    let chances = without_replacement(&classes, k as u64).unwrap().into_iter().zip(classes);
    chances.flat_map(|(chance, class)| vec![chance; class.records as usize]).collect()
}

#[track_caller]
fn assert_close(ours: &[f64], exact: &[f64]) {
    assert_eq!(ours.len(), exact.len());
    for (ours, exact) in ours.iter().zip(exact) {
        assert!((ours - exact).abs() <= 1e-9 * exact + 1e-300, "{ours:e} is not {exact:e}");
    }
}

#[test]
fn the_published_tables_are_reproduced() {
    for (mut weights, k, mut exact) in inclusion_tables() {
        weights.reverse();
        exact.reverse();
        assert_close(&chances(&weights, k), &exact);
    }
    // `inclusion_tables` computes its figures by brute force. Compare two of them with the
    // published values, to confirm that these are the same tables.
    assert!((inclusion_tables()[4].2[0] - 0.123_873).abs() < 1e-6);
    assert!((inclusion_tables()[12].2[9] - 0.944_612).abs() < 1e-6);
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn small_cases_agree_with_brute_force(
        mut weights in prop::collection::vec(
            prop_oneof![
                4 => 0.01..10f64,
                2 => (-30..30).prop_map(|power| 10f64.powi(power)),
                2 => prop::sample::select(vec![5e-324, 1e-323, 1e-300, 1.0, 1e300, 1.7e308]),
            ],
            1..13,
        ),
        k in 0..13usize,
    ) {
        weights.sort_by(|a, b| b.total_cmp(a));
        assert_close(&chances(&weights, k), &inclusion(&weights, k));
    }
}

#[test]
fn large_cases_add_up_to_k() {
    let distinct = classes((1..=5000).rev().map(|weight| (f64::from(weight), 1)));
    let repeated = classes([(1e6, 3), (5.0, 40_000), (2.0, 1_000_000_000), (1e-9, 700)]);
    for (classes, sizes) in
        [(distinct, [2, 100, 2500, 4999]), (repeated, [3, 4, 100_000, 1_000_040_000])]
    {
        for k in sizes {
            let chances = without_replacement(&classes, k).unwrap();
            let sum: f64 = chances
                .iter()
                .zip(&classes)
                .map(|(chance, class)| chance * class.records as f64)
                .sum();
            assert!((sum / k as f64 - 1.0).abs() < 1e-10, "{sum} for k = {k}");
        }
    }
}

#[test]
fn a_sample_past_the_limit_is_refused_unless_weights_are_equal() {
    assert_eq!(
        without_replacement(&classes([(2.0, 500_000), (1.0, 500_000)]), 200_000),
        Err(TooManyDraws)
    );
    assert_eq!(without_replacement(&classes([(2.0, 1_000_000)]), 200_000), Ok(vec![0.2]));
}

#[test]
fn with_replacement_a_record_is_included_unless_every_draw_misses_it() {
    assert_close(
        &with_replacement(&classes([(1.5e308, 1), (5e307, 1)]), 2),
        &[15.0 / 16.0, 7.0 / 16.0],
    );
    assert_close(&with_replacement(&classes([(3.0, 1)]), 0), &[0.0]);
}
