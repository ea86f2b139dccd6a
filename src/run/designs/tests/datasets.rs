//! Tests of splits, folds, allocation, budgets and proportional inclusion.

use proptest::prelude::*;

use super::{assert_mentions, grouped, parts, sorted, table};
use crate::read::bytes::{Script, Source};
use crate::testing::statistics::*;
use crate::testing::{Command, cuts, file_with, numbered_lines, seeded, tunings, weighted_rows};

const TRIALS: u64 = 3000;

/// Checks that the command with `flags` draws record `i` with the probability `chances[i]`. To show
/// that this statistical test can detect a bias, it must fail for the flags in `biased`, which draw
/// with different probabilities.
#[track_caller]
fn assert_chances(flags: &str, biased: &str, input: &str, chances: &[f64]) {
    let test = |flags| {
        let command = Command::new(flags, input);
        check_inclusion(chances, TRIALS, |seed| command.numbers(seed))
    };
    assert_eq!(test(flags), Ok(()), "{flags}");
    assert!(test(biased).is_err(), "{biased} should be told from {flags}");
}

#[test]
fn splits_are_runs_of_one_shuffle() {
    let weights = [1.0, 2.0, 3.0, 4.0];
    let law =
        mapped(successive(&weights, 3), |drawn| vec![drawn[..1].to_vec(), drawn[1..].to_vec()]);
    let test = |flags| {
        let command = Command::new(flags, weighted_rows(&weights));
        check(&law, TRIALS, |seed| parts(&command, seed))
    };
    assert_eq!(test("-w 2 --split a=1 --split b=50%"), Ok(()));
    assert!(test("--split a=1 --split b=50%").is_err());

    let input = numbered_lines(1000);
    let split = parts(&Command::new("--split a=10% --split b=7", &input), 5);
    assert_eq!(split[0], Command::new("-k 10%", &input).numbers(5));
    assert_eq!(split.concat(), Command::new("-k 107", &input).numbers(5));
}

#[test]
fn stratified_parts_give_every_record_the_same_chance() {
    let input = grouped(&[1, 2, 4]);
    let command = Command::new("-g 2 --split a=2 --split b=3", &input);
    let in_cells = |seed| {
        let parts = parts(&command, seed);
        assert_eq!((parts[0].len(), parts[1].len()), (2, 3));
        parts[0].iter().copied().chain(parts[1].iter().map(|number| 7 + number)).collect()
    };
    let chances = [[2.0 / 7.0; 7], [3.0 / 7.0; 7]].concat();
    assert_eq!(check_inclusion(&chances, TRIALS, in_cells), Ok(()));
    assert_chances("-g 2 --split a=2", "-g 2 -k 28.6%", &input, &chances[..7]);
    assert_chances("-g 2 --folds 3 -o {}", "-g 2 -k 33%", &input, &[1.0 / 3.0; 7]);
}

#[test]
fn folds_are_all_equally_likely() {
    let command = Command::new("--folds 2 -o {}", numbered_lines(3));
    let deal = |(order, first): (Vec<usize>, Vec<usize>)| {
        let mut folds = vec![vec![order[0], order[2]], vec![order[1]]];
        folds.rotate_left(first[0]);
        folds
    };
    let law = mapped(product(&successive(&[1.0; 3], 3), &independent(&[1.0; 2], 1)), deal);
    assert_follows(&law, TRIALS, |seed| parts(&command, seed));
    let larger_first =
        |seed| sorted(parts(&command, seed).into_iter().map(|fold| (3 - fold.len(), fold)));
    assert!(
        check(&law, TRIALS, |seed| larger_first(seed).into_iter().map(|fold| fold.1).collect())
            .is_err()
    );
}

#[test]
fn allocations() {
    let input = grouped(&[1, 3, 6]);
    let each = |chances: [f64; 3]| {
        [vec![chances[0]; 1], vec![chances[1]; 3], vec![chances[2]; 6]].concat()
    };
    assert_chances("-g 2 -k 4 --allocate proportional", "-g 2 -k 40%", &input, &[0.4; 10]);
    let equal = each([1.0, 1.5 / 3.0, 1.5 / 6.0]);
    assert_chances("-g 2 -k 4 --allocate equal", "-g 2 -k 2", &input, &equal);
    assert_chances("-g 2 -k min", "-g 2 -k 2", &input, &each([1.0, 1.0 / 3.0, 1.0 / 6.0]));
    let quotas = "-g 2 --quota g1=2 --quota g2=50%";
    assert_chances(quotas, &format!("{quotas} -k 1"), &input, &each([0.0, 2.0 / 3.0, 0.5]));

    let count = |flags| Command::new(flags, &input).numbers(1).len();
    assert_eq!(count("-g 2 -k 25 -r --allocate proportional"), 25);
    assert_eq!(count("-g 2 -k 25 --allocate proportional"), 10);
    let balanced = Command::new("-g 2 -k 30 -r --allocate equal", &input).sample(1);
    assert_eq!(balanced.matches("g0").count(), 10);
    assert_mentions(&Command::new("-g 2 --quota g9=1", &input).run(1).notes, &["\"g9\""]);
    assert_eq!(Command::new("-g 1,2 --quota 4,g2=1", &input).numbers(1), [4]);
}

#[test]
fn clusters_are_drawn_whole_within_groups() {
    let input = "0 a x\n1 b x\n2 a x\n3 c y\n4 d y\n5 e y\n6 c y\n";
    let (x, y) = (0.5, 1.0 / 3.0);
    assert_chances("-g 3 --cluster-by 2", "-g 3", input, &[x, x, x, y, y, y, y]);
    let law = product(&independent(&[1.0; 2], 2), &independent(&[1.0; 3], 2));
    let records: [&[&[usize]]; 2] = [&[&[0, 2], &[1]], &[&[3, 6], &[4], &[5]]];
    let law = mapped(law, |(xs, ys)| {
        xs.iter()
            .map(|&x| records[0][x])
            .chain(ys.iter().map(|&y| records[1][y]))
            .collect::<Vec<_>>()
            .concat()
    });
    let bootstrap = Command::new("-g 3 --cluster-by 2 -r -k 2", input);
    assert_follows(&law, TRIALS, |seed| bootstrap.numbers(seed));

    for seed in 0..20 {
        let plain = Command::new("-k 3 --cluster-by 2", input).numbers(seed);
        assert_eq!(Command::new("--split a=3 --cluster-by 2", input).numbers(seed), plain);
    }
    let error = Command::new("-g 3 --cluster-by 2", format!("{input}7 b y\n")).error();
    assert_mentions(&error, &["cluster \"b\"", "\"x\" and \"y\"", "--balance"]);
}

#[test]
fn a_budget_takes_the_longest_start_of_the_shuffle() {
    let (weights, costs) = ([1.0, 2.0, 3.0, 1.0], [4, 1, 2, 3]);
    let input: String =
        (0..4).map(|row| format!("{row},{},{}\n", weights[row], costs[row])).collect();
    // The test must reject a greedy sampler, which skips a record that does not fit and continues.
    let law = |is_greedy| {
        mapped(successive(&weights, 4), |order| {
            let (mut left, mut is_open) = (5, true);
            let fits = |&row: &usize| {
                is_open = (is_open || is_greedy) && costs[row] <= left;
                left -= if is_open { costs[row] } else { 0 };
                is_open
            };
            order.into_iter().filter(fits).collect::<Vec<_>>()
        })
    };
    let command = Command::new("-w 2 --budget 3=5", input);
    assert_follows(&law(false), TRIALS, |seed| command.numbers(seed));
    assert!(check(&law(true), TRIALS, |seed| command.numbers(seed)).is_err());
    let error = Command::new("--budget n=9", "{\"n\":1}\n{\"n\":-1}\n").error();
    assert_mentions(&error, &[":2:", "cost", "negative", "--skip-bad"]);
}

#[test]
fn a_large_budget_is_the_same_under_any_memory_cap() {
    let input = grouped(&[30_000, 50_000]);
    let mut spent = [0; 2];
    let shuffle = Command::new("-k all -g 2", &input).sample(3);
    let fits = |line: &&str| {
        let spent = &mut spent[usize::from(line.contains("g1"))];
        *spent += line.len();
        *spent <= 50 << 10
    };
    let expected: String = shuffle.split_inclusive('\n').filter(fits).collect();
    for cap in ["", "--max-memory 100K", "--max-memory 2M"] {
        assert!(
            Command::new(&format!("--budget 50K -g 2 {cap}"), &input).sample(3) == expected,
            "{cap}"
        );
    }
}

#[test]
fn pps_includes_in_proportion_to_weight() {
    let chances = [1.0, 2.0, 3.0, 4.0, 8.0, 9.0].map(|ninths| ninths / 9.0);
    for unit in [1.0, 5e-324, 5e306] {
        let input = weighted_rows(&[1.0, 2.0, 3.0, 4.0, 8.0, 30.0].map(|weight| weight * unit));
        assert_chances("-k 3 -w 2 --pps", "-k 3 -w 2", &input, &chances);
        let command = Command::new("-k 50% -w 2 --pps", &input);
        assert!((0..200).all(|seed| command.numbers(seed).len() == 3));
        let shown = Command::new("-k 3 -w 2 --pps --chances", &input).sample(1);
        assert_mentions(&shown, &[",0.111111111\n", ",0.888888889\n", ",1\n"]);
    }
    let input = "0,1,a\n1,5,b\n2,3,a\n3,0,b\n4,15,b\n";
    assert_chances("-w 2 -g 3 --pps", "-g 3", input, &[0.25, 0.25, 0.75, 0.0, 0.75]);
}

#[test]
fn added_chances_estimate_a_total_without_bias() {
    let input: String = (1..=12)
        .map(|row| format!("{row},{},g{},c{}\n", row * row, row / 5, row / 5 * 9 + row % 2))
        .collect();
    for flags in [
        "-k 3",
        "-p 0.3",
        "--every 4",
        "-k 4 -w 2",
        "-k 4 -w 2 --pps",
        "-k 2 -g 3",
        "-k 2 -g 3 --allocate equal",
        "-k 4 -g 3 -w 2 --allocate proportional",
        "-k 4 -g 3 -w 2 --pps --allocate equal",
        "-k 2 --cluster-by 4",
        "-g 3 --cluster-by 4",
    ] {
        let command = Command::new(&format!("{flags} --csv --no-header --add chance"), &input);
        let estimate = |seed| -> f64 {
            let fields = |line: &str| -> Vec<f64> {
                line.split(',').filter_map(|field| field.parse().ok()).collect()
            };
            command.sample(seed).lines().map(fields).map(|row| row[0] / row[2]).sum()
        };
        let estimates: Vec<_> = (0..1500).map(estimate).collect();
        let mean = estimates.iter().sum::<f64>() / 1500.0;
        let error = estimates.iter().map(|one| (one - mean).powi(2)).sum::<f64>().sqrt() / 1500.0;
        assert!((mean - 78.0).abs() < 5.0 * error && error < 1.6, "{flags}: {mean} ± {error}");
    }
}

#[test]
fn added_fields_suit_the_format() {
    let all = |flags, input| Command::new(&format!("-k all --keep-order {flags}"), input).sample(1);
    assert_eq!(
        all("--csv --add line,file,chance", "id,v,\r\n\"a\nb\",1,\r\n\r\nc,2\r\n"),
        "id,v,,line,file,chance\r\n\"a\nb\",1,,2,-,1\r\nc,2,,5,-,1\r\n"
    );
    assert_eq!(all("--format jsonl --add file,line", "{}\n"), "{\"file\":\"-\",\"line\":1}\n");
    assert_eq!(all("--format sam --add line,file", "@HD\nr\t0\n"), "@HD\nr\t0\tli:i:2\tfi:Z:-\n");
    assert_eq!(
        all("--format arff --add line,file", "@attribute x real\n@data\n{0 5}\n"),
        "@attribute x real\n@attribute line numeric\n@attribute file string\n@data\n{0 5, 1 3, 2 '-'}\n"
    );
    let outcome = Command::new("--csv --every 2 --add line --rest r", "v\n7\n7\n").run(1);
    assert!(outcome.sample.starts_with("v,line\n7,") && outcome.rest == "v\n7\n");

    let lines = Command::new("-p 0.2 --add line", numbered_lines(20_000)).sample(1);
    let pairs =
        lines.lines().map(|line| line.split('\t').map(|field| field.parse().unwrap()).collect());
    assert!(lines.len() > 1000 && pairs.into_iter().all(|pair: Vec<u32>| pair[0] + 1 == pair[1]));
}

#[test]
fn an_output_that_comes_out_empty_gets_a_note() {
    let notes = |flags| Command::new(flags, "long line\nlong line\n").run(1).notes;
    assert_mentions(&notes("--folds 3 -o {}"), &["1 of 3 folds"]);
    assert_mentions(&notes("--budget 5"), &["first record"]);
    assert_mentions(&notes("--split a=1 --split b=5"), &["part 2", "only 1 record"]);
    assert_eq!(notes("--split a=0"), "");
    let outcome = Command::new("--folds 2 -o {} -g 2 --skip-bad --rest r", "a 1\nb\nc 1\n").run(1);
    assert_eq!(outcome.rest, "b\n");
}

#[test]
fn strict_refuses_any_shortfall() {
    let input = "0 a 1\n1 a 0\n2 b 1\n3 b 1\n";
    for (enough, too_many, mention) in [
        ("-k 4", "-k 5", "only 4 records"),
        ("-k 3 -w 3", "-k 100% -w 3", "only 3 records"),
        ("-k 1 -w 3 -g 2", "-k 2 -w 3 -g 2", "group \"a\""),
        ("-k 9 -r -w 1", "-k 9 -r -w 3 -g 1", "group \"1\""),
        ("-k 2 --cluster-by 2", "-k 3 --cluster-by 2", "only 2 clusters"),
        ("--split a=2 --split b=2", "--split a=2 --split b=3", "of 5 asked"),
        ("-g 2 --quota b=2", "-g 2 --quota c=1", "group \"c\""),
        ("-w 3 --split a=1 --split b=all", "-w 3 --split a=4 --split b=all", "only 3 records"),
        ("-w 3 -g 1 -k min", "-w 3 -g 1 -k 1", "group \"1\""),
        ("-g 2 --quota b=50% --quota c=0%", "-g 2 --quota c=50%", "group \"c\""),
        ("-g 2 --quota b=all --quota c=0", "-g 2 --quota c=all", "group \"c\""),
        ("-g 2 -k 4 --allocate equal", "-g 2 -k 5 --allocate equal", "only 4"),
        ("-k 3 -w 3 --pps", "-k 4 -w 3 --pps", "only 3"),
    ] {
        assert!(!Command::new(&format!("{enough} --strict"), input).sample(1).is_empty());
        assert_mentions(&Command::new(&format!("{too_many} --strict"), input).error(), &[mention]);
    }
    for flags in ["--strict", "--strict -g 1", "--strict -w 1 --pps"] {
        assert_mentions(&Command::new(flags, "").error(), &["only 0"]);
    }
    assert_eq!(Command::new("-w 3 --split a=1 --split b=all", input).run(1).notes, "");
}

fn rows(text: &str) -> Vec<Vec<String>> {
    assert!(text.starts_with("id,label,w,note\n"));
    let records = csv::Reader::from_reader(text.as_bytes()).into_records();
    records.map(|record| record.unwrap().iter().map(String::from).collect()).collect()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_parts_and_the_rest_are_exactly_the_input(
        size in 0..400usize,
        division in prop::sample::select(&[
            "--split a=10% --split b=33 --rest r", "--split a=12.5% --split b=87.5%", "--folds 7 -o {}",
        ][..]),
        unit in prop::sample::select(&["", "--keep-order", "-g label", "--cluster-by w", "-g label --cluster-by id,w",
            "--cluster-by w --balance", "-g label --cluster-by w --balance --shuffle", "-g label --shuffle"][..]),
        is_capped: bool,
        (tuning, cuts, seed) in (tunings(), cuts(), any::<u64>()),
    ) {
        let (input, flags) = (table(size), format!("--csv -H {division} {unit}"));
        let outputs = |command: Command| {
            let outcome = command.run(seed);
            outcome.report.unwrap();
            let rest = Some(outcome.rest).filter(|_| flags.contains("--rest"));
            [outcome.sample].into_iter().chain(outcome.later_parts).chain(rest).collect::<Vec<_>>()
        };
        let file = file_with(input.as_bytes());
        let plain = outputs(Command::new(&flags, "").reading([Source::Path(file.path().into())]));
        let cap = match (is_capped, unit.contains("id")) {
            // The table of `--balance` cannot spill, so the limit has to leave room for it.
            (true, false) if unit.contains("--balance") => "--max-memory 28K",
            (true, false) => "--max-memory 12K",
            _ => "",
        };
        let mut other = Command::new(&format!("{flags} {cap}"), "").reading([Source::Scripted(Script::new(input.as_bytes()).cut(&cuts))]);
        other.plan.tuning = tuning;
        prop_assert_eq!(&outputs(other), &plain);

        let parts: Vec<_> = plain.iter().map(|text| rows(text)).collect();
        prop_assert_eq!(sorted(parts.concat()), sorted(rows(&input)));
        let count = |part: &[Vec<String>], column: usize, value: &str| part.iter().filter(|row| row[column] == value).count();
        for row in parts.concat() {
            if unit.contains("--cluster-by w") {
                prop_assert_eq!(parts.iter().filter(|part| count(part, 2, &row[2]) > 0).count(), 1);
            } else if division.contains("folds") {
                let sizes = sorted(parts.iter().map(|part| part.len()));
                let shares = sorted(parts.iter().map(|part| count(part, 1, &row[1])));
                prop_assert!(sizes[6] - sizes[0] <= 1 && (!unit.contains("-g") || shares[6] - shares[0] <= 1));
            }
        }
    }
}

#[test]
fn every_design_adds_the_count_of_the_group_and_draws_the_same_records() {
    // Group `g` has `sizes[g]` good records. Every seventh has weight 0, and some records are bad.
    let sizes = [2000, 3, 700];
    let groups = (0..2000).flat_map(|turn| (0..3).filter(move |&group| turn < sizes[group]));
    let row = |(id, group): (usize, usize)| {
        let bad = if id % 500 == 9 { "0,0\n" } else { "" };
        format!("{id},{group},{group}-{},{}\n{bad}", id % 11, id % 7)
    };
    let input = "id,group,user,w\n".to_owned() + &groups.enumerate().map(row).collect::<String>();
    #[rustfmt::skip]
    let designs = [
        "-k 2 -w w", "-k 5 -r -w w", "-k 10% -w w --keep-order", "-k 150% -w w", "-k 2 -w w --pps",
        "--budget 90 -w w", "--budget w=9", "-k 2 -w w --window 1h", "--split a=60% --split b=9 -w w",
        "-k 2 -w w --cluster-by user", "-k 2 --cluster-by user", "--folds 2 -o {} --cluster-by user",
        "--folds 2 -o {} --cluster-by user --balance", "-k 2 -r -w w --algorithm running-total",
        "-k 2 -r -w w --algorithm running-total --window 1h", "-w w --algorithm running-total --strict",
    ];
    let grouped = [
        "-k 2",
        "-k 10%",
        "-k min",
        "--quota 2=4",
        "--folds 2 -o {}",
        "--split a=60%",
        "--algorithm r",
    ];
    let both = designs.iter().flat_map(|design| [(design, ""), (design, "-g group")]);
    for (design, groups) in both.chain(grouped.iter().map(|design| (design, "-g group"))) {
        let run = |fields| {
            let mut command =
                Command::new(&format!("{design} {groups} --skip-bad --add {fields}"), &input);
            command.plan.tuning.threads = crate::sys::threads::Threads::Exactly(3);
            command.sample(1)
        };
        let with_count = |line: &str| match line.split(',').nth(1).unwrap().parse::<usize>() {
            Ok(_) if groups.is_empty() => format!("{line},2703\n"),
            Ok(group) => format!("{line},{}\n", sizes[group]),
            Err(_) => format!("{line},count\n"),
        };
        let expected: String = run("line").lines().map(with_count).collect();
        assert!(expected.lines().count() > 1);
        assert_eq!(run("line,count"), expected, "{design} {groups}");
    }
    assert_eq!(Command::new("--add count,chance", "a\na\n").sample(1), "a\t2\t0.5\n");
    assert_eq!(Command::new("--add count", "").sample(1), "");
    assert!(Command::try_new("--add count,line", "").is_err());
}
