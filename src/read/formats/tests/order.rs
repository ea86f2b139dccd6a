//! Tests that the header of a sample never says that the records are sorted when they are not.

use crate::testing::{Command, assert_mentions, pipes};

const SORTED: &str = "@HD\tVN:1.6\tSO:coordinate";
const UNSORTED: &str = "@HD\tVN:1.6\tSO:unsorted";

/// Returns a SAM file with this first line, and twenty alignments in order of position.
fn sam(first_line: &str) -> String {
    let records = (1..=20).map(|n| format!("r{n}\t0\tc\t{n}\t9\t*\t*\t0\t0\t*\t*\n"));
    format!("{first_line}\n@CO\tSO:coordinate\n{}", records.collect::<String>())
}

#[track_caller]
fn assert_header(text: &str, first_line: &str) {
    assert!(text.starts_with(&format!("{first_line}\n@CO\tSO:coordinate\n")), "{text}");
}

#[test]
fn a_sam_header_says_unsorted_exactly_when_the_order_is_not_the_inputs() {
    let drawing_modes = [
        "-k 5",
        "-k 5 -r",
        "-k 50% --rest rest",
        "-k 5 --algorithm r",
        "-k 5 --cluster-by QNAME",
        "-k 5 -w MAPQ --pps",
        "-k 5 --add line,chance",
        "--budget 200",
        "--folds 2 -o {}",
        "-k 5 --window 1h",
    ];
    let drawing = drawing_modes.map(|mode| (mode.to_owned(), UNSORTED));
    let kept = drawing_modes.map(|mode| (format!("{mode} --keep-order"), SORTED));
    let streaming =
        ["-p 0.5 --rest rest", "--every 2", "--chances"].map(|mode| (mode.into(), SORTED));
    for (mode, first_line) in drawing.into_iter().chain(kept).chain(streaming) {
        println!("checking: {mode}");
        let command = Command::new(&format!("--format sam {mode}"), sam(SORTED));
        let two_inputs = command.clone().reading(pipes([sam(SORTED), sam(SORTED)]));
        for (outcome, in_sample, in_rest) in
            [(command.run(1), first_line, SORTED), (two_inputs.run(1), UNSORTED, UNSORTED)]
        {
            for part in outcome.later_parts.iter().chain([&outcome.sample]) {
                assert_header(part, in_sample);
            }
            if mode.contains("--rest") {
                assert_header(&outcome.rest, in_rest);
            }
            assert_eq!(
                outcome.notes.matches("--keep-order").count(),
                usize::from(first_line == UNSORTED)
            );
        }
    }
}

#[test]
fn every_claim_of_order_is_removed_and_nothing_else() {
    let cases = [
        ("@HD\tSO:queryname\tVN:1.6\tSS:queryname:natural\r", "@HD\tSO:unsorted\tVN:1.6\r"),
        ("@HD\tVN:1.6\tGO:query\txy:z", "@HD\tVN:1.6\tSO:unsorted\txy:z"),
        ("@HD\tVN:1.6\tSO:unsorted\tGO:query\tSS:unsorted:MI", UNSORTED),
        ("\u{feff}@HD\tSO:coordinate", "\u{feff}@HD\tSO:unsorted"),
        ("@HD\tVN:1.6\tSO:unknown\tGO:none", "@HD\tVN:1.6\tSO:unknown\tGO:none"),
        ("@HD\tVN:1.6", "@HD\tVN:1.6"),
        ("@SQ\tSN:c\tLN:99", "@SQ\tSN:c\tLN:99"),
    ];
    for (before, after) in cases {
        assert_header(&Command::new("--format sam -k 5", sam(before)).sample(1), after);
        let partial = Command::new("--format sam -k 5 --shard a", sam(before)).sample(1);
        assert_header(&Command::new("--merge", partial).sample(1), after);
    }
}

#[test]
fn a_merge_keeps_the_sort_order_only_of_a_single_input() {
    let shard = |name: &str, inputs: usize| {
        let command = Command::new(&format!("--format sam -k 5 --shard {name}"), "");
        let outcome = command.reading(pipes(vec![sam(SORTED); inputs])).run(1);
        assert_eq!(outcome.notes, "");
        outcome.sample
    };
    let cases = [
        (shard("a", 1), SORTED),
        (shard("a", 2), UNSORTED),
        (shard("a", 1) + &shard("b", 2), UNSORTED),
    ];
    for (partials, first_line) in cases {
        let outcome = Command::new("--merge --keep-order", partials).run(1);
        assert_header(&outcome.sample, first_line);
        assert_eq!(outcome.notes, "");
    }
    assert_mentions(&Command::new("--merge", shard("a", 1)).run(1).notes, &["SAM", "--keep-order"]);
}

#[test]
fn the_note_about_order_is_given_only_where_order_may_have_been_lost() {
    let notes = |flags, text: &str| Command::new(flags, text).run(1).notes;
    let vcf = "##fileformat=VCFv4.3\n#CHROM\tPOS\nc\t1\nc\t2\n";
    assert_mentions(&notes("--format vcf -k 2", vcf), &["VCF", "--keep-order"]);
    let partial = Command::new("--format vcf -k 2 --shard a", vcf).sample(1);
    assert_mentions(&notes("--merge", &partial), &["VCF", "--keep-order"]);
    assert_eq!(notes("--merge --shard b", &partial), "");
    assert_eq!(notes("--format vcf -k 1", vcf), "");
    assert_eq!(notes("--format sam -k 5", &sam(UNSORTED)), "");
    assert_eq!(notes("--format bed -k 2", "c\t1\t2\nc\t3\t4\n"), "");
}
