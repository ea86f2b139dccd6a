//! Tests that the documentation matches the program.
//!
//! They check that the man page, the shell completions and the manual's list of flags are up to
//! date. They also run the `console` examples in the README and under `docs`, and compare the
//! output.
#![cfg(feature = "cli")]

mod support;

use std::collections::BTreeSet;
use std::fs;

use support::{Sandbox, in_repository};

fn read(path: &str) -> String {
    fs::read_to_string(in_repository(path)).unwrap()
}

/// Runs a bash script that must succeed, and returns its standard output.
fn output(script: &str) -> String {
    String::from_utf8(Sandbox::with(&[]).shell(script).get_output().stdout.clone()).unwrap()
}

#[test]
fn the_committed_man_page_and_completions_are_current() {
    let files = [
        ("man", "man/rsample.1"),
        ("bash", "completions/rsample.bash"),
        ("zsh", "completions/_rsample"),
        ("fish", "completions/rsample.fish"),
        ("powershell", "completions/_rsample.ps1"),
    ];
    for (what, path) in files {
        let command = format!("rsample --generate {what}");
        assert!(output(&command) == read(path), "{path} is out of date; run: {command} > {path}");
    }
}

#[test]
fn the_manual_and_the_help_have_the_same_flags() {
    let flags = |text: &str| {
        let words = text.split(|c: char| !c.is_ascii_lowercase() && c != '-');
        let flags =
            words.filter(|word| word.starts_with("--") && word.ends_with(char::is_alphabetic));
        flags.map(String::from).collect::<BTreeSet<_>>()
    };
    assert_eq!(flags(&read("docs/manual.md")), flags(&output("rsample --help")));
}

#[test]
fn every_option_has_a_row_in_the_manual() {
    let (manual, help) = (read("docs/manual.md"), output("rsample --help"));
    let first_cells =
        manual.lines().filter_map(|line| line.strip_prefix("| ")?.split(" | ").next());
    let in_rows: BTreeSet<_> = first_cells.flat_map(|cell| cell.split(['`', ' '])).collect();
    // An option's heading, such as `  -k, --count <N>`, is indented less than its description.
    let headings =
        help.lines().filter(|line| line.starts_with("  -") || line.starts_with("      --"));
    let words = headings.flat_map(|line| line.split([' ', ',']));
    let flags: BTreeSet<_> = words.filter(|word| word.starts_with('-')).collect();
    assert!(flags.contains("-k") && flags.contains("--merge"), "the help's layout has changed");
    let missing: Vec<_> = flags.difference(&in_rows).collect();
    assert!(missing.is_empty(), "docs/manual.md has no row for {missing:?}");
}

#[test]
fn the_short_help_fits_on_one_screen_and_has_the_main_flags() {
    let help = output("rsample -h");
    assert!(help.lines().count() <= 45 && help.contains("-k,") && help.contains("-w,"), "{help}");
}

/// Runs the `console` blocks of a Markdown page in order, all in the same temporary folder.
///
/// A line that starts with `$ ` is a command. The lines from there to the next command must be
/// exactly what it prints, on standard output and standard error together. Every command must
/// succeed, and so must every stage of a pipeline.
fn run_examples(page: &str) {
    let (text, sandbox) = (read(page), Sandbox::with(&[]));
    let blocks = text.split("```console").skip(1).map(|block| block.split("```").next().unwrap());
    let examples: Vec<_> =
        blocks.flat_map(|block| block.trim_end().split("\n$ ").skip(1)).collect();
    assert!(!examples.is_empty(), "{page} has no console examples");
    for example in examples {
        let (command, printed) = example.split_once('\n').unwrap_or((example, ""));
        let printed: String = printed.lines().map(|line| format!("{line}\n")).collect();
        sandbox.shell(&format!("exec 2>&1; {command}")).stdout(printed);
    }
}

#[test]
fn the_readme_examples_run() {
    run_examples("README.md");
}

#[test]
fn the_recipes_run() {
    run_examples("docs/recipes.md");
}

#[test]
fn the_reference_examples_run() {
    [
        "docs/manual.md",
        "docs/input.md",
        "docs/formats.md",
        "docs/datasets.md",
        "docs/seeds.md",
        "docs/partial-format.md",
    ]
    .into_iter()
    .for_each(run_examples);
}
