//! Tests how the declarations in an ARFF header are read and compared.

use crate::testing::{Command, assert_mentions, pipes};

/// Returns a file with one attribute, which is declared as `declaration`, and one sparse row.
fn file_declaring(declaration: &str) -> String {
    format!("@relation r\n@attribute {declaration}\n@data\n{{}}\n")
}

/// Returns two runs that combine `files`: one reads them both, and one merges a shard of each.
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
