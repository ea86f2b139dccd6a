//! Tests `--ragged` on records that are not rows of a table: JSON Lines, and records whose columns
//! come from `--fields`.

use tempfile::TempDir;

use crate::read::bytes::Source;
use crate::testing::{Command, assert_mentions, pipes};

const EVENTS: &str = "{\"n\":1}\n{\"k\":\"a\",\"n\":2}\n{\"k\":null,\"n\":3}\n{\"n\":4}\n";

/// Returns a command that reads `text` from a file called `name`, and the folder of that file.
fn on_file(flags: &str, name: &str, text: &str) -> (Command, TempDir) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, text).unwrap();
    // The file's name is also passed as an argument, so that its extension can select the format.
    (Command::new(&format!("{flags} {name}"), "").reading([Source::Path(path)]), folder)
}

#[test]
fn a_missing_json_field_is_in_the_same_group_as_null() {
    let grouped = "{\"n\":1}\n{\"k\":null,\"n\":3}\n{\"n\":4}\n{\"k\":\"a\",\"n\":2}\n";
    let sorted = |text: &str| {
        let mut lines: Vec<_> = text.lines().map(String::from).collect();
        lines[..3].sort();
        lines
    };
    let flags = "-k all -g k --ragged";
    let (from_file, _folder) = on_file(flags, "events.jsonl", EVENTS);
    let stated = Command::new(&format!("{flags} --format jsonl"), EVENTS);
    for command in [Command::new(flags, EVENTS), from_file, stated] {
        let outcome = command.run(1);
        assert_eq!((sorted(&outcome.sample), &*outcome.notes), (sorted(grouped), ""));
    }
}

#[test]
fn missing_keys_draw_the_same_clusters_as_empty_csv_fields() {
    let csv = "n,a,b\n1,,\n2,x,\n3,,x\n4,x,x\n5,,\n";
    let json = "{\"n\":1}\n{\"n\":2,\"a\":\"x\"}\n{\"n\":3,\"b\":\"x\"}\n\
                {\"n\":4,\"a\":\"x\",\"b\":\"x\"}\n{\"n\":5,\"a\":\"\"}\n";
    let log = "1\n2 a=x b=\n3 a= b=x\n4 a=x b=x\n5 other\n";
    for seed in 0..20 {
        let drawn = |flags: &str, input| -> String {
            let command = Command::new(&format!("-k 2 --cluster-by a,b {flags}"), input);
            command.sample(seed).matches(char::is_numeric).collect()
        };
        let expected = drawn("", csv);
        assert_eq!(drawn("--ragged", json), expected);
        assert_eq!(drawn("--ragged --fields a=(?<a>x?).b=(?<b>x?)", log), expected);
    }
}

#[test]
fn any_kind_of_record_may_fail_to_match() {
    let cases = [
        ("--record-start ^\\d", "1 k=a\n  more\n2\n  more\n"),
        ("-L 2", "1\nk=a\n2\nnone\n"),
        ("--format paragraphs", "1\nk=a\n\n2\n\n"),
        ("--format fasta", ">1 k=a\nAC\n>2\nGT\n"),
        ("--csv", "id,text\n1,k=a\n2,none\n"),
        ("-w @bytes", "1 k=a\n2\n"),
    ];
    for (framing, input) in cases {
        let flags = format!("{framing} --fields k=(.) -g 1 --ragged");
        assert_eq!(Command::new(&flags, input).sample(1), input, "{framing}");
    }
}

#[test]
fn a_file_name_selects_a_format_other_than_json_only_with_fields() {
    let reads = "@1 k=a\nAC\n+\nII\n@2\nGT\n+\nII\n";
    let (command, _folder) = on_file("--fields k=(.) -g 1 --ragged", "reads.fq", reads);
    assert_eq!(command.sample(1), reads);
    // With `--ragged`, the `.bed` extension does not select the BED format. The file is read as an
    // ordinary table, which has no column called `name`.
    let (command, _folder) = on_file("-g name --ragged", "a.bed", "c\t1\t5\tx\nc\t2\t6\n");
    assert_mentions(&command.error(), &["no column \"name\""]);
}

#[test]
fn numbered_columns_make_unnamed_json_a_table() {
    let rows = r#"{"k":"a", "n":1}"#.to_owned() + "\n";
    // The five identical lines are read as a table, not as JSON. The output has two lines: the
    // first as the header, and one sampled record.
    assert_eq!(Command::new("-g 2 --ragged", rows.repeat(5)).sample(1), rows.repeat(2));
    let (command, _folder) = on_file("-g 2 --ragged", "events.jsonl", EVENTS);
    assert_mentions(&command.error(), &["give the name of a field"]);
}

#[test]
fn a_key_that_the_first_records_lack_is_accepted_with_a_note() {
    let late = format!("{}{{\"k\":1}}\n", "{\"n\":0}\n".repeat(20_000));
    let outcome = Command::new("-g k --ragged", late).run(1);
    assert_eq!(outcome.sample, "{\"n\":0}\n{\"k\":1}\n");
    assert_mentions(&outcome.notes, &["none of the first records has the field \"k\"", "\"n\""]);

    let inputs = pipes(["{\"k\":1}\n", "{\"n\":0}\n"]);
    let outcome = Command::new("-g k --ragged", "").reading(inputs).run(1);
    assert_eq!((&*outcome.sample, &*outcome.notes), ("{\"k\":1}\n{\"n\":0}\n", ""));
}

#[test]
fn a_pattern_that_matches_none_of_the_first_records_gets_a_note() {
    let note = "none of the first records matches the pattern";
    let cases = [
        ("lines", "", "1 k:a\n2 k:b\n", "3 k=c\n"),
        ("table whose header matches", "--csv -H", "k=id,text\n1,k:a\n", "2,k=c\n"),
        ("comment that matches", "--comment %", "1 k:a\n% k=b\n", "3 k=c\n"),
        ("format", "--format fasta", ">1 k:a\nAC\n", ">2 k=c\nGT\n"),
        ("records of several lines", "--record-start ^\\d", "1\n k:a\n", "2\n k=c\n"),
    ];
    for (label, framing, unmatched, matched) in cases {
        let flags = format!("{framing} --fields k=(.) -g 1 --ragged");
        let notes = |input: String| Command::new(&flags, input).run(1).notes;
        assert!(notes(unmatched.into()).contains(note), "{label}");
        assert!(!notes(format!("{unmatched}{matched}")).contains(note), "{label}");
    }
    let inputs = pipes(["k=a\n", "none\n"]);
    assert_eq!(Command::new("--fields k=(.) -g 1 --ragged", "").reading(inputs).run(1).notes, "");
}

#[test]
fn computed_columns_are_not_taken_for_missing_fields() {
    let command = Command::new("-g k,@bytes --ragged", "{\"k\":1}\n{\"k\":1 }\n");
    assert_eq!(command.sample(1).lines().count(), 2);
}

#[test]
fn an_error_names_the_flag_only_if_the_flag_would_help() {
    let numbers = "{\"k\":1,\"w\":1}\n{\"k\":1}\n";
    let avoidable = [
        ("missing field", "-g k", EVENTS),
        ("missing key beside a weight", "-g k -w n", EVENTS),
        ("field of no record", "-g other", EVENTS),
        ("unmatched line", "--fields k=(.) -g 1", "k=a\nnone\n"),
        ("short line of words", "--lines -g 2", "a b\nc\n"),
    ];
    for (label, flags, input) in avoidable {
        assert!(Command::new(flags, input).error().contains("use --ragged"), "{label}");
        assert!(Command::new(&format!("{flags} --ragged"), input).run(1).report.is_ok(), "{label}");
    }
    let unavoidable = [
        ("missing weight", "-g k -w w --ragged", numbers, "no field \"w\""),
        ("missing cost", "-g k --budget w=9 --ragged", numbers, "no field \"w\""),
        ("weight that is also the key", "-g w -w w", numbers, "no field \"w\""),
        ("weight of no record", "-w other --ragged", numbers, "no column \"other\""),
        ("invalid JSON", "-g k --ragged", "{\"k\":1}\npanic\n", "not a JSON object"),
        ("unmatched weight", "--fields (.)=(.) -g 1 -w 2", "a=1\nnone\n", "does not match"),
        ("unmatched cost", "--fields (.)=(.) -g 1 --budget 2=9", "a=1\nnone\n", "does not match"),
        ("short BED line", "--format bed -g name", "c\t1\t5\tx\nc\t2\t6\n", "no column 4"),
    ];
    for (label, flags, input, expected) in unavoidable {
        let error = Command::new(flags, input).error();
        assert!(error.contains(expected) && !error.contains("--ragged"), "{label}: {error}");
    }
}

#[test]
fn the_flag_is_refused_where_it_could_accept_nothing() {
    let cases = [
        ("--fields (.)(.) -g 1 -w 2", "has no number"),
        ("--fields (.) -g @file", "a group of --fields"),
        ("--format vcf -g 1", "the format defines"),
    ];
    for (flags, expected) in cases {
        let error = Command::try_new(&format!("{flags} --ragged"), "").err().expect(flags);
        assert_mentions(&error.to_string(), &[expected]);
    }
}
