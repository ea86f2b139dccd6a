//! Divides a sample's total size among strata, and among the parts of `--split`.
//!
//! `--allocate` and `--split` give a total, and these functions work out how many records each
//! group contributes. Where that is not a whole number, it is rounded up or down at random in such
//! a way that the totals are exact and every size is right on average.

use rand::Rng;

use super::{SampleSize, rounding};

/// Returns the number of records that each `--split` size asks for, out of `population`. The
/// numbers may add up to more than `population`. The size `all` gets `drawable`, the number of
/// records whose weight is not 0, minus what the earlier sizes take.
///
/// If the sizes are shares that add up to 100%, their running totals are rounded instead of each
/// share by itself, so that no record is left over.
pub fn part_sizes(sizes: &[SampleSize], population: u64, drawable: u64) -> Vec<u64> {
    let mut taken = 0u64;
    let is_whole =
        SampleSize::sum_of_shares(sizes).is_some_and(|sum| sum.numerator == sum.denominator);
    let size = |(index, &asked)| {
        let left = drawable.saturating_sub(taken);
        let size = match (asked, SampleSize::sum_of_shares(&sizes[..=index]).filter(|_| is_whole)) {
            (_, Some(so_far)) => SampleSize::Share(so_far).of(population) - taken,
            (SampleSize::All, _) => left,
            (asked, _) => asked.of(population),
        };
        taken = taken.saturating_add(size);
        size
    };
    sizes.iter().enumerate().map(size).collect()
}

/// Proportional allocation. Returns how many records each stratum gives to each part, as a table
/// with a row for each stratum and a column for each part, in row-major order.
///
/// `strata` holds the number of records in each stratum. The parts get exactly their `totals`,
/// which must not add up to more than the strata hold.
pub fn proportional(totals: &[u64], strata: &[u64], rng: &mut impl Rng) -> Vec<u64> {
    let population: u64 = strata.iter().sum();
    // Add a column for the records that go to no part. Each row then adds up to its stratum's
    // number of records, and the rounding needs such whole sums.
    let columns = [totals, &[population - totals.iter().sum::<u64>()]].concat();
    let whole = u128::from(population.max(1));
    let products = strata.iter().flat_map(|&stratum| {
        columns.iter().map(move |&total| u128::from(stratum) * u128::from(total))
    });
    let fractions = products.clone().map(|product| (product % whole) as u64).collect();
    let rounds_up = rounding::round(fractions, columns.len(), population, rng);
    let sizes =
        products.zip(rounds_up).map(|(product, up)| (product / whole) as u64 + u64::from(up));
    let is_part = |cell: usize| cell % columns.len() < totals.len();
    sizes.enumerate().filter(|&(cell, _)| is_part(cell)).map(|(_, size)| size).collect()
}

/// Divides `total` equally among the strata. Returns two numbers for each stratum: its sample size,
/// and the expected value of that size before random rounding.
///
/// `capacities` holds the most that each stratum can give. When a small stratum cannot give its
/// equal part of `total`, the others make up the difference. A remainder that does not divide
/// evenly goes to strata chosen at random.
pub fn equal(total: u64, capacities: &[u64], rng: &mut impl Rng) -> Vec<(u64, f64)> {
    let mut rising = capacities.to_vec();
    rising.sort_unstable();
    let (mut left, mut open) = (total, capacities.len() as u64);
    for capacity in rising {
        if capacity > left / open {
            break;
        }
        (left, open) = (left - capacity, open - 1);
    }
    let Some(level) = left.checked_div(open) else {
        return capacities.iter().map(|&capacity| (capacity, capacity as f64)).collect();
    };
    let has_room: Vec<_> = capacities.iter().map(|&capacity| u64::from(capacity > level)).collect();
    let extras = proportional(&[left % open], &has_room, rng);
    let size = |(&capacity, extra)| match capacity > level {
        true => (level + extra, left as f64 / open as f64),
        false => (capacity, capacity as f64),
    };
    capacities.iter().zip(extras).map(size).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::sampling::{Purpose, Share, Streams};
    use crate::testing::seeded;
    use crate::testing::statistics::check_inclusion;

    fn rng(seed: u64) -> impl Rng {
        Streams::new(&seed.into(), Purpose::Allocation).get(0)
    }

    #[test]
    fn shares_of_the_whole_leave_nothing_over() {
        let share = |numerator| SampleSize::Share(Share { numerator, denominator: 100 });
        assert_eq!(part_sizes(&[share(34), share(33), share(33)], 10, 10), [3, 4, 3]);
        assert_eq!(part_sizes(&[share(34), share(33)], 10, 10), [3, 3]);
        assert_eq!(
            part_sizes(&[SampleSize::Count(4), share(50), SampleSize::All], 10, 10),
            [4, 5, 1]
        );
    }

    #[test]
    fn every_cell_rounds_up_as_often_as_its_fraction_says() {
        let (totals, strata) = ([3, 5, 4], [1, 7, 2, 4, 3]);
        let exact: Vec<_> =
            strata.iter().flat_map(|n| totals.map(|k| (n * k) as f64 / 17.0)).collect();
        let fractions: Vec<_> = exact.iter().map(|size| size.fract()).collect();
        let ups = |seed| {
            let sizes = proportional(&totals, &strata, &mut rng(seed));
            (0..sizes.len()).filter(|&cell| sizes[cell] as f64 > exact[cell]).collect()
        };
        assert_eq!(check_inclusion(&fractions, 20_000, ups), Ok(()));
        // Test the check itself: it must fail if every seed gives the same rounding, even though
        // that rounding has the right sums.
        assert!(check_inclusion(&fractions, 20_000, |_| ups(0)).is_err());
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn proportional_sizes_keep_totals_and_stay_within_one_of_their_shares(
            strata in prop::collection::vec(0..30u64, 1..12),
            cuts in prop::collection::vec(0.0..=1.0, 1..6),
            seed: u64,
        ) {
            let population: u64 = strata.iter().sum();
            let mut left = population;
            let totals: Vec<_> = cuts.iter().map(|cut| { let total = (cut * left as f64) as u64; left -= total; total }).collect();
            let sizes = proportional(&totals, &strata, &mut rng(seed));
            for (part, &total) in totals.iter().enumerate() {
                prop_assert_eq!(sizes.iter().skip(part).step_by(totals.len()).sum::<u64>(), total);
            }
            for (row, &stratum) in sizes.chunks(totals.len()).zip(&strata) {
                prop_assert!(row.iter().sum::<u64>() <= stratum);
                for (size, total) in row.iter().zip(&totals) {
                    prop_assert!((size * population).abs_diff(stratum * total) < population.max(1));
                }
            }
        }

        #[test]
        fn equal_sizes_differ_by_one_at_most_unless_a_stratum_is_used_up(
            capacities in prop::collection::vec(0..30u64, 0..12),
            total in 0..200u64,
            seed: u64,
        ) {
            let sizes: Vec<_> = equal(total, &capacities, &mut rng(seed)).iter().map(|size| size.0).collect();
            prop_assert_eq!(sizes.iter().sum::<u64>(), total.min(capacities.iter().sum()));
            let largest = sizes.iter().copied().max().unwrap_or(0);
            for (&size, &capacity) in sizes.iter().zip(&capacities) {
                prop_assert!(size == capacity || (size < capacity && size + 1 >= largest));
            }
        }
    }
}
