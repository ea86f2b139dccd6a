//! Tests weights and costs that have a currency or a unit, through whole runs of the command.

use super::{Command, assert_mentions, gzip, pipes};
use crate::read::bytes::Source;
use crate::sys::threads::Threads;
use crate::testing::file_with;

#[track_caller]
fn total_weight(flags: &str, input: &str) -> f64 {
    let outcome = Command::new(flags, input).run(1);
    assert_eq!(outcome.notes, "", "{input}");
    outcome.report.unwrap().tally.total_weight
}

#[test]
fn weights_are_read_as_people_write_them() {
    #[rustfmt::skip]
    let cases = [
        ("-w 2", "name,paid\nAnn,\"$4,000\"\nBob,$250\n", 4250.0),
        ("-w paid", "name,paid\nAnn,\"$4,000\"\nBob,\"1,000\"\nCy,5\n", 5005.0),
        ("-w 2", "Ann $4,000\nBob $1,250\n", 5250.0),
        ("-w 1", "$4,000\n$1,250\n", 5250.0),
        ("-w 1", "price,count\n$4,100\n$1,250\n", 5.0),
        ("-w 2", "name;paid\nAnn;1.200,50 €\nBob;3,50 €\n", 1204.0),
        ("-w 2", "Ann,USD 12\nBob,USD 3\n", 15.0),
        ("-w 2", "tea 52%\nrice 0\nsalt 48%\n", 100.0),
        ("-w 1", "0\t./a\n28K\t./b c\n1.5M\t.\n", 1_601_536.0),
        ("-w 1", "4,0K\t./a\n1,5K\t./b\n", 5632.0),
        ("-w 1", "4,0K\n1,5K\n700K\n", 722_432.0),
        ("-w 2", "a\t1.5 GB\nb\t200 MB\n", 1.7e9),
        ("-w took", "took=500ms\ntook=1m30s\n", 90.5),
        ("-w paid", "{\"paid\":\"$1,200.50\"}\n{\"paid\":3}\n", 1203.5),
        ("-w 1 --fields in.(\\S+)", "done in 500ms\ndone in 1.5s\n", 2.0),
        ("-w 2@abs", "Ann,-300.00\nBob,20\n", 320.0),
        ("-w 2@abs", "Ann,(300.00)\nBob,20\n", 320.0),
        ("-w paid@abs", "name,paid\nAnn,\"($1,300)\"\nBob,-$20\nCy,$-1\n", 1321.0),
        ("-w paid@abs", "name;paid\nAnn;1.300,50-\nBob;2\n", 1302.5),
        ("-w paid@abs --decimal comma", "{\"paid\":-1.5}\n{\"paid\":\"-2,5\"}\n", 4.0),
        ("-w 2@abs", "Rent,500.00-\nPay,700.00\nTea,8.00-\n", 1208.0),
        ("-w w@abs", "n,w\na,\" $ 1,200.00 \"\nb, $ (4.00)\nc, $ -   \n", 1204.0),
        ("-w @abs", "-5%\n7%\n", 12.0),
        ("-w 1", "3 ann\n5 bob\n", 8.0),
        ("-w 1", "1,5%\n2,7%\n", 3.0),
    ];
    for (flags, input, expected) in cases {
        assert_eq!(total_weight(flags, input), expected, "{input}");
    }
}

#[test]
fn the_error_for_a_negative_weight_names_abs() {
    for debit in ["-300.00", "-$300", "(300.00)"] {
        let error = Command::new("-w w", format!("n,w\na,{debit}\n")).error();
        assert_mentions(&error, &["is negative", "@abs"]);
    }
}

#[test]
fn a_comma_that_may_be_a_decimal_mark_is_not_taken_for_the_separator() {
    for (flags, input) in [
        ("-w 1", "4,0K a\n1,5M b\n"),
        ("-w 2", "Tea 12,5%\nRice 1,5%\n"),
        ("-w 1 --decimal comma", "4,0K\n1,5K\n"),
    ] {
        assert_mentions(&Command::new(flags, input).error(), &["-d"]);
    }
}

#[test]
fn units_in_a_column_of_their_own_get_a_note_if_they_differ() {
    let models = "llama 4.7 GB new\nembed 274 MB old\n";
    assert_mentions(&Command::new("-w 2", models).run(1).notes, &[":2:", "units", "--fields"]);
    assert_eq!(total_weight(r"-w 1 --fields ([0-9.]+\s.?B)", models), 4.974e9);
    let counted_letters = Command::new("-w 1", "3 m\n5 s\n").run(1);
    assert_mentions(&counted_letters.notes, &["units"]);
    assert_eq!(counted_letters.report.unwrap().tally.total_weight, 8.0);
    assert_eq!(total_weight("-w 2", "a 5 ms\nb 7 ms\n"), 12.0);
    assert_eq!(total_weight("-w 2", "a 5 3K\nb 7 2M\n"), 12.0);
}

#[test]
fn a_seed_draws_the_same_rows_with_and_without_a_unit() {
    let table = |cell: fn(usize) -> String| -> String {
        (0..3000).map(|row| format!("{row},{}\n", cell(row % 97))).collect()
    };
    let expected = Command::new("-k 50 -w 2", table(|n| n.to_string())).numbers(1);
    let cells: [fn(usize) -> String; 3] =
        [|n| format!("${n}"), |n| format!("{n}%"), |n| format!("{}ms", n * 1000)];
    for cell in cells {
        let mut command = Command::new("-k 50 -w 2", table(cell));
        command.plan.tuning.threads = Threads::Exactly(3);
        assert_eq!(command.numbers(1), expected);
    }
}

#[test]
fn values_that_disagree_are_an_error_even_when_skipping() {
    for (usual, odd) in [("$5", "€5"), ("5%", "0.05")] {
        for rows in [2, 5000] {
            let input = format!("n,w\n{}b,{odd}\n", format!("a,{usual}\n").repeat(rows));
            let error = Command::new("-w w --skip-bad", input).error();
            assert_mentions(&error, &[&format!(":{}:", rows + 2), odd, "one unit"]);
            assert!(error.ends_with("one unit"), "{error}");
        }
    }
}

#[test]
fn a_stray_unit_among_plain_numbers_is_a_bad_record() {
    for stray in ["5kg", "5%", "$5", "5K", "5ms", "u17", "1,250kg", "(1,250)"] {
        let input = format!("n\tw\n{}b\t{stray}\n", "a\t2\n".repeat(20));
        assert_mentions(&Command::new("-w w", &input).error(), &[":22:", stray, "--skip-bad"]);
        let tally = Command::new("-w w --skip-bad", &input).run(1).report.unwrap().tally;
        assert_eq!((tally.bad, tally.total_weight), (1, 40.0));
    }
}

#[test]
fn one_size_among_a_few_plain_numbers_is_a_stray() {
    assert_mentions(&Command::new("-w w", "n,w\na,1\nb,2\nc,12K\n").error(), &[":4:", "12K"]);
    assert_mentions(&Command::new("-w 2", "disk,4K\na,50\nb,70\n").error(), &[":1:", "4K"]);
    assert_eq!(total_weight("-w w", "n,w\na,1\nb,2\nc,3\nd,1K\ne,2K\n"), 3078.0);
}

#[test]
fn files_and_shards_must_agree_on_the_unit() {
    let cases = [
        (["5", "$5", "$7"], true),
        (["0", "5%", "7%"], true),
        (["5", "1K", "7"], true),
        (["5", "$5", "€5"], false),
        (["0", "5%", "0.05"], false),
        (["5s", "0", "5K"], false),
    ];
    for (weights, agree) in cases {
        let inputs = weights.map(|weight| format!("n,w\na,{weight}\n"));
        let in_turn = Command::new("-w w", "").reading(pipes(&inputs));
        assert_eq!(in_turn.run(1).report.is_ok(), agree, "{weights:?}");

        let folder = tempfile::tempdir().unwrap();
        let files = [0, 1, 2].map(|index| {
            let path = folder.path().join(format!("{index}.gz"));
            file_with(&gzip(inputs[index].as_bytes())).persist(&path).unwrap();
            Source::Path(path)
        });
        let mut side_by_side = Command::new("-w w", "").reading(files);
        side_by_side.plan.tuning.threads = Threads::Exactly(3);
        assert_eq!(side_by_side.run(1).report.is_ok(), agree, "{weights:?}");

        let [a, b, c] = [0, 1, 2]
            .map(|index| Command::new(&format!("-w w --shard {index}"), &inputs[index]).sample(1));
        let first_two = Command::new("--merge --shard ab", a + &b).sample(1);
        assert_eq!(
            Command::new("--merge", first_two + &c).run(1).report.is_ok(),
            agree,
            "{weights:?}"
        );
    }
}

#[test]
fn a_budget_is_in_the_unit_of_its_column() {
    let drawn =
        |flags, input: &str| Command::new(flags, input.repeat(10)).sample(1).lines().count();
    assert_eq!(drawn("--budget 1=1.5M", "512K\ta\n"), 3);
    assert_eq!(drawn("--budget 1=1048576", "512K\ta\n"), 2);
    assert_eq!(drawn("--budget 2@abs=9", "a -3\n"), 3);
    assert_eq!(drawn("--budget 2=2", "a 500ms\n"), 4);
    assert_eq!(drawn("--budget 2=$1,000 -w 3", "a $200 5%\n"), 5);
    assert_eq!(drawn("--budget 2=1s -g 1 --quota a=1500ms", "a 500ms\n"), 3);
    assert_mentions(&Command::new("--budget 1=10M", "5\n").error(), &["plain numbers"]);
}
