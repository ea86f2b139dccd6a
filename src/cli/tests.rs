//! Tests that every pair of options either works or is refused with a reason, and that no option is
//! ignored.

use clap::CommandFactory;

use super::Args;
use crate::message::Usage;
use crate::read::bytes::Source;
use crate::testing::{Command, file_with};

/// An example of each option that works by itself.
#[rustfmt::skip]
const ALONE: &[&str] = &[
    "-k 2", "-k 50%", "-k all", "-w 2", "-r", "-p 0.5", "--every 2", "-g 1", "--cluster-by 1",
    "--window 1h", "--chances", "-s 1", "--algorithm keys", "--algorithm r",
    "--algorithm running-total", "--algorithm seek", "--lines", "--csv", "--tsv", "-d tab",
    "--no-quotes", "--escape backslash", "--line-end lf", "--format tsv", "--record-start ^[a-c]",
    "--header-lines 2", "--comment #", "-H", "--no-header", "-z", "-L 2", "--skip 2",
    "--encoding latin1", "--max-record-size 1K", "--keep-order", "-o out", "--rest rest", "--stats",
    "--progress always", "-q", "-j 2", "--max-memory 1M", "--shard a", "--merge", "--generate man",
    "--split a=2", "--budget 20", "--add line", "--add count", "--add chance", "--strict",
    "--shuffle",
];

/// An example of each other option, followed by the options that it needs.
const WITH_NEEDS: &[&[&str]] = &[
    &["--fields (.).(.)", "-w 2"],
    &["--ragged", "-w 2"],
    &["--decimal point", "-w 2"],
    &["--skip-bad", "-w 2"],
    &["--pps", "-w 2"],
    &["--folds 2", "-o {}"],
    &["--allocate equal", "-g 1", "-k 2"],
    &["--quota a=all", "-g 1"],
    &["-k min", "-g 1"],
    &["--stable", "--folds 2", "-o {}", "-s 1"],
    &["--balance", "--folds 2", "-o {}", "--cluster-by 1"],
];

/// Sets of options that make the same choice, so that any two of one set are refused.
#[rustfmt::skip]
const ALTERNATIVES: &[&[&str]] = &[
    &["-k 2", "-k 50%", "-k all", "-k min", "-p 0.5", "--every 2", "--split a=2", "--folds 2", "--budget 20"],
    &["-k min", "--allocate equal", "--quota a=all"],
    &["--algorithm keys", "--algorithm r", "--algorithm running-total", "--algorithm seek"],
    &["--window 1h", "--chances", "--shard a"],
    &["--stable", "--balance"],
    &["-r", "--pps"],
    &["--keep-order", "--shuffle"],
    &["-o out", "-o {}"],
    &["--lines", "--csv", "--tsv", "--format tsv", "--record-start ^[a-c]"],
    &["--escape backslash", "--no-quotes"],
    &["--line-end lf", "-z"],
    &["-H", "--no-header", "--header-lines 2"],
    &["-q", "--progress always"],
];

/// Each row has an option, and further options that are refused beside it.
#[rustfmt::skip]
const REFUSED: &[(&str, &[&str])] = &[
    ("-p 0.5", &["-w 2", "-r", "--strict"]),
    ("--every 2", &["-w 2", "-r", "--strict", "-g 1", "--cluster-by 1"]),
    ("--cluster-by 1", &["--pps"]),
    ("--add count", &["-p 0.5", "--every 2", "--stable", "--chances", "--shard a", "--merge", "--algorithm seek"]),
    ("-r", &["--rest rest", "--add chance"]),
    ("--split a=2", &["-r", "-o out", "--quota a=all", "--add chance", "--pps"]),
    ("--folds 2", &["-r", "-w 2", "--quota a=all", "--rest rest", "--add chance", "--strict"]),
    ("--stable", &["-g 1"]),
    ("--budget 20", &["-r", "--cluster-by 1", "--add chance", "--pps"]),
    ("--window 1h", &[
        "-k min", "-p 0.5", "--every 2", "--split a=2", "--folds 2", "--budget 20", "--allocate equal",
        "--pps", "--strict", "--add chance", "--rest rest", "--merge", "--algorithm seek",
    ]),
    ("--chances", &[
        "-p 0.5", "--every 2", "--split a=2", "--folds 2", "--budget 20", "--cluster-by 1", "-s 1",
        "--strict", "--add line", "--add chance", "--shuffle", "--rest rest", "--merge", "-L 2",
    ]),
    ("--shard a", &[
        "-k 50%", "-k min", "-p 0.5", "--every 2", "--split a=2", "--folds 2", "--budget 20",
        "--allocate equal", "--quota a=all", "--pps", "--cluster-by 1", "--strict", "--add line",
        "--add chance", "--keep-order", "--shuffle", "--rest rest",
    ]),
    ("--merge", &[
        "-k 50%", "-p 0.5", "--every 2", "--split a=2", "--folds 2", "--budget 20", "-w 2", "-r",
        "-g 1", "--cluster-by 1", "-s 1", "--strict", "--add line", "--add chance", "--rest rest",
        "--lines", "--csv", "--tsv", "--format tsv", "-d tab", "--no-quotes", "--escape backslash",
        "--line-end lf", "-z", "-H", "--no-header", "--header-lines 2", "--comment #", "-L 2",
        "--record-start ^[a-c]", "--skip 2", "--encoding latin1",
    ]),
    ("--algorithm r", NEEDING_THE_DEFAULT_ENGINE),
    ("--algorithm r", &["-w 2", "-r"]),
    ("--algorithm running-total", NEEDING_THE_DEFAULT_ENGINE),
    ("--algorithm running-total", &["-k 2", "-k 50%", "-k all", "-k min", "--quota a=all", "--shuffle"]),
    ("--algorithm seek", NEEDING_THE_DEFAULT_ENGINE),
    ("--algorithm seek", &[
        "-k 50%", "-k all", "-w 2", "-g 1", "--strict", "--add line", "--shuffle", "--rest rest",
        "--csv", "--tsv", "--format tsv", "-d tab", "--escape backslash", "--comment #", "-L 2",
        "--record-start ^[a-c]", "--encoding latin1",
    ]),
    ("-d tab", &["--lines", "--tsv", "--format tsv"]),
    ("--lines", &["--escape backslash"]),
    ("-L 2", &["--csv", "--tsv", "--format tsv", "-d tab", "--escape backslash", "--record-start ^[a-c]"]),
    ("--record-start ^[a-c]", &["-d tab", "--no-quotes", "--escape backslash"]),
    ("--fields (.).(.)", &["--ragged"]),
];

#[rustfmt::skip]
const NEEDING_THE_DEFAULT_ENGINE: &[&str] = &[
    "-p 0.5", "--every 2", "--split a=2", "--folds 2", "--budget 20", "--cluster-by 1", "--pps",
    "--chances", "--add chance", "--shard a", "--merge",
];

/// Each row has an option, options that are refused beside it, and the option that lets them work.
const REFUSED_WITHOUT: &[(&str, &[&str], &str)] = &[
    ("-L 2", &["-w 2", "-g 1", "--cluster-by 1"], "--fields (.).(.)"),
    ("--record-start ^[a-c]", &["-w 2", "-g 1", "--cluster-by 1"], "--fields (.).(.)"),
    ("-p 0.5", &["-g 1"], "--quota a=all"),
];

/// Returns each option, followed by those that it needs.
fn options() -> Vec<&'static [&'static str]> {
    ALONE.chunks(1).chain(WITH_NEEDS.iter().copied()).collect()
}

fn combined(first: &[&'static str], second: &[&'static str]) -> Vec<&'static str> {
    let mut given = [first, second].concat();
    given.sort();
    given.dedup();
    given
}

/// Returns whether the tables refuse these options together. Everything else must work.
fn is_refused(given: &[&str]) -> bool {
    let count = |options: &[&str]| options.iter().filter(|option| given.contains(option)).count();
    let has = |option: &str| given.contains(&option);
    has("--generate man")
        || ALTERNATIVES.iter().any(|set| count(set) > 1)
        || REFUSED.iter().any(|&(option, others)| has(option) && count(others) > 0)
        || REFUSED_WITHOUT
            .iter()
            .any(|&(option, others, cure)| has(option) && count(others) > 0 && !has(cure))
}

#[test]
fn the_table_covers_every_flag() {
    for flag in Args::command().get_arguments().filter(|argument| !argument.is_positional()) {
        let spellings = [
            flag.get_short().map(|short| format!("-{short}")),
            flag.get_long().map(|long| format!("--{long}")),
        ];
        let covered =
            |option: &[&str]| spellings.contains(&option[0].split(' ').next().map(String::from));
        assert!(options().into_iter().any(covered), "{flag} is missing");
    }
}

#[test]
fn every_pair_works_or_says_why_not() {
    let table = "a\t1\nb\t2\na\t3\nc\t4\nb\t5\nc\t6\n";
    let partial = Command::new("-k all --shard first", table).sample(1);
    let options = options();
    for (index, first) in options.iter().enumerate() {
        for second in &options[index + 1..] {
            let parts = combined(first, second);
            let flags = (parts.join(" ").replace("--add chance --add line", "--add line,chance"))
                .replace("--add chance --add count", "--add count,chance")
                .replace("--add count --add line", "--add line,count");
            let input = if parts.contains(&"--merge") { &partial } else { table };
            let file = file_with(
                input.replace('\n', if parts.contains(&"-z") { "\0" } else { "\n" }).as_bytes(),
            );
            match Command::try_new(&flags, "") {
                Ok(command) => {
                    assert!(!is_refused(&parts), "{flags} should be refused");
                    let command = command.reading([Source::Path(file.path().into())]);
                    let drawn = |seed| {
                        command
                            .run(seed)
                            .report
                            .unwrap_or_else(|error| panic!("{flags}: {error}"))
                            .drawn
                    };
                    assert!((0..8).map(drawn).sum::<u64>() > 0, "{flags} drew nothing");
                }
                Err(error) => {
                    assert!(is_refused(&parts), "{flags} should work: {error}");
                    let reason =
                        error.downcast_ref::<Usage>().and_then(|usage| usage.0.split_once(": "));
                    assert!(reason.is_some() || error.is::<clap::Error>(), "{flags}: {error}");
                }
            }
        }
    }
}

#[test]
fn neither_of_a_pair_is_ignored() {
    // Every option must change the plan, with two exceptions. The options in `unseen` act outside
    // the plan or only restate a default. In each pair in `implied`, the second option already does
    // what the first one asks for.
    let unseen = ["--stats", "--progress always", "-q", "--generate man", "--algorithm keys"];
    let implied = [["--csv", "--escape backslash"], ["--lines", "-L 2"], ["-k all", "--shuffle"]];
    let plan = |parts: &[&str]| {
        let mut plan = Command::try_new(&parts.join(" "), "").ok()?.plan;
        plan.seed.number = u64::from(plan.seed.number == 1);
        Some(format!("{plan:?}"))
    };
    let mut ignored = Vec::new();
    for option in options().into_iter().filter(|option| !unseen.contains(&option[0])) {
        for other in options().into_iter().filter(|&other| other != option) {
            let (with, flag) = (combined(option, other), option[0]);
            let without: Vec<_> = with.iter().copied().filter(|&part| part != flag).collect();
            let may_be_same = implied.contains(&[flag, other[0]]) || plan(&with).is_none();
            if !may_be_same && plan(&with) == plan(&without) {
                ignored.push([option, other]);
            }
        }
    }
    assert!(ignored.is_empty(), "the first does nothing beside the second: {ignored:?}");
}

#[test]
fn each_option_that_shapes_the_sample_changes_it() {
    let table = "k\tw\na\t1,5\n#b\t2\n\"a\\\"\t3\"\t4\nc\r\t4\né\t5\0\nc\t6\n";
    let run = |flags: &str| {
        let command = Command::new(flags, table);
        (0..4).map(|seed| command.run(seed).sample).collect::<String>()
    };
    #[rustfmt::skip]
    let cases = [
        ("", "-k 2"), ("-k 3", "-r"), ("", "-p 0.5"), ("", "--every 2"), ("--lines", "-g 1"),
        ("--lines -k 9", "--cluster-by 1"), ("-k 3", "--keep-order"), ("-k 3", "--algorithm r"),
        ("", "--chances"), ("", "-H"), ("--tsv", "--no-header"), ("", "--header-lines 2"), ("", "-z"),
        ("-k 9", "-L 7"), ("-k 9", "--skip 2"), ("-k 9", "--comment #"), ("-k 9", "--line-end cr"),
        ("-k 9", "--encoding latin1"), ("", "--record-start ^c"), ("", "--format paragraphs"),
        ("-k 9 --lines --skip-bad -w 1", "--fields (\\d)"), ("-k 9 --lines --skip-bad -w 2", "-d ,"),
        ("", "--shard a"),
    ];
    for (base, flag) in cases {
        let with = run(&format!("{base} {flag}"));
        assert!(!with.is_empty() && with != run(base), "{flag} did nothing");
    }
}

#[test]
fn a_flag_that_would_do_nothing_is_refused() {
    for flags in [
        "--decimal comma",
        "--skip-bad",
        "--no-header -w price",
        "-k 101% --window 1h",
        "-k 101% --algorithm r",
        "-k 101% -w 1 --pps",
        "-k max -g 1 --add chance",
        "-k max",
        "-w 2 --cluster-by 1 --split a=2",
        "-w 2 --cluster-by 1 --window 1h",
        "-w 2 --cluster-by 1 --add chance",
        "-w 2 --cluster-by 1 -p 0.5",
        "--balance --cluster-by 1",
        "--balance --split a=10%",
        "--budget 1K -g 1 --quota a=10%",
        "--budget 2=9 -g 1 --quota a=1K",
        "-p 1% -g 1 --quota a=1",
        "-p 1% -g 1 --quota a=200%",
        "-p 1% --quota a=all",
        "-g 1 --quota a=ten",
        "--stable -s 1",
        "--stable --split a=10%",
        "--stable -s 1 --split a=10",
        "--stable -s 1 --split a=10% -w 1",
        "--stable -s 1 --split a=10% --strict",
        "--stable -s 1 --split a=all --split b=1%",
        "--rest -",
        "-o x --rest ./x",
        "-r -k all --shard a",
    ] {
        assert!(Command::try_new(flags, "").is_err_and(|error| error.is::<Usage>()), "{flags}");
    }
}

#[test]
fn a_refusal_under_shuffle_blames_a_flag_that_was_given() {
    for (flags, blamed) in [
        ("--algorithm seek", "--shuffle:"),
        ("--algorithm seek -k 5%", "-k with a share:"),
        ("--algorithm seek -p 0.1", "-p:"),
        ("--algorithm seek -k all", "-k all:"),
        ("--algorithm running-total", "--shuffle:"),
        ("--algorithm running-total -p 0.1", "-p:"),
        ("--shard a -r", "--shuffle:"),
    ] {
        let error = Command::try_new(&format!("--shuffle {flags}"), "").err().unwrap().to_string();
        assert!(error.contains(&format!("cannot be used with {blamed}")), "{flags}: {error}");
    }
}

#[test]
fn a_share_may_be_at_most_a_million_times_the_input() {
    for flag in ["-k ", "-r -k ", "-g 1 --quota a=", "--split a="] {
        for share in ["100000000.1%", "1000000000000%", "1e99%"] {
            let error = Command::try_new(&format!("{flag}{share}"), "").err().unwrap();
            assert!(error.to_string().contains("at most 1e8%"), "{flag}{share}: {error}");
        }
    }
    assert_eq!(Command::new("-k 1e8%", "a\n").sample(1).len(), 2_000_000);
}
