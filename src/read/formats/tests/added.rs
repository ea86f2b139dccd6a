//! Tests that the fields of `--add` leave every record valid in its format.

use std::fs;

use crate::read::bytes::Source;
use crate::testing::{Command, assert_mentions, pipes};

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
    let below = "track name=a\n# made by hand\n";
    let text = format!("#c\tfrom\tto\n{below}c\t1\t2\n");
    assert_added("bed", &text, &format!("#c\tfrom\tto\tline\tchance\n{below}c\t1\t2\t4\t1\n"));
    assert_eq!(Command::new("--format bed -w to", &text).sample(1), text);
    for remark in ["# made by hand\n", "track name=a color=1\n", "#chromosomes of rice too\n"] {
        assert_added("bed", &format!("{remark}c 1 2\n"), &format!("{remark}c 1 2 2 1\n"));
    }
}

/// Returns the text of a GFF file with one record for each string in `lists`, which becomes that
/// record's attributes column.
fn features(lists: &[&str]) -> String {
    lists.iter().map(|list| format!("c\t.\tgene\t1\t2\t.\t.\t.\t{list}\n")).collect()
}

#[test]
fn gff3_or_gtf_is_chosen_for_the_whole_input() {
    let check = |header: &str, before: &[&str], after: &[&str]| {
        let [before, after] = [before, after].map(|lists| header.to_owned() + &features(lists));
        assert_added("gff", &before, &after);
    };
    check("", &["gene name=abc;ID=g1"], &["gene name=abc;ID=g1;line=1;chance=1"]);
    check(
        "",
        &[".", "id \"a=b\";"],
        &["line \"1\"; chance \"1\";", "id \"a=b\"; line \"2\"; chance \"1\";"],
    );
    check("", &["level 2"], &["level 2; line \"1\"; chance \"1\";"]);
    check("##gff-version 2\n", &["."], &["line \"2\"; chance \"1\";"]);
    check("##gff-version 3\n", &["."], &["line=2;chance=1"]);
    check("", &["."], &["line=1;chance=1"]);
    for flags in ["--format GTF", "a.gtf"] {
        let sample = Command::new(&format!("{flags} --add chance"), features(&["."])).sample(1);
        assert_eq!(sample, features(&["chance \"1\";"]), "{flags}");
    }
}

#[test]
fn a_gtf_field_goes_before_a_trailing_comment() {
    // Each case has the text after the eighth column, and then that text with `X` for the new
    // field.
    let cases = [
        ("\tid \"a\"; # note", "\tid \"a\"; X # note"),
        ("\tid \"a\";# note", "\tid \"a\"; X # note"),
        ("\tid \"a\"#note", "\tid \"a\"; X #note"),
        ("\tid \"a\";\t# note", "\tid \"a\"; X\t# note"),
        ("\tid \"a #1\"; n b#2;", "\tid \"a #1\"; n b#2; X"),
        ("\tid \"5\\\" end\"; # note", "\tid \"5\\\" end\"; X # note"),
        ("\tlevel 2; # a=b", "\tlevel 2; X # a=b"),
        ("\t# note", "\tX # note"),
        (" # note", "\tX # note"),
    ];
    for (before, after) in cases {
        let [before, after] =
            [before, after].map(|end| format!("c\t.\tgene\t1\t2\t.\t.\t.{end}\n"));
        assert_added("gtf", &before, &after.replace('X', "line \"1\"; chance \"1\";"));
    }
}

#[test]
fn a_file_name_is_escaped_as_its_format_requires() {
    let variant = |version| format!("##fileformat=VCFv{version}\n#CHROM\nc\t1\t.\tA\tC\t.\t.\t.\n");
    let cases = [
        ("--csv --escape backslash", "a,b\n1,2\n".into(), r#"/é \"\\#%&:;=,""#),
        ("--csv --escape double", "a,b\n1,2\n".into(), r#"/é ""\#%&:;=,""#),
        ("--format gff", features(&["ID=a"]), r#"/é "\#%25%26:%3B%3D%2C"#),
        ("--format gtf", features(&["id \"a\";"]), r#"/%C3%A9%20%22%5C%23%25%26:%3B%3D%2C";"#),
        ("--format vcf", variant("4.3"), r#"/é "\#%25&%3A%3B%3D%2C"#),
        ("--format vcf", variant("4.2"), r#"/é%20"\#%25&%3A%3B%3D%2C"#),
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(r#"é "\#%&:;=,"#);
    for (flags, text, ending) in cases {
        fs::write(&path, text).unwrap();
        let command = Command::new(&format!("{flags} --add file"), "");
        let sample = command.reading([Source::Path(path.clone())]).sample(1);
        assert!(sample.trim_end().ends_with(ending), "{flags}: {sample}");
    }
}

#[test]
fn a_name_line_that_ends_with_sam_tags_gets_more_tags() {
    let cases = [
        ("r\tBC:Z:AA", "\tli:i:1\tch:f:1"),
        ("r RG:Z:a b\tNM:i:0", "\tli:i:1\tch:f:1"),
        ("r 1:N:0:ACGT", " line=1 chance=1"),
        ("BC:Z:AA", " line=1 chance=1"),
    ];
    for (name, added) in cases {
        assert_added(
            "fastq",
            &format!("@{name}\nA\n+\nI\n"),
            &format!("@{name}{added}\nA\n+\nI\n"),
        );
        assert_added("fasta", &format!(">{name}\nA\n"), &format!(">{name}{added}\nA\n"));
    }
}

#[test]
fn adding_a_field_to_json_that_is_read_as_lines_gives_a_note() {
    let notes = |flags| Command::new(flags, "{\"a\":1}\n{\"a\":2}\n").run(1).notes;
    for flags in ["--add line", "--chances", "-p 1 --add chance"] {
        assert_mentions(&notes(flags), &["--format jsonl"]);
    }
    for flags in ["", "--add line --lines", "--add line -w a", "--add line --format jsonl"] {
        assert_eq!(notes(flags), "", "{flags}");
    }
    let below_a_comment = |flags| {
        Command::new(&format!("{flags} a.jsonl"), "// made today\n{\"a\":1}\n").run(1).notes
    };
    assert_mentions(&below_a_comment("--add line"), &["--format jsonl"]);
    assert_eq!(below_a_comment(""), "");
}

const ALIGNMENT: &str = "r\t0\t*\t0\t0\t*\t*\t0\t0\t*\t*";

#[test]
fn each_further_stage_adds_its_field_under_a_new_name() {
    let cases = [
        ("jsonl", "{}\n".into(), "chance", "{\"chance\":1,\"chance2\":1,\"chance3\":1}\n"),
        (
            "vcf",
            "#CHROM\nc\t1\t.\tA\tC\t.\t.\t.\n".into(),
            "chance",
            "\tchance=1;chance2=1;chance3=1\n",
        ),
        ("vcf", "#CHROM\n".into(), "chance", "\n##INFO=<ID=chance3,Number=1,Type=Float,"),
        ("sam", format!("{ALIGNMENT}\n"), "ch", "*\tch:f:1\tc2:f:1\tc3:f:1\n"),
        ("gff", features(&["ID=a"]), "chance", "ID=a;chance=1;chance2=1;chance3=1\n"),
        ("gtf", features(&["a \"b\";"]), "chance", "chance \"1\"; chance2 \"1\"; chance3 \"1\";\n"),
        ("fasta", ">r\nA\n".into(), "chance", ">r chance=1 chance2=1 chance3=1\n"),
        ("fastq", "@r\tBC:Z:A\nA\n+\nI\n".into(), "ch", "\tch:f:1\tc2:f:1\tc3:f:1\n"),
        ("paragraphs", "a\n".into(), "chance", "# chance3 = 1\n# chance2 = 1\n# chance = 1\na\n"),
        (
            "arff",
            "@attribute a real\n@data\n{}\n".into(),
            "chance",
            "chance3 numeric\n@data\n{1 1, 2 1, 3 1}",
        ),
    ];
    for (format, input, taken, expected) in cases {
        let stage =
            |flags, text: &str| Command::new(&format!("--format {format} {flags}"), text).run(1);
        let first = stage("-p 1 --add chance", &input);
        let third = stage("--add chance", &stage("--chances", &first.sample).sample);
        assert_eq!((&*first.notes, third.notes.lines().count()), ("", 1), "{format}");
        assert_mentions(&third.notes, &[&format!("already has a field named \"{taken}\"")]);
        assert_mentions(&third.sample, &[expected]);
    }
}

#[test]
fn only_a_field_with_exactly_the_name_takes_it() {
    let json = r#"{"a":{"line":1},"b":"chance","lines":2"#;
    assert_added("jsonl", &format!("{json}}}\n"), &format!("{json},\"line\":1,\"chance\":1}}\n"));
    let named_like_a_tag = format!("ch:{ALIGNMENT}\tXA:Z:li:i");
    assert_added(
        "sam",
        &format!("{named_like_a_tag}\n"),
        &format!("{named_like_a_tag}\tli:i:1\tch:f:1\n"),
    );
    let escaped = Command::new("--format jsonl --add line", "{\"\\u006cine\":7}\n").sample(1);
    assert_eq!(escaped, "{\"\\u006cine\":7,\"line2\":1}\n");
}

#[test]
fn one_name_is_chosen_from_the_first_records_for_all_the_inputs() {
    let inputs = pipes(["{}\n{\"line\":9,\"file\":8}\n", "{}\n"]);
    let command = Command::new("--format jsonl -k all --keep-order --add line,file", "");
    let outcome = command.reading(inputs).run(1);
    assert_eq!(outcome.sample.matches("\"line2\":").count(), 3, "{}", outcome.sample);
    assert_mentions(&outcome.notes, &["\"line2\"", "\"file2\""]);
}

#[test]
fn a_late_record_that_has_the_name_gets_another() {
    // The tag `ch`, which rsample uses for `chance`, can really occur late in a SAM file: the
    // alignment program STAR puts it on a few reads.
    let text = format!("{ALIGNMENT}\n").repeat(5000) + ALIGNMENT + "\tch:A:1\n";
    for flags in ["-p 1", "-k all --keep-order --rest rest"] {
        let outcome = Command::new(&format!("--format sam --add chance {flags}"), &text).run(1);
        assert!(outcome.sample.ends_with(&format!("*\tch:f:1\n{ALIGNMENT}\tch:A:1\tc2:f:1\n")));
        assert_mentions(&outcome.notes, &["some records already have a field named \"ch\""]);
    }
}

#[test]
fn a_repeated_column_name_is_kept_with_a_note() {
    for (flags, text, header) in [
        ("--csv", "id,chance\n1,0.5\n", "id,chance,chance\n"),
        (
            "--format bed",
            "#chrom start end chance\nc 1 2 0.5\n",
            "#chrom start end chance chance\n",
        ),
    ] {
        let outcome = Command::new(&format!("{flags} --add chance"), text).run(1);
        assert!(outcome.sample.starts_with(header), "{}", outcome.sample);
        assert_mentions(&outcome.notes, &["already has a column named \"chance\""]);
    }
}
