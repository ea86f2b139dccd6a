//! Tests of reading several compressed files at the same time, which happens only without a seed.

use proptest::prelude::*;
use proptest::sample::select;
use tempfile::TempDir;

use super::gzip;
use crate::cli::advice::explain;
use crate::read::bytes::Source;
use crate::sys::threads::Threads;
use crate::testing::statistics::*;
use crate::testing::{Command, numbered_lines, seeded};

fn reading(flags: &str, folder: &TempDir, texts: &[&str]) -> Command {
    let file = |(index, text): (usize, &&str)| {
        let path = folder.path().join(format!("{index}.gz"));
        std::fs::write(&path, gzip(text.as_bytes())).unwrap();
        Source::Path(path)
    };
    let mut command = Command::new(flags, "").reading(texts.iter().enumerate().map(file));
    command.plan.tuning.threads = Threads::Exactly(3);
    command
}

#[test]
fn unequal_files_follow_the_law_of_one_stream() {
    let (folder, weights) = (TempDir::new().unwrap(), [4.0, 1.0, 2.0, 1.0]);
    let cases = [("-k 2", successive(&[1.0; 4], 2)), ("-k 2 -w 2 -r", independent(&weights, 2))];
    for (flags, law) in cases {
        let command = reading(flags, &folder, &["0,4\n", "1,1\n2,2\n3,1\n"]);
        assert_eq!(check(&law, 1500, |seed| command.numbers(seed)), Ok(()), "{flags}");
    }
}

#[test]
fn files_are_read_in_turn_whenever_that_could_be_told() {
    let (folder, text) = (TempDir::new().unwrap(), numbered_lines(50));
    for (flags, is_in_turn) in [
        ("-k 20", false),
        ("-k 20 -s 1", true),
        ("-k 20 --stats", true),
        ("-k 20 --rest rest", true),
        ("-k 20%", true),
        ("-k 1 -g 1", true),
    ] {
        let whole = Command::new(flags, text.repeat(2)).sample(1);
        assert_eq!(
            reading(flags, &folder, &[&text, &text]).sample(1) == whole,
            is_in_turn,
            "{flags}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn records_notes_and_errors_are_those_of_reading_in_turn(
        texts in prop::collection::vec(
            select(&["", "id,w\n", "id,w\n1,2\n\n2,3\n", "id,w\n3,1\nTotal,1", "id,w\n4,x\n5,1\n", "a,w\n6,1\n"][..]),
            2..6,
        ),
        flags in select(&["--csv", "-w w", "-w w --skip-bad", "--csv --add line,file"][..]),
    ) {
        let folder = TempDir::new().unwrap();
        let [at_once, in_turn] = ["", "-s 1"].map(|seed| {
            let outcome = reading(&format!("-k all --keep-order {flags} {seed}"), &folder, &texts).run(1);
            let counts = outcome.report.map(|report| (report.tally.records, report.tally.bad));
            (outcome.sample, outcome.notes, counts.map_err(|error| explain(&error)))
        });
        prop_assert_eq!(at_once, in_turn);
    }
}
