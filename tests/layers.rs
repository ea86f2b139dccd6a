//! Checks that the folders of `src` import in one direction only. The order comes from the table of
//! folders in `docs/architecture.md`, so the page cannot drift from the code.

use std::fs;
use std::path::{Path, PathBuf};

use regex::Regex;

/// Entries of `src` that are exempt from the rule on import order: the crate roots, and code that
/// only tests use.
const UNORDERED: [&str; 4] = ["lib", "main", "testing", "checks"];

/// The folders that only group other folders.
const STAGES: [&str; 3] = ["read", "run", "write"];

/// Returns the module names in each row of the table of folders in `page`, which is the text of
/// `docs/architecture.md`, from the top row down.
fn layers(page: &str) -> Vec<Vec<&str>> {
    let (_, section) = page.split_once("## Folders").expect("the page should have this section");
    let lines = section.lines().skip_while(|line| !line.starts_with('|'));
    let first_cells = lines.map_while(|line| line.strip_prefix('|')?.split('|').next());
    let names = first_cells.map(|cell| cell.split('`').skip(1).step_by(2));
    names.map(|names| names.map(|name| name.trim_end_matches(".rs")).collect()).collect()
}

fn module_name(path: &Path) -> &str {
    path.file_stem().unwrap().to_str().unwrap()
}

/// Returns the modules that `entry` of `src` stands for in the table, each with its name there. A
/// folder such as `read` has no row of its own, and stands for the folders inside it.
fn modules(entry: PathBuf) -> Vec<(String, PathBuf)> {
    let name = module_name(&entry).to_owned();
    if !STAGES.contains(&name.as_str()) {
        return vec![(name, entry)];
    }
    let inside = entries(&entry).filter(|path| module_name(path) != "mod");
    inside.map(|path| (format!("{name}/{}", module_name(&path)), path)).collect()
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

/// Returns the Rust files at or under `path`, except `tests.rs` and those in a `tests` folder.
fn source_files(path: PathBuf) -> Vec<PathBuf> {
    if module_name(&path) == "tests" {
        Vec::new()
    } else if path.is_dir() {
        entries(&path).flat_map(source_files).collect()
    } else {
        Vec::from_iter(path.extension().is_some_and(|extension| extension == "rs").then_some(path))
    }
}

#[test]
fn each_folder_imports_only_from_those_below_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let layers = layers(&page);
    let row_of = |name: &str| layers.iter().position(|row| row.contains(&name));
    // Imports in comments and test modules are not checked. This pattern matches a comment, or a
    // test module down to its closing brace in the first column.
    let ignored = Regex::new(r"//.*|#\[cfg\((all\()?test.*\nmod \w+ \{(?s:.*?)\n\}").unwrap();
    let import = Regex::new(&format!(r"\bcrate::((({})::)?\w*)", STAGES.join("|"))).unwrap();

    let mut faults = Vec::new();
    for (name, entry) in entries(&root.join("src")).flat_map(modules) {
        if UNORDERED.contains(&name.as_str()) {
            continue;
        }
        let own_row = row_of(&name).unwrap_or_else(|| panic!("the table has no row for {name}"));
        for file in source_files(entry) {
            let text = fs::read_to_string(&file).unwrap();
            for found in import.captures_iter(&ignored.replace_all(&text, "")) {
                // An import of a `crate::` name that is not in the table of folders also fails,
                // since it could be a re-export from any folder.
                let is_allowed =
                    row_of(&found[1].replace("::", "/")).is_some_and(|row| row >= own_row);
                if !is_allowed && &found[1] != "testing" {
                    faults.push(format!("{} uses {}", file.display(), &found[0]));
                }
            }
        }
    }
    assert!(faults.is_empty(), "these imports are not from a folder below:\n{}", faults.join("\n"));
}
