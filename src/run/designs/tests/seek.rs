//! Tests of `--algorithm seek`, and of when the command chooses it automatically.

use tempfile::NamedTempFile;

use super::assert_mentions;
use crate::read::bytes::Source;
use crate::run::designs::Basis;
use crate::testing::statistics::*;
use crate::testing::{Command, file_with, numbered_lines};

fn over(flags: &str, texts: &[&str]) -> (Command, Vec<NamedTempFile>) {
    let files: Vec<_> = texts.iter().map(|text| file_with(text.as_bytes())).collect();
    (
        Command::new(flags, "").reading(files.iter().map(|file| Source::Path(file.path().into()))),
        files,
    )
}

/// Samples a file made of `header` and `lines`, and tests the distribution of the lines drawn.
/// Returns the share of runs that finished by seeking, without falling back to a full read.
#[track_caller]
fn seeking(
    flags: &str,
    texts: &[&str],
    header: &str,
    lines: &[&str],
    law: &Law<Vec<usize>>,
    trials: u64,
) -> f64 {
    let (command, _files) = over(&format!("--algorithm seek {flags}"), texts);
    let mut sought = 0;
    assert_follows(law, trials, |seed| {
        let outcome = command.run(seed);
        sought += u32::from(matches!(outcome.report.unwrap().basis, Basis::Seek { .. }));
        let records = outcome.sample.strip_prefix(header).unwrap().split_inclusive('\n');
        records.map(|record| lines.iter().position(|&line| line == record).unwrap()).collect()
    });
    f64::from(sought) / trials as f64
}

#[test]
fn uneven_and_blank_lines_are_equally_likely() {
    let long = "x".repeat(120) + "\n";
    let (text, lines) = (format!("a\n{long}\nlast"), ["a\n", &long, "\n", "last\n"]);
    assert_eq!(seeking("-k 3", &[&text], "", &lines, &successive(&[1.0; 4], 3), 2000), 1.0);
    assert_eq!(seeking("-k 2 -r", &[&text], "", &lines, &independent(&[1.0; 4], 2), 2000), 1.0);
    let in_order = mapped(successive(&[1.0; 4], 2), super::sorted);
    assert_eq!(seeking("-k 2 --keep-order", &[&text], "", &lines, &in_order, 2000), 1.0);
}

#[test]
fn headers_marks_and_several_files() {
    let (lines, law) = (["a\n", "bbbbbbbb\n", "c\r\n", "d\r\n"], successive(&[1.0; 4], 2));
    let texts = ["\u{feff}name\na\nbbbbbbbb", "", "name\n", "\u{feff}name\r\nc\r\nd"];
    assert_eq!(seeking("-k 2 -H", &texts, "\u{feff}name\n", &lines, &law, 2000), 1.0);
    assert_eq!(seeking("-k 2", &["\u{feff}a\nbbbbbbbb\n", "c\r\nd"], "", &lines, &law, 2000), 1.0);
}

#[test]
fn k_at_or_above_n_gives_every_line() {
    let (lines, law) = (["a\n", "b\n", "c\n"], successive(&[1.0; 3], 3));
    assert_eq!(seeking("-k 3", &["a\nb\nc\n"], "", &lines, &law, 600), 1.0);
    assert_eq!(seeking("-k 4", &["a\nb\nc\n"], "", &lines, &law, 100), 0.0);
    assert_eq!(seeking("-k 1e12", &["a\nb\nc\n"], "", &lines, &law, 600), 0.0);
    assert_eq!(over("--algorithm seek", &[""]).0.sample(1), "");
}

#[test]
fn falling_back_on_a_scan_adds_no_bias() {
    let long = "x".repeat(20_000) + "\n";
    let (text, lines) = (format!("a\n{long}b\n"), ["a\n", &long, "b\n"]);
    let sought = seeking("-k 2", &[&text], "", &lines, &successive(&[1.0; 3], 2), 500);
    assert!((0.2..0.6).contains(&sought), "{sought}");
}

#[test]
fn seek_is_chosen_only_when_it_is_cheaper_and_nobody_could_tell() {
    let (large, small) = ("ab\n".repeat(1_500_000), numbered_lines(1000));
    let seeks = |flags, text: &str| {
        let (command, _files) = over(flags, &[text]);
        matches!(command.run(1).report.unwrap().basis, Basis::Seek { .. })
    };
    assert!(seeks("-k 2", &large) && seeks("-k 2 -r -H", &large));
    assert!(!seeks("-k 2", &small));
    for flags in [
        "-k 2 -s 1",
        "-k 2 --stats",
        "-k 10",
        "--csv",
        "--algorithm keys",
        "-L 2",
        "--encoding latin1",
    ] {
        assert!(!seeks(flags, &large), "{flags}");
    }
}

#[test]
fn a_pipe_cannot_be_sought() {
    assert_mentions(
        &Command::new("--algorithm seek", "a\n").error(),
        &["regular files", "standard input"],
    );
}
