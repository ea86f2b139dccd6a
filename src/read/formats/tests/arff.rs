//! Tests how the declarations in an ARFF header are read and compared.

use crate::testing::{Command, assert_mentions, pipes};

/// Returns a file with one attribute, which is declared as `declaration`, and one sparse row.
fn file_declaring(declaration: &str) -> String {
    format!("@relation r\n@attribute {declaration}\n@data\n{{}}\n")
}

/// Returns two commands that combine `files`. One reads both files directly. The other runs
/// `--merge` on the outputs of running `--shard` on each file.
fn combinations(files: [String; 2]) -> [Command; 2] {
    let shard = |name: usize| {
        Command::new(&format!("--format arff -k all --shard {name}"), &files[name]).sample(1)
    };
    let both = Command::new("--format arff -k all", "").reading(pipes(&files));
    [both, Command::new("--merge", shard(0) + &shard(1))]
}

#[test]
fn inputs_whose_attributes_have_different_types_are_not_combined() {
    let cases = [
        ("labels in another order", ["c {a,b}", "c {b,a}"], ["c {a,b}", "c {b,a}"]),
        ("one more label", ["c {a,b}", "c {a,\nb, % two\nz}"], ["c {a,b}", "c {a,b,z}"]),
        ("a comma in a label", ["c {a,b}", "c {'a,b'}"], ["c {a,b}", "c {a\\,b}"]),
        ("another type", ["c real", "c string"], ["c numeric", "c string"]),
        ("another date format", ["c date yyyy", "c date 'MM'"], ["c date yyyy", "c date MM"]),
    ];
    for (label, declarations, shown) in cases {
        println!("checking: {label}");
        for command in combinations(declarations.map(file_declaring)) {
            assert_mentions(&command.error(), &shown);
        }
    }
}

#[test]
fn declarations_that_differ_only_in_spelling_are_combined() {
    let cases = [
        ["c {a,b}", "'c'\t{ 'a',\n \"b\" } % the class"],
        ["c real", "c NUMERIC"],
        ["c date 'yyyy MM'", "c DATE \"yyyy MM\""],
    ];
    for declarations in cases {
        for command in combinations(declarations.map(file_declaring)) {
            assert!(command.sample(1).ends_with("@data\n{}\n{}\n"), "{declarations:?}");
        }
    }
}

/// A header with the three columns `id`, `bag` and `w`.
const RELATIONAL: &str = "@relation r\n@attribute id {a,b}\n@attribute bag relational\n\
                          @attribute x real\n@attribute y real\n@END bag\n\
                          @attribute w real\n@data\n";

#[test]
fn a_relational_attribute_is_one_column() {
    let text = format!("{RELATIONAL}a,\"1,2\\n3,4\",5\n{{1 '6,7', 2 20}}\n");
    for column in ["w", "3"] {
        let report = Command::new(&format!("--format arff -w {column}"), &text).run(1).report;
        assert_eq!(report.unwrap().tally.total_weight, 25.0, "{column}");
    }
    assert_mentions(&Command::new("--format arff -w x", &text).error(), &["3 columns"]);
    let numbered = Command::new("--format arff -p 1 --add line", &text).sample(1);
    assert!(numbered.ends_with("{1 '6,7', 2 20, 3 10}\n"), "{numbered}");
    // The output of `--shard` must also list the nested attributes `x` and `y`, as it does in every
    // release, so that `--merge` accepts files from different releases together.
    let partial = Command::new("--format arff --shard a", &text).sample(1);
    assert_mentions(&partial, &[" id%20bag%20x%20y%20w "]);
}

#[test]
fn a_second_header_must_declare_all_the_attributes_in_the_same_order() {
    let file = |names: &str| {
        let lines: String = names.chars().map(|name| format!("@attribute {name} real\n")).collect();
        format!("@relation r\n% about\n{lines}@data\n1,2\n")
    };
    for (names, line) in [("yx", ":9:"), ("x", ":10:"), ("y", ":9:"), ("xyx", ":12:")] {
        let command = Command::new("--format arff -k all", file("xy") + &file(names));
        assert_mentions(&command.error(), &[line, "different columns"]);
    }
    for text in [file("xy"), format!("{RELATIONAL}a,'1,2',3\n")] {
        let outcome = Command::new("--format arff -k all", text.repeat(3)).run(1);
        assert_eq!(outcome.report.unwrap().drawn, 3);
    }
}

#[test]
fn the_weight_of_an_instance_is_not_part_of_its_last_value() {
    let header = "@relation r\n@attribute x real\n@attribute c string\n@data\n";
    let rows = "4,b {3}\n4,b, {2} % c\n4,b\t{1}\n{1 b}, {5}\n4,'b {3}'\n";
    let sample = Command::new("--format arff -g c --chances", format!("{header}{rows}")).sample(1);
    let expected =
        "4,b,0.25 {3}\n4,b,0.25, {2} % c\n4,b,0.25\t{1}\n{1 b, 2 0.25}, {5}\n4,'b {3}',1\n";
    assert_eq!(sample.split_once("@data\n").unwrap().1, expected);
}
