//! Tests that the faster methods for splits, and for samples that are rearranged in place, give the
//! same outputs as the general ones.

use proptest::prelude::*;
use proptest::sample::select;

use crate::read::bytes::{Script, Source};
use crate::store::SPILLS;
use crate::sys::threads::Threads;
use crate::testing::{Command, cuts, seeded, tunings};

#[test]
fn parts_in_input_order_are_not_stored() {
    let spills = |flags: &str| {
        let flags = format!("--split a=80% --split b=10% --rest r --max-memory 900K {flags}");
        let input: String = (0..50_000).map(|id| format!("{id} u{}\n", id % 100)).collect();
        let mut command = Command::new(&flags, input);
        command.plan.tuning.threads = Threads::ONE;
        let before = SPILLS.get();
        command.sample(1);
        SPILLS.get() - before
    };
    for design in ["", "--add count", "--cluster-by 2", "--cluster-by 2 --balance"] {
        assert_eq!(spills(&format!("{design} --keep-order")), 0, "{design}");
        assert!(spills(design) > 0, "{design}");
    }
}

#[test]
fn a_weightless_record_of_a_drawn_cluster_gets_its_added_fields() {
    let sample = Command::new("--cluster-by 1 -w 2 --add line", "a 0\nb 0\na 3\n").sample(1);
    assert_eq!(sample, "a 0 1\na 3 3\n");
}

/// Returns a table whose weights are all 1. It has empty rows, and bad ones if `has_bad_rows`.
fn table(rows: usize, has_bad_rows: bool) -> String {
    let row = |id: usize| match id % 97 {
        50 => ",,\n".to_owned(),
        60 if has_bad_rows => format!("{id}\n"),
        _ => format!("{id},\"k\n{}\",1\n", id * id % 7),
    };
    "id,label,one\n".to_owned() + &(0..rows).map(row).collect::<String>()
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_large_split_agrees_with_the_reservoir(
        rows in prop_oneof![0..9usize, 0..700usize],
        sizes in select(&[
            "--split a=80% --split b=10%",
            "--split a=0 --split b=3 --split c=all",
            "--split a=40%",
            "--split a=300 --split b=300",
        ][..]),
        // Weights change what `--shuffle` does unless there are groups, so it is tested with those.
        order in select(&[
            "", "--keep-order", "-g label --skip-bad", "-g label --keep-order --skip-bad", "-g label --shuffle",
        ][..]),
        more in select(&["", "--rest r", "--rest r --add line", "--rest r --max-memory 40K"][..]),
        // With this many more parts, the records are stored even under `--keep-order`.
        small_parts in select(&[0, 0, 16][..]),
        (tuning, cuts, seed) in (tunings(), cuts(), any::<u64>()),
    ) {
        let input = table(rows, order.contains("--skip-bad"));
        let small: String = (0..small_parts).map(|part| format!("--split s{part}=1 ")).collect();
        let outputs = |weights: &str| {
            let flags = format!("--csv -H {small} {sizes} {order} {more} {weights}");
            let source = Source::Scripted(Script::new(input.as_bytes()).cut(&cuts));
            let mut command = Command::new(&flags, "").reading([source]);
            command.plan.tuning = tuning;
            let outcome = command.run(seed);
            (outcome.report.unwrap().drawn, outcome.sample, outcome.later_parts, outcome.rest)
        };
        // A weighted split always uses the reservoir, and equal weights do not change the draw.
        prop_assert_eq!(outputs(""), outputs("-w one"));
    }

    #[test]
    fn clusters_in_input_order_are_those_that_are_drawn(
        rows in prop_oneof![0..9usize, 0..700usize],
        parts in select(&[
            "--split a=80% --split b=10%",
            "--split a=0 --split b=3 --split c=0 --split d=all",
            "--split a=40% --balance",
            "--folds 3 -o f{}",
        ][..]),
        more in select(&["", "--add line,count", "-g one"][..]),
        (tuning, seed) in (tunings(), any::<u64>()),
    ) {
        let row = |id: usize| format!("{id:03},{},1\n", id * id % 101);
        let input = "0id,user,one\n".to_owned() + &(0..rows).map(row).collect::<String>();
        let outputs = |order: &str| {
            let mut command = Command::new(&format!("--csv -H --cluster-by user {parts} {more} {order}"), &*input);
            command.plan.tuning = tuning;
            let outcome = command.run(seed);
            outcome.report.unwrap();
            let rows = |part: &String| part.lines().skip(1).map(String::from).collect::<Vec<_>>();
            [outcome.sample].iter().chain(&outcome.later_parts).map(rows).collect::<Vec<_>>()
        };
        let mut drawn = outputs("");
        drawn.iter_mut().for_each(|part| part.sort());
        prop_assert_eq!(outputs("--keep-order"), drawn);
    }

    #[test]
    fn a_sample_that_is_rearranged_in_place_agrees_with_one_that_spills(
        design in select(&["-k 250%", "-k max -g label", "-g label -k 30% --quota x=700%", "--folds 3 -o f{} -g label"][..]),
        more in select(&["", "--keep-order", "--shuffle", "--keep-order --add count"][..]),
        seed: u64,
    ) {
        let row = |id: usize| format!("{id:0200},{}\n", ["x", "y", "y", "z"][id * id % 7 % 4]);
        let input = "id,label\n".to_owned() + &(0..150).map(row).collect::<String>();
        let outputs = |memory: &str| {
            let mut command = Command::new(&format!("--csv -H {design} {more} {memory}"), &*input);
            command.plan.tuning.threads = Threads::ONE;
            let (before, outcome) = (SPILLS.get(), command.run(seed));
            assert_eq!(SPILLS.get() > before, !memory.is_empty());
            (outcome.report.unwrap().drawn, outcome.sample, outcome.later_parts)
        };
        prop_assert_eq!(outputs(""), outputs("--max-memory 20K"));
    }
}
