//! Tests that the fields of `--add` leave every record valid in its format.

use std::fs;

use crate::input::Source;
use crate::testing::{Command, assert_mentions};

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
    for remark in ["# made by hand\n", "track name=a color=1\n", "#chromosomes of rice too\n"] {
        assert_added("bed", &format!("{remark}c 1 2\n"), &format!("{remark}c 1 2 2 1\n"));
    }
}

/// Returns a GFF line for each list of attributes.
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
