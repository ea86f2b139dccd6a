//! Tests of `--quota` with `-p`, `--window` and `--budget`.

use super::{assert_mentions, grouped, sorted, table};
use crate::testing::Command;
use crate::testing::numbered_lines;
use crate::testing::statistics::*;

const TRIALS: u64 = 2000;

#[test]
fn each_record_is_kept_independently_at_the_rate_of_its_group() {
    let rates = [0.9, 1.0, 0.3, 0.3];
    let kept = |outcome: usize| (0..4).filter(|record| outcome >> record & 1 == 1).collect();
    let chance = |outcome: usize| {
        let of = |record: usize| [1.0 - rates[record], rates[record]][outcome >> record & 1];
        (0..4).map(of).product()
    };
    let law: Law<Vec<usize>> = (0..16).map(|outcome| (kept(outcome), chance(outcome))).collect();
    let test = |flags| {
        let command = Command::new(flags, grouped(&[1, 1, 2]));
        check(&law, TRIALS, |seed| command.numbers(seed))
    };
    assert_eq!(test("-p 30% -g 2 --quota g0=0.9 --quota g1=all"), Ok(()));
    assert!(test("-p 30% -g 2 --quota g0=0.8 --quota g1=all").is_err());
}

#[test]
fn a_group_gets_the_records_that_its_rate_alone_would_take() {
    let input: String = (0..3000).map(|id| format!("{id} k{} x {}\n", id % 3, id % 101)).collect();
    for (groups, key, unit) in [("2", "k1", ""), ("2,3", "k1,x", ""), ("2", "k1", "--cluster-by 4")]
    {
        let numbers = |flags: String| Command::new(&format!("{flags} {unit}"), &input).numbers(4);
        let named = numbers("-p 40%".into()).into_iter().filter(|id| id % 3 == 1);
        let others = numbers("-p 5%".into()).into_iter().filter(|id| id % 3 != 1);
        let expected = sorted(named.chain(others));
        assert_eq!(numbers(format!("-p 5% -g {groups} --quota {key}=40%")), expected);
        assert_eq!(numbers(format!("-p 5% -g {groups} --quota {key}=40% --rest r")), expected);
    }
}

#[test]
fn many_groups_without_a_quota_take_little_memory_and_are_not_counted() {
    let row = |id: usize| format!("{id} k{} {}\n", id / 2, id / 2 % 2);
    let input: String = (0..200_000).map(row).collect();
    let quotas = "-g 2 --quota k90001=3 --quota k5=50% --quota k8=1";
    let lean = |flags| Command::new(&format!("{quotas} --max-memory 32M {flags}"), &input).run(1);
    // `-k 0%` also draws nothing from the unnamed groups, but it keeps all their keys.
    for flags in ["-r", "-w 3 --add count,chance"] {
        let counted = Command::new(&format!("{quotas} -k 0% {flags}"), &input);
        assert_eq!(lean(flags).sample, counted.sample(1), "{flags}");
    }
    assert_eq!(lean("").sample.lines().count(), 4);
    assert_mentions(&lean("-w 3").notes, &["all weights are 0 in 1 of 3 groups"]);
    assert!(lean("-k 0%").report.is_err());
    let few = Command::new("-g 1 -w 2 --quota b=1", "a 1\nb 0\nc 2\n").run(1);
    assert_mentions(&few.notes, &["all weights are 0 in 1 of 3 groups"]);
}

#[test]
fn the_added_chance_is_the_rate_of_the_group() {
    let outcome =
        Command::new("-p 50% -g label --quota k1=all --quota K3=0 --add chance", table(90)).run(1);
    let rows = csv::Reader::from_reader(outcome.sample.as_bytes()).into_records();
    let chances = rows.map(|row| row.map(|row| (&row[1] == "k1", row[4].to_owned())).unwrap());
    let mut chances = sorted(chances);
    chances.dedup();
    assert_eq!(chances, [(false, "0.5".into()), (true, "1".into())]);
    assert_mentions(&outcome.notes, &["\"K3\""]);
    assert_eq!(outcome.notes.lines().count(), 1);
}

#[test]
fn a_window_takes_the_same_quotas_as_a_whole_input() {
    let law = product(&successive(&[1.0; 3], 2), &successive(&[1.0; 2], 1));
    let law = mapped(law, |(first, second)| [first, vec![second[0] + 3]].concat());
    let test = |flags| {
        let command = Command::new(flags, grouped(&[3, 2, 2]));
        check(&law, TRIALS, |seed| command.numbers(seed))
    };
    assert_eq!(test("--window 1h -g 2 --quota g0=2 --quota g1=50%"), Ok(()));
    assert!(test("--window 1h -g 2 --quota g0=2 --quota g1=50% --keep-order").is_err());

    for flags in ["-k 3 --quota k1=all --quota k3=10% --quota x=1", "--quota k1=40 -r -w w"] {
        let run = |window| Command::new(&format!("-g label {flags} {window}"), table(900)).run(2);
        let (whole, window) = (run(""), run("--window 1h"));
        assert_eq!((window.sample, window.notes), (whole.sample, whole.notes), "{flags}");
    }
}

#[test]
fn each_group_spends_its_own_budget() {
    // Every record has six bytes, and costs 1 in the third column.
    let input = "0 a 1\n1 a 1\n2 a 1\n3 b 1\n4 b 1\n5 c 1\n";
    let law = product(&successive(&[1.0; 3], 2), &successive(&[1.0; 2], 1));
    let law = mapped(law, |(first, second)| [first, vec![second[0] + 3]].concat());
    let test = |flags| {
        let command = Command::new(flags, input);
        check(&law, TRIALS, |seed| command.numbers(seed))
    };
    assert_eq!(test("-g 2 --budget 3=1 --quota a=2.5 --quota c=0"), Ok(()));
    assert_eq!(test("-g 2 --budget 6 --quota a=12 --quota c=0"), Ok(()));
    assert!(test("-g 2 --budget 3=1 --quota a=2.5 --quota c=0 --keep-order").is_err());
}

#[test]
fn a_group_budget_takes_what_the_same_budget_for_all_groups_would() {
    let input = grouped(&[30_000, 20_000, 100]);
    let numbers = |flags: &str| Command::new(&format!("-g 2 {flags}"), &input).numbers(3);
    let first = numbers("--budget 90K").into_iter().filter(|&number| number < 30_000);
    let second =
        numbers("--budget 5K").into_iter().filter(|number| (30_000..50_000).contains(number));
    let third = numbers("-k all").into_iter().filter(|&number| number >= 50_000);
    let expected: Vec<_> = first.chain(second).chain(third).collect();
    for cap in ["", "--max-memory 100K"] {
        assert!(numbers(&format!("--budget 5K --quota g0=90K --quota g2=all {cap}")) == expected);
    }
}

#[test]
fn strict_fails_if_a_group_runs_out_before_its_budget() {
    let input = "0 a 4\n1 a 4\n2 b 9\n";
    for (enough, too_much, mention) in [
        ("--budget 3=17", "--budget 3=17.5", "runs out of records at 17 of its budget of 17.5"),
        ("-g 2 --budget 3=7 --quota b=9", "-g 2 --budget 3=7 --quota b=10", "group \"b\""),
        ("-g 2 --budget 3=8 --quota b=all", "-g 2 --budget 3=9 --quota b=all", "group \"a\""),
        ("-g 2 --budget 3=4 --quota c=0", "-g 2 --budget 3=4 --quota c=1", "group \"c\""),
    ] {
        assert!(!Command::new(&format!("{enough} --strict"), input).sample(1).is_empty());
        assert_mentions(&Command::new(&format!("{too_much} --strict"), input).error(), &[mention]);
    }
    assert_mentions(&Command::new("--budget 1K --strict", "").error(), &["no records"]);
}

#[test]
fn a_budget_under_nine_tenths_full_gets_a_note() {
    let notes = |flags| Command::new(flags, "0 a 9\n1 a 9\n2 b 9\n3 c 9\n").run(1).notes;
    for flags in ["--budget 3=10", "--budget 3=40", "-g 2 --budget 3=0 --quota a=all"] {
        assert_eq!(notes(flags), "", "{flags}");
    }
    for (flags, note) in [
        ("--budget 3=11", "the budget is only 81% full, because the next record"),
        ("--budget 3=72", "the budget is only 50% full, because there are no more records"),
        ("--budget 3=8", "the first record drawn costs more than the whole budget"),
        ("-g 2 --budget 3=18", "the budget of the group \"b\" is only 50% full"),
        ("-g 2 --budget 3=18", "1 other group also"),
    ] {
        assert_mentions(&notes(flags), &[note]);
        assert_eq!(notes(flags).lines().count(), 1, "{flags}");
    }
}

#[test]
fn budgets_for_many_groups_fit_in_little_memory() {
    let command = Command::new("--budget 100 -g 1 --max-memory 10M", numbered_lines(100_000));
    assert_eq!(command.numbers(1).len(), 100_000);
}
