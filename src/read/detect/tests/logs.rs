//! Tests that logs, lists and the output of commands are read as awk or cut would read them.

use crate::cli::advice::explain;
use crate::read::bytes::{Script, Source};
use crate::read::detect::cases::check_cases;
use crate::testing::{Command, assert_mentions, pipes};

/// Returns the total weight of `input`, and the notes about it.
fn weigh(flags: &str, input: &str) -> (f64, String) {
    let outcome = Command::new(flags, input).run(1);
    (outcome.report.unwrap().tally.total_weight, outcome.notes)
}

/// Returns the header that is printed, the number of groups, and the notes.
fn group(flags: &str, input: &str) -> (String, u64, String) {
    let outcome = Command::new(flags, input).run(1);
    let report = outcome.report.unwrap();
    let header = String::from_utf8_lossy(report.tally.layout.as_ref().unwrap().header_bytes());
    (header.into(), report.drawn, outcome.notes)
}

#[test]
fn the_count_of_uniq_is_the_first_column_whatever_follows_it() {
    for text in
        ["200\tGET", "200,GET", "200;GET", "200|GET", "200", "a, b; c", "\"a,b\",c", "5 \"x"]
    {
        for width in [4, 7] {
            let input =
                format!("{:width$} {text}\n{:width$} {text}\n{} {text}\n", 2, 31, 12_345_678);
            assert_eq!(weigh("-w 1", &input), (12_345_711.0, String::new()), "{input:?}");
            assert_eq!(group("-g 1", &input), (String::new(), 3, String::new()), "{input:?}");
        }
    }
}

#[test]
fn a_padded_first_column_of_a_table_is_not_a_count() {
    assert_eq!(group("-g 2", "   1 | tea\n  20 | rice\n 300 | tea\n").1, 2);
    assert_eq!(
        weigh("-w 3", "   1200 Main St,NY,5\n     20 Oak Ave,LA,7\n"),
        (12.0, String::new())
    );
    assert_eq!(weigh("-w 1", "n\titem\n2 200\ttea\n1 404\trice\n"), (3604.0, String::new()));
}

#[test]
fn counts_that_may_be_the_thousands_of_a_weight_get_a_note() {
    let cases = [
        ("the padding is removed", ("-w 1", "2 200\tGET\n1 404\tGET\n", "-d")),
        ("the input is called TSV", ("-w 1 --tsv", "   2 200\tGET\n   1 404\tGET\n", "-d ' '")),
        ("the input is called CSV", ("-w 1 --csv", "   2 200,GET\n   1 404,GET\n", "-d ' '")),
    ];
    check_cases(cases, |(flags, input, remedy)| {
        let (weight, notes) = weigh(flags, input);
        assert_eq!(weight, 3604.0);
        assert_mentions(&notes, &[remedy]);
    });
}

#[test]
fn every_error_of_a_log_with_tracebacks_is_kept() {
    let entry = |n: usize| match n % 10 {
        0 => format!("2024-03-01 10:00:{:02},120 ERROR failed\nTraceback:\n  in main\n", n % 60),
        _ => format!("2024-03-01 10:00:{:02},120 INFO up\n", n % 60),
    };
    let log: String = (0..500).map(entry).collect();
    let sample = Command::new("-p 1% -g 3 --quota ERROR=all --ragged", log).sample(1);
    assert_eq!(sample.matches("ERROR").count(), 50);
}

#[test]
fn a_first_line_of_one_word_is_a_record_like_the_others() {
    let input = "start\nGET /a\nGET /b\nPUT /c\n";
    assert_eq!(group("-g 1", input), (String::new(), 3, String::new()));
    assert_eq!(group("-g 1 --csv", input), ("start\n".into(), 3, String::new()));
}

#[test]
fn a_quotation_does_not_merge_rows_that_bars_separate() {
    let rows = "a.wav|7|\"Come in.\nb.wav|8|It rained.\nc.wav|9|Sit.\"\nd.wav|7|Yes.\n";
    for flags in ["-w 2", "-w 2 --csv", "-w 2 -d |"] {
        let (weight, notes) = weigh(flags, rows);
        assert_eq!(weight, 31.0, "{flags}");
        assert_mentions(&notes, &[":1:", "--csv -d '|'"]);
    }
    assert_eq!(weigh("-w 2 --csv -d |", rows), (14.0, String::new()));

    // Beyond the head, the quotes still merge the rows, so the user must be told.
    let late = "e.wav|1|No.\n".repeat(20_000) + rows;
    assert_mentions(&weigh("-w 2", &late).1, &[":20001:", "--no-quotes"]);
    assert_eq!(weigh("-w 2 --no-quotes", &late), (20_031.0, String::new()));
    assert_eq!(weigh("-w 2", &late.replace("\nb.wav|8|", "\n")), (20_014.0, String::new()));
}

#[test]
fn a_list_that_is_split_at_an_unusual_byte_is_read_as_cut_reads_it() {
    // Each case has the flags, the input and the number of groups.
    let cases = [
        ("paths from find", ("-d / -g 2", "./cat/a.jpg\n./dog/b.jpg\n./cat/c.jpg\n", 2)),
        ("relative paths", ("-d / -g 1", "cat/a.jpg\ndog/b.jpg\nemu/c.jpg\n", 3)),
        ("a word above years", ("-d / -g 1", "misc/a.jpg\n2020/b.jpg\n2021/c.jpg\n", 3)),
        ("folders with common names", ("-d / -g 1", "source/file\nsource/index\nsite/a\n", 2)),
        ("uneven depth", ("-d / -g 2", "./a.jpg\n./cat/x/b.jpg\n./cat/c.jpg\n./dog/d.jpg\n", 3)),
        ("a top folder", ("-d / -g 1", "a\na/b\na/b/c.txt\na/b/d.txt\ne/f/g.txt\n", 2)),
        ("absolute paths", ("-d / -g 2", "/etc/hosts\n/usr/bin/awk\n/usr/bin/cut\n", 2)),
        ("URLs", ("-d / -g 3", "https://a.org/\nhttps://b.org/x/y\nhttps://a.org/z\n", 2)),
        ("grep", ("-d : -g 1", "a.c:int x;\na.c:default: y\nb.c:int z;\n", 2)),
        ("passwd", ("-d : -g 5", "root:x:0:0:/bin/sh\nann:x:9:9:/bin/sh\n", 1)),
        ("mail addresses", ("-d @ -g 2", "ann@a.org\nbob@b.org\ncy@a.org\n", 2)),
    ];
    check_cases(cases, |(flags, input, groups)| {
        assert_eq!(group(flags, input), (String::new(), groups, String::new()));
    });
    assert_eq!(group("-d : -g 1", "a.c:\"x\nb.c:y:z\nc.c:\"z\" w\n").1, 3);
}

#[test]
fn no_path_is_put_in_two_parts() {
    let input = "./cat/a.jpg\n./cat/b.jpg\n./dog/c.jpg\n./dog/d.jpg\n";
    let outcome = Command::new("-d / -g 2 --split val=50% --rest train", input).run(1);
    let mut paths: Vec<_> = outcome.sample.lines().chain(outcome.rest.lines()).collect();
    paths.sort_unstable();
    assert_eq!(paths, input.lines().collect::<Vec<_>>());
}

#[test]
fn a_table_with_an_unusual_separator_keeps_its_header() {
    let cases = [
        ("names above numbers", ("-d : -g 1", "fruit:kcal\n", "apple:52\npear:57\n")),
        ("common names", ("-d ~ -g 1", "name~city\n", "Bob~Rome\nAl~Oslo\n")),
        ("slashes", ("-d / -g 1", "name/age\n", "Bob/30\nAl/41\n")),
        ("a requested name", ("-d / -g b", "a/b\n", "a/x\na/y\n")),
        ("a stated format", ("-d / -g 2 --csv", "a/b\n", "c/x\nd/y\n")),
    ];
    check_cases(cases, |(flags, header, records)| {
        assert_eq!(group(flags, &[header, records].concat()), (header.into(), 2, String::new()));
    });
    let (header, _, notes) = group("-d : -g 1", "ab:cd\nef:gh\nij:kl\n");
    assert_eq!(header, "ab:cd\n");
    assert_mentions(&notes, &["--no-header"]);
}

const W3C_TOP: &str =
    "#Software: A Server 10.0\n#Date: 2024-03-01 10:00:00\n#Fields: date verb size\n";
const W3C_ROWS: &str = "2024-03-01 GET 10\n2024-03-01 PUT 200\n2024-03-01 GET 3000\n";
const ZEEK_TOP: &str =
    "#separator \\x09\n#path\tconn\n#fields\tts\tverb\tsize\n#types\ttime\tstring\tcount\n";
const ZEEK_ROWS: &str = "1.5\tGET\t10\n2.5\tPUT\t200\n3.5\tGET\t3000\n";

#[test]
fn the_directive_before_the_names_of_a_log_is_not_a_name() {
    let close = "#close\t2024-03-01\n";
    // Each case has the log, and how often its three records occur.
    let cases = [
        ("W3C", ([W3C_TOP, W3C_ROWS].concat(), 1)),
        ("W3C after a restart", ([W3C_TOP, W3C_ROWS].concat().repeat(2), 2)),
        ("W3C with tabs between values", (W3C_TOP.to_owned() + &W3C_ROWS.replace(' ', "\t"), 1)),
        (
            "W3C with commas",
            ("#Fields: date,verb,size\n".to_owned() + &W3C_ROWS.replace(' ', ","), 1),
        ),
        ("Zeek", ([ZEEK_TOP, ZEEK_ROWS, close].concat(), 1)),
        ("Zeek, longer than the head", ([ZEEK_TOP, &ZEEK_ROWS.repeat(5000), close].concat(), 5000)),
        ("two Zeek logs joined", ([ZEEK_TOP, ZEEK_ROWS, close].concat().repeat(2), 2)),
    ];
    check_cases(cases, |(log, copies)| {
        for flags in ["-w size", "-w 3", "-w size --comment #", "-w size --skip-bad"] {
            assert_eq!(weigh(flags, &log).0, f64::from(copies) * 3210.0, "{flags}");
        }
        for flags in ["-g verb", "-g 2"] {
            assert_eq!(group(flags, &log).1, 2, "{flags}");
        }
        let twice = Command::new("-w size", "").reading(pipes([&log, &log]));
        assert_eq!(twice.run(1).report.unwrap().tally.total_weight, f64::from(copies) * 6420.0);
    });
}

#[test]
fn a_directive_with_an_empty_first_name_is_read_like_any_row() {
    assert_eq!(group("-g a", "a,b\n#Fields:,x\n20,y\n").1, 2);
}

#[test]
fn a_first_column_named_fields_is_not_a_directive() {
    assert_eq!(weigh("-w n", "#Fields\tn\na\t1\nb\t2\n"), (3.0, String::new()));
}

#[test]
fn a_quoted_value_of_a_w3c_log_counts_as_one_field() {
    let log = "#Fields: date agent size\n2024-03-01 \"A B 5\" 10\n2024-03-01 - 200\n";
    assert_eq!(weigh("-w size", log), (210.0, String::new()));
}

#[test]
fn a_log_that_changes_its_fields_is_refused_if_they_are_read_by_name() {
    let log = [W3C_TOP, W3C_ROWS, "#Fields: date size verb\n2024-03-02 5 GET\n"].concat();
    assert_mentions(&Command::new("-g verb", &log).error(), &[":7:", "different columns"]);
    assert_mentions(&Command::new("-w size", &log).error(), &[":7:", "different columns"]);
    assert_eq!(group("-g 1", &log).1, 2);
    let respelt = log.replace("#Fields: date size", "#fields:  date size");
    assert_mentions(&Command::new("-g verb", respelt).error(), &[":7:", "different columns"]);
    let long = log.replace(W3C_ROWS, &W3C_ROWS.repeat(2000));
    assert_mentions(&Command::new("-g verb", long).error(), &[":6004:", "different columns"]);
}

#[test]
fn a_name_reads_the_column_that_stands_under_it() {
    let free = "          total      used      free  available\n\
                Mem:       8000      3000      5000       4500\n\
                Swap:       900        20       880\n";
    let netstat = "Proto Local Address   Foreign Address  State       Sent\n\
                   tcp   0.0.0.0:22      0.0.0.0:*        LISTEN         1\n\
                   tcp   10.0.0.2:22     10.0.0.9:5100    ESTABLISHED   20\n";
    let frame = "        mpg  cyl\nMazda  21.0    6\nŠkoda  30.4    4\n";
    let cases = [
        ("no name for the first column", ("-w used", free, 3020.0)),
        ("the first name", ("-w total", free, 8900.0)),
        ("a number counts the words of a record", ("-w 3", free, 3020.0)),
        ("names of two words", ("-w Sent", netstat, 21.0)),
        ("a data frame", ("-w cyl", frame, 10.0)),
        ("a number beyond the header's words", ("-w 3", frame, 10.0)),
    ];
    check_cases(cases, |(flags, input, total)| {
        assert_eq!(weigh(flags, input), (total, String::new()));
    });
    let error = Command::new("-w available", free).error();
    assert_mentions(&error, &[":3:", "column 5 (available)"]);
}

#[test]
fn a_header_with_a_name_of_two_words_is_not_drawn() {
    let header = "Filesystem     1K-blocks  Used Available Use% Mounted on\n";
    let rows = "tmpfs              65536     0     65536   0% /dev\n\
                /dev/sda1        9000000 40000   8960000   1% /\n\
                tmpfs               1024    12      1012   2% /run\n";
    for (flags, groups) in [("-g 1", 2), ("-g 6", 3), ("-g Mounted", 3)] {
        assert_eq!(group(flags, &[header, rows].concat()), (header.into(), groups, String::new()));
    }
}

#[test]
fn a_value_that_is_pushed_out_of_its_column_gets_a_note() {
    let header = "NAME   RESTARTS     AGE\n";
    let [plain, shifted] = ["web1   0            5d\n", "web2   1 (3h ago)   5d\n"];
    for (rows, line) in [([plain, shifted, plain], ":3:"), ([shifted, shifted, plain], ":2:")] {
        let input = header.to_owned() + &rows.concat();
        assert_mentions(&group("-g AGE", &input).2, &[line, "\"AGE\"", "--fields"]);
        assert_eq!(group("-g NAME", &input).2, "");
    }
    let empty_cell =
        "NAME   PORTS  IMAGE\nweb    80     nginx\ndb     5432   pg\njob           cron\n";
    assert_mentions(&group("-g PORTS", empty_cell).2, &[":4:"]);

    // On a slow pipe, a name keeps the column that it had in the first record, or the run stops.
    let live = |first: &str, second: &str| {
        let script = Script::new([header, first, second].concat().as_bytes());
        let slow = Source::Scripted(script.cut(&[header.len() + first.len(), 0]));
        Command::new("-p 1 --cluster-by AGE --ragged", "").reading([slow]).run(1).report
    };
    assert_eq!(live(plain, shifted).unwrap().drawn, 2);
    assert_mentions(&explain(&live(shifted, plain).err().unwrap()), &["by number"]);
}

#[test]
fn a_total_gets_a_note_at_either_end() {
    let cases = [
        ("wc -l", ("-w 1", "  5 a.txt\n 15 b.txt\n 20 total\n", ":3: the last row")),
        ("du -c", ("-w 1", "5\ta\n15\tb c\n20\ttotal\n", ":3: the last row")),
        ("wc -l, sorted", ("-w 1", " 20 total\n 15 b.txt\n  5 a.txt\n", "--skip 1")),
        ("ls -l", ("-w 2", "total 20\n-rw-r--r-- 15 ann a\n-rw-r--r-- 5 ann b\n", "--skip 1")),
    ];
    check_cases(cases, |(flags, input, mention)| {
        let (weight, notes) = weigh(flags, input);
        assert_eq!((weight, notes.lines().count()), (40.0, 1), "{notes}");
        assert_mentions(&notes, &["looks like a total", mention]);
    });
}

#[test]
fn a_word_list_that_starts_with_a_common_name_gets_no_note() {
    for input in ["to 50\nbe 40\nit 30\n", "time\t50\nbe\t40\nit\t30\n"] {
        assert_eq!(weigh("-w 2", input), (120.0, String::new()));
    }
}

#[test]
fn the_advice_for_a_bad_record_depends_on_the_other_records() {
    let ls = "total 8\n-rw-r--r-- 1 ann ann 15 a\n-rw-r--r-- 1 ann ann 5 b\n";
    let json = "{\"w\":\"x\"}\n{\"w\":\"y\"}\n{\"w\":1}\n";
    // Each case has the flags, the input, and a remedy that is named. The last item says whether
    // `--skip-bad` is suggested.
    let cases = [
        ("one bad weight", ("-w 2", "a 1\nb x\nc 3\n", "--skip-bad", true)),
        ("the wrong column", ("-w 1", "n,w\na,1\nb,2\nc,3\n", "check the column", false)),
        ("mostly bad costs", ("--budget w=9", "n,w\na,1\nb,x\nc,y\n", "check the column", false)),
        ("mostly bad JSON", ("-w w", json, "check the column", false)),
        (
            "a pattern that seldom matches",
            ("--fields u=(.) -g 1", "a\nb\nu=1\n", "--ragged", false),
        ),
        ("the total of ls -l", ("-w 5", ls, "--skip 1", false)),
        ("the total of ls -l, with a key", ("-g 3", ls, "--skip 1", false)),
        (
            "a banner under skipped lines",
            ("-w 2 --skip 1", "x\nHello\n\na 1\nb 2\n", "--skip 3", false),
        ),
        (
            "a long row under an assumed header",
            ("-g 1", "a,b\nc,d\ne,f,g\nh,i\nj,k\n", "--no-header", true),
        ),
        (
            "a column that an assumed header lacks",
            ("--csv -g 3", "a,b\nc,d\n", "--no-header", false),
        ),
    ];
    check_cases(cases, |(flags, input, remedy, suggests_skipping)| {
        let error = Command::new(flags, input).error();
        assert_mentions(&error, &[remedy]);
        assert_eq!(error.contains("--skip-bad"), suggests_skipping, "{error}");
    });
    assert_eq!(weigh("-w 5 --skip 1", ls), (20.0, String::new()));
    assert!(!Command::new("-g 1 -H", "a,b\nc,d\ne,f,g\nh,i\n").error().contains("--no-header"));
}

#[test]
fn json_lines_under_other_lines_gets_advice_that_works() {
    let records = "{\"id\":\"a\",\"n\":2}\n{\"id\":\"b\",\"n\":3}\n";
    let cases = [
        ("a comment", format!("# exported in May\n{records}")),
        ("a code fence", format!("```json\n{records}```\n")),
        ("a sentence and a code fence", format!("Here it is:\n\n```\n{records}```\n")),
        ("a banner", format!("Starting the export\n{records}")),
    ];
    check_cases(cases, |input| {
        let error = Command::new("-w n", &input).error();
        assert_mentions(&error, &["JSON Lines", "--format jsonl --skip"]);
        let (_, flags) = error.split_once("; use ").unwrap();
        assert_eq!(weigh(&format!("-w n {}", flags.replace('\'', "")), &input).0, 5.0);
    });
    let skipped = Command::new("-w n --skip 1", format!("Banner\n{records}")).error();
    assert_mentions(&skipped, &["use --format jsonl --skip 1"]);
}

#[test]
fn one_line_of_json_in_a_table_is_not_blamed_for_a_missing_column() {
    let error = Command::new("-g size", "id,n\n1,2\n{\"n\":1}\n3,4\n5,6\n").error();
    assert_mentions(&error, &["no column \"size\"", "\"id\", \"n\""]);
}
