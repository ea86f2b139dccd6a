//! Tests that a table is either read correctly or gets a note that names the flag to use, whether
//! it is read from a file, after another input, or from a live pipe.

use proptest::prelude::*;
use proptest::sample::select;

use crate::cli::advice::explain;
use crate::read::bytes::{Script, Source};
use crate::read::detect::cases::check_cases;
use crate::testing::{Command, assert_mentions, cuts, file_with, pipes, seeded};

/// Runs the command with `-k 0`. Returns the header that it prints, the number of records that it
/// read, and its notes.
fn read(flags: &str, input: &str) -> (String, u64, String) {
    let outcome = Command::new(&format!("-k 0 {flags}"), input).run(1);
    let report = outcome.report.unwrap_or_else(|error| panic!("{input:?} with {flags}: {error}"));
    (outcome.sample, report.tally.records, outcome.notes)
}

fn total_weight(command: Command) -> f64 {
    command.run(1).report.unwrap().tally.total_weight
}

#[test]
fn clean_tables_are_read_correctly_and_without_a_note() {
    // Each case has the flags, the input, the expected header and the expected number of records.
    let cases = [
        (
            "hashtags under a # header",
            ("--csv", "#tag,lang\n#go,en\n#zig,de\nrust,en\n", "#tag,lang\n", 3),
        ),
        (
            "a comment under a # header",
            ("--tsv", "#ID\tsite\n#a remark\ns1\tgut\ns2\tskin\n", "#ID\tsite\n#a remark\n", 2),
        ),
        (
            "a QIIME type directive",
            ("--tsv", "#ID\tn\n#q2:types\tnumeric\ns1\t1\n", "#ID\tn\n#q2:types\tnumeric\n", 1),
        ),
        ("numbers with no header", ("--csv", "1.5,2,a\n2.5,3,b\n3.5,4,a\n", "", 3)),
        (
            "genomic intervals with no header",
            ("-g 1", "chr1\t1\t5\nchr1\t6\t9\nchr2\t1\t4\n", "", 3),
        ),
        (
            "years as column names",
            ("--csv", "name,2020,2021\na,1,2\nb,3,4\n", "name,2020,2021\n", 2),
        ),
        (
            "years as names, with a weight",
            ("-w 3", "name,2020,2021\na,1,2\nb,3,4\n", "name,2020,2021\n", 2),
        ),
        (
            "a quoted line break and short rows",
            ("--csv", "id,q,note\n1,\"two\nlines\"\n2,x\n3,y;z\n4,w\n", "id,q,note\n", 4),
        ),
        (
            "backslash escapes",
            ("--csv", "id,note\n1,\"say \\\"hi\\\" now\nand go\"\n", "id,note\n", 1),
        ),
        ("CR with a final LF", ("--csv", "id,v\r1,a\r2,b\r3,c\n", "id,v\r", 3)),
        ("mixed line ends", ("--csv", "id,v\n1,a\r2,b\r\n3,c\r", "id,v\n", 3)),
        ("an unnamed last column", ("-g v", "id,v,\n1,a,\n2,b,note\n", "id,v,\n", 2)),
        ("a comma and a space", ("-w 1", "1, tea\n2, rice\n", "", 2)),
        (
            "numbers as column names, with tabs",
            ("-w 3", "team\t0\t1\nHawks\t0.5\t0.6\nTrail Blazers\t0.4\t0.3\n", "team\t0\t1\n", 2),
        ),
        ("an unnamed index column", ("-w 1", ",x\n0,a\n1,b\n", ",x\n", 2)),
        (
            "a quoted name that starts with #",
            ("--csv", "\"# of Use\",\"Name\"\n\"%s tax\",\"a\"\n", "\"# of Use\",\"Name\"\n", 1),
        ),
        ("two stated header lines", ("--csv --header-lines 2", "t,v\ns,m\n1,2\n", "t,v\ns,m\n", 1)),
        (
            "a stated header with a title and a gap",
            ("-w v --header-lines 3", "Sales\n\nt,v\n1,2\n", "Sales\n\nt,v\n", 1),
        ),
        ("a header above two-line records", ("-L 2 --header-lines 1", "top\na\nb\n", "top\n", 1)),
        (
            "stated comments among lines",
            ("--comment //", "// one\n// \"two\na\n// three\nb\n", "// one\n// \"two\n", 2),
        ),
        (
            "stated comments in a table",
            ("-w v --comment #", "# one\nt,v\n1,2\n# \"two\n3,4\n", "# one\nt,v\n", 2),
        ),
        (
            "column names among the comments",
            ("-w v --comment #", "# one\n#t,v\n# two\n1,2\n", "# one\n#t,v\n# two\n", 1),
        ),
        (
            "years as names, above a row of values like years",
            (
                "--csv",
                "forest,1990,2000,2005\nA,5,6,7\nB,70000,80000,90000\nC,2000,2000,2000\n",
                "forest,1990,2000,2005\n",
                3,
            ),
        ),
        ("a short row with --ragged", ("-g c --ragged", "a,b,c\n1,2,3\n1,2\n", "a,b,c\n", 2)),
    ];
    check_cases(cases, |(flags, input, header, records)| {
        assert_eq!(read(flags, input), (header.into(), records, String::new()));
    });
}

#[test]
fn an_ambiguous_input_gets_one_note_and_each_flag_that_it_names_silences_it() {
    let another = "id,v\n1,a\n2,b\nid,v,w\n3,c,1\n4,d,2\n5,e,3\n";
    // Each case is an ambiguous input that gives a warning. It has the flags, the input, the number
    // of records read, and two flags that each remove the ambiguity, with the number of records
    // read when that flag is added.
    let cases = [
        (
            "a header or a record of text",
            ("--csv", "s1,gut\ns2,skin\n", 1, [("--no-header", 2), ("-H", 1)]),
        ),
        (
            "a year or a weight",
            ("-w 2", "land,2020\na,1\nb,3\n", 3, [("--no-header", 3), ("-H", 2)]),
        ),
        ("a row of units", ("--csv", "t,v\ns,m\n1,2\n", 2, [("--header-lines 2", 1), ("-H", 2)])),
        ("a second table", ("--csv", another, 6, [("--skip 3", 3), ("--skip 0", 6)])),
        (
            "a title or a header",
            ("--csv", "Spend in June,\n1,2\n3,5\n", 2, [("--skip 1", 2), ("--skip 0", 2)]),
        ),
        (
            "a comment among the records",
            ("--csv", "id,v\n1,a\n# note\n2,b\n", 3, [("--comment #", 2), ("--skip 0", 3)]),
        ),
        (
            "two possible separators",
            ("-g 1 --no-header", "1,a;b;c\n2,d;e;f\n", 2, [("-d ,", 2), ("-d ;", 2)]),
        ),
        (
            "CRs in a single line",
            ("", "a\rb\rc\n", 1, [("--line-end cr", 3), ("--line-end lf", 1)]),
        ),
        (
            "a table read as lines",
            ("", "id,v\n1,\"a\nb\"\n2,c\n", 4, [("--csv", 2), ("--lines", 4)]),
        ),
        (
            "unpaired quotes",
            (
                "--csv",
                "id,v\n1,\"5\" pipe\"\n2,c\n",
                2,
                [("--escape double", 2), ("--escape double", 2)],
            ),
        ),
    ];
    check_cases(cases, |(flags, input, records, remedies)| {
        let (_, found, notes) = read(flags, input);
        assert_eq!((found, notes.lines().count()), (records, 1), "{input:?}: {notes}");
        for (remedy, records) in remedies {
            assert_mentions(&notes, &[remedy.split(' ').next().unwrap()]);
            let (_, found, notes) = read(&format!("{flags} {remedy}"), input);
            assert_eq!((found, notes.as_str()), (records, ""), "{input:?} with {remedy}");
        }
    });
}

#[test]
fn the_advice_for_a_second_header_counts_the_lines_above_it() {
    let input =
        "Acme Ltd,,,\nQ1,,Printed,2024-04-01\n,,,\nname,dept,n,cost\ntea,a,1,2.5\nrice,b,2,3\n";
    assert_mentions(&read("--csv", input).2, &["--header-lines 4"]);
    assert_eq!(read("--csv --header-lines 4", input).1, 2);
    assert_mentions(&read("--csv --skip 1", "x\nt,v\ns,m\n1,2\n").2, &["--header-lines 2"]);
}

#[test]
fn a_preamble_is_skipped_up_to_its_limit() {
    let padded = "Spend in June,,,\nname,dept,cost,\ntea,a,1,\nrice,b,2,\n";
    assert_eq!(read("--csv", padded).0, "name,dept,cost,\n");
    let under = |line: &str, count| line.repeat(count) + "id,v\n1,a\n2,b\n3,c\n";
    for input in [under("A title\n", 50_000), under("# a, b\n", 101), under("# note\n", 100_000)] {
        let (top, records, notes) = read("--csv", &input);
        assert_eq!((top.as_str(), records), ("id,v\n", 3));
        assert_mentions(&notes, &["title lines", "--skip 0"]);
    }
    assert_mentions(
        &Command::new("--csv", under("# note\n", 100_001)).error(),
        &["100000", "--skip"],
    );
    assert_eq!(read("--csv -H", &under("#go,en\n", 100_001)).1, 100_004);
}

#[test]
fn weights_and_keys_come_from_the_right_columns() {
    let groups = |flags, input| Command::new(flags, input).sample(1).lines().count();
    assert_eq!(groups("-g 1", "chr1\t1\t5\nchr1\t6\t9\nchr2\t1\t4\n"), 2);
    assert_eq!(groups("-g 1 --no-header", "c1\t10\ta;b;c;d\nc1\t20\ta;b;c;d\n"), 1);
    assert_eq!(groups("-g 2", "id,k\n1,\"a\\\"b\"\n2,\"a\"\"b\"\n3,\"c \\\"d\\\" e\"\n"), 3);
    let quoted = "\"id\",\"tag\",\"x\",\"ok\"\n\"1\",\"a;b;c\",\"5\"\n\"2\",\"a;b;c\",\"6\"\n";
    assert_eq!(total_weight(Command::new("-w 3 --ragged", quoted)), 11.0);
    assert_eq!(total_weight(Command::new("-w y", "# x y z\n1 2 3\n4 5 6\n")), 7.0);

    // R gives its column of row names no name in the header.
    let row_names = "\"mpg\"\t\"cyl\"\n\"Mazda RX4\"\t21\t6\n\"Fiat\"\t30\t4\n";
    assert_eq!(total_weight(Command::new("-w cyl", row_names)), 10.0);
    assert_mentions(&read("-w cyl", "mpg cyl\nMazda 21 6\nFiat 30 4\n").2, &["one more column"]);

    let mut as_r_writes = Command::new("--csv -w 2", "\"Unit 7 East\" 1\n\"Unit 1 West\" 99\n");
    as_r_writes.plan.read_options.separator = Some(crate::read::syntax::Separator::Blanks);
    assert_eq!(total_weight(as_r_writes), 100.0);
}

#[test]
fn a_comment_above_tab_separated_rows_does_not_turn_quoting_on() {
    let input = "# s\n1\tHe\tO\n2\t\"\tO\n3\tyes\tO\n4\t\"\tO\n5\tsaid\tO\n";
    for flags in ["--tsv", "--tsv --comment #", "-g 3", "-w 1"] {
        assert_eq!(read(flags, input).1, 5, "{flags}");
    }
}

#[test]
fn a_blank_separated_table_has_its_header_whichever_column_is_read() {
    let input = "name cal cost\na 144 0.4\nb 151 0.5\n";
    for flags in ["-g 1", "-w 2", "--cluster-by 3"] {
        assert_eq!(read(flags, input), ("name cal cost\n".into(), 2, String::new()), "{flags}");
    }
    // On a slow pipe, the header is not printed as a record before the next line has arrived.
    let slow = Source::Scripted(Script::new(input.as_bytes()).cut(&[14, 0, 10, 0]));
    let outcome = Command::new("-p 1 --cluster-by 1", "").reading([slow]).run(1);
    assert_eq!((outcome.report.unwrap().tally.records, &*outcome.sample), (2, input));
}

#[test]
fn amounts_that_are_padded_with_a_tab_are_split_at_commas() {
    let header = "Date,Text,Amount,Cur,Bal,Cur2\n";
    let row = "24/03/2025,SHOP,\"-1.00\"\t,HKD,\"3,612.17\"\t,HKD\n";
    for (flags, rows) in [("--csv", 1), ("--csv", 5), ("-g 2", 5), ("-w Bal", 5)] {
        let input = header.to_owned() + &row.repeat(rows);
        assert_eq!(read(flags, &input), (header.into(), rows as u64, String::new()), "{flags}");
    }
}

#[test]
fn a_last_row_with_a_longer_label_gets_the_note_on_totals() {
    let (_, records, notes) =
        read("--csv", "item,shop,n\ntea,a,5\nrice,b,7\nTransactions Total,,12\n");
    assert_eq!(records, 3);
    assert_mentions(&notes, &[":4: the last row looks like a total"]);
}

#[test]
fn a_header_that_is_one_field_short_gets_advice_that_keeps_the_records() {
    let cases = [
        ("a column by name", ("-w cyl", ",")),
        ("a key between tabs", ("-g 1", "\t")),
        ("the last column by number", ("-w 3", ",")),
        ("the first name between blanks", ("-w mpg", " ")),
    ];
    check_cases(cases, |(flags, separator)| {
        let input = "mpg,cyl\nMazda,21,6\nFiat,30,4\n".replace(',', separator);
        let error = Command::new(flags, &input).error();
        assert_mentions(&error, &["has 2 fields", "have 3", "row name", "--skip N --no-header"]);
        assert!(!error.contains("--skip-bad"), "{error}");
        assert_eq!(total_weight(Command::new("-w 3 --skip 1 --no-header", &input)), 10.0);
        let named = format!("car{separator}{input}");
        assert_eq!(total_weight(Command::new("-w cyl", named)), 10.0);
    });
    let one_long_row = "car,cyl\nMazda,21,6\nFiat,4\n";
    assert_mentions(&Command::new("-w cyl", one_long_row).error(), &["--skip-bad"]);
}

#[test]
fn the_mark_before_an_exponent_is_never_a_thousands_separator() {
    assert_eq!(total_weight(Command::new("-w w", "id;w\na;1.250e-01\nb;2\n")), 2.125);
    assert_eq!(total_weight(Command::new("-w w", "id;w\na;1,250e-01\nb;2\n")), 2.125);
    let mixed = "id;w\na;7.903e-02\nb;1,5\n";
    assert_mentions(&Command::new("-w w", mixed).error(), &[":3:", "1,5", "decimal mark"]);
    let with_comma = Command::new("-w w --decimal comma", mixed).error();
    assert_mentions(&with_comma, &[":2:", "7.903e-02", "decimal mark"]);
}

#[test]
fn a_line_break_after_a_backslash_gets_only_its_own_note() {
    let input = "a,b,c\n1,x\\\ny,2\n";
    let notes = read("--csv", input).2;
    assert_eq!(notes.lines().count(), 1, "{notes}");
    assert_mentions(&notes, &[":2:", "after a backslash"]);
    assert_eq!(read("--csv --no-quotes", input).2, "");
}

#[test]
fn comments_between_blank_separated_rows_are_not_records() {
    let rows = |comment: &str| -> String {
        (0..20_000)
            .map(|n| format!("{}r{n} {n}\n", if n % 9000 == 5 { comment } else { "" }))
            .collect()
    };
    let outcome = Command::new("-k 9 -w 2", rows("# 5 more follow\n")).run(3);
    assert_eq!(outcome.sample, Command::new("-k 9 -w 2", rows("")).sample(3));
    assert_mentions(&outcome.notes, &["skipped 3 comment lines"]);
}

#[test]
fn a_badly_quoted_line_break_is_an_error_in_the_head_and_gets_a_note_further_down() {
    let torn = "\"1\"|\"x \"Y\"\nz\"\n";
    assert_mentions(
        &Command::new("--csv", format!("\"a\"|\"b\"\n{torn}")).error(),
        &[":2:", "--no-quotes"],
    );
    let late = "a|b\n".to_owned() + &"1|x\n".repeat(20_000) + torn;
    assert_mentions(&read("--csv", &late).2, &[":20002:", "--escape"]);
}

#[test]
fn the_crs_of_a_progress_bar_do_not_end_lines_when_reading_or_seeking() {
    let bar = "10%\r".repeat(300_000) + "done\n";
    let file = file_with((bar.clone() + "next\n").as_bytes());
    let all = |flags: &str, file: &tempfile::NamedTempFile| {
        Command::new(flags, "").reading([Source::Path(file.path().into())])
    };
    assert!(all("-k 2 --keep-order", &file).sample(1) == bar.clone() + "next\n");
    assert!([bar.as_str(), "next\n"].contains(&all("--algorithm seek", &file).sample(1).as_str()));

    assert_eq!(read("-g 1", &(bar + "INFO a\nINFO b\n")).1, 3);

    // If the first 16 MiB have no LF, CR is taken for the line end, and a later LF is an error.
    let endless = file_with(("10%\r".repeat(4_300_000) + "done\nnext\n").as_bytes());
    for flags in ["", "--algorithm seek"] {
        assert_mentions(&all(flags, &endless).error(), &["--line-end lf"]);
    }
}

#[test]
fn a_later_input_is_checked_against_the_first() {
    let notes =
        |flags, inputs: [&str; 2]| Command::new(flags, "").reading(pipes(inputs)).run(1).notes;
    assert_mentions(&notes("--csv", ["1,2\n3,5\n", "a,b\n6,7\n"]), &["may be a header"]);
    assert_mentions(
        &notes("--comment #", ["# v1\na\n", "# v2\nb\n"]),
        &["first input's header lacks"],
    );
    assert_eq!(notes("--comment #", ["# v1\na\n", "# v1\nb\n"]), "");
    let two_tables = pipes(["id,v,w\n1,a,2\n", "id,v\n1,a\n2,b\nid,v,w\n3,c,1\n"]);
    assert_mentions(&Command::new("--csv", "").reading(two_tables).error(), &["differs"]);
}

#[test]
fn a_guess_on_a_live_pipe_is_replaced_if_earlier_records_are_unaffected() {
    let rows: String = (0..40).map(|n| format!("\"u{}\"\t{n}\n", n % 10)).collect();
    let input = format!("user\tn\n{rows}");
    let flags = "-p 0.5 --cluster-by user";
    let live = Source::Scripted(Script::new(input.as_bytes()).cut(&[6, 0]));
    let sample = Command::new(flags, "").reading([live]).sample(1);
    assert_eq!(sample.replace('"', ""), Command::new(flags, input.replace('"', "")).sample(1));
    assert!((2..40).contains(&sample.lines().count()));
}

/// Generates small tables with optional titles and headers, and with irregular rows and quoting.
fn tables() -> impl Strategy<Value = String> {
    let top = "(|Sales\n|Sales,,\n\n|Report,Q1\n|# note\n|sep=;\n)(|id,k,w\n|id,2020,2021\n|#id,k,w\n|id,k,\n)";
    let row = "[1-3],(a|\"a\"|\"b\nc\"|\"d \\\\\"e\\\\\"\"|x;y|7)(,[12]|,[12]|,1,5|)\n|# note\n|\n";
    (
        top,
        prop::collection::vec(row, 0..12),
        select(&[",", ",", "\t", ";"][..]),
        select(&["\n", "\r\n", "\r"][..]),
    )
        .prop_map(|(top, rows, separator, end)| {
            (top + &rows.concat()).replace(',', separator).replace('\n', end)
        })
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_live_pipe_is_read_as_a_file_is_or_fails_with_advice(
        text in tables(),
        flags in select(&["--csv", "--tsv", "--cluster-by 2", "--cluster-by k --skip-bad", "--csv --comment #"][..]),
        cuts in cuts(),
    ) {
        let run = |mode: &str, source| {
            let outcome = Command::new(&format!("{mode} {flags}"), "").reading([source]).run(1);
            outcome.report.map(|_| outcome.sample).map_err(|error| explain(&error))
        };
        let file = file_with(text.as_bytes());
        let on_disk = || Source::Path(file.path().into());
        let expected = run("-k all --keep-order", on_disk());
        prop_assert_eq!(&run("-p 1", on_disk()), &expected);
        let live = || Source::Scripted(Script::new(text.as_bytes()).cut(&[&cuts[..], &[4, 0]].concat()));
        match run("-p 1", live()) {
            Ok(sample) => prop_assert_eq!(Ok(sample), expected),
            Err(message) => prop_assert!(expected.is_err() || message.contains(" -"), "{}", message),
        }
        // With `--cluster-by`, what `-p 0.5` draws depends on the key of each record. Equal samples
        // therefore show that the keys were parsed in the same way from the pipe and from the file.
        if let Ok(half) = run("-p 0.5", live()) {
            prop_assert_eq!(Ok(half), run("-p 0.5", on_disk()));
        }
    }
}
