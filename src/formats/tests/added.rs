//! Tests that the fields of `--add` leave every record valid in its format.

use crate::testing::Command;

/// Asserts that adding each record's line number and chance to `input` gives `expected`.
#[track_caller]
fn assert_added(format: &str, input: &str, expected: &str) {
    let outcome = Command::new(&format!("--format {format} -p 1 --add line,chance"), input).run(1);
    assert_eq!((&*outcome.sample, &*outcome.notes), (expected, ""));
}

#[test]
fn a_bed_file_keeps_its_separator_and_its_line_of_names() {
    assert_added("bed", "c 1 2\n", "c 1 2 1 1\n");
    assert_added("bed", "#chrom from to\nc 1 2\n", "#chrom from to line chance\nc 1 2 2 1\n");
    assert_added("bed", "# a\tb\tc\r\nc\t1\t2\r\n", "# a\tb\tc\tline\tchance\r\nc\t1\t2\t2\t1\r\n");
    for remark in ["# made by hand\n", "track name=a color=1\n", "#chromosomes of rice too\n"] {
        assert_added("bed", &format!("{remark}c 1 2\n"), &format!("{remark}c 1 2 2 1\n"));
    }
}
