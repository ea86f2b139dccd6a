//! Tests that partial samples, which `--shard` writes and `--merge` reads, can still be merged by
//! every later release.
//!
//! The fixtures were written by the first release of each format version. Never regenerate them.
#![cfg(feature = "cli")]

mod support;

use std::fs;

use support::{Sandbox, in_repository};

#[test]
fn version_1_partials_merge_to_the_stored_samples() {
    let folder = in_repository("tests/fixtures/partials-v1");
    for name in ["lines", "weighted", "replace", "groups", "bytes"] {
        let path = folder.join(name).display().to_string();
        let expected = fs::read(format!("{path}.merged")).unwrap();
        for steps in ["rsample --merge", "rsample --merge --shard again | rsample --merge"] {
            Sandbox::with(&[]).shell(&format!("< '{path}.part' {steps}")).stdout(expected.clone());
        }
    }
}

#[test]
fn version_1_partials_merge_with_newly_written_ones() {
    let cases = [
        ("lines", "echo 99 | rsample -k 4", 4),
        ("weighted", "printf 'item,w\\nnew,1\\n' | rsample -k 3 -w w", 5),
        ("groups", "printf 'a;b;n\\nnew;key;1\\n' | rsample -k 2 -g a,b", 7),
    ];
    for (name, new, lines) in cases {
        let old = in_repository(&format!("tests/fixtures/partials-v1/{name}.part"));
        let script =
            format!("{new} --shard new | rsample --merge - '{}' | grep -c ''", old.display());
        Sandbox::with(&[]).shell(&script).stderr("").stdout(format!("{lines}\n"));
    }
}
