//! Tests of the files that `-o`, `--rest`, `--split` and `--folds` write, and of compressed files.
//!
//! The main promise under test is that a run replaces either all of its output files or none of
//! them, even if it fails or is killed.
#![cfg(feature = "cli")]

mod support;

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;

use predicates::str::{contains, is_match, starts_with};
use rustix::process::Signal;
use support::{Sandbox, numbered_lines};

#[test]
fn an_input_can_be_an_output() {
    let sandbox = Sandbox::with(&[("f", &numbered_lines(50_000))]);
    sandbox.shell("rsample -k all -o f f && rsample -k 20% -o test --rest f f").stdout("");
    assert_eq!(sandbox.read("test").lines().count(), 10_000);
    sandbox.shell("sort -n f test").stdout(numbered_lines(50_000));
    assert_eq!(sandbox.names(), ["f", "test"]);
}

/// Runs rsample, which reads the file `in` and then the FIFO `gate`. The shell command `change`
/// runs once rsample has opened `gate`. Asserts that the run fails and changes no file.
#[track_caller]
fn assert_change_is_noticed(flags: &str, change: &str) {
    let sandbox = Sandbox::with(&[("in", "1\n2\n"), ("new", "8\n9\n"), ("out", "old\n")]);
    sandbox.shell("touch -t 200001010000 in new; mkfifo gate; ln -s in link; ln in hard; mkdir d");
    let list = "{ ls -Ai . d; cat in new out link hard 2>&1; }";
    let script = format!(
        "{{ {change}; before=$({list}); echo \"$before\" >&3; }} 3>&1 > gate & \
         rsample -s 1 {flags} gate; status=$?; wait; echo ==; {list}; exit $status"
    );
    let result = sandbox.attempt(&script).append_context("script", script).code(1);
    let result = result.stderr(is_match("changed during the run|between two|No such").unwrap());
    let stdout = String::from_utf8_lossy(&result.get_output().stdout);
    let (before, after) = stdout.split_once("==\n").unwrap();
    assert_eq!(before, after, "{flags} after {change}");
}

#[test]
fn no_file_is_replaced_if_a_replaced_input_changes_during_the_run() {
    let modes = [
        "-k all -o in in",
        "-k 50% -o out --rest in in",
        "-p 0.5 -o out --rest in in",
        "-k all -o in - < in",
        "-k all -o link in",
        "-k all -o in link",
        "-k all -o hard in",
        "--shard a -o in in",
        "--split out=1 --split in=1 in",
        "--stable --split out=50% --split in=50% in",
        "--split d/1=1 --split d/2=1 --split out=1 --split in=1 --split d/3=1 in",
    ];
    let changes = ["echo 3 >> in", "cat new > in", ": > in", "mv in in.1; cp -p new in", "rm in"];
    for flags in modes {
        changes.iter().for_each(|change| assert_change_is_noticed(flags, change));
    }
    assert_change_is_noticed("-k all -o in in", "cp -p new in");
    assert_change_is_noticed("--split out=1 --split link=1 in", "ln -sf new link");
    assert_change_is_noticed("-k all -o in link", "ln -sf new link");
}

#[test]
fn an_input_that_grows_while_a_part_is_printed_is_not_replaced() {
    let text = numbered_lines(200_000);
    // The output `1` is the pipe. The last reader closes it early, which alone is a success.
    let cases =
        [("--split 1=50% --rest 2", "cat"), ("--folds 2 -o {}", "cat"), ("-k 50% --rest 2", ":")];
    for (flags, reader) in cases {
        let sandbox = Sandbox::with(&[("2", &text)]);
        let script = format!(
            "set -o pipefail; ln -s /dev/stdout 1; \
             rsample {flags} 2 | {{ read; echo NEW >> 2; {reader}; }} > /dev/null"
        );
        let message = "^rsample: cannot write 2: .*changed during the run.*no file was replaced\n$";
        sandbox.attempt(&script).code(1).stderr(is_match(message).unwrap());
        assert!(sandbox.read("2") == text.clone() + "NEW\n", "{flags}");
        assert_eq!(sandbox.names(), ["1", "2"]);
    }
}

#[test]
fn an_input_that_is_not_replaced_may_grow() {
    let sandbox = Sandbox::with(&[("in", "1\n"), ("log", "2\n")]);
    sandbox.shell("mkfifo gate; { echo 3 >> log; } > gate & rsample -p 1 -o in in log gate");
    assert_eq!(sandbox.read("in"), "1\n2\n");
}

#[test]
fn a_file_that_is_replaced_in_place_loses_no_line() {
    // Each case has the extra flags, the file's contents, and the text that the file must start and
    // end with afterwards.
    let cases = [
        ("", "#tag,lang\n#go,en\n#zig,de\nrust,en\n", "#tag,lang\n", ""),
        ("", "\u{feff}Sales,\n\nid,v\n1,a\n2,b\n", "\u{feff}Sales,\n\nid,v\n", ""),
        ("", "sep=;\n# made by hand\n1;2\n3;4\n", "sep=;\n# made by hand\n", ""),
        ("", "```csv\nid,v\n1,a\n2,b\n```\n", "```csv\nid,v\n", "```\n"),
        ("--skip 1", "Sales\nid,v\n1,a\n2,b\n", "Sales\nid,v\n", ""),
        ("--skip 9", "a\nb\n", "a\nb\n", ""),
        ("-w 1", "id,v\n1,a\n# later\n2,b\n", "id,v\n", "# later\n"),
    ];
    for (flags, text, top, bottom) in cases {
        let modes = ["-k all -o t.csv", "-k 0 --rest t.csv", "-k 100% -o t.csv", "-p 1 -o t.csv"];
        for mode in modes.into_iter().filter(|mode| !(mode.contains("-p") && flags.contains("-w")))
        {
            let sandbox = Sandbox::with(&[("t.csv", text)]);
            sandbox.shell(&format!("rsample {mode} {flags} t.csv"));
            let after = sandbox.read("t.csv");
            let [mut old, mut new] = [text, &after].map(|text| text.lines().collect::<Vec<_>>());
            old.sort_unstable();
            new.sort_unstable();
            assert!(
                old == new && after.starts_with(top) && after.ends_with(bottom),
                "{mode}: {after:?}"
            );
        }
    }
}

#[test]
fn only_the_replaced_input_keeps_its_preamble() {
    let sandbox = Sandbox::with(&[("a.csv", "A\nid,v\n1,a\n"), ("b.csv", "B\nid,v\n2,b\n")]);
    sandbox.shell("cp b.csv c.csv; rsample -p 1 -o c.csv a.csv c.csv");
    assert_eq!(sandbox.read("c.csv"), "B\nid,v\n1,a\n2,b\n");
    sandbox.shell("rsample -k 0 --rest b.csv a.csv b.csv").stdout("id,v\n");
    assert_eq!(sandbox.read("b.csv"), "B\nid,v\n1,a\n2,b\n");
}

#[test]
fn standard_input_keeps_its_preamble_when_it_is_replaced() {
    let text = format!("Sales\nid,v\n{}", "1,a\n".repeat(900_000));
    for size in ["3", "400000", "all", "100%"] {
        let sandbox = Sandbox::with(&[("t.csv", &text)]);
        sandbox.shell(&format!("rsample --csv -k {size} -o t.csv < t.csv"));
        assert!(sandbox.read("t.csv").starts_with("Sales\nid,v\n1,a\n"), "-k {size}");
    }
}

#[test]
fn an_input_is_not_replaced_if_lines_of_its_header_would_be_lost() {
    // Each case has the file extension, the extra flags, and a template for the file's text. `X` is
    // replaced by a different word in each of two files, so that their headers differ.
    let cases = [
        ("sam", "", "@SQ\tSN:X\tLN:9\nr\t0\tX\t1\t0\t*\t*\t0\t0\t*\t*\n"),
        ("vcf", "", "##fileformat=VCFv4.3\n##contig=<ID=X>\n#CHROM\tPOS\nX\t1\n"),
        ("gff", "", "##gff-version 3\n##sequence-region X 1 9\nX\t.\tgene\t1\t2\t.\t.\t.\t.\n"),
        ("csv", "--comment '#'", "# from X\nid,v\n1,X\n"),
    ];
    for (extension, flags, text) in cases {
        let [a, b] = ["a", "b"].map(|stem| format!("{stem}.{extension}"));
        let [first, second] = ["one", "two"].map(|name| text.replace('X', name));
        let sandbox = Sandbox::with(&[(&a, &first), (&b, &second)]);
        for mode in ["-k all -o ", "-p 1 --rest ", "-k 1 --rest ", "--split /dev/stdout=1 --split "]
        {
            let size = if mode.contains("--split") { "=1" } else { "" };
            sandbox
                .attempt(&format!("rsample {flags} {mode}{b}{size} {a} {b}"))
                .code(1)
                .stdout("")
                .stderr(
                    is_match(format!("{b}: replacing this file would lose.* such as \".*two"))
                        .unwrap(),
                );
            assert_eq!(sandbox.read(&b), second, "{extension}: {mode}");
        }
        // The output gets the header of the first input, `a`. So replacing `a` loses none of its
        // header lines, and is allowed.
        sandbox.shell(&format!("rsample {flags} -p 1 -o {a} {a} {b}")).stderr(contains("lacks"));
        assert!(sandbox.read(&a).starts_with(&first), "{extension}");
    }
}

#[test]
fn a_log_is_not_replaced_if_records_would_end_up_under_the_wrong_fields() {
    let top = "#Version: 1.0\n#Fields: date status\n2024-01-01 200\n";
    let changed = format!("{top}#Fields: date verb status\n2024-01-02 GET 404\n");
    let restarted = format!("{top}#Fields: date status\n2024-01-02 404\n");
    for flags in
        ["-g 1 -k all", "-w 2 -k all --skip-bad", "-g 1 -p 1 --quota x=all", "--comment '#' -k all"]
    {
        let sandbox = Sandbox::with(&[("a.log", &changed), ("b.log", &restarted)]);
        let run = sandbox.attempt(&format!("rsample {flags} -o a.log a.log"));
        run.code(1).stderr(contains("a.log:4: a second header"));
        assert_eq!(sandbox.read("a.log"), changed, "{flags}");
        sandbox.shell(&format!("rsample {flags} -o b.log b.log"));
        assert_eq!(sandbox.read("b.log").len(), restarted.len(), "{flags}");
    }
}

#[test]
fn a_later_input_may_be_replaced_if_only_its_sort_order_differs() {
    let sam = |tags: &str| format!("@HD\t{tags}\n@SQ\tSN:c\tLN:9\n");
    let first = sam("VN:1.6\tSO:coordinate");
    for tags in ["VN:1.6\tSO:queryname", "VN:1.6\tGO:query", "VN:1.6"] {
        let sandbox = Sandbox::with(&[("a.sam", &first), ("b.sam", &sam(tags))]);
        sandbox.shell("rsample -k all --keep-order -o b.sam a.sam b.sam").stderr("");
        assert_eq!(sandbox.read("b.sam"), sam("VN:1.6\tSO:unsorted"), "{tags}");
    }
    let sandbox = Sandbox::with(&[("a.sam", &first), ("b.sam", &sam("VN:1.6\txy:z"))]);
    sandbox.attempt("rsample -o b.sam a.sam b.sam").code(1).stderr(contains("xy:z"));
}

#[test]
fn a_replaced_gff_file_has_its_directives_above_the_features_and_its_sequences_below() {
    let [one, two] = ["c1", "c2"].map(|id| format!("{id}\t.\tgene\t1\t2\t.\t.\t.\tID={id}\n"));
    let (top, region) =
        ("##gff-version 3\n##sequence-region c1 1 9\n", "##sequence-region c2 1 9\n");
    let sequences = "##FASTA\n>c1\nACGT\n";
    let text = format!("{top}{one}###\n{region}{two}{sequences}");
    for script in [
        "rsample -k all --keep-order -o g.gff3 g.gff3",
        "rsample -k 100% --keep-order -o g.gff3 g.gff3",
        "rsample -k 2 --keep-order --algorithm seek -o g.gff3 g.gff3",
        "rsample -k 0 --rest g.gff3 g.gff3",
        "rsample -p 1 -o g.gff3 g.gff3",
        "rsample -p 1 --format gff -o g.gff3 < g.gff3",
    ] {
        let sandbox = Sandbox::with(&[("g.gff3", &text)]);
        let is_kept = "^rsample: the replaced file had 2 non-record lines.* kept below .*\n$";
        // Seeking does not count the lines between the records, so it gives no note.
        let note = if script.contains("seek") { "^$" } else { is_kept };
        sandbox.shell(script).stderr(is_match(note).unwrap());
        let expected = format!("{top}{region}{one}{two}###\n{sequences}");
        assert_eq!(sandbox.read("g.gff3"), expected, "{script}");
    }
    // The `##FASTA` line, which starts the sequences at the end of a GFF file, is not part of the
    // header even if it comes directly after the header.
    let sandbox = Sandbox::with(&[("a.gff3", &format!("{top}{sequences}")), ("b.gff3", &one)]);
    sandbox.shell("rsample -p 1 -o a.gff3 a.gff3 b.gff3");
    assert_eq!(sandbox.read("a.gff3"), format!("{top}{one}{sequences}"));
}

#[test]
fn a_replaced_file_that_was_joined_from_two_gets_one_header() {
    // Each case has the extension, the text of one file, and the result. `X` stands for `a` in the
    // first file and for `b` in the second, `R` for the rest of a record, and `/` for a line end.
    let cases = [
        (
            "sam",
            "@HD\tSO:coordinate/@SQ\tSN:X/@CO\tboth/XR/",
            "@HD\tSO:unsorted/@SQ\tSN:a/@CO\tboth/@SQ\tSN:b/aR/bR/",
        ),
        (
            "vcf",
            "##fileformat=VCFv4.3/##contig=<ID=X>/#CHROM/XR/",
            "##fileformat=VCFv4.3/##contig=<ID=a>/##contig=<ID=b>/#CHROM/aR/bR/",
        ),
        (
            "gff3",
            "##gff-version 3/##sequence-region X 1 9/XR/###/##FASTA/>X/AC/",
            "##gff-version 3/##sequence-region a 1 9/##sequence-region b 1 9/aR/bR/###/###/\
             ##FASTA/>a/AC/>b/AC/",
        ),
        (
            "arff",
            "@relation X/@attribute s string/@data/X/",
            "@relation a/@attribute s string/@data/a/b/",
        ),
    ];
    let expand = |text: &str| text.replace("R/", "\t.\tgene\t1\t2/").replace('/', "\n");
    for (extension, text, expected) in cases {
        for mode in ["-k all --keep-order -o", "-p 1 -o", "-k 0 --rest"] {
            let (name, joined) =
                (format!("f.{extension}"), ["a", "b"].map(|x| text.replace('X', x)));
            let sandbox = Sandbox::with(&[(&name, &expand(&joined.concat()))]);
            sandbox.shell(&format!("rsample {mode} {name} {name}"));
            assert_eq!(sandbox.read(&name), expand(expected), "{mode} {name}");
        }
    }
}

#[test]
fn a_directive_that_the_header_has_already_is_not_repeated() {
    let (version, feature) = ("##gff-version 3\n", "d\t.\tgene\t1\t2\t.\t.\t.\t.\n");
    let first = format!("{version}##sequence-region   d 1 9\n{feature}");
    let second = format!("{version}{feature}##sequence-region d 1 9\n{feature}");
    let sandbox = Sandbox::with(&[("a.gff3", &first), ("b.gff3", &second)]);
    sandbox.shell("rsample -k all -o b.gff3 a.gff3 b.gff3").stderr("");
    assert_eq!(sandbox.read("b.gff3"), first + feature + feature);
}

#[test]
fn the_sequences_of_a_replaced_gff_file_are_not_held_in_memory() {
    let sequence = ("ACGT".repeat(250) + "\n").repeat(60_000);
    let text = format!("c\t.\tgene\t1\t2\t.\t.\t.\tID=a\n##FASTA\n>c\n{sequence}");
    let sandbox = Sandbox::with(&[("g.gff3", &text), ("copy", &text)]);
    sandbox.shell("(ulimit -d 30000; rsample -j 1 -k all -o g.gff3 g.gff3); cmp g.gff3 copy");
}

#[test]
fn an_output_is_compressed_according_to_its_extension() {
    let sandbox = Sandbox::with(&[("n", &numbered_lines(300_000))]);
    sandbox.shell("rsample -k 40% -o a.gz --rest b.zst n && rsample -k all -o b.zst b.zst");
    sandbox.shell("{ gzip -dc a.gz; rsample -p 1 b.zst; } | sort -n | cmp - n");
    sandbox.shell("head -c 4 b.zst").stdout(&b"\x28\xb5\x2f\xfd"[..]);
    sandbox.shell("ln -s a.gz link; rsample -k all -o link a.gz; gzip -t a.gz");
    sandbox.attempt("rsample -p 1 -o a.gz n missing").code(1);
    sandbox.shell("gzip -dc a.gz | grep -c .").stdout("120000\n");
}

#[test]
fn plain_text_under_the_name_of_a_binary_format_gets_one_note() {
    let sandbox = Sandbox::with(&[("n", &"1\n".repeat(3))]);
    let cases = [
        ("-o a.xz", "a.xz", "`xz`"),
        ("-o a.csv.BZ2", "a.csv.BZ2", "`bzip2`"),
        ("-o a.lzma", "a.lzma", "`lzma`"),
        ("-o a.tgz", "a.tgz", "`tar -czf`"),
        ("-k 0 --rest a.zip", "a.zip", "`zip`"),
        ("-p 1 -o a.bam", "a.bam", "`samtools view -b`"),
        ("--folds 3 -o {}.parquet", "1.parquet", "`duckdb`"),
    ];
    for (flags, file, remedy) in cases {
        let note = is_match(format!("^rsample: {file}: gets plain text.*{remedy}.*\n$")).unwrap();
        sandbox.shell(&format!("rsample {flags} n")).stderr(note);
    }
    sandbox.shell("rsample -o a.tar.gz n").stderr(is_match("gets compressed text.*`tar").unwrap());
    assert_eq!(sandbox.read("a.xz"), "1\n");
    sandbox.shell("rsample -o xz n; rsample -o a.xz.txt n; rsample -q -o b.xz n").stderr("");
}

#[test]
fn a_folder_as_input_gets_both_remedies() {
    let remedies = is_match("give their names.*`find DIR -type f \\| rsample`").unwrap();
    Sandbox::with(&[]).attempt("rsample .").code(1).stderr(remedies);
}

#[test]
fn windows_of_a_regular_file_get_a_note() {
    let sandbox = Sandbox::with(&[("log", "a\n")]);
    for script in ["rsample --window 1h log", "rsample --window 1h < log"] {
        sandbox.shell(script).stdout("a\n").stderr(contains("--window follows the clock"));
    }
    sandbox.shell("cat log | rsample --window 1h; cat log | rsample --window 1h log -").stderr("");
}

#[test]
fn a_shuffle_that_ignores_its_weights_gets_a_note() {
    let sandbox = Sandbox::with(&[("w", "a 1\nb 2\nc 3\n")]);
    for flags in ["--shuffle", "--shuffle -k all", "--shuffle -g 1"] {
        sandbox.shell(&format!("rsample -w 2 {flags} w")).stderr(contains("use -k all without"));
    }
    for flags in ["-k all", "--shuffle -k 2", "--shuffle -r", "--shuffle --split a=1 --split b=all"]
    {
        sandbox.shell(&format!("rsample -w 2 {flags} w")).stderr("");
    }
}

#[test]
fn records_of_weight_zero_that_a_replaced_file_loses_get_a_note() {
    let run = |flags| {
        let sandbox = Sandbox::with(&[("w", "a 1\nb 0\nc 3\nd 0\ne 2\n")]);
        sandbox.shell(&format!("rsample -w 2 {flags} w"))
    };
    for flags in [
        "-k all -o w",
        "--shuffle -o w",
        "-k 100% -o w",
        "-k 9 -o w",
        "--split a=1 --split w=all",
        "--split w=50% --split a=50%",
    ] {
        run(flags).stderr(contains("has lost 2 records of weight 0"));
    }
    for flags in ["-k all", "-k all -o a", "-k all -o w --rest a", "-k 2 -o w", "-k all -r -o w"] {
        run(flags).stderr("");
    }
}

#[test]
fn an_added_file_name_is_never_a_spreadsheet_formula() {
    let cases = [
        ("=1+1.csv", "1,2", "1,2,./=1+1.csv"),
        ("+1.csv", "1,2", "1,2,./+1.csv"),
        ("-1.csv", "1,2", "1,2,./-1.csv"),
        ("@A(1,2).csv", "1,2", "1,2,\"./@A(1,2).csv\""),
        ("\t=1.csv", "1,2", "1,2,./\t=1.csv"),
        ("a=1.csv", "1,2", "1,2,a=1.csv"),
        ("+1", "x", "x\t./+1"),
        ("=1", "x", "x\t%3D1"),
        ("+1.bed", "c\t1\t2", "c\t1\t2\t./+1.bed"),
        ("=1.jsonl", "{}", "{\"file\":\"=1.jsonl\"}"),
    ];
    for (name, record, expected) in cases {
        let sandbox = Sandbox::with(&[(name, &format!("{record}\n"))]);
        sandbox.shell(&format!("rsample --add file -- '{name}'")).stdout(format!("{expected}\n"));
    }
    let sandbox = Sandbox::with(&[("=1.csv", "1,2\n")]);
    sandbox.shell("rsample --csv --add file < =1.csv").stdout("1,2,-\n");
    sandbox.shell("rsample -g @file --quota =1.csv=1 --add file =1.csv").stdout("1,2,./=1.csv\n");
}

#[test]
fn the_sample_and_the_rest_cannot_share_a_file() {
    for rest in ["log", "/dev/stdout"] {
        Sandbox::with(&[])
            .attempt(&format!("seq 9 | rsample --rest {rest} > log"))
            .code(2)
            .stderr(contains("of its own"));
    }
}

#[test]
fn outputs_may_differ_only_in_case_if_the_file_system_tells_them_apart() {
    let sandbox = Sandbox::with(&[("probe", "")]);
    let ignores_case = sandbox.path("PROBE").exists();
    let result = sandbox.attempt("seq 9 | rsample -k 4 -o part --rest PART");
    if ignores_case {
        result.code(2);
        assert_eq!(sandbox.names(), ["probe"]);
    } else {
        result.success();
        assert_eq!(sandbox.names(), ["PART", "part", "probe"]);
    }
}

#[test]
fn permissions_and_symbolic_links_are_kept() {
    let sandbox = Sandbox::with(&[("real", "old\n")]);
    sandbox
        .shell("chmod 604 real; ln -s real link; echo new | rsample -o link; ls -l real")
        .stdout(starts_with("-rw----r--"));
    assert!(sandbox.path("link").is_symlink());
    assert_eq!(sandbox.read("real"), "new\n");
    sandbox
        .shell("umask 027; ln -s fresh dangling; echo a | rsample -o dangling; ls -l fresh")
        .stdout(starts_with("-rw-r-----"));
}

#[test]
fn devices_fifos_and_descriptors_are_written_directly() {
    let sandbox = Sandbox::with(&[("log", "old\n")]);
    sandbox.shell("mkfifo f; cat f & echo a | rsample -o f; wait; test -p f").stdout("a\n");
    sandbox.shell("echo a | rsample -o /dev/null; test -c /dev/null").stdout("");
    sandbox.shell("echo a | rsample -o /dev/stdout >> log; cat log").stdout("old\na\n");
    for (name, descriptor) in [("stdout", 1), ("stderr", 2), ("fd/7", 7)] {
        let script = format!(
            "{{ echo head >&{descriptor}; echo a | rsample -o /dev/{name}; echo tail >&{descriptor}; }} {descriptor}> f2"
        );
        sandbox.shell(&script);
        assert_eq!(sandbox.read("f2"), "head\na\ntail\n");
    }
}

#[test]
fn a_failure_leaves_files_as_they_were() {
    let sandbox = Sandbox::with(&[("out", "old\n"), ("rest", "old\n")]);
    // A limit on file size simulates a full disk. With SIGXFSZ ignored, a write past the limit
    // fails instead of killing the process.
    let full_disk = "trap '' XFSZ; ulimit -f 20; seq 99999 | rsample";
    let scripts = [
        "printf 'a,1\\nb,x\\n' | rsample -w 2 -o out --rest rest".into(),
        "seq 9 | rsample -p 1 -o out - missing".into(),
        format!("{full_disk} -k all -o out"),
        format!("{full_disk} -p 0.001 -o out --rest rest"),
        format!("{full_disk} -k all --max-memory 99K -o new"),
    ];
    for script in scripts {
        sandbox.attempt(&script).code(1).stderr(starts_with("rsample: "));
        assert_eq!(
            (sandbox.names(), sandbox.read("out") + &sandbox.read("rest")),
            (vec!["out".into(), "rest".into()], "old\nold\n".into())
        );
    }
}

#[test]
fn a_signal_leaves_files_as_they_were_and_no_temporaries() {
    for signal in [Signal::INT, Signal::TERM, Signal::KILL] {
        for flags in ["-p 1 -o f f -", "-k all --max-memory 99K -o f --rest rest f -"] {
            let sandbox = Sandbox::with(&[("f", "old\n")]);
            let mut running = sandbox.start(flags);
            running.send(&numbered_lines(200_000));
            running.signal(signal);
            assert_eq!(running.finish().get_output().status.signal(), Some(signal.as_raw()));
            assert_eq!((sandbox.names(), sandbox.read("f")), (vec!["f".into()], "old\n".into()));
        }
    }
}

#[test]
fn a_signal_removes_the_hidden_files_of_many_parts_even_if_the_last_part_is_stalled() {
    use Signal as S;
    let signals =
        [S::TERM, S::INT, S::HUP, S::USR1, S::USR2, S::ALARM, S::XCPU, S::VTALARM, S::SYS];
    #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
    let signals = signals.into_iter().chain([S::STKFLT]);
    for signal in signals {
        let sandbox = Sandbox::with(&[("n", &numbered_lines(500_000))]);
        sandbox.shell("mkfifo 6");
        let running = sandbox.start_after("ulimit -c 0", "--folds 6 -o {} n");
        // The sixth output is the FIFO `6`. Once a byte arrives there, the other five outputs have
        // been written. The test then stops reading, so rsample blocks when the FIFO is full.
        let mut stalled = File::open(sandbox.path("6")).unwrap();
        stalled.read_exact(&mut [0]).unwrap();
        assert!(sandbox.names()[0].starts_with(".rsample-"));
        running.signal(signal);
        assert_eq!(running.finish().get_output().status.signal(), Some(signal.as_raw()));
        assert_eq!(sandbox.names(), ["6", "n"], "{signal:?}");
    }
}

#[test]
fn the_limit_on_file_size_leaves_no_hidden_files() {
    let sandbox = Sandbox::with(&[("n", &numbered_lines(50_000))]);
    let parts = "--split a=1 --split b=1 --split c=1 --split d=1 --split e=all";
    let finished = sandbox.start_after("ulimit -c 0 -f 20", &format!("{parts} n")).finish();
    assert_eq!(finished.get_output().status.signal(), Some(Signal::XFSZ.as_raw()));
    assert_eq!(sandbox.names(), ["n"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_failed_allocation_leaves_no_hidden_files() {
    use rustix::process::{Resource, Rlimit, prlimit};
    let header = "header\n".repeat(200_000);
    let sandbox = Sandbox::with(&[("n", &(header + &numbered_lines(9)))]);
    sandbox.shell("mkfifo 5");
    // With this setting, glibc asks the kernel for each large block instead of reusing a freed one.
    let setup = "export MALLOC_MMAP_THRESHOLD_=65536";
    let running = sandbox.start_after(setup, "--header-lines 200000 -j 1 --folds 6 -o {} n");
    // rsample blocks while it writes the header to the FIFO `5`. Its memory is then taken away, so
    // that it fails when it starts on the sixth output.
    let mut stalled = File::open(sandbox.path("5")).unwrap();
    stalled.read_exact(&mut [0]).unwrap();
    assert!(sandbox.names()[0].starts_with(".rsample-"));
    let limit = Rlimit { current: Some(4096), maximum: Some(4096) };
    prlimit(Some(running.id()), Resource::Data, limit).unwrap();
    stalled.read_to_end(&mut Vec::new()).unwrap();
    running.finish().code(1).stderr(contains("not enough memory"));
    assert_eq!(sandbox.names(), ["5", "n"]);
}

#[test]
fn a_closed_pipe_is_quiet_unless_the_rest_would_be_incomplete() {
    let sandbox = Sandbox::with(&[("n", &numbered_lines(400_000))]);
    let pipe_to_head = |flags| {
        sandbox.attempt(&format!("set -o pipefail; rsample {flags} n | head -n 1 > /dev/null"))
    };
    pipe_to_head("-k all").success().stderr("");
    pipe_to_head("-p 1").success().stderr("");
    pipe_to_head("-p 0.5 --rest rest").code(1).stderr(contains("--rest would be incomplete"));
    assert_eq!(sandbox.names(), ["n"]);
    pipe_to_head("-k 75% --rest rest").success().stderr("");
    assert_eq!(sandbox.read("rest").lines().count(), 100_000);
}

#[test]
fn a_pipe_found_closed_at_the_end_of_a_compressed_output_loses_nothing_silently() {
    // A compressor writes nothing for a small output until that output is complete. By then the
    // FIFO `f.zst` has no reader, because the script opens and closes it before running `seq`.
    let run = |flags| {
        let sandbox = Sandbox::with(&[]);
        let script = format!("mkfifo f.zst; {{ : < f.zst; seq 9; }} | rsample {flags}");
        (sandbox.attempt(&script), sandbox)
    };
    let failures = [
        ("--split f.zst=2 --split b=2", "the other parts were not written"),
        ("--split a=2 --split f.zst=2", "the other parts were not written"),
        ("-k 2 -o a --rest f.zst", "--rest would be incomplete"),
        ("-p 0.5 -o a --rest f.zst", "--rest would be incomplete"),
    ];
    for (flags, message) in failures {
        let (result, sandbox) = run(flags);
        result.append_context("flags", flags).code(1).stderr(contains(message));
        assert_eq!(sandbox.names(), ["f.zst"], "{flags}");
    }
    let (result, sandbox) = run("-k 2 -o f.zst --rest rest");
    result.success().stderr("");
    assert_eq!(sandbox.read("rest").lines().count(), 7);
}

#[test]
fn there_may_be_more_folds_than_descriptors() {
    let sandbox = Sandbox::with(&[]);
    sandbox.shell("seq 1000 > n; mkdir d; (ulimit -n 20; rsample --folds 300 -o 'd/{}.gz' n)");
    sandbox.shell("ls -A d | wc -l; gzip -dc d/*.gz | sort -n | cmp - n").stdout("300\n");
}

#[test]
#[cfg(target_os = "linux")]
fn many_compressed_parts_share_their_threads() {
    let text: String = (0..300_000).map(|number| format!("{number:099}\n")).collect();
    let sandbox = Sandbox::with(&[("n", &text)]);
    for extension in ["zst", "gz", "bgz"] {
        let flags = format!("-j 2 -s 1 --stable --folds 16 -o f{{}}.{extension}");
        sandbox.shell(&format!("ulimit -v 300000; rsample {flags} n"));
        sandbox.shell(&format!("rsample -p 1 f*.{extension} | sort | cmp - n"));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_thread_that_lacks_memory_to_start_does_not_panic() {
    // A search finds the lowest limit under which the thread for decompression starts. A little
    // below that, the thread gets its stack, but not the further memory that Rust's runtime needs.
    let script = r#"
        seq 9 | gzip > n.gz
        run() { (ulimit -c 0 -v $1; RUST_MIN_STACK=200000000 exec rsample -j 1 n.gz > out 2> err); }
        low=150000 high=400000
        while ((high - low > 4)); do
            run $((limit = (low + high) / 2)) || :
            if grep -q 'cannot start a thread' err; then low=$limit; else high=$limit; fi
        done
        for limit in $(seq $low 4 $((low + 200))); do
            run $limit || echo $? $(grep -v '^rsample: ' err)
        done | sort -u"#;
    Sandbox::with(&[]).shell(script).stdout("1\n");
}

#[test]
fn no_part_is_replaced_unless_all_are_written() {
    let sandbox = Sandbox::with(&[]);
    sandbox.shell("seq 1000 > n; echo old > 1; echo old > 2; ln -s /dev/full 9");
    sandbox.attempt("rsample --split 1=5 --split 2=5 --split 9=5 n").code(1);
    sandbox.attempt("rsample --folds 9 -o {} n").code(1);
    sandbox.attempt("rsample --split 1=5 --split ./1=5 n").code(2);
    sandbox.shell("cat 1 2; ls -A | xargs").stdout("old\nold\n1 2 9 n\n");
}

#[test]
fn a_later_part_may_replace_the_input() {
    let sandbox = Sandbox::with(&[]);
    sandbox.shell("printf '# note\\nid,v\\na,1\\nb,2\\n' > t.csv");
    sandbox.shell("rsample -q -s 1 --split u.csv=50% --split t.csv=50% t.csv");
    sandbox.shell("head -n 2 t.csv; cat t.csv u.csv | grep -c '^[ab]'").stdout("# note\nid,v\n2\n");
}

#[test]
fn bgzip_blocks_are_decompressed_in_order_and_corruption_is_detected() {
    let sandbox = Sandbox::with(&[]);
    sandbox.shell("seq 900000 > n; rsample -p 1 -o n.bgz n; gzip < n > n.gz; cat n n n > thrice");
    sandbox.shell("cat n.bgz n.gz n.bgz > all; rsample -p 1 all | cmp - thrice");
    sandbox.shell("cat all | rsample -j 1 -p 1 | cmp - thrice");
    sandbox.shell("printf junk | dd of=n.bgz bs=1 seek=700000 conv=notrunc status=none");
    sandbox
        .attempt("rsample n.bgz")
        .code(1)
        .stdout("")
        .stderr(predicates::str::contains("corrupt"));
}

#[test]
fn a_bgzip_block_may_have_other_subfields_around_its_length() {
    let block = |text: &str, before: &[u8], after: &[u8]| {
        let extra = [before, b"BC\x02\0??", after].concat();
        let mut encoder = flate2::GzBuilder::new().extra(extra).write(vec![], Default::default());
        encoder.write_all(text.as_bytes()).unwrap();
        let mut block = encoder.finish().unwrap();
        let length = (block.len() as u16 - 1).to_le_bytes();
        block[16 + before.len()..][..2].copy_from_slice(&length);
        block
    };
    // A subfield for a gzip header's "extra" field, named `XY`. Its data looks like the start of
    // the `BC` subfield that holds a bgzip block's length, and must not be mistaken for one.
    let other = b"XY\x04\0BC\x02\0";
    let blocks = [block("a\n", b"", b""), block("b\n", b"", other), block("c\n", other, b"")];
    let sandbox = Sandbox::with(&[]);
    std::fs::write(sandbox.path("whole"), [blocks.concat(), block("", other, b"")].concat())
        .unwrap();
    std::fs::write(sandbox.path("cut"), &blocks[2]).unwrap();
    sandbox.shell("rsample -p 1 whole").stdout("a\nb\nc\n");
    sandbox.attempt("rsample cut").code(1).stderr(contains("no end-of-file block"));
}

#[test]
fn zstd_data_that_needs_a_dictionary_is_not_called_corrupt() {
    // The frame names dictionary 7, states a size of 2, and has one block that is not compressed.
    let sandbox = Sandbox::with(&[]);
    std::fs::write(sandbox.path("d"), b"\x28\xb5\x2f\xfd\x21\x07\x02\x11\0\0a\n").unwrap();
    for script in ["rsample -j 1 d", "rsample -j 2 d"] {
        sandbox.attempt(script).code(1).stderr(contains("d: the zstd data needs a dictionary"));
    }
}

#[test]
fn long_zstd_frames_are_streamed_when_memory_is_short() {
    let frame = zstd::bulk::compress("0123456\n".repeat(500_000).as_bytes(), 1).unwrap();
    let sandbox = Sandbox::with(&[]);
    std::fs::write(sandbox.path("n.zst"), frame.repeat(20)).unwrap();
    sandbox.shell("ulimit -d 30000; rsample -j 2 -s 1 n.zst").stdout("0123456\n");
}

#[test]
fn zstd_frames_are_decompressed_in_order_and_corruption_is_detected() {
    let text: String = (0..400_000).map(|number| format!("{number}\n")).collect();
    let mut compressor = zstd::bulk::Compressor::new(1).unwrap();
    compressor.include_checksum(true).unwrap();
    let frames = text.as_bytes().chunks(70_001).map(|piece| compressor.compress(piece).unwrap());
    let frames = frames.collect::<Vec<_>>().concat();
    let sandbox = Sandbox::with(&[("n", &text)]);
    std::fs::write(sandbox.path("n.zst"), frames).unwrap();
    // The zstd frame that rsample writes does not state its size, so it must be read as a stream.
    // The file `all` therefore switches from parallel to sequential decompression partway through.
    sandbox.shell(
        "rsample -p 1 -o stream.zst n; cat n.zst stream.zst n.zst > all; cat n n n > thrice",
    );
    sandbox.shell("rsample -p 1 all | cmp - thrice; cat all | rsample -j 1 -p 1 | cmp - thrice");
    sandbox
        .attempt("head -c -9 n.zst | rsample")
        .code(1)
        .stderr(predicates::str::contains("cut short"));
    sandbox.shell("printf junk | dd of=n.zst bs=1 seek=100000 conv=notrunc status=none");
    sandbox
        .attempt("rsample n.zst")
        .code(1)
        .stdout("")
        .stderr(predicates::str::contains("corrupt"));
}

#[test]
fn an_input_that_is_read_as_the_wrong_kind_is_not_replaced() {
    let tar = format!("{:\0<257}{:\0<255}a\nb\n", "a.txt", "ustar  ");
    // Each case has the file's name and text, and a remedy that the error names.
    let cases = [
        ("a.json", "[\n{\"a\":1},\n{\"a\":2}\n]\n", "jq"),
        ("array.csv", "[\n{\"a\":1},\n{\"a\":2}\n]\n", "jq"),
        ("a.tar", &tar, "tar -xOf"),
        ("a.conllu", "1\tHi\n2\tyou\n\n1\tBye\n\n", "--format paragraphs"),
        ("reads", "@a\nAC\n+\nII\n@b\nGG\n+\nII\n", "--format fastq"),
        ("table.txt", "item,n\ntea,1\nrice,2\n", "--csv"),
        ("names", "./one\0./two\0", "-z"),
    ];
    for (name, text, remedy) in cases {
        let sandbox = Sandbox::with(&[(name, text)]);
        for outputs in ["--shuffle -o", "-q -p 0.5 -o other --rest", "-k 1 -o"] {
            let refusal = sandbox.attempt(&format!("rsample {outputs} {name} {name}")).code(1);
            refusal.stderr(contains("is not replaced")).stderr(contains(remedy));
            assert_eq!((sandbox.names(), sandbox.read(name)), (vec![name.into()], text.into()));
        }
        sandbox.shell(&format!("rsample --shuffle -o other {name}")).stderr(contains(remedy));
        sandbox.shell(&format!("rsample --lines -k 0 -o {name} {name}"));
        assert_eq!(sandbox.read(name), "");
    }
    let sandbox = Sandbox::with(&[("a.json", "[\n1\n]\n")]);
    sandbox.shell("rsample --csv --no-header -k 0 -o a.json a.json");
    assert_eq!(sandbox.read("a.json"), "");
}
