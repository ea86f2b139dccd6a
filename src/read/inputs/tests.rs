//! Tests that bad input produces no sample, and an error that names the line and the remedy.

use proptest::prelude::*;

use crate::read::bytes::{Script, Source};
use crate::testing::{Command, assert_mentions, numbered_lines, pipes, seeded, tunings};

#[test]
fn the_error_for_a_bad_weight_gives_its_line_value_column_and_remedy() {
    assert_eq!(
        Command::new("-w 3", "id,item,price\n1,\"tea\nleaves\",2\n2,rice,n/a\n").error(),
        "standard input:4: weight \"n/a\" in column 3 (price) is not a number; use --skip-bad to skip such records"
    );
}

#[test]
fn errors_name_the_line_and_the_remedy() {
    // Each row has a label, the flags, the input, and the phrases that the error must contain.
    let cases: &[(&str, &str, &[u8], &[&str])] = &[
        (
            "unclosed quote in a row",
            "--csv",
            b"id,note\n1,\"never closed\n2,x\n",
            &[":2:", "never closed", "--no-quotes"],
        ),
        ("unclosed quote in the header", "--csv", b"id,\"note\n1,x\n", &[":1:", "never closed"]),
        (
            "quote closed by the next row",
            "--csv",
            b"id,note\n1,\"a\n2,\"b\n3,c\n",
            &[":2:", "1 line later", "--no-quotes"],
        ),
        (
            "too many fields",
            "-w w",
            b"name,w\na,1\nUnit 7,2,5\nb,3\n",
            &[":3:", "3 fields", "header has 2", "--skip-bad"],
        ),
        (
            "too many fields, trailing commas",
            "-w w",
            b"name,w,\na,1,\nUnit 7,2,5,\nb,3,\n",
            &[":3:", "4 fields"],
        ),
        ("too few fields", "-g 1", b"a,b,c\n1,2,3\n1,2\n1,2,3\n", &[":3:", "2 fields"]),
        ("row without the weight column", "-w 2", b"a,1\nb\n", &[":2:", "no column 2"]),
        ("negative weight", "-w 2", b"a,1\nb,-2\n", &[":2:", "\"-2\"", "negative"]),
        ("empty weight", "-w 2", b"a,1\nb,\n", &[":2:", "empty"]),
        ("weight too large", "-w 2", b"a,1\nb,1e400\n", &[":2:", "outside the range"]),
        ("NaN weight", "-w 2", b"a,NaN\nb,1\n", &[":1:", "not a number"]),
        ("control bytes are escaped", "-w 2", b"a,1\nb,\x1b[2J\n", &["\\u{1b}[2J"]),
        ("ambiguous comma", "-w w", b"a;w\nx;1,250\ny;3\n", &[":2:", "two ways", "--decimal"]),
        ("ambiguous point", "-w w", b"a;w\nx;1.250\ny;980\n", &[":2:", "two ways", "--decimal"]),
        ("mixed decimal marks", "-w w", b"a;w\nx;1,5\ny;2,5\nz;2.5\n", &[":4:", "--decimal"]),
        ("two possible separators", "-w 2", b"tea;2,5\nrice;1,75\n", &["','", "';'", "-d"]),
        ("comma as mark and separator", "-w 1 --decimal comma", b"2,5\n1,75\n", &["-d"]),
        ("thousands or two columns", "-w 1", b"1,250\n900\n12,000\n", &[":1:", "--decimal"]),
        (
            "ambiguity is never skipped",
            "-w w --skip-bad",
            b"a;w\nx;1,250\nz;3\n",
            &[":2:", "--decimal"],
        ),
        ("two units", "-w 1", b"4.0K\t./a\n8K\t./b\n12s\t./c\n", &[":3:", "\"12s\"", "sizes"]),
        ("an identifier as a weight", "-w 2", b"a,1\nb,u17\n", &[":2:", "not a number"]),
        (
            "comma in a column name",
            "--csv -p 1 --cluster-by 1",
            b"name;Preis, EUR\nBob;1,5\nBob;2,5\n",
            &["-d"],
        ),
        ("comment or header", "--csv", b"# Name,City\nBob,Rome\nAl,Oslo\n", &["--skip 0"]),
        (
            "unknown column name",
            "-w cost",
            b"id,price\n1,2\n",
            &["no column \"cost\"", "\"id\", \"price\""],
        ),
        ("column number too high", "-w 5 -H", b"id,price\n1,2\n", &["no column 5", "2 columns"]),
        ("two columns match the name", "-w w", b"W,W \n1,2\n", &["columns 1 and 2", "by number"]),
        (
            "title or header",
            "--csv",
            b"Report\n1,2\n3,4\n",
            &["\"Report\"", "--skip 1", "--skip 0"],
        ),
        ("incomplete last record", "-L 4", b"1\n2\n3\n4\n5\n6", &[":5:", "2 of its 4 lines"]),
        (
            "line too long",
            "--max-record-size 8",
            b"short\nmuch too long\nshort\n",
            &[":2:", "--max-record-size"],
        ),
        (
            "unclosed quote hits the size limit",
            "--csv --max-record-size 12",
            b"a,b\n1,\"x\n2,y\n3,z\n4,w\n",
            &[":2:", "--max-record-size", "--no-quotes"],
        ),
        (
            "invalid UTF-16",
            "",
            b"\xff\xfea\0\n\0\x00\xd8b\0",
            &["line 2", "UTF-16LE", "--encoding"],
        ),
        ("UTF-32", "", b"\xff\xfe\0\0a\0\0\0", &["UTF-32", "iconv"]),
        ("xz file", "", b"\xfd7zXZ\0\0", &["xz -dc"]),
        ("bzip2 file", "", b"BZh91AY&SY", &["bzip2 -dc"]),
        ("empty bzip2 file", "", b"BZh9\x17rE8P\x90\0\0\0\0", &["bzip2 -dc"]),
        ("compress (.Z) file", "", b"\x1f\x9d\x90a", &["gzip -dc"]),
        ("zip file", "", b"PK\x03\x04", &["xlsx", "unzip -p"]),
        ("Parquet file", "", b"PAR1\x15\0", &["Parquet"]),
    ];
    for (label, flags, input, pieces) in cases {
        // This output is shown only on failure, and its last line names the failing row.
        println!("checking: {label}");
        assert_mentions(&Command::new(flags, input).error(), pieces);
    }
}

#[test]
fn late_data_that_contradicts_the_detected_layout_is_an_error() {
    let late_comma = "a;w\n".to_owned() + &"x;1\n".repeat(20_000) + "y;2,5\n";
    assert_mentions(&Command::new("-w w", late_comma).error(), &[":20002:", "--decimal"]);
    let late_line_feed = "abc\r".repeat(4_500_000) + "d\n";
    assert_mentions(&Command::new("", late_line_feed).error(), &[":4500001:", "--line-end lf"]);
}

#[test]
fn a_later_file_must_repeat_the_header() {
    let error = Command::new("--csv", "").reading(pipes(["id,w\n1,2\n", "id,cost\n3,4\n"])).error();
    assert_mentions(&error, &["\"id,w\"", "\"id,cost\""]);
    let error = Command::new("--csv", "").reading(pipes(["id,w\n1,2\n", "id;w\n4;4,5\n"])).error();
    assert_mentions(&error, &[":1: header \"id;w\""]);
}

#[test]
fn a_read_error_midway_prints_no_sample() {
    let failing = Script::new(numbered_lines(50_000).as_bytes()).ending_in(None);
    let error = Command::new("-k 5 -j 2", "").reading([Source::Scripted(failing)]).error();
    assert_mentions(&error, &["standard input: Input/output error"]);
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_first_bad_record_is_the_one_reported(tuning in tunings(), first in 1..300usize) {
        let rows = |id: usize| if id >= first && (id - first).is_multiple_of(3) { "x,bad\n" } else { "x,1\n" };
        let mut command = Command::new("-w 2 -d ,", (0..400).map(rows).collect::<String>() + "x,\"open");
        command.plan.tuning = tuning;
        assert_mentions(&command.error(), &[&format!(":{}: weight", first + 1)]);
    }
}
