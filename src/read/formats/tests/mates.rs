//! Tests the warning that is given when an input holds paired-end sequencing reads, and the sample
//! could include one read of a pair without the other.

use crate::testing::Command;

fn fastq(ids: &str) -> String {
    ids.split(',').map(|id| format!("@{id}\nA\n+\nI\n")).collect()
}

fn has_note(flags: &str, text: &str, remedy: &str) -> bool {
    let outcome = Command::new(flags, text).run(1);
    outcome.report.unwrap();
    outcome.notes.lines().any(|note| note.contains("mates") && note.contains(remedy))
}

#[test]
fn paired_alignments_get_a_note_unless_the_mates_stay_together() {
    let sam = |flags: [u16; 4]| -> String {
        let record = |(n, flag)| format!("r{}\t{flag}\tc\t1\t9\t*\t*\t0\t0\t*\t*\n", n / 2);
        flags.into_iter().enumerate().map(record).collect()
    };
    let is_noted =
        |mode, flags| has_note(&format!("--format sam {mode}"), &sam(flags), "--cluster-by QNAME");
    let paired = [0, 16, 99, 147];
    for mode in [
        "-k 1",
        "--every 2",
        "-g RNAME",
        "-g QNAME",
        "-g QNAME --cluster-by POS,FLAG",
        "--folds 2 -o {} --keep-order",
        "-k all -r --keep-order",
    ] {
        assert!(is_noted(mode, paired), "{mode}");
        assert!(!is_noted(mode, [0, 16, 4, 256]), "{mode}");
    }
    for mode in [
        "--cluster-by QNAME",
        "-p 0.9 --cluster-by 1",
        "-g RNAME --cluster-by QNAME",
        "-g QNAME -k 2",
        "--chances",
        "-p 1",
        "-k all --keep-order",
        "-k 0",
    ] {
        assert!(!is_noted(mode, paired), "{mode}");
    }
}

#[test]
fn interleaved_reads_get_a_note() {
    let cases = [
        ("a/1,a/2,b/1,b/2", true),
        ("a/1,a/2", true),
        ("a 1:N:0:AC,a 2:N:0:AC,b 1:N:0:AC,b 2:N:0:AC", true),
        ("run.1.1,run.1.2,run.2.1,run.2.2", true),
        ("a/1,b/1,c/1,d/1", false),
        ("a/1,b/2", false),
        ("run.1,run.2", false),
        ("run.1,run.2,run.3,run.4", false),
        ("read1,read2", false),
        ("r,r,r,r", false),
        ("a/1", false),
    ];
    for (ids, is_paired) in cases {
        assert_eq!(has_note("--format fastq", &fastq(ids), "-L 8"), is_paired, "{ids}");
    }
    let by_id = "--format fastq --cluster-by id";
    assert!(has_note(by_id, &fastq("a/1,a/2,b/1,b/2"), "-L 8"));
    assert!(!has_note(by_id, &fastq("a,a,b,b"), "-L 8"));
    assert!(has_note("--format fastq -g id", &fastq("a,a,b,b"), "-L 8"));
    let outcome = Command::new("-L 8", fastq("a/1,a/2")).run(1);
    assert_eq!((outcome.sample, outcome.notes), (fastq("a/1,a/2"), String::new()));
}

#[test]
fn reads_without_mates_get_advice_that_keeps_the_pairs_together() {
    let by_stem = r"--fields '^@(\S+?)([/.][12])?\s' --cluster-by 1";
    let cases = [
        ("a/1,a/2,s/2,b/1,b/2,t,c/1,c/2", by_stem, 5),
        ("r.1.1,r.1.2,r.2.1,r.3.1 x,r.3.2 y", by_stem, 3),
        ("a,a,s,b,b,t,c,c", "--cluster-by id", 5),
        ("s,a,a,b,b", "--cluster-by id", 3),
    ];
    for (ids, remedy, fragments) in cases {
        assert!(has_note("--format fastq", &fastq(ids), remedy), "{ids}");
        let flags = format!("--format fastq {} -k {fragments}", remedy.replace('\'', ""));
        let outcome = Command::new(&flags, fastq(ids)).run(1);
        assert_eq!((outcome.sample.len(), &*outcome.notes), (fastq(ids).len(), ""), "{ids}");
    }
    assert!(!has_note("--format fastq", &fastq("a/1,a/2,b/1,c/1,d/1,e/1"), ""));
}
