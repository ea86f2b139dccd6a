//! Tests of everyday use from a shell: kinds of input, exit statuses, messages and memory use.
//!
//! Each test runs the real binary in a bash script. The sampling itself is tested by the unit tests
//! in `src`.
#![cfg(feature = "cli")]

mod support;

use predicates::prelude::*;
use predicates::str::{contains, is_match};
use support::{Sandbox, numbered_lines};

#[test]
fn the_common_cases_need_no_other_flag() {
    let rows = "1,tea,2\n2,rice,0\n3,salt,4.5\n";
    let sandbox =
        Sandbox::with(&[("with.csv", &format!("id,item,price\n{rows}")), ("without.csv", rows)]);
    sandbox
        .shell("seq 1000000 | rsample -k 10 | sort -u | wc -l")
        .stdout(is_match(r"^ *10\n$").unwrap());
    sandbox
        .shell("rsample -k 5 --weight-col 3 < without.csv | sort")
        .stdout("1,tea,2\n3,salt,4.5\n");
    sandbox
        .shell("rsample -k 5 -w 3 < with.csv")
        .stdout(is_match("^id,item,price\n([13],.*\n){2}$").unwrap());
    sandbox
        .shell("printf 'a b\\nc\\na b\\n' | sort | uniq -c | rsample -w 1")
        .stdout(is_match("^ +(2 a b|1 c)\n$").unwrap());
}

#[test]
fn line_one_of_plain_lines_is_not_a_header() {
    let script = "for seed in $(seq 20); do seq 100 | rsample -n 5 -s $seed | sed -n 1p; done";
    let output = Sandbox::with(&[]).shell(script).get_output().stdout.clone();
    let firsts: Vec<u32> =
        str::from_utf8(&output).unwrap().lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(firsts.len(), 20);
    assert!(firsts.iter().filter(|&&first| first == 1).count() <= 2, "{firsts:?}");
}

#[test]
fn the_first_file_name_sets_the_format() {
    let table = "a,b\n1,\"x\ny\"\n";
    let sandbox = Sandbox::with(&[("T.CSV", table), ("t.txt", table), ("t.tsv", "a\tb\n1\t2\n")]);
    sandbox.shell("rsample T.CSV").stdout(table);
    sandbox.shell("gzip < T.CSV > t.csv.gz; rsample t.csv.gz").stdout(table);
    sandbox.shell("rsample t.tsv").stdout("a\tb\n1\t2\n");
    sandbox.shell("rsample t.txt; rsample --lines T.CSV").stdout(is_match("^.*\n.*\n$").unwrap());
}

#[test]
fn an_extension_selects_a_format_unless_a_flag_or_the_content_says_otherwise() {
    let (read, vcf) = ("@r\nACGT\n+\nIIII\n", "##fileformat=VCFv4.2\n#CHROM\tPOS\nc\t1\n");
    let files =
        [("r.fq", read), ("v.vcf", vcf), ("cards.vcf", "BEGIN:VCARD\n"), ("e.jsonl", "{}\n\n")];
    let sandbox = Sandbox::with(&files);
    sandbox.shell("gzip < r.fq > R.FASTQ.bgz; rsample R.FASTQ.bgz").stdout(read).stderr("");
    sandbox.shell("rsample v.vcf").stdout(vcf).stderr("");
    sandbox.shell("rsample -k 0 --lines v.vcf; rsample -k 0 cards.vcf").stdout("").stderr("");
    sandbox.shell("rsample -k 0 -H v.vcf").stdout("##fileformat=VCFv4.2\n");
    sandbox.shell("rsample -k all --keep-order e.jsonl").stdout("{}\n\n");
    let one_note = is_match("^rsample: .*--format fastq.*\n$").unwrap();
    sandbox
        .shell("cat r.fq | rsample | wc -l")
        .stdout(is_match("^ *1\n$").unwrap())
        .stderr(one_note);
}

#[test]
fn bytes_that_are_not_text_pass_through() {
    Sandbox::with(&[])
        .shell(r"printf 'a\377\000\376\r\n' | rsample")
        .stdout(&b"a\xff\0\xfe\r\n"[..]);
}

#[test]
fn pipes_fifos_devices_and_partly_read_files_all_work_as_inputs() {
    let sandbox = Sandbox::with(&[("a", "1\n2\n"), ("b", "4")]);
    let all = "rsample -k all --keep-order";
    sandbox.shell(&format!("echo 3 | {all} a - b <(echo 5)")).stdout("1\n2\n3\n4\n5\n");
    sandbox.shell(&format!("{{ read -r first; {all} - -; cat; }} < a")).stdout("2\n");
    sandbox.shell("{ read -r first; rsample -k 100%; } < a").stdout("2\n");
    sandbox.shell(&format!("mkfifo f; cat a > f & {all} f")).stdout("1\n2\n");
    sandbox.shell("rsample -k 5 < /dev/null").stdout("").stderr("");
    if cfg!(target_os = "linux") {
        sandbox.shell("cmp <(rsample -k 100% /proc/version) /proc/version");
    }
}

#[test]
fn a_huge_sample_size_reserves_no_memory_in_advance() {
    let sandbox = Sandbox::with(&[("three", "a\na\na\n")]);
    for engine in ["keys", "r", "seek"] {
        sandbox.shell(&format!("rsample -k 1e12 --algorithm {engine} three")).stdout("a\na\na\n");
    }
    for engine in ["keys", "running-total", "seek"] {
        let script =
            format!("set -o pipefail; rsample -r -k 1e12 --algorithm {engine} three | head -n 2");
        sandbox.shell(&script).stdout("a\na\n").stderr("");
    }
}

#[test]
fn many_files_need_few_descriptors() {
    let sandbox = Sandbox::with(&[]);
    sandbox.shell("mkdir m; seq 3000000 | split -n r/100 - m/");
    for flags in ["-k 60000 -s 1", "-k 5 -s 1 --algorithm seek", "-k 1% -s 1"] {
        let script = format!(
            "rsample {flags} m/* > unlimited; test -s unlimited; (ulimit -n 12; rsample {flags} m/*) | cmp - unlimited"
        );
        sandbox.shell(&script);
    }
    sandbox.shell("ulimit -n 12; rsample -k 5 m/*").stdout(is_match(r"^(\d+\n){5}$").unwrap());
}

#[test]
fn stats_give_the_seed_that_repeats_the_run() {
    let sandbox =
        Sandbox::with(&[("n", &numbered_lines(1000)), ("t.csv", "a;w\r\nx;1,5\r\ny;?\r\nz;2\r\n")]);
    let script = "rsample -k 9 --stats n > first 2> stats; rsample -k 9 -s $(sed -n 's/.*seed: //p' stats) n | cmp - first";
    sandbox.shell(script);
    sandbox.shell("rsample -k 9 n > second");
    let [first, second] = ["first", "second"].map(|name| sandbox.read(name));
    assert!(first.lines().count() == 9 && second.lines().count() == 9 && first != second);
    sandbox.shell("rsample -w w -s 0 --skip-bad -q --stats t.csv").stderr(
        "rsample: records read: 3\n\
         rsample: records drawn: 1\n\
         rsample: records skipped: 1\n\
         rsample: total weight: 3.5\n\
         rsample: detected: table, separator ';', quotes, CRLF, header, decimal comma\n\
         rsample: seed: 0\n",
    );
    sandbox.shell("echo 5K | rsample -w 1 --stats").stderr(contains("no header, sizes\n"));
}

#[test]
fn any_text_is_a_seed_unless_it_is_empty_or_a_forgotten_input() {
    let sandbox = Sandbox::with(&[("n", &numbered_lines(1000)), ("m", "m\n"), ("7", "seven\n")]);
    let repeat = "rsample -k 9 -s $(sed -n 's/.*seed: //p' stats) n | cmp - first";
    for seed in ["2026-01-01", "'web 1'", "$'\\xff'", "-1", "123456789012345678901234567890"] {
        sandbox.shell(&format!("rsample -k 9 -s {seed} --stats n > first 2> stats; {repeat}"));
    }
    sandbox.attempt("rsample -s '' n").code(2).stderr(contains("--seed is empty"));
    sandbox.attempt("rsample -s n").code(2).stderr(contains("the seed n is the name of a file"));
    sandbox.shell("rsample -s n m").stdout("m\n").stderr(contains("n was taken for the seed"));
    sandbox
        .shell("rsample -s m m; rsample -s 7 < m; rsample -s . < m")
        .stdout("m\nm\nm\n")
        .stderr("");
}

#[test]
fn the_quiet_flag_suppresses_notes() {
    let sandbox = Sandbox::with(&[("t.csv", "a,b\n1,2\n\nTotal,2\n")]);
    sandbox.shell("rsample t.csv").stderr(contains("t.csv:4:").and(contains("1 empty row")));
    sandbox.shell("rsample -q t.csv").stderr("");
}

#[test]
fn wrong_usage_exits_with_2() {
    let sandbox = Sandbox::with(&[]);
    for flags in [
        "--nonsense",
        "-k -1",
        "-k 1.5",
        "-p 2",
        "-w 0",
        "-j 0",
        "-d ab",
        "--window 5",
        "--encoding x",
    ] {
        sandbox.attempt(&format!("rsample {flags}")).code(2).stdout("").stderr(contains("error:"));
    }
    sandbox
        .attempt("rsample -p 0.1 -w 2")
        .code(2)
        .stderr(contains("rsample: -p cannot be used with -w: "));
}

#[test]
fn failures_exit_with_1_and_a_one_line_message() {
    let sandbox = Sandbox::with(&[("good", "1\n"), ("bad.csv", "id,w\n1,2\n2,n/a\n")]);
    let mut cases = vec![
        ("rsample -w w bad.csv", "bad.csv:3: weight \"n/a\" in column 2 (w)"),
        ("rsample good missing", "missing: No such file"),
        ("rsample $'new\\nline'", "new\\nline: No such file"),
        ("rsample good .", ".: is a directory"),
        ("rsample < .", "standard input: is a directory"),
        ("rsample 0> unreadable", "standard input: "),
        ("rsample good -o nowhere/out", "cannot write nowhere/out"),
        ("rsample good -o .", "cannot write ."),
        ("rsample -p 1 good >> good", "good: is also the output"),
        ("rsample -p 1 good -o /dev/stdout >> good", "good: is also the output"),
        ("rsample -p 0 good -o x --rest - >> good", "good: is also the output"),
        ("rsample -p 0 good --rest /dev/fd/7 7>> good", "good: is also the output"),
        ("rsample --chances good 1<> good", "good: is also the output"),
        ("rsample -o good <&-", "standard input: Bad file descriptor"),
        ("rsample -o good /dev/stdin <&-", "/dev/stdin: Bad file descriptor"),
        ("rsample -o good /dev/fd/3 3<&-", "/dev/fd/3: No such file"),
        ("{ gzip < good; echo junk; } | rsample", "stray bytes after the end"),
        ("rsample 10 good", "write -k 10"),
        ("rsample good 10", "write -k 10"),
        ("rsample good 0.1", "write -p 0.1"),
        ("rsample good >&-", "cannot write standard output: Bad file descriptor"),
        ("rsample --version >&-", "cannot write standard output: Bad file descriptor"),
        ("rsample good -o x --rest /dev/fd/3", "cannot write /dev/fd/3: Bad file descriptor"),
        ("set -o pipefail; rsample 0>&1 | cat", "standard input: "),
        ("seq 9 | TMPDIR=nowhere rsample -k 50%", "set TMPDIR"),
        ("seq 99999 | TMPDIR=nowhere rsample -k all --max-memory 99K", "set TMPDIR"),
        ("seq 9999 | gzip | head -c 999 | rsample", "gzip data is cut short"),
    ];
    if cfg!(target_os = "linux") {
        cases.push(("rsample good > /dev/full", "cannot write standard output: No space left"));
        // These bytes are a zstd frame that holds one byte of text, but asks for a 2 GiB window.
        cases.push((
            r"printf '\50\265\57\375\0\250\11\0\0x' | { ulimit -v 1000000; rsample; }",
            "window that does not fit in memory",
        ));
        cases.push(("rsample --help > /dev/full", "cannot write standard output: No space left"));
        cases.push(("rsample -k 0 good --rest /dev/full", "cannot write /dev/full: No space left"));
        cases
            .push(("ulimit -v 2000000; rsample < /dev/zero", "standard input:1: record is longer"));
    }
    for (script, message) in cases {
        sandbox
            .attempt(script)
            .code(1)
            .stdout("")
            .stderr(contains(message).and(is_match("^rsample: .*\n$").unwrap()));
        assert_eq!(sandbox.read("good"), "1\n");
    }
}

#[test]
fn an_input_whose_lines_are_not_its_records_gets_one_note() {
    let tar = format!("{:\0<257}{:\0<255}id,v\n1,2\n", "a.csv", "ustar  ");
    let json = "[\n{\"a\":1,\"b\":2},\n{\"a\":3,\"b\":4}\n]\n";
    let files = [("a.tar", &*tar), ("a.json", json), ("a.conllu", "1\tHi\n2\tyou\n\n")];
    let sandbox = Sandbox::with(&files);
    sandbox.shell("gzip < a.tar > a.tar.gz; cp a.json a.jsonl");
    let cases = [
        ("a.tar", "`tar -xOf FILE`"),
        ("a.tar.gz", "`tar -xOf FILE`"),
        ("a.json", "`jq -c '.[]'`"),
        ("a.jsonl", "`jq -c '.[]'`"),
        ("a.conllu", "--format paragraphs"),
    ];
    for (file, advice) in cases {
        let one_note = is_match(format!("^rsample: {file}:1: .*\n$")).unwrap();
        sandbox.shell(&format!("rsample {file}")).stderr(one_note.and(contains(advice)));
        sandbox.shell(&format!("rsample --lines {file}")).stderr("");
    }
    sandbox.shell("rsample -g 2 a.conllu").stderr(contains("--format paragraphs, with --fields"));
    sandbox.shell("rsample -g 2 -d ' ' a.conllu").stderr("");
    sandbox.attempt("rsample -g form a.conllu").code(1).stderr(contains("no column"));
    sandbox.shell("rsample --format paragraphs a.conllu").stderr("");
    sandbox.attempt("rsample -w id a.tar").code(1).stderr(contains("is a tar archive"));
}

#[test]
fn very_long_and_very_wide_records_are_read() {
    let (field, names) =
        ("ab,\"\"\n".repeat(4_000_000), (0..100_000).map(|n| format!("c{n}")).collect::<Vec<_>>());
    let wide = format!("{}\n{}\n", names.join(","), ["7"; 100_000].join(","));
    let files = [
        ("line", "x".repeat(24_000_000) + "\n"),
        ("field.csv", format!("w,b\n1,\"{field}\"\n")),
        ("wide.csv", wide),
    ];
    let sandbox = Sandbox::with(&files.each_ref().map(|(name, text)| (*name, &text[..])));
    for (name, flags) in [("line", ""), ("field.csv", "-w w"), ("wide.csv", "-w c99999")] {
        sandbox.shell(&format!("rsample {flags} {name} | cmp - {name} && cat {name} | rsample {flags} -k 100% | cmp - {name}"));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn detection_needs_little_memory() {
    let wide = "7,".repeat(4_999_999) + "7\n";
    let lone_quote = "\"a\tb\n".to_owned() + &"1\t2\n".repeat(15_000_000);
    let sandbox = Sandbox::with(&[("wide.csv", &wide), ("quote.tsv", &lone_quote)]);
    sandbox.shell("ulimit -d 150000; rsample -j 1 -H wide.csv | cmp - wide.csv");
    sandbox.shell("ulimit -d 40000; rsample -j 1 -q quote.tsv").stdout("\"a\tb\n1\t2\n");
    sandbox.shell("ulimit -d 40000; rsample -j 1 -q -w 2 < quote.tsv").stdout("\"a\tb\n1\t2\n");
}

#[test]
#[cfg(target_os = "linux")]
fn an_endless_header_or_record_is_refused_when_memory_runs_out() {
    // Each case has the start of the input, the text that is then repeated without end, the flags,
    // and the line number that the error must report.
    let cases = [
        ("", r"##contig=<ID=a>\n", "--format vcf", 1),
        ("", r"@SQ\tSN:a\tLN:9\n", "--format sam -p 0.5", 1),
        ("", r"@attribute a real\n", "--format arff", 1),
        (r">a\nAC\n>b\n", r"ACGTACGTACGT\n", "--format fasta", 3),
        (r#"{\"w\":\""#, "abc", "-w w", 1),
        (r#"{\"w\":1}\n{\"w\":\""#, "abc", "-w w", 2),
        (r"a\n", "abc", "", 2),
        ("", r"A\n", "--header-lines 1000000000", 1),
        ("", r"A\n", "--header-lines 5000000", 1),
    ];
    for (start, repeated, flags, line) in cases {
        let double = format!(r#"s = "{repeated}"; while (length(s) < 9999) s = s s"#);
        let endless =
            format!(r#"awk 'BEGIN {{ printf "{start}"; {double}; for (;;) printf "%s", s }}'"#);
        Sandbox::with(&[])
            .attempt(&format!("{endless} | (ulimit -v 120000; rsample -j 1 {flags})"))
            .append_context("flags", flags)
            .code(1)
            .stderr(contains(format!("standard input:{line}: there is not enough memory")));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_header_or_record_that_fits_in_memory_only_once_is_refused() {
    let sandbox = Sandbox::with(&[
        ("a.fa", &format!(">a\nAC\n>b\n{}>c\n", ("A".repeat(999) + "\n").repeat(60_000))),
        ("a.vcf", &format!("{}c\t1\t.\tA\tC\n", ("#".repeat(999) + "\n").repeat(45_000))),
    ]);
    for place in ["a.fa:3", "a.vcf:1"] {
        let (file, _) = place.split_once(':').unwrap();
        let limited = |kib| format!("ulimit -d {kib}; rsample -j 1 -p 1 {file} | cmp -s - {file}");
        sandbox.shell(&limited(300_000));
        let message = format!("{place}: there is not enough memory");
        sandbox.attempt(&limited(100_000)).failure().stderr(contains(message));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_long_header_is_not_copied_more_than_it_must_be() {
    let lines = |line: &str| line.repeat(20_000_000 / line.len());
    let sandbox = Sandbox::with(&[
        ("a.sam", &format!("@HD\tSO:coordinate\n{}", lines("@SQ\tSN:contig\tLN:9\n"))),
        ("a.vcf", &lines("##contig=<ID=contig>\n")),
        ("a.arff", &(lines("@attribute a_long_name real\n") + "@data\n")),
    ]);
    for (kib, flags) in
        [(90_000, "--add chance a.sam"), (90_000, "--shard a a.vcf"), (190_000, "-g 1 a.arff")]
    {
        sandbox.shell(&format!("ulimit -d {kib}; rsample -j 1 {flags} > /dev/null"));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn any_failed_allocation_is_an_error_with_a_remedy() {
    // The header fits in memory, but the list of its million columns does not.
    let header = "@attribute a{b}\n".repeat(1_000_000);
    Sandbox::with(&[("a.arff", &format!("{header}@data\n{{}}\n"))])
        .attempt("ulimit -d 80000; rsample -j 1 -g 1 a.arff")
        .code(1)
        .stdout("")
        .stderr(is_match("^rsample: there is not enough memory; .*more memory\n$").unwrap());
}

#[test]
fn the_chances_flag_fails_on_inputs_beyond_its_limits() {
    let sandbox = Sandbox::with(&[]);
    sandbox
        .attempt("seq 1000001 | rsample --chances -w 1 -k 5")
        .code(1)
        .stdout("")
        .stderr(contains("1000000 distinct weights"));
    sandbox
        .attempt("seq 300000 | rsample --chances -w 1 -k 50%")
        .code(1)
        .stdout("")
        .stderr(contains("at most 100000"));
}

/// Runs `rsample` on the sandbox's file `n`, through a pipe. Returns its peak memory use and the
/// amount that it wrote, both in KiB. Nearly all of that amount went to temporary files, because it
/// is measured while the output pipe is still full.
///
/// No file may grow beyond `max_file_kib`. A checksum of the sample is left in the file `sum`.
#[cfg(target_os = "linux")]
fn memory_and_spill(sandbox: &Sandbox, flags: &str, max_file_kib: usize) -> (usize, usize) {
    // The sample is larger than a pipe's buffer, so rsample blocks while printing it. The script
    // reads the process's statistics from /proc during that time.
    let script = format!(
        "ulimit -f {max_file_kib}; mkfifo out; rsample -s 1 {flags} < <(cat n) > out & exec < out; read -r first; \
         awk '/VmHWM/ {{ print $2 }} /^wchar/ {{ print int($2 / 1024) }}' /proc/$!/status /proc/$!/io; \
         {{ echo \"$first\"; cat; }} | cksum > sum; wait $!; status=$?; rm out; exit $status"
    );
    let output = sandbox.shell(&script).get_output().stdout.clone();
    let mut numbers = str::from_utf8(&output).unwrap().lines().map(|line| line.parse().unwrap());
    (numbers.next().unwrap(), numbers.next().unwrap())
}

#[test]
#[cfg(target_os = "linux")]
fn temporary_space_and_memory_depend_on_the_sample_and_not_the_input() {
    let sandbox = Sandbox::with(&[]);
    sandbox.shell("seq 10000000 > n");
    // Each set of flags draws 250,000 records, which take 10 MB in a temporary file. The input is
    // 79 MB, so a run that wrote all of it to a temporary file would exceed the file size limit of
    // 44,000 KiB and fail.
    for flags in ["-k 250000", "-k 250000 -w @bytes", "-k 250 --fields '(...)$' -g 1 --skip-bad -q"]
    {
        let (uncapped_memory, written) = memory_and_spill(&sandbox, flags, 1);
        assert!(written < 1000, "{flags} wrote temporary files without --max-memory");
        let expected = sandbox.read("sum");
        let (memory, written) =
            memory_and_spill(&sandbox, &format!("{flags} --max-memory 4M"), 44_000);
        assert_eq!(sandbox.read("sum"), expected, "{flags}");
        assert!((9_000..160_000).contains(&written), "{flags} spilled {written} KiB");
        assert!(
            memory + 5_000 < uncapped_memory,
            "{flags} held {memory} KiB, and {uncapped_memory} uncapped"
        );
    }
}

#[test]
fn the_two_files_of_paired_reads_get_a_note_if_they_are_sampled_as_one() {
    for (arguments, is_noted) in [
        ("-k 2 R1_R1.fq R1_R2.fq", true),
        ("-k 1 -g @file r1.fq r2.fq", true),
        ("-p 0.99999 x_1.fq x_2.fq", false),
        ("-k 2 x_1.fq x_2.fq", true),
        ("-k 1 --cluster-by id x_1.fq x_2.fq", false),
        ("-k 2 lane1.fq lane2.fq", false),
        ("-k 2 x_1.txt x_2.txt", false),
    ] {
        let names: Vec<_> = arguments.rsplit(' ').take(2).collect();
        let reads = "@a\nA\n+\nI\n@b\nA\n+\nI\n";
        let sandbox = Sandbox::with(&[(names[0], reads), (names[1], reads)]);
        let run = sandbox.attempt(&format!("rsample -s 1 {arguments}")).success();
        let notes = String::from_utf8_lossy(&run.get_output().stderr).into_owned();
        assert_eq!(notes.contains("seem to hold paired reads"), is_noted, "{arguments}: {notes}");
    }
}

#[test]
fn forty_thousand_groups_fit_in_ten_megabytes() {
    let script = "seq 40000 | rsample -k 8 -g 1 --no-header --max-memory 10M | wc -l | xargs";
    Sandbox::with(&[]).shell(script).stdout("40000\n");
}

#[test]
fn flags_from_other_tools_get_a_hint() {
    let sandbox = Sandbox::with(&[]);
    for (flags, hint) in [
        ("-k 0.1", "10%"),
        ("-k 10k", "10e3"),
        ("-k 1.5M", "write e6 for millions"),
        ("--split test=10K", "10e3"),
        ("-e a b", "printf"),
        ("-i 1-9", "seq 1 100"),
        ("--head-count=3", "use -n N"),
        ("--repeat -n 2", "use -r"),
        ("--random-source=noise", "use --seed N"),
        ("--stratify label", "there is no --stratify; to keep the proportions"),
        ("--stratify=label", "add -g COLUMN"),
        ("--fraction 0.1", "use -k 10%"),
        ("--frac=0.1", "use -k 10%"),
        ("--size 5", "use -k 1000"),
        ("--test-size 0.2", "--split test.csv=20% --rest train.csv"),
        ("--test_size 0.2", "there is no --test_size; to hold out a test set"),
        ("--random-state 42", "use --seed N"),
    ] {
        sandbox
            .attempt(&format!("rsample {flags}"))
            .code(2)
            .stderr(predicates::str::contains(hint));
    }
}

#[test]
fn output_that_is_refused_as_a_table_under_a_title_gets_advice_that_works() {
    let stat = "096fffd use stat\n a.md | 2 +-\n b.md | 4 ++--\n a.md | 4 ++--\n";
    let sandbox = Sandbox::with(&[("stat", stat)]);
    sandbox.attempt("rsample -g 1 stat").code(1).stderr(contains("use -d ' '"));
    sandbox.shell("rsample -g 1 -d ' ' stat | wc -l | tr -d ' '").stdout("3\n");
}
