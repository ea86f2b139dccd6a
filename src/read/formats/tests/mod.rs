//! Tests every format through whole runs of the command. The main property is that a sample of a
//! file is a valid file in the same format.

mod added;
mod arff;
mod mates;
mod order;
mod ragged;

use proptest::prelude::*;
use proptest::sample::select;
use tempfile::NamedTempFile;

use crate::read::bytes::{Script, Source};
use crate::testing::{
    Command, assert_mentions, cuts, file_with, numbered_lines, pipes, seeded, tunings,
};

/// A recipe for generating test input in one format. Record `n` has the weight `1 + n % 5`, and its
/// key is `k0`, `k1` or `k2`, according to `n % 3`.
#[derive(Clone, Copy, Debug)]
struct FormatRecipe {
    /// The flags that select the format.
    flags: &'static str,
    header: &'static str,
    record: fn(n: usize, key: usize, weight: usize) -> String,
    /// Text that may appear between records without being a record, such as a comment.
    filler: &'static str,
    /// The names of the key column and the weight column. They are empty if the format has no
    /// columns, in which case `--fields` defines them.
    columns: [&'static str; 2],
}

#[rustfmt::skip]
const RECIPES: [FormatRecipe; 12] = [
    FormatRecipe {
        flags: "--format logfmt", header: "", filler: "", columns: ["k", "w"],
        record: |n, k, w| format!("{n} s=\"\\\" w=9\" k=\"k{k}\" w={w}\n"),
    },
    FormatRecipe {
        flags: "--format jsonl", header: "", filler: "", columns: ["m.k", "w"],
        record: |n, k, w| format!("{{\"n\":{n},\"s\":\"\\\"w\\\":9\",\"m\":{{\"w\":0,\"k\":\"\\u006b{k}\"}},\"w\":{w}}}\n"),
    },
    FormatRecipe {
        flags: "--format fastq", header: "", filler: "\n", columns: ["id", "length"],
        record: |n, k, w| format!("@k{k} {n}\n{}\n+\n{}\n", "A".repeat(w), "@".repeat(w)),
    },
    FormatRecipe {
        flags: "--format fasta", header: "; made up\n", filler: "", columns: ["id", "length"],
        record: |n, k, w| format!(">k{k} {n}\n{}{}", "AC\n".repeat(w / 2), "G\n".repeat(w % 2)),
    },
    FormatRecipe {
        flags: "--format paragraphs", header: "", filler: " \n\n", columns: ["", ""],
        record: |n, k, w| format!("# n = {n}\nk{k} w{w}\n\n"),
    },
    FormatRecipe {
        flags: "--record-start ^\\d", header: "", filler: "", columns: ["", ""],
        record: |n, k, w| format!("{n} k{k} w{w}\n{}", "  at 1\n\n".repeat(n % 4)),
    },
    FormatRecipe {
        flags: "-L 3", header: "", filler: "", columns: ["", ""],
        record: |n, k, w| format!("{n}\n\nk{k} w{w}\n"),
    },
    FormatRecipe {
        flags: "--format vcf", header: "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\n", filler: "\n",
        columns: ["CHROM", "QUAL"], record: |n, k, w| format!("k{k}\t{n}\t\"\tA\tC\t{w}\n"),
    },
    FormatRecipe {
        flags: "--format sam", header: "@HD\tVN:1.6\n@CO\t\"\n", filler: "", columns: ["QNAME", "mapq"],
        record: |n, k, w| format!("k{k}\t0\tc\t{n}\t{w}\t*\t*\t0\t0\tA\t\"\n"),
    },
    FormatRecipe {
        flags: "--format gtf", header: "##gff-version 3\n", filler: "###\n", columns: ["feature", "score"],
        record: |n, k, w| format!("c\ts\tk{k}\t{n}\t{n}\t{w}\t+\t.\tID=a\n"),
    },
    FormatRecipe {
        flags: "--format bed", header: "browser hide all\n\ntrack name=t\n", filler: "# c\n", columns: ["chrom", "5"],
        record: |n, k, w| format!("k{k}\t{n}\t{n}\ta b\t{w}\n"),
    },
    FormatRecipe {
        flags: "--format arff", header: "% c\n@relation r\n@attribute 'k' {k0,\nk1}\n@attribute w real\n\n@DATA\n",
        filler: "% c\n", columns: ["k", "w"],
        record: |n, k, w| if n % 2 == 0 { format!("'k{k}', {w}\n") } else { format!("{{0 k{k}, 1 {w}}}\n") },
    },
];

impl FormatRecipe {
    fn nth(&self, n: usize) -> String {
        (self.record)(n, n % 3, 1 + n % 5)
    }

    fn text(&self, count: usize) -> String {
        let filled = |n| self.nth(n) + if n % 7 == 3 { self.filler } else { "" };
        self.header.to_owned() + &(0..count).map(filled).collect::<String>()
    }

    /// Returns the flags for a run in `mode`, with the placeholders `KEY` and `WEIGHT` replaced by
    /// this format's column names.
    fn flags(&self, mode: &str) -> String {
        let (fields, [key, weight]) = match self.columns {
            ["", ""] if mode.contains(['K', 'W']) => ("--fields (?<k>k.).w(?<w>.)", ["k", "w"]),
            columns => ("", columns),
        };
        format!("{} {fields} {}", self.flags, mode.replace("KEY", key).replace("WEIGHT", weight))
    }
}

const MODES: &[&str] = &[
    "-k 7",
    "-k all",
    "-k 30% --rest rest",
    "-k 9 -r",
    "-p 0.3",
    "--every 4",
    "-k 5 --algorithm r",
    "-k 7 -w WEIGHT",
    "-k 2 -g KEY -w WEIGHT --keep-order",
    "-p 0.5 --cluster-by KEY",
];

proptest! {
    #![proptest_config(seeded(900))]

    #[test]
    fn a_seed_picks_the_same_record_numbers_in_every_format_as_in_csv(
        recipe in select(&RECIPES[..]),
        mode in select(MODES),
        count in 1..150usize,
        line_end in select(&["\n", "\r\n"][..]),
        is_finished: bool,
        seed: u64,
        tuning in tunings(),
        cuts in cuts(),
    ) {
        let table: String = (0..count).map(|n| format!("{n},k{},{}\n", n % 3, 1 + n % 5)).collect();
        let flags = format!("--csv --no-header {}", mode.replace("KEY", "2").replace("WEIGHT", "3"));
        let records = Command::new(&flags, table).numbers(seed).into_iter().map(|n| recipe.nth(n));
        let expected = (recipe.header.to_owned() + &records.collect::<String>()).replace('\n', line_end);

        let text = recipe.text(count).replace('\n', line_end);
        let may_be_cut = count > 1 && !is_finished && !text.ends_with(&line_end.repeat(2));
        let text = if may_be_cut { text.strip_suffix(line_end).unwrap() } else { &text };
        let file = file_with(text.as_bytes());
        for source in [Source::Path(file.path().into()), Source::Scripted(Script::new(text.as_bytes()).cut(&cuts))] {
            let mut command = Command::new(&recipe.flags(mode), "").reading([source]);
            command.plan.tuning = tuning;
            let outcome = command.run(seed);
            prop_assert_eq!(&outcome.sample, &expected, "{:?}", outcome.report.err());
            let is_usual = |note: &str| note.contains("empty row") || note.contains("--keep-order");
            prop_assert!(outcome.notes.lines().all(is_usual), "{}", outcome.notes);
        }
    }
}

#[test]
fn shards_of_every_format_merge_into_a_valid_file() {
    for recipe in RECIPES {
        let shard = |name| {
            Command::new(&recipe.flags(&format!("-k all -g KEY --shard {name}")), recipe.text(20))
                .sample(1)
        };
        let merged = Command::new("--merge --keep-order", shard("a") + &shard("b")).run(1);
        let records: String = (0..20).map(|n| recipe.nth(n)).collect();
        assert_eq!(
            (merged.sample, merged.notes),
            (recipe.header.to_owned() + &records.repeat(2), String::new())
        );
    }
}

#[test]
fn shards_with_different_formats_or_columns_do_not_merge() {
    let merge = |shards: [(&str, &str); 2]| {
        let [one, other] = [("a", shards[0]), ("b", shards[1])].map(|(name, (flags, text))| {
            Command::new(&format!("{flags} --shard {name}"), text).sample(1)
        });
        Command::new("--merge", one + &other)
    };
    assert_mentions(
        &merge([("--format fasta", ">a\nA\n"), ("--lines", "a\n")]).error(),
        &["records=fasta"],
    );
    assert_mentions(
        &merge([("-w a", "{\"a\":1}\n"), ("-w b", "{\"b\":1}\n")]).error(),
        &["weight=b"],
    );
    let vcf = "--format vcf";
    assert_mentions(
        &merge([(vcf, "#CHROM\tAnn\n"), (vcf, "#CHROM\tBob\n")]).error(),
        &["Ann", "Bob"],
    );
    assert_mentions(
        &merge([(vcf, "##a\n#CHROM\n"), (vcf, "##b\n#CHROM\n")]).run(1).notes,
        &["differ in some lines"],
    );
    let read = "@r\nA\n+\nI\n";
    assert_eq!(merge([("--format fastq", read), ("-L 4", read)]).sample(1), read);
}

#[test]
fn the_chance_is_added_in_each_formats_own_syntax() {
    let vcf = "#CHROM\tPOS\n";
    let info = "##INFO=<ID=chance,Number=1,Type=Float,Description=\"Added by rsample\">\n";
    let cases = [
        ("jsonl", "{\"a\":1} \r\n{}\n", "{\"a\":1,\"chance\":0.5} \r\n{\"chance\":0.5}\n".into()),
        (
            "fastq",
            "@a\nA\n+\nI\n@b x\nA\n+b x\nI\n",
            "@a chance=0.5\nA\n+\nI\n@b x chance=0.5\nA\n+b x chance=0.5\nI\n".into(),
        ),
        ("fasta", ">a\nA\nC\n", ">a chance=1\nA\nC\n".into()),
        ("paragraphs", "a\nb", "# chance = 1\na\nb\n\n".into()),
        (
            "vcf",
            "#CHROM\tPOS\nc\t1\t.\tA\tC\t.\t.\t.\tGT\n",
            format!("{info}{vcf}c\t1\t.\tA\tC\t.\t.\tchance=1\tGT\n"),
        ),
        ("sam", "r\t0\n", "r\t0\tch:f:1\n".into()),
        (
            "gff",
            "c\t.\tg\t1\t2\t.\t.\t.\tID=a;\n",
            "c\t.\tg\t1\t2\t.\t.\t.\tID=a;chance=1\n".into(),
        ),
        (
            "gtf",
            "c\t.\tg\t1\t2\t.\t.\t.\tid \"a\";\n",
            "c\t.\tg\t1\t2\t.\t.\t.\tid \"a\"; chance \"1\";\n".into(),
        ),
        ("bed", "c\t1\t2\n", "c\t1\t2\t1\n".into()),
        (
            "arff",
            "@attribute a real\n@data\n7,{2}\n{0 7}\n",
            "@attribute a real\n@attribute chance numeric\n@data\n7,0.5,{2}\n{0 7, 1 0.5}\n".into(),
        ),
    ];
    for (format, input, expected) in cases {
        assert_eq!(
            Command::new(&format!("--chances --format {format}"), input).sample(1),
            expected as String,
            "{format}"
        );
    }
}

#[test]
fn a_malformed_record_is_reported_with_its_line_number() {
    let deep = format!("{{\"w\":1}}\n{{\"w\":1,\"x\":{}\n", "[".repeat(1_000_000));
    // Each row has a label, the flags, the input, and the phrases that the error must contain.
    let cases: &[(&str, &str, &str, &[&str])] = &[
        (
            "FASTQ read without @",
            "--format fastq",
            "@a\nA\n+\nI\nA\n+\nI\n",
            &[":5:", "invalid FASTQ", "with @"],
        ),
        ("wrapped FASTQ", "--format fastq", "@a\nAC\nGT\n+\n", &[":3:", "with +", "wrapped"]),
        (
            "too few qualities",
            "--format fastq",
            "@a\nAC\n+\nI\n",
            &[":4:", "length 2 has qualities of length 1"],
        ),
        ("truncated FASTQ", "--format fastq", "@a\nA\n+\nI\n@b\nA", &[":5:", "2 of its 4 lines"]),
        ("FASTA without >", "--format fasta", "\nACGT\n>a\n", &[":2:", "with >"]),
        ("unknown FASTA column", "--format fasta -g name", ">a\nA\n", &["\"id\" and \"length\""]),
        (
            "oversized FASTA record",
            "--format fasta --max-record-size 9",
            ">a\nA\n>b\nACGT\nACGT\n",
            &[":3:", "--max-record-size"],
        ),
        ("ARFF without @data", "--format arff", "@relation r\n1,2\n", &["no @data"]),
        (
            "unknown VCF column",
            "--format vcf -g DP",
            "#CHROM\tPOS\nc\t1\n",
            &["no column \"DP\"", "\"CHROM\", \"POS\""],
        ),
        (
            "missing VCF quality",
            "--format vcf -w QUAL",
            "c\t1\t.\tA\tC\t.\nc\t2\t.\tA\tC\t9\n",
            &[":1:", "column 6 (QUAL)", "--skip-bad"],
        ),
        ("paragraphs have no columns", "--format paragraphs -g 1", "a\n", &["--fields"]),
        (
            "JSON field only nested",
            "-w w",
            "{\"w\":1}\n{\"x\":{\"w\":1}}\n",
            &[":2:", "no field \"w\"", "--skip-bad"],
        ),
        (
            "truncated JSON",
            "-w w",
            "{\"w\":1}\n{\"w\":1,\"x\":\"a",
            &[":2:", "cut short", "--skip-bad"],
        ),
        ("null weight", "-w w", "{\"w\":1}\n{\"w\":null}\n", &[":2:", "is empty"]),
        ("JSON nested too deeply", "-w w", &deep, &[":2:", "more than 512 deep"]),
        (
            "JSON field without its path",
            "-g lang",
            "{\"id\":1,\"meta\":{\"lang\":\"en\"}}\n",
            &["no column \"lang\"", "\"id\", \"meta.lang\""],
        ),
        (
            "JSON column by number",
            "-p 0.5 --cluster-by 1",
            "{\"id\":1,\"v\":2}\n",
            &["give the name of a field", "\"id\""],
        ),
        ("JSON path as in jq", "-g .id", "{\"id\":1}\n", &["no dot in front", "\"id\""]),
        ("indented JSON array", "-w w", "[\n {\"w\": 1}\n]\n", &["jq -c '.[]'"]),
        ("one-line JSON array", "--format jsonl", "[{\"w\":1}]", &["jq -c '.[]'"]),
        ("indented JSON object", "-w w", "{\n \"w\": 1\n}\n", &["jq -c ."]),
        (
            "line that --fields misses",
            "--fields (?<n>\\d+) -w n",
            "a 1\nb\n",
            &[":2:", "does not match the regular expression"],
        ),
        (
            "unknown capture group",
            "--fields (?<n>\\d+) -w m",
            "a 1\n",
            &["no column \"m\"", "\"n\""],
        ),
        ("BAM file", "", "BAM\x01\0\0", &["samtools view -h"]),
        ("CRAM file", "", "CRAM\x03\0", &["samtools view -h"]),
    ];
    for (label, flags, input, pieces) in cases {
        // This output is shown only on failure, and its last line names the failing row.
        println!("checking: {label}");
        assert_mentions(&Command::new(flags, input).error(), pieces);
    }
}

#[test]
fn json_values_are_read_like_the_equivalent_csv_fields() {
    let total = |flags, input| Command::new(flags, input).run(1).report.unwrap().tally.total_weight;
    assert_eq!(total("-w a.b", "{\"a\":{\"b\":1},\"a.b\":2}\n{\"a\":{\"b\":\"4.5\"}}\n"), 6.5);
    assert_eq!(total("-w 2020", "{\"2020\":3,\"x\":NaN}\n"), 3.0);
    assert_eq!(total("-w w --decimal comma", "{\"w\":1.250}\n{\"w\":\"1,5\"}\n"), 2.75);
    assert_eq!(total("-w w --skip-bad", "{\"x\":1}\n\n{\"w\":2}\n{\"w\":"), 2.0);
    let keys = "{\"k\":7}\n{\"k\":\"7\"}\n{\"k\":null}\n{\"k\":\"\"}\n{\"k\":[1, \"a b\"]}\n{\"k\":[1,\"a b\"]}\n";
    assert_eq!(Command::new("-g k", keys).sample(1).lines().count(), 3);
}

#[test]
fn later_inputs_must_have_the_same_columns() {
    let both = |flags, inputs: [&str; 2]| Command::new(flags, "").reading(pipes(inputs));
    let vcfs = |meta, name| {
        ["##a\n#CHROM\tAnn\nc\t1\n".to_owned(), format!("##{meta}\n#CHROM\t{name}\nd\t2\n")]
    };
    let [first, other_sample] = vcfs("a", "Bob");
    assert_mentions(&both("--format vcf", [&first, &other_sample]).error(), &[":2:", "Bob", "Ann"]);
    let [first, other_meta] = vcfs("b", "Ann");
    let outcome = both("--format vcf -k all --keep-order", [&first, &other_meta]).run(1);
    assert_eq!(outcome.sample, first + "d\t2\n");
    assert_mentions(&outcome.notes, &["first input's header lacks"]);
    assert_mentions(&both("--format bed", ["c\t1\t2\n", "c\t1\t2\tx\n"]).error(), &["4 columns"]);
}

#[test]
fn a_second_header_must_have_the_same_columns() {
    let vcf = |name| format!("##a\n#CHROM\t{name}\nc\t1\n");
    let arff = |name| format!("@relation r\n@attribute {name} real\n@data\n1\n");
    for (format, first, other, line) in
        [("vcf", vcf("x"), vcf("y"), ":5:"), ("arff", arff("x"), arff("y"), ":6:")]
    {
        let flags = format!("-k all --format {format}");
        assert_mentions(
            &Command::new(&flags, first.clone() + &other).error(),
            &[line, "different columns"],
        );
        let outcome = Command::new(&flags, first.repeat(2)).run(1);
        assert_eq!(outcome.report.unwrap().drawn, 2);
        assert_mentions(&outcome.notes, &["second header"]);
    }
}

#[test]
fn a_comment_at_the_end_of_a_record_is_not_part_of_a_field() {
    let header = "@relation r\n@attribute c string\n";
    let arff =
        Command::new("--format arff -g c --chances", format!("{header}@data\nb % it's\nb\n'5%'\n"));
    assert!(arff.sample(1).ends_with("@data\nb,0.5 % it's\nb,0.5\n'5%',1\n"));
    let feature = "c\t.\tgene\t1\t9\t.\t+\t.\tid \"a #1\";";
    let gtf = Command::new("--format gtf --chances", format!("{feature} # hi\n"));
    assert_eq!(gtf.sample(1), format!("{feature} chance \"1\"; # hi\n"));
}

#[test]
fn a_header_may_be_far_longer_than_the_head() {
    let header = "@SQ\tSN:contig\tLN:1\n".repeat(300_000);
    let sample = Command::new("--format sam -p 1", header.clone() + "r\t0\n").sample(1);
    assert!(sample == header + "r\t0\n");
}

#[test]
fn a_header_that_passes_the_limit_is_refused() {
    for (format, line, last) in
        [("vcf", "##a\n", "#CH\n"), ("sam", "@CO\n", "@CO\n"), ("arff", "% a\n", "@data")]
    {
        let run = |lines: usize| {
            let mut command =
                Command::new(&format!("--format {format}"), line.repeat(lines) + last);
            command.plan.read_options.max_header = 100_005;
            command
        };
        assert_eq!(run(25_000).sample(1).lines().count(), 25_001, "{format}");
        assert_mentions(&run(25_001).error(), &[":1:", "longer than the limit of 100005 bytes"]);
    }
}

#[test]
fn the_limit_on_a_header_also_applies_to_header_lines() {
    let mut command = Command::new("--header-lines 1000000000", "A\n".repeat(200_000));
    command.plan.read_options.max_header = 100_000;
    assert_mentions(&command.error(), &[":1:", "longer than the limit of 100000 bytes"]);
}

#[test]
fn the_sequences_at_the_end_of_a_gff_file_are_not_sampled() {
    let feature = "c\t.\tgene\t1\t2\t.\t.\t.\tID=a\n";
    let sequences = ">c\nACGT\nAC..GT\n.ACG\nACGT ACGT\nMKV*\t\n\
                     ;note\n;a b c 1 2\n   1 acgt acgt 8\nAC\tGT\nAC_?~GT\n";
    let outcome =
        Command::new("--format gff -k all", format!("{feature}##FASTA\n{sequences}")).run(1);
    assert_eq!(outcome.sample, feature);
    assert_mentions(&outcome.notes, &["11 non-record lines"]);
}

#[test]
fn an_unusual_gff_feature_is_still_a_record() {
    let cases = [
        ("after the sequences of another file", "##FASTA\n>c\nAC\n", "d\t.\tgene\t1\t2\n"),
        ("separated by spaces", "", "c . gene 1 2\n"),
        ("with a coordinate as R writes it", "", "c\t.\tgene\t1e+05\t2e+05\n"),
        ("cut short", "", "c\t.\tge\n"),
    ];
    for (label, above, feature) in cases {
        let sample = Command::new("--format gff", format!("{above}{feature}")).sample(1);
        assert_eq!(sample, feature, "{label}");
    }
}

#[test]
fn a_record_start_pattern_that_never_matches_causes_a_warning() {
    assert_mentions(&Command::new("--record-start ^x", "a\nb\n").run(1).notes, &["--record-start"]);
    let rotated = Command::new("--record-start ^x -k 1 --keep-order -H", "top\n at 1\nx\n").run(2);
    assert_eq!((rotated.report.unwrap().tally.records, rotated.notes.as_str()), (2, ""));
}

#[test]
fn computed_columns_work_in_any_format_unless_a_real_column_has_the_name() {
    let files = [file_with(b"a b\n\n"), file_with(numbered_lines(50).as_bytes())];
    let paths = |files: &[NamedTempFile]| {
        files.iter().map(|file| Source::Path(file.path().into())).collect::<Vec<_>>()
    };
    let sample = Command::new("-k 2 -g @file --keep-order", "").reading(paths(&files)).sample(1);
    assert!(sample.starts_with("a b\n\n") && sample.lines().count() == 4, "{sample}");

    let total = |flags, input| Command::new(flags, input).run(1).report.unwrap().tally.total_weight;
    assert_eq!(total("-w @bytes", "a,b\n\nccc"), 9.0);
    assert_eq!(total("-w @bytes --csv", "a,b\n1,\"x\ny\"\n"), 8.0);
    assert_eq!(total("-w @bytes -g id --format fasta", ">a\nAC\nG\n"), 8.0);
    assert_eq!(total("-w @bytes", "id,@bytes\n1,70\n"), 70.0);
    assert_eq!(total("-w @bytes", "{\"@bytes\":70}\n"), 70.0);
    assert_eq!(total("-w @bytes", "{\"a\":70}\n"), 9.0);
}

#[test]
fn the_seek_algorithm_never_samples_comments_or_blank_lines() {
    let file = file_with(b"#top\nc\t1\t2\n\n# c\ntrack x\nd\t1\t2\n");
    let command = Command::new("--format bed --algorithm seek -k 2 --keep-order", "");
    let outcome = command.reading([Source::Path(file.path().into())]).run(1);
    assert!(matches!(outcome.report.unwrap().basis, crate::run::designs::Basis::Seek { .. }));
    assert_eq!(outcome.sample, "#top\nc\t1\t2\nd\t1\t2\n");
}

#[test]
fn advice_names_a_remedy_that_works() {
    let mixed = "id;w\na;7.903e-02\nb;1,5\n";
    for flags in ["-w w", "-w w --decimal comma"] {
        assert_mentions(&Command::new(flags, mixed).error(), &["edit the column to use one mark"]);
    }
    let notes = |flags, text| Command::new(flags, text).run(1).notes;
    assert_mentions(&notes("--csv", "item,n\ntea,1\nTotal,1\n"), &["sed '$d'"]);
    assert_mentions(&notes("", "{\n\"data\": [{\"a\":1}]\n}\n"), &["jq -c '.KEY[]'"]);
    let error = Command::new("--format arff -g b", "@attribute a real\n@data\n1\n").error();
    assert!(error.ends_with("the header has 1 column: \"a\""), "{error}");
}
