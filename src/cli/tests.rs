//! Tests that every pair of options either works or is refused with a reason, and that no option is
//! ignored.

use clap::CommandFactory;

use super::Args;
use crate::message::Usage;
use crate::read::bytes::Source;
use crate::testing::{Command, file_with};

/// An example of each option. Any other options that it needs follow it, each after a `+`.
#[rustfmt::skip]
const OPTIONS: &[&str] = &[
    "-k 2", "-k 50%", "-k all", "-w 2", "-r", "-p 0.5", "--every 2", "-g 1", "--cluster-by 1",
    "--window 1h", "--chances", "-s 1", "--algorithm keys", "--algorithm r",
    "--algorithm running-total", "--algorithm seek", "--lines", "--csv", "--tsv", "-d tab",
    "--no-quotes", "--escape backslash", "--line-end lf", "--format tsv", "--record-start ^[a-c]", "--fields (.).(.) + -w 2", "--header-lines 2", "--comment #", "--ragged + -w 2", "-H", "--no-header", "-z", "-L 2", "--skip 2", "--encoding latin1",
    "--decimal point + -w 2", "--skip-bad + -w 2", "--max-record-size 1K", "--keep-order",
    "-o out", "--rest rest", "--stats", "--progress always", "-q", "-j 2", "--max-memory 1M",
    "--shard a", "--merge", "--generate man",
    "--split a=2", "--folds 2 + -o {}", "--allocate equal + -g 1 + -k 2", "--quota a=all + -g 1", "-k min + -g 1",
    "--budget 20", "--pps + -w 2", "--add line", "--add chance", "--strict", "--shuffle",
    "--stable + --folds 2 + -o {} + -s 1", "--balance + --folds 2 + -o {} + --cluster-by 1",
];

/// The pairs of options that must be refused. All other pairs must work. Each row has the start of
/// one option, and the starts of the options that it conflicts with. A `$` marks the end of an
/// option, and `is_refused` expands the words in capitals.
#[rustfmt::skip]
const REFUSED: &[(&str, &str)] = &[
    ("-k", "-k | -p | --every"),
    ("-k 50%", "--shard | --merge | --algorithm running | --algorithm seek"),
    ("-k all", "--algorithm running | --algorithm seek"),
    ("-k 2", "--algorithm running"),
    ("-p", "--every | -w | -r | --window | --chances | --shard | --merge | ENGINES"),
    ("--every", "-w | -r | -g | --cluster-by | --window | --chances | --shard | --merge | ENGINES"),
    ("--cluster-by", "-w | --chances | --shard | --merge | ENGINES"),
    ("--window", "--rest | --chances | --shard | --merge | ENGINES"),
    ("--chances", "-s | --rest | --shard | --merge | ENGINES"),
    ("--rest", "-r | --shard | --merge | --algorithm seek"),
    ("--shard", "--keep-order | ENGINES | DATASETS"),
    ("--merge", "-w | -r | -g | -s | --lines | --csv | --tsv | -d | --no- | -H | -z | -L | --skip | --escape | --line-end | --header-lines | --comment | --encoding | ENGINES"),
    ("-g", "ENGINES"),
    ("--algorithm", "--algorithm"),
    ("--algorithm r", "DATASETS"),
    ("--algorithm seek", "DATASETS"),
    ("--algorithm r$", "-w | -r"),
    ("--algorithm seek", "-w | --csv | --tsv | -d | -L | --encoding"),
    ("--lines", "--csv | --tsv | -d"),
    ("--tsv", "--csv | -d"),
    ("--escape", "--no-quotes | --lines | -L | --algorithm seek"),
    ("--line-end", "-z"),
    ("--header-lines", "-H | --no-header"),
    ("--comment", "--algorithm seek"),
    ("--format", "--lines | --csv | --tsv | -d | -L | --record-start | --merge | --algorithm seek"),
    ("--record-start", "--lines | --csv | --tsv | -d | -L | --no-quotes | --escape | --ragged | --merge | --algorithm seek"),
    ("--fields", "--ragged"),
    ("-o", "-o"),
    ("--split", "SIZES | -r | -o | --chances | --add chance | --pps"),
    ("--folds", "SIZES | -r | -w | --rest | --chances | --add chance | --strict"),
    ("--budget", "-k | -p | --every | -r | --cluster-by | --chances | --add chance | --pps"),
    ("--allocate", "--quota"),
    ("--quota", "-k min"),
    ("--pps", "-r"),
    ("--add chance", "-r | --window"),
    ("--add", "--chances | --shard | --merge | ENGINES"),
    ("--strict", "-p | --every | --chances"),
    ("--window", "--split | --folds | --allocate | -k min | --budget | --pps | --strict"),
    ("--shuffle", "--keep-order | --chances | --shard | --algorithm running | --algorithm seek"),
    ("--stable", "-g | --balance"),
    ("-H", "--no-header"),
    ("--merge", "DATASETS"),
    ("-L", "--csv | --tsv | -d | --chances"),
    ("-q", "--progress"),
    ("--generate", "-"),
];

fn parts(pair: [&'static str; 2]) -> Vec<&'static str> {
    let mut parts: Vec<_> = pair.iter().flat_map(|option| option.split(" + ")).collect();
    parts.sort();
    parts.dedup();
    parts
}

fn is_refused(parts: &[&str]) -> bool {
    let has = |starts: &[&str]| {
        parts.iter().any(|part| starts.iter().any(|start| part.starts_with(start)))
    };
    let lacks_columns = has(&["-L", "--record-start"]) && has(&["-w", "-g", "--cluster-by"]);
    if lacks_columns && !has(&["--fields"]) {
        return true;
    }
    if has(&["-p "]) && has(&["-g"]) && !has(&["--quota"]) {
        return true;
    }
    let matching = |start: &str| {
        parts.iter().filter(|part| format!("{part}$").starts_with(start)).collect::<Vec<_>>()
    };
    REFUSED.iter().any(|(first, others)| {
        let others = others
            .replace("ENGINES", "--algorithm r | --algorithm seek")
            .replace("SIZES", "-k | -p | --every | --split | --folds | --quota | --budget")
            .replace(
                "DATASETS",
                "--split | --folds | --allocate | --quota | -k min | --budget | --pps | --strict",
            );
        others
            .split(" | ")
            .flat_map(matching)
            .any(|other| matching(first).iter().any(|&first| first != other))
    })
}

#[test]
fn the_table_covers_every_flag() {
    for flag in Args::command().get_arguments().filter(|argument| !argument.is_positional()) {
        let spellings = [
            flag.get_short().map(|short| format!("-{short}")),
            flag.get_long().map(|long| format!("--{long}")),
        ];
        let covered =
            |option: &&str| spellings.contains(&option.split(' ').next().map(String::from));
        assert!(OPTIONS.iter().any(covered), "{flag} is missing");
    }
}

#[test]
fn every_pair_works_or_says_why_not() {
    let table = "a\t1\nb\t2\na\t3\nc\t4\nb\t5\nc\t6\n";
    let partial = Command::new("-k all --shard first", table).sample(1);
    for (index, first) in OPTIONS.iter().copied().enumerate() {
        for second in &OPTIONS[index + 1..] {
            let parts = parts([first, second]);
            let flags = parts.join(" ").replace("--add chance --add line", "--add line,chance");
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
    for option in OPTIONS.iter().copied().filter(|option| !unseen.contains(option)) {
        for other in OPTIONS.iter().copied().filter(|&other| other != option) {
            let with = parts([option, other]);
            let flag = option.split(" + ").next().unwrap();
            let without: Vec<_> = with.iter().copied().filter(|&part| part != flag).collect();
            let may_be_same = implied.contains(&[option, other]) || plan(&with).is_none();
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
