//! Tests that threads, chunk sizes and the use of temporary files do not change a seeded sample,
//! and that samples with the same seed are related as the manual promises.

use proptest::prelude::*;
use proptest::sample::select;

use super::{pipes, sorted, table};
use crate::read::bytes::{Script, Source};
use crate::sampling::{ArrivalTime, ArrivalTimes};
use crate::store::MemoryLimit;
use crate::testing::{Command, cuts, file_with, numbered_lines, seeded, tunings, weighted_rows};
use crate::{Keys, Sampler, Weight};

const MODES: &[&str] = &[
    "-k 7",
    "-k 7 --csv",
    "-k 7 -w w",
    "-k 30 -w w -r",
    "-k all --csv",
    "-k 30% --csv --rest rest",
    "-k 3 -g label",
    "-k 40% -g label -w w --keep-order",
    "-k 2 -g label -r",
    "-k 2 --cluster-by label",
    "-p 0.4 --cluster-by label",
    "-p 0.1 --csv",
    "--every 7 --csv --rest rest",
    "-k 5 --csv --algorithm r",
    "-k 5 -w w -r --algorithm running-total",
    "-k 3 -g label --algorithm r --add line",
    "-k 10% -g label -w w -r --algorithm running-total",
    "-k 2 -g label --shard a",
    "-k 2 -w w --chances",
];

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn one_seed_gives_the_same_bytes_however_the_input_comes(
        flags in select(MODES),
        rows in 0..600usize,
        seed: u64,
        tunings in [tunings(), tunings()],
        cuts in cuts(),
    ) {
        let (text, file) = (table(rows), file_with(table(rows).as_bytes()));
        let command = Command::new(flags, &text);
        let expected = command.run(seed);
        prop_assert!(expected.report.is_ok());
        let sources = [Source::Path(file.path().into()), Source::Scripted(Script::new(text.as_bytes()).cut(&cuts))];
        for (source, tuning) in sources.into_iter().zip(tunings) {
            let mut command = command.clone().reading([source]);
            command.plan.tuning = tuning;
            let outcome = command.run(seed);
            prop_assert_eq!((&outcome.sample, &outcome.rest), (&expected.sample, &expected.rest));
        }
    }

    #[test]
    fn the_command_draws_what_the_library_engine_does(
        weights in prop::collection::vec(select(&[0.0, 1e-320, 0.5, 1.0, 30.0, 1e308][..]), 0..900),
        k in 0..60u64,
        seed: u64,
        weighted: bool,
        tuning in tunings(),
    ) {
        let weight = |&weight: &f64| if weighted { Weight::new(weight).unwrap() } else { Weight::ONE };
        let items = || weights.iter().map(weight).zip(0usize..);
        let distinct: Vec<_> = Keys::new(k, seed).sample(items()).collect();
        let repeating: Vec<_> = Keys::new(k, seed).with_replacement().sample(items()).collect();
        for (replace, expected) in [("", distinct), ("-r", repeating)] {
            let flags = format!("-k {k} {replace} {}", if weighted { "-w 2" } else { "" });
            let mut command = Command::new(&flags, weighted_rows(&weights));
            command.plan.tuning = tuning;
            prop_assert_eq!(command.numbers(seed), expected);
        }
    }

    #[test]
    fn going_straight_to_the_winners_agrees_with_testing_each_record(
        flags in select(&["-p 0.01", "-p 0.6", "--every 1", "--every 9", "--every 1e19"][..]),
        lines in 0..1500usize,
        seed: u64,
        tuning in tunings(),
    ) {
        let mut fast = Command::new(flags, numbered_lines(lines));
        fast.plan.tuning = tuning;
        // --rest turns off the fast path that skips records, so it serves as the reference.
        let plain = Command::new(&format!("{flags} --rest rest"), numbered_lines(lines));
        prop_assert_eq!(fast.sample(seed), plain.sample(seed));
    }
}

#[test]
fn a_smaller_sample_is_the_start_of_a_larger_one() {
    for flags in ["--csv", "-w w", "--csv -r", "-w w -r", "--cluster-by id"] {
        let sample = |k| Command::new(&format!("{flags} -k {k}"), table(2000)).sample(5);
        let samples = ["10", "100", "20%", "all"].map(sample);
        assert!(
            samples.windows(2).all(|pair| pair[1].starts_with(&pair[0]) && pair[1] != pair[0]),
            "{flags}"
        );
    }
    let [few, more] =
        ["-p 0.1", "-p 0.2"].map(|flags| Command::new(flags, numbered_lines(2000)).numbers(5));
    assert!(few.len() > 150 && few.iter().all(|number| more.contains(number)));
}

#[test]
fn a_share_is_the_same_as_its_count_even_when_the_first_threshold_is_too_early() {
    let grouped: String = (0..200).map(|number| format!("{number} g{}\n", number / 100)).collect();
    for (flags, input, strata) in [("", numbered_lines(100), 1), ("-g 2", grouped, 2)] {
        let [share, count] = ["1%", "1"].map(|k| Command::new(&format!("-k {k} {flags}"), &input));
        let too_early = |&seed: &u64| {
            let mut arrived = 0;
            let threshold = ArrivalTime::likely_threshold(1, 100, strata);
            ArrivalTimes::new(&seed.into()).arrivals(0..100, threshold, |_, _| arrived += 1);
            arrived == 0
        };
        for seed in (0..20).chain((0..).filter(too_early).take(5)) {
            assert_eq!(share.sample(seed), count.sample(seed));
        }
    }
}

#[test]
fn keep_order_gives_the_same_sample() {
    for flags in [
        "-k 50 -w w",
        "-k 900 -r --csv",
        "-k 4 -g label",
        "-k 3 --cluster-by label",
        "-k 9 --csv --algorithm r",
    ] {
        let numbers = |more| Command::new(&format!("{flags} {more}"), table(700)).numbers(2);
        assert_eq!(sorted(numbers("")), numbers("--keep-order"), "{flags}");
    }
}

#[test]
fn several_files_read_as_one() {
    let whole = Command::new("-k 20 --csv", table(600));
    let text = table(600);
    let (first, second) = text.split_at(text.find("\n301,").unwrap());
    let second = format!("\u{feff}ID, label,w,note{second}");
    assert_eq!(
        whole.clone().reading(pipes(["", first, "id,label,w,note", &second])).sample(3),
        whole.sample(3)
    );
}

#[test]
fn files_of_equal_length_give_the_same_positions() {
    let reads: String = (0..500).map(|number| format!("{number}\nACGT\n+\nIIII\n")).collect();
    let positions = Command::new("-k 9", numbered_lines(500)).numbers(8);
    assert_eq!(Command::new("-k 9 -L 4", reads).numbers(8), positions);
    assert_eq!(Command::new("-k 9 --csv", table(500)).numbers(8), positions);
}

#[test]
fn spilling_changes_nothing() {
    let modes = [
        "-k all --csv",
        "-k all -w w",
        "-k 9000 --csv",
        "-k 1500 -w w",
        "-k 60% -g label --keep-order --rest rest",
        "-k 3 --cluster-by label",
        "-k 5000 --csv --shard a",
        // `--split` reorders its records in place while they fit in memory, but sorts them a second
        // time once they have gone to temporary files. The two must give the same output.
        "--split a=30% --split b=2000 -g label --rest rest",
        "--folds 3 -o f{} --csv",
    ];
    for flags in modes {
        let mut command = Command::new(&format!("{flags} -j 1"), table(20_000));
        let roomy = command.run(4);
        // The limit is so small that the sorted temporary files need more than one round of
        // merging.
        command.plan.memory_limit = MemoryLimit::new(Some(40 << 10));
        let spills = crate::store::SPILLS.get();
        let cramped = command.run(4);
        assert!(crate::store::SPILLS.get() > spills + 8, "{flags} hardly spilled");
        assert!(cramped.report.is_ok_and(|report| report.drawn >= 900), "{flags}");
        assert!((cramped.sample, cramped.rest) == (roomy.sample, roomy.rest), "{flags}");
        assert!(cramped.later_parts == roomy.later_parts, "{flags}");
    }
}

#[test]
fn large_samples_agree_with_the_library_engine() {
    // These samples are large enough to exercise two more code paths: discarding stored records
    // that can no longer be drawn while reading, and sorting and drawing on several threads.
    let (n, file) = (400_000, file_with(numbered_lines(400_000).as_bytes()));
    for k in [20_000, 70_000] {
        let expected: Vec<_> =
            Keys::new(k, 6).sample((0..n).map(|number| (Weight::ONE, number))).collect();
        let mut command = Command::new(&format!("-k {k} -s 6"), numbered_lines(n));
        command.plan.tuning.threads = crate::sys::threads::Threads::Exactly(3);
        assert!(command.numbers(6) == expected);
        assert!(command.reading([Source::Path(file.path().into())]).numbers(6) == expected);
    }
    let engine = Keys::new(70_000, 6).with_replacement();
    let mut command = Command::new("-k 70000 -r -s 6", numbered_lines(50_000));
    command.plan.tuning.threads = crate::sys::threads::Threads::Exactly(3);
    assert!(engine.sample((0..50_000).map(|number| (Weight::ONE, number))).eq(command.numbers(6)));
}

#[test]
fn keys_of_several_columns_are_the_same_by_column_and_by_row() {
    // --rest makes the filter read one row at a time, so it serves as the reference.
    let drawn = |more| {
        Command::new(&format!("-p 0.5 --cluster-by label,note,w {more}"), table(500)).sample(1)
    };
    assert_eq!(drawn(""), drawn("--rest rest"));
    assert!((100..400).contains(&drawn("").matches(",k").count()));
}
