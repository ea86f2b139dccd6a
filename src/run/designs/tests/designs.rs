//! Tests of what groups, clusters, `--rest` and `--chances` print.

use super::{assert_mentions, sorted, table};
use crate::read::bytes::{Ending, Script, Source};
use crate::testing::statistics::inclusion_tables;
use crate::testing::{Command, weighted_rows};

fn records(text: &str) -> Vec<Vec<String>> {
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    reader.records().map(|record| record.unwrap().iter().map(String::from).collect()).collect()
}

#[test]
fn groups_print_in_order_of_first_appearance() {
    let input = "g,w\nz,0\nm,1\na,1\nz,1\na,1\nz,1\nz,1\n";
    for flags in ["-k 2 -g g", "-k 2 -g g -w w"] {
        let groups: String =
            records(&Command::new(flags, input).sample(1)).iter().map(|row| &row[0][..]).collect();
        assert_eq!(groups, "zzmaa");
    }
}

#[test]
fn keys_compare_by_unquoted_value_column_by_column() {
    let drawn = |flags, input| records(&Command::new(flags, input).sample(1)).len();
    assert_eq!(drawn("-g 1,2", "a,b\n1,23\n12,3\n"), 2);
    assert_eq!(drawn("-g b", "a,b\n1,\"a\"\n2,a\r\n3,\"a\"\r\n4,a"), 1);
    assert_eq!(drawn("-g a", "a,b\n\"x\"\"y\",1\nx\"y,2\n"), 1);
    assert_eq!(drawn("-g a", "a,b\n,1\n\"\",2\nA,3\na,4\n"), 3);
}

#[test]
fn a_share_is_taken_of_each_group() {
    let labels = |rows: Vec<Vec<String>>| sorted(rows.into_iter().map(|row| row[1].clone()));
    let (all, drawn) = (
        labels(records(&table(1000))),
        labels(records(&Command::new("-k 20% -g label", table(1000)).sample(1))),
    );
    for group in all.chunk_by(PartialEq::eq) {
        let count = drawn.iter().filter(|&label| *label == group[0]).count();
        assert_eq!(count, (group.len() as f64 / 5.0).round() as usize);
    }
}

#[test]
fn a_sample_and_its_rest_are_exactly_the_input() {
    let modes = [
        "-k 0 --csv",
        "-k 30 --csv",
        "-k all -w w",
        "-k 20% -g label",
        "-k 2 --cluster-by label",
        "-p 0.3 --csv",
        "-p 0.5 --cluster-by id",
        "--every 4 --csv",
        "-k 9 --csv --algorithm r",
    ];
    let id = |row: &Vec<String>| row[0].parse::<usize>().unwrap();
    for flags in modes {
        let outcome = Command::new(&format!("{flags} --rest rest"), table(300)).run(3);
        assert_eq!(outcome.sample, Command::new(flags, table(300)).sample(3), "{flags}");
        assert!(
            outcome.rest.starts_with("id,label,w,note\n")
                && outcome.sample.starts_with("id,label,w,note\n")
        );
        assert!(records(&outcome.rest).is_sorted_by_key(id));
        let mut together = [records(&outcome.sample), records(&outcome.rest)].concat();
        together.sort_by_key(id);
        assert_eq!(together, records(&table(300)), "{flags}");
    }
}

#[test]
fn bad_records_go_to_the_rest() {
    let outcome = Command::new("-k all -w w --skip-bad --rest rest", "id,w\n1,x\n2,1\n3\n").run(1);
    assert_eq!((&outcome.sample[..], &outcome.rest[..]), ("id,w\n2,1\n", "id,w\n1,x\n3\n"));
    assert_mentions(&outcome.notes, &["skipped 2 bad records", ":2: weight \"x\""]);
    assert_eq!(outcome.notes.lines().count(), 1);
}

#[test]
fn one_seed_keeps_the_same_users_in_different_files() {
    let visits: String = (0..3000).map(|visit| format!("{},/page\n", visit * 7 % 500)).collect();
    let orders: String = (0..500).rev().map(|user| format!("tea;\"{user}\"\r\n")).collect();
    let sample = |header: &str, rows: &str| {
        Command::new("--cluster-by user -p 0.1", header.to_owned() + rows).sample(9)
    };
    let users = |text: String| {
        sorted(text.split(|c: char| !c.is_ascii_digit()).flat_map(str::parse::<u32>))
    };
    let (visitors, buyers) =
        (users(sample("user,page\n", &visits)), users(sample("item;user\r\n", &orders)));
    assert!((30..70).contains(&buyers.len()));
    assert_eq!(visitors, buyers.iter().flat_map(|&user| [user; 6]).collect::<Vec<_>>());
}

#[test]
fn an_interruption_samples_the_whole_records_so_far() {
    for (flags, expected) in [
        ("-k 9 --keep-order", "1\n2\n"),
        ("-k 100% --keep-order", "1\n2\n"),
        ("-p 1", "1\n2\n"),
        ("--csv -H", "1\n2\n"),
    ] {
        let pipe = Script::new(b"1\n2\n3 and the re").ending_in(Some(Ending::Interrupted));
        let outcome = Command::new(flags, "")
            .reading([Source::Scripted(pipe), Source::Path("never-opened".into())])
            .run(1);
        assert!(outcome.report.unwrap().tally.interrupted);
        assert_eq!(outcome.sample, expected);
    }
}

#[test]
fn chances_reproduce_the_published_tables() {
    for (weights, k, exact) in inclusion_tables() {
        let printed =
            Command::new(&format!("--chances -w 2 -k {k}"), weighted_rows(&weights)).sample(0);
        let chances: Vec<f64> =
            printed.lines().map(|line| line.rsplit(',').next().unwrap().parse().unwrap()).collect();
        assert!(chances.iter().zip(exact).all(|(ours, exact)| (ours - exact).abs() < 1e-9));
        assert!((chances.iter().sum::<f64>() - k as f64).abs() < 1e-8);
    }
}

#[test]
fn chances_join_each_record_as_one_more_field() {
    let cases = [
        (
            "-k 2 -w w",
            "id,w\r\na,0\r\nb,1\r\nc,1,\r\nd,2",
            "id,w,chance\r\na,0,0\r\nb,1,0.583333333\r\nc,1,0.583333333\r\nd,2,0.833333333\r\n",
        ),
        ("-w 2", "id;w\na;0,5\nb;1,5\n", "id;w;chance\na;0,5;0,25\nb;1,5;0,75\n"),
        ("-k 2 -r -w 1", "  1 a\n  3 b c\n", "  1 a 0.4375\n  3 b c 0.9375\n"),
        ("-k 50%", "a\nb,c\n", "a\t0.5\nb,c\t0.5\n"),
        ("-g g", "g,n\na,1\nb,2\na,3\n", "g,n,chance\na,1,0.5\nb,2,1\na,3,0.5\n"),
        ("--csv", "a,b\n1\n2,3\n", "a,b,chance\n1,,0.5\n2,3,0.5\n"),
        ("-w 2 --skip-bad", "a,1e-20\nb,1\nc,x\n", "a,1e-20,1e-20\nb,1,1\nc,x,0\n"),
    ];
    for (flags, input, expected) in cases {
        assert_eq!(Command::new(&format!("--chances {flags}"), input).sample(0), expected);
    }
}

#[test]
fn an_empty_sample_or_group_is_explained() {
    let table = "y,w\na,0\na,0\nb,0\nb,1\nb,1\n";
    let cases = [
        ("-w w", "y,w\na,0\nb,0\n", "all weights are 0, so"),
        ("-w w -g y", "y,w\na,0\nb,0\n", "all weights are 0, so"),
        ("-w w --algorithm running-total", "y,w\na,0\n", "all weights are 0, so"),
        ("-w w -g y", table, "all weights are 0 in 1 of 2 groups"),
        ("-k 20% -g y", table, "rounds down to 0 records in 1 of 2 groups"),
        ("-k 5% --csv", table, "the requested share of 5 records rounds down to 0"),
        ("-k 20% --cluster-by y", table, "the requested share of 2 clusters rounds down to 0"),
    ];
    for (flags, input, note) in cases {
        let notes = Command::new(flags, input).run(1).notes;
        assert!(notes.contains(note) && notes.lines().count() == 1, "{flags}: {notes}");
    }
    for (flags, input) in
        [("-k 0% -g y", table), ("-k 0 -w w -g y", table), ("-k 5% -w w", "y,w\n"), ("-w w", table)]
    {
        assert_eq!(Command::new(flags, input).run(1).notes, "", "{flags}");
    }
}
