//! Tests of partial samples, and of merging them.

use proptest::prelude::*;

use super::{assert_mentions, pipes, sorted, table};
use crate::testing::statistics::*;
use crate::testing::{Command, seeded, weighted_rows};

fn shard(flags: &str, name: &str, input: impl AsRef<[u8]>) -> String {
    Command::new(&format!("{flags} --shard {name}"), input).sample(1)
}

fn merge<T: AsRef<[u8]>>(flags: &str, partials: impl IntoIterator<Item = T>) -> Command {
    Command::new(&format!("--merge {flags}"), "").reading(pipes(partials))
}

#[test]
fn unequal_shards_merge_to_the_law_of_one_stream() {
    let weights = [50.0, 1.0, 2.0, 0.0, 4.0, 3.0, 5.0];
    let rows = weighted_rows(&weights);
    let (small, large) = rows.split_at(rows.find("1,").unwrap());
    let cases = [
        ("-k 2", successive(&[1.0; 7], 2)),
        ("-k 2 -r", independent(&[1.0; 7], 2)),
        ("-k 2 -w 2", successive(&weights, 2)),
        ("-k 3 -w 2 -r", independent(&weights, 3)),
    ];
    for (flags, law) in cases {
        let inputs = [("a", small), ("b", ""), ("c", large)];
        let shards =
            inputs.map(|(name, input)| Command::new(&format!("{flags} --shard {name}"), input));
        let merger = merge("", [""]);
        let draw = |seed| {
            merger.clone().reading(pipes(shards.iter().map(|shard| shard.sample(seed)))).numbers(0)
        };
        assert_eq!(check(&law, 3000, draw), Ok(()), "{flags}");
    }
}

#[test]
fn groups_merge_independently_across_shards() {
    let inputs = [("a", "id,g\n0,x\n0,y\n"), ("b", "id,g\n1,y\n1,x\n2,x\n2,y\n")];
    for (flags, law) in [("", successive(&[1.0; 3], 2)), ("-r", independent(&[1.0; 3], 2))] {
        let shards = inputs
            .map(|(name, input)| Command::new(&format!("-k 2 -g g {flags} --shard {name}"), input));
        let (merger, both) =
            (merge("", [""]), mapped(product(&law, &law), |(x, y)| [x, y].concat()));
        assert_follows(&both, 3000, |seed| {
            merger.clone().reading(pipes(shards.iter().map(|shard| shard.sample(seed)))).numbers(0)
        });
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn any_order_or_tree_gives_the_same_bytes(
        flags in prop::sample::select(&["-k 9 --csv", "-k 30 -w w -r", "-k 2 -g label -w w", "-k 3 -g label -r"][..]),
        order in Just(vec![0, 1, 2, 3, 4]).prop_shuffle(),
        cut in 1..5usize,
        shuffle: u64,
    ) {
        let inputs = [table(3), String::new(), table(200).replace("id,", "ID,"), table(0), table(41)];
        let partials: Vec<_> = (0..5).map(|at| shard(flags, &format!("s{at}"), &inputs[at])).collect();
        let reordered: Vec<_> = order.iter().map(|&at| &partials[at]).collect();
        let tree = [merge("--shard left", &reordered[..cut]).sample(0), merge("--shard right", &reordered[cut..]).sample(0)];
        let jumbled = Command::new("-k all", tree.concat()).sample(shuffle).replace('\n', "\t\r\n");
        for last_step in ["", "--keep-order", "-k 1", "--shard whole"] {
            let expected = merge(last_step, &partials).sample(0);
            prop_assert_eq!(&merge(last_step, &reordered).sample(0), &expected);
            prop_assert_eq!(&merge(last_step, [&jumbled]).sample(0), &expected);
        }
    }
}

#[test]
fn a_merge_gives_records_back_byte_for_byte() {
    let inputs = ["\u{feff}a b,c%20\r\n1,\"x\n\0 %41\"\r\n", "a b,c%20\n2,é\t\n"];
    let partials =
        [shard("-k all --csv", "día/1", inputs[0]), shard("-k all --csv", "día/2", inputs[1])];
    assert!(partials.concat().bytes().all(|byte| byte == b'\n' || (b' '..=b'~').contains(&byte)));
    assert_eq!(merge("--keep-order", &partials).sample(0), "a b,c%20\n1,\"x\n\0 %41\"\r\n2,é\t\n");
    assert_eq!(merge("--keep-order", &partials[..1]).sample(0), inputs[0]);
}

#[test]
fn a_smaller_k_gives_the_start_of_the_sample() {
    let partials = [shard("-k 20 --csv", "a", table(90)), shard("-k 20 --csv", "b", table(50))];
    let (few, all) = (merge("-k 5", &partials).numbers(0), merge("", &partials).numbers(0));
    assert_eq!((&few[..], all.len()), (&all[..5], 20));
    let unequal = [&partials[0], &shard("-k 5 --csv", "b", table(50))];
    assert_eq!(merge("-k 5", unequal).numbers(0), few);
}

#[test]
fn empty_shards_are_valid() {
    assert_eq!(
        merge("", [shard("-w w", "a", ""), shard("-w w", "b", "id,w\n")]).sample(0),
        "id,w\n"
    );
    assert_eq!(merge("", [""]).sample(0), "");
    assert_eq!(
        sorted(merge("", [shard("-k 5", "a", ""), shard("-k 5", "b", "1\n2\n")]).numbers(0)),
        [1, 2]
    );
}

#[test]
fn a_merge_says_which_shard_it_refuses_and_why() {
    let (a, b) = (shard("-k 3 -w w", "a", table(9)), shard("-k 3 -w w", "b", table(9)));
    let without = |line: usize| {
        b.split_inclusive('\n')
            .enumerate()
            .filter(|&(at, _)| at != line)
            .map(|(_, text)| text)
            .collect()
    };
    let rerun = Command::new("-k 3 -w w --shard b", table(9)).sample(2);
    let cases: [(String, &[&str]); 15] = [
        (b.repeat(2), &["appears twice"]),
        (merge("--shard both", [&b]).sample(0) + &b, &["appears twice", "inside \"both\""]),
        (without(0), &["missing 1 line"]),
        (without(2), &["missing 1 line"]),
        (without(4), &["missing its head"]),
        (b.clone() + b.lines().nth(1).unwrap(), &["1 line too many"]),
        (without(1) + rerun.lines().nth(1).unwrap(), &["comes from another run"]),
        (b.replacen("plain", "plane", 1), &["damaged"]),
        (b[..b.len() - 5].into(), &[":5:", "damaged"]),
        (b.replace("partial 1", "partial 2"), &["version 2", "newer rsample"]),
        (shard("-k 4 -w w", "b", table(9)), &["-k 4", "-k 3"]),
        (shard("-k 3 -w w -r", "b", table(9)), &["has -r", "no -r"]),
        (shard("-k 3 --csv", "b", table(9)), &["weights=0", "weights=1"]),
        (shard("-k 3 -w id", "b", table(9)), &["weight=1", "weight=3"]),
        (
            shard("-k 3 -w w", "b", table(9).replace("note", "text")),
            &["id,label,w,text", "id,label,w,note"],
        ),
    ];
    for (faulty, pieces) in cases {
        let error = merge("", [&a, &faulty]).error();
        assert_mentions(&error, &[&["shard \"b\""], pieces].concat());
    }
    assert_mentions(&merge("-k 4", [&a]).error(), &["shard \"a\"", "-k 3", "cannot give -k 4"]);
    assert_mentions(&merge("", ["id,w\n"]).error(), &[":1:", "not a line of a partial sample"]);
}
