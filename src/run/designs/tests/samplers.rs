//! Tests of the engines that are a `Sampler`, including ones that another crate could add.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::{assert_mentions, grouped, sorted, table};
use crate::message::Usage;
use crate::read::bytes::{Script, Source};
use crate::run::plan::Job;
use crate::testing::statistics::*;
use crate::testing::{Command, numbered_lines};
use crate::{Engine, Keys, Record, Sampler, Weight};

const TRIALS: u64 = 4000;

/// Keeps the first `k` records that have different bytes. It is not random at all, so a test can
/// tell exactly what the command has offered it.
struct FirstDistinct(u64, Vec<Record>);

impl Sampler<Record> for FirstDistinct {
    type Weight = Weight;

    fn offer(&mut self, _: Weight, item: impl FnOnce() -> Record) {
        let (Self(k, kept), record) = (self, item());
        if (kept.len() as u64) < *k && kept.iter().all(|other| other.bytes() != record.bytes()) {
            kept.push(record);
        }
    }

    fn finish(self) -> impl Iterator<Item = Record> {
        self.1.into_iter()
    }
}

fn try_command(flags: &str, input: &str) -> anyhow::Result<Command> {
    let first = |k, _| {
        assert!(k > 0);
        FirstDistinct(k, Vec::new())
    };
    let engines = [
        Engine::weighted("first", "", first),
        Engine::weighted("plugged", "", Keys::new),
        Engine::weighted("repeating", "", |k, seed| Keys::new(k, seed).with_replacement())
            .with_replacement(),
    ];
    Command::with_engines(&engines, flags, input)
}

fn command(flags: &str, input: &str) -> Command {
    try_command(flags, input).unwrap()
}

/// Two groups that hold the numbers 0 to 2 with the weights 1, 2 and 5.
const TWINS: &str = "0,a,1\n0,b,1\n1,a,2\n1,b,2\n2,b,5\n2,a,5\n";

/// Returns the law of two independent samples, one after the other.
fn twice(law: &Law<Vec<usize>>) -> Law<Vec<usize>> {
    mapped(product(law, law), |(first, second)| [first, second].concat())
}

#[test]
fn each_group_follows_its_law_independently_of_the_others() {
    let (even, weights) = ([1.0; 3], [1.0, 2.0, 5.0]);
    for (flags, law) in [
        ("r -k 2", successive(&even, 2)),
        ("r -k 67%", successive(&even, 2)),
        ("r -k 2 --window 1h", successive(&even, 2)),
        ("r -k 4 --allocate equal", successive(&even, 2)),
        ("running-total -w 3", successive(&weights, 1)),
        ("running-total -w 3 -k 2 -r", independent(&weights, 2)),
        ("plugged -w 3 -k 2", successive(&weights, 2)),
        ("repeating -w 3 -k 2 -r", independent(&weights, 2)),
    ] {
        let command = command(&format!("-g 2 --no-header --algorithm {flags}"), TWINS);
        assert_eq!(check(&twice(&law), TRIALS, |seed| command.numbers(seed)), Ok(()), "{flags}");
    }
}

#[test]
fn the_test_of_groups_rejects_bias_and_dependence() {
    let law = twice(&successive(&[1.0; 3], 2));
    let biased = command("-g 2 --no-header -k 2 --algorithm plugged -w 3", TWINS);
    assert!(check(&law, TRIALS, |seed| biased.numbers(seed)).is_err());
    // This is what the groups would print if their instances shared a seed. Each is exact by itself.
    let single = command("-k 2 --algorithm r", &numbered_lines(3));
    assert!(check(&law, TRIALS, |seed| single.numbers(seed).repeat(2)).is_err());
}

/// Returns a command under `--window` that reads each of `texts` in a period of its own.
fn over_periods(flags: &str, texts: &[&str]) -> Command {
    let mut command = command(&format!("{flags} --window 1h"), "");
    // Every chunk now arrives in a later period than the one before it. A period that has records
    // ends with the next chunk, which is the empty one at the end of each input.
    let Job::Windows { design, .. } = &mut command.plan.job else { panic!() };
    design.period = Duration::from_nanos(1);
    let pipe = |text: &&str| Source::Scripted(Script::new(text.as_bytes()).cut(&[text.len(), 0]));
    command.reading(texts.iter().map(pipe))
}

/// The expected sample is a test vector from `docs/seeds.md`.
#[test]
fn a_seed_gives_the_same_periods_in_every_release() {
    let command = over_periods("-k 3 --algorithm r", &[&*numbered_lines(10); 3]);
    assert_eq!(command.numbers(42), [7, 8, 5, 1, 9, 2, 5, 2, 9]);
}

#[test]
fn each_period_follows_its_law_independently_of_the_others() {
    for (flags, period) in [("", "0\n1\n2\n"), ("-g 2 --no-header", "0,a\n1,a\n2,a\n")] {
        let command = over_periods(&format!("-k 2 --algorithm r {flags}"), &[period; 2]);
        assert_follows(&twice(&successive(&[1.0; 3], 2)), TRIALS, |seed| command.numbers(seed));
    }
}

#[test]
fn the_sample_of_a_group_depends_only_on_its_own_records() {
    let input = grouped(&[40, 50, 60]);
    let last: String = input.split_inclusive('\n').skip(90).collect();
    let [all, alone] = [&input, &last].map(|input| command("-g 2 -k 5 --algorithm r", input));
    (0..20).for_each(|seed| assert_eq!(all.numbers(seed)[10..], alone.numbers(seed)));
}

#[test]
fn the_library_engine_plugged_in_draws_what_the_default_engine_does() {
    let input = table(3000).replace(",0,", ",3,");
    for flags in [
        "--csv -k 7",
        "-w w -k 40",
        "-w w -k 3% --add line,file",
        "--csv -k 9 --window 1h",
        "-w w -k 99 --keep-order --rest rest",
        "-w w --shuffle",
    ] {
        let [plugged, default] = ["plugged", "keys"]
            .map(|name| command(&format!("{flags} --algorithm {name}"), &input).run(5));
        assert!(!default.sample.is_empty());
        assert_eq!((plugged.sample, plugged.rest), (default.sample, default.rest), "{flags}");
    }
}

#[test]
fn every_rule_for_sizes_applies_to_the_groups() {
    for (flags, expected) in [
        ("-k 2", &[0, 1, 4, 5, 6, 7][..]),
        ("-k 0", &[]),
        ("-k 50%", &[0, 1, 4, 6, 7, 8]),
        ("-k min", &[0, 1, 4, 5, 6, 7]),
        ("-k 6 --allocate proportional", &[0, 1, 4, 6, 7, 8]),
        ("--quota g1=all --quota g2=1", &[4, 5, 6]),
        ("-k 1 --quota g0=3 --quota g1=0 --window 1h", &[0, 1, 2, 6]),
    ] {
        let command = command(&format!("-g 2 --algorithm first {flags}"), &grouped(&[4, 2, 6]));
        assert_eq!(command.numbers(1), expected, "{flags}");
    }
}

#[test]
fn bad_and_weightless_records_are_not_offered_and_go_to_the_rest() {
    let input = "id,g,w\n0,a,0\n1,a,x\n2\n3,a,1\n4,b,2\n5,a,1\n";
    for (flags, drawn) in [("-g g", "3,a,1\n5,a,1\n4,b,2\n"), ("", "3,a,1\n4,b,2\n5,a,1\n")] {
        let flags = format!("--algorithm first -k 9 -w w --skip-bad --rest rest {flags}");
        let outcome = command(&flags, input).run(1);
        assert_eq!(outcome.sample, format!("id,g,w\n{drawn}"));
        assert_eq!(outcome.rest, "id,g,w\n0,a,0\n1,a,x\n2\n");
    }
}

#[test]
fn weightless_records_are_not_offered_from_a_batch_without_bad_records() {
    let input = "id,g,w\n0,a,0\n1,a,2\n2,a,0\n";
    for flags in ["", "-g g"] {
        let flags = format!("--algorithm first -k 2 -w w {flags}");
        assert_eq!(command(&flags, input).numbers(1), [1]);
        assert_mentions(
            &command(&format!("{flags} --strict"), input).error(),
            &["only 1 record can"],
        );
    }
}

#[test]
fn added_fields_are_printed_but_hidden_from_the_engine() {
    let command = command("--algorithm first -k 9 --csv -H --add line", "v\na\na\n\"b\nc\"\nd\n");
    assert_eq!(command.sample(1), "v,line\na,2\n\"b\nc\",4\nd,6\n");
}

#[test]
fn shuffle_mixes_an_engine_that_draws_in_order_and_keep_order_sorts_its_groups() {
    let shuffled = command("--algorithm first --shuffle", &numbered_lines(4));
    assert_follows(&successive(&[1.0; 4], 4), TRIALS, |seed| shuffled.numbers(seed));
    let input: String = (0..30).map(|number| format!("{number} g{}\n", number % 3)).collect();
    let [drawn, kept] = ["", "--keep-order"]
        .map(|order| command(&format!("--algorithm r -g 2 -k 4 {order}"), &input).numbers(1));
    assert_eq!(BTreeSet::from_iter(&drawn).len(), 12);
    assert_eq!(sorted(drawn), kept);
}

#[test]
fn strict_fails_if_the_input_or_the_engine_gives_too_few() {
    let input = "0 a 1\n0 a 1\n0 a 1\n1 b 0\n2 b 1\n";
    for (flags, pieces) in [
        ("r -k 6", &["only 5 records", "of 6"][..]),
        ("r -k 3 -g 2", &["only 2 records", "group \"b\""]),
        ("plugged -k 2 -g 2 -w 3", &["only 1 record", "group \"b\""]),
        ("first -k 2 -g 2", &["engine drew only 1 record", "group \"a\""]),
        ("first -k 80%", &["only 3 records", "of 4"]),
    ] {
        assert_mentions(&command(&format!("--strict --algorithm {flags}"), input).error(), pieces);
    }
    assert_mentions(&command("--strict --algorithm r", "").error(), &["only 0 records"]);
    for (flags, drawn) in
        [("r -k 2 -g 2", 4), ("first -k 60%", 3), ("running-total -k 9 -r -g 2", 18)]
    {
        assert_eq!(
            command(&format!("--strict --algorithm {flags}"), input).numbers(1).len(),
            drawn
        );
    }
}

#[test]
fn no_more_instances_are_made_once_they_fill_the_memory_limit() {
    static MADE: AtomicUsize = AtomicUsize::new(0);
    let engine = Engine::weighted("counted", "", |k, seed| {
        MADE.fetch_add(1, Relaxed);
        Keys::new(k, seed)
    });
    let flags = "--algorithm counted -g 1 --max-memory 100K";
    let error = Command::with_engines(&[engine], flags, numbered_lines(900)).unwrap().error();
    assert_mentions(&error, &["table of groups", "--max-memory"]);
    let with_first_allocation = size_of::<Keys<Record>>() + 128;
    assert!(MADE.load(Relaxed) <= 1 + (100 << 10) / with_first_allocation);
}

#[test]
fn a_sample_over_the_memory_limit_suggests_the_default_engine_only_if_that_would_spill() {
    let error = |engine| {
        let flags = format!("--algorithm {engine} -k 900 --max-memory 50K");
        command(&flags, &numbered_lines(900)).error()
    };
    assert!(error("r").ends_with("raise --max-memory, or leave out --algorithm"));
    assert!(error("running-total -r").ends_with("raise --max-memory"));
}

#[test]
fn a_refusal_names_the_engine_and_the_reason() {
    for (flags, reason) in [
        ("r -w 1", "takes no weights"),
        ("r -w 1 --window 1h", "takes no weights"),
        ("first -r", "at most once"),
        ("first -k 150%", "at most once"),
        ("first -k max -g 1", "with -k max"),
        ("repeating --shuffle", "give -k a count"),
        ("repeating -k 2", "needs -r"),
        ("repeating -k 200%", "can leave a record out"),
        ("repeating -k max -g 1", "can leave a record out"),
        ("repeating -g 1 --quota a=2 --window 1h", "needs -r"),
        ("first -k 10% --window 1h", "a count"),
        ("first --shuffle --window 1h", "--shuffle draws all the records"),
        ("first --shard a", "without ranking them"),
        ("first --split a=1", "without ranking them"),
        ("first --cluster-by 1 --window 1h", "without ranking them"),
        ("first --add chance", "their chances"),
    ] {
        let error = try_command(&format!("--algorithm {flags}"), "").err().unwrap();
        let name = format!("--algorithm {}", flags.split(' ').next().unwrap());
        assert_mentions(&error.downcast_ref::<Usage>().unwrap().0, &[&name, reason]);
    }
}

#[test]
#[should_panic(expected = "returned more than k = 2 records")]
fn an_engine_may_not_return_more_than_it_was_asked_for() {
    let engine = Engine::weighted("greedy", "", |k, seed| Keys::new(k + 1, seed));
    let flags = "--algorithm greedy -k 2";
    Command::with_engines(&[engine], flags, numbered_lines(9)).unwrap().numbers(1);
}

#[test]
#[should_panic(expected = "two engines are named keys")]
fn an_engine_cannot_take_the_name_of_another() {
    let _ = Command::with_engines(&[Engine::weighted("keys", "", Keys::new)], "", "");
}
