//! Tests that the faster method for large splits gives the same parts as the reservoir.

use proptest::prelude::*;
use proptest::sample::select;

use crate::read::bytes::{Script, Source};
use crate::store::SPILLS;
use crate::sys::threads::Threads;
use crate::testing::{Command, cuts, numbered_lines, seeded, tunings};

#[test]
fn parts_in_input_order_are_not_stored() {
    let spills = |flags: &str| {
        let flags = format!("--split a=80% --split b=10% --rest r --max-memory 900K {flags}");
        let mut command = Command::new(&flags, numbered_lines(50_000));
        command.plan.tuning.threads = Threads::ONE;
        let before = SPILLS.get();
        command.sample(1);
        SPILLS.get() - before
    };
    assert_eq!(spills("--keep-order"), 0);
    assert!(spills("") > 0);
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
}
