//! Tests that a design which cannot stay within `--max-memory` fails and prints no sample.

use super::{assert_mentions, table};
use crate::testing::Command;

#[test]
fn a_mode_that_cannot_spill_stops_at_the_cap() {
    for flags in [
        "-r -k all --csv",
        "-g id",
        "--cluster-by id -k all",
        "-k all --csv --algorithm r",
        "--chances -w id",
    ] {
        let error = Command::new(&format!("{flags} --max-memory 100K"), table(20_000)).error();
        assert_mentions(&error, &["cannot spill", "--max-memory"]);
    }
}
