//! Bad input gets an error that names the line and the remedy, and no sample.

use proptest::prelude::*;

use crate::input::{Script, Source};
use crate::testing::{Command, assert_mentions, numbered_lines, pipes, seeded, tunings};

#[test]
fn a_bad_weight_is_named_in_full() {
    assert_eq!(
        Command::new("-w 3", "id,item,price\n1,\"tea\nleaves\",2\n2,rice,n/a\n").error(),
        "standard input:4: weight \"n/a\" in column 3 (price) is not a number; --skip-bad passes over such records"
    );
}

#[test]
fn errors_name_the_line_and_the_remedy() {
    let cases: &[(&str, &[u8], &[&str])] = &[
        ("--csv", b"id,note\n1,\"never closed\n2,x\n", &[":2:", "never closed", "--no-quotes"]),
        ("--csv", b"id,\"note\n1,x\n", &[":1:", "never closed"]),
        ("--csv", b"id,note\n1,\"a\n2,\"b\n3,c\n", &[":2:", "1 line later", "--no-quotes"]),
        (
            "-w w",
            b"name,w\na,1\nUnit 7,2,5\nb,3\n",
            &[":3:", "3 fields", "header has 2", "--skip-bad"],
        ),
        ("-w w", b"name,w,\na,1,\nUnit 7,2,5,\nb,3,\n", &[":3:", "4 fields"]),
        ("-g 1", b"a,b,c\n1,2,3\n1,2\n1,2,3\n", &[":3:", "2 fields"]),
        ("-w 2", b"a,1\nb\n", &[":2:", "no column 2"]),
        ("-w 2", b"a,1\nb,-2\n", &[":2:", "\"-2\"", "negative"]),
        ("-w 2", b"a,1\nb,\n", &[":2:", "empty"]),
        ("-w 2", b"a,1\nb,1e400\n", &[":2:", "outside the range"]),
        ("-w 2", b"a,NaN\nb,1\n", &[":1:", "not a number"]),
        ("-w 2", b"a,1\nb,\x1b[2J\n", &["\\u{1b}[2J"]),
        ("-w w", b"a;w\nx;1,250\ny;3\n", &[":2:", "two ways", "--decimal"]),
        ("-w w", b"a;w\nx;1.250\ny;980\n", &[":2:", "two ways", "--decimal"]),
        ("-w w", b"a;w\nx;1,5\ny;2,5\nz;2.5\n", &[":4:", "--decimal"]),
        ("-w 2", b"tea;2,5\nrice;1,75\n", &["','", "';'", "-d"]),
        ("-w 1 --decimal comma", b"2,5\n1,75\n", &["-d"]),
        ("-w 1", b"1,250\n900\n12,000\n", &[":1:", "--decimal"]),
        ("-w w --skip-bad", b"a;w\nx;1,250\nz;3\n", &[":2:", "--decimal"]),
        ("-w 1", b"4.0K\t./a\n12\t./b\n", &[":1:", "\"4.0K\"", "not a number"]),
        ("-w 2", b"a,$5\nb,1\n", &[":1:", "not a number"]),
        ("--csv -p 1 --cluster-by 1", b"name;Preis, EUR\nBob;1,5\nBob;2,5\n", &["-d"]),
        ("--csv", b"# Name,City\nBob,Rome\nAl,Oslo\n", &["--skip 0"]),
        ("-w cost", b"id,price\n1,2\n", &["no column \"cost\"", "\"id\", \"price\""]),
        ("-w 5 -H", b"id,price\n1,2\n", &["no column 5", "2 columns"]),
        ("-w w", b"W,W \n1,2\n", &["columns 1 and 2", "by number"]),
        ("--csv", b"Report\n1,2\n3,4\n", &["\"Report\"", "--skip 1", "--skip 0"]),
        ("-L 4", b"1\n2\n3\n4\n5\n6", &[":5:", "2 of its 4 lines"]),
        ("--max-record-size 8", b"short\nmuch too long\nshort\n", &[":2:", "--max-record-size"]),
        (
            "--csv --max-record-size 12",
            b"a,b\n1,\"x\n2,y\n3,z\n4,w\n",
            &[":2:", "--max-record-size", "--no-quotes"],
        ),
        ("", b"\xff\xfea\0\n\0\x00\xd8b\0", &["line 2", "UTF-16LE", "--encoding"]),
        ("", b"\xff\xfe\0\0a\0\0\0", &["UTF-32", "iconv"]),
        ("", b"\xfd7zXZ\0\0", &["xz -dc"]),
        ("", b"BZh91AY&SY", &["bzip2 -dc"]),
        ("", b"BZh9\x17rE8P\x90\0\0\0\0", &["bzip2 -dc"]),
        ("", b"\x1f\x9d\x90a", &["gzip -dc"]),
        ("", b"PK\x03\x04", &["xlsx", "unzip -p"]),
        ("", b"PAR1\x15\0", &["Parquet"]),
    ];
    for (flags, input, pieces) in cases {
        assert_mentions(&Command::new(flags, input).error(), pieces);
    }
}

#[test]
fn what_goes_against_the_head_is_an_error() {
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
